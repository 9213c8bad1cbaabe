"""A look behind the cut of the Riemann sheet that a study asks for, where its modes may have gone."""

import json

import numpy as np

from modeatlas.pipeline.result.coordinates import readable
from modeatlas.pipeline.study.definition import Study
from modeatlas.pipeline.study.notes import warn_caller
from modeatlas.pipeline.study.pointwise import grid_at
from modeatlas.solver.errors import InputNote, shown
from modeatlas.solver.model.flags import RiemannSheet, Status
from modeatlas.solver.model.parameters import Array
from modeatlas.solver.model.problem import Guided, Leading, Points
from modeatlas.solver.modes.roots import RootBatch

_SAME_MODE = 1e-7  # in neff
_MOST_SUSPECTS = 24  # of each kind, so that the look costs little beside a sweep
# A leaky wave is just behind the cut at arg α = -π/4 down to this angle. Below it lie the many growing roots
# that continue no mode, and so do those that are damped more than this, in Im β / Re β.
_JUST_BEHIND, _MOST_DAMPING = -3 * np.pi / 8, 0.25


def may_hide_modes(study: Study) -> bool:
    problem = study.problem
    return problem.eigenvalue == "beta" and RiemannSheet.OUTGOING in problem.sheets


def complete_lists(status: Array, neff: Array, most: int = 100_000) -> tuple[Array, Array]:
    """The rows of so many complete points, and their lists. Any other already says that it may lack modes."""
    rows = np.flatnonzero(status.ravel() == Status.COMPLETE)
    rows = rows[spread_over(len(rows), most)]
    lists = neff.reshape(status.size, -1)
    return rows, lists if len(rows) == len(lists) else lists[rows]


def note_lost_modes(study: Study, rows: Array, neff: Array) -> None:
    """Warn if a mode is behind the cut at points that have none, or fewer than their like.

    `rows` number complete points in C order, and `neff` holds their lists.
    """
    travelling = (np.abs(neff.real) > np.abs(neff.imag)).sum(1)
    if not len(rows) or travelling.min() == travelling.max() > 0:
        return
    given = grid_at(study.grid, rows).parameters
    # Points are alike if they have the same order and polarization.
    order, polarization = (given[name].values if name in given else 0 for name in ("order", "polarization"))
    kind = np.unique(np.broadcast_to(order + 1j * polarization, rows.shape), return_inverse=True)[1]
    np.maximum.at(most := np.zeros(kind.max() + 1, int), kind, travelling)
    groups = np.flatnonzero(travelling < most[kind]), np.flatnonzero(most[kind] == 0)
    suspects = np.concatenate([group[spread_over(len(group), _MOST_SUSPECTS)] for group in groups])
    # A dielectric guide loses modes at their cutoffs, as everyone expects, so look for surface waves.
    points, has_modes = grid_at(study.grid, rows[suspects]).points(), np.asarray(np.isfinite(neff).any(1))
    absorbs = (points.eps * points.mu).imag != 0
    on_absorber = absorbs[:, points.size.shape[1] if has_modes.any() else 0 :].any(1)
    suspects = suspects[_conducts(points) | (~has_modes[suspects] & on_absorber)]
    note_modes_behind_the_cut(study, rows[suspects], neff[suspects], every_kind=False)


def note_modes_behind_the_cut(study: Study, rows: Array, neff: Array, *, every_kind: bool = True) -> None:
    """Warn if the same selection has more modes at these points, decaying or just behind the cut.

    Without `every_kind`, a list that has modes is not said to lack evanescent ones, or the incoming twins
    of leaky ones.
    """
    if not len(rows):
        return
    points, rest = grid_at(study.grid, rows).points(), np.arange(len(rows))
    if not isinstance(study.selection, Guided) and (metallic := np.flatnonzero(_conducts(points))).size:
        point, roots = _unseen(study, RiemannSheet.ALL, points[metallic], neff[metallic])
        angle = np.angle(roots.alpha)
        leaks = ((angle > _JUST_BEHIND) & (angle <= 3 * np.pi / 4)).all(1) & (angle <= -np.pi / 4).any(1)
        if (leaks := leaks & (np.abs(roots.beta.imag) < _MOST_DAMPING * roots.beta.real)).any():
            _note_leaky(study, rows[metallic[point[leaks]]], roots[leaks])
            # What decays at those points is the leaky mode's incoming twin, which would mislead.
            rest = np.setdiff1d(rest, metallic[point[leaks]])
    if len(rest):
        point, roots = _unseen(study, RiemannSheet.DECAYING, points[rest], neff[rest])
        matters = np.asarray(every_kind | ~np.isfinite(neff[rest][point]).any(1))
        if (doubtful := ~matters & roots.travels).any():
            from modeatlas.solver.modes.namesakes import namesakes_of

            matters[doubtful] = ~namesakes_of(roots[doubtful]).outgoing
        if matters.any():
            is_partial = len(rows) < study.size or _length(study) - 1 in roots.rank
            has_modes = bool(np.isfinite(neff).any())
            _note_decaying(study, rows[rest[point[matters]]], roots[matters], is_partial, has_modes)


def _unseen(study: Study, sheet: RiemannSheet, points: Points, known: Array) -> tuple[Array, RootBatch]:
    """The modes of a sheet that are not among the `known` neff, and the point of each."""
    from modeatlas.solver.engine.solving import find_modes

    problem = study.problem.on_sheet(sheet)
    modes = find_modes(problem, points, study.selection)
    lists = zip(modes.value / points.k[:, None], known, strict=True)
    point, mode = np.nonzero([_is_new(*pair, _length(study)) for pair in lists])
    return point, RootBatch.of(problem, points, modes, point, mode)


def _note_leaky(study: Study, rows: Array, roots: RootBatch) -> None:
    words = ("growing" if alpha.imag < 0 else "decaying" for alpha in roots.alpha[0])
    sheets = json.dumps(dict(zip(study.problem.outer, words, strict=True)))
    warn_caller(
        f"A leaky mode has crossed the cut of the outgoing sheet, at {_first(study, rows, roots)}, so this "
        f'result leaves it out. Solve with sheet={sheets} or sheet="all" to keep it.',
        InputNote,
    )


def _note_decaying(study: Study, rows: Array, roots: RootBatch, is_partial: bool, has_modes: bool) -> None:
    several = len(roots) > 1
    number = f"{'at least ' * is_partial}{len(roots)} {'more ' * has_modes}mode{'s' * several}"
    warn_caller(
        f"The decaying sheet has {number}, {'such as' if several else 'at'} {_first(study, rows, roots)}, "
        'that this result leaves out. Solve with sheet="decaying" (--sheet decaying) for the modes whose '
        "fields fall off outward.",
        InputNote,
    )


def _first(study: Study, rows: Array, roots: RootBatch) -> str:
    """The first mode's neff, and its place in the sweep."""
    swept = (given for given in grid_at(study.grid, rows[:1]).parameters.values() if given.dims)
    place = ", ".join(f"{given.name} = {shown(readable(given).item())}" for given in swept)
    return f"neff = {roots.beta[0] / roots.points.k[0] + 0:.6g}" + f" for {place}" * bool(place)


def _length(study: Study) -> int:
    """That of a full list of leading modes, or 0."""
    return study.selection.number if isinstance(study.selection, Leading) else 0


def spread_over(size: int, most: int) -> Array:
    """The ends, and golden-ratio steps between them, which fall in step with no axis of the grid."""
    if size <= most:
        return np.arange(size)
    fractions = np.arange(most - 1) * (np.sqrt(5) - 1) / 2 % 1
    return np.unique(np.append(fractions * size, size - 1).astype(np.int64))


def _conducts(points: Points) -> Array:
    """Whether a point has a metal or a conducting sheet, and so may have surface waves."""
    media = [eps for eps in (points.eps, points.eps_z, points.mu) if eps is not None]
    metal = np.hstack([eps.real < np.abs(eps.imag) for eps in media]).any(1)
    return np.asarray(metal | (points.conductivity is not None and points.conductivity.any(1)))


def _is_new(found: Array, known: Array, number: int) -> Array:
    """Of one point, whose list is full if it has `number` modes."""
    known = known[np.isfinite(known)]
    distance = np.abs(found[:, None] - known).min(1, initial=np.inf)
    is_new = np.isfinite(found) & (distance > _SAME_MODE * np.maximum(np.abs(found), 1))
    if number and len(known) == number:  # a longer list might hold those that rank below its end
        is_new &= (found**2).real > (known**2).real.min()
    return np.asarray(is_new)
