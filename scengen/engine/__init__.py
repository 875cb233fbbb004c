"""dask: where tasks run."""
