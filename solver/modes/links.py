"""Which mode of one point continues into which mode of the next."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from modeatlas.solver.engine import relation
from modeatlas.solver.model.problem import Points
from modeatlas.solver.modes.follow import extent, follow, straight_path
from modeatlas.solver.modes.locations import is_deep, places_of, take
from modeatlas.solver.modes.names import Names, names_of
from modeatlas.solver.modes.roots import Index, Mask, RootBatch

# Two branches that come nearer than they move in this share of an interval are taken to cross.
_SHORTEST_STEP = 1e-6
_SAME_ROOT, _TIE = 1e-6, 1e-12


class Lists(NamedTuple):
    """The modes of n points."""

    points: Points
    roots: RootBatch
    row: Index  # (n, width) where each mode is in `roots`, or -1


def predecessors(before: Lists, after: Lists) -> Index:
    """(n, width) for each mode of `after`, its place in the list of `before`, or -1 if it starts here."""
    has_source, has_target = before.row >= 0, after.row >= 0
    joins, lost_source = _landings(before, after, has_source & has_target.any(1, keepdims=True))
    sure = _unrivalled(joins)
    source, target = has_source & ~sure.any(2), has_target & ~sure.any(1)
    # Twins that part within the interval arrive as one, so the modes left over are followed backwards.
    source, target = source & target.any(1, keepdims=True), target & source.any(1, keepdims=True)
    backwards, lost_target = _landings(after, before, target)
    joins |= backwards.swapaxes(1, 2)
    joins &= source[:, :, None] & target[:, None, :]

    found = np.where(sure.any(1), sure.argmax(1), -1)
    source &= lost_source | joins.any(2)
    target &= lost_target | joins.any(1)
    source_names, target_names = _names(before, source), _names(after, target)
    for point in np.flatnonzero(source.any(1) & target.any(1)):
        # What continuation cannot tell apart (merged twins, modes on a light line) goes by name, then order.
        sources, targets = np.flatnonzero(source[point]), np.flatnonzero(target[point])
        name = source_names[point, sources, None]
        same_name = (name == target_names[point, targets]) & (name != "")
        merit = joins[point][np.ix_(sources, targets)] + 2.0 * same_name
        disorder = np.subtract.outer(sources, targets) ** 2.0
        rows, columns = linear_sum_assignment(
            merit * (1 - 1e-3 * disorder / (1 + disorder.max())), maximize=True
        )
        linked = merit[rows, columns] > 0
        found[point, targets[columns[linked]]] = sources[rows[linked]]
    return found


def predecessors_in_order(before: Lists, after: Lists) -> Index:
    """The same between two angular orders, which no path joins: a mode continues the one of its series."""
    source, target = (_names(lists, lists.row >= 0, with_order=False) for lists in (before, after))
    joins = _unrivalled((source[:, :, None] == target[:, None, :]) & (source != "")[:, :, None])
    return np.where(joins.any(1), joins.argmax(1), -1)


def _landings(start: Lists, end: Lists, chosen: Mask) -> tuple[Mask, Mask]:
    """(n, width, width) where each chosen mode lands, and (n, width) whether it got stuck on the way."""
    joins = np.zeros((*chosen.shape, end.row.shape[1]), bool)
    lost = np.zeros_like(chosen)
    if not chosen.any():
        return joins, lost
    point, mode = np.nonzero(chosen)
    roots, problem = start.roots[start.row[chosen]], start.roots.problem
    places, t = follow(roots, straight_path(roots.points, end.points[point]), shortest=_SHORTEST_STEP)
    lost[chosen] = (t < 1) | is_deep(places)

    if not (through := t == 1).any():
        return joins, lost
    point, mode, places, family = point[through], mode[through], take(places, through), roots.family[through]
    points, rows, stored = end.points[point], end.row[point], places_of(end.roots)
    anchors = relation.anchors(problem, points, places)[:, None]
    gap = (anchors - relation.anchors(problem, end.roots.points, stored)[rows]) + (
        places.offset[:, None] - stored.offset[rows]
    )
    miss = np.abs(gap) / extent(places)[:, None]
    # The same place on another sheet has α of the opposite sign.
    alpha = relation.transverse(problem, points, places)[:, None]
    same_sheet = (np.abs(alpha - end.roots.alpha[rows]) <= 0.1 * np.abs(alpha)).all(2)
    # Hybrid modes turn into one another. The TE and TM modes of order 0 never do.
    same_family = (family[:, None] == end.roots.family[rows]) | (points.order != 0)[:, None]
    miss[~((rows >= 0) & same_sheet & same_family)] = np.inf
    joins[point, mode] = (miss < _SAME_ROOT) & (miss <= miss.min(1, keepdims=True) + _TIE)
    return joins, lost


def _unrivalled(joins: Mask) -> Mask:
    return joins & (joins.sum(1, keepdims=True) == 1) & (joins.sum(2, keepdims=True) == 1)


def _names(lists: Lists, chosen: Mask, *, with_order: bool = True) -> Names:
    names = np.full(chosen.shape, "", dtype=object)
    if chosen.any():
        names[chosen] = names_of(lists.roots[lists.row[chosen]], with_order=with_order)
    return names


def branch_numbers(links: Index) -> Index:
    """Number the chains of `links` (..., points, width) in order of appearance along each line.

    A link is the place of a mode's predecessor, -1 where a branch starts, and -2 where there is no mode.
    """
    length, width = links.shape[-2:]
    own = np.arange(length * width).reshape(length, width)
    flat = (*links.shape[:-2], length * width)
    links = np.concatenate([np.minimum(links[..., :1, :], -1), links[..., 1:, :]], -2)
    origin = np.where(links >= 0, own[:, :1] - width + links, own).reshape(flat)
    for _ in range(length.bit_length()):  # each pass doubles how far back every mode points
        origin = np.take_along_axis(origin, origin, -1)
    numbers = np.cumsum(links.reshape(flat) == -1, -1) - 1
    return np.where(links == -2, -1, np.take_along_axis(numbers, origin, -1).reshape(links.shape))
