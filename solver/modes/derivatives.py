"""dβ/dk and d²β/dk² of each mode at its own point, with no help from the neighbours in a sweep."""

from collections.abc import Callable
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from modeatlas.solver.model.problem import Points
from modeatlas.solver.modes.locations import polished
from modeatlas.solver.modes.profile import profile_of
from modeatlas.solver.modes.roots import DISPERSIVE, Complex, Rates, Real, RootBatch

# Relative steps of the second derivative: the longest balances truncation against rounding.
_LONGEST_STEP, _SHORTEST_STEP = 2e-5, 1e-9
_LARGEST_CHANGE = 1e-3  # of α² or β² in one step, since the curve is singular where they vanish
_ROUNDING = 1e-13
_MATERIAL_STEP = 5e-4  # of k
_MODES_AT_ONCE = 2048  # whose arrays stay in the processor's cache


class Dispersion(NamedTuple):
    """d/dk and d²/dk² of materials at real k; by default none. A k problem's are in its `Points`."""

    slope: Rates = MappingProxyType({})
    curvature: Rates = MappingProxyType({})


def dispersion_of(points: Points, shifted: Callable[[Real], Points]) -> Dispersion:
    """The dispersion at these points. `shifted` gives them again, each with k moved by its own amount."""
    here = {name: array for name in DISPERSIVE if (array := getattr(points, name)) is not None}
    slope, curvature = ({name: np.zeros_like(array) for name, array in here.items()} for _ in range(2))
    # Extrapolated to a step of 0. The curvature's error has a term of first order at a spline's knot.
    for steps, slope_weight, curvature_weight in ((1, 1.5, 3), (2, -0.6, -3), (3, 0.1, 1)):
        span = steps * _MATERIAL_STEP * points.k
        sides = shifted(span), shifted(-span)
        for name, array in here.items():
            above, below = (getattr(side, name) - array for side in sides)
            slope[name] += slope_weight * (above - below) / (2 * span[:, None])
            curvature[name] += curvature_weight * (above + below) / span[:, None] ** 2
    return Dispersion(slope, curvature)


def first_derivative(roots: RootBatch, slope: Rates) -> Complex:
    """dβ/dk, the implicit derivative in closed form: the ratio of a mode's k norm to its β norm."""
    result = np.empty(len(roots), complex)
    for start in range(0, len(roots), _MODES_AT_ONCE):
        rows = slice(start, start + _MODES_AT_ONCE)
        profile = profile_of(roots[rows])
        rates = {**profile.roots.slopes, **{name: rate[rows] for name, rate in slope.items()}}
        integrals = profile.integrals()
        result[rows] = -profile.energy(integrals, rates) / integrals.flux.sum(1)
    return result


def second_derivative(roots: RootBatch, materials: Dispersion) -> Complex:
    """d²β/dk², as the central difference of the exact dβ/dk between two roots solved close by."""
    k, beta, alpha = roots.k[:, None], roots.beta[:, None], roots.nonzero_alpha
    slope = first_derivative(roots, materials.slope)
    eps_slope = {**roots.slopes, **materials.slope}.get("eps", 0)
    light_line_rate = (k * roots.points.mu * (2 * roots.eps + k * eps_slope))[:, roots.layers :]
    rate = light_line_rate - 2 * beta * slope[:, None]
    resolved = np.abs(rate) > _ROUNDING * np.abs(light_line_rate)
    rate *= roots.stretch[:, roots.layers :]  # dα²/dk
    log_rate = np.where(resolved, rate / np.where(resolved, alpha, 1) ** 2, 0)
    fastest = np.maximum(np.abs(log_rate).max(1, initial=0), np.abs(2 * slope / roots.beta))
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


def _stepped(roots: RootBatch, step: Real, slope: Complex, materials: Dispersion) -> tuple[RootBatch, Rates]:
    """The tangent's guess after k has moved by about `step`, and the materials' slopes there."""
    points = roots.points
    if roots.problem.eigenvalue == "k":
        moved = replace(points, beta=points.beta + step * np.abs(slope))
        return replace(roots, points=moved, value=roots.value + step * np.abs(slope) / slope), materials.slope
    moved, slopes = replace(points, k=points.k + step), {}
    for name, rate in materials.slope.items():
        change = step[:, None] * materials.curvature[name]
        moved = replace(moved, **{name: getattr(points, name) + step[:, None] * (rate + change / 2)})
        slopes[name] = rate + change
    return replace(roots, points=moved, value=roots.value + step * slope), slopes
