"""Bessel functions of integer or half-integer order ν, in neighbouring pairs that never overflow.

The relations are written in decay constants, γ = -i·u inside and x = -i·w outside, and in

    i_ν = I_ν(γ) / γ^ν = J_ν(u) / u^ν      entire in γ²,      d i_ν / dγ² = i_{ν+1} / 2
    k_ν = x^ν · K_ν(x) ∝ w^ν · H_ν(w)      finite at x = 0,   d k_ν / dx² = -k_{ν-1} / 2

A pair's common size is kept apart from it. So the pair is real wherever its ratio is, and a tiny
imaginary part keeps its digits. Formulas: NIST DLMF chapter 10; N. M. Temme, J. Comput. Phys. 19, 324.
"""

import math
from typing import NamedTuple

from modeatlas.solver.numerics.arithmetic import (
    cosh_and_sinh,
    exponential,
    logarithm,
    modulus,
    reciprocal,
    scaled,
    square_root,
    squared,
    taxicab,
)
from modeatlas.solver.numerics.bessel_recurrences import (
    LOG_ROOT_HALF_PI,
    SERIES_REACH,
    outer_by_recurrence,
    reach,
    recur_downward,
)
from modeatlas.solver.numerics.dual import Dual, chain, constant, inverse, root, times
from modeatlas.solver.numerics.jit import kernel
from modeatlas.solver.numerics.lanes.masks import anywhere, everywhere, largest, negated, only, spread, where

ONE_SIDED = 19.0  # beyond this real part of t, exp(-t) is lost beside exp(t)
LEAKY_LIMIT = -1.5  # left of this Re x, recurring upward in order loses digits
_ALONG_AXIS = 1e-3  # an angle
_LOG_FAINTEST = math.log(1e-200)  # of two waves, the fainter is raised to this share, to keep its phase
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Pair(NamedTuple):
    """Two functions of neighbouring order, each to be multiplied by factor·exp(log_scale + asymptote).

    The slopes lack the asymptote's share, and nothing else.
    """

    lower: Dual
    upper: Dual
    factor: complex
    log_scale: complex
    asymptote: Dual


@kernel
def inner_pair(order: float, square: Dual, rough: bool = False) -> Pair:
    """i_ν and i_{ν+1} at γ² = `square`. If `rough`, their common size has only eight digits."""
    gamma = square_root(square.value)
    near = _is_near(order + 1, gamma)
    oscillating = negated(near) & (gamma.real <= ONE_SIDED)
    growing, pair = negated(near | oscillating), _blank_pair(gamma)
    if anywhere(near):
        pair = _inner_by_recurrence(order, only(near, square), only(near, gamma), rough)
    if anywhere(oscillating):
        found = _inner_oscillating(order, only(oscillating, square), only(oscillating, gamma))
        pair = where(oscillating, found, pair)
    if anywhere(growing):
        pair = where(growing, _inner_growing(order, only(growing, square)), pair)
    return pair


@kernel
def outer_pair(order: float, x: Dual, half_turns: int, rough: bool = False) -> Pair:
    """k_{ν-1} and k_ν, for ν ≥ 1 and |arg x| ≤ π.

    With `half_turns` of ±1, the left half plane is that of ±arg x from π/2 to 3π/2, which has no cut.
    If `rough`, the pair's common size may have only eight digits.
    """
    z, square, own_side = x.value, x * x, math.copysign(1.0, x.value.imag)
    side = where(half_turns != 0, float(half_turns), own_side)
    beyond_cut = (z.real < 0) & (side != own_side)
    added_angle = where(beyond_cut, 2 * math.pi * side, 0.0)
    # Along the negative axis only the reflection keeps the faint imaginary part, whose sign picks the sheet.
    elsewhere = (half_turns == 0) | negated(abs(z.imag) < -_ALONG_AXIS * z.real)
    far = elsewhere & (abs(z.real) > ONE_SIDED) & negated(_is_near(order, z))
    direct = elsewhere & negated(far) & (z.real >= LEAKY_LIMIT)
    direct &= negated(beyond_cut) | (reach(z) < SERIES_REACH)
    reflected = negated(far | direct)
    found = spread(z, (0j, 0j, 0j, 0j, 0j))
    if anywhere(direct):
        ratio, previous, factor, log_scale = outer_by_recurrence(
            order, only(direct, z), only(direct, added_angle), rough
        )
        found = spread(z, (ratio * previous, ratio, 1 + 0j, factor, log_scale))
    if anywhere(reflected):
        found = where(reflected, _outer_by_reflection(order, only(reflected, z), side), found)
    lowest, middle, highest, factor, log_scale = found
    below, above = chain(middle, scaled(lowest, -0.5), square), chain(highest, scaled(middle, -0.5), square)
    pair = spread(z, Pair(below, above, factor, log_scale, constant(0j)))
    return where(far, _outer_far(order, only(far, x), added_angle), pair) if anywhere(far) else pair


@kernel
def _blank_pair(like: complex) -> Pair:
    return spread(like, Pair(constant(0j), constant(0j), 0j, 0j, constant(0j)))


@kernel
def _is_near(order: float, argument: complex) -> bool:
    """Further out, the terms of the large-argument series fall from the first on, to below rounding."""
    limit = 40 + 0.5 * order * order
    return squared(argument) <= limit * limit


@kernel
def _inner_growing(order: float, square: Dual) -> Pair:
    gamma = root(square)
    small = inverse(gamma)
    lower, upper = _series(order, times(-1.0, small)), _series(order + 1, times(-1.0, small)) * small
    asymptote = gamma - times(order + 0.5, chain(logarithm(gamma.value), small.value, gamma))
    return Pair(lower, upper, 1 + 0j, complex(-_LOG_ROOT_TWO_PI), asymptote)


@kernel
def _outer_far(order: float, x: Dual, added_angle: float) -> Pair:
    small = inverse(x)
    asymptote = times(order - 0.5, chain(logarithm(x.value) + 1j * added_angle, small.value, x)) - x
    lower, upper = _series(order - 1, small) * small, _series(order, small)
    return Pair(lower, upper, 1 + 0j, complex(LOG_ROOT_HALF_PI), asymptote)


@kernel
def _series(order: float, small: Dual) -> Dual:
    """Σ a_n(ν)·small^n of DLMF 10.40.2."""
    term, total, weighted = 1 + 0j, 1 + 0j, 0j
    for n in range(1, 40):
        term *= scaled(small.value, (4 * order * order - (2 * n - 1) ** 2) / (8 * n))
        total += term
        weighted += scaled(term, float(n))
        if everywhere(taxicab(term) < 1e-17):
            break
    return chain(total, weighted * reciprocal(small.value), small)


@kernel
def _even_and_odd(order: float, small: complex) -> tuple[complex, complex]:
    """The amplitudes of the cosine and of the sine in DLMF 10.17.3, at small = 1/u."""
    term, even, odd = 1 + 0j, 1 + 0j, 0j
    for n in range(1, 40, 2):
        term *= scaled(small, (4 * order * order - (2 * n - 1) ** 2) / (8 * n))
        odd += term
        term *= scaled(small, ((2 * n + 1) ** 2 - 4 * order * order) / (8 * n + 8))
        even += term
        if everywhere(taxicab(term) < 1e-17):
            break
    return even, odd


@kernel
def _inner_oscillating(order: float, square: Dual, gamma: complex) -> Pair:
    u = gamma * where(gamma.imag > 0, -1j, 1j)
    small = reciprocal(u)
    cos, i_sin = cosh_and_sinh(1j * (u - (0.5 * (order % 4) + 0.25) * math.pi))
    sin = -1j * i_sin
    even, odd = _even_and_odd(order, small)
    lower = even * cos - odd * sin
    even, odd = _even_and_odd(order + 1, small)
    upper = (even * sin + odd * cos) * small
    highest = (scaled(upper, 2 * (order + 1)) - lower) * small * small
    log_scale = -LOG_ROOT_HALF_PI - (order + 0.5) * logarithm(u)
    below, above = chain(lower, scaled(upper, 0.5), square), chain(upper, scaled(highest, 0.5), square)
    return Pair(below, above, 1 + 0j, log_scale, constant(0j))


@kernel
def _inner_by_recurrence(order: float, square: Dual, gamma: complex, rough: bool) -> Pair:
    """Miller's downward recurrence, sized by exp(γ) = I_0 + 2·ΣI_n or its half-integer counterpart."""
    size, whole = modulus(gamma), int(order)
    # The ratios converge as the square of the sum, and so need a shorter run.
    start = max(size, order) + (3 * math.sqrt(size) + 7 if rough else 5 * math.sqrt(size) + 10)
    if anywhere(gamma.real > 74):
        early = math.sqrt(order * order + 80 * size * size / gamma.real) + 12
        start = where((gamma.real > 74) & (early < size), early, start)
    steps = int(largest(start)) - whole - 1  # a lane that starts further up than it must only gains
    above, here, total = spread(gamma, (0j, 1 + 0j, 1 + 0j))
    above, here, total, _ = recur_downward(order + 1, steps, square.value, gamma, above, here, total)
    shrink = 1 / (taxicab(here) + taxicab(above))
    highest, upper = scaled(above, shrink), scaled(here, shrink)
    lower = scaled(upper, 2 * (order + 1)) + square.value * highest
    total = lower + gamma * scaled(total, shrink)
    above, here, total, log_size = recur_downward(
        order - whole, whole, square.value, gamma, upper, lower, total
    )
    if order == whole:
        total = total + total - here
    else:
        total = here + square.value * above + gamma * here
        log_size += LOG_ROOT_HALF_PI
    below, beyond = chain(lower, scaled(upper, 0.5), square), chain(upper, scaled(highest, 0.5), square)
    return spread(gamma, Pair(below, beyond, reciprocal(total), gamma - log_size, constant(0j)))


@kernel
def _outer_by_reflection(
    order: float, x: complex, side: float
) -> tuple[complex, complex, complex, complex, complex]:
    """k_{ν-2}, k_{ν-1} and k_ν from K and I at -x (DLMF 10.34.2), where the Wronskian gives the size of I."""
    square = x * x
    ratio, previous, factor, log_scale = outer_by_recurrence(order, -x, spread(x, 0.0), False)
    inner = inner_pair(order, spread(x, constant(square)), True)
    downward = 2 * order + square * inner.upper.value * reciprocal(inner.lower.value)
    turned = (1.0 if order % 2 < 1 else -1.0) * where(order % 1 == 0, 1 + 0j, 1j * side)  # exp(±iπν), exactly
    weight = (-1j * math.pi * side) * turned * reciprocal((downward + square * ratio) * factor * factor)
    exponent = 2 * order * logarithm(-x) - 2 * log_scale
    balance = exponent.real + math.log(taxicab(weight))  # the logarithm of growing / decaying
    excess, lift = max(balance, 0.0), max(_LOG_FAINTEST - balance, 0.0)
    decaying, growing = (
        math.exp(max(-excess, _LOG_FAINTEST)),
        weight * exponential(exponent + (lift - excess)),
    )
    growing_below = growing * reciprocal(square)
    lowest = scaled(ratio * previous, decaying) + growing_below * (
        2 * (order - 1) * downward * reciprocal(square) + 1
    )
    return (
        lowest,
        scaled(ratio, decaying) - growing_below * downward,
        decaying + growing,
        factor,
        log_scale + excess,
    )
