"""Cubes as zarr groups. zarr encodes and decodes in memory; the bytes pass through the store's checksums."""

import asyncio
import json
from collections.abc import Callable, Iterator, MutableMapping, Sequence
from dataclasses import dataclass
from threading import Lock
from typing import Any

import numpy as np
import zarr
from cachetools import LRUCache, cached
from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest
from zarr.buffer import default_buffer_prototype
from zarr.codecs import BloscCodec, Crc32cCodec, TransposeCodec
from zarr.storage import MemoryStore

from scengen.arrays import Floats, Ints
from scengen.market.dates import YEAR, Tenor, to_date
from scengen.models.joint import JointModel
from scengen.models.protocol import Paths
from scengen.simulation.draws import TILE
from scengen.store.objects import Checksums, Draft, StoredObject
from scengen.store.store import GROUP

_DATES_PER_TILE_CHUNK = 8
_BYTES_AT_ONCE = 2**24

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

    A tile is whole chunks, so writers never meet. A few chunks are held at a time, so their memory is used again.
    """
    files: Checksums = {}
    chunk = min(dates_per_chunk(shape.paths), len(shape.days))
    for name, on_dates in variables.items():
        extra, units, description = VARIABLES[name]
        [one_date] = on_dates(slice(1))
        encoded: dict[str, Buffer] = {}
        stored = zarr.create_array(
            MemoryStore(encoded),
            shape=(shape.paths, len(shape.days), *one_date.shape[:-1]),
            chunks=(min(TILE, shape.paths), chunk, *one_date.shape[:-1]),
            dtype="float64",
            zarr_format=3,
            fill_value=np.nan,
            filters=[TransposeCodec(order=(*range(1, one_date.ndim + 1), 0))],  # paths last, as they are used
            compressors=[BloscCodec(cname="lz4", clevel=1, shuffle="shuffle"), Crc32cCodec()],
            dimension_names=("path", "date", *extra),
            attributes={"units": units, "long_name": description},
            chunk_key_encoding={"name": "default", "separator": "."},
            config={"write_empty_chunks": True, "order": "F"},
        )
        step = chunk * max(1, _BYTES_AT_ONCE // (chunk * one_date.nbytes))
        for dates in (slice(first, first + step) for first in range(0, len(shape.days), step)):
            stored[first_path : first_path + one_date.shape[-1], dates] = np.moveaxis(on_dates(dates), -1, 0)
            for key in [key for key in encoded if key != "zarr.json"]:
                files |= draft.write(f"{folder}/{name}/{key}", encoded.pop(key).to_bytes())
        if first_path == 0:
            files |= draft.write(f"{folder}/{name}/zarr.json", encoded["zarr.json"].to_bytes())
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
    arrays = {name: contents[f"{name}/zarr.json"] for name in coordinates}
    variables = [name for name in VARIABLES if name != "fx_rate" or folder != GROUP]
    arrays |= {name: (draft.location / folder / name / "zarr.json").read() for name in variables}
    inline = {"kind": "inline", "must_understand": False, "metadata": {n: json.loads(a) for n, a in arrays.items()}}
    contents["zarr.json"] = json.dumps(json.loads(contents["zarr.json"]) | {"consolidated_metadata": inline}).encode()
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


def zarr_store(cube: StoredObject, folder: str = GROUP) -> MemoryStore:
    return _ThreadedStore(_CheckedFiles(cube, folder), read_only=True)


def _with_paths_last(store: MemoryStore, name: str) -> "zarr.Array[Any]":
    """An array [path, ...] whose values come in memory as they are stored. Turning them round is slow."""
    return zarr.open_array(store, path=name, mode="r", zarr_format=3).with_config({"order": "F"})


class StoredPaths:
    """All paths on one date, read a chunk of dates at a time and kept within `memory` bytes. For one thread."""

    def __init__(self, cube: StoredObject, currencies: Sequence[str], memory: int) -> None:
        stores = [zarr_store(cube, cube_group(currency, currencies)) for currency in currencies]
        holders = {"state": stores, "carry": stores, "fx_rate": stores[1:], "numeraire": stores[:1]}
        self._arrays = {name: [_with_paths_last(store, name) for store in holding] for name, holding in holders.items()}
        (numeraire,) = self._arrays["numeraire"]
        (_, dates), (_, self._dates) = numeraire.shape, numeraire.chunks
        chunk_bytes = sum(array.nbytes for arrays in self._arrays.values() for array in arrays) // dates * self._dates
        self._chunks: LRUCache[int, Paths] = LRUCache(max(3, memory // chunk_bytes))

    def __call__(self, date: int) -> Paths:
        chunk, position = divmod(int(date), self._dates)
        if chunk not in self._chunks:
            self._chunks[chunk] = self._read(slice(chunk * self._dates, (chunk + 1) * self._dates))
        return self._chunks[chunk].on(position)

    def _read(self, dates: slice) -> Paths:
        values = {
            name: [np.ascontiguousarray(np.moveaxis(np.asarray(array[:, dates]), 0, -1)) for array in arrays]
            for name, arrays in self._arrays.items()
        }
        log_fx = [np.log(rate)[:, None] for rate in values["fx_rate"]]
        (numeraire,) = values["numeraire"]
        return Paths(np.hstack(values["state"] + log_fx), np.hstack(values["carry"]), numeraire)
