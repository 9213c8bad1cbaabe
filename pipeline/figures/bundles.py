"""The modes along one line of a sweep, as the arrays that are drawn."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from modeatlas.pipeline.analysis.branches import continuous_dims, track
from modeatlas.pipeline.analysis.derived import labels
from modeatlas.pipeline.analysis.table import PER_POINT, eigenvalues, list_dims
from modeatlas.pipeline.figures.arrangement import Arrangement
from modeatlas.pipeline.figures.captions import describe
from modeatlas.pipeline.figures.plotted import Plotted
from modeatlas.pipeline.figures.view import TROUBLE
from modeatlas.pipeline.result.recover import problem_of
from modeatlas.pipeline.result.variables import alpha_names
from modeatlas.solver.modes.roots import Index, Mask, Real

# Following modes costs the square of their number, and longer lists are clearer as dots anyway.
_MOST_TRACKED = 60
_POINTS_NAMED = 100  # of a line
_MOST_DOTTED_POINTS = 15


@dataclass(frozen=True)
class Bundle:
    """Its arrays are (points, curves)."""

    ds: xr.Dataset
    title: str
    x: Real
    y: Real
    colour: Real | None
    growth: Index  # a bit for each open medium in which the mode grows; 0 on the default sheet
    trouble: NDArray[np.int8]  # (points,)
    joined: bool
    are_modes: bool  # each curve shows a property of one mode

    @cached_property
    def drawn(self) -> Mask:
        return np.isfinite(self.x) & np.isfinite(self.y)

    @cached_property
    def points(self) -> Real:
        return np.stack([self.x, self.y], -1)

    @property
    def curves(self) -> Index:
        return np.flatnonzero(self.drawn.any(0))

    @cached_property
    def _names_at_points(self) -> NDArray[np.object_]:
        """Of a long line only some points are named. A name then holds between two that both have it."""
        names, count = np.full(self.x.shape, "", object), len(self.x)
        if not self.are_modes:
            if self.x.shape[1] > 1 and len(dims := list_dims(self.ds)) == 1:
                names[:] = [f"{dims[0]} {number}" for number in self.ds[dims[0]].values]
            return np.where(self.drawn, names, "")
        ends = self.drawn.argmax(0), count - 1 - self.drawn[::-1].argmax(0)
        rows = np.unique(np.concatenate([np.linspace(0, count - 1, _POINTS_NAMED, dtype=int), *ends]))
        known = labels(self.ds.isel(dict.fromkeys(self.ds["status"].dims, rows))).values.reshape(
            len(rows), -1
        )
        after, before = (np.searchsorted(rows, np.arange(count), side) for side in ("left", "right"))
        return np.where(self.drawn & (known[after] == known[before - 1]), known[after], "")

    @cached_property
    def names(self) -> list[list[str]]:
        """Those that each curve has along the line, in order. A mode's name may change at an anticrossing."""
        return [[name for name in dict.fromkeys(column) if name] for column in self._names_at_points.T]

    def part_named(self, curve: int, name: str) -> Real:
        """(points, 2) the curve where it has this name, or where it has none; NaN elsewhere."""
        return np.where(self._names_at_points[:, curve, None] == name, self.points[:, curve], np.nan)

    def changes_of_name(self, curve: int) -> Real:
        """(changes, 2, 2) the ends of each step at which the curve goes from one name to another."""
        named = np.flatnonzero(self._names_at_points[:, curve] != "")
        names = self._names_at_points[named, curve]
        step = (named[:-1] + named[1:])[names[:-1] != names[1:]] // 2
        return np.stack([self.points[step, curve], self.points[step + 1, curve]], 1)

    @property
    def dots(self) -> Mask:
        """The modes that need a marker: all of a coarse sweep, and those with no neighbour on their curve."""
        if not self.joined or len(self.drawn) <= _MOST_DOTTED_POINTS:
            return self.drawn.copy()
        padded = np.pad(self.drawn, ((1, 1), (0, 0)))
        return self.drawn & ~padded[:-2] & ~padded[2:]

    def stretches(self, curves: Index) -> Iterator[tuple[int, Real, Mask]]:
        """For each kind of growth: these curves as one line, NaN elsewhere, and which points are its own.

        A step between two kinds belongs to the one that grows more, so that the curve has no gap.
        """
        points, growth, drawn = (end_to_end(one[:, curves]) for one in (self.points, self.growth, self.drawn))
        steps = np.where(drawn[:-1] & drawn[1:], np.maximum(growth[:-1], growth[1:]), -1)
        for kind in np.unique(growth[drawn]):
            own, touched = drawn & (growth == kind), np.pad(steps == kind, 1)
            line = np.where((own | touched[:-1] | touched[1:])[:, None], points, np.nan)
            # Two points of this line may be the ends of a step that belongs to another.
            foreign = np.flatnonzero((steps != kind) & np.isfinite(line[:-1, 0] + line[1:, 0])) + 1
            yield int(kind), np.insert(line, foreign, np.nan, 0), np.insert(own, foreign, False)


def end_to_end(array: np.ndarray) -> np.ndarray:
    """The columns in a row, with a gap between each two."""
    gap = np.full_like(array[:1], np.nan if array.dtype.kind == "f" else 0)
    return np.concatenate([array, gap]).swapaxes(0, 1).reshape(-1, *array.shape[2:])[:-1]


def bundles(ds: xr.Dataset, plan: Arrangement, colour: Plotted | None) -> Iterator[Bundle]:
    """One for each value of the sweep's other dimensions."""
    along, x, y = next(iter(plan.axes), None), plan.x, plan.y
    others = [dim for dim in ds["status"].dims if dim != along]
    for index in np.ndindex(*(ds.sizes[dim] for dim in others)):
        line = ds.isel(dict(zip(others, index, strict=True)))
        joined = along in continuous_dims(line) and line[along].dtype.kind in "iufc"
        if joined:
            line = line.sortby(line[along])
        per_mode = any(one.varies_by_mode(line) for one in (x, y))
        solved = any(not one.is_parameter(line) for one in (x, y)) and not {x.name, y.name} & {*PER_POINT}
        are_modes = not plan.absent and (per_mode or (solved and not list_dims(line)))
        if joined and per_mode and are_modes and line.attrs.get("tracked_along") != along:
            joined = eigenvalues(line).size <= _MOST_TRACKED * line.sizes[along]
            line = track(line, str(along)) if joined else line
        whole = per_mode or (colour and colour.varies_by_mode(line))
        sizes, length = dict((eigenvalues(line) if whole else line["status"]).sizes), line["status"].size

        def table(variable: xr.Variable, sizes: dict[Hashable, int] = sizes, length: int = length) -> Real:
            return variable.set_dims(sizes).values.reshape(length, -1)

        growth = growth_of(line) if are_modes else xr.Variable((), 0)
        yield Bundle(
            line,
            describe(line, [dim for dim in others if dim in plan.overlaid]),
            table(x.values(line)),
            table(y.values(line)),
            table(colour.values(line)) if colour else None,
            table(growth).astype(np.intp),
            np.ravel(line[TROUBLE].values),
            joined,
            are_modes,
        )


def growth_of(ds: xr.Dataset) -> xr.Variable:
    problem, growth = problem_of(ds), xr.Variable((), 0)
    for bit, name in enumerate(alpha_names(problem) if any(problem.sheets) else ()):
        growth = growth + (ds.variables[name].imag < 0) * (1 << bit)
    return growth
