from itertools import product

import numpy as np
import pytest
import zarr
from zarr.storage import LocalStore

from scengen.store.zarr_chunks import METADATA, ChunkedArray, metadata_of


@pytest.mark.parametrize("shape", [(512, 8), (700, 11), (700, 11, 1), (300, 9, 5)], ids=str)
def test_chunks_are_those_that_zarr_itself_writes_and_reads(shape, tmp_path):
    array, values = ChunkedArray(shape, 256, 4), np.random.default_rng(1).normal(size=shape)
    metadata = metadata_of(array, ("path", "date", "tenor")[: len(shape)], "1", "a test")
    assert ChunkedArray.of(metadata) == array
    (tmp_path / METADATA).write_bytes(metadata)
    zarr.open_array(LocalStore(tmp_path), mode="r+")[:] = values

    for path, date in product(range(0, shape[0], 256), range(0, shape[1], 4)):
        chunk, file = np.moveaxis(values[path : path + 256, date : date + 4], 0, -1), tmp_path / array.file(path, date)
        np.testing.assert_array_equal(array.decode(file.read_bytes(), path, date), chunk)
        file.write_bytes(array.encode(-chunk))
    np.testing.assert_array_equal(zarr.open_array(LocalStore(tmp_path), mode="r")[:], -values)
