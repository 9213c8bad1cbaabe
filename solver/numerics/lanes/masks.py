"""How a kernel chooses, when its lanes may disagree. For single numbers these are ordinary conditions.

Where formulas differ between regimes, each is evaluated if it is needed `anywhere`, on `only` the lanes
that it suits, and the results are joined by `where`. Values may be tuples, such as dual numbers.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core.typing import signature
from numba.extending import lower_builtin

from modeatlas.solver.numerics.lanes.vectors import (
    MASK,
    REAL,
    Lanes,
    common_lanes,
    declare,
    from_parts,
    llvm,
    parts,
    shuffle,
    splat,
)
from modeatlas.solver.numerics.records import LANES

Value = TypeVar("Value")
_BITS = ir.IntType(LANES)


def where(condition: bool, chosen: Value, otherwise: Value) -> Value:
    return chosen if condition else otherwise


def anywhere(condition: bool) -> bool:
    return condition


def everywhere(condition: bool) -> bool:
    return condition


def negated(condition: bool) -> bool:
    return not condition


def only(condition: bool, value: Value) -> Value:
    """Lanes that fail the condition repeat one that meets it, so that they cannot prolong a loop."""
    return value


def largest(value: float) -> float:
    return value


def summed(value: complex) -> complex:
    return value


def spread(like: complex, value: Value) -> Value:
    """`value` in as many lanes as `like` has: a tuple must have one type on every path through a kernel."""
    return value


def primitive(function: Any, result_for: Callable[..., Any]) -> Any:
    """Decorate the code generator of `function`. `result_for` gives its type from those of its arguments."""
    declare(function, lambda *given: signature(result_for(*given), *given))
    return lower_builtin(function, types.VarArg(types.Any))


def map_type(leaf: Callable[..., Any], *given: Any) -> Any:
    """Apply `leaf` to the corresponding members of tuple types, at any depth."""
    if not isinstance(given[0], types.BaseTuple):
        return leaf(*given)
    members = [map_type(leaf, *column) for column in zip(*given, strict=True)]
    return types.BaseTuple.from_types(members, getattr(given[0], "instance_class", None))


def map_parts(context: Any, builder: Any, leaf: Any, result: Any, *typed: Any, cast: bool = True) -> Any:
    """Apply `leaf` to each real part of (type, value) pairs, which may be tuples or complex."""
    if hasattr(result, "types"):
        columns = [
            [(kind[n], builder.extract_value(value, n)) for kind, value in typed] for n in range(len(result))
        ]
        members = [
            map_parts(context, builder, leaf, r, *c, cast=cast)
            for r, c in zip(result.types, columns, strict=True)
        ]
        return context.make_tuple(builder, result, members)
    values = [context.cast(builder, value, kind, result) if cast else value for kind, value in typed]
    return from_parts(builder, list(map(leaf, *(parts(builder, value) for value in values))))


def _joined(deciding: Any, *given: Any) -> Any:
    def leaf(*members: Any) -> Any:
        lanes: Any = common_lanes(*members)
        return lanes if any(isinstance(each, Lanes) for each in (deciding, *members)) else lanes.kind

    return map_type(leaf, *given)


@primitive(where, _joined)
def _where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    def leaf(chosen: Any, otherwise: Any) -> Any:
        return builder.select(values[0], chosen, otherwise)

    typed = zip(signature.args[1:], values[1:], strict=True)
    return map_parts(context, builder, leaf, signature.return_type, *typed)


@primitive(spread, _joined)
def _spread(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return map_parts(context, builder, lambda x: x, signature.return_type, (signature.args[1], values[1]))


@primitive(only, lambda condition, value: value)
def _only(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if signature.args[0] != MASK:
        return values[1]
    first = builder.and_(builder.cttz(builder.bitcast(values[0], _BITS), ir.IntType(1)(0)), _BITS(LANES - 1))

    def leaf(part: Any) -> Any:
        if not isinstance(part.type, ir.VectorType):
            return part
        return builder.select(values[0], part, splat(builder, builder.extract_element(part, first)))

    return map_parts(context, builder, leaf, signature.return_type, (signature.args[1], values[1]))


@primitive(anywhere, lambda condition: types.boolean)
def _anywhere(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if signature.args[0] != MASK:
        return values[0]
    return builder.icmp_unsigned("!=", builder.bitcast(values[0], _BITS), _BITS(0))


@primitive(everywhere, lambda condition: types.boolean)
def _everywhere(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if signature.args[0] != MASK:
        return values[0]
    return builder.icmp_unsigned("==", builder.bitcast(values[0], _BITS), _BITS(-1))


@primitive(negated, lambda condition: condition)
def _negated(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.not_(values[0])


@primitive(largest, lambda value: types.float64)
def _largest(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if signature.args[0] != REAL:
        return context.cast(builder, values[0], signature.args[0], types.float64)
    return llvm("vector.reduce.fmax", builder, values[0], returns=ir.DoubleType())


@primitive(summed, lambda value: getattr(value, "kind", value))
def _summed(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    def leaf(part: Any) -> Any:
        while (width := part.type.count) > 1:
            halves = (
                shuffle(builder, part, part, range(start, start + width // 2)) for start in (0, width // 2)
            )
            part = builder.fadd(*halves)
        return builder.extract_element(part, ir.IntType(32)(0))

    if not isinstance(signature.args[0], Lanes):
        return values[0]
    return from_parts(builder, list(map(leaf, parts(builder, values[0]))))
