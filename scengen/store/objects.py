"""A stage's output: a folder of files that never changes, and a manifest with each file's size and checksum."""

import hashlib
import io
import json
import uuid
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from scengen.errors import Notice, StoreError
from scengen.store.location import Location
from scengen.store.record import kind_of
from scengen.store.upgrades import LATER_TABLES, absent_table, lacking_columns, upgraded_info, with_columns

MANIFEST = "manifest.json"
DAMAGED = "damaged"  # a file of this name tells the next run to rebuild the object
STAGING = "staging"
_SMALL_TABLE = 50_000  # bytes

Checksums = dict[str, tuple[int, str]]  # file -> size, SHA-256


class DamageError(StoreError):
    """An object is not as it was written. The next look at it finds that too, so a run rebuilds it."""


@dataclass(frozen=True)
class Output:
    files: Checksums = field(default_factory=dict)
    info: dict[str, Any] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class StoredObject:
    """A published object. Every read is checked against the manifest, and has the form that this release writes."""

    root: Location
    name: str

    @property
    def location(self) -> Location:
        return self.root / self.name

    def __reduce__(self) -> tuple[type["StoredObject"], tuple[Location, str]]:
        """A worker gets the name, and reads the manifest itself if it needs to."""
        return StoredObject, (self.root, self.name)

    @cached_property
    def _manifest(self) -> dict[str, Any]:
        try:
            return unseal((self.location / MANIFEST).read())
        except FileNotFoundError:
            raise self._damage(MANIFEST, "missing") from None
        except ValueError:
            raise self._damage(MANIFEST, "damaged") from None

    @property
    def info(self) -> dict[str, Any]:
        return upgraded_info(kind_of(self.name), dict(self._manifest["info"]))

    @property
    def files(self) -> Checksums:
        files: Checksums = self._manifest["files"]
        return files

    @property
    def notices(self) -> list[Notice]:
        return [Notice(**notice) for notice in self._manifest["notices"]]

    def read(self, file: str) -> bytes:
        try:
            data = (self.location / file).read()
        except FileNotFoundError:
            raise self._damage(file, "missing") from None
        if _digest(data) != self.files[file][1]:
            if StoredObject(self.root, self.name).files != self.files:
                raise StoreError(f"{self.location} was rebuilt after it was opened; open the store again")
            self.mark_damaged()
            raise self._damage(file, "damaged")
        return data

    def arrow(self, table: str, columns: list[str] | None = None) -> pa.Table:
        if self._predates(table):
            return absent_table(kind_of(self.name), table)
        return _arrow(self.read(f"{table}.parquet"), columns, self.root, kind_of(self.name), table)

    def table(self, table: str, columns: list[str] | None = None) -> pd.DataFrame:
        if self._predates(table):
            return pd.DataFrame(self.arrow(table).to_pandas())
        data, chosen = self.read(f"{table}.parquet"), None if columns is None else tuple(columns)
        if len(data) <= _SMALL_TABLE:
            return _small_frame(data, chosen, self.root, kind_of(self.name), table).copy(deep=False)
        return _frame(data, chosen, self.root, kind_of(self.name), table)

    def _predates(self, table: str) -> bool:
        return (kind_of(self.name), table) in LATER_TABLES and f"{table}.parquet" not in self.files

    def is_whole(self) -> bool:
        """The quick check before a run reuses an object: it reads only files changed since they were published."""
        found = self.location.files()
        if MANIFEST not in found or DAMAGED in found:
            return False
        try:
            for file, (size, _) in self.files.items():
                if file not in found or found[file][0] != size or found[file][1] > found[MANIFEST][1]:
                    self.read(file)
        except StoreError:
            return False
        return True

    def faults(self) -> list[str]:
        """The full check: read every file."""
        faults = []
        try:
            for file in self.files:
                try:
                    self.read(file)
                except StoreError as error:
                    faults.append(str(error))
        except StoreError as error:
            faults.append(str(error))
        return faults

    def mark_damaged(self) -> None:
        try:
            (self.location / DAMAGED).write(b"")
        except OSError:
            return  # a reader may have no right to write; it still gets its error

    def _damage(self, file: str, how: str) -> DamageError:
        cleaned = "" if (self.location / MANIFEST).exists() else ", unless it was superseded: then open the store again"
        return DamageError(f"{self.location / file} is {how}; `scengen run` rebuilds it{cleaned}")


@dataclass(frozen=True)
class Draft:
    """An object being written, which any worker may add to. It counts only once its manifest is in place.

    A local draft is written aside and renamed, so that even a plain zarr reader never meets a part of one. An object
    that is there already may be on show, so it is never removed: its files are replaced one by one, mostly by the
    same bytes.
    """

    target: StoredObject
    location: Location

    @classmethod
    def begin(cls, target: StoredObject) -> "Draft":
        if target.root.local:
            return cls(target, target.root / STAGING / uuid.uuid4().hex)
        return cls(target, target.location)

    def write(self, file: str, data: bytes) -> Checksums:
        (self.location / file).write(data)
        return {file: (len(data), _digest(data))}

    def write_tables(self, tables: dict[str, pd.DataFrame]) -> Checksums:
        files: Checksums = {}
        for name, frame in tables.items():
            buffer = io.BytesIO()
            # Column by column, because describing a frame to pandas takes longer than writing a small one.
            table = pa.table({str(title): pa.array(column) for title, column in frame.items()})
            repetitive = [column.name for column in table.schema if column.type != pa.float64()]
            pq.write_table(table, buffer, use_dictionary=repetitive, write_statistics=False)  # a file is read whole
            files |= self.write(f"{name}.parquet", buffer.getvalue())
        return files

    def publish(self, output: Output) -> StoredObject:
        found = self.location.files()
        for file, (size, _) in output.files.items():
            if found.get(file, (None,))[0] != size:
                raise StoreError(
                    f"{self.location / file} was written but is not there; do all workers share the store?"
                )
        manifest = {"files": output.files, "info": output.info, "notices": list(map(asdict, output.notices))}
        (self.location / MANIFEST).write(seal(manifest))
        kept, target = [*output.files, MANIFEST], self.target.location
        if target.local:
            found = target.files()
            self._move(kept)
        for stray in found.keys() - kept:
            (target / stray).unlink()
        return StoredObject(self.target.root, self.target.name)

    def _move(self, files: list[str]) -> None:
        draft, target = Path(self.location.url), Path(self.target.location.url)
        if not target.is_dir():
            target.parent.mkdir(parents=True, exist_ok=True)
            target.unlink(missing_ok=True)
            draft.rename(target)
            return
        for file in files:
            (target / file).parent.mkdir(parents=True, exist_ok=True)
            (draft / file).replace(target / file)


def _arrow(data: bytes, columns: Sequence[str] | None, root: Location, kind: str, name: str) -> pa.Table:
    file = pq.ParquetFile(pa.BufferReader(data))
    lacking = lacking_columns(kind, name, file.schema_arrow.names)
    if not lacking.keys() & set(lacking if columns is None else columns):
        return file.read(columns, use_threads=False)
    table = with_columns(file.read(use_threads=False), lacking, root)
    return table if columns is None else table.select(columns)


def _frame(data: bytes, columns: tuple[str, ...] | None, root: Location, kind: str, name: str) -> pd.DataFrame:
    frame: pd.DataFrame = _arrow(data, columns, root, kind, name).to_pandas(use_threads=False)
    return frame


# Many stages read the same small tables, and decoding one takes far longer than reading and checking it.
_small_frame = lru_cache(maxsize=64)(_frame)


def seal(content: dict[str, Any]) -> bytes:
    """JSON that carries its own checksum."""
    return json.dumps(content | {"checksum": _digest(json.dumps(content).encode())}).encode()


def unseal(data: bytes) -> dict[str, Any]:
    """Raises ValueError unless the content is as it was sealed."""
    content = json.loads(data)
    if not isinstance(content, dict) or content.pop("checksum", None) != _digest(json.dumps(content).encode()):
        raise ValueError("the checksum does not match")
    return content


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
