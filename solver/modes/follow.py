"""Numerical continuation of many roots at once, each along its own path through parameter space.

A step predicts along the tangent and corrects by Newton's method. It counts only if the tangents at its
two ends account for the move, and for the turn of ∂F/∂z, which is half a turn off when the root has changed
places with a neighbour. Otherwise it is tried again, shorter.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.engine.motion import Gauge, Motion
from modeatlas.solver.model.problem import Points
from modeatlas.solver.modes.locations import is_deep, moved, places_of
from modeatlas.solver.modes.paths import Path, relative_length
from modeatlas.solver.modes.roots import Complex, Index, Mask, Real, RootBatch
from modeatlas.solver.modes.steps import SHORTEST, Motions, confirms, extent, past_meeting, plan, twin_gap
from modeatlas.solver.numerics.records import record_type

_MOST_STEPS = 600
_NUDGE = 1e-6  # in t, for ∂F/∂t
_ROUNDING = 3e-15  # a relative change of the parameters that a root may not show
_MOST_NOISE = 1e-6
_ALPHA_TURN = 0.7  # radians that one step may turn α
_LAST_SHEET = np.pi + 0.3  # a fiber's x that has wound further than this is on no sheet that a result holds
# Twins are told apart while their gap is this share of their move; the second holds after _PATIENCE steps.
_TWIN_GAPS, _PATIENCE = (SHORTEST, 1e-3), 150


class Arrival(NamedTuple):
    """Where each root got to."""

    t: Real  # 1 for a root that got to the end
    anchor: Index
    offset: Complex
    z: Complex
    alpha: Complex
    doubt: Real  # how far from there it may be, for rounding or a twin
    among_twins: Mask  # it may have changed places with one
    to_light_line: Real  # if it was stopped on its way to α = 0, the t still needed; otherwise infinite
    sinks: Mask  # it has come so near a logarithmic branch point that Newton's method cannot go on
    outside: Real  # a later t at which it had left the region, or NaN


def follow(
    roots: RootBatch,
    path: Path,
    *,
    through_light_lines: bool = False,
    approach: float = SHORTEST,
    region: Callable[[RootBatch], Mask] | None = None,
) -> Arrival:
    """Carry each root from t = 0 towards 1, across cuts onto whichever sheet lies behind them.

    A root that runs into α = 0 stops within `approach` of it, in t, unless it is to go through. With a
    `region`, a root stops before the first step that would take it outside.
    """
    walk = _Walk(roots, path)
    for number in range(_MOST_STEPS):
        if not len(walk.rows):
            break
        walk.step(_TWIN_GAPS[number > _PATIENCE], through_light_lines, approach, region)
    walk.retire(np.ones(len(walk.rows), bool))
    return walk.arrival


class _Walk:
    """The roots that are still under way. Each array in `_OWN` has one row for each of them."""

    _OWN = ("rows", "t", "length", "rounding", "noise", "here", "angle", "alpha", "bend")

    def __init__(self, roots: RootBatch, path: Path) -> None:
        count, places = len(roots), places_of(roots)
        self.roots, self.path, self.gauge = roots, path, Gauge(roots.problem)
        self.rows, self.t, self.length = np.arange(count), np.zeros(count), np.ones(count)
        # The t that the parameters need to change by more than their rounding.
        self.rounding = _ROUNDING / np.maximum(
            relative_length(roots.points, path(self.rows, self.length)), 1e-14
        )
        self.noise = np.zeros(count)  # the largest relative residual of late
        self.bend = np.zeros(count, complex)  # d²(offset)/dt², from the last step
        self.here: Motions = np.zeros(count, record_type(Motion))
        self.here["anchor"], self.here["offset"], self.here["sheet"] = (
            places.anchor,
            places.offset,
            places.sheet,
        )
        self.angle = np.angle(-1j * roots.alpha)
        if roots.problem.eigenvalue == "beta":
            is_left = places.sheet[:, None] & (2 << np.arange(self.angle.shape[1])) == 0
            self.angle = np.pi * (places.half_turns - 0.5 * is_left)
        self.alpha = self._measure(self.rows, self.t, self.length, self.here, self.angle, polishing=False)[1]
        never, none = np.full(count, np.inf), np.zeros(count, bool)
        place = np.zeros(count, np.intp), *np.zeros((2, count), complex), roots.alpha.copy()
        self.arrival = Arrival(
            self.t.copy(), *place, np.zeros(count), none, never, none.copy(), never * np.nan
        )

    def step(
        self, twin_share: float, through: bool, approach: float, region: Callable[[RootBatch], Mask] | None
    ) -> None:
        """Try one step for every root."""
        step = plan(self.here, self.bend, np.minimum(self.length, 1 - self.t), through)
        stopped = (step.to_light_line < np.maximum(approach, self.rounding)) & (not through)
        stopped &= step.to_light_line < 1 - self.t + self.rounding
        sinks = is_deep(self.here["anchor"], self.here["offset"]) | (step.sinking_time < 1 - self.t)
        self.arrival.to_light_line[self.rows], self.arrival.sinks[self.rows] = step.to_light_line, sinks
        if (ended := stopped | sinks).any():
            self.retire(ended)
            if not len(self.rows):
                return
            step = step._make(array[~ended] for array in step)

        here, target = self.here, np.minimum(self.t + step.length, 1)
        target[step.length >= 1 - self.t] = 1
        forced = step.leaps | (step.length <= np.minimum(SHORTEST, 0.05 * step.to_light_line))
        there, angle = here.copy(), self.angle.copy()
        there["offset"], there["rotation"] = step.guess, step.rotation
        there["curvature_wanted"] |= step.length < np.minimum(1e-3, 0.05 * step.to_light_line)
        if (some := np.flatnonzero(forced & ~step.leaps & here["curvature_wanted"])).size:
            probe = here[some]
            probe["rotation"] = 0
            self._measure(some, target[some], step.length[some], probe, angle[some], polishing=False)
            there["offset"][some] = past_meeting(here[some], probe, step.guess[some])
        points, alpha = self._measure(slice(None), target, step.length, there, angle, polishing=True)

        gap = np.maximum(*(twin_gap(end, twin_share) for end in (here, there)))
        among_twins = np.isfinite(gap)
        residual = np.maximum(*(np.abs(end["newton_step"]) / extent(end) for end in (here, there)))
        self.noise = np.fmax(0.7 * self.noise, np.where(residual < _MOST_NOISE, residual, 0))
        noise = self.noise * extent(here) + 0.1 * self.rounding * np.abs(here["rate"])
        good = confirms(here, there, step, noise, np.where(among_twins, gap, 0))
        distance = np.abs(there["old_offset"] - here["offset"]) / np.maximum(extent(here), 1)
        good |= forced & (distance < np.where(step.leaps, 0.3, 0.05))
        good &= there["converged"]
        if self.roots.problem.eigenvalue != "eps":
            good &= there["turn"] < _ALPHA_TURN
        going = good | ~forced
        if region is not None:
            left = good & ~region(moved(self.roots[self.rows], points[: len(good)], there["z"], alpha))
            self.arrival.outside[self.rows[left]] = target[left]
            good, going = good & ~left, going & ~left

        self.arrival.among_twins[self.rows[good & among_twins]] = True
        bend = np.where(there["anchor"] == here["anchor"], (there["rate"] - here["rate"]) / step.length, 0)
        # A step that was cut short by a light line says nothing against a longer one.
        self.length = np.where(good, np.maximum(3 * step.length, self.length), 0.25 * step.length)
        for name, found in {"t": target, "here": there, "angle": angle, "alpha": alpha, "bend": bend}.items():
            found[~good] = getattr(self, name)[~good]
            setattr(self, name, found)
        if self.gauge.winds and self.roots.problem.eigenvalue == "beta":
            going &= (np.abs(self.angle) < _LAST_SHEET).all(1)
        self.retire(~going | (self.t == 1))

    def retire(self, ended: Mask) -> None:
        """Write down where these roots are, and go on without them."""
        if not ended.any():
            return
        rows, here, arrival = self.rows[ended], self.here[ended], self.arrival
        # A path may end on a cutoff, to within rounding.
        rest, rounding = 1 - self.t[ended], self.rounding[ended]
        arrival.t[rows] = np.where(rest < np.minimum(1e3 * rounding, SHORTEST), 1, self.t[ended])
        arrival.alpha[rows] = self.alpha[ended]
        arrival.anchor[rows], arrival.offset[rows], arrival.z[rows] = (
            here["anchor"],
            here["offset"],
            here["z"],
        )
        gap = twin_gap(here, _TWIN_GAPS[1])
        gap = np.where(arrival.among_twins[rows] & np.isfinite(gap), gap, 0)
        arrival.doubt[rows] = 2 * gap + np.nan_to_num(np.abs(here["rate"]) * (10 * rounding + 2 * rest))
        for name in self._OWN:
            setattr(self, name, getattr(self, name)[~ended])

    def _measure(
        self,
        some: Any,
        t: Real,
        length: Real,
        motion: Motions,
        angle: NDArray[np.float64],
        *,
        polishing: bool,
    ) -> tuple[Points, Complex]:
        """Measure some of the roots at t, after a step of this length. Returns their points and α."""
        rows = self.rows[some]
        # The nudge must move the parameters, and the root, by far more than their rounding.
        least = np.fmax(self.rounding[some], self.noise[some] * extent(motion) / np.abs(motion["rate"]))
        least = np.minimum(
            1e3 * least, np.maximum(1e-2 * length, np.minimum(1e3 * self.rounding[some], 1e-2))
        )
        motion["nudge"] = (t + np.maximum(np.minimum(1e-3 * length, _NUDGE), least)) - t
        points = self.path(np.concatenate([rows, rows]), np.concatenate([t, t + motion["nudge"]]))
        return points, self.gauge.measure(points, motion, angle, polishing=polishing)
