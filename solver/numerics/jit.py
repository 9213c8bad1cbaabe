"""How kernels are compiled and called by address."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from modeatlas.solver.numerics.kernel_cache import use_cache
from modeatlas.solver.numerics.lanes.masks import primitive
from modeatlas.solver.numerics.lanes.memory import lanes_view
from modeatlas.solver.numerics.linking import link_as

Function = TypeVar("Function", bound=Callable[..., Any])
Record = TypeVar("Record")

# Kernels allocate nothing, so reference counting is off. Full fastmath would break the NaN checks.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}


def kernel(function: Function) -> Function:
    """Let compiled code call `function`, which stays an ordinary Python function as well."""
    link_as(function, function, lambda *_: True, forceinline=False, **_OPTIONS)
    return function


def inlined(function: Function) -> Function:
    """A `kernel` for the innermost loops, where passing its many numbers would cost more than its work."""
    extend(function, function, lambda *_: True)
    return function


def extend(symbol: Any, function: Callable[..., Any], applies: Callable[..., bool]) -> None:
    """Give an operator or function a meaning in compiled code, for the numba types that `applies` accepts."""
    link_as(symbol, function, applies, forceinline=True, **_OPTIONS)


def entry_point(function: Callable[..., Any]) -> Any:
    """Compile `function` when Python first calls it, or load it from the cache."""
    options: Any = _OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)(function)
    use_cache(compiled, function)
    return compiled


@cache
def callback(function: Callable[..., None], *dtypes: np.dtype, lanes: bool = False) -> Any:
    """Compile or load a function of records, or of their lanes. Kernels `call` it by its `.address`."""
    records = tuple(lanes_view(record) if lanes else record for record in map(numba.from_dtype, dtypes))
    compiled = CFunc(function, (records, numba.void), {}, dict(_OPTIONS))
    use_cache(compiled, function)
    compiled.compile()
    return compiled


def copy_record(target: Record, source: Record) -> None:
    """numba's own assignment of a record moves it byte by byte."""
    raise NotImplementedError("for compiled code only")


@primitive(copy_record, lambda target, source: numba.void)
def _copy_record(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    cgutils.raw_memmove(
        builder, values[0], values[1], context.get_constant(numba.intp, 1), signature.args[0].size
    )
    return context.get_dummy_value()


@intrinsic
def call(_: Any, address: Any, *records: Any) -> Any:
    """Call a C function on records: one compiled search then serves every relation, Python's too."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = cgutils.unpack_tuple(builder, arguments[1])
        prototype = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(arguments[0], prototype.as_pointer()), pointers)
        return context.get_dummy_value()

    return numba.void(address, numba.types.StarArgTuple.from_types(records)), generate
