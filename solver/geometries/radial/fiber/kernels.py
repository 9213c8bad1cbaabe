"""The fiber's dispersion relation, cleared of its poles and written in circular components.

For p = ε or μ, with i and k the scaled Bessel functions of `bessel`,

    plus(p)  = p_c·x²·i_{m+1}·k_m + p_b·i_m·k_{m+1}
    minus(p) = p_c·i_{m-1}·k_m    + p_b·γ²·i_m·k_{m-1}

    F = minus(μ)·plus(ε) + minus(ε)·plus(μ) + 2m²·(ε_c - ε_b)·(μ_c - μ_b)·(i_m·k_m)²

Under weak guidance `minus` vanishes for HE modes and `plus` for EH modes, so each keeps its own digits.
For m = 0 the factors plus(μ) (TE) and plus(ε) (TM) are solved apart.
"""

from modeatlas.solver.engine.point import BETA, EPS, INNER, Point, decay, k_squared, medium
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


def prepare(point: Point) -> None:
    prepare_radial(point, float(max(point.order, 1)))
    point.plane.factors = 2 if point.order == 0 else 1
    point.plane.branch_power = 0.0 if point.order == 1 else 1.0


def evaluate(point: Point) -> None:
    plane, m = point.plane, float(point.order)
    core, clad, x = medium(point, INNER), medium(point, 0), decay(point, 0)
    inner, outer = inner_pair(m, core.square), outer_functions(point, max(m, 1.0), x)
    x2 = x * x
    k_m = outer.upper if m > 0 else outer.lower
    k_above = times(2 * m, k_m) + x2 * outer.lower if m > 0 else outer.upper
    both = inner.lower * k_m
    core_plus, clad_plus = x2 * inner.upper * k_m, inner.lower * k_above
    contrast = sum_plus = sum_minus = constant(0j)
    weak = point.eigenvalue != EPS and x.value.real < LEAKY_LIMIT
    if weak:
        contrast = k_squared(point) * (core.product - clad.product)
        weak = _is_weak(contrast.value, core.square.value)
    if weak:
        sum_plus = both * _weak_sum(m, x2, contrast, outer, k_m)
        sum_minus = sum_plus - contrast * (inner.upper * k_m + inner.lower * outer.lower)
    plus_mu = _weigh(core.mu, clad.mu, core_plus, clad_plus, weak, sum_plus)
    plus_eps = _weigh(core.eps, clad.eps, core_plus, clad_plus, weak, sum_plus)
    if m == 0:
        answer(point, plus_eps if plane.sheet & 1 else plus_mu, inner, outer, 1)
        plane.label = Family.TM.value if plane.sheet & 1 else Family.TE.value
        return

    core_minus = times(2 * m, both) + core.square * inner.upper * k_m
    clad_minus = core.square * inner.lower * outer.lower
    minus_mu = _weigh(core.mu, clad.mu, core_minus, clad_minus, weak, sum_minus)
    minus_eps = _weigh(core.eps, clad.eps, core_minus, clad_minus, weak, sum_minus)
    relation = minus_mu * plus_eps + minus_eps * plus_mu
    if core.mu.value != clad.mu.value:
        relation = relation + times(2 * m * m, (core.eps - clad.eps) * (core.mu - clad.mu) * both * both)
    if m == 1 and x.value == 0:
        relation = clad_minus * inner.lower  # on the light line k_0 is infinite, and its term is all
    answer(point, relation, inner, outer, 2)

    lowered_mu, raised_mu = minus_mu.value * x2.value, plus_mu.value * core.square.value
    lowered_eps, raised_eps = minus_eps.value * x2.value, plus_eps.value * core.square.value
    if point.eigenvalue != BETA and point.beta == 0:
        # F is then the product of a TE and a TM factor. The one whose two terms cancel better is the mode's.
        inside = modulus(core_minus.value * x2.value + core_plus.value * core.square.value)
        outside = modulus(clad_minus.value * x2.value + clad_plus.value * core.square.value)
        terms_mu = modulus(core.mu.value) * inside + modulus(clad.mu.value) * outside
        terms_eps = modulus(core.eps.value) * inside + modulus(clad.eps.value) * outside
        electric = modulus(lowered_mu + raised_mu) / terms_mu < modulus(lowered_eps + raised_eps) / terms_eps
        plane.label = Family.TE.value if electric else Family.TM.value
    else:
        hybrid_he = modulus(lowered_mu * lowered_eps) <= modulus(raised_mu * raised_eps)
        plane.label = Family.HE.value if hybrid_he else Family.EH.value


def bound(point: Point) -> None:
    if point.eigenvalue == BETA:
        bound_beta_modes(point)
    else:
        bound_eps_modes(point)


def find_pole(point: Point) -> None:
    find_radial_pole(point, float(point.order), 2 if point.order > 0 else 1)


@inlined
def _weigh(p_core: Dual, p_clad: Dual, core: Dual, clad: Dual, weak: bool, exact_sum: Dual) -> Dual:
    return p_clad * exact_sum + (p_core - p_clad) * core if weak else p_core * core + p_clad * clad


@kernel
def _is_weak(contrast: complex, square: complex) -> bool:
    """Whether V² is so small that core and cladding terms cancel, and one midpoint step spans it."""
    return squared(contrast) < 1e-10 * squared(square) and squared(contrast) < 1e-5 * modulus(square)


@kernel
def _weak_sum(m: float, x2: Dual, contrast: Dual, outer: Pair, k_m: Dual) -> Dual:
    """plus(1) / (i_m·k_m) without cancellation: the Wronskian at γ = x, and the change from there."""
    matched = inner_pair(m, x2)
    asymptote = matched.asymptote + outer.asymptote
    size = exponential(-(matched.log_scale + outer.log_scale + asymptote.value))
    size *= reciprocal(matched.factor * outer.factor)
    wronskian = chain(size, -size, asymptote) * inverse(matched.lower * k_m)
    midpoint = x2 - times(0.5, contrast)
    middle = inner_pair(m, midpoint)
    ratio = middle.upper * inverse(middle.lower)
    twice_slope = (constant(1 + 0j) - times(2 * m + 2, ratio)) * inverse(midpoint) - ratio * ratio
    return wronskian - times(0.5, x2 * contrast * twice_slope)
