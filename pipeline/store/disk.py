"""File operations that allow for the habits of Windows, macOS and network file systems."""

import errno
import os
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

_PAUSES = (0.001, 0.01, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)  # seconds
_PASSING = {errno.EBUSY, errno.ENOTEMPTY, errno.ESTALE}
_UNSUPPORTED = {errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF, errno.EACCES, errno.EPERM}


def retried(operation: Callable[..., T], *arguments: object) -> T:
    """Windows refuses to touch a file for as long as a reader, an indexer or a virus scanner has it open."""
    for pause in _PAUSES:
        try:
            return operation(*arguments)
        except OSError as error:
            if not isinstance(error, PermissionError) and error.errno not in _PASSING:
                raise
        time.sleep(pause)
    return operation(*arguments)


def delete(path: Path) -> None:
    """A file, or a folder with all in it, if it is there."""
    if path.is_dir() and not path.is_symlink():
        retried(shutil.rmtree, path)
    else:
        with suppress(FileNotFoundError):
            retried(path.unlink)


def sync_file(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":  # where fsync leaves the data in the drive's cache
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def sync_folder(path: Path) -> None:
    """A file's name belongs to its folder: until that is synced, a power cut can undo a rename."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            sync_file(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _UNSUPPORTED:  # Windows opens no folder, and some file systems sync none
            raise


def link_new(source: Path, target: Path) -> bool:
    """Give a file a second name, unless that is taken. Of several who try at once, one succeeds."""
    try:
        os.link(source, target)
    except FileExistsError:
        return False
    except FileNotFoundError:
        raise
    except OSError:  # FAT and some network drives have no links
        try:
            target.touch(exist_ok=False)
        except FileExistsError:
            return False
        retried(source.replace, target)
    return True


def look_again(folder: Path) -> None:
    """NFS remembers which files were missing, until it sees that their folder has changed.

    Opening the folder makes it ask the server.
    """
    with suppress(OSError):
        os.scandir(folder).close()


def is_hidden(path: Path, is_taken: Callable[[Path], bool]) -> bool:
    """Whether a file that seems missing may be there after all.

    Only an attempt to create it always reaches the server. `is_taken` makes that attempt for a file, and
    undoes it. A kill may leave the empty file or folder.
    """
    first = next((folder for folder in reversed(path.parents) if not os.path.lexists(folder)), path)
    if first == path:
        return is_taken(path)
    try:
        first.mkdir()
        retried(first.rmdir)
    except FileExistsError:
        return True
    return False
