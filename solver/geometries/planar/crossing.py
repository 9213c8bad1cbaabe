"""The field across one layer, and across the last interface."""

from typing import NamedTuple

from modeatlas.solver.engine.point import EPS, INNER, Point, k_squared
from modeatlas.solver.geometries.planar.strata import (
    Stratum,
    has_sheet,
    sheet_jumps,
)
from modeatlas.solver.numerics.arithmetic import (
    cosh_and_sinh,
    exponential,
    reciprocal,
    scaled,
    squared,
)
from modeatlas.solver.numerics.dual import Dual, chain, inverse, times
from modeatlas.solver.numerics.jit import inlined, kernel
from modeatlas.solver.numerics.lanes.masks import anywhere, everywhere, negated, spread, where

_SMALL_PHASE = 0.06  # |γd|⁴, below which sinh(γd)/γ and its slope come from their series
_CANCELS = 1e-2  # the squared ratio of a sum to a difference, or its reciprocal


class Wave(NamedTuple):
    """An evanescent layer or an open medium. Of a wall only the admittance counts."""

    square: Dual  # γ²
    product: Dual  # εμ
    p: Dual
    admittance: Dual  # γ/p, which is v/u of the wave that grows downward


class Field(NamedTuple):
    """At an interface: the growing and the decaying wave of the medium `above` if `split`, else u and v."""

    first: Dual
    second: Dual
    split: bool
    above: Wave


@inlined
def cross_oscillating(
    point: Point, index: int, layer: Stratum, gamma: complex, field: Field
) -> tuple[Field, complex]:
    """The field below a layer, and cosh(γd)."""
    u, v = _u_and_v(field)
    if _meets_sheet(point, index - INNER):
        u_jump, v_jump = sheet_jumps(point, index - INNER, u, v)
        u, v = u + u_jump, v + v_jump
    cosh, sinh = oscillation(layer.square, gamma, point.size[index])
    u, v = cosh * u + layer.p * sinh * v, layer.square * sinh * inverse(layer.p) * u + cosh * v
    return spread(gamma, Field(u, v, False, field.above)), cosh.value


@inlined
def cross_evanescent(
    point: Point, index: int, layer: Stratum, gamma: Dual, field: Field
) -> tuple[Field, complex]:
    """The field below a layer, and cosh(γd), both over exp(γd)."""
    wave, (first, second, split, above) = (
        Wave(layer.square, layer.product, layer.p, gamma * inverse(layer.p)),
        field,
    )
    growing, decaying = wave.admittance * first + second, wave.admittance * first - second
    if anywhere(split):
        total, difference = _sum_and_difference(point, wave, above)
        mixed = first * total + second * difference, first * difference + second * total
        growing, decaying = where(split, mixed, (growing, decaying))
    if _meets_sheet(point, index - INNER):
        u_jump, v_jump = _jumps(point, index - INNER, field)
        growing, decaying = (
            growing + wave.admittance * u_jump + v_jump,
            decaying + wave.admittance * u_jump - v_jump,
        )
    half, fading = times(0.5, inverse(wave.admittance)), round_trip(times(point.size[index], gamma))
    return spread(
        gamma.value, Field(growing * half, decaying * half * fading, True, wave)
    ), 0.5 + 0.5 * fading.value


@inlined
def mismatch(point: Point, field: Field, below: Wave) -> Dual:
    """v + (x_s/p_s)·u."""
    first, second, split, above = field
    relation = second + below.admittance * first
    if anywhere(split):
        if point.eigenvalue == EPS or point.walls[1]:
            total, difference = above.admittance + below.admittance, above.admittance - below.admittance
        else:
            total, difference = _sum_and_difference(point, above, below)
        relation = where(split, first * total - second * difference, relation)
    if _meets_sheet(point, point.layers):
        u_jump, v_jump = _jumps(point, point.layers, field)
        relation = relation + v_jump + below.admittance * u_jump
    return relation


@kernel
def oscillation(square: Dual, gamma: complex, thickness: float) -> tuple[Dual, Dual]:
    """cosh(γd) and sinh(γd)/γ, which are entire in γ²."""
    phase_squared = scaled(square.value, thickness * thickness)
    small, (cosh, sinh, rate) = squared(phase_squared) < _SMALL_PHASE, spread(gamma, (0j, 0j, 0j))
    if anywhere(small):
        term = spread(gamma, 1 + 0j)
        for n in range(1, 10):
            cosh += term
            sinh += scaled(term, 1 / (2 * n - 1))
            rate += scaled(term, 0.5 / (4 * n * n - 1))
            term *= scaled(phase_squared, 1 / (2 * n * (2 * n - 1)))
        sinh, rate = scaled(sinh, thickness), scaled(rate, thickness**3)
    if not everywhere(small):
        even, odd = cosh_and_sinh(scaled(gamma, thickness))
        odd *= reciprocal(gamma)
        odd_rate = (scaled(even, thickness) - odd) * scaled(reciprocal(square.value), 0.5)
        cosh, sinh, rate = where(small, (cosh, sinh, rate), (even, odd, odd_rate))
    return chain(cosh, scaled(sinh, 0.5 * thickness), square), chain(sinh, rate, square)


@kernel
def round_trip(exponent: Dual) -> Dual:
    value = where(exponent.value.real < 350, exponential(scaled(exponent.value, -2.0)), 0j)
    return chain(value, scaled(value, -2.0), exponent)


@inlined
def _u_and_v(field: Field) -> tuple[Dual, Dual]:
    first, second, split, above = field
    return where(split, (first + second, above.admittance * (first - second)), (first, second))


@inlined
def _meets_sheet(point: Point, interface: int) -> bool:
    """The sheets of an ε problem are in `point.outside` already."""
    return has_sheet(point, interface) and point.eigenvalue != EPS


@kernel
def _jumps(point: Point, interface: int, field: Field) -> tuple[Dual, Dual]:
    """Kept apart from u and v, since they may be all that is left when the waves cancel."""
    u, v = _u_and_v(field)
    return sheet_jumps(point, interface, u, v)


@inlined
def _sum_and_difference(point: Point, a: Wave, b: Wave) -> tuple[Dual, Dual]:
    """Of two admittances. One that cancels is taken from their product, which the media give exactly."""
    total, difference = a.admittance + b.admittance, a.admittance - b.admittance
    sum_cancels = squared(total.value) <= _CANCELS * squared(difference.value)
    difference_cancels = negated(sum_cancels) & (squared(difference.value) <= _CANCELS * squared(total.value))
    if point.anisotropic or not anywhere(sum_cancels | difference_cancels):
        return total, difference
    square, p = where(squared(a.p.value) < squared(b.p.value), (a.square, a.p), (b.square, b.p))
    contrast, weights = k_squared(point) * (b.product - a.product), inverse(a.p * b.p)
    product = (square * (b.p - a.p) * (b.p + a.p) + p * p * contrast) * weights * weights
    small = product * inverse(where(sum_cancels, difference, total))
    return where(sum_cancels, small, total), where(difference_cancels, small, difference)
