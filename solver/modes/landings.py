"""Where the modes of one point are found among those of another."""

from typing import NamedTuple

import numpy as np

from modeatlas.solver.engine import relation
from modeatlas.solver.model.problem import Points
from modeatlas.solver.modes.follow import Arrival, Walk
from modeatlas.solver.modes.locations import places_of
from modeatlas.solver.modes.path_steps import Motions
from modeatlas.solver.modes.paths import straight_path
from modeatlas.solver.modes.roots import Complex, Index, Mask, Real, RootBatch

_SAME_ROOT, _TIE = 1e-6, 1e-12  # relative distances
_STRAIGHT = 0.1  # the share of its move by which a root may miss its tangent, and still need no following


class Lists(NamedTuple):
    """The modes of n points."""

    points: Points
    roots: RootBatch
    row: Index  # (n, width) where each mode is in `roots`, or -1


class Landings(NamedTuple):
    joins: Mask  # (n, width, width) the modes on which each may have landed
    unsure: Mask  # (n, width) it got stuck on the way, or travelled with a twin
    sunk: Mask  # (n, width) it is nearer to a light line than continuation can go


def landings(start: Lists, end: Lists, chosen: Mask, first_step: float = 1.0) -> Landings:
    """Of the chosen modes of `start`, each along the straight path to its own point of `end`."""
    joins = np.zeros((*chosen.shape, end.row.shape[1]), bool)
    unsure, sunk = np.zeros((2, *chosen.shape), bool)
    if not chosen.any():
        return Landings(joins, unsure, sunk)
    point, mode = np.nonzero(chosen)
    roots = start.roots[start.row[chosen]]
    targets = _Targets(roots, end, point)
    walk = Walk(roots, straight_path(roots.points, targets.points))
    root, column = targets.on_tangents(walk.here)
    joins[point[root], mode[root], column] = True

    if (rest := np.delete(np.arange(len(roots)), root)).size:
        walk.keep(rest)
        walk.length[:] = first_step
        # On the outgoing sheet alone a lossless mode ends at its cutoff.
        arrival = walk.finish(through_light_lines=any(roots.problem.sheets))
        unsure[point[rest], mode[rest]] = ((arrival.t < 1) | arrival.among_twins)[rest]
        sunk[chosen] = arrival.sinks
        root, column = targets.under(arrival)
        joins[point[root], mode[root], column] = True
    return Landings(joins, unsure, sunk)


class _Targets:
    """The stored modes on which each root may land. A match is a root, and a column of its list."""

    def __init__(self, roots: RootBatch, end: Lists, point: Index) -> None:
        self.roots, self.stored, self.points, self.rows = roots, end.roots, end.points[point], end.row[point]
        self.places = places_of(end.roots)
        self.anchors = relation.anchors(roots.problem, end.roots.points, self.places.anchor)

    def on_tangents(self, motion: Motions) -> tuple[Index, Index]:
        """Roots whose tangent leads to one stored mode, past no other: most of those of a fine grid."""
        move = np.abs(motion["rate"])
        z = self._anchors(slice(None), motion["anchor"]) + motion["offset"] + motion["rate"]
        short = np.flatnonzero(move < 5 * motion["spacing"])
        root, column, row = self._near(short, z[short], (_STRAIGHT * move + _TIE * np.abs(z))[short])
        alpha = self.roots.alpha[root]
        plain = (np.abs(self.stored.alpha[row] - alpha) < 2 * _STRAIGHT * np.abs(alpha)).all(1)
        plain &= np.bincount(root[plain], minlength=len(motion))[root] == 1
        root, column, row = root[plain], column[plain], row[plain]
        # As in a step of continuation, ∂F/∂z would have turned if the root had changed places.
        there = relation.evaluate(self.roots.problem, self.stored.points[row], self.places[row])
        turn = np.angle(there.slope) + there.log_scale.imag - (motion["phase"] + motion["phase_rate"])[root]
        steady = (np.cos(turn) > 0.9) & (there.asymptote_kind == motion["asymptote_kind"][root])
        return root[steady], column[steady]

    def under(self, arrival: Arrival) -> tuple[Index, Index]:
        """The nearest mode on the same sheet to each root that has arrived, and any within its doubt."""
        size, some = np.maximum(np.abs(arrival.offset), arrival.anchor < 0), np.flatnonzero(arrival.t == 1)
        reach = _SAME_ROOT * np.maximum(size, np.abs(arrival.z)) + arrival.doubt
        root, column, row = self._near(some, arrival.z[some], reach[some])
        size, doubt = size[root], arrival.doubt[root]
        shift = self._anchors(root, arrival.anchor[root]) - self.anchors[row]
        miss = np.abs(shift + (arrival.offset[root] - self.places.offset[row]))
        miss[~_same_sheet(arrival.alpha[root], self.stored.alpha[row], size <= doubt)] = np.inf
        least = np.full(len(self.roots), np.inf)
        np.minimum.at(least, root, miss)
        found = (miss < _SAME_ROOT * size) & (miss <= least[root] + _TIE * size) | (miss <= doubt)
        return root[found], column[found]

    def _near(self, some: Index, z: Complex, reach: Real) -> tuple[Index, Index, Index]:
        """Each pair of one of these roots and a mode within its reach; and that mode's row."""
        rows = self.rows[some]
        gap = z[:, None] - (self.anchors + self.places.offset)[rows]
        near, column = np.nonzero((gap.real**2 + gap.imag**2 <= reach[:, None] ** 2) & (rows >= 0))
        root, row = some[near], rows[near, column]
        # Hybrid modes turn into one another. The TE and TM modes of order 0 never do.
        alike = (self.roots.family[root] == self.stored.family[row]) | (self.roots.points.order[root] != 0)
        return root[alike], column[alike], row[alike]

    def _anchors(self, some: Index | slice, anchor: Index) -> Complex:
        """Where these anchors of some of the roots are, at the end of their paths."""
        return relation.anchors(self.roots.problem, self.points[some], anchor)


def _same_sheet(alpha: Complex, other: Complex, at_cutoff: Mask) -> Mask:
    """The same place on another sheet has α of the opposite sign. At cutoff, rounding gives an α its sign."""
    same = (alpha * other.conj()).real >= 0
    if at_cutoff.any() and alpha.shape[1]:
        size = np.abs(alpha)
        vanishes = at_cutoff[:, None] & (size <= 1e3 * size.min(1, keepdims=True))
        # If both of a slab's do, they still are either equal or opposite.
        own, others = ((pair[:, 0] * pair[:, -1].conj()).real > 0 for pair in (alpha, other))
        same = np.where(vanishes, ((own == others) | ~vanishes.all(1))[:, None], same)
    return np.asarray(same.all(1))
