"""How kernels are compiled and called by address."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.ccallback import CFunc
from numba.extending import intrinsic, register_jitable

from modeatlas.solver.numerics.kernel_cache import use_cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting is off. Full fastmath would break the NaN checks.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
INTERNAL_OPTIONS: Any = _OPTIONS | {"no_cfunc_wrapper": True}  # for what no C code calls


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
    compiled = numba.njit(nogil=True, **INTERNAL_OPTIONS)(function)
    use_cache(compiled, function)
    return compiled


@cache
def callback(function: Callable[..., None], *dtypes: np.dtype) -> Any:
    """Compile or load a function of records. Kernels `call` it by its `.address`."""
    compiled = CFunc(function, (tuple(map(numba.from_dtype, dtypes)), numba.void), {}, dict(_OPTIONS))
    use_cache(compiled, function)
    compiled.compile()
    return compiled


@intrinsic
def call(_: Any, address: Any, *records: Any) -> Any:
    """Call a C function on records: one compiled search then serves every relation, Python's too."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = cgutils.unpack_tuple(builder, arguments[1])
        prototype = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(arguments[0], prototype.as_pointer()), pointers)
        return context.get_dummy_value()

    return numba.void(address, numba.types.StarArgTuple.from_types(records)), generate
