"""The sphere's dispersion relation, x·ψ′(x) / (p·ψ(x)) = x_b·ξ′(x_b) / (p_b·ξ(x_b)), cleared of its poles.

p is μ for TE modes and ε for TM modes.
"""

from modeatlas.solver.engine.point import INNER, Point, decay, medium, set_bounds
from modeatlas.solver.geometries.radial.far_out import ONE_WAVE, past_turning_point
from modeatlas.solver.geometries.radial.one_core import (
    answer,
    find_radial_pole,
    outer_functions,
    prepare_radial,
)
from modeatlas.solver.model.flags import Family
from modeatlas.solver.numerics.arithmetic import modulus, reciprocal
from modeatlas.solver.numerics.bessel import inner_pair
from modeatlas.solver.numerics.dual import times


def prepare(point: Point) -> None:
    prepare_radial(point, point.order + 0.5)


def evaluate(point: Point) -> None:
    order, rough = float(point.order), point.plane.rough
    core, background, x = medium(point, INNER), medium(point, 0), decay(point, 0)
    inner, outer = inner_pair(order + 0.5, core.square, rough), outer_functions(point, order + 0.5, x, rough)
    inside = times(order + 1, inner.lower) + core.square * inner.upper
    outside = times(order, outer.upper) + x * x * outer.lower
    electric = point.polarization == Family.TM.value
    p, p_b = (core.eps, background.eps) if electric else (core.mu, background.mu)
    answer(point, p_b * inside * outer.upper + p * outside * inner.lower, inner, outer, 1)
    point.plane.label = point.polarization


evaluate_lanes = evaluate


def bound(point: Point) -> None:
    """Far from the real axis the relation is γ + c = 0 for TE modes, and γ - γ²/c = 0 for TM modes."""
    x = point.lead[0]
    outside = modulus(point.order + x * x * point.outside[0] * reciprocal(point.outside[1]))
    if point.polarization == Family.TM.value:
        far = point.k * point.k * modulus(point.eps[0] * point.mu[INNER]) / outside
    else:
        far = outside * modulus(point.mu[INNER]) / modulus(point.mu[0])
    set_bounds(point, 2 * far + past_turning_point(point.order), ONE_WAVE)


def find_pole(point: Point) -> None:
    find_radial_pole(point, point.order + 0.5, 1)
