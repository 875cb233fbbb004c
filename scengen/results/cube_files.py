"""Cubes as zarr groups. They are encoded and decoded in memory, and the bytes pass through the store's checksums."""

import asyncio
import json
from collections.abc import Callable, Iterator, MutableMapping, Sequence
from dataclasses import dataclass
from math import prod
from threading import Lock
from typing import Any

import numpy as np
import zarr
from cachetools import LRUCache, cached
from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest
from zarr.buffer import default_buffer_prototype
from zarr.storage import MemoryStore

from scengen.arrays import Floats, Ints, joined
from scengen.market.dates import YEAR, Tenor, to_date
from scengen.models.joint import JointModel
from scengen.models.protocol import Paths
from scengen.simulation.draws import TILE
from scengen.store.objects import Checksums, Draft, StoredObject
from scengen.store.store import GROUP
from scengen.store.zarr_chunks import METADATA, ChunkedArray, metadata_of

_DATES_PER_TILE_CHUNK = 8

# Name -> dimensions after (path, date), units, description.
VARIABLES = {
    "zero_rate": (("tenor",), "1/year", "continuous zero rate of the discount curve, in decimals"),
    "state": (("factor",), "1/year", "the model's state: P(t, T) = exp(log A - B . state)"),
    "numeraire": ((), "1", "the measure's numeraire, 1 on the as-of date"),
    "fx_rate": ((), "1", "the price of a unit of this currency in the reporting one"),
    "carry": (("item",), "1", "what the bridge between dates needs besides the state; for scengen's own use"),
}


@dataclass(frozen=True)
class CubeShape:
    as_of: int
    days: Ints
    paths: int
    tenors: tuple[str, ...]


def dates_per_chunk(paths: int) -> int:
    """More with fewer paths, because each chunk has a fixed cost."""
    return _DATES_PER_TILE_CHUNK * max(1, TILE // paths)


def cube_group(currency: str, currencies: Sequence[str]) -> str:
    """The folder of one currency's cube. `currencies` starts with the reporting one."""
    return GROUP if currency == currencies[0] else f"cube-{currency}.zarr"


def own_variables(model: JointModel, currency: str, paths: Paths) -> dict[str, Floats]:
    """A currency's share of the paths, as its cube's variables [date, ..., path]. `StoredPaths` joins them again."""
    # Among several currencies, each carries its growth and nothing else.
    carry = paths.carry[:, [model.currencies.index(currency)]] if model.foreign else paths.carry
    variables = {"state": paths.state[:, model.factors(currency)], "carry": carry, "numeraire": paths.numeraire}
    row = model.log_fx(currency)
    return variables if row is None else variables | {"fx_rate": np.exp(paths.state[:, row])}


def write_tile(
    draft: Draft, folder: str, shape: CubeShape, first_path: int, variables: dict[str, Callable[[slice], Floats]]
) -> Checksums:
    """Write one tile of each variable, which gives [date, ..., path] for some dates.

    A tile is whole chunks, so writers never meet. One chunk is held at a time, so its memory is used again.
    """
    files: Checksums = {}
    dates = len(shape.days)
    chunk_paths, chunk_dates = min(TILE, shape.paths), min(dates_per_chunk(shape.paths), dates)
    for name, on_dates in variables.items():
        for first_date in range(0, dates, chunk_dates):
            values = on_dates(slice(first_date, first_date + chunk_dates))
            array = ChunkedArray((shape.paths, dates, *values.shape[1:-1]), chunk_paths, chunk_dates)
            files |= draft.write(f"{folder}/{name}/{array.file(first_path, first_date)}", array.encode(values))
        if first_path == 0:
            extra, units, description = VARIABLES[name]
            metadata = metadata_of(array, ("path", "date", *extra), units, description)
            files |= draft.write(f"{folder}/{name}/{METADATA}", metadata)
    return files


def write_labels(draft: Draft, folder: str, shape: CubeShape, factors: int, attributes: dict[str, Any]) -> Checksums:
    """The group and its coordinates, once the first tile is written."""
    encoded: dict[str, Buffer] = {}
    zarr.create_group(MemoryStore(encoded), attributes=attributes | {"coordinates": "time tenor_years"}, zarr_format=3)
    dates = {"units": f"days since {to_date(shape.as_of)}", "calendar": "proleptic_gregorian"}
    coordinates: dict[str, tuple[str, Any, dict[str, Any]]] = {
        "path": ("path", np.arange(shape.paths), {}),
        "date": ("date", shape.days, dates),
        "time": ("date", shape.days / YEAR, {"long_name": "years from the as-of date, ACT/365F"}),
        "tenor": ("tenor", np.array(shape.tenors, dtype=np.dtypes.StringDType()), {}),
        "tenor_years": ("tenor", np.array([Tenor.parse(tenor).years for tenor in shape.tenors]), {}),
        "factor": ("factor", np.arange(1, factors + 1), {}),
    }
    contents = {key: data.to_bytes() for key, data in encoded.items()}
    for name, (dimension, data, notes) in coordinates.items():
        contents |= {f"{name}/{key}": content for key, content in _coordinate(dimension, data, notes).items()}
    # Consolidated by hand, because zarr's own function warns; without it, plain `xarray.open_zarr` does.
    arrays = {name: contents[f"{name}/{METADATA}"] for name in coordinates}
    variables = [name for name in VARIABLES if name != "fx_rate" or folder != GROUP]
    arrays |= {name: (draft.location / folder / name / METADATA).read() for name in variables}
    inline = {"kind": "inline", "must_understand": False, "metadata": {n: json.loads(a) for n, a in arrays.items()}}
    contents[METADATA] = json.dumps(json.loads(contents[METADATA]) | {"consolidated_metadata": inline}).encode()
    files: Checksums = {}
    for key, content in contents.items():
        files |= draft.write(f"{folder}/{key}", content)
    return files


# Most are the same in every month-end.
@cached(LRUCache(32), key=lambda dimension, data, notes: (dimension, str(notes), *data.tolist()), lock=Lock())
def _coordinate(dimension: str, data: Any, notes: dict[str, Any]) -> dict[str, bytes]:
    """Its files."""
    encoded: dict[str, Buffer] = {}
    settings: dict[str, Any] = {"chunks": data.shape, "config": {"write_empty_chunks": True}, "zarr_format": 3}
    zarr.create_array(MemoryStore(encoded), data=data, dimension_names=[dimension], attributes=notes, **settings)
    return {key: content.to_bytes() for key, content in encoded.items()}


class _CheckedFiles(MutableMapping[str, Buffer]):
    """zarr reads a missing chunk as NaN. Through this mapping a missing or damaged one is an error."""

    def __init__(self, cube: StoredObject, folder: str) -> None:
        self._cube, self._prefix = cube, f"{folder}/"

    def __getitem__(self, key: str) -> Buffer:
        if key not in self:
            raise KeyError(key)
        return default_buffer_prototype().buffer.from_bytes(self._cube.read(self._prefix + key))

    def __contains__(self, key: object) -> bool:
        return f"{self._prefix}{key}" in self._cube.files

    def __iter__(self) -> Iterator[str]:
        return (file.removeprefix(self._prefix) for file in self._cube.files if file.startswith(self._prefix))

    def __len__(self) -> int:
        return sum(1 for _ in self)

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


def zarr_store(cube: StoredObject, folder: str) -> MemoryStore:
    return _ThreadedStore(_CheckedFiles(cube, folder), read_only=True)


class StoredVariable:
    """One variable of one of the `currencies`' cubes."""

    def __init__(self, cube: StoredObject, currency: str, currencies: Sequence[str], name: str) -> None:
        self._cube, self._folder = cube, f"{cube_group(currency, currencies)}/{name}"
        self.array = ChunkedArray.of(cube.read(f"{self._folder}/{METADATA}"))

    def chunk_of_dates(self, first_date: int) -> Floats:
        """[date, ..., path] on all paths."""
        first_paths = range(0, self.array.shape[0], self.array.chunk_paths)
        return joined([self._chunk(first_path, first_date) for first_path in first_paths], axis=-1)

    def first_tile(self, dates: Ints) -> Floats:
        """[date, ..., path] on the first paths alone."""
        positions = (dates % self.array.chunk_dates).tolist()
        first_dates = (dates - positions).tolist()
        chunks = {first: self._chunk(0, first) for first in set(first_dates)}
        return np.array([chunks[first][position] for first, position in zip(first_dates, positions, strict=True)])

    def _chunk(self, first_path: int, first_date: int) -> Floats:
        data = self._cube.read(f"{self._folder}/{self.array.file(first_path, first_date)}")
        return self.array.decode(data, first_path, first_date)


class StoredPaths:
    """All paths on one date, read a chunk of dates at a time and kept within `memory` bytes. For one thread."""

    def __init__(self, cube: StoredObject, currencies: Sequence[str], memory: int) -> None:
        holders = {"state": currencies, "carry": currencies, "fx_rate": currencies[1:], "numeraire": currencies[:1]}
        self._variables = {
            name: [StoredVariable(cube, currency, currencies, name) for currency in holding]
            for name, holding in holders.items()
        }
        arrays = [variable.array for variables in self._variables.values() for variable in variables]
        self._dates = arrays[0].chunk_dates
        chunk_bytes = sum(8 * prod(array.shape) // array.shape[1] for array in arrays) * self._dates
        self._chunks: LRUCache[int, Paths] = LRUCache(max(3, memory // chunk_bytes))

    def __call__(self, date: int) -> Paths:
        chunk, position = divmod(int(date), self._dates)
        if chunk not in self._chunks:
            self._chunks[chunk] = self._read(chunk * self._dates)
        return self._chunks[chunk].on(position)

    def _read(self, first_date: int) -> Paths:
        values = {name: [one.chunk_of_dates(first_date) for one in held] for name, held in self._variables.items()}
        log_fx = [np.log(rate)[:, None] for rate in values["fx_rate"]]
        (numeraire,) = values["numeraire"]
        return Paths(joined(values["state"] + log_fx, axis=1), joined(values["carry"], axis=1), numeraire)
