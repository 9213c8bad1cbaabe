"""Carry the field u (E_y or H_y) and v = u′/p down through the layers; p is μ (TE) or ε_z (TM).

Where a layer is evanescent the field is split into a growing and a decaying wave, and the growth is
taken out. Then nothing overflows, and the coupling through a thick barrier keeps its digits.
"""

import math
from typing import NamedTuple

from modeatlas.solver.engine.point import EPS, INNER, Point, decay, k_squared
from modeatlas.solver.geometries.planar.strata import (
    SHORT_CIRCUIT,
    has_sheet,
    open_medium,
    sheet_jumps,
    stratum,
    wall_admittance,
)
from modeatlas.solver.numerics.arithmetic import (
    cosh_and_sinh,
    exponential,
    logarithm,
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
    """An evanescent layer or an open medium. Of a wall only the admittance counts."""

    square: Dual  # γ²
    product: Dual  # εμ
    p: Dual
    admittance: Dual  # γ/p, which is v/u of the wave that grows downward


@inlined
def _boundary(point: Point, side: int) -> tuple[Wave, Dual]:
    """What lies beyond the layers that vary, and the logarithm that clears its pole."""
    if point.eigenvalue == EPS or point.walls[side]:
        one = constant(1 + 0j)
        known = point.outside[side] if point.eigenvalue == EPS else wall_admittance(point, side) + 0j
        return Wave(one, one, one, constant(known)), constant(0j)
    outer, x = stratum(point, open_medium(point, side)), decay(point, open_medium(point, side))
    return Wave(x * x, outer.product, outer.p, x * inverse(outer.p)), _clear_pole(outer.divisor)


@kernel
def transfer(point: Point) -> None:
    """Set F = v + (x_s/p_s)·u below the last layer, for a field that leaves through the cover."""
    plane, alone = point.plane, point.eigenvalue == EPS
    (above, clearing), (below, clearing_below) = _boundary(point, 0), _boundary(point, 1)
    start, stop = (point.unknown, point.unknown + 1) if alone else (INNER, INNER + point.layers)
    conducts, clearing = point.conducts and not alone, clearing + clearing_below
    # `first` and `second` are the two waves of the medium `above` if `split`, and u and v otherwise.
    split = not (alone or point.walls[0])
    first, second = constant(1 + 0j), constant(0j) if split else above.admittance
    if point.walls[0] or point.walls[1]:
        clearing = clearing - _poles_lost_to_walls(point, start, stop - 1, above, below)
    log_scale, asymptote, plane.asymptote_kind, even, kept_growth = 0.0, constant(0j), 0, 1 + 0j, 0.0
    u_jump = v_jump = constant(0j)
    for index in range(start, stop):
        layer, thickness = stratum(point, index), point.size[index]
        clearing = clearing + _clear_pole(layer.divisor)
        if conducts:
            u_jump, v_jump = _jumps(point, index - INNER, split, first, second, above)
        gamma = square_root(layer.square.value)
        if gamma.real * thickness > 1:
            exponent = root(layer.square)
            wave = Wave(layer.square, layer.product, layer.p, exponent * inverse(layer.p))
            if split:
                total, difference = _sum_and_difference(point, wave, above)
                first, second = first * total + second * difference, first * difference + second * total
            else:
                first, second = wave.admittance * first + second, wave.admittance * first - second
            if conducts:
                first, second = (
                    first + wave.admittance * u_jump + v_jump,
                    second + wave.admittance * u_jump - v_jump,
                )
            half, exponent = times(0.5, inverse(wave.admittance)), times(thickness, exponent)
            fading = round_trip(exponent)
            first, second, even = first * half, second * half * fading, 0.5 + 0.5 * fading.value
            if exponent.value.real > ONE_SIDED and _has_level_cut(point, index):
                asymptote = asymptote + exponent
                plane.asymptote_kind = (31 * plane.asymptote_kind + index) % (1 << 55)
            else:
                clearing = clearing + exponent
            above, split = wave, True
        else:
            if split:
                first, second = first + second, above.admittance * (first - second)
            if conducts:
                first, second = first + u_jump, second + v_jump
            cosh, sinh = oscillation(layer.square, gamma, thickness)
            first, second = (
                cosh * first + layer.p * sinh * second,
                layer.square * sinh * inverse(layer.p) * first + cosh * second,
            )
            split, even, kept_growth = False, cosh.value, kept_growth + gamma.real * thickness
        size = taxicab(first.value) + taxicab(second.value)
        if size > 1e40 or 0 < size < 1e-40:
            first, second = times(1 / size, first), times(1 / size, second)
            log_scale += math.log(size)
    if not split:
        relation = second + below.admittance * first
    elif alone or point.walls[1]:
        relation = first * (above.admittance + below.admittance) - second * (
            above.admittance - below.admittance
        )
    else:
        total, difference = _sum_and_difference(point, above, below)
        relation = first * total - second * difference
    if conducts:
        u_jump, v_jump = _jumps(point, point.layers, split, first, second, above)
        relation = relation + v_jump + below.admittance * u_jump
    plane.value, plane.slope = relation.value, relation.slope + relation.value * clearing.slope
    plane.factor, plane.log_scale = 1 + 0j, log_scale + clearing.value
    plane.asymptote, plane.asymptote_slope = asymptote.value, asymptote.slope
    # A stack has no poles to show in a picture, only growth to take out.
    point.denominator = even if stop - start == 1 else complex(math.exp(kept_growth - log_scale))


@kernel
def _jumps(
    point: Point, interface: int, split: bool, first: Dual, second: Dual, above: Wave
) -> tuple[Dual, Dual]:
    """Kept apart from u and v, since they may be all that is left when the waves cancel."""
    if not has_sheet(point, interface):
        return constant(0j), constant(0j)
    if split:
        first, second = first + second, above.admittance * (first - second)
    return sheet_jumps(point, interface, first, second)


@kernel
def _poles_lost_to_walls(point: Point, top: int, bottom: int, above: Wave, below: Wave) -> Dual:
    """A layer's pole needs u ≠ 0 on both its faces. With u = 0 on both, its p is a false root instead."""
    lost, alone = constant(0j), point.eigenvalue == EPS
    shorts_top = above.admittance.value == SHORT_CIRCUIT and (alone or not has_sheet(point, 0))
    shorts_bottom = below.admittance.value == SHORT_CIRCUIT and (alone or not has_sheet(point, point.layers))
    if shorts_top and top <= bottom:
        lost = _clear_pole(stratum(point, top).divisor)
    if shorts_bottom and top <= bottom:
        layer = stratum(point, bottom)
        lost = lost + _clear_pole(layer.p if shorts_top and top == bottom else layer.divisor)
    return lost


@kernel
def _has_level_cut(point: Point, index: int) -> bool:
    """Whether the layer's γ is imaginary on a horizontal ray, as the search assumes of an asymptote."""
    if not point.anisotropic or index == point.unknown or point.eps_z[index] == point.eps[index]:
        return True
    along, across = point.eps_z[index], point.eps[index]
    return along.imag == 0 and across.imag == 0 and along.real * across.real > 0


@kernel
def round_trip(exponent: Dual) -> Dual:
    value = exponential(scaled(exponent.value, -2.0)) if exponent.value.real < 350 else 0j
    return chain(value, scaled(value, -2.0), exponent)


@kernel
def _clear_pole(p: Dual) -> Dual:
    """log p, where p varies with z: F has a pole wherever a p vanishes, so it is multiplied by each."""
    return chain(logarithm(p.value), reciprocal(p.value), p) if p.slope != 0 else constant(0j)


@kernel
def oscillation(square: Dual, gamma: complex, thickness: float) -> tuple[Dual, Dual]:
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
    if 1e-2 < ratio < 1e2 or point.anisotropic:
        return total, difference
    lighter = a if squared(a.p.value) < squared(b.p.value) else b
    contrast, weights = k_squared(point) * (b.product - a.product), inverse(a.p * b.p)
    product = (
        (lighter.square * (b.p - a.p) * (b.p + a.p) + lighter.p * lighter.p * contrast) * weights * weights
    )
    return (product * inverse(difference), difference) if ratio < 1 else (total, product * inverse(total))
