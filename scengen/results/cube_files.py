"""Cubes as zarr groups. zarr encodes and decodes in memory; the bytes pass through the store's checksums."""

import asyncio
import json
from collections.abc import Iterator, MutableMapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import zarr
from cachetools import LRUCache
from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest
from zarr.buffer import default_buffer_prototype
from zarr.codecs import BloscCodec, Crc32cCodec, TransposeCodec
from zarr.storage import MemoryStore

from scengen.arrays import Floats, Ints
from scengen.market.dates import YEAR, Tenor, to_date
from scengen.models.protocol import Paths
from scengen.simulation.draws import TILE
from scengen.store.objects import Checksums, Draft, StoredObject
from scengen.store.store import GROUP

DATES_PER_CHUNK = 8

# Name -> dimensions after (path, date), units, description.
VARIABLES = {
    "zero_rate": (("tenor",), "1/year", "continuous zero rate of the discount curve, in decimals"),
    "state": (("factor",), "1/year", "the model's state: P(t, T) = exp(log A - B . state)"),
    "numeraire": ((), "1", "the measure's numeraire, 1 on the as-of date"),
    "carry": (("item",), "1", "what the bridge between dates needs besides the state; for scengen's own use"),
}


@dataclass(frozen=True)
class CubeShape:
    as_of: int
    days: Ints
    paths: int
    tenors: tuple[str, ...]


def write_tile(draft: Draft, shape: CubeShape, first_path: int, values: dict[str, Floats]) -> Checksums:
    """Write one tile of each variable, given as [date, ..., path]. A tile is whole chunks, so writers never meet."""
    files: Checksums = {}
    for name, array in values.items():
        extra, units, description = VARIABLES[name]
        encoded: dict[str, Buffer] = {}
        stored = zarr.create_array(
            MemoryStore(encoded),
            shape=(shape.paths, *array.shape[:-1]),
            chunks=(min(TILE, shape.paths), min(DATES_PER_CHUNK, len(array)), *array.shape[1:-1]),
            dtype="float64",
            zarr_format=3,
            fill_value=np.nan,
            filters=[TransposeCodec(order=(*range(1, array.ndim), 0))],  # paths last, as they are computed and used
            compressors=[BloscCodec(cname="lz4", clevel=1, shuffle="shuffle"), Crc32cCodec()],
            dimension_names=("path", "date", *extra),
            attributes={"units": units, "long_name": description},
            chunk_key_encoding={"name": "default", "separator": "."},
            config={"write_empty_chunks": True, "order": "F"},
        )
        stored[first_path : first_path + array.shape[-1]] = np.moveaxis(array, -1, 0)
        for key, data in encoded.items():
            if key != "zarr.json" or first_path == 0:
                files |= draft.write(f"{GROUP}/{name}/{key}", data.to_bytes())
    return files


def write_labels(draft: Draft, shape: CubeShape, factors: int, attributes: dict[str, Any]) -> Checksums:
    """The group and its coordinates, once the first tile is written."""
    encoded: dict[str, Buffer] = {}
    group = zarr.create_group(
        MemoryStore(encoded), attributes=attributes | {"coordinates": "time tenor_years"}, zarr_format=3
    )
    dates = {"units": f"days since {to_date(shape.as_of)}", "calendar": "proleptic_gregorian"}
    coordinates: dict[str, tuple[str, Any, dict[str, Any]]] = {
        "path": ("path", np.arange(shape.paths), {}),
        "date": ("date", shape.days, dates),
        "time": ("date", shape.days / YEAR, {"long_name": "years from the as-of date, ACT/365F"}),
        "tenor": ("tenor", np.array(shape.tenors, dtype=np.dtypes.StringDType()), {}),
        "tenor_years": ("tenor", np.array([Tenor.parse(tenor).years for tenor in shape.tenors]), {}),
        "factor": ("factor", np.arange(1, factors + 1), {}),
    }
    for name, (dimension, data, notes) in coordinates.items():
        settings: dict[str, Any] = {"chunks": data.shape, "config": {"write_empty_chunks": True}}
        group.create_array(name, data=data, dimension_names=[dimension], attributes=notes, **settings)
    contents = {key: data.to_bytes() for key, data in encoded.items()}
    # Consolidated by hand, because zarr's own function warns; without it, plain `xarray.open_zarr` does.
    arrays = {name: contents[f"{name}/zarr.json"] for name in coordinates}
    arrays |= {name: (draft.location / GROUP / name / "zarr.json").read() for name in VARIABLES}
    inline = {"kind": "inline", "must_understand": False, "metadata": {n: json.loads(a) for n, a in arrays.items()}}
    contents["zarr.json"] = json.dumps(json.loads(contents["zarr.json"]) | {"consolidated_metadata": inline}).encode()
    files: Checksums = {}
    for key, content in contents.items():
        files |= draft.write(f"{GROUP}/{key}", content)
    return files


class _CheckedFiles(MutableMapping[str, Buffer]):
    """zarr reads a missing chunk as NaN. Through this mapping a missing or damaged one is an error."""

    def __init__(self, cube: StoredObject) -> None:
        self._cube = cube

    def __getitem__(self, key: str) -> Buffer:
        if key not in self:
            raise KeyError(key)
        return default_buffer_prototype().buffer.from_bytes(self._cube.read(f"{GROUP}/{key}"))

    def __contains__(self, key: object) -> bool:
        return f"{GROUP}/{key}" in self._cube.files

    def __iter__(self) -> Iterator[str]:
        return (file.removeprefix(f"{GROUP}/") for file in self._cube.files)

    def __len__(self) -> int:
        return len(self._cube.files)

    def __setitem__(self, key: str, value: Buffer) -> None:
        raise PermissionError("a stored cube is read-only")

    def __delitem__(self, key: str) -> None:
        raise PermissionError("a stored cube is read-only")


class _ThreadedStore(MemoryStore):
    """zarr has one event loop for the process, on which blocking reads would wait for each other."""

    async def get(
        self, key: str, prototype: BufferPrototype | None = None, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        return await asyncio.to_thread(self.get_sync, key, prototype=prototype, byte_range=byte_range)


def zarr_store(cube: StoredObject) -> MemoryStore:
    return _ThreadedStore(_CheckedFiles(cube), read_only=True)


class StoredPaths:
    """All paths on one date, read a chunk of dates at a time and kept within `memory` bytes. For one thread."""

    def __init__(self, cube: StoredObject, memory: int) -> None:
        names = "state", "carry", "numeraire"
        self._arrays = [zarr.open_array(zarr_store(cube), path=name, mode="r", zarr_format=3) for name in names]
        self._dates = self._arrays[0].chunks[1]
        chunk_bytes = sum(array.nbytes // array.shape[1] * self._dates for array in self._arrays)
        self._chunks: LRUCache[int, Paths] = LRUCache(max(3, memory // chunk_bytes))

    def __call__(self, date: int) -> Paths:
        chunk, position = divmod(int(date), self._dates)
        if chunk not in self._chunks:
            dates = slice(chunk * self._dates, (chunk + 1) * self._dates)
            self._chunks[chunk] = Paths(*(np.moveaxis(np.asarray(a[:, dates]), 0, -1).copy() for a in self._arrays))
        return self._chunks[chunk].on(position)
