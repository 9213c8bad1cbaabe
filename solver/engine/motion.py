"""How a root moves along a path through parameter space, from the relation at t and a nudge beyond t."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.engine.batch import Batch, load_point
from modeatlas.solver.engine.loading import as_batch, new_point
from modeatlas.solver.engine.point import BETA, EPS, INNER, Point, decay, medium, sided_root
from modeatlas.solver.model.problem import Points, Problem
from modeatlas.solver.numerics.arithmetic import exponential, modulus, reciprocal, scaled, square_root
from modeatlas.solver.numerics.jit import entry_point, kernel
from modeatlas.solver.numerics.records import new
from modeatlas.solver.search.newton import polish
from modeatlas.solver.search.places import branch_anchor, evaluate, extent, extent_at, sheet_at
from modeatlas.solver.search.state import SEARCH, Search

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]

_NOISY = 1e-7  # a root that Newton's method twice leaves this uncertain is as good as the relation allows
_OPAQUE = 40.0  # a layer holds no standing wave if Re γ·thickness exceeds the order by this


class Motion:
    """A record for each root. The first group is the question, of which the answer updates the place."""

    anchor: int  # the index of a branch point, or -1 for the origin
    offset: complex
    sheet: int
    nudge: float  # in t
    rotation: float  # added to the angle of the media whose branch point is the anchor
    curvature_wanted: bool
    # The answer.
    converged: bool
    z: complex
    turn: float  # the most that an open medium's x = -iα lies from the angle that was expected
    rate: complex  # d(offset)/dt
    old_offset: complex  # the place and its rate as seen from the anchor that was given
    old_rate: complex
    power: float  # near its branch point the root moves evenly in offset**power; 0 for log(offset)
    phase: float  # of ∂F/∂z, without the asymptote
    phase_rate: float
    asymptote_phase: float
    asymptote_phase_rate: float
    asymptote_kind: int
    spacing: float  # a sixth of the distance between the roots of successive standing waves
    newton_step: complex  # F/F′
    half_gap: complex  # F′/F″, which leads to the root from midway to a close neighbour; if wanted
    # In an ε problem α is given: the t in which an α² gets to 0 at its present rate, or in which it came.
    to_given_light_line: float
    from_given_light_line: float
    has_escort: bool  # what shapes ∂F/∂z moves with the root, as a twin does


class _Sample(NamedTuple):
    value: complex
    slope: complex
    log_scale: complex
    asymptote: complex
    asymptote_kind: int


class Gauge:
    """Measures the motion of one problem's roots, and keeps its working memory from call to call."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._search, self._point = problem, new(SEARCH), new_point(problem)
        # A slab's α is a square root. A fiber's relation has its logarithm too, and so no last sheet.
        self.winds = problem.geometry.radial

    def measure(self, points: Points, motion: NDArray[Any], angle: Real, *, polishing: bool) -> Complex:
        """Fill in `motion` and return α. `points` has the n points at t, and then the n at t + nudge.

        `angle` (n, open media) is the unwrapped argument of each x. It chooses the Riemann sheet of a
        β mode, and is updated. With `polishing`, each place is a guess for Newton's method.
        """
        alpha, batch = np.zeros(angle.shape, complex), as_batch(self._problem, points)
        _measure_rows(self._search, self._point, batch, motion, angle, alpha, self.winds, polishing)
        return alpha


@entry_point
def _measure_rows(
    search: Search,
    point: Point,
    batch: Batch,
    motions: NDArray[Any],
    angle: Real,
    alpha: Complex,
    winds: bool,
    polishing: bool,
) -> None:
    plane, count = point.plane, len(motions)
    for row in range(count):
        motion, given = motions[row], motions[row].anchor
        search.evaluations, search.budget = 0, 1000
        load_point(point, batch, row)
        old_anchor = branch_anchor(plane, given)
        if point.eigenvalue == BETA:
            motion.sheet = sheet_at(plane, old_anchor, motion.offset, motion.sheet)
            for index in range(point.outer):
                angle[row, index] += motion.rotation if plane.branch_points[index] == old_anchor else 0.0
                turns = round((angle[row, index] - _outgoing_angle(point, motion, index)) / math.pi)
                _turn_to(point, index, max(-1, min(turns, 1)) if winds else turns % 2)
        motion.converged = not polishing or _polish(search, point, motion)
        if not motion.converged:
            continue
        anchor = branch_anchor(plane, motion.anchor)
        here = _sample(search, point, motion, 0j)
        motion.z, motion.old_offset = anchor + motion.offset, (anchor - old_anchor) + motion.offset
        motion.turn, least_decay = 0.0, math.inf
        for index in range(point.outer):
            x = decay(point, index).value
            alpha[row, index], least_decay = scaled(1j * x, 1 / point.length), min(least_decay, modulus(x))
            found = _angle(x)
            if point.eigenvalue == BETA:
                found = _outgoing_angle(point, motion, index) + math.pi * point.half_turns[index]
            turn = found - angle[row, index]
            if not (winds and point.eigenvalue == BETA):
                turn -= 2 * math.pi * round(turn / (2 * math.pi))
            angle[row, index] += turn
            motion.turn = max(motion.turn, abs(turn))
        _describe_neighbours(search, point, motion, here)

        first, second = point.half_turns[0], point.half_turns[1]
        load_point(point, batch, count + row)
        for index in range(point.outer):
            _turn_to(point, index, second if index else first)
        _find_rates(search, point, motion, here, least_decay < 1)
        motion.to_given_light_line = motion.from_given_light_line = math.inf
        for index in range(point.outer if point.eigenvalue == EPS else 0):
            x, given_alpha = scaled(point.lead[index], 1 / point.length), alpha[row, index]
            _note_light_line(motion, -given_alpha * given_alpha, x * x)
        drift = (branch_anchor(plane, motion.anchor) - anchor) - (branch_anchor(plane, given) - old_anchor)
        motion.old_rate = motion.rate + scaled(drift, 1 / motion.nudge)


@kernel
def _turn_to(point: Point, index: int, half_turns: int) -> None:
    """Take an open medium of a newly loaded point off the outgoing sheet."""
    point.half_turns[index] = half_turns
    if half_turns:
        point.lead[index] = -point.lead[index]


@kernel
def _polish(search: Search, point: Point, motion: Motion) -> bool:
    plane, root = point.plane, search.candidate
    # Towards twins Newton's method only halves the distance, and may need to be resumed.
    for attempt in range(3):
        anchor = branch_anchor(plane, motion.anchor)
        converged = polish(search, plane, anchor, motion.offset, motion.sheet, math.inf, False)
        if not (converged or root.error < 1e-5 * extent(plane, root)):
            break
        motion.anchor, motion.offset, motion.sheet = root.branch, root.offset, root.sheet
        if converged or (attempt > 0 and root.error < _NOISY * extent(plane, root)):
            return root.offset != 0
    return False


@kernel
def _describe_neighbours(search: Search, point: Point, motion: Motion, here: _Sample) -> None:
    motion.phase = _angle(here.slope) + here.log_scale.imag
    motion.asymptote_phase, motion.asymptote_kind = here.asymptote.imag, here.asymptote_kind
    motion.newton_step, motion.half_gap = here.value * reciprocal(here.slope), complex(math.inf)
    phase_slope = 0.0
    for index in range(INNER, INNER + point.layers):
        square, size = medium(point, index).square, point.size[index]
        gamma = square_root(square.value)
        if gamma.real * size < _OPAQUE + point.order:
            phase_slope += size * size * modulus(square.slope) / max(modulus(gamma) * size, 1.0)
    motion.spacing = 1 / phase_slope if phase_slope > 0 else math.inf
    if motion.curvature_wanted:
        shift = min(1e-7 * extent_at(point.plane, motion.anchor, motion.offset), 1e-2 * motion.spacing)
        beside = _on_scale(_sample(search, point, motion, complex(shift)), here)
        motion.half_gap = scaled(here.slope * reciprocal(beside.slope - here.slope), shift)


@kernel
def _find_rates(search: Search, point: Point, motion: Motion, here: _Sample, near_branch: bool) -> None:
    """With the nudged point loaded: d(offset)/dt = -(∂F/∂t)/(∂F/∂z), and how ∂F/∂z turns on the way."""
    ahead = _on_scale(_sample(search, point, motion, 0j), here)
    # The mean of the two slopes makes this exact for a pair of twins, however close.
    move = scaled((here.value - ahead.value) * reciprocal(here.slope + ahead.slope), 2.0)
    motion.phase_rate = motion.asymptote_phase_rate = 0.0
    motion.has_escort, motion.power = False, 1.0
    if modulus(move) < 1e-3 * extent_at(point.plane, motion.anchor, motion.offset):
        along = _on_scale(_sample(search, point, motion, move), here)
        motion.phase_rate = _angle(along.slope * reciprocal(here.slope)) / motion.nudge
        motion.asymptote_phase_rate = (along.asymptote - here.asymptote).imag / motion.nudge
        motion.has_escort = modulus(along.slope - here.slope) < 0.03 * modulus(ahead.slope - here.slope)
        rest = (here.value - along.value) * reciprocal(along.slope)
        if modulus(rest) < 0.2 * modulus(move) and modulus(along.slope) > 1e-3 * modulus(ahead.slope):
            move += rest
    motion.rate = scaled(move, 1 / motion.nudge)
    if near_branch and motion.anchor >= 0 and modulus(motion.rate) > 0.3 * modulus(motion.offset):
        further = _on_scale(_sample(search, point, motion, scaled(motion.offset, 0.1)), here)
        power = 1 + math.log(modulus(further.slope) / modulus(ahead.slope)) / math.log(1.1)
        motion.power = 0.0 if power < 0.25 else 0.5 if power < 0.7 else 1.0


@kernel
def _note_light_line(motion: Motion, square: complex, nudged: complex) -> None:
    change = nudged - square
    if modulus(change) > 1e-14 * modulus(square):
        time = motion.nudge * modulus(square) / modulus(change)
        if (change * square.conjugate()).real < 0:
            motion.to_given_light_line = min(motion.to_given_light_line, time)
        else:
            motion.from_given_light_line = min(motion.from_given_light_line, time)


@kernel
def _sample(search: Search, point: Point, motion: Motion, shift: complex) -> _Sample:
    plane = point.plane
    evaluate(search, plane, branch_anchor(plane, motion.anchor), motion.offset + shift, motion.sheet)
    value, slope = plane.value * plane.factor, plane.slope * plane.factor
    return _Sample(value, slope, plane.log_scale, plane.asymptote, plane.asymptote_kind)


@kernel
def _on_scale(sample: _Sample, base: _Sample) -> _Sample:
    """As `Visit.scale_against`: an asymptote that both share is left out."""
    shared = sample.asymptote_kind == base.asymptote_kind
    scale = exponential(
        sample.log_scale - base.log_scale + (0j if shared else sample.asymptote - base.asymptote)
    )
    asymptote = sample.asymptote if shared else base.asymptote
    return _Sample(sample.value * scale, sample.slope * scale, base.log_scale, asymptote, base.asymptote_kind)


@kernel
def _outgoing_angle(point: Point, motion: Motion, index: int) -> float:
    """The argument of a β mode's x before any half turn."""
    plane = point.plane
    offset = (branch_anchor(plane, motion.anchor) - plane.branch_points[index]) + motion.offset
    return _angle(sided_root(offset, motion.sheet & (2 << index) != 0))


@kernel
def _angle(z: complex) -> float:
    return math.atan2(z.imag, z.real)
