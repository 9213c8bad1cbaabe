"""A result as flat arrays: one row a point, one column a mode."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from modeatlas.pipeline.result.recover import grid_of, problem_of
from modeatlas.pipeline.study.grid import Grid
from modeatlas.solver.errors import InputError
from modeatlas.solver.model.problem import Points
from modeatlas.solver.modes.links import Lists
from modeatlas.solver.modes.locations import places_of, roots_at
from modeatlas.solver.modes.roots import Index, RootBatch

PER_POINT = ("status", "reason", "count")
# Modes times media that are worked on at once, which bounds the temporary arrays.
_BATCH = 100_000


def eigenvalues(ds: xr.Dataset) -> xr.DataArray:
    """The eigenvalue, with the sweep's dimensions first."""
    problem = problem_of(ds)
    for name in (*mode_variables(ds), "status"):
        if f"{name}_re" in ds.data_vars:
            raise InputError(
                f"{name!r} is in two parts, as exported. Open the atlas itself, with open_atlas."
            )
        if name not in ds.data_vars:
            raise InputError(
                f"This Dataset has lost {name!r}, which describes its modes. "
                "Select with sel or isel, and keep all variables."
            )
    return ds[problem.eigenvalue].transpose(*ds["status"].dims, ...)


def one_status_a_point(ds: xr.Dataset) -> xr.Dataset:
    """Undo what `where` does to the variables of whole points: it spreads them over the modes."""
    spread = [dim for dim in ("mode", "branch") if dim in eigenvalues(ds).dims and dim in ds["status"].dims]
    names = [name for name in PER_POINT if spread and name in ds]
    return ds.assign({name: ds[name].max(spread, keep_attrs=True) for name in names})


def mode_variables(ds: xr.Dataset) -> list[str]:
    """The variables from which modes are rebuilt."""
    problem = problem_of(ds)
    alphas = [f"alpha_{medium}" for medium in problem.outer] * (problem.eigenvalue != "eps")
    return [problem.eigenvalue, *alphas, *["family"] * (not problem.polarized)]


def list_dims(ds: xr.Dataset) -> list[Hashable]:
    """`mode`, `branch`, or none if a selection has removed it."""
    return [dim for dim in eigenvalues(ds).dims if dim not in ds["status"].dims]


def columns_of(ds: xr.Dataset, chunks: Mapping[Any, Any] | None = None) -> dict[str, Any]:
    """What describes each mode, as arrays shaped like the eigenvalues: Dask's if `chunks` are given."""
    sizes = dict(eigenvalues(ds).sizes)
    rank = next((ds.variables[name] for name in ("mode_index", "mode") if name in ds.variables), None)
    found = {name: ds.variables[name] for name in mode_variables(ds)}
    found["rank"] = xr.Variable((), 0) if rank is None else rank.to_base_variable()
    if chunks is None:
        return {name: variable.set_dims(sizes).values for name, variable in found.items()}
    # Chunked before it is spread, so that no array the size of the sweep is ever made.
    return {name: variable.chunk().set_dims(sizes).chunk(chunks).data for name, variable in found.items()}


class Table:
    """The modes of a result, or of one block of it, in memory."""

    def __init__(self, grid: Grid, columns: Mapping[str, Any]) -> None:
        self.grid, self.problem = grid, grid.problem
        self.shape: tuple[int, ...] = columns["rank"].shape
        table = prod(grid.sizes.values()), prod(self.shape[len(grid.sizes) :])
        flat = {name: array.reshape(table) for name, array in columns.items()}
        self.value, self._rank, self._family = flat[self.problem.eigenvalue], flat["rank"], flat.get("family")
        self._alphas = [array for name, array in flat.items() if name.startswith("alpha_")]
        self.present = np.isfinite(self.value)

    @classmethod
    def of(cls, ds: xr.Dataset) -> "Table":
        return cls(grid_of(ds), columns_of(ds))

    def pointwise(self, point: Index) -> Grid:
        """The parameters of these points, as a grid of one dimension."""
        sizes = self.grid.sizes
        index = dict(zip(sizes, np.unravel_index(point, tuple(sizes.values())) if sizes else (), strict=True))
        parameters = {
            name: replace(
                given, dims=("point",), values=given.values[tuple(index[dim] for dim in given.dims)]
            )
            if given.dims
            else given
            for name, given in self.grid.parameters.items()
        }
        return replace(self.grid, parameters=parameters, sizes={"point": len(point)})

    def roots(self, point: Index, mode: Index, points: Points | None = None) -> RootBatch:
        points = self.pointwise(point).points() if points is None else points
        family = points.polarization if self._family is None else self._family[point, mode].astype(np.int8)
        alpha = np.zeros((len(point), len(self.problem.outer)), complex)
        for column, stored in enumerate(self._alphas):
            alpha[:, column] = stored[point, mode]
        rank = self._rank[point, mode].astype(np.intp)
        roots = RootBatch(self.problem, points, self.value[point, mode], alpha, family, rank)
        if self._alphas or not len(roots):
            return roots
        # In an ε problem α follows from the parameters alone, and is not stored.
        return replace(roots, alpha=roots_at(roots, points, places_of(roots)).alpha)

    def lists(self, point: Index) -> Lists:
        present, points = self.present[point], self.pointwise(point).points()
        row, mode = np.nonzero(present)
        place = np.where(present, np.cumsum(present).reshape(present.shape) - 1, -1)
        return Lists(points, self.roots(point[row], mode, points[row]), place)

    def batches(self, count: int, cost: int = 1) -> Iterator[Index]:
        """The numbers below `count`, in runs short enough for items that are `cost` modes' work each."""
        size = max(1, _BATCH // (cost * len(self.grid.media)))
        return (np.arange(start, min(start + size, count)) for start in range(0, count, size))

    def each_mode(self, compute: Callable[[RootBatch, Grid], Any], fill: Any, cost: int = 1) -> Any:
        """One value a mode, in the shape of `eigenvalues`. `compute` also gets the modes' parameters."""
        result = np.full(self.value.shape, fill, dtype=object if isinstance(fill, str) else None)
        point, mode = np.nonzero(self.present)
        for rows in self.batches(len(point), cost):
            grid = self.pointwise(point[rows])
            result[point[rows], mode[rows]] = compute(
                self.roots(point[rows], mode[rows], grid.points()), grid
            )
        return result.reshape(self.shape)
