"""Inner loops that numba turns into machine code, where NumPy would pass over the same paths many times."""
