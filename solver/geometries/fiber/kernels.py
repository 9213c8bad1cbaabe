"""The fiber's dispersion relation, cleared of its poles and written in circular components.

For p = ε or μ, with i and k the scaled Bessel functions of `bessel`,

    plus(p)  = p_c·x²·i_{m+1}·k_m + p_b·i_m·k_{m+1}
    minus(p) = p_c·i_{m-1}·k_m    + p_b·γ²·i_m·k_{m-1}

    F = minus(μ)·plus(ε) + minus(ε)·plus(μ) + 2m²·(ε_c - ε_b)·(μ_c - μ_b)·(i_m·k_m)²

Under weak guidance `minus` vanishes for HE modes and `plus` for EH modes, so each keeps its own digits.
For m = 0 the factors plus(μ) (TE) and plus(ε) (TM) are solved apart.
"""

from modeatlas.solver.arithmetic import exponential, modulus, reciprocal, scaled, squared
from modeatlas.solver.bessel import LEAKY_LIMIT, Pair, inner_pair
from modeatlas.solver.dual import Dual, inverse, times
from modeatlas.solver.geometries.fiber.bounds import bound_beta_modes, bound_eps_modes
from modeatlas.solver.geometries.radial import answer, find_radial_pole, outer_functions, prepare_radial
from modeatlas.solver.jit import kernel
from modeatlas.solver.point import BETA, EPS, INNER, Point, decay, k_squared, medium
from modeatlas.solver.problem import Family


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
    contrast = k_squared(point).value * (core.product.value - clad.product.value)
    weak = point.eigenvalue != EPS and x.value.real < LEAKY_LIMIT and _is_weak(contrast, core.square.value)
    sum_plus = both.value * _weak_sum(m, x2.value, contrast, outer, k_m.value) if weak else 0j
    plus_mu = _weigh(core.mu, clad.mu, core_plus, clad_plus, weak, sum_plus)
    plus_eps = _weigh(core.eps, clad.eps, core_plus, clad_plus, weak, sum_plus)
    if m == 0:
        answer(point, plus_eps if plane.sheet & 1 else plus_mu, inner, outer, 1)
        plane.label = Family.TM.value if plane.sheet & 1 else Family.TE.value
        return

    core_minus = times(2 * m, both) + core.square * inner.upper * k_m
    clad_minus = core.square * inner.lower * outer.lower
    sum_minus = sum_plus - contrast * (inner.upper.value * k_m.value + inner.lower.value * outer.lower.value)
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
        electric = squared(lowered_mu + raised_mu) < squared(lowered_mu - raised_mu)
        plane.label = Family.TE.value if electric else Family.TM.value
    else:
        hybrid_he = modulus(lowered_mu) * modulus(lowered_eps) <= modulus(raised_mu) * modulus(raised_eps)
        plane.label = Family.HE.value if hybrid_he else Family.EH.value


def bound(point: Point) -> None:
    if point.eigenvalue == BETA:
        bound_beta_modes(point)
    else:
        bound_eps_modes(point)


def find_pole(point: Point) -> None:
    find_radial_pole(point, float(point.order), 2 if point.order > 0 else 1)


@kernel
def _weigh(p_core: Dual, p_clad: Dual, core: Dual, clad: Dual, weak: bool, exact_sum: complex) -> Dual:
    total = p_core * core + p_clad * clad
    if weak:
        return Dual(p_clad.value * exact_sum + (p_core.value - p_clad.value) * core.value, total.slope)
    return total


@kernel
def _is_weak(contrast: complex, square: complex) -> bool:
    """Whether V² is so small that core and cladding terms cancel, and one midpoint step spans it."""
    return squared(contrast) < 1e-10 * squared(square) and squared(contrast) < 1e-5 * modulus(square)


@kernel
def _weak_sum(m: float, x2: complex, contrast: complex, outer: Pair, k_m: complex) -> complex:
    """plus(1) / (i_m·k_m) without cancellation: the Wronskian at γ = x, and the change from there."""
    matched = inner_pair(m, Dual(x2, 1 + 0j))
    size = matched.log_scale + outer.log_scale + (matched.carrier.value + outer.carrier.value)
    wronskian = exponential(-size) * reciprocal(matched.lower.value * matched.factor * k_m * outer.factor)
    middle = inner_pair(m, Dual(x2 - scaled(contrast, 0.5), 1 + 0j))
    return wronskian - x2 * contrast * (middle.upper * inverse(middle.lower)).slope
