"""Carry the field u (E_y or H_y) and v = u′/p down through the layers; p is μ (TE) or ε (TM).

Where a layer is evanescent the field is split into a growing and a decaying wave, and the growth is
taken out. Then nothing overflows, and the coupling through a thick barrier keeps its digits.
"""

import math
from typing import NamedTuple

from modeatlas.solver.engine.point import BETA, EPS, INNER, Point, decay, k_squared, medium
from modeatlas.solver.model.flags import Family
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
from modeatlas.solver.numerics.bessel import ONE_SIDED
from modeatlas.solver.numerics.dual import Dual, chain, constant, inverse, root, times
from modeatlas.solver.numerics.jit import inlined, kernel


class Wave(NamedTuple):
    """A medium, as one polarization sees it."""

    square: Dual  # γ²
    product: Dual  # εμ
    p: Dual
    admittance: Dual  # γ/p, which is v/u of the wave that grows downward


@kernel
def weighs_by_eps(point: Point) -> bool:
    # At β = 0 the polarizations are one problem, and the TE form lacks the false root ε = 0.
    return point.polarization == Family.TM.value and (point.eigenvalue == BETA or point.beta != 0)


@inlined
def outer_wave(point: Point, index: int) -> Wave:
    outer, x = medium(point, index), decay(point, index)
    p = outer.eps if weighs_by_eps(point) else outer.mu
    return Wave(x * x, outer.product, p, x * inverse(p))


@kernel
def transfer(point: Point) -> None:
    """Set F = v + (x_s/p_s)·u below the last layer, for a field that leaves through the cover."""
    plane, by_eps = point.plane, weighs_by_eps(point)
    one = constant(1 + 0j)
    if point.eigenvalue == EPS:
        start, stop, split = point.unknown, point.unknown + 1, False
        first, second = one, constant(point.outside[0])
        above = below = Wave(one, one, one, constant(point.outside[1]))
    else:
        start, stop, split = INNER, INNER + point.layers, True
        first, second = one, constant(0j)
        above, below = outer_wave(point, 0), outer_wave(point, 1)
    # `first` and `second` are the two waves of the medium `above` if `split`, and u and v otherwise.
    log_scale, asymptote, plane.asymptote_kind, even, kept_growth = 0.0, constant(0j), 0, 1 + 0j, 0.0
    clearing = _clear_pole(above.p) + _clear_pole(below.p)
    for index in range(start, stop):
        layer, thickness = medium(point, index), point.size[index]
        p = layer.eps if by_eps else layer.mu
        clearing = clearing + _clear_pole(p)
        gamma = square_root(layer.square.value)
        if gamma.real * thickness > 1:
            exponent = root(layer.square)
            wave = Wave(layer.square, layer.product, p, exponent * inverse(p))
            half = times(0.5, inverse(wave.admittance))
            if split:
                total, difference = _sum_and_difference(point, wave, above)
                first, second = first * total + second * difference, first * difference + second * total
            else:
                first, second = wave.admittance * first + second, wave.admittance * first - second
            exponent = times(thickness, exponent)
            round_trip = _round_trip(exponent)
            first, second, even = first * half, second * half * round_trip, 0.5 + 0.5 * round_trip.value
            if exponent.value.real > ONE_SIDED:
                asymptote = asymptote + exponent
                plane.asymptote_kind = (31 * plane.asymptote_kind + index) % (1 << 55)
            else:
                clearing = clearing + exponent
            above, split = wave, True
        else:
            if split:
                first, second = first + second, above.admittance * (first - second)
            cosh, sinh = _oscillation(layer.square, gamma, thickness)
            first, second = (
                cosh * first + p * sinh * second,
                layer.square * sinh * inverse(p) * first + cosh * second,
            )
            split, even, kept_growth = False, cosh.value, kept_growth + gamma.real * thickness
        size = taxicab(first.value) + taxicab(second.value)
        if size > 1e40 or 0 < size < 1e-40:
            first, second = times(1 / size, first), times(1 / size, second)
            log_scale += math.log(size)
    if split and point.eigenvalue != EPS:
        total, difference = _sum_and_difference(point, above, below)
        relation = first * total - second * difference
    elif split:
        relation = first * (above.admittance + below.admittance) - second * (
            above.admittance - below.admittance
        )
    else:
        relation = second + below.admittance * first
    plane.value, plane.slope = relation.value, relation.slope + relation.value * clearing.slope
    plane.factor, plane.log_scale = 1 + 0j, log_scale + clearing.value
    plane.asymptote, plane.asymptote_slope = asymptote.value, asymptote.slope
    # A stack has no poles to show in a picture, only growth to take out.
    point.denominator = even if stop - start == 1 else complex(math.exp(kept_growth - log_scale))


@kernel
def match_at_peak(point: Point) -> None:
    """Set F to the sum of the admittances from above and from below, where the field is strongest.

    This form has poles, but an admittance's imaginary part is the power that leaks, to all its digits.
    """
    plane, last = point.plane, INNER + point.layers
    admittance, amplitude = outer_wave(point, 0).admittance, 0.0
    for index in range(INNER, last + 1):
        point.workspace[index, 0], point.workspace[index, 1] = admittance.value, admittance.slope
        point.log_amplitudes[index] = amplitude
        if index < last:
            admittance, growth = admittance_after(point, index, admittance)
            amplitude += growth
    admittance, amplitude, peak = outer_wave(point, 1).admittance, 0.0, -math.inf
    for index in range(last, INNER - 1, -1):
        if amplitude + point.log_amplitudes[index] > peak:
            peak = amplitude + point.log_amplitudes[index]
            plane.value = admittance.value + point.workspace[index, 0]
            plane.slope = admittance.slope + point.workspace[index, 1]
        if index > INNER:
            admittance, growth = admittance_after(point, index - 1, admittance)
            amplitude += growth


@kernel
def admittance_after(point: Point, index: int, admittance: Dual) -> tuple[Dual, float]:
    """v/u on the far side of a layer, and the logarithm of the growth of |u| across it."""
    layer, thickness = medium(point, index), point.size[index]
    p, one = layer.eps if weighs_by_eps(point) else layer.mu, constant(1 + 0j)
    gamma = square_root(layer.square.value)
    if gamma.real * thickness <= 1:
        cosh, sinh = _oscillation(layer.square, gamma, thickness)
        u, v = cosh + p * sinh * admittance, layer.square * sinh * inverse(p) + cosh * admittance
        return v * inverse(u), math.log(modulus(u.value))
    exponent = root(layer.square)
    own = exponent * inverse(p)
    growing = own + admittance
    if growing.value == 0:
        growing = Dual(scaled(own.value, 1e-17), growing.slope)  # all that rounding can have hidden
    echo = (own - admittance) * inverse(growing) * _round_trip(times(thickness, exponent))
    growth = modulus(growing.value * (1 + echo.value)) / (2 * modulus(own.value))
    return own * (one - echo) * inverse(one + echo), gamma.real * thickness + math.log(growth)


@kernel
def _round_trip(exponent: Dual) -> Dual:
    value = exponential(scaled(exponent.value, -2.0)) if exponent.value.real < 350 else 0j
    return chain(value, scaled(value, -2.0), exponent)


@kernel
def _clear_pole(p: Dual) -> Dual:
    """log p, where p varies with z: F has a pole wherever a p vanishes, so it is multiplied by each."""
    return chain(logarithm(p.value), reciprocal(p.value), p) if p.slope != 0 else constant(0j)


@kernel
def _oscillation(square: Dual, gamma: complex, thickness: float) -> tuple[Dual, Dual]:
    """cosh(γd) and sinh(γd)/γ, which are entire in γ²."""
    phase_squared = scaled(square.value, thickness * thickness)
    if squared(phase_squared) < 0.06:
        term, sinh, rate, cosh = 1 + 0j, 0j, 0j, 0j
        for n in range(1, 10):
            cosh += term
            sinh += scaled(term, 1 / (2 * n - 1))
            rate += scaled(term, 0.5 / (4 * n * n - 1))
            term *= scaled(phase_squared, 1 / (2 * n * (2 * n - 1)))
        sinh, rate = scaled(sinh, thickness), scaled(rate, thickness**3)
    else:
        cosh, sinh = cosh_and_sinh(scaled(gamma, thickness))
        sinh *= reciprocal(gamma)
        rate = (scaled(cosh, thickness) - sinh) * scaled(reciprocal(square.value), 0.5)
    return chain(cosh, scaled(sinh, 0.5 * thickness), square), chain(sinh, rate, square)


@kernel
def _sum_and_difference(point: Point, a: Wave, b: Wave) -> tuple[Dual, Dual]:
    """Of two admittances. One that cancels is taken from their product, which the media give exactly."""
    total, difference = a.admittance + b.admittance, a.admittance - b.admittance
    ratio = squared(total.value) / squared(difference.value)
    if 1e-2 < ratio < 1e2:
        return total, difference
    lighter = a if squared(a.p.value) < squared(b.p.value) else b
    contrast, weights = k_squared(point) * (b.product - a.product), inverse(a.p * b.p)
    product = (
        (lighter.square * (b.p - a.p) * (b.p + a.p) + lighter.p * lighter.p * contrast) * weights * weights
    )
    return (product * inverse(difference), difference) if ratio < 1 else (total, product * inverse(total))
