"""The dispersion relation of a fiber or a sphere with shells, walls or sheets, and of a fiber's LP modes.

The solutions that the centre allows are carried outward, and F is their determinant with those that the
outside allows. docs/derivations/layered-relations.md has the formulas.
"""

import math

from modeatlas.solver.engine.point import BETA, EPS, INNER, Point, place_where
from modeatlas.solver.geometries.radial.layered.bounds import bound_beta_modes, leftmost_wire_mode
from modeatlas.solver.geometries.radial.layered.carry import cross_layer, cross_sheet
from modeatlas.solver.geometries.radial.layered.columns import (
    FIXED_INSIDE,
    FIXED_OUTSIDE,
    INSIDE,
    OUTSIDE,
    copy_row,
    determinant,
    multiply,
    set_entry,
    size_of,
)
from modeatlas.solver.geometries.radial.layered.ends import start_inside, start_outside
from modeatlas.solver.geometries.radial.layered.eps_bounds import bound_eps_modes
from modeatlas.solver.geometries.radial.layered.family import family_of_mode
from modeatlas.solver.geometries.radial.layered.layers import (
    bessel_order,
    columns_in_use,
    first_medium,
    has_one_index,
    is_vector,
    last_layer,
    merge_equal_neighbours,
)
from modeatlas.solver.geometries.radial.layered.peak import find_peak
from modeatlas.solver.geometries.radial.layered.poles import log_of_clearing
from modeatlas.solver.geometries.radial.layered.series import tabulate_series
from modeatlas.solver.geometries.radial.layered.shell import Scale, combined
from modeatlas.solver.geometries.radial.layered.weak import (
    is_lost_in_rounding,
    is_weakly_reflected,
    weak_determinant,
    weak_determinant_and_slope,
)
from modeatlas.solver.model.flags import Family
from modeatlas.solver.numerics.arithmetic import modulus, square_root, taxicab
from modeatlas.solver.numerics.bessel_zeros import bessel_zero, hankel_zero
from modeatlas.solver.numerics.dual import Dual, constant
from modeatlas.solver.numerics.jit import kernel


def prepare(point: Point) -> None:
    plane = point.plane
    merge_equal_neighbours(point)
    plane.factors = 2 if is_vector(point) and point.order == 0 else 1
    if point.layers == 0:
        plane.floor = math.inf
        return
    for index in range(INNER + 1, INNER + point.layers):
        tabulate_series(point, index, bessel_order(point))
    if point.eigenvalue == EPS:
        _fix_surroundings(point)
        return
    # K_0's logarithm leads at the branch point, unless the inside has no axial field there to meet it.
    if point.outer > 0 and point.order == int(is_vector(point)) and not has_one_index(point):
        plane.branch_power = 0.0
    if point.eigenvalue == BETA and first_medium(point) > last_layer(point):
        plane.floor = leftmost_wire_mode(point)


def evaluate(point: Point) -> None:
    plane, (first, stop) = point.plane, columns_in_use(point)
    if plane.refining:
        plane.value, plane.slope = find_peak(point, False).mismatch
        return
    if point.eigenvalue == EPS:
        scale, outside = _reach_through_unknown(point, first, stop), FIXED_OUTSIDE
    else:
        scale, outside = combined(start_inside(point), start_outside(point)), OUTSIDE
        for index in range(INNER + 1, INNER + point.layers):
            cross_sheet(point, INSIDE, index - 1, first, stop)
            scale = combined(scale, cross_layer(point, INSIDE, index, first, stop))
        cross_sheet(point, INSIDE, last_layer(point), first, stop)
    relation, columns = determinant(point, INSIDE, outside, first, stop), stop - first
    is_lost = point.eigenvalue == BETA and point.outer > 0 and is_lost_in_rounding(point)
    if is_lost:
        relation = weak_determinant_and_slope(point, first, stop)
    # Only Newton's last steps need a family, or every digit.
    near_root, at_root = _nearness_of_root(point, relation)
    if near_root and not is_lost and point.eigenvalue != EPS and is_weakly_reflected(point):
        relation = Dual(weak_determinant(point, first, stop), relation.slope)
    clearing = constant(0j) if point.eigenvalue == BETA else log_of_clearing(point, first, stop)
    plane.value, plane.slope = relation.value, relation.slope + relation.value * clearing.slope
    plane.factor = scale.phase * scale.phase if columns == 2 else scale.phase
    plane.log_scale = columns * scale.log + clearing.value
    plane.asymptote, plane.asymptote_slope = columns * scale.asymptote.value, columns * scale.asymptote.slope
    plane.asymptote_kind = scale.kind
    # Layers have no poles to show in a picture, only growth to take out.
    point.denominator = 1 + 0j
    for which in range(first, stop):
        point.denominator *= size_of(point, INSIDE, which) * size_of(point, outside, which)
    if not is_vector(point):
        plane.label = point.polarization
    elif columns == 1:
        plane.label = Family.TM.value if first == 0 else Family.TE.value
    else:
        plane.label = family_of_mode(point) if at_root else Family.HE.value


def bound(point: Point) -> None:
    if point.eigenvalue == BETA:
        bound_beta_modes(point)
    else:
        bound_eps_modes(point)


def find_pole(point: Point) -> None:
    """The poles of the one core that is most like the structure, or of the unknown layer alone."""
    plane, order = point.plane, bessel_order(point)
    plane.pole_weight = 2 if is_vector(point) and point.order > 0 else 1
    if plane.outer_chain:
        radiates = point.eigenvalue != EPS and point.outer > 0
        w = hankel_zero(order, plane.pole_index) if radiates else complex(math.nan)
        plane.pole = place_where(point, 0, -((w / point.radii[last_layer(point)]) ** 2))
        if not w.real > (-w.imag if point.eigenvalue == BETA else 0.0):
            plane.pole_weight = 0
        return
    index, radius, width = _likest_core(point)
    first = bessel_zero(order, 0)
    u = first / radius + (bessel_zero(order, plane.pole_index) - first) / width
    plane.pole = place_where(point, index, -u * u + 0j)


@kernel
def _likest_core(point: Point) -> tuple[int, float, float]:
    """The medium in which most modes oscillate, its radius, and the width over which they do."""
    if point.eigenvalue == EPS:
        return point.unknown, point.radii[point.unknown], point.size[point.unknown]
    densest, most, width, path = 0, -math.inf, 0.0, 0.0
    for index in range(first_medium(point), INNER + point.layers):
        product = point.eps[index] * point.mu[index]
        width, path = width + point.size[index], path + point.size[index] * square_root(product).real
        if product.real > most:
            densest, most = index, product.real
    if point.eigenvalue != BETA and most > 0:
        width = path / math.sqrt(most)
    radius = point.radii[last_layer(point)]
    return densest, point.radii[densest] if densest else radius, width if width > 0 else radius


@kernel
def _nearness_of_root(point: Point, relation: Dual) -> tuple[bool, bool]:
    """Whether Newton's step is so short that rounding might hold it up, and that it might be the last."""
    plane, value, slope = point.plane, taxicab(relation.value), taxicab(relation.slope)
    size = modulus(plane.offset) if plane.anchor != 0 else max(modulus(plane.offset), plane.scale)
    last = max(min(2e-5 * size, 2e-3 * plane.unit), 1e-7 * size)
    return value <= max(last, 0.3 * plane.unit) * slope, value <= last * slope


@kernel
def _fix_surroundings(point: Point) -> None:
    """Carry both sides up to the unknown layer, once: they do not depend on its ε."""
    coupled = is_vector(point) and point.order > 0
    start_inside(point)
    start_outside(point)
    for first in range(1 if coupled else 2):
        stop = 2 if coupled else first + 1
        for index in range(INNER, point.unknown):
            if index > INNER:
                cross_layer(point, INSIDE, index, first, stop)
            cross_sheet(point, INSIDE, index, first, stop)
        for index in range(last_layer(point), point.unknown - 1, -1):
            cross_sheet(point, OUTSIDE, index, first, stop)
            if index > point.unknown:
                cross_layer(point, OUTSIDE, index, first, stop)
    for row, fixed in ((INSIDE, FIXED_INSIDE), (OUTSIDE, FIXED_OUTSIDE)):
        for which in range(2):
            multiply(point, row, which, constant(1 / size_of(point, row, which) + 0j))
        copy_row(point, row, fixed)
        if not is_vector(point):
            # To the bounds, the unused column is a wall, which adds no roots.
            unused = 1 - columns_in_use(point)[0]
            for part in range(4):
                set_entry(point, fixed, unused, part, constant(1 + 0j if part == 2 + unused else 0j))


@kernel
def _reach_through_unknown(point: Point, first: int, stop: int) -> Scale:
    if point.unknown == INNER:
        return start_inside(point)
    copy_row(point, FIXED_INSIDE, INSIDE)
    return cross_layer(point, INSIDE, point.unknown, first, stop)
