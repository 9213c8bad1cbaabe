"""Dual numbers: a relation is written once, and its derivative comes with it."""

import operator
from typing import Any, NamedTuple

from modeatlas.solver.numerics.arithmetic import reciprocal, scaled, square_root
from modeatlas.solver.numerics.jit import extend, kernel


class Dual(NamedTuple):
    """A value, and its derivative with respect to the search variable."""

    value: complex
    slope: complex

    def __add__(self, other: "Dual") -> "Dual":  # type: ignore[override]
        return Dual(self.value + other.value, self.slope + other.slope)

    def __sub__(self, other: "Dual") -> "Dual":
        return Dual(self.value - other.value, self.slope - other.slope)

    def __mul__(self, other: "Dual") -> "Dual":  # type: ignore[override]
        return Dual(self.value * other.value, self.value * other.slope + self.slope * other.value)


def _are_dual(*given: Any) -> bool:
    return all(getattr(each, "instance_class", None) is Dual for each in given)


extend(operator.add, Dual.__add__, _are_dual)
extend(operator.sub, Dual.__sub__, _are_dual)
extend(operator.mul, Dual.__mul__, _are_dual)


@kernel
def constant(value: complex) -> Dual:
    return Dual(value + 0j, 0j)


@kernel
def times(factor: float, a: Dual) -> Dual:
    return Dual(scaled(a.value, factor), scaled(a.slope, factor))


@kernel
def chain(value: complex, derivative: complex, argument: Dual) -> Dual:
    """f(argument), given f and f′ there."""
    return Dual(value, derivative * argument.slope)


@kernel
def inverse(a: Dual) -> Dual:
    value = reciprocal(a.value)
    return Dual(value, -(a.slope * value) * value)


@kernel
def root(a: Dual) -> Dual:
    value = square_root(a.value)
    return chain(value, scaled(reciprocal(value), 0.5), a)
