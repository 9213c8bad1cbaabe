"""Which mode of one point continues into which mode of the next."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from modeatlas.solver.modes.landings import Lists, landings
from modeatlas.solver.modes.names import Names, names_of
from modeatlas.solver.modes.roots import Index, Mask

__all__ = ["Lists", "branch_numbers", "predecessors", "predecessors_in_order"]


def predecessors(before: Lists, after: Lists) -> Index:
    """(n, width) for each mode of `after`, its place in the list of `before`, or -1 if it starts here."""
    has_source, has_target = before.row >= 0, after.row >= 0
    forward = landings(before, after, has_source & has_target.any(1, keepdims=True))
    sure = _unrivalled(forward.joins) & ~forward.unsure[:, :, None]
    source, target = has_source & ~sure.any(2), has_target & ~sure.any(1)
    # Twins that part within the interval arrive as one, and so may two roots of which one went astray.
    # So the modes left over are followed backwards, by other steps.
    source &= forward.unsure | forward.joins.any(2)
    source, target = source & target.any(1, keepdims=True), target & source.any(1, keepdims=True)
    backward = landings(after, before, target, first_step=0.1)
    votes = forward.joins.astype(np.int8) + backward.joins.swapaxes(1, 2)
    votes *= source[:, :, None] & target[:, None, :]

    found = np.where(sure.any(1), sure.argmax(1), -1)
    source &= forward.unsure | votes.any(2)
    target &= backward.unsure | votes.any(1)
    source_names, target_names = _names(before, source), _names(after, target)
    # A light line has room for one root that near, so nameless ones are the same too.
    source_names[forward.sunk & (source_names == "")] = "sunk"
    target_names[backward.sunk & (target_names == "")] = "sunk"
    for point in np.flatnonzero(source.any(1) & target.any(1)):
        # What continuation cannot tell apart (merged twins, modes on a light line) goes by name, then order.
        sources, targets = np.flatnonzero(source[point]), np.flatnonzero(target[point])
        name = source_names[point, sources, None]
        same_name = (name == target_names[point, targets]) & (name != "")
        merit = votes[point][np.ix_(sources, targets)] + 3.0 * same_name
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
