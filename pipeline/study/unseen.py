"""A look at the decaying sheet, whose modes may lie behind the cut of the sheet that a study asks for."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from modeatlas.pipeline.study.definition import Study
from modeatlas.pipeline.study.notes import warn_caller
from modeatlas.pipeline.study.pointwise import grid_at
from modeatlas.solver.errors import InputNote
from modeatlas.solver.model.flags import RiemannSheet, Status
from modeatlas.solver.model.parameters import Array
from modeatlas.solver.model.problem import Leading

if TYPE_CHECKING:
    import xarray as xr

_SAME_MODE = 1e-7  # in neff


def note_decaying_modes(study: Study, most_points: int, found: "xr.Dataset | None" = None) -> None:
    """Warn if the same selection on the decaying sheet has modes that the study has not.

    `found` is the study's result, in memory; by default it has no modes. Points are sampled evenly.
    """
    problem, selection = study.problem, study.selection
    if problem.eigenvalue != "beta" or set(problem.sheets) <= {RiemannSheet.DECAYING, RiemannSheet.ALL}:
        return
    from modeatlas.solver.engine.solving import find_modes

    rows = _sample(study.size, most_points)
    known = np.empty((len(rows), 0))
    if found is not None:  # a list that is not complete already says that it may lack modes
        rows = rows[found["status"].values.ravel()[rows] == Status.COMPLETE]
        known = found["neff"].values.reshape(study.size, -1)[rows]
    if not len(rows):
        return
    points = grid_at(study.grid, rows).points()
    section = problem.section.on_sheets(dict.fromkeys(problem.outer, RiemannSheet.DECAYING))
    decaying = find_modes(replace(problem, section=section), points, selection).value / points.k[:, None]
    unseen = [
        _unseen(*lists, selection.number if isinstance(selection, Leading) else 0)
        for lists in zip(decaying, known, strict=True)
    ]
    if not (total := sum(map(len, unseen))):
        return
    first = next(values[0] for values in unseen if len(values))
    cut_short = len(rows) < study.size or (
        isinstance(selection, Leading) and np.isfinite(decaying[:, -1]).any()
    )
    number = f"{'at least ' * bool(cut_short)}{total} {'more ' * bool(np.isfinite(known).any())}"
    warn_caller(
        f"The decaying sheet has {number}mode{'s' * (total > 1)}, {'such as' if total > 1 else 'at'} "
        f'neff = {first + 0:.6g}, that this result leaves out. Solve with sheet="decaying" '
        "(--sheet decaying) for the modes whose fields fall off outward.",
        InputNote,
    )


def _sample(size: int, most: int) -> Array:
    """The ends, and golden-ratio steps between them, which fall in step with no axis of the grid."""
    if size <= most:
        return np.arange(size)
    fractions = np.arange(most - 1) * (np.sqrt(5) - 1) / 2 % 1
    return np.unique(np.append(fractions * size, size - 1).astype(np.int64))


def _unseen(decaying: Array, known: Array, number: int) -> Array:
    """Of one point. `number` is the length of a full list of leading modes, or 0."""
    decaying, known = decaying[np.isfinite(decaying)], known[np.isfinite(known)]
    if number and len(known) == number:  # a longer list might hold those that rank below its end
        decaying = decaying[(decaying**2).real > (known**2).real.min()]
    distance = np.abs(decaying[:, None] - known).min(1, initial=np.inf)
    return decaying[distance > _SAME_MODE * np.maximum(np.abs(decaying), 1)]
