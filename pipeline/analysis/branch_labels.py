"""The name of a whole branch, which is that of its guided part."""

from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from modeatlas.pipeline.analysis.blockwise import blockwise
from modeatlas.pipeline.analysis.table import ModeTable, eigenvalues
from modeatlas.pipeline.study.grid import Grid
from modeatlas.solver.modes.cutoff import is_guided
from modeatlas.solver.modes.labels import mode_labels
from modeatlas.solver.modes.names import Names
from modeatlas.solver.modes.roots import Index, Real, RootBatch

VARIABLE = "branch_label"


class Curves(NamedTuple):
    """(curves, length) the samples of each branch of a `ModeTable`, along the tracked dimension."""

    point: Index
    column: Index
    depth: Real  # how far a guided mode is from cutoff; -1 for any other, or none

    @classmethod
    def of(cls, table: ModeTable, dim: str) -> "Curves":
        axis, depth = list(table.grid.sizes).index(dim), table.each_mode(_depth, -1.0)
        flat = np.moveaxis(np.arange(depth.size).reshape(table.shape), axis, -1)
        point, column = np.divmod(flat, table.value.shape[1])
        return cls(point, column, np.moveaxis(depth, axis, -1))

    def names(self, table: ModeTable) -> Names:
        """The name of each branch at the guided sample that is farthest from cutoff, or ""."""
        named = (self.depth >= 0).any(-1)
        names = np.full(named.shape, "", dtype=object)
        if named.any():
            best = self.depth.argmax(-1)[..., None]
            point, column = (np.take_along_axis(index, best, -1)[..., 0][named] for index in self[:2])
            names[named] = mode_labels(table.roots(point, column))
        return names


def branch_labels(tracked: xr.Dataset, dim: str) -> xr.Variable:
    names = blockwise(partial(_names, dim=dim), tracked, dtype=object, reduce=dim)
    attrs = {"long_name": "name of the branch's guided part", "units": "1"}
    return xr.Variable(names.dims, names.data, attrs, fastpath=True)


def named_by_branch(ds: xr.Dataset, names: xr.DataArray) -> xr.DataArray:
    """`names` of the modes of `ds`, with that of its branch for a mode that has none of its own."""
    if VARIABLE not in ds:
        return names
    nameless = (names.variable == "") & eigenvalues(ds).variable.notnull()
    return names.copy(
        data=names.variable.where(~nameless, ds.variables[VARIABLE]).transpose(*names.dims).data
    )


def _depth(roots: RootBatch, _: Grid) -> Real:
    wavenumber = np.abs(roots.alpha).min(1) if roots.problem.outer else np.abs(roots.beta)
    return np.where(is_guided(roots), wavenumber / np.abs(roots.k), -1)


def _names(table: ModeTable, dim: str) -> Names:
    return Curves.of(table, dim).names(table)
