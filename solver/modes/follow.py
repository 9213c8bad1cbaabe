"""Numerical continuation of many roots at once, each along its own path through parameter space."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modeatlas.solver.engine import relation
from modeatlas.solver.engine.relation import Places
from modeatlas.solver.model.problem import Points
from modeatlas.solver.modes.locations import is_deep, places_of, put, roots_at, take
from modeatlas.solver.modes.roots import Complex, Index, Mask, Real, RootBatch

# The points of some of the roots, each at its own fraction t of the way.
Path = Callable[[Index, Real], Points]

_MOST_STEPS = 400
_NUDGE = 1e-6  # in t, for ∂F/∂t
_SLOPE_TURN, _ALPHA_TURN = 1.2, 0.7  # radians that one step may turn ∂F/∂z and α


class Arrival(NamedTuple):
    places: Places
    t: Real  # 1 for a root that got to the end


class _Local(NamedTuple):
    """What is known at a root."""

    rate: Complex  # d(offset)/dt
    slope: Complex  # ∂F/∂z, up to a positive factor
    alpha: Complex


def straight_path(start: Points, end: Points) -> Path:
    def path(rows: Index, t: Real) -> Points:
        here, there = start[rows], end[rows]
        moved = {}
        for name in ("size", "eps", "mu", "k", "beta", "oscillators"):
            if (first := getattr(here, name)) is not None:
                last, share = getattr(there, name), t.reshape(-1, *[1] * (first.ndim - 1))
                moved[name] = np.where(share == 1, last, first + share * (last - first))
        return replace(here, **moved)

    return path


def follow(
    roots: RootBatch, path: Path, *, shortest: float, region: Callable[[RootBatch], Mask] | None = None
) -> Arrival:
    """Carry each root from t = 0 towards 1, across cuts onto other sheets but never through a branch point.

    A step counts only if the trapezoid rule on the tangents at its ends confirms it and ∂F/∂z has not
    turned, as it does when the root has changed places with a neighbour. A step as short as `shortest`
    need not pass these tests, which lets a root through a true crossing. With a `region`, the root instead
    stops there, and so it does within `shortest` of the region's edge.
    """
    problem, count = roots.problem, len(roots)
    places, t, length = places_of(roots), np.zeros(count), np.ones(count)
    local = _Local(np.zeros(count, complex), np.zeros(count, complex), roots.alpha.copy())
    active = np.flatnonzero(~is_deep(places))
    if len(active):
        local.rate[active], local.slope[active] = _tangent(
            roots, path, active, t[active], take(places, active)
        )
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        before, old = take(places, active), _Local(*(array[active] for array in local))
        target = np.minimum(t[active] + length[active], 1)
        step, points = target - t[active], path(active, target)
        move = np.nan_to_num(old.rate * step, posinf=0, neginf=0)
        # Near a light line a root may move through many decades in one step.
        by_ratio = (before.anchor >= 0) & (np.abs(move) > 0.3 * np.abs(before.offset))
        guess = np.where(by_ratio, before.offset * np.exp(move / before.offset), before.offset + move)
        usable = np.isfinite(guess) & (guess != 0)
        guess = np.where(usable, guess, before.offset)
        after, converged = relation.polish(problem, points, replace(before, offset=guess))
        good = usable & converged & (after.offset != 0)
        put(after, ~good, take(before, ~good))
        arrived = roots_at(roots[active], points, after)
        new = _Local(*_tangent(roots, path, active, target, after), arrived.alpha)

        # Seen from the old anchor, which differs from the new one if the root has changed anchors.
        shift = relation.anchors(problem, points, after) - relation.anchors(problem, points, before)
        offset, end_rate = after.offset + shift, new.rate
        if (switched := np.flatnonzero(after.anchor != before.anchor)).size:
            end_rate = end_rate.copy()
            seen = replace(take(after, switched), anchor=before.anchor[switched], offset=offset[switched])
            end_rate[switched] = _tangent(roots, path, active[switched], target[switched], seen)[0]
        correction = np.where(by_ratio, np.log(offset / guess), offset - guess)
        first = np.where(by_ratio, move / before.offset, move)
        last = step * np.where(by_ratio, end_rate / offset, end_rate)
        noise = 1e-9 * np.where(by_ratio, 1, extent(before))
        allowed = 0.3 * np.abs(correction) + 1e-3 * np.abs(first) + noise
        confirmed = np.abs(correction - (last - first) / 2) <= allowed
        confirmed &= _turn(old.slope, new.slope) < _SLOPE_TURN
        if problem.eigenvalue != "eps":
            good &= (_turn(old.alpha, new.alpha) < _ALPHA_TURN).all(1)
        if region is None:
            stays_near = np.abs(offset - before.offset) < 0.05 * np.maximum(extent(before), 1)
            confirmed |= (step <= shortest) & stays_near
        else:
            good &= region(arrived)
        good &= confirmed

        done = active[good]
        t[done] = target[good]
        put(places, done, take(after, good))
        for kept, found in zip(local, new, strict=True):
            kept[done] = found[good]
        length[active] = step * np.where(good, 2, 0.25)
        going = np.where(good, (target < 1) & ~is_deep(after), step > shortest)
        active = active[going]
    return Arrival(places, t)


def extent(places: Places) -> Real:
    """What the precision of a place is relative to."""
    return np.maximum(np.abs(places.offset), np.where(places.anchor >= 0, 0, 1))


def _turn(old: Complex, new: Complex) -> Real:
    return np.abs((np.angle(new) - np.angle(old) + np.pi) % (2 * np.pi) - np.pi)


def _tangent(roots: RootBatch, path: Path, rows: Index, t: Real, places: Places) -> tuple[Complex, Complex]:
    """d(offset)/dt = -(∂F/∂t)/(∂F/∂z), and ∂F/∂z."""
    (ahead, _, log_ahead), (behind, _, log_behind), (_, slope, log_here) = (
        relation.evaluate(roots.problem, path(rows, t + nudge), places) for nudge in (_NUDGE, -_NUDGE, 0.0)
    )
    change = ahead * np.exp(log_ahead - log_here) - behind * np.exp(log_behind - log_here)
    return -change / (2 * _NUDGE * slope), slope * np.exp(1j * np.imag(log_here))
