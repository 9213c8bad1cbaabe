"""The fiber's dispersion relation, cleared of its poles and written in circular components.

For p = ε or μ, with i and k the scaled Bessel functions of `bessel`,

    plus(p)  = p_c·x²·i_{m+1}·k_m + p_b·i_m·k_{m+1}
    minus(p) = p_c·i_{m-1}·k_m    + p_b·γ²·i_m·k_{m-1}

    F = minus(μ)·plus(ε) + minus(ε)·plus(μ) + 2m²·(ε_c - ε_b)·(μ_c - μ_b)·(i_m·k_m)²

Under weak guidance `minus` vanishes for HE modes and `plus` for EH modes, so each keeps its own digits.
For m = 0 the factors plus(μ) (TE) and plus(ε) (TM) are solved apart.
"""

from typing import NamedTuple

from modeatlas.solver.engine.point import BETA, EPS, INNER, Medium, Point, decay, k_squared, medium
from modeatlas.solver.geometries.radial.fiber.bounds import bound_beta_modes, bound_eps_modes
from modeatlas.solver.geometries.radial.one_core import (
    answer,
    find_radial_pole,
    outer_functions,
    prepare_radial,
)
from modeatlas.solver.model.flags import Family
from modeatlas.solver.numerics.arithmetic import exponential, modulus, reciprocal, squared
from modeatlas.solver.numerics.bessel import LEAKY_LIMIT, Pair, inner_pair
from modeatlas.solver.numerics.dual import Dual, chain, constant, inverse, times
from modeatlas.solver.numerics.jit import inlined, kernel
from modeatlas.solver.numerics.lanes.masks import anywhere, where


class Weighted(NamedTuple):
    """`plus` or `minus`, for each p."""

    mu: Dual
    eps: Dual


def prepare(point: Point) -> None:
    prepare_radial(point, float(max(point.order, 1)))
    point.plane.factors = 2 if point.order == 0 else 1
    point.plane.branch_power = 0.0 if point.order == 1 else 1.0


def evaluate(point: Point) -> None:
    plane, m = point.plane, float(point.order)
    core, clad, x = medium(point, INNER), medium(point, 0), decay(point, 0)
    inner, outer = (
        inner_pair(m, core.square, plane.rough),
        outer_functions(point, max(m, 1.0), x, plane.rough),
    )
    x2 = x * x
    k_m = outer.upper if m > 0 else outer.lower
    k_above = times(2 * m, k_m) + x2 * outer.lower if m > 0 else outer.upper
    both, raised = inner.lower * k_m, inner.upper * k_m
    plus_terms = x2 * raised, inner.lower * k_above
    minus_terms = times(2 * m, both) + core.square * raised, core.square * inner.lower * outer.lower
    plus, minus = _weighted(core, clad, plus_terms), _weighted(core, clad, minus_terms)
    if point.eigenvalue != EPS and anywhere(x.value.real < LEAKY_LIMIT):
        contrast = k_squared(point) * (core.product - clad.product)
        weak = (x.value.real < LEAKY_LIMIT) & _is_weak(contrast.value, core.square.value)
        if anywhere(weak):
            sum_plus = both * _weak_sum(m, x2, contrast, outer, k_m)
            sum_minus = sum_plus - contrast * (raised + inner.lower * outer.lower)
            plus = where(weak, _weighted_from_sum(core, clad, plus_terms[0], sum_plus), plus)
            minus = where(weak, _weighted_from_sum(core, clad, minus_terms[0], sum_minus), minus)
    if m == 0:
        second = plane.sheet & 1 != 0
        answer(point, where(second, plus.eps, plus.mu), inner, outer, 1)
        plane.label = where(second, Family.TM.value, Family.TE.value)
        return

    relation = minus.mu * plus.eps + minus.eps * plus.mu
    if point.mu[INNER] != point.mu[0]:
        relation = relation + times(2 * m * m, (core.eps - clad.eps) * (core.mu - clad.mu) * both * both)
    if m == 1 and anywhere(x.value == 0):  # on the light line k_0 is infinite, and its term is all
        relation = where(x.value == 0, minus_terms[1] * inner.lower, relation)
    answer(point, relation, inner, outer, 2)

    # Over a common denominator, `minus` and `plus` are the field's two circular components.
    down, up = x2.value, core.square.value
    lowered_mu, raised_mu = minus.mu.value * down, plus.mu.value * up
    lowered_eps, raised_eps = minus.eps.value * down, plus.eps.value * up
    if point.eigenvalue != BETA and point.beta == 0:
        # F is then the product of a TE and a TM factor. The one whose two terms cancel better is the mode's.
        inside = modulus(minus_terms[0].value * down + plus_terms[0].value * up)
        outside = modulus(minus_terms[1].value * down + plus_terms[1].value * up)
        terms_mu = modulus(core.mu.value) * inside + modulus(clad.mu.value) * outside
        terms_eps = modulus(core.eps.value) * inside + modulus(clad.eps.value) * outside
        electric = modulus(lowered_mu + raised_mu) / terms_mu < modulus(lowered_eps + raised_eps) / terms_eps
        plane.label = where(electric, Family.TE.value, Family.TM.value)
    else:
        hybrid_he = modulus(lowered_mu * lowered_eps) <= modulus(raised_mu * raised_eps)
        plane.label = where(hybrid_he, Family.HE.value, Family.EH.value)


evaluate_lanes = evaluate


def bound(point: Point) -> None:
    if point.eigenvalue == BETA:
        bound_beta_modes(point)
    else:
        bound_eps_modes(point)


def find_pole(point: Point) -> None:
    find_radial_pole(point, float(point.order), 2 if point.order > 0 else 1)


@inlined
def _weighted(core: Medium, clad: Medium, terms: tuple[Dual, Dual]) -> Weighted:
    inside, outside = terms
    return Weighted(core.mu * inside + clad.mu * outside, core.eps * inside + clad.eps * outside)


@inlined
def _weighted_from_sum(core: Medium, clad: Medium, inside: Dual, total: Dual) -> Weighted:
    """The same, where the two terms cancel but their sum is known to all its digits."""
    return Weighted(
        clad.mu * total + (core.mu - clad.mu) * inside, clad.eps * total + (core.eps - clad.eps) * inside
    )


@kernel
def _is_weak(contrast: complex, square: complex) -> bool:
    """Whether V² is so small that core and cladding terms cancel, and one midpoint step spans it."""
    return (squared(contrast) < 1e-10 * squared(square)) & (squared(contrast) < 1e-5 * modulus(square))


@kernel
def _weak_sum(m: float, x2: Dual, contrast: Dual, outer: Pair, k_m: Dual) -> Dual:
    """plus(1) / (i_m·k_m) without cancellation: the Wronskian at γ = x, and the change from there."""
    matched = inner_pair(m, x2, False)
    asymptote = matched.asymptote + outer.asymptote
    size = exponential(-(matched.log_scale + outer.log_scale + asymptote.value))
    size *= reciprocal(matched.factor * outer.factor)
    wronskian = chain(size, -size, asymptote) * inverse(matched.lower * k_m)
    midpoint = x2 - times(0.5, contrast)
    middle = inner_pair(m, midpoint, True)
    ratio = middle.upper * inverse(middle.lower)
    twice_slope = (constant(1 + 0j) - times(2 * m + 2, ratio)) * inverse(midpoint) - ratio * ratio
    return wronskian - times(0.5, x2 * contrast * twice_slope)
