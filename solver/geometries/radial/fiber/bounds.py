"""How far out a fiber's modes can lie, from the relation's expansion in 1/γ (docs/method.md)."""

import math

from modeatlas.solver.engine.point import INNER, Point, depth_of_half_plane, reach_of, set_bounds
from modeatlas.solver.numerics.arithmetic import modulus, reciprocal
from modeatlas.solver.numerics.jit import kernel

_FARTHEST = 1e15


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
    """|γ| and Re γ beyond which the TE-like and TM-like factors outweigh their coupling and their echo."""
    k2, m = point.k * point.k, point.order
    core = point.eps[INNER] * point.mu[INNER]
    v2 = k2 * modulus(core - point.eps[0] * point.mu[0])
    radius = max(1.8 * math.sqrt(v2), 2.0 * m + 4)
    while radius < _FARTHEST:
        magnetic = _least_factor(point.mu[INNER], point.mu[0], sign, v2, radius, radius)
        electric = _least_factor(point.eps[INNER], point.eps[0], sign, v2, radius, radius)
        r2 = radius * radius
        coupling = m * m * (modulus(core) + r2 / k2) * v2 * v2 / (r2 * (r2 - v2) ** 2)
        if min(magnetic, electric) > 0 and magnetic * electric > 2 * coupling:
            largest = math.sqrt(r2 + v2 + depth_of_half_plane(point) + 2000)
            echo = 0.0
            for p_core, p_clad in ((point.mu[INNER], point.mu[0]), (point.eps[INNER], point.eps[0])):
                least = _least_factor(p_core, p_clad, sign, v2, radius, largest)
                echo = max(echo, (modulus(p_core) + modulus(p_clad)) / least)
            # Towards arg x = ±π the cladding's K gains a reflected wave of its own.
            echo *= 2 if point.half_turns[0] else 1
            return radius, 0.6 * math.log(4 * echo) + 1
        radius *= 1.3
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
        return 0.3 * constant if 1.6 * (first + second / radius) / radius < 0.7 * constant else 0.0
    if first > 0:
        return 0.3 * first / at if 1.6 * second / radius < 0.5 * first else 0.0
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
    set_bounds(point, 2.2 * radius + 2 * m + 4, 2.5)
