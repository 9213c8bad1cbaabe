"""How kernels are compiled, cached and called by address."""

import getpass
import hashlib
import os
import re
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from subprocess import DEVNULL, Popen
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from llvmlite.binding import get_host_cpu_name
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Announce = Callable[[str], Any]

# Kernels allocate nothing, so reference counting is off. Full fastmath would break the NaN checks.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
INTERNAL_OPTIONS: Any = _OPTIONS | {"no_cfunc_wrapper": True}  # for what no C code calls
_SOLVER = Path(__file__).parent
_IMPORT = re.compile(r"^from modeatlas\.solver\.([\w.]+) import", re.MULTILINE)
_announced: set[str] = set()


def kernel(function: Function) -> Function:
    """Let compiled code call `function`, which stays an ordinary Python function as well."""
    register_jitable(**INTERNAL_OPTIONS)(function)
    return function


def inlined(function: Function) -> Function:
    """A `kernel` for the innermost loops, where passing its many numbers would cost more than its work."""
    register_jitable(forceinline=True, **INTERNAL_OPTIONS)(function)
    return function


def entry_point(function: Callable[..., Any]) -> Any:
    """Compile `function` when Python first calls it, or load it from the cache."""
    with _caching(function) as cached:
        return numba.njit(cache=cached, nogil=True, **INTERNAL_OPTIONS)(function)


@cache
def callback(function: Callable[..., None], *dtypes: np.dtype) -> Any:
    """Compile or load a function of records. Kernels `call` it by its `.address`."""
    with _caching(function) as cached:
        return numba.cfunc(numba.void(*map(numba.from_dtype, dtypes)), cache=cached, **_OPTIONS)(function)


@intrinsic
def call(_: Any, address: Any, *records: Any) -> Any:
    """Call a C function on records: one compiled search then serves every relation, Python's too."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = cgutils.unpack_tuple(builder, arguments[1])
        prototype = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(arguments[0], prototype.as_pointer()), pointers)
        return context.get_dummy_value()

    return numba.void(address, numba.types.StarArgTuple.from_types(records)), generate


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
    return folder is not None and any(folder.glob(f"*/*.{function.__name__}-*.nbc"))


@contextmanager
def _caching(function: Callable[..., Any]) -> Iterator[bool]:
    """Point numba at our folder while it wraps `function`, and leave other people's code alone."""
    config: Any = numba.config
    folder, previous = _cache_folder(function), config.CACHE_DIR
    config.CACHE_DIR = str(folder or previous)
    try:
        yield folder is not None
    finally:
        config.CACHE_DIR = previous


def _cache_folder(function: Callable[..., Any]) -> Path | None:
    # numba notices edits to the function's own file only, so its callees' sources name the folder.
    sources = _hash_with_imports(function.__module__.removeprefix("modeatlas.solver."))
    # So does all else that makes numba compile again, which lets us foresee that it will.
    file, root = Path(function.__code__.co_filename), _cache_root()
    stamp = file, file.exists() and file.stat().st_mtime, sys.version, numba.__version__, get_host_cpu_name()
    return root and root / f"{sources}-{zlib.crc32(repr(stamp).encode()):08x}"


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


@cache
def _source(module: str) -> str:
    path = _SOLVER.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.exists() else ""


@cache
def _hash_with_imports(*modules: str) -> str:
    reached, waiting = set(), list(modules)
    while waiting:
        module = waiting.pop()
        if module not in reached:
            reached.add(module)
            waiting += _IMPORT.findall(_source(module))
    return hashlib.sha256("".join(map(_source, sorted(reached))).encode()).hexdigest()[:16]


SOURCE_HASH = _hash_with_imports(
    "modes", *(f"geometries.{path.parent.name}.kernels" for path in _SOLVER.glob("geometries/*/kernels.py"))
)
