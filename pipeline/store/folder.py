"""The files of a store, on a disk or at an fsspec URL. A file appears whole or not at all."""

import os
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from modeatlas.solver.errors import InputError, refusal

StorePath = str | os.PathLike[str]

BOOKKEEPING = ".modeatlas"
SCRATCH = f"{BOOKKEEPING}/scratch"


@dataclass(frozen=True)
class Folder(ABC):
    """Keys are paths relative to `location`. Every failure is an OSError."""

    location: str
    options: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @abstractmethod
    def read_many(self, keys: Sequence[str]) -> list[bytes | None]:
        """The contents of each file; None for one that is missing."""

    @abstractmethod
    def write_many(self, files: Mapping[str, bytes], *, durable: bool = False) -> None:
        """Write files in any order. `durable` ones survive a power cut once this returns."""

    @abstractmethod
    def exists(self, key: str) -> bool: ...

    @abstractmethod
    def names(self, key: str = "") -> list[str]:
        """What lies directly in a folder; nothing if it is missing."""

    @abstractmethod
    def remove(self, key: str) -> None:
        """Remove a file, or a folder with all in it, if it is there."""

    @abstractmethod
    def install(self, source: str, target: str) -> None:
        """Put one folder in place of another. If interrupted, it can be repeated while `source` exists."""

    def read(self, key: str) -> bytes | None:
        return self.read_many([key])[0]

    def write(self, key: str, data: bytes, *, durable: bool = False) -> None:
        self.write_many({key: data}, durable=durable)


class LocalFolder(Folder):
    def path(self, key: str = "") -> Path:
        return Path(self.location, key)

    def read_many(self, keys: Sequence[str]) -> list[bytes | None]:
        contents: list[bytes | None] = []
        for key in keys:
            try:
                contents.append(self.path(key).read_bytes())
            except (FileNotFoundError, NotADirectoryError):
                contents.append(None)
        return contents

    def write_many(self, files: Mapping[str, bytes], *, durable: bool = False) -> None:
        # Files are finished in the scratch folder, so a kill leaves no stray file among the chunks, and
        # all are finished before the first is moved, so a full disk changes none.
        stem = self._scratch()
        partials = {key: Path(f"{stem}.{number}") for number, key in enumerate(files)}
        for parent in {key.rpartition("/")[0] for key in files}:
            self.path(parent).mkdir(parents=True, exist_ok=True)
        try:
            for key, partial in partials.items():
                with partial.open("wb") as file:
                    file.write(files[key])
                    if durable:
                        file.flush()
                        os.fsync(file.fileno())
            for key, partial in partials.items():
                partial.replace(self.path(key))
        except BaseException:
            for partial in partials.values():
                partial.unlink(missing_ok=True)
            raise

    def exists(self, key: str) -> bool:
        return os.path.lexists(self.path(key))

    def names(self, key: str = "") -> list[str]:
        try:
            return sorted(path.name for path in self.path(key).iterdir())
        except FileNotFoundError:
            return []

    def remove(self, key: str) -> None:
        path = self.path(key)
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)

    def install(self, source: str, target: str) -> None:
        replaced = self._scratch()
        with suppress(FileNotFoundError):
            self.path(target).rename(replaced)
        self.path(source).rename(self.path(target))
        self.remove(f"{SCRATCH}/{replaced.name}")

    def _scratch(self) -> Path:
        self.path(SCRATCH).mkdir(parents=True, exist_ok=True)
        return self.path(f"{SCRATCH}/{uuid.uuid4().hex}")


class RemoteFolder(Folder):
    """An object store, where each upload is atomic and durable but nothing can be renamed."""

    @contextmanager
    def _connected(self) -> Iterator[tuple[Any, str]]:
        from fsspec.core import url_to_fs

        try:
            files, root = url_to_fs(self.location, **{"use_listings_cache": False, **self.options})
            yield files, root.rstrip("/")
        except (OSError, ImportError):
            raise
        except Exception as error:  # each back end has errors of its own
            raise OSError(str(error) or repr(error)) from error

    def read_many(self, keys: Sequence[str]) -> list[bytes | None]:
        with self._connected() as (files, root):
            paths, whole = [f"{root}/{key}" for key in keys], [None] * len(keys)
            found = files.cat_ranges(paths, whole, whole, on_error="return") if paths else []
            for item in found:
                if isinstance(item, Exception) and not isinstance(item, FileNotFoundError):
                    raise item
            return [None if isinstance(item, Exception) else item for item in found]

    def write_many(self, files: Mapping[str, bytes], *, durable: bool = False) -> None:
        with self._connected() as (system, root):
            system.pipe({f"{root}/{key}": data for key, data in files.items()})

    def exists(self, key: str) -> bool:
        with self._connected() as (files, root):
            return bool(files.exists(f"{root}/{key}"))

    def names(self, key: str = "") -> list[str]:
        with self._connected() as (files, root), suppress(FileNotFoundError):
            paths = files.ls(f"{root}/{key}".rstrip("/"), detail=False)
            return sorted({path.rpartition("/")[2] for path in paths} - {""})
        return []

    def remove(self, key: str) -> None:
        with self._connected() as (files, root), suppress(FileNotFoundError):
            files.rm(f"{root}/{key}".rstrip("/"), recursive=True)

    def install(self, source: str, target: str) -> None:
        # A Zarr group does not open without this file, so no reader sees half of one.
        group = "zarr.json"
        self.remove(f"{target}/{group}")
        self.remove(target)
        with self._connected() as (files, root):
            keys = [path.removeprefix(f"{root}/{source}/") for path in files.find(f"{root}/{source}")]
            for batch in ([key for key in keys if key != group], [group]):
                files.copy(*([f"{root}/{folder}/{key}" for key in batch] for folder in (source, target)))


def open_folder(store: StorePath, options: Mapping[str, Any] | None = None) -> Folder:
    """The folder at a path or URL, which need not exist."""
    if not isinstance(store, str | os.PathLike) or not os.fspath(store).strip():
        raise refusal("store", store, "must be a path or a URL", '"atlas.zarr"')
    location = os.fspath(store).removeprefix("file://")
    if "://" not in location:
        # Absolute, since workers may start in another folder.
        path = Path(os.path.realpath(os.path.expanduser(location)))  # noqa: PTH111
        if os.path.lexists(path) and not path.is_dir():
            raise InputError(f"{store} is a file, and an atlas is a folder. For example: atlas.zarr")
        return LocalFolder(str(path))
    from fsspec import get_filesystem_class

    protocol = location.partition("://")[0].rpartition("::")[2]
    try:
        get_filesystem_class(protocol)
    except (ImportError, ValueError) as error:
        raise InputError(f"{store} cannot be opened: {error}") from None
    return RemoteFolder(location.rstrip("/"), dict(options or {}))
