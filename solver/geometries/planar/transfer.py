"""Carry the field u (E_y or H_y) and v = u′/p down through the layers; p is μ (TE) or ε_z (TM).

Where a layer is evanescent the field is split into a growing and a decaying wave, and the growth is
taken out. Then nothing overflows, and the coupling through a thick barrier keeps its digits.
"""

import math

from modeatlas.solver.engine.point import EPS, INNER, Point, decay
from modeatlas.solver.geometries.planar.crossing import (
    Field,
    Wave,
    cross_evanescent,
    cross_oscillating,
    mismatch,
)
from modeatlas.solver.geometries.planar.strata import (
    SHORT_CIRCUIT,
    has_sheet,
    open_medium,
    stratum,
    wall_admittance,
)
from modeatlas.solver.numerics.arithmetic import (
    logarithm,
    reciprocal,
    scaled,
    square_root,
    taxicab,
)
from modeatlas.solver.numerics.bessel import ONE_SIDED
from modeatlas.solver.numerics.dual import Dual, chain, constant, inverse, times
from modeatlas.solver.numerics.jit import inlined, kernel
from modeatlas.solver.numerics.lanes.masks import anywhere, everywhere, spread, where

_LARGE = 1e40  # a field beyond this, or its reciprocal, is scaled back to 1
_KINDS = (1 << 55) - 1  # the layers in the asymptote are hashed to this many kinds


@inlined
def _boundary(point: Point, side: int) -> tuple[Wave, Dual]:
    """What lies beyond the layers that vary, and the logarithm that clears its pole."""
    if point.eigenvalue == EPS or point.walls[side]:
        one = constant(1 + 0j)
        known = point.outside[side] if point.eigenvalue == EPS else wall_admittance(point, side) + 0j
        return spread(point.plane.offset, (Wave(one, one, one, constant(known)), constant(0j)))
    outer, x = stratum(point, open_medium(point, side)), decay(point, open_medium(point, side))
    return Wave(x * x, outer.product, outer.p, x * inverse(outer.p)), _clear_pole(outer.divisor)


@kernel
def transfer(point: Point) -> None:
    """Set F = v + (x_s/p_s)·u below the last layer, for a field that leaves through the cover."""
    plane, alone = point.plane, point.eigenvalue == EPS
    (above, clearing), (below, clearing_below) = _boundary(point, 0), _boundary(point, 1)
    start, stop = (point.unknown, point.unknown + 1) if alone else (INNER, INNER + point.layers)
    clearing, split = clearing + clearing_below, not (alone or point.walls[0] != 0)
    field = spread(
        plane.offset, Field(constant(1 + 0j), where(split, constant(0j), above.admittance), split, above)
    )
    if point.walls[0] or point.walls[1]:
        clearing = clearing - _poles_lost_to_walls(point, start, stop - 1, above, below)
    asymptote, kind, even, log_scale, kept_growth = spread(plane.offset, (constant(0j), 0, 1 + 0j, 0.0, 0.0))
    for index in range(start, stop):
        layer, thickness = stratum(point, index), point.size[index]
        clearing, gamma = clearing + _clear_pole(layer.divisor), square_root(layer.square.value)
        evanescent, entering = gamma.real * thickness > 1, field
        if not everywhere(evanescent):
            field, even = cross_oscillating(point, index, layer, gamma, entering)
            kept_growth += where(evanescent, 0.0, gamma.real * thickness)
        if anywhere(evanescent):
            rate = chain(gamma, scaled(reciprocal(gamma), 0.5), layer.square)
            field, even = where(
                evanescent, cross_evanescent(point, index, layer, rate, entering), (field, even)
            )
            exponent = where(evanescent, times(thickness, rate), constant(0j))
            thick = (exponent.value.real > ONE_SIDED) & _has_level_cut(point, index)
            asymptote, clearing = where(
                thick, (asymptote + exponent, clearing), (asymptote, clearing + exponent)
            )
            kind = where(thick, (31 * kind + index) & _KINDS, kind)
        size = taxicab(field.first.value) + taxicab(field.second.value)
        extreme = (size > _LARGE) | ((size > 0) & (size < 1 / _LARGE))
        if anywhere(extreme):
            size = where(extreme, size, 1.0)
            field = Field(
                times(1 / size, field.first), times(1 / size, field.second), field.split, field.above
            )
            log_scale += math.log(size)
    relation = mismatch(point, field, below)
    plane.value, plane.slope = relation.value, relation.slope + relation.value * clearing.slope
    plane.factor, plane.log_scale, plane.label = 1 + 0j, log_scale + clearing.value, point.polarization
    plane.asymptote, plane.asymptote_slope, plane.asymptote_kind = asymptote.value, asymptote.slope, kind
    # A stack has no poles to show in a picture, only growth to take out.
    point.denominator = even if stop - start == 1 else complex(math.exp(kept_growth - log_scale), 0.0)


@kernel
def _poles_lost_to_walls(point: Point, top: int, bottom: int, above: Wave, below: Wave) -> Dual:
    """A layer's pole needs u ≠ 0 on both its faces. With u = 0 on both, its p is a false root instead."""
    lost, alone = spread(point.plane.offset, constant(0j)), point.eigenvalue == EPS
    shorts_top = everywhere(above.admittance.value == SHORT_CIRCUIT) and (alone or not has_sheet(point, 0))
    shorts_bottom = everywhere(below.admittance.value == SHORT_CIRCUIT) and (
        alone or not has_sheet(point, point.layers)
    )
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


@inlined
def _clear_pole(p: Dual) -> Dual:
    """log p, where p varies with z: F has a pole wherever a p vanishes, so it is multiplied by each."""
    return _log_of_varying(p) if anywhere(p.slope != 0) else spread(p.value, constant(0j))


@kernel
def _log_of_varying(p: Dual) -> Dual:
    return chain(logarithm(p.value), reciprocal(p.value), p)
