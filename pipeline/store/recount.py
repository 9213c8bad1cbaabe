"""Compare stored lists of modes with those of the same points, solved again."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from modeatlas.pipeline.result.variables import alpha_names
from modeatlas.pipeline.store.group import Arrays
from modeatlas.solver.model.flags import Status
from modeatlas.solver.model.parameters import Array
from modeatlas.solver.model.problem import Points, Problem

# Two searches agree far better than this, even near a cutoff. It is there to tell one mode from another.
_SAME_MODE = 1e-8
_SAME_POINTS = 1e-12  # most modes of a block agree to this, unless their parameters differ
_ERROR_MARGIN = 10

Fault = tuple[int | np.integer[Any], str]  # the number of a point, and what is wrong with it


def differences(problem: Problem, points: Points, stored: Arrays, fresh: Arrays) -> Iterator[Fault]:
    """The arrays have a row for each point. One that is not complete this time proves nothing either way."""
    sure = fresh["status"] == Status.COMPLETE
    if (miscounted := sure & (fresh["count"] != stored["count"])).any():
        first = miscounted.argmax()
        yield first, f"has {stored['count'][first]} modes, but a recount finds {fresh['count'][first]}"
        return
    # From here on, arrays have an element for each mode.
    point, mode = np.nonzero(np.arange(fresh["error"].shape[1]) < (sure * fresh["count"])[:, None])
    eigenvalue = problem.eigenvalue
    names = [name for name in (eigenvalue, *alpha_names(problem), "kind", "family") if name in stored]
    old, new = ({name: arrays[name][point, mode] for name in names} for arrays in (stored, fresh))
    # β and ε may lie near zero, where their own size is no measure.
    floor = points.k[point] if eigenvalue == "beta" else float(eigenvalue == "eps")
    scale = np.maximum(abs(new[eigenvalue]), floor)
    slack = _ERROR_MARGIN * np.nan_to_num(stored["error"][point, mode] + fresh["error"][point, mode]) / scale

    def agreement(olds: Array, news: Array | int) -> Array:
        """A row for each of `names`, which says whether these stored modes agree with these fresh ones."""
        pairs = ((name, old[name][olds], new[name][news]) for name in names)
        return np.array([_agree(*pair, scale[news], slack[news] + _SAME_MODE) for pair in pairs])

    # Modes that tie may stand in either order, so those that disagree may take each other's places.
    partner = np.arange(len(point))
    unsettled = np.flatnonzero(~agreement(partner, partner).all(axis=0))
    for group in np.split(unsettled, np.flatnonzero(np.diff(point[unsettled])) + 1):
        free = group
        for one in group.tolist():
            agrees = agreement(free, one)
            if not agrees[0].any():
                yield point[one], f"lacks the mode {new[eigenvalue][one]:.12g}, which a recount finds"
                return
            best = np.argmax(agrees[0] * agrees.sum(axis=0))
            if not agrees[:, best].all():
                yield point[one], f"has another {names[agrees[:, best].argmin()]} than a recount finds"
                return
            partner[one], free = free[best], np.delete(free, best)
    off = abs(old[eigenvalue][partner] - new[eigenvalue]) > (slack + _SAME_POINTS) * scale
    if len(points) > 1 and most(off):
        yield point[off.argmax()], "is in a block whose modes are those of slightly different points"


def _agree(name: str, old: Array, new: Array, scale: Array, tolerance: Array) -> Array:
    if old.dtype.kind != "c":
        return np.asarray(old == new)
    if not name.startswith("alpha_"):
        return np.asarray(abs(old - new) <= tolerance * scale)
    size = np.maximum(abs(old), abs(new))  # it is α², not α, that is as well known as the eigenvalue
    return np.asarray(abs(old - new) * size <= tolerance * (size**2 + scale**2))


def most(flags: Array) -> bool:
    """More than half, and more than one."""
    return bool(2 * flags.sum() > flags.size + 1)
