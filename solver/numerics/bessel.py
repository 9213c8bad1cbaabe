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
    taxicab,
)
from modeatlas.solver.numerics.dual import Dual, chain, constant, inverse, root, times
from modeatlas.solver.numerics.jit import kernel

ONE_SIDED = 19.0  # beyond this real part of t, exp(-t) is lost beside exp(t)
LEAKY_LIMIT = -1.5  # left of this Re x, recurring upward in order loses digits
_SERIES_REACH = 3.6
_LARGE, _SMALL = 1e40, 1e-40
_UNCHECKED = 16  # steps of a recurrence between checks for overflow; each gains at most a factor |x| or 2ν
_LOG_LARGE = math.log(_LARGE)
_EULER = 0.5772156649015329
_LOG_ROOT_HALF_PI = 0.5 * math.log(math.pi / 2)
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
def inner_pair(order: float, square: Dual) -> Pair:
    """i_ν and i_{ν+1} at γ² = `square`."""
    gamma = square_root(square.value)
    if not _is_far(order + 1, gamma):
        return _inner_by_recurrence(order, square, gamma)
    if gamma.real <= ONE_SIDED:
        return _inner_oscillating(order, square, gamma)
    argument = root(square)
    small = inverse(argument)
    lower, upper = _series(order, times(-1.0, small)), _series(order + 1, times(-1.0, small)) * small
    asymptote = argument - times(order + 0.5, chain(logarithm(gamma), small.value, argument))
    return Pair(lower, upper, 1 + 0j, complex(-_LOG_ROOT_TWO_PI), asymptote)


@kernel
def outer_pair(order: float, x: Dual, half_turns: int) -> Pair:
    """k_{ν-1} and k_ν, for ν ≥ 1 and |arg x| ≤ π.

    With `half_turns` of ±1, the left half plane is that of ±arg x from π/2 to 3π/2, which has no cut.
    """
    side = float(half_turns) if half_turns != 0 else math.copysign(1.0, x.value.imag)
    beyond_cut = x.value.real < 0 and side != math.copysign(1.0, x.value.imag)
    added_angle = 2 * math.pi * side if beyond_cut else 0.0
    if abs(x.value.real) > ONE_SIDED and _is_far(order, x.value):
        small = inverse(x)
        asymptote = times(order - 0.5, chain(logarithm(x.value) + 1j * added_angle, small.value, x)) - x
        lower, upper = _series(order - 1, small) * small, _series(order, small)
        return Pair(lower, upper, 1 + 0j, complex(_LOG_ROOT_HALF_PI), asymptote)
    square = x * x
    if x.value.real >= LEAKY_LIMIT and not (beyond_cut and _reach(x.value) >= _SERIES_REACH):
        ratio, previous, factor, log_scale = _outer_by_recurrence(order, x.value, added_angle)
        lowest, middle, highest = ratio * previous, ratio, 1 + 0j
    else:
        middle, highest, factor, log_scale = _outer_by_reflection(order, x.value, side)
        lowest = (highest - scaled(middle, 2 * (order - 1))) * reciprocal(square.value)
    below, above = chain(middle, scaled(lowest, -0.5), square), chain(highest, scaled(middle, -0.5), square)
    return Pair(below, above, factor, log_scale, constant(0j))


@kernel
def _is_far(order: float, argument: complex) -> bool:
    """Whether the terms of the large-argument series fall from the first on, to below rounding."""
    return not modulus(argument) <= 40 + 0.5 * order * order


@kernel
def _series(order: float, small: Dual) -> Dual:
    """Σ a_n(ν)·small^n of DLMF 10.40.2."""
    term, total, weighted = 1 + 0j, 1 + 0j, 0j
    for n in range(1, 40):
        term *= scaled(small.value, (4 * order * order - (2 * n - 1) ** 2) / (8 * n))
        total += term
        weighted += scaled(term, float(n))
        if taxicab(term) < 1e-17:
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
        if taxicab(term) < 1e-17:
            break
    return even, odd


@kernel
def _inner_oscillating(order: float, square: Dual, gamma: complex) -> Pair:
    u = gamma * (-1j if gamma.imag > 0 else 1j)
    small = reciprocal(u)
    cos, i_sin = cosh_and_sinh(1j * (u - (0.5 * (order % 4) + 0.25) * math.pi))
    sin = -1j * i_sin
    even, odd = _even_and_odd(order, small)
    lower = even * cos - odd * sin
    even, odd = _even_and_odd(order + 1, small)
    upper = (even * sin + odd * cos) * small
    highest = (scaled(upper, 2 * (order + 1)) - lower) * small * small
    log_scale = -_LOG_ROOT_HALF_PI - (order + 0.5) * logarithm(u)
    below, above = chain(lower, scaled(upper, 0.5), square), chain(upper, scaled(highest, 0.5), square)
    return Pair(below, above, 1 + 0j, log_scale, constant(0j))


@kernel
def _inner_by_recurrence(order: float, square: Dual, gamma: complex) -> Pair:
    """Miller's downward recurrence, sized by exp(γ) = I_0 + 2·ΣI_n or its half-integer counterpart."""
    size, whole = modulus(gamma), int(order)
    start = max(size, order) + 5 * math.sqrt(size) + 10
    if gamma.real > 74:
        early = math.sqrt(order * order + 80 * size * size / gamma.real) + 12
        start = early if early < size else start
    steps = int(start) - whole - 1
    above, here, total, _ = _recur_downward(order + 1, steps, square.value, gamma, 0j, 1 + 0j, 1 + 0j)
    shrink = 1 / (taxicab(here) + taxicab(above))
    highest, upper = scaled(above, shrink), scaled(here, shrink)
    lower = scaled(upper, 2 * (order + 1)) + square.value * highest
    total = lower + gamma * scaled(total, shrink)
    above, here, total, log_size = _recur_downward(
        order - whole, whole, square.value, gamma, upper, lower, total
    )
    if order == whole:
        total = total + total - here
    else:
        total = here + square.value * above + gamma * here
        log_size += _LOG_ROOT_HALF_PI
    below, beyond = chain(lower, scaled(upper, 0.5), square), chain(upper, scaled(highest, 0.5), square)
    return Pair(below, beyond, reciprocal(total), gamma - log_size, constant(0j))


@kernel
def _recur_downward(
    order: float, steps: int, square: complex, gamma: complex, above: complex, here: complex, total: complex
) -> tuple[complex, complex, complex, float]:
    """Carry i_{n+1}, i_n and Σγ^j·i_{n+j} down to n = `order`. The last result is the log of a divisor."""
    twice, log_size = 2 * (order + steps), 0.0
    if steps % 2:
        above, here = here, scaled(here, twice) + square * above
        total, twice, steps = here + gamma * total, twice - 2, steps - 1
    while steps > 0:
        # Two steps at a time, or the processor would be left waiting for the sum.
        for _ in range(min(steps, _UNCHECKED) // 2):
            above = scaled(here, twice) + square * above
            here = scaled(above, twice - 2) + square * here
            total = (here + gamma * above) + square * total
            twice -= 4
        steps -= _UNCHECKED
        while _LARGE < taxicab(here) + taxicab(above) < math.inf:
            above, here, total = scaled(above, _SMALL), scaled(here, _SMALL), scaled(total, _SMALL)
            log_size += _LOG_LARGE
    return above, here, total, log_size


@kernel
def _outer_by_recurrence(
    order: float, x: complex, added_angle: float
) -> tuple[complex, complex, complex, complex]:
    """k_{ν-1}/k_ν, k_{ν-2}/k_{ν-1}, and k_ν as a factor and a logarithm."""
    square = x * x
    if order == int(order):
        ratio, factor, log_scale = _first_order(x, added_angle)
        previous, twice = reciprocal(square * ratio), 2.0
    else:
        ratio, factor, log_scale = reciprocal(1 + x), 1 + x, _LOG_ROOT_HALF_PI - x
        previous, twice = reciprocal(x), 3.0
    # Only a division at every step keeps the digits of a faint leak; elsewhere a few divisions will do.
    steps, stride = int(order) - 1, 1 if abs(x.real) < 1e-5 * abs(x.imag) else _UNCHECKED
    while steps > 0:
        taken, below, growth = max(1, min(steps - 1, stride)), ratio, 1 + 0j
        for _ in range(taken):
            below, growth = growth, scaled(growth, twice) + square * below
            twice += 2
        previous, ratio, steps = ratio, below * reciprocal(growth), steps - taken
        factor *= growth
        while _LARGE < taxicab(factor) < math.inf:
            factor = scaled(factor, _SMALL)
            log_scale += _LOG_LARGE
    return ratio, previous, factor, log_scale


@kernel
def _reach(x: complex) -> float:
    """The power series cancels as exp(reach), and Temme's recurrence needs 1/reach steps."""
    return modulus(x) + x.real


@kernel
def _first_order(x: complex, added_angle: float) -> tuple[complex, complex, complex]:
    """k_0/k_1, and k_1 as a factor and a logarithm."""
    reach = _reach(x)
    if reach < _SERIES_REACH:
        quarter, bracket = scaled(x * x, 0.25), -logarithm(scaled(x, 0.5)) - complex(_EULER, added_angle)
        term, zeroth, first = 1 + 0j, 0j, 0j
        for n in range(1, 40):
            step = 1 / n
            zeroth += term * bracket
            first += scaled(term * (bracket + 0.5 * step), step)
            term *= scaled(quarter, step * step)
            bracket += step
            if taxicab(term) < 1e-18:
                break
        first = 1 - scaled(quarter * first, 2.0)
        return zeroth * reciprocal(first), first, 0j
    above, here, total = 0j, 1 + 0j, 1 + 0j
    for n in range(int(300 / reach) + 14, 0, -1):
        weight = n / ((n - 0.5) * (n - 0.5))
        above, here = here, scaled(x + n, 2 * weight) * here - scaled(above, (n + 1) * weight)
        total += here
    growth = x + 0.5 - above * reciprocal(here)
    zeroth = here * reciprocal(total * square_root(x))
    return reciprocal(growth), zeroth * growth, _LOG_ROOT_HALF_PI - x


@kernel
def _outer_by_reflection(order: float, x: complex, side: float) -> tuple[complex, complex, complex, complex]:
    """k_{ν-1} and k_ν from K and I at -x (DLMF 10.34.2), where the Wronskian gives the size of I."""
    square = x * x
    ratio, _, factor, log_scale = _outer_by_recurrence(order, -x, 0.0)
    inner = inner_pair(order, constant(square))
    downward = 2 * order + square * inner.upper.value * reciprocal(inner.lower.value)
    weight = (-1j * math.pi * side) * reciprocal((downward + square * ratio) * factor * factor)
    exponent = 2 * order * logarithm(-x) - 2 * log_scale + 1j * math.pi * side * (order % 2)
    excess = max(exponent.real + math.log(taxicab(weight)), 0.0)
    decaying, growing = math.exp(-excess), weight * exponential(exponent - excess)
    lower = scaled(ratio, decaying) - growing * downward * reciprocal(square)
    return lower, decaying + growing, factor, log_scale + excess
