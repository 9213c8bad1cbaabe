"""Where along a path a guided mode stops being guided."""

from collections.abc import Callable

import numpy as np

from modeatlas.solver.engine import relation
from modeatlas.solver.engine.relation import Places
from modeatlas.solver.modes.follow import Walk
from modeatlas.solver.modes.locations import moved, places_of
from modeatlas.solver.modes.paths import Path, relative_length
from modeatlas.solver.modes.roots import Complex, Index, Mask, Real, RootBatch

_RESOLUTION = 1e-15  # in t
_ARRIVED = 1e-7  # a root that rounding stops this near to α = 0, in t, is taken there along its tangent
# Offsets from a logarithmic branch point: where the relation is read, and one above every root that has sunk.
_PROBE, _SURFACE = 1e-80, 1e-20
_REACHES = 1e-8 * 4.0 ** np.arange(15)  # in t, of the search for a sunk root's cutoff


def is_guided(roots: RootBatch) -> Mask:
    """Re β² is above 0 and above each light line. Off the outgoing sheet, to decay is enough."""
    return _margin(roots) > 0


def cutoff_along(roots: RootBatch, path: Path) -> Real:
    """The t at which each guided root is cut off; infinite if it is guided to the end, NaN if it is lost."""
    arrival = Walk(roots, path, is_guided).finish(approach=_RESOLUTION)
    # Without loss a root ends in the branch point, and does not cross the edge of the guided region.
    on_light_line = np.where(arrival.to_light_line < _ARRIVED, arrival.t + arrival.to_light_line, np.nan)
    last = moved(roots, path(np.arange(len(roots)), arrival.t), arrival.z, arrival.alpha)
    # A path may end on the cutoff itself, where rounding decides whether the mode is guided.
    at_cutoff = np.isfinite(on_light_line) | ((last.beta**2).real < 1e-13 * np.abs(last.k) ** 2)
    found = np.where(arrival.t == 1, np.where(at_cutoff, 1, np.inf), on_light_line)
    if (rows := np.flatnonzero(np.isfinite(arrival.outside))).size:
        found[rows] = _edge(last[rows], _of(path, rows), arrival.t[rows], arrival.outside[rows])
    if (rows := np.flatnonzero(arrival.sinks & (arrival.t < 1))).size:
        anchor, sheet = arrival.anchor[rows], places_of(roots[rows]).sheet
        probe = Places(anchor, np.full(len(rows), _PROBE + 0j), sheet | (2 << anchor))
        found[rows] = _sunk_cutoff(roots[rows], _of(path, rows), arrival.t[rows], probe)
    return found


def _margin(roots: RootBatch) -> Real:
    """Positive for a guided mode, and 0 on the edge of the guided region."""
    alpha, k = roots.nonzero_alpha, np.abs(roots.k)
    # A crystal turns α, but not its light line.
    upright = alpha if roots.eps_z is None else alpha / np.sqrt(roots.stretch[:, roots.layers :])
    above_light_line = np.minimum(alpha.imag, np.abs(upright.imag) - np.abs(upright.real))
    decay = np.where(np.array(roots.problem.sheets, bool), alpha.imag, above_light_line)
    return np.minimum((roots.beta**2).real / k**2, decay.min(1, initial=np.inf) / k)


def _of(path: Path, rows: Index) -> Path:
    return lambda some, t: path(rows[some], t)


def _edge(last: RootBatch, path: Path, inside: Real, outside: Real) -> Real:
    """Where roots that are guided at t = `inside` meet a cut, or β = 0, before t = `outside`."""

    def margin(t: Real, rows: Index) -> Real:
        start, roots = inside[rows], last[rows]
        arrival = Walk(roots, lambda some, s: path(rows[some], start[some] + s * (t - start)[some])).finish()
        there = moved(roots, path(rows, t), arrival.z, arrival.alpha)
        return np.where(arrival.t == 1, _margin(there), -1.0)

    return _sign_change(margin, path, np.arange(len(last)), inside, outside)


def _sunk_cutoff(roots: RootBatch, path: Path, start: Real, probe: Places) -> Real:
    """The cutoffs of roots such as HE12, whose log α runs to -∞ there, so that no double sees them arrive.

    So near the light line the relation is A·log(offset) + B, whatever the structure. Its value and slope at
    one offset therefore give the root's log(offset) at any t, and the reciprocal of that passes through 0.
    """

    def read(t: Real, rows: Index) -> tuple[Complex, Complex]:
        """The root's log(offset / _SURFACE), and the phase of A."""
        visit = relation.evaluate(roots.problem, path(rows, t), probe[rows])
        phase = np.angle(visit.slope) + (visit.log_scale + visit.asymptote).imag
        return np.log(_PROBE / _SURFACE) - visit.value / (visit.slope * _PROBE), np.exp(1j * phase)

    everyone = np.arange(len(roots))
    first_depth, first_phase = read(start, everyone)
    lossless = np.abs(first_depth.imag) < 1e-12 * np.abs(first_depth)
    widest = np.where(lossless, np.inf, np.pi if any(roots.problem.sheets) else np.pi / 2)  # of arg(offset)

    def margin(t: Real, rows: Index) -> Real:
        depth, phase = read(t, rows)
        # A second mode may be cut off just beyond, and then only A's sign shows that the first is gone.
        inside = (
            (depth.real < 0) & ((phase / first_phase[rows]).real > 0) & (np.abs(depth.imag) < widest[rows])
        )
        return np.nan_to_num(np.where(inside, 1, -1) / np.abs(depth))

    trials = np.minimum(start[:, None] + np.append(0, _REACHES), 1 + 1e-9)
    gone = margin(trials.ravel(), everyone.repeat(trials.shape[1])).reshape(trials.shape) <= 0
    column = gone.argmax(1)
    found = np.where(gone.any(1), start, np.inf)
    if (rows := np.flatnonzero(column > 0)).size:
        found[rows] = _sign_change(
            margin, path, rows, trials[rows, column[rows] - 1], trials[rows, column[rows]]
        )
    return found


def _sign_change(
    function: Callable[[Real, Index], Real], path: Path, rows: Index, low: Real, high: Real
) -> Real:
    from scipy.optimize.elementwise import find_root

    # A t that moves the parameters by less than their last digits would only chase rounding.
    span = relative_length(*(path(rows, np.full(len(rows), t)) for t in (0.0, 1.0))).max()
    tolerances = {"xatol": _RESOLUTION / min(span, 1), "xrtol": 0.0, "fatol": 0.0}
    result = find_root(function, (low, high), args=(rows,), tolerances=tolerances)
    # Where rounding has moved an end across the edge, that end is the answer.
    at_low, at_high = np.abs(result.f_bracket)
    return np.where(result.success, result.x, np.where(at_low <= at_high, *result.bracket))
