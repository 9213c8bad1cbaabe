"""Numerical continuation of many roots at once, each along its own path through parameter space.

A step predicts along the tangent and corrects by Newton's method. It counts only if the tangents at its
two ends account for the move, and for the turn of ∂F/∂z, which is half a turn off when the root has changed
places with a neighbour. Otherwise it is tried again, shorter.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from modeatlas.solver.engine.motion import Gauge, Motion
from modeatlas.solver.model.problem import Points
from modeatlas.solver.modes.locations import is_deep, moved, places_of
from modeatlas.solver.modes.path_steps import (
    HOPELESS,
    SHORTEST,
    Motions,
    PathStep,
    confirms,
    extent,
    past_meeting,
    plan,
    stays_near,
    twin_gap,
)
from modeatlas.solver.modes.paths import Path, relative_length
from modeatlas.solver.modes.roots import Complex, Index, Mask, Real, RootBatch
from modeatlas.solver.numerics.records import record_type

Region = Callable[[RootBatch], Mask]

_MOST_STEPS = 600
_NUDGE = 1e-6  # in t, for ∂F/∂t
_ROUNDING = 3e-15  # a relative change of the parameters that a root may not show
_MOST_NOISE = 1e-6  # a larger relative residual is a failure, not rounding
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

    @classmethod
    def of(cls, roots: RootBatch) -> "Arrival":
        """Room for these roots."""
        count = len(roots)
        (t, doubt), (offset, z) = np.zeros((2, count)), np.zeros((2, count), complex)
        anchor, (among_twins, sinks) = np.zeros(count, np.intp), np.zeros((2, count), bool)
        never, unknown = np.full(count, np.inf), np.full(count, np.nan)
        return cls(t, anchor, offset, z, roots.alpha.copy(), doubt, among_twins, never, sinks, unknown)


class Walk:
    """Carries each root from t = 0 towards 1, across cuts onto whichever sheet lies behind them.

    With a `region`, a root stops before the first step that would take it outside. Each array in `_OWN`
    has one row for each root that is still under way.
    """

    _OWN = ("rows", "t", "length", "rounding", "noise", "here", "angle", "alpha", "bend")

    def __init__(self, roots: RootBatch, path: Path, region: Region | None = None) -> None:
        count, places = len(roots), places_of(roots)
        self.roots, self.path, self.region, self.gauge = roots, path, region, Gauge(roots.problem)
        self.arrival = Arrival.of(roots)
        self.rows, self.t, self.length = np.arange(count), np.zeros(count), np.ones(count)
        span = relative_length(roots.points, path(self.rows, self.length))
        self.rounding = _ROUNDING / np.maximum(span, 1e-14)  # the t in which the parameters change that much
        self.noise = np.zeros(count)  # the largest relative residual of late
        self.bend = np.zeros(count, complex)  # d²(offset)/dt², from the last step
        self.here: Motions = np.zeros(count, record_type(Motion))
        for name in ("anchor", "offset", "sheet"):
            self.here[name] = getattr(places, name)
        self.angle = np.angle(-1j * roots.alpha)
        if roots.problem.eigenvalue == "beta" and places.half_turns is not None:
            is_left = places.sheet[:, None] & (2 << np.arange(self.angle.shape[1])) == 0
            self.angle = np.pi * (places.half_turns - 0.5 * is_left)
        self.alpha = self._measure(self.rows, self.t, self.length, self.here, self.angle, False)[1]

    def finish(self, *, through_light_lines: bool = False, approach: float = HOPELESS) -> Arrival:
        """A root that runs into α = 0 stops within `approach` of it, in t, unless it is to go through."""
        for number in range(_MOST_STEPS):
            if not len(self.rows):
                break
            step = plan(self.here, self.bend, np.minimum(self.length, 1 - self.t), through_light_lines)
            step = self._stop_at_light_lines(step, None if through_light_lines else approach)
            if len(self.rows):
                self._take(step, _TWIN_GAPS[number > _PATIENCE])
        self._retire(np.ones(len(self.rows), bool))
        return self.arrival

    def keep(self, some: Index) -> None:
        """Go on with only some of the roots. The others' rows of the `Arrival` stay as they are."""
        for name in self._OWN:
            setattr(self, name, getattr(self, name).take(some, 0))

    def _stop_at_light_lines(self, step: PathStep, approach: float | None) -> PathStep:
        """Retire the roots that sink into a branch point, or are within `approach` of one."""
        rest = 1 - self.t
        ended = is_deep(self.here["anchor"], self.here["offset"]) | (step.sinking_time < rest)
        self.arrival.to_light_line[self.rows], self.arrival.sinks[self.rows] = step.to_light_line, ended
        if approach is not None:
            ended |= step.to_light_line < np.minimum(
                np.maximum(approach, self.rounding), rest + self.rounding
            )
        self._retire(ended)
        return PathStep._make(array[~ended] for array in step) if ended.any() else step

    def _take(self, step: PathStep, twin_share: float) -> None:
        """Try one step for every root."""
        here, target = self.here, np.where(step.length < 1 - self.t, self.t + step.length, 1)
        there, angle = self._expected(step, target), self.angle.copy()
        points, alpha = self._measure(slice(None), target, step.length, there, angle, True)

        residual = np.maximum(*(np.abs(end["newton_step"]) / extent(end) for end in (here, there)))
        self.noise = np.fmax(0.7 * self.noise, np.where(residual < _MOST_NOISE, residual, 0))
        noise = self.noise * extent(here) + 0.1 * self.rounding * np.abs(here["rate"])
        gap = np.nan_to_num(np.maximum(twin_gap(here, twin_share), twin_gap(there, twin_share)), posinf=0)
        good = there["converged"] & (confirms(here, there, step, noise, gap) | stays_near(here, there, step))
        if self.roots.problem.eigenvalue != "eps":
            good &= there["turn"] < _ALPHA_TURN
        going = good | ~(step.leaps | step.forced & (step.length < np.maximum(HOPELESS, 1e3 * self.rounding)))
        if self.region is not None:
            left = good & ~self.region(moved(self.roots[self.rows], points[: len(good)], there["z"], alpha))
            self.arrival.outside[self.rows[left]] = target[left]
            good, going = good & ~left, going & ~left

        self.arrival.among_twins[self.rows[good & (gap > 0)]] = True
        bend = np.where(there["anchor"] == here["anchor"], (there["rate"] - here["rate"]) / step.length, 0)
        # A step that was cut short by a light line says nothing against a longer one.
        self.length = np.where(good, np.maximum(3 * step.length, self.length), 0.25 * step.length)
        failed = np.flatnonzero(~good)
        for name, found in {"t": target, "here": there, "angle": angle, "alpha": alpha, "bend": bend}.items():
            found[failed] = getattr(self, name)[failed]
            setattr(self, name, found)
        if self.gauge.winds and self.roots.problem.eigenvalue == "beta":
            going &= (np.abs(self.angle) < _LAST_SHEET).all(1)
        self._retire(~going | (self.t == 1))

    def _retire(self, ended: Mask) -> None:
        """Write down where these roots are, and go on without them."""
        done = np.flatnonzero(ended)
        if not len(done):
            return
        rows, here, arrival = self.rows[done], self.here.take(done), self.arrival
        # A path may end on a cutoff, to within rounding.
        rest, rounding = 1 - self.t[done], self.rounding[done]
        arrival.t[rows] = np.where(rest < np.minimum(1e3 * rounding, SHORTEST), 1, self.t[done])
        arrival.alpha[rows] = self.alpha[done]
        for name in ("anchor", "offset", "z"):
            getattr(arrival, name)[rows] = here[name]
        gap = np.where(arrival.among_twins[rows], twin_gap(here, _TWIN_GAPS[1]), 0)
        drift = np.abs(here["rate"]) * (10 * rounding + 2 * rest)
        arrival.doubt[rows] = np.nan_to_num([2 * gap, drift], posinf=0).sum(0)
        self.keep(np.flatnonzero(~ended))

    def _expected(self, step: PathStep, target: Real) -> Motions:
        """The question for the gauge at the end of a step."""
        there = self.here.copy()
        there["offset"], there["rotation"] = step.guess, step.rotation
        # Short steps are a sign of a close neighbour.
        there["curvature_wanted"] |= step.length < np.minimum(1e-3, 0.05 * step.to_light_line)
        if (some := np.flatnonzero(step.forced & ~step.leaps & self.here["curvature_wanted"])).size:
            ahead = self.here[some]
            ahead["rotation"] = 0
            self._measure(some, target[some], step.length[some], ahead, self.angle[some], False)
            there["offset"][some] = past_meeting(self.here[some], ahead, step.guess[some])
        return there

    def _measure(
        self, some: Index | slice, t: Real, length: Real, motion: Motions, angle: Real, polishing: bool
    ) -> tuple[Points, Complex]:
        """Measure some of the roots at t, after a step of this length. Returns their points and α."""
        rows, rounding = self.rows[some], self.rounding[some]
        # The nudge must move the parameters, and the root, by far more than their rounding.
        quiet = np.minimum(1e3 * self.noise[some] * extent(motion) / np.abs(motion["rate"]), 1e-2 * length)
        least = np.fmax(quiet, np.minimum(1e3 * rounding, 1e-2))
        motion["nudge"] = (t + np.maximum(np.minimum(1e-3 * length, _NUDGE), least)) - t
        points = self.path(np.concatenate([rows, rows]), np.concatenate([t, t + motion["nudge"]]))
        return points, self.gauge.measure(points, motion, angle, polishing=polishing)
