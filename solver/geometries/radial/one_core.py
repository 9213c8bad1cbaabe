"""What the fiber's and the sphere's kernels share: Bessel functions inside, Hankel functions outside."""

import math

from modeatlas.solver.engine.point import BETA, EPS, INNER, K, Point, place_where, same_medium
from modeatlas.solver.numerics.bessel import Pair, outer_pair
from modeatlas.solver.numerics.bessel_zeros import bessel_zero, hankel_zero
from modeatlas.solver.numerics.dual import Dual, constant, times
from modeatlas.solver.numerics.jit import inlined, kernel
from modeatlas.solver.numerics.lanes.masks import spread

ON_LIGHT_LINE = 1e-100  # stands in for x = 0, where the Hankel functions' ratio has a limit


@kernel
def prepare_radial(point: Point, order: float) -> None:
    if point.eigenvalue == EPS:
        x = point.lead[0] if point.lead[0] != 0 else ON_LIGHT_LINE + 0j
        pair = outer_pair(order, constant(x), 0, False)
        point.outside[0], point.outside[1] = pair.lower.value, pair.upper.value
    elif same_medium(point, 0, INNER):
        point.plane.floor = math.inf


@inlined
def outer_functions(point: Point, order: float, x: Dual, rough: bool = False) -> Pair:
    if point.eigenvalue == EPS:
        lower, upper = constant(point.outside[0]), constant(point.outside[1])
        return spread(x.value, Pair(lower, upper, 1 + 0j, 0j, constant(0j)))
    return outer_pair(order, x, half_turns_outside(point), rough)


@kernel
def half_turns_outside(point: Point) -> int:
    """The side on which K is continued. Where the open medium amplifies, x of a k mode can turn past -π."""
    amplifies = point.eigenvalue == K and point.terms == 0 and point.lead[0].real > 0
    return -1 if amplifies else point.half_turns[0]


@inlined
def answer(point: Point, relation: Dual, inner: Pair, outer: Pair, degree: int) -> None:
    """Hand the search a relation that is of this degree, 1 or 2, in each pair."""
    plane, factor = point.plane, inner.factor * outer.factor
    asymptote = times(float(degree), inner.asymptote + outer.asymptote)
    plane.value, plane.slope = relation.value, relation.slope
    plane.factor = factor * factor if degree == 2 else factor
    poles = inner.lower.value * outer.upper.value
    point.denominator = poles * poles if degree == 2 else poles
    plane.log_scale = degree * (inner.log_scale + outer.log_scale)
    plane.asymptote, plane.asymptote_slope = asymptote.value, asymptote.slope
    plane.asymptote_kind = (inner.asymptote.value != 0) + 2 * (outer.asymptote.value != 0)


@kernel
def find_radial_pole(point: Point, order: float, weight: int) -> None:
    plane = point.plane
    plane.pole_weight = weight
    if not plane.outer_chain:
        plane.pole = place_where(point, INNER, -(bessel_zero(order, plane.pole_index) ** 2) + 0j)
        return
    w = hankel_zero(order, plane.pole_index) if point.eigenvalue != EPS else complex(math.nan)
    plane.pole = place_where(point, 0, -w * w)
    if not w.real > (-w.imag if point.eigenvalue == BETA else 0.0):
        plane.pole_weight = 0
