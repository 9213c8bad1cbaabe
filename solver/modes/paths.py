"""Paths through parameter space, one for each root."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.model.problem import Points
from modeatlas.solver.modes.roots import Index, Real

# The points of some of the roots, each at its own fraction t of the way.
Path = Callable[[Index, Real], Points]


def straight_path(start: Points, end: Points) -> Path:
    """Every number of `Points` moves in a straight line, and ends exactly on its value in `end`."""
    changes = {name: (first, last, last - first) for name, first, last in _changing(start, end)}

    def path(rows: Index, t: Real) -> Points:
        moved, arrived = {}, np.flatnonzero(t == 1)
        for name, (first, last, change) in changes.items():
            moved[name] = first.take(rows, 0) + t.reshape(-1, *[1] * (first.ndim - 1)) * change.take(rows, 0)
            moved[name][arrived] = last.take(rows[arrived], 0)
        held = {name: array for name, array in vars(start).items() if array is not None and name not in moved}
        return replace(start, **moved, **{name: array.take(rows, 0) for name, array in held.items()})

    return path


def relative_length(start: Points, end: Points) -> Real:
    """The largest relative change of any number between each pair of points."""
    length = np.zeros(len(start))
    for _, first, last in _changing(start, end):
        change = np.abs(last - first) / np.maximum(np.abs(first) + np.abs(last), np.finfo(float).tiny)
        for column in change.reshape(len(start), -1).T:
            np.maximum(length, 2 * column, out=length)
    return length


def _changing(start: Points, end: Points) -> list[tuple[str, NDArray[np.inexact], NDArray[np.inexact]]]:
    pairs = ((name, first, getattr(end, name)) for name, first in vars(start).items() if first is not None)
    return [(name, a, b) for name, a, b in pairs if a.dtype.kind in "fc" and not np.array_equal(a, b)]
