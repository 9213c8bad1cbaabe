"""Where compiled kernels are kept, and what a user is told about compiling them."""

import getpass
import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from subprocess import DEVNULL, Popen
from typing import Any

import llvmlite
import numba

from modeatlas.solver.numerics.sources import hash_with_imports, source_of

Announce = Callable[[str], Any]

_SUFFIX = ".kernel"
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_announced: set[str] = set()


class _Cache:
    """Takes the place of numba's cache of one function, whose index can come to point at the wrong file.

    There is no index here. A file is named by a hash of the function, the signature and all that decides
    the machine code. It begins with a checksum of that name and of its own contents, so a file that was
    damaged or put in another's place is never unpickled. Whatever cannot be loaded is compiled again.
    """

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._function, self.cache_path = function, folder

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        with suppress(Exception):  # a missing file, or a numba that keeps its code in another way
            path = self._path(signature)
            stored = path.read_bytes()
            checksum, contents = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == _checksum(path, contents):
                return numba.core.compiler.CompileResult._rebuild(target_context, *pickle.loads(contents))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a full disk means no cache
            if compiled.library.has_dynamic_globals:  # these are addresses in this process
                return
            path, contents = self._path(signature), numba.core.serialize.dumps(compiled._reduce())
            path.parent.mkdir(parents=True, exist_ok=True)
            partial_file = path.with_suffix(f".{uuid.uuid4().hex}.partial")
            try:
                partial_file.write_bytes(_checksum(path, contents) + contents)
                partial_file.replace(path)
            finally:
                partial_file.unlink(missing_ok=True)

    def _path(self, signature: Any) -> Path:
        key = _short_hash(self.cache_path.name, self._function.__qualname__, str(signature))
        return self.cache_path / f"{self._function.__name__}-{key}{_SUFFIX}"


def _checksum(path: Path, contents: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + contents).digest()


def _short_hash(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def use_cache(compiled: Any, function: Callable[..., Any]) -> None:
    if folder := _cache_folder(function):
        compiled._cache = _Cache(function, folder)


def announce_compilation(what: str, *functions: Callable[..., Any], announce: Announce | None = None) -> None:
    """Say, once and by default on stderr, that there will be a wait for functions that are not on disk."""
    if what not in _announced and not all(map(_is_cached, functions)):
        text = f"Compiling {what}. This is done once, and takes under a minute."
        (announce or partial(print, file=sys.stderr, flush=True))(text)
    _announced.add(what)


@contextmanager
def compiling_aside(function: Callable[..., Any], loader: Callable[[], Any]) -> Iterator[None]:
    """Meanwhile, let another process call `loader`, which puts `function` in the cache.

    numba compiles on one core only. If that process fails, the function is compiled here when it is needed.
    """
    with ExitStack() as stack:
        if _cache_folder(function) and not _is_cached(function):
            script = f"import {loader.__module__} as module; module.{loader.__name__}()"
            with suppress(OSError, TypeError):
                stack.enter_context(
                    Popen([sys.executable, "-P", "-c", script], stdin=DEVNULL, stderr=DEVNULL)
                )
        yield


def _is_cached(function: Callable[..., Any]) -> bool:
    folder = _cache_folder(function)
    return folder is not None and any(folder.glob(f"{function.__name__}-*{_SUFFIX}"))


def _cache_folder(function: Callable[..., Any]) -> Path | None:
    """Named by all that decides the compiled code, so installations of one release share it.

    That includes the sources of a function's callees, whose edits numba itself would not notice.
    """
    module, root = function.__module__.removeprefix("modeatlas.solver."), _cache_root()
    if root is None or not source_of(module):
        return None
    try:
        # The platform, processor and features that numba compiles for, which its settings may override.
        target = numba.core.registry.cpu_target.target_context.codegen().magic_tuple()
    except AttributeError:  # numba does not promise to keep these names
        return None
    stamp = _short_hash(module, sys.version, numba.__version__, llvmlite.__version__, target)
    return root / f"{hash_with_imports(module)}-{stamp}"


@cache
def _cache_root() -> Path | None:
    """The first writable place. A cache is executable code, so a folder of someone else's is not used."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    candidates: list[Callable[[], Path]] = [
        lambda: Path(chosen or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "modeatlas",
        lambda: Path(tempfile.gettempdir()) / f"modeatlas-{getpass.getuser()}",
    ]
    for candidate in candidates:
        with suppress(OSError, RuntimeError, KeyError):
            folder = candidate()
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            if not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid():
                return folder
    return None
