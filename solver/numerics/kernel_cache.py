"""Where compiled kernels are kept, and what a user is told about compiling them."""

import getpass
import os
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from subprocess import DEVNULL, Popen
from typing import Any

import numba
from llvmlite.binding import get_host_cpu_name
from numba.core.caching import CompileResultCacheImpl, FunctionCache, UserProvidedCacheLocator

from modeatlas.solver.numerics.sources import hash_with_imports, source_of

Announce = Callable[[str], Any]

_announced: set[str] = set()


class _Locator(UserProvidedCacheLocator):
    """numba notices edits to a function's own file only. Here its callees' sources name the folder too."""

    def __init__(self, py_func: Callable[..., Any], py_file: str) -> None:
        self._cache_path, self._lineno = str(_cache_folder(py_func)), 0

    def get_source_stamp(self) -> int:
        return 0

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "_Locator":
        return cls(py_func, py_file)


class _Implementation(CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _Cache(FunctionCache):
    """A damaged file is compiled again, and a full disk means no cache. numba would raise for both."""

    _impl_class = _Implementation

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # numba would first import all that it can compile, which takes half a second.
            return self._load_overload(sig, target_context)
        except Exception:  # unpickling can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def use_cache(compiled: Any, function: Callable[..., Any]) -> None:
    if _cache_folder(function):
        compiled._cache = _Cache(function)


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
    return folder is not None and any(folder.glob(f"*.{function.__name__}-*.nbc"))


def _cache_folder(function: Callable[..., Any]) -> Path | None:
    """Named by all that decides the compiled code, so installations of one release share it."""
    module, root = function.__module__.removeprefix("modeatlas.solver."), _cache_root()
    if root is None or not source_of(module):
        return None
    stamp = module, sys.version, numba.__version__, get_host_cpu_name()
    return root / f"{hash_with_imports(module)}-{zlib.crc32(repr(stamp).encode()):08x}"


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
