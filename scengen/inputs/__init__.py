"""One module for each input table."""
