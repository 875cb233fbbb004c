"""Where a file or a folder lies: on this machine, or at an fsspec URL."""

import posixpath
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scengen.errors import InputError
from scengen.tables import limits


@dataclass(frozen=True)
class Place:
    """`label` is how the user wrote it, for messages."""

    address: Path | str
    label: str = ""

    def __str__(self) -> str:
        return self.label

    def join(self, name: str) -> "Place":
        """What lies at that path from this folder. A URL stands for itself."""
        if "://" in name:
            return Place(name, name)
        if isinstance(self.address, Path):
            return Place(self.address / name, Path(self.label, name).as_posix())
        return Place(f"{self.address.rstrip('/')}/{name}", posixpath.join(self.label, name))

    def is_folder(self) -> bool:
        with self._reading("listed"):
            if isinstance(self.address, Path):
                return self.address.is_dir()
            filesystem, path = self._remote()
            return bool(filesystem.isdir(path))

    def entries(self) -> tuple[list[str], list[str]]:
        """The names of the folder's files, and of its folders, each sorted."""
        with self._reading("listed"):
            if isinstance(self.address, Path):
                is_folder = {entry.name: entry.is_dir() for entry in self.address.iterdir()}
            else:
                filesystem, path = self._remote()
                filesystem.invalidate_cache()
                # A store of objects may list the folder's own marker.
                inside = [one for one in filesystem.ls(path, detail=True) if one["name"].strip("/") != path.strip("/")]
                is_folder = {posixpath.basename(one["name"].rstrip("/")): one["type"] == "directory" for one in inside}
        names = sorted(is_folder)
        return [name for name in names if not is_folder[name]], [name for name in names if is_folder[name]]

    def read(self, limit: int) -> bytes:
        """The file's bytes, unless there are more than `limit`."""
        with self._reading("read"):
            if isinstance(self.address, Path):
                if not self.address.is_file():
                    problem = "is not a file" if self.address.exists() else "does not exist"
                    raise InputError(f"{self}: {problem} (looked for {self.address.absolute()}); correct the path")
                self._check_size(self.address.stat().st_size, limit)
                return self.address.read_bytes()
            filesystem, path = self._remote()
            filesystem.invalidate_cache()
            with filesystem.open(path, "rb", block_size=0 if self.address.startswith("http") else None) as stream:
                self._check_size(getattr(stream, "size", None) or 0, limit)
                data = bytearray()
                # A server need not say how much it has, or send it all at once.
                while len(data) <= limit and (block := stream.read(16 * limits.MEGABYTE)):
                    data += block
            self._check_size(len(data), limit)
            return bytes(data)

    def _check_size(self, size: int, limit: int) -> None:
        if size > limit:
            raise InputError(
                f"{self}: its {size:,} bytes are beyond the limit of {limit // limits.MEGABYTE} MB; make it smaller"
            )

    def _remote(self) -> tuple[Any, str]:
        import fsspec

        try:
            filesystem, path = fsspec.core.url_to_fs(self.address)
        except ImportError as error:
            raise InputError(
                f"{self}: needs a package that is not installed ({error}); for S3, install scengen's `s3` extra"
            ) from None
        except ValueError:
            raise InputError(f"{self}: is not a URL that fsspec knows; correct it, as in s3://bucket/file") from None
        return filesystem, path

    @contextmanager
    def _reading(self, verb: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # each filesystem has errors of its own, whose words may hold credentials
            if isinstance(self.address, Path):
                reason = getattr(error, "strerror", error)
                raise InputError(f"{self}: cannot be {verb} ({reason}); check the path and its permissions") from None
            reason = "not found" if isinstance(error, FileNotFoundError) else type(error).__name__
            remedy = "check the URL, the connection and the credentials in the environment"
            raise InputError(f"{self}: cannot be {verb} ({reason}); {remedy}") from None
