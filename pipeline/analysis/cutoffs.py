"""The value of a parameter at which each guided mode is cut off."""

from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from modeatlas.pipeline.analysis.blockwise import blockwise, blockwise_with_dispersion
from modeatlas.pipeline.analysis.branch_labels import Curves
from modeatlas.pipeline.analysis.branches import continuous_dims, monotonic_order, sweep_dim, track
from modeatlas.pipeline.analysis.derived import labels, require_waveguide
from modeatlas.pipeline.analysis.table import ModeTable
from modeatlas.pipeline.result.recover import problem_of
from modeatlas.pipeline.study.grid import Grid
from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.model.problem import Points
from modeatlas.solver.modes.cutoff import cutoff_along, is_guided
from modeatlas.solver.modes.roots import Index, Real, RootBatch

# With no sweep, a mode that is still guided at this share of its frequency has no cutoff.
_LOWEST_FREQUENCY = 1e-6
# For each branch, its cutoff as a fractional index along the axis, and its name.
_FOUND = np.dtype([("index", float), ("name", object)])


def cutoffs(ds: xr.Dataset, name: str | None) -> xr.DataArray:
    require_waveguide(ds, "cutoffs")
    frequency = ("beta",) if problem_of(ds).eigenvalue == "k" else ("k", "wavelength")
    if name is None and (along := ds.attrs.get("tracked_along")) in continuous_dims(ds):
        name = along
    unswept = ds[frequency[0]].ndim == 0 and name in frequency
    if unswept or (name is None and not continuous_dims(ds)):
        name = name or next(key for key in frequency if key in ds.attrs["parameters"].split())
        result, names = _below_each_point(ds, frequency[0], name), labels(ds).variable
    else:
        dim = sweep_dim(ds, name)
        name = name or dim
        result, names = _within_sweep(ds, dim, name)
    long_name, units = ds[name].attrs.get("long_name", name), ds[name].attrs.get("units", "1")
    result = result.drop_vars(name, errors="ignore").drop_attrs(deep=False).rename(f"cutoff_{name}")
    label = xr.Variable(names.dims, names.data, {"long_name": "mode name", "units": "1"})
    return result.assign_coords(label=label).assign_attrs(long_name=f"{long_name} at cutoff", units=units)


def _below_each_point(ds: xr.Dataset, parameter: str, name: str) -> xr.DataArray:
    if "materials" in ds.attrs:
        raise InputError(
            "A material is known only over a range, so cutoffs looks for them within the sweep, and this "
            f"result has one value of {name}. Give {name} as a sequence that spans the cutoffs."
        )
    work = partial(_down_in_frequency, parameter=parameter)
    result = blockwise_with_dispersion(work, ds, "A cutoff outside the sweep", dtype=float)
    return 2 * np.pi / result if name == "wavelength" else result


def _down_in_frequency(table: ModeTable, parameter: str) -> Real:
    def cutoff(roots: RootBatch, grid: Grid) -> Real:
        rows = np.flatnonzero(is_guided(roots))
        start, result = getattr(roots.points, parameter)[rows], np.full(len(roots), np.nan)

        def path(some: Index, t: Real) -> Points:
            return grid.points([rows[some]], {parameter: (_LOWEST_FREQUENCY**t - 1) * start[some]})

        if len(rows):
            t = cutoff_along(roots[rows], path)
            result[rows] = start * _LOWEST_FREQUENCY**t
        return result

    return table.each_mode(cutoff, np.nan)


def _within_sweep(ds: xr.Dataset, dim: str, name: str) -> tuple[xr.DataArray, xr.Variable]:
    if ds[name].dtype.kind not in "iuf":
        raise refusal("dim", name, "must be an axis of real numbers, for a cutoff lies between its values")
    if ds.attrs.get("tracked_along") != dim or "branch" in ds["status"].dims:
        ds = track(ds, dim)
    if (order := monotonic_order(ds, dim)) is not None:
        ds = ds.isel({dim: order})
    found = blockwise(partial(_of_curves, dim=dim), ds, dtype=_FOUND, reduce=dim)
    index, names = found.copy(deep=False, data=found.data["index"]), found.data["name"]
    derived = name in ("k", "wavelength") and name not in ds.attrs["parameters"].split()
    axis = ds[{"k": "wavelength", "wavelength": "k"}[name] if derived else name].variable.to_base_variable()
    value = xr.apply_ufunc(
        _interpolate,
        index,
        axis.chunk(-1) if axis.chunks else axis,
        input_core_dims=[[], [dim]],
        dask="parallelized",
        output_dtypes=[float],
    )
    return 2 * np.pi / value if derived else value, xr.Variable(found.dims, names, fastpath=True)


def _interpolate(index: Real, axis: Real) -> Real:
    return np.interp(index, np.arange(axis.size), axis.ravel()) if axis.size else index


def _of_curves(table: ModeTable, dim: str) -> NDArray[np.void]:
    curves = Curves.of(table, dim)
    found = np.empty(curves.depth.shape[:-1], _FOUND)
    found["index"], found["name"] = _fractional_index(table, curves), curves.names(table)
    return found


def _fractional_index(table: ModeTable, curves: Curves) -> Real:
    point, column, depth = curves
    guided = depth >= 0
    result = np.full(guided.shape[:-1], np.nan)
    *curve, low = np.nonzero(guided[..., 1:] != guided[..., :-1])
    direction = np.where(guided[*curve, low], 1, -1)
    inside = low + (direction < 0)
    for rows in table.batches(len(low)):
        here = (*(index[rows] for index in curve), inside[rows])
        there = (*here[:-1], inside[rows] + direction[rows])
        t = _between(table, point[here], point[there], column[here])
        found = np.where(np.isfinite(t), inside[rows] + direction[rows] * t, np.nan)
        flat = np.ravel_multi_index(here[:-1], result.shape) if curve else np.zeros(len(rows), np.intp)
        np.fmin.at(result.reshape(-1), flat, found)
    return result


def _between(table: ModeTable, here: Index, there: Index, column: Index) -> Real:
    """The cutoffs between pairs of points, with materials evaluated at every wavelength on the way."""
    start, end = table.pointwise(here), table.pointwise(there)
    changes = {name: end.parameters[name].values - given.values for name, given in start.parameters.items()}
    changes = {name: change for name, change in changes.items() if np.any(change)}

    def path(rows: Index, t: Real) -> Points:
        return start.points([rows], {name: t * change[rows] for name, change in changes.items()})

    return cutoff_along(table.roots(here, column), path)
