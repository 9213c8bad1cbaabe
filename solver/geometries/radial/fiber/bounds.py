"""How far out a fiber's modes can lie, from the relation's expansion in 1/γ (docs/derivations/bounds.md)."""

import math

from modeatlas.solver.engine.point import INNER, Point, depth_of_half_plane, reach_of, set_bounds
from modeatlas.solver.geometries.radial.far_out import ONE_WAVE, past_turning_point
from modeatlas.solver.numerics.arithmetic import modulus, reciprocal
from modeatlas.solver.numerics.jit import kernel

_FARTHEST = 1e15  # a bound beyond this is none
_GROWTH = 1.3  # of the trial bound, from one attempt to the next
_OVER_V = 1.8  # |γ| is at least this times V, so that |V²/γ²| < 0.31 ...
_REMAINDER = 1.6  # ... and the series in it are below this times their first terms
_KEPT = 0.3  # the share of its leading term that a factor is sure to keep
_OVER_COUPLING = 2.0  # leaves room for the terms in m²/γ², and for the wave that returns from the axis
_REAL_PART_ALLOWANCE = 2000.0  # twice the square of the largest Re γ that a bound needs
_RETURN_RATE = 1 / 0.6  # that wave is below exp(-this·Re γ); the order slows it from 2 to 1.75 at most
_OVER_RETURN = 4.0
_FUJIWARA = 2.2  # his factor of 2, and a tenth for what the polynomial leaves out


@kernel
def bound_beta_modes(point: Point) -> None:
    """Where the cladding's field grows outward a sign changes, and so does the bound.

    On the outgoing sheet that is behind the cut; on the others it is everywhere else.
    """
    plane, sign = point.plane, -1.0 if point.half_turns[0] else 1.0
    least_modulus, least_real = _quiet_beyond(point, sign)
    set_bounds(point, least_modulus, least_real)
    if plane.left < plane.branch_points[0].real:
        least_modulus, least_real = _quiet_beyond(point, -sign)
        plane.top_behind_cut = plane.band_high.imag + reach_of(point, least_modulus, least_real)


@kernel
def _quiet_beyond(point: Point, sign: float) -> tuple[float, float]:
    """|γ| and Re γ beyond which the two factors outweigh their coupling and the wave from the axis."""
    k2, m = point.k * point.k, point.order
    core = point.eps[INNER] * point.mu[INNER]
    v2 = k2 * modulus(core - point.eps[0] * point.mu[0])
    radius = max(_OVER_V * math.sqrt(v2), past_turning_point(m))
    while radius < _FARTHEST:
        magnetic = _least_factor(point.mu[INNER], point.mu[0], sign, v2, radius, radius)
        electric = _least_factor(point.eps[INNER], point.eps[0], sign, v2, radius, radius)
        r2 = radius * radius
        coupling = m * m * (modulus(core) + r2 / k2) * v2 * v2 / (r2 * (r2 - v2) ** 2)
        if min(magnetic, electric) > 0 and magnetic * electric > _OVER_COUPLING * coupling:
            largest = math.sqrt(r2 + v2 + depth_of_half_plane(point) + _REAL_PART_ALLOWANCE)
            amplification = 0.0
            for p_core, p_clad in ((point.mu[INNER], point.mu[0]), (point.eps[INNER], point.eps[0])):
                least = _least_factor(p_core, p_clad, sign, v2, radius, largest)
                amplification = max(amplification, (modulus(p_core) + modulus(p_clad)) / least)
            # Towards arg x = ±π the cladding's K gains a reflected wave of its own.
            amplification *= 2 if point.half_turns[0] else 1
            return radius, math.log(_OVER_RETURN * amplification) / _RETURN_RATE + 1
        radius *= _GROWTH
    return math.nan, math.nan


@kernel
def _least_factor(
    p_core: complex, p_clad: complex, sign: float, v2: float, radius: float, at: float
) -> float:
    """A lower limit of (p_c ± p_b) - (p_c - p_b)/2γ ∓ p·V²/2γ² at |γ| = `at`.

    It is 0 if no one term leads at `radius`.
    """
    constant, first = modulus(p_core + sign * p_clad), 0.5 * modulus(p_core - p_clad)
    second = 0.5 * min(modulus(p_core), modulus(p_clad)) * v2
    if constant > 0:
        return (
            _KEPT * constant
            if _REMAINDER * (first + second / radius) / radius < (1 - _KEPT) * constant
            else 0.0
        )
    if first > 0:
        return _KEPT * first / at if _REMAINDER * second / radius < 0.5 * first else 0.0
    return 0.5 * second / (at * at)


@kernel
def bound_eps_modes(point: Point) -> None:
    """Far from the real axis the relation is a polynomial in γ, whose roots Fujiwara's bound confines."""
    k2, b, m = point.k * point.k, point.beta * point.beta, point.order
    x2, radius = point.lead[0] * point.lead[0], 0.0
    if x2 != 0 or m > 1:
        ratio = point.outside[0] * reciprocal(point.outside[1])
        ratio = ratio if m > 0 else reciprocal(x2 * ratio)
        outside = m + x2 * ratio  # -x·K′/K
        eps, mu, mu_core = point.eps[0], point.mu[0], point.mu[INNER]
        leading = modulus(mu * outside) / (k2 * modulus(mu_core))
        coefficients = (
            modulus(x2 + m * m) / k2 + modulus(eps * mu * ratio * (outside + m)),
            modulus(outside) * (modulus(mu) * b / (k2 * modulus(mu_core)) + modulus(mu_core * eps)),
            b * (modulus(x2) + 2 * m * m) / k2,
            0.0,
            m * m * b * modulus(x2) / k2,
        )
        for degree in range(5):
            radius = max(radius, (coefficients[degree] / leading) ** (1 / (degree + 1)))
    set_bounds(point, _FUJIWARA * radius + past_turning_point(m), ONE_WAVE)
