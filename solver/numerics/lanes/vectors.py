"""The numba type of lanes, and its arithmetic. LLVM fits the vectors to whatever registers there are."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import lower_builtin, lower_cast, lower_getattr, models, register_model

from modeatlas.solver.numerics.records import LANES

_KINDS = (types.boolean, types.int64, types.float64, types.complex128)  # each can stand for those before it
_FUSED = ("contract",)  # as in every kernel, a product and a sum may be rounded as one


class Lanes(types.Type):
    """LANES numbers of one kind. A single number turns into lanes wherever it meets them."""

    def __init__(self, kind: Any) -> None:
        self.kind = kind
        super().__init__(f"Lanes({kind})")

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if common_lanes(self, other) == self else None

    def unify(self, _: Any, other: Any) -> Any:
        return common_lanes(self, other)


MASK, WHOLE, REAL, COMPLEX = map(Lanes, _KINDS)
DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_LAYOUTS = {
    MASK: ir.VectorType(ir.IntType(1), LANES),
    WHOLE: INTEGERS,
    REAL: DOUBLES,
    COMPLEX: ir.LiteralStructType([DOUBLES, DOUBLES]),  # the real parts, then the imaginary ones
}


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, _LAYOUTS[lanes])


def common_lanes(*given: Any) -> Lanes | None:
    """The lanes that can hold each of these types, if they are all numbers or lanes."""
    families = (types.Boolean, types.Integer, types.Float, types.Complex)
    kinds = [each.kind if isinstance(each, Lanes) else each for each in given]
    ranks = [rank for kind in kinds for rank, family in enumerate(families) if isinstance(kind, family)]
    return Lanes(_KINDS[max(ranks)]) if len(ranks) == len(given) else None


def declare(function: Any, signature_for: Callable[..., Any]) -> None:
    """Let compiled code call `function` with any argument types for which there is a signature."""

    @infer_global(function)
    class Template(AbstractTemplate):
        def generic(self, given: Any, keywords: Any) -> Any:
            return None if keywords else signature_for(*map(types.unliteral, given))


def shuffle(builder: Any, first: Any, second: Any, picks: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(picks))(list(picks)))


def splat(builder: Any, number: Any) -> Any:
    blank = ir.VectorType(number.type, LANES)(ir.Undefined)
    return shuffle(builder, builder.insert_element(blank, number, ir.IntType(32)(0)), blank, [0] * LANES)


def parts(builder: Any, value: Any) -> list[Any]:
    """The real and imaginary parts of complex lanes or of a complex number; of any other, itself."""
    is_complex = isinstance(value.type, ir.LiteralStructType)
    return [builder.extract_value(value, n) for n in range(2)] if is_complex else [value]


def from_parts(builder: Any, values: Any) -> Any:
    return cgutils.make_anonymous_struct(builder, values) if len(values) == 2 else values[0]


def llvm(name: str, builder: Any, *vectors: Any, returns: Any = DOUBLES) -> Any:
    prototype = ir.FunctionType(returns, [vector.type for vector in vectors])
    function = cgutils.get_or_insert_function(builder.module, prototype, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, vectors)


@lower_cast(types.Boolean, Lanes)
@lower_cast(types.Number, Lanes)
def _from_number(context: Any, builder: Any, source: Any, target: Lanes, value: Any) -> Any:
    number = context.cast(builder, value, source, target.kind)
    return from_parts(builder, [splat(builder, part) for part in parts(builder, number)])


@lower_cast(Lanes, Lanes)
def _promote(_: Any, builder: Any, source: Lanes, target: Lanes, value: Any) -> Any:
    if source == MASK:
        value = builder.zext(value, INTEGERS)
    if source in (MASK, WHOLE) and target != WHOLE:
        value = builder.sitofp(value, DOUBLES)
    return from_parts(builder, [value, DOUBLES(None)]) if target == COMPLEX else value


def _operation(symbols: Any, arity: int, code: dict[Lanes, Any], result: Lanes | None = None) -> None:
    """Teach operators or functions about lanes. Arguments become the first kind in `code` that fits."""

    def signature_for(*given: Any) -> Any:
        if len(given) == arity and any(isinstance(each, Lanes) for each in given):
            for lanes in code:
                if common_lanes(lanes, *given) == lanes:
                    return (result or lanes)(*[lanes] * arity)
        return None

    def generate(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        return code[signature.args[0]](builder, *values)

    for symbol in symbols:
        declare(symbol, signature_for)
        lower_builtin(symbol, *[Lanes] * arity)(generate)


def _by_parts(instruction: str, builder: Any, *values: Any) -> Any:
    columns = zip(*(parts(builder, value) for value in values), strict=True)
    return from_parts(builder, [getattr(builder, instruction)(*column, flags=_FUSED) for column in columns])


def _complex_product(builder: Any, first: Any, second: Any) -> Any:
    (a, b), (c, d), times = parts(builder, first), parts(builder, second), partial(builder.fmul, flags=_FUSED)
    real = builder.fsub(times(a, c), times(b, d), flags=_FUSED)
    return from_parts(builder, [real, builder.fadd(times(a, d), times(b, c), flags=_FUSED)])


def _comparison(sign: str) -> dict[Lanes, Any]:
    def of_reals(builder: Any, a: Any, b: Any) -> Any:
        return (builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered)(sign, a, b)

    def of_complex(builder: Any, a: Any, b: Any) -> Any:
        both = map(partial(of_reals, builder), parts(builder, a), parts(builder, b))
        return (builder.or_ if sign == "!=" else builder.and_)(*both)

    code = {WHOLE: lambda builder, a, b: builder.icmp_signed(sign, a, b), REAL: of_reals}
    return code | {COMPLEX: of_complex} if sign in ("==", "!=") else code


def _extreme(sign: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(sign, b, a), b, a)


def _define_operations() -> None:
    for name in ("add", "sub", "mul"):
        by_parts = partial(_by_parts, f"f{name}")
        code = {WHOLE: getattr(ir.IRBuilder, name), REAL: by_parts, COMPLEX: by_parts}
        symbols = getattr(operator, name), getattr(operator, f"i{name}")
        _operation(symbols, 2, code | {COMPLEX: _complex_product} if name == "mul" else code)
    _operation((operator.truediv, operator.itruediv), 2, {REAL: partial(_by_parts, "fdiv")})
    _operation([operator.neg], 1, dict.fromkeys((REAL, COMPLEX), partial(_by_parts, "fneg")))
    for name in ("and_", "or_", "xor"):
        symbols = getattr(operator, name), getattr(operator, f"i{name.rstrip('_')}")
        _operation(symbols, 2, dict.fromkeys((MASK, WHOLE), getattr(ir.IRBuilder, name)))
    for name, sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
        _operation([getattr(operator, name)], 2, _comparison(sign), MASK)
    _operation([min], 2, {REAL: partial(_extreme, "<")})
    _operation([max], 2, {REAL: partial(_extreme, ">")})
    _operation([complex], 2, {REAL: lambda builder, *both: from_parts(builder, both)}, COMPLEX)
    _operation([abs], 1, {REAL: partial(llvm, "fabs")})
    _operation([math.sqrt], 1, {REAL: partial(llvm, "sqrt")})
    _operation([math.floor], 1, {REAL: partial(llvm, "floor")})
    _operation([math.copysign], 2, {REAL: partial(llvm, "copysign")})


_define_operations()


@infer_getattr
class _Attributes(AttributeTemplate):
    key = Lanes

    def generic_resolve(self, lanes: Lanes, name: str) -> Any:  # type: ignore[override]
        return REAL if lanes == COMPLEX and name in ("real", "imag") else None


@lower_getattr(Lanes, "real")
def _real(context: Any, builder: Any, lanes: Lanes, value: Any) -> Any:
    return parts(builder, value)[0]


@lower_getattr(Lanes, "imag")
def _imag(context: Any, builder: Any, lanes: Lanes, value: Any) -> Any:
    return parts(builder, value)[1]
