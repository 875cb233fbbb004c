"""Chunks of zarr arrays [path, date, ...], to and from their bytes. In memory the paths come last, as on disk.

zarr describes the arrays, and users read them through it. A run calls its codecs directly, because on the way to them
zarr copies each chunk several times and passes it between threads, which takes three times as long as they do.
"""

import json
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import zarr
from numcodecs import CRC32C, Blosc
from zarr.abc.buffer import Buffer
from zarr.codecs import BloscCodec, Crc32cCodec, TransposeCodec
from zarr.storage import MemoryStore

from scengen.arrays import Floats

METADATA = "zarr.json"
# Importing zarr has turned off Blosc's own threads, which would make the run's threads wait for one another.
_BLOSC, _CHECKSUM_BYTES = Blosc("lz4", clevel=1, shuffle=Blosc.SHUFFLE), 4


@dataclass(frozen=True)
class ChunkedArray:
    """A chunk is some paths on some dates, and is whole along any further axis. Every format stores it this way."""

    shape: tuple[int, ...]
    chunk_paths: int
    chunk_dates: int

    @classmethod
    def of(cls, metadata: bytes) -> "ChunkedArray":
        described = json.loads(metadata)
        paths, dates, *_ = described["chunk_grid"]["configuration"]["chunk_shape"]
        return cls(tuple(described["shape"]), paths, dates)

    def file(self, first_path: int, first_date: int) -> str:
        """Of the chunk that starts there."""
        position = first_path // self.chunk_paths, first_date // self.chunk_dates, *[0] * len(self.shape[2:])
        return ".".join(["c", *map(str, position)])

    def encode(self, values: Floats) -> bytes:
        """From [date, ..., path]. A chunk at the array's edge is filled up with NaN."""
        if values.shape != self._chunk_shape:
            given, values = values, np.full(self._chunk_shape, np.nan)
            values[: len(given), ..., : given.shape[-1]] = given
        return bytes(CRC32C().encode(_BLOSC.encode(np.ascontiguousarray(values, "<f8"))))

    def decode(self, data: bytes, first_path: int, first_date: int) -> Floats:
        """[date, ..., path] of the chunk that starts there. The store has checked the bytes by its own checksum."""
        values = np.empty(self._chunk_shape, "<f8")
        _BLOSC.decode(memoryview(data)[:-_CHECKSUM_BYTES], out=values)
        return values[: self.shape[1] - first_date, ..., : self.shape[0] - first_path]

    @property
    def _chunk_shape(self) -> tuple[int, ...]:
        return self.chunk_dates, *self.shape[2:], self.chunk_paths


@lru_cache(maxsize=32)  # most month-ends have the same
def metadata_of(array: ChunkedArray, dimensions: tuple[str, ...], units: str, description: str) -> bytes:
    files: dict[str, Buffer] = {}
    zarr.create_array(
        MemoryStore(files),
        shape=array.shape,
        chunks=(array.chunk_paths, array.chunk_dates, *array.shape[2:]),
        dtype="float64",
        zarr_format=3,
        fill_value=np.nan,
        filters=[TransposeCodec(order=(*range(1, len(array.shape)), 0))],
        compressors=[BloscCodec(cname="lz4", clevel=1, shuffle="shuffle"), Crc32cCodec()],
        dimension_names=dimensions,
        attributes={"units": units, "long_name": description},
        chunk_key_encoding={"name": "default", "separator": "."},
    )
    return files[METADATA].to_bytes()
