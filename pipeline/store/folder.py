"""The files of a store, on a disk or at an fsspec URL. A file appears whole or not at all.

A process can be stopped between any check and the change that follows it, and wake when the store belongs to
another run. So each run has a fence: a folder of its own, which the next run takes away. On a disk, every
change is a rename into or out of that folder, and the file system itself refuses one that comes too late.
"""

import os
import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from modeatlas.pipeline.store.disk import (
    delete,
    is_hidden,
    link_new,
    look_again,
    retried,
    sync_file,
    sync_folder,
)
from modeatlas.solver.errors import InputError, refusal

StorePath = str | os.PathLike[str]

BOOKKEEPING = ".modeatlas"
SCRATCH = f"{BOOKKEEPING}/scratch"

# NFS may go on calling a file missing for 60 s after another machine wrote it.
LAG_SECONDS = 75.0
LOOK_SECONDS = 0.5  # between looks for such a file


class LeaseLost(OSError):
    """The store no longer belongs to this run."""


@dataclass(frozen=True)
class Folder(ABC):
    """Keys are paths relative to `location`. Every failure is an OSError."""

    location: str
    options: Mapping[str, Any] = field(default_factory=dict, repr=False)
    fence: str = field(default="", compare=False)  # the key of a folder without which every change fails

    @abstractmethod
    def read_many(self, keys: Sequence[str]) -> list[bytes | None]:
        """The contents of each file; None for one that is missing."""

    @abstractmethod
    def write_many(self, files: Mapping[str, bytes], *, durable: bool = False) -> None:
        """Write files in any order. `durable` ones survive a power cut once this returns."""

    @abstractmethod
    def create(self, key: str, data: bytes) -> bool:
        """Write a file unless it exists. Of several who try at once, one is told True."""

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

    @abstractmethod
    def make_fence(self) -> None:
        """Only the driver does so, as it takes the lease."""

    @abstractmethod
    def check_fence(self) -> None:
        """Raise LeaseLost if the fence has been taken away."""

    def fenced(self, token: str) -> Self:
        """This folder, for the run that has the lease with this token."""
        return replace(self, fence=f"{SCRATCH}/{token}")

    def _too_late(self) -> LeaseLost:
        return LeaseLost(f"{self.location} is held by another run, or this run has ended")

    def certain(self) -> "Folder":
        """This folder, with reads that call a file missing only if it is: they wait for one that lags.

        Whatever is discarded because a file is missing must be read so. Only for the holder of the lock.
        """
        return self

    def read(self, key: str) -> bytes | None:
        return self.read_many([key])[0]

    def write(self, key: str, data: bytes, *, durable: bool = False) -> None:
        self.write_many({key: data}, durable=durable)


class LocalFolder(Folder):
    def path(self, key: str = "") -> Path:
        return Path(self.location, key)

    def certain(self) -> Folder:
        return _CertainFolder(self.location, fence=self.fence)

    def read_many(self, keys: Sequence[str]) -> list[bytes | None]:
        return [self._read(self.path(key)) for key in keys]

    def _read(self, path: Path) -> bytes | None:
        with suppress(FileNotFoundError, NotADirectoryError):
            return retried(path.read_bytes)
        look_again(path.parent)
        with suppress(FileNotFoundError, NotADirectoryError):
            return retried(path.read_bytes)
        return None

    def write_many(self, files: Mapping[str, bytes], *, durable: bool = False) -> None:
        # Files are finished in the scratch folder, so a kill leaves no stray file among the chunks, and
        # all are finished before the first is moved, so a full disk changes none.
        stem = self._scratch()
        partials = {key: Path(f"{stem}.{number}") for number, key in enumerate(files)}
        parents = {key.rpartition("/")[0] for key in files}
        try:
            for key, partial in partials.items():
                with partial.open("wb") as file:
                    file.write(files[key])
                    if durable:
                        file.flush()
                        sync_file(file.fileno())
            for parent in parents:
                self.path(parent).mkdir(parents=True, exist_ok=True)
            for key, partial in partials.items():
                retried(partial.replace, self.path(key))
        except BaseException:
            self.check_fence()
            for partial in partials.values():
                delete(partial)
            raise
        if durable:
            self._sync_folders_of(*files)

    def _sync_folders_of(self, *keys: str) -> None:
        """Each folder on the way from the root, since any of them may be new."""
        for folder in sorted({folder for key in keys for folder in Path(key).parents}, reverse=True):
            sync_folder(self.path() / folder)

    def create(self, key: str, data: bytes) -> bool:
        partial = self._scratch()
        try:
            partial.write_bytes(data)
            self.path(key).parent.mkdir(parents=True, exist_ok=True)
            return link_new(partial, self.path(key))
        finally:
            self.check_fence()
            delete(partial)

    def exists(self, key: str) -> bool:
        return os.path.lexists(self.path(key))

    def names(self, key: str = "") -> list[str]:
        try:
            return sorted(path.name for path in self.path(key).iterdir())
        except FileNotFoundError:
            return []

    def remove(self, key: str) -> None:
        path = self.path(key)
        is_folder = path.is_dir()
        if not self.fence:
            delete(path)
        elif aside := self._set_aside(key):
            with suppress(OSError):  # NFS keeps a file that is still open; it goes with the fence
                delete(aside)
        if is_folder:
            sync_folder(path.parent)  # or old chunks could come back among new ones

    def install(self, source: str, target: str) -> None:
        replaced, scratch = self._set_aside(target), self._scratch().parent
        # The source must not lie in the fence, where a kill would lose it, so only its path leads through it.
        retried((scratch / os.path.relpath(self.path(source), scratch)).rename, self.path(target))
        self._sync_folders_of(source, target)
        if replaced:
            delete(replaced)

    def _set_aside(self, key: str) -> Path | None:
        """Move a file or folder among the scratch files, if it is there."""
        try:
            retried(self.path(key).rename, aside := self._scratch())
        except (FileNotFoundError, NotADirectoryError):
            self.check_fence()
            return None
        return aside

    def make_fence(self) -> None:
        self.path(self.fence).mkdir(parents=True, exist_ok=True)

    def check_fence(self) -> None:
        if self.fence and not self.path(self.fence).is_dir():
            for folder in reversed(Path(self.fence).parents):
                look_again(self.path() / folder)
            if not self.path(self.fence).is_dir():
                raise self._too_late()

    def _scratch(self) -> Path:
        if not self.fence:
            self.path(SCRATCH).mkdir(parents=True, exist_ok=True)
        return self.path(f"{self.fence or SCRATCH}/{uuid.uuid4().hex}")


class _CertainFolder(LocalFolder):
    def _read(self, path: Path) -> bytes | None:
        deadline = time.monotonic() + LAG_SECONDS
        while (data := super()._read(path)) is None and is_hidden(path, self._is_taken):
            if time.monotonic() > deadline:
                raise OSError(f"{path} exists, but this machine cannot see it yet")
            time.sleep(LOOK_SECONDS)
        return data

    def _is_taken(self, path: Path) -> bool:
        key = path.relative_to(self.path()).as_posix()
        if created := self.create(key, b""):
            self.remove(key)
        return not created


def open_folder(store: StorePath, options: Mapping[str, Any] | None = None) -> Folder:
    """The folder at a path or URL, which need not exist."""
    if not isinstance(store, str | os.PathLike) or not os.fspath(store).strip():
        raise refusal("store", store, "must be a path or a URL", '"atlas.zarr"')
    location = _without_file_scheme(os.fspath(store))
    if "://" not in location:
        # Absolute, since workers may start in another folder.
        path = Path(os.path.realpath(os.path.expanduser(location)))  # noqa: PTH111
        if os.path.lexists(path) and not path.is_dir():
            raise InputError(f"{store} is a file, and an atlas is a folder. For example: atlas.zarr")
        return LocalFolder(str(path))
    from fsspec import get_filesystem_class

    from modeatlas.pipeline.store.remote import RemoteFolder

    protocol = location.partition("://")[0].rpartition("::")[2]
    try:
        get_filesystem_class(protocol)
    except (ImportError, ValueError) as error:
        raise InputError(f"{store} cannot be opened: {error}") from None
    return RemoteFolder(location.rstrip("/"), dict(options or {}))


def _without_file_scheme(location: str) -> str:
    scheme, _, rest = location.partition(":")
    if scheme.lower() != "file" or not rest.startswith("/"):
        return location
    from urllib.request import url2pathname

    literal = rest.removeprefix("//")
    if literal.lower().startswith("localhost/"):
        literal = literal[len("localhost") :]
    decoded = url2pathname(literal)
    # An atlas may really have a % in its path.
    return literal if Path(literal, BOOKKEEPING).is_dir() and not Path(decoded).exists() else decoded
