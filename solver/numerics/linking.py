"""A quicker way to compile functions that only other compiled functions call.

numba's `register_jitable` optimises each function together with all that it calls, makes machine code of
the whole, and starts again for each kind of caller. Here a function is translated once for each signature,
and the rest is left to the outermost one.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from llvmlite.binding import parse_assembly
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typing.templates import AbstractTemplate, infer_global


class _Fragment(JITCodeLibrary):
    """One function's LLVM code, kept as it is."""

    def finalize(self) -> None:
        # All that is loaded is the variable in which numba keeps the function's Python environment.
        self.code = self._final_module
        variables = [str(each) for each in self.code.global_variables if "NumbaEnv" in each.name]
        self._final_module = parse_assembly("\n".join(variables))
        self._finalize_final_module()

    def _get_module_for_linking(self) -> Any:
        """The function with all that it calls."""
        reached: list[Any] = [self]
        for library in reached:
            if isinstance(library, _Fragment):
                reached += [each for each in dict.fromkeys(library._linking_libraries) if each not in reached]
        module = self.code.clone()
        # numba's own functions come last, since LLVM takes only those of them that are called by then.
        for library in sorted(reached[1:], key=lambda each: not isinstance(each, _Fragment)):
            code = library.code if isinstance(library, _Fragment) else library._get_module_for_linking()
            module.link_in(code, preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"
        return module


class _FragmentCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        super().__init__(typing, target, _Fragment(target.codegen(), "fragment"), *others)


def link_as(symbol: Any, function: Callable[..., Any], applies: Callable[..., bool], **options: Any) -> None:
    """Let `function` answer compiled code's calls of `symbol`, for argument types that it `applies` to."""

    @cache
    def compiler() -> Any:
        unwrapped: Any = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}
        return numba.njit(pipeline_class=_FragmentCompiler, **unwrapped, **options)(function)

    class Template(AbstractTemplate):
        key = symbol

        def generic(self, given: Any, keywords: Any) -> Any:
            if not applies(*given):
                return None
            return numba.typeof(compiler()).get_call_type(self.context, given, keywords)

        def get_impl_key(self, signature: Any) -> Any:
            return numba.typeof(compiler()).get_overload(signature)

    infer_global(symbol, numba.types.Function(Template))
