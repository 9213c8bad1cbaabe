"""The modes of several Riemann sheets as one list.

The search covers one sheet at a time, with the paper's cuts. Any other is the outgoing one with x turned by
half a turn. So "decaying" and "growing" need no cut of their own: both signs are searched, and Re x decides.
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.model.flags import Reason, RiemannSheet, Status
from modeatlas.solver.model.modes import Modes
from modeatlas.solver.model.problem import Leading, Points, Problem, Selection
from modeatlas.solver.search.flags import MAX_MODES

# The modes of these rows, or of all, on the sheet with these half turns.
OneSheet = Callable[[NDArray[np.intp] | None, Selection, tuple[int, ...]], Modes]

_LISTS = "value", "alpha", "error", "kind", "family", "stage"  # the fields with an entry for each mode
_TIE = 1e-12  # real parts that agree this well are equal
_ERROR_MARGIN = 16  # and so are those within this many times their errors
_WIDENING = 4  # of the number of roots searched, while too few of them are of the kind asked for
# Where nothing is known of how far such roots may lie, the search ends with the larger of these.
_MOST_ROOTS, _MOST_WIDENING = 256, 16


def half_turns_of(problem: Problem) -> Iterator[tuple[int, ...]]:
    """The sheets on which a problem's modes may lie. Only a logarithm tells half a turn from minus half."""
    growing = (0, 1, -1) if problem.geometry.radial else (0, 1)
    choices = {RiemannSheet.OUTGOING: (0,), RiemannSheet.DECAYING: (0, 1)}
    return product(*(choices.get(sheet, growing) for sheet in problem.sheets))


def modes_on_sheets(problem: Problem, points: Points, selection: Selection, solve: OneSheet) -> Modes:
    def joined(rows: NDArray[np.intp] | None, wanted: Selection) -> Modes:
        parts = [solve(rows, wanted, half_turns) for half_turns in half_turns_of(problem)]
        return _joined(parts, points.k if rows is None else points.k[rows])

    modes = joined(None, selection)
    if not isinstance(selection, Leading):
        return modes.resized(int(modes.count.max(initial=1)))
    return _first_modes(problem, points, selection.number, modes, joined)


def _first_modes(
    problem: Problem,
    points: Points,
    number: int,
    modes: Modes,
    joined: Callable[[NDArray[np.intp], Leading], Modes],
) -> Modes:
    """Search further wherever the first `number` modes do not all lie in the part that was counted."""
    from modeatlas.solver.geometries.sheet_floor import sheet_floor

    modes, searched = modes.resized(number), number
    rows = np.flatnonzero(_is_short(modes, points.k, -np.inf))
    floor = np.full(len(points), -np.inf)
    if len(rows):
        floor[rows] = sheet_floor(problem, points[rows])
    patience = np.where(
        np.isfinite(floor), MAX_MODES, min(max(_MOST_ROOTS, _MOST_WIDENING * number), MAX_MODES)
    )
    while (short := _is_short(modes, points.k, floor)).any():
        hopeless = short & (searched >= patience)
        modes.status[hopeless], modes.reason[hopeless] = Status.FAILED, Reason.NO_BOUND_ON_MODES
        rows, searched = np.flatnonzero(short & ~hopeless), min(_WIDENING * searched, MAX_MODES)
        if len(rows):
            spent, further = modes.evaluations[rows], joined(rows, Leading(searched)).resized(number)
            modes.put(rows, further)
            modes.evaluations[rows] += spent
    return modes._replace(count=np.minimum(modes.count, number))


def _is_short(modes: Modes, k: NDArray[np.float64], floor: NDArray[np.float64] | float) -> NDArray[np.bool_]:
    """Whether the last mode is missing or lies left of what was counted, and more may lie there."""
    last = ((modes.value[:, -1] / k) ** 2).real
    return (modes.status == Status.COMPLETE) & ~(last >= modes.edge) & (modes.edge > floor)


def _joined(parts: list[Modes], k: NDArray[np.float64]) -> Modes:
    """A point has the worst status of its sheets, and is counted as far as all of them are."""
    lists = {name: np.concatenate([getattr(part, name) for part in parts], 1) for name in _LISTS}
    order = _ranking(lists["value"] / k[:, None], lists["error"] / k[:, None], lists["alpha"].imag.sum(2))
    rows, statuses = np.arange(len(k)), np.array([part.status for part in parts])
    return Modes(
        **{name: array[rows[:, None], order] for name, array in lists.items()},
        count=np.sum([part.count for part in parts], 0, dtype=np.int32),
        status=statuses.max(0),
        reason=np.array([part.reason for part in parts])[statuses.argmax(0), rows],
        evaluations=np.sum([part.evaluations for part in parts], 0),
        edge=np.max([part.edge for part in parts], 0),
    )


def _ranking(
    neff: NDArray[np.complex128], error: NDArray[np.float64], decay: NDArray[np.float64]
) -> NDArray[np.intp]:
    """By falling Re β², then by rising Im β², as on one sheet; then the more confined first."""
    z = neff**2
    tie = np.maximum(_TIE * np.abs(z), _ERROR_MARGIN * np.abs(neff) * error)
    order = np.argsort(-z.real, axis=1, kind="stable")
    by_real_part = np.arange(len(z))[:, None], order
    z, decay, tie = z[by_real_part], decay[by_real_part], tie[by_real_part]
    tied = -np.diff(z.real, axis=1) <= np.fmax(tie[:, :-1], tie[:, 1:])
    group = np.pad(np.cumsum(~tied, 1), ((0, 0), (1, 0)))
    height = np.where(np.abs(z.imag) > tie, z.imag, 0)
    return np.take_along_axis(order, np.lexsort((-decay, height, group), axis=1), 1)
