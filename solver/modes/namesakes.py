"""Finds the other modes of a point to which convention gives the same name as to a given mode.

What was selected must not matter, so the point is solved again, for all that could come before that mode.
β modes come by falling Re β², and ε modes by rising Re εμ, as in any list. Resonances have no first mode
to ask for, nor have the β modes of a hyperbolic medium. They are sought in a window, and come by the upper
edge of their line, Re + |Im| of k or β, so that a broad one does not push a sharp one back.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modeatlas.solver.engine.solving import find_modes
from modeatlas.solver.geometries.radial.fiber.hollow import regions
from modeatlas.solver.model.flags import Reason, RiemannSheet, Status
from modeatlas.solver.model.modes import Modes
from modeatlas.solver.model.problem import Leading, Points, Selection, Window
from modeatlas.solver.modes.names import names_of
from modeatlas.solver.modes.roots import Complex, Index, Mask, Real, RootBatch

COINCIDENT = 1e-10  # roots within this relative distance are one multiple root, and are selected together

_SAME_ROOT = 1e-6  # within this relative distance, a root of the new list is the given mode itself
_LENGTHS = (4, 16, 64, 256, 1024, 4096)  # of the lists that are tried in turn, until one reaches the mode
_USUAL_WINDOW_LENGTH = 64
_PLACES_BEYOND = 12  # an incoming mode's outgoing namesake lies close to it, but may come later in the list
_ENTRIES_AT_ONCE = 100_000  # points times places in a list times media
_POLE_MARGIN = 1.02  # modes gather without end at a pole of ε, so a window of k stays this factor away


class Namesakes(NamedTuple):
    """Of each mode. One whose list cannot be completed has none."""

    earlier: Index  # how many come before it, among the outgoing modes or the others, whichever it belongs to
    outgoing: Mask  # whether it is off the outgoing sheet, and has a namesake on it


def namesakes_of(roots: RootBatch) -> Namesakes:
    found = Namesakes(np.zeros(len(roots), np.intp), np.zeros(len(roots), bool))
    outgoing = _is_outgoing(roots)
    for chosen, sheet in ((outgoing, RiemannSheet.OUTGOING), (~outgoing, RiemannSheet.ALL)):
        on_sheet = replace(roots, problem=roots.problem.on_sheet(sheet))
        for rows, lists in _complete_lists(on_sheet, np.flatnonzero(chosen)):
            found.earlier[rows], found.outgoing[rows] = _among(lists)
    return found


def _is_outgoing(roots: RootBatch) -> Mask:
    """Whether -π/4 < arg α ≤ 3π/4 in every open medium. Only β modes can be anything else."""
    if roots.problem.eigenvalue != "beta":
        return np.ones(len(roots), bool)
    alpha = roots.nonzero_alpha / roots.points.anisotropy()[:, roots.layers :]
    return np.asarray((alpha.real + alpha.imag > 0).all(1))


class _Lists:
    """The points of some modes, solved again with one selection."""

    def __init__(self, roots: RootBatch, selection: Selection) -> None:
        self.roots = roots
        self.points, self.own = roots.points.distinct()
        self.modes = modes = find_modes(roots.problem, self.points, selection)
        distance = _distances(roots, modes, self.own)
        self.place, column = distance.argmin(1), np.arange(modes.width)
        complete = modes.status[self.own] == Status.COMPLETE
        self.unbounded = modes.reason[self.own] == Reason.NO_BOUND_ON_MODES
        last = self.place + _PLACES_BEYOND * any(roots.problem.sheets)
        usable = complete & (distance.min(1) < _SAME_ROOT)
        # (n, width) the modes of its list that come before each mode, and all that it is compared with
        if isinstance(selection, Leading):
            is_full = modes.count[self.own] == modes.width
            self.too_short = complete & is_full & ~(usable & (last < modes.width))
            self.before, self.compared = column < self.place[:, None], column <= last[:, None]
            usable &= ~self.too_short
        else:
            self.before = _upper_edge(modes.value[self.own]) < _upper_edge(roots.value)[:, None]
            self.compared = self.before | any(roots.problem.sheets)
        self.compared &= usable[:, None] & np.isfinite(distance) & (distance > COINCIDENT)


def _complete_lists(roots: RootBatch, rows: Index) -> Iterator[tuple[Index, _Lists]]:
    """Ever longer lists for these modes. A mode is compared with others only in the last that it gets."""
    in_windows = np.zeros(len(roots), bool)
    if roots.problem.eigenvalue == "k":
        in_windows[rows], rows = True, rows[:0]
    for length in _LENGTHS:
        too_short = np.zeros(len(roots), bool)
        for run in _runs(roots.points, rows, length):
            lists = _Lists(roots[run], Leading(length))
            too_short[run], in_windows[run] = lists.too_short, lists.unbounded
            yield run, lists
        rows = np.flatnonzero(too_short)
    if roots.problem.eigenvalue != "eps" and (rows := np.flatnonzero(in_windows)).size:
        for window, some in _windows(roots[rows]):
            for run in _runs(roots.points, rows[some], _USUAL_WINDOW_LENGTH):
                yield run, _Lists(roots[run], window)


def _runs(points: Points, rows: Index, length: int) -> Iterator[Index]:
    """These rows in runs whose lists fit in memory. The modes of one point stay together."""
    if len(rows):
        run = points[rows].distinct()[1] // max(1, _ENTRIES_AT_ONCE // (length * points.eps.shape[1]))
        yield from (rows[run == number] for number in range(run.max() + 1))


def _among(lists: _Lists) -> Namesakes:
    roots, modes = lists.roots, lists.modes
    asker, other = np.nonzero(lists.compared)
    if not len(asker):
        return Namesakes(np.zeros(len(roots), np.intp), np.zeros(len(roots), bool))
    # Each listed mode is named once, however many modes of its point are compared with it.
    pairs = lists.own[asker] * modes.width + np.stack([lists.place[asker], other])
    entries, first, entry = np.unique(pairs, return_index=True, return_inverse=True)
    (mine, theirs), (point, place) = entry.reshape(pairs.shape), np.divmod(entries, modes.width)
    listed = RootBatch.of(roots.problem, lists.points, modes, point, place)
    if roots.problem.eigenvalue == "eps":  # α then follows from the point alone
        listed = replace(listed, alpha=roots.alpha[asker[first % len(asker)]])

    region, outgoing, names = regions(listed), _is_outgoing(listed), np.full(len(listed), "", object)
    same = region[mine] == region[theirs]
    if (needed := np.union1d(mine[same], theirs[same])).size:
        names[needed] = names_of(listed[needed])
    same &= names[mine] == names[theirs]
    earlier = same & lists.before[asker, other] & (outgoing[mine] == outgoing[theirs])
    incoming = same & outgoing[theirs] & ~outgoing[mine]
    return Namesakes(
        earlier=np.bincount(asker[earlier], minlength=len(roots)),
        outgoing=np.isin(np.arange(len(roots)), asker[incoming]),
    )


def _distances(roots: RootBatch, modes: Modes, own: Index) -> Real:
    """(n, width) the relative distance from each mode to each one of its list; infinite for padding."""
    mine, theirs = roots.value[:, None], modes.value[own]
    if roots.problem.eigenvalue == "beta":
        scale = np.maximum(np.abs(mine), np.abs(roots.k[:, None]))
        # Two roots may share a β², and differ in the sign of some α.
        other_sheet = ((roots.alpha[:, None] * modes.alpha[own].conj()).real < 0).any(2)
        distance = np.abs(theirs**2 - mine**2) / (2 * scale**2) + other_sheet
    else:
        distance = np.abs(theirs - mine) / np.abs(mine)
    return np.where(np.isnan(distance), np.inf, distance)


def _upper_edge(value: Complex) -> Real:
    """Of two conjugate roots, the one below the real axis comes first."""
    return value.real + np.abs(value.imag) + _SAME_ROOT * value.imag


def _windows(roots: RootBatch) -> Iterator[tuple[Window, Index]]:
    """Windows that hold each mode and those before it, each with the modes that it is for.

    Their edges are rounded outward to powers of 2 or of its fourth root, so that many modes share one.
    """
    value = roots.value if roots.problem.eigenvalue == "k" else roots.value / roots.k
    low, high = 2 ** (np.floor(np.log2(value.real)) - 6), 2 ** (np.ceil(4 * np.log2(_upper_edge(value))) / 4)
    depth = high
    if roots.problem.eigenvalue == "k":
        # A resonance with a name has a Q above 1, and loses few nepers on its way across the layers.
        usual = np.minimum(high / 2, 2 / roots.points.size.sum(1))
        depth = 2 ** np.ceil(np.log2(np.maximum(usual, np.abs(value.imag))))
    for terms in (roots.points.oscillators, roots.points.oscillators_z):
        if terms is not None:
            # An oscillator has its pole at k = √(resonance² - damping²/4) - i·damping/2.
            strength, resonance_squared, damping = np.moveaxis(terms.reshape(len(roots), -1, 3), -1, 0)
            pole = np.sqrt(np.maximum(resonance_squared - damping**2 / 4, 0))
            in_reach = (strength != 0) & (np.abs(damping) / 2 < _POLE_MARGIN * depth[:, None])
            below = pole < value.real[:, None]
            low = np.maximum(low, np.where(in_reach & below, pole * _POLE_MARGIN, 0).max(1))
            high = np.minimum(high, np.where(in_reach & ~below, pole / _POLE_MARGIN, np.inf).min(1))
    rows = np.flatnonzero((low < value.real) & (value.real <= high) & (low > 0))
    edges, which = np.unique(np.column_stack([low, high, depth])[rows], axis=0, return_inverse=True)
    for number, (left, right, height) in enumerate(edges):
        yield Window(complex(left, -height), complex(right, height)), rows[which.ravel() == number]
