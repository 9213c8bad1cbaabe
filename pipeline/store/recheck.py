"""Whether a block whose files are sound holds the results of its own points.

A checksum says nothing of where a chunk belongs. Nor is it enough that the modes solve their points: a block
of a study with a narrower window has only true roots, and too few. So the block is solved again.
"""

from collections.abc import Iterator

import numpy as np

from modeatlas.pipeline.analysis.table import ModeTable, mode_variables
from modeatlas.pipeline.result.dataset import result_arrays
from modeatlas.pipeline.result.quantities import quantity_arrays
from modeatlas.pipeline.run.blocks import Block, cut
from modeatlas.pipeline.store.encoding import fill_value, short_digest
from modeatlas.pipeline.store.group import Arrays, Group
from modeatlas.pipeline.store.recount import Fault, differences, most
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.engine.solving import find_modes
from modeatlas.solver.errors import InputError
from modeatlas.solver.model.flags import Status
from modeatlas.solver.model.modes import Modes
from modeatlas.solver.model.parameters import Array
from modeatlas.solver.model.problem import Points
from modeatlas.solver.modes.labels import read_label

# Relative differences: for any one mode, which may lie near a cutoff, and for most modes of a block.
_SAME_QUANTITY, _SAME_QUANTITIES = 1e-3, 1e-7
_ROUNDING = 1e-12
_FROM_EIGENVALUE = ("neff", "q_factor", "wavelength")
_OF_THE_SEARCH = ("error", "stage")


class Recheck:
    """Checks the complete points of one block after another. The others promise nothing."""

    def __init__(self, group: Group, study: Study, *, quick: bool) -> None:
        self._group, self._study, self._quick = group, study, quick
        self._eigenvalue = study.problem.eigenvalue
        self._homes: dict[tuple[str, str], Block] = {}  # by variable and digest, a block that has such values
        self._odd: list[tuple[Block, str, str]] = []

    def fault(self, block: Block, arrays: Arrays, drawn: Array) -> str | None:
        """The points `drawn` are also solved alone, with no neighbour to start from."""
        part = cut(self._study, self._group.layout.slices(block))
        stored = {name: a.reshape(part.size, *a.shape[len(part.shape) :]) for name, a in arrays.items()}
        complete = stored["status"] == Status.COMPLETE
        if not complete.any():
            return None
        with np.errstate(all="ignore"):
            for point, fault in self._faults(block, part, stored, complete, drawn):
                where = self._group.selector(block, map(int, np.unravel_index(point, part.shape)))
                return f"[{self._group.name}] {where} {fault}"
        return None

    def _faults(
        self, block: Block, part: Study, stored: Arrays, complete: Array, drawn: Array
    ) -> Iterator[Fault]:
        points = part.points()
        # The length of `mode` is read anew, since a run that is under way may have changed it.
        held = np.isfinite(stored[self._eigenvalue][:, : self._group.read_width()]).sum(axis=-1)
        for point in np.flatnonzero(complete & (held != stored["count"])):
            yield point, f"has count {stored['count'][point]}, but {held[point]} modes are stored"
        for point in drawn:
            one = slice(point, point + 1)
            alone = differences(
                part.problem, points[one], _rows(stored, one), _solve(part, points[one], (1,))
            )
            yield from ((point, fault) for _, fault in alone)
        yield from _disagreements(part, points, stored, complete)
        unconfirmed = complete
        if not self._quick:
            rows = np.flatnonzero(complete)
            kept = _rows(stored, rows)
            fresh = _solve(part, points[rows], part.shape if complete.all() else rows.shape)
            yield from (
                (rows[point], fault) for point, fault in differences(part.problem, points[rows], kept, fresh)
            )
            self._note_search(block, kept, fresh)
            unconfirmed = np.isin(np.arange(part.size), rows[fresh["status"] != Status.COMPLETE])
        if unconfirmed.any() and not _are_roots(part, stored, unconfirmed):
            yield int(unconfirmed.argmax()), "is in a block with modes that do not solve their points"
        if not self._quick:
            yield from _wrong_quantities(part, stored, complete)

    def _note_search(self, block: Block, stored: Arrays, fresh: Arrays) -> None:
        """`error` and `stage` depend on the route of the search, which was another if the study has grown."""
        width, names = fresh["error"].shape[1], (self._eigenvalue, *_OF_THE_SEARCH)
        found = {name: _digest(stored[name][:, :width]) for name in names}
        expected = {name: _digest(fresh[name]) for name in names}
        self._homes |= {(name, expected[name]): block for name in _OF_THE_SEARCH}
        if len(differing := [name for name in names if found[name] != expected[name]]) == 1:
            self._odd.append((block, differing[0], found[differing[0]]))

    def misplaced(self) -> Iterator[tuple[Block, str]]:
        """The blocks whose only difference is an `error` or `stage` that is exactly another block's."""
        for block, name, digest in self._odd:
            if (home := self._homes.get((name, digest))) is not None:
                here, there = (self._group.key(name, (*place, 0)) for place in (block, home))
                yield block, f"{here} holds the values of {there}"


def _rows(arrays: Arrays, rows: slice | Array) -> Arrays:
    return {name: values[rows] for name, values in arrays.items()}


def _digest(values: Array) -> str:
    return short_digest([np.nan_to_num(values).tobytes()])


def _solve(part: Study, points: Points, shape: tuple[int, ...]) -> Arrays:
    modes = find_modes(part.problem, points, part.selection, method=part.method, shape=shape)
    return result_arrays(part, points, modes)


def _disagreements(part: Study, points: Points, stored: Arrays, complete: Array) -> Iterator[Fault]:
    """Between the variables of the block."""
    value = stored[part.problem.eigenvalue]
    present = np.arange(value.shape[1]) < stored["count"][:, None]
    modes = Modes.empty(len(value), value.shape[1], len(part.problem.outer))._replace(value=value)
    derived = result_arrays(part, points, modes)
    for point in np.flatnonzero(complete & (stored["reason"] != 0)):
        yield point, "is complete, but has a reason why it is not"
    for name, values in stored.items():
        if values.ndim > 1:
            is_blank = np.isnan(values) if values.dtype.kind in "fc" else values == fill_value(values.dtype)
            wrong = ~present & ~is_blank
            if name in _FROM_EIGENVALUE:
                wrong |= present & ~np.isclose(values, derived[name], rtol=_ROUNDING, atol=0, equal_nan=True)
            elif name in ("kind", *_OF_THE_SEARCH):
                wrong |= present & is_blank
            for point in np.flatnonzero(complete & wrong.any(axis=1)):
                yield point, f"has values of {name} that do not go with its modes"


def _are_roots(part: Study, stored: Arrays, chosen: Array) -> bool:
    """Whether one Newton step finds a root beside each mode of the chosen points."""
    columns = {name: stored[name] for name in (*mode_variables(part.problem), "error")}
    value = columns[part.problem.eigenvalue] = np.where(
        chosen[:, None], stored[part.problem.eigenvalue], np.nan
    )
    columns["rank"] = np.broadcast_to(np.arange(value.shape[1]), value.shape)
    try:
        ModeTable(part.grid, {name: a.reshape(*part.shape, -1) for name, a in columns.items()}).checked()
    except InputError:
        return False
    return True


def _wrong_quantities(part: Study, stored: Arrays, complete: Array) -> Iterator[Fault]:
    value = np.where(complete[:, None], stored[part.problem.eigenvalue], np.nan)
    present, arrays = np.isfinite(value), stored | {part.problem.eigenvalue: value}
    shaped = {name: a.reshape((*part.shape, *a.shape[1:])) for name, a in arrays.items()}
    point = np.nonzero(present)[0]
    for name, values in quantity_arrays(part, shaped).items():
        old, new = stored[name][present], values.reshape(present.shape)[present]
        if old.dtype.kind == "O":
            # An earlier release stored other suffixes, which the accessor does not use.
            wrong = np.array(
                [read_label(a).name != read_label(b).name for a, b in zip(old, new, strict=True)]
            )
        else:
            # A quantity may pass through zero, where only the size of its other values is a measure.
            floor = _SAME_QUANTITIES * np.median(abs(new[np.isfinite(new)])) if np.isfinite(new).any() else 0
            wrong, off = (
                ~np.isclose(old, new, r, r * floor, equal_nan=True)
                for r in (_SAME_QUANTITY, _SAME_QUANTITIES)
            )
            wrong |= off & most(off)
        if wrong.any():
            yield point[wrong.argmax()], f"has another {name} than its modes give"
