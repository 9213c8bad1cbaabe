"""A result as flat arrays: one row a point, one column a mode."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from modeatlas.pipeline.result.coordinates import readable
from modeatlas.pipeline.result.fingerprint import FINGERPRINT
from modeatlas.pipeline.result.provenance import MEDIA_CHECKSUM
from modeatlas.pipeline.result.recover import grid_of, problem_of
from modeatlas.pipeline.result.variables import alpha_names
from modeatlas.pipeline.study.grid import Grid
from modeatlas.pipeline.study.pointwise import grid_at
from modeatlas.solver.engine.riemann import branches
from modeatlas.solver.errors import InputError, shown
from modeatlas.solver.model.parameters import Array
from modeatlas.solver.model.problem import Points, Problem
from modeatlas.solver.modes.links import Lists
from modeatlas.solver.modes.residual import misfits
from modeatlas.solver.modes.roots import Index, RootBatch

PER_POINT = ("status", "reason", "count", MEDIA_CHECKSUM)
# Modes times media that are worked on at once, which bounds the temporary arrays.
_BATCH = 100_000
_MOST_NAMED = 8  # parameters in a message


def eigenvalues(ds: xr.Dataset) -> xr.DataArray:
    """The eigenvalue, with the sweep's dimensions first."""
    problem = problem_of(ds)
    for name in (*mode_variables(problem), "status"):
        if f"{name}_re" in ds.data_vars:
            raise InputError(
                f"{name!r} is in two parts, as exported. Open the atlas itself, with open_atlas."
            )
        if name not in ds.data_vars:
            raise InputError(
                f"This Dataset has lost {name!r}, which describes its modes. "
                "Select with sel or isel, and keep all variables."
            )
    values, sweep = ds[problem.eigenvalue], ds.variables["status"].dims
    if values.dims[: len(sweep)] != sweep:
        values = values.transpose(*sweep, ...)
    return values.drop_vars(FINGERPRINT) if FINGERPRINT in values.coords.keys() - values.dims else values


def one_status_a_point(ds: xr.Dataset) -> xr.Dataset:
    """Undo what `where` does to the variables of whole points: it spreads them over the modes."""
    spread = [dim for dim in ("mode", "branch") if dim in eigenvalues(ds).dims and dim in ds["status"].dims]
    names = [name for name in PER_POINT if spread and name in ds]
    return ds.assign({name: ds[name].max(spread, keep_attrs=True) for name in names})


def mode_variables(problem: Problem) -> list[str]:
    """The variables from which modes are rebuilt."""
    return [problem.eigenvalue, *alpha_names(problem), *["family"] * (not problem.polarized)]


def list_dims(ds: xr.Dataset) -> list[Hashable]:
    """`mode`, `branch`, or none if a selection has removed it."""
    return [dim for dim in eigenvalues(ds).dims if dim not in ds.variables["status"].dims]


def ranks_of(ds: xr.Dataset) -> xr.Variable:
    """The place of each mode in its point's list, as it was solved."""
    rank = next((ds.variables[name] for name in ("mode_index", "mode") if name in ds.variables), None)
    rank = xr.Variable((), 0) if rank is None else rank.to_base_variable()
    attrs = {"long_name": "place of the mode in its point's list, or -1", "units": "1"}
    return xr.Variable(
        rank.dims, (rank.fillna(-1) if rank.dtype.kind == "f" else rank).data.astype(np.int32), attrs
    )


def columns_of(
    ds: xr.Dataset, chunks: Mapping[Any, Any] | None = None, also: Sequence[str] = ()
) -> dict[str, Any]:
    """What describes each mode, as arrays shaped like the eigenvalues: Dask's if `chunks` are given."""
    sizes = dict(eigenvalues(ds).sizes)
    found = {name: ds.variables[name] for name in (*mode_variables(problem_of(ds)), *also)}
    found["error"] = ds.variables.get("error", xr.Variable((), 0.0))
    found["rank"] = ranks_of(ds)
    if chunks is None:
        return {name: variable.set_dims(sizes).values for name, variable in found.items()}
    # Chunked before it is spread, so that no array the size of the sweep is ever made.
    return {name: variable.chunk().set_dims(sizes).chunk(chunks).data for name, variable in found.items()}


def check_sample(ds: xr.Dataset, most: int) -> None:
    """Refuse a result in memory if any of so many modes does not solve its point. A lazy one is not read."""
    if eigenvalues(ds).chunks is None:
        ds = one_status_a_point(ds)
        ModeTable(grid_of(ds), columns_of(ds)).checked(most)


class ModeTable:
    """The modes of a result, or of one block of it, in memory."""

    def __init__(self, grid: Grid, columns: Mapping[str, Any]) -> None:
        self.grid, self.problem = grid, grid.problem
        self.shape: tuple[int, ...] = columns["rank"].shape
        table = prod(grid.sizes.values()), prod(self.shape[len(grid.sizes) :])
        self.columns: dict[str, Array] = {name: array.reshape(table) for name, array in columns.items()}
        self.value, self.rank = self.columns[self.problem.eigenvalue], self.columns["rank"]
        self.present = np.isfinite(self.value)

    @classmethod
    def of(cls, ds: xr.Dataset, also: Sequence[str] = ()) -> "ModeTable":
        return cls(grid_of(ds), columns_of(ds, also=also)).checked()

    def checked(self, most: int | None = None) -> "ModeTable":
        """Refuse modes that do not solve their points. With `most`, only so many are looked at."""
        point, mode = np.nonzero(self.present)
        if most and len(point) > most:
            point, mode = (index[np.linspace(0, len(index) - 1, most, dtype=int)] for index in (point, mode))
        for rows in self.batches(len(point)):
            with np.errstate(all="ignore"):
                error = np.nan_to_num(self.columns["error"][point[rows], mode[rows]])
                wrong = misfits(self.roots(point[rows], mode[rows]), error)
            if wrong.any():
                first = rows[wrong.argmax()]
                raise self._mismatch(point[first], mode[first])
        return self

    def _mismatch(self, point: int, mode: int) -> InputError:
        given = self.pointwise(np.array([point])).parameters.values()
        where = ", ".join(f"{one.name} = {shown(readable(one).item())}" for one in list(given)[-_MOST_NAMED:])
        return InputError(
            f"This Dataset no longer matches its description: {self.problem.eigenvalue} = "
            f"{self.value[point, mode]:.10g} is no mode at {where}. Its coordinates or values have been "
            "changed, as by assign_coords, interp or rounding, or unlike results have been joined. "
            "Use the accessor first, and change what it returns."
        )

    def pointwise(self, point: Index) -> Grid:
        """The parameters of these points, as a grid of one dimension."""
        return grid_at(self.grid, point)

    def roots(self, point: Index, mode: Index, points: Points | None = None) -> RootBatch:
        points = self.pointwise(point).points() if points is None else points
        problem = self.problem
        family = points.polarization if problem.polarized else self.columns["family"][point, mode]
        alpha = np.zeros((len(point), len(problem.outer)), complex)
        for column, name in enumerate(alpha_names(problem)):
            alpha[:, column] = self.columns[name][point, mode]
        if problem.eigenvalue == "eps":  # α follows from the parameters alone, and is not stored
            alpha = 1j * branches(problem, points).lead
        rank = self.rank[point, mode].astype(np.intp)
        return RootBatch(problem, points, self.value[point, mode], alpha, family.astype(np.int8), rank)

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
