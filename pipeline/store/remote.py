"""The files of a store at an fsspec URL."""

import glob
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from modeatlas.pipeline.store.encoding import METADATA
from modeatlas.pipeline.store.folder import Folder

if TYPE_CHECKING:
    from fsspec import AbstractFileSystem

_FENCE_MARK = "run"  # an object store has no empty folders


class RemoteFolder(Folder):
    """An object store, where each upload is atomic and durable but nothing can be renamed.

    So the fence can only be checked before each change, which leaves room for that one change to come late.
    """

    @contextmanager
    def _connected(self, *, writing: bool = False) -> Iterator[tuple["AbstractFileSystem", str]]:
        from fsspec.core import url_to_fs

        if writing and self.location.lower().startswith(("http://", "https://")):
            raise PermissionError("an atlas on a web server can only be read")
        if writing:
            self.check_fence()
        try:
            # Other processes change the store, so a remembered listing would be wrong.
            system, root = url_to_fs(self.location, **{**self.options, "use_listings_cache": False})
            yield system, root.rstrip("/")
        except (OSError, ImportError):
            raise
        except Exception as error:  # each back end has errors of its own
            raise OSError(str(error) or repr(error)) from error

    def read_many(self, keys: Sequence[str]) -> list[bytes | None]:
        with self._connected() as (system, root):
            paths, whole = [f"{root}/{key}" for key in keys], [None] * len(keys)
            found = system.cat_ranges(paths, whole, whole, on_error="return") if paths else []
            for item in found:
                if isinstance(item, Exception) and not isinstance(item, FileNotFoundError):
                    raise item
            return [None if isinstance(item, Exception) else item for item in found]

    def write_many(self, files: Mapping[str, bytes], *, durable: bool = False) -> None:
        with self._connected(writing=True) as (system, root):
            system.pipe({f"{root}/{key}": data for key, data in files.items()})

    def create(self, key: str, data: bytes) -> bool:
        try:
            with self._connected(writing=True) as (system, root):
                system.pipe_file(f"{root}/{key}", data, mode="create")
        except OSError:
            # Back ends word the refusal differently, and some servers know no conditional write.
            if self.read(key) is None:
                self.write(key, data)
        return self.read(key) == data

    def exists(self, key: str) -> bool:
        with self._connected() as (system, root):
            return bool(system.exists(f"{root}/{key}"))

    def names(self, key: str = "") -> list[str]:
        with self._connected() as (system, root), suppress(FileNotFoundError):
            paths = system.ls(f"{root}/{key}".rstrip("/"), detail=False)
            return sorted({path.rpartition("/")[2] for path in paths} - {""})
        return []

    def remove(self, key: str) -> None:
        with self._connected(writing=True) as (system, root):
            path = f"{root}/{key}".rstrip("/")
            if not (files := system.find(path)):
                return
            if glob.has_magic(path):  # `rm` would take it for a pattern, and strike other folders
                for file in files:
                    system.rm_file(file)
            else:
                system.rm(path, recursive=True)
            # A bulk delete does not tell which of its keys were denied.
            if left := system.find(path):
                raise PermissionError(f"{left[0]} could not be deleted")

    def make_fence(self) -> None:
        replace(self, fence="").write(f"{self.fence}/{_FENCE_MARK}", b"open")

    def check_fence(self) -> None:
        if self.fence and not self.read(f"{self.fence}/{_FENCE_MARK}"):
            raise self._too_late()

    def install(self, source: str, target: str) -> None:
        # A Zarr group does not open without its metadata, so no reader sees half of one.
        self.remove(f"{target}/{METADATA}")
        self.remove(target)
        with self._connected(writing=True) as (system, root):
            keys = [path.removeprefix(f"{root}/{source}/") for path in system.find(f"{root}/{source}")]
            for batch in ([key for key in keys if key != METADATA], [METADATA]):
                system.copy(*([f"{root}/{folder}/{key}" for key in batch] for folder in (source, target)))
