"""dβ/dk and d²β/dk² of each mode at its own point, with no help from the neighbours in a sweep."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modeatlas.solver.modes.locations import polished
from modeatlas.solver.modes.profile import profile_of
from modeatlas.solver.modes.roots import Complex, Real, RootBatch

# Relative steps of the second derivative: the longest balances truncation against rounding.
_LONGEST_STEP, _SHORTEST_STEP = 2e-5, 1e-9
_LARGEST_CHANGE = 1e-3  # of α² or β² in one step, since the curve is singular where they vanish
_ROUNDING = 1e-13


class Dispersion(NamedTuple):
    """(n, media) dε/dk and d²ε/dk² of materials at real k. Those of a k problem are in its oscillators."""

    slope: Complex
    curvature: Complex


def first_derivative(roots: RootBatch, eps_slope: Complex) -> Complex:
    """dβ/dk, the implicit derivative in closed form: the ratio of a mode's k norm to its β norm."""
    profile = profile_of(roots)
    integrals = profile.integrals()
    return -profile.energy(integrals, eps_slope + roots.eps_slope) / integrals.flux.sum(1)


def second_derivative(roots: RootBatch, materials: Dispersion) -> Complex:
    """d²β/dk², as the central difference of the exact dβ/dk between two roots solved close by."""
    k, beta, alpha = roots.k[:, None], roots.beta[:, None], roots.nonzero_alpha
    slope = first_derivative(roots, materials.slope)
    eps_slope = materials.slope + roots.eps_slope
    light_line_rate = (k * roots.points.mu * (2 * roots.eps + k * eps_slope))[:, roots.layers :]
    rate = light_line_rate - 2 * beta * slope[:, None]  # dα²/dk
    resolved = np.abs(rate) > _ROUNDING * np.abs(light_line_rate)
    log_rate = np.where(resolved, rate / np.where(resolved, alpha, 1) ** 2, 0)
    fastest = np.maximum(np.abs(log_rate).max(1), np.abs(2 * slope / roots.beta))
    length = np.abs(roots.k) * np.clip(
        _LARGEST_CHANGE / np.abs(roots.k * fastest), _SHORTEST_STEP, _LONGEST_STEP
    )

    ends = []
    for step in (length, -length):
        guess, moved_slope = _stepped(roots, step, slope, materials)
        guess = replace(guess, alpha=roots.alpha * np.exp(log_rate * (guess.k[:, None] - k) / 2))
        neighbour = polished(guess)
        ends.append((neighbour.k, first_derivative(neighbour, moved_slope)))
    (k_above, above), (k_below, below) = ends
    return (above - below) / (k_above - k_below)


def _stepped(
    roots: RootBatch, step: Real, slope: Complex, materials: Dispersion
) -> tuple[RootBatch, Complex]:
    """The tangent's guess after k has moved by about `step`, and dε/dk there."""
    points = roots.points
    if roots.problem.eigenvalue == "k":
        moved = replace(points, beta=points.beta + step * np.abs(slope))
        return replace(roots, points=moved, value=roots.value + step * np.abs(slope) / slope), materials.slope
    change = step[:, None] * materials.curvature
    moved = replace(
        points, k=points.k + step, eps=points.eps + step[:, None] * (materials.slope + change / 2)
    )
    return replace(roots, points=moved, value=roots.value + step * slope), materials.slope + change
