"""Sorts the modes of a sweep into continuous branches."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from modeatlas.pipeline.analysis import branch_labels
from modeatlas.pipeline.analysis.blockwise import blockwise
from modeatlas.pipeline.analysis.table import (
    PER_POINT,
    ModeTable,
    eigenvalues,
    list_dims,
    one_status_a_point,
    ranks_of,
)
from modeatlas.pipeline.progress import computed_with_progress, with_progress
from modeatlas.pipeline.result.recover import problem_of
from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.input.values import read_integer
from modeatlas.solver.modes.links import Lists, branch_numbers, predecessors, predecessors_in_order
from modeatlas.solver.modes.roots import Index

# Branch numbers of up to this many modes stay in memory once counted; more are worked out again on use.
_KEPT_NUMBERS = 5_000_000
_TRACKING = "Following the modes"
_DISCRETE = ("order", "polarization")

Link = Callable[[Lists, Lists], Index]


def sweep_dim(ds: xr.Dataset, name: str | None) -> str:
    """The dimension that `name` runs along: its own, or that of a coordinate such as `wavelength`."""
    dims = continuous_dims(ds)
    if name is None:
        preferred = [ds[key].dims for key in ("k", "beta") if key in ds.coords and ds[key].ndim == 1]
        choices = preferred[0] if preferred else dims
    else:
        choices = ds[name].dims if isinstance(name, str) and (name in ds.coords or name in ds.dims) else ()
    if len(choices) == 1 and choices[0] in dims:
        return str(choices[0])
    if not dims:
        raise InputError(
            "Modes can be followed only along a swept, continuous parameter, and this result has none. "
            "Give one as a sequence, such as k=np.linspace(1, 3, 50)."
        )
    rule = f"must be a continuous dimension of the sweep: {', '.join(dims)}"
    raise refusal("dim", name, rule, repr(dims[0]))


def continuous_dims(ds: xr.Dataset) -> list[str]:
    sweep = [
        dim for dim in eigenvalues(ds).dims[: ds.variables["status"].ndim] if dim not in ("mode", "branch")
    ]
    discrete = {dim for name in _DISCRETE if name in ds.coords for dim in ds.variables[name].dims}
    return [str(dim) for dim in sweep if dim not in discrete]


def _order_dims(ds: xr.Dataset) -> list[str]:
    return [str(dim) for dim in ds.variables["order"].dims] if "order" in ds.coords else []


def monotonic_order(ds: xr.Dataset, dim: str) -> Index | None:
    """The order that sorts a jumbled axis of real numbers, or None if it needs no sorting."""
    if dim not in ds.indexes or ds[dim].dtype.kind not in "iuf":
        return None
    index = ds.indexes[dim]
    return None if index.is_monotonic_increasing or index.is_monotonic_decreasing else index.argsort()


def track(ds: xr.Dataset, name: str | None, branches: int | None = None) -> xr.Dataset:
    ds = _with_mode_dim(ds)
    if not ds.variables[problem_of(ds).eigenvalue].size:
        ds = ds.compute()  # Dask cannot cut an empty array into blocks
    dim = name if name and name in _order_dims(ds) else sweep_dim(ds, name)
    if branches is not None:
        branches = read_integer("branches", branches, range(1, 2**31))
    order, values = monotonic_order(ds, dim), ds.variables[problem_of(ds).eigenvalue]
    numbers = _numbers(ds if order is None else ds.isel({dim: order}), dim, lazy=bool(values.chunks))
    if order is not None:
        numbers = numbers.isel({dim: np.argsort(order)})
    if branches is None:
        if numbers.size <= _KEPT_NUMBERS:
            numbers = _computed(numbers)
        branches = max(1, 1 + int(_computed(numbers.max()))) if numbers.size else 1
    if values.chunks:
        numbers = numbers.chunk(dict(values.chunksizes) | {"mode": -1})

    per_mode = {key: ds.variables[key] for key in ds.data_vars if "mode" in ds.variables[key].dims}
    moved = {
        key: _by_branch(variable, numbers, branches, -1 if key == "mode_index" else 0)
        for key, variable in (per_mode | {"mode_index": ranks_of(ds)}).items()
    }
    tracked = ds.drop_dims("mode").assign(moved)
    tracked = tracked[[*ds.data_vars, *({"mode_index"} - set(ds.data_vars))]]
    branch = ("branch", np.arange(branches), {"long_name": "branch number", "units": "1"})
    tracked = tracked.assign_coords(branch=branch).assign_attrs(tracked_along=dim)
    if any(problem_of(ds).sheets) and dim not in _order_dims(ds):
        # Off the outgoing sheet a branch outlives its cutoff, and keeps its name after any selection.
        tracked[branch_labels.VARIABLE] = branch_labels.branch_labels(tracked, dim)
    return tracked


def _computed(variable: xr.Variable) -> xr.Variable:
    return computed_with_progress(variable, _TRACKING) if variable.chunks is not None else variable


def _with_mode_dim(ds: xr.Dataset) -> xr.Dataset:
    """The Dataset with its modes along `mode`, even if it was tracked before or holds just one."""
    ds = one_status_a_point(ds.drop_vars(branch_labels.VARIABLE, errors="ignore"))
    dims = list_dims(ds)
    if len(dims) > 1:
        raise InputError(f"The modes lie along {dims}, and track needs them along one dimension, `mode`.")
    if dims == ["mode"]:
        return ds if "mode" in ds.coords else ds.assign_coords(mode=np.arange(ds.sizes["mode"]))
    if "mode" in ds.coords:
        ds = ds.assign(mode_index=ds.variables["mode"].set_dims(dict(eigenvalues(ds).sizes)))
    ds = ds.drop_vars(["mode", "branch"], errors="ignore")
    if dims:
        ds = ds.rename_dims({dims[0]: "mode"})
    else:
        ds = ds.assign({key: ds[key].expand_dims("mode", -1) for key in ds.data_vars if key not in PER_POINT})
    return ds.assign_coords(mode=np.arange(ds.sizes["mode"]))


def _numbers(ds: xr.Dataset, dim: str, lazy: bool) -> xr.Variable:
    """The branch of each mode, or -1."""
    link = predecessors_in_order if dim in _order_dims(ds) else predecessors
    if not lazy:
        return _numbers_in_memory(ModeTable.of(ds), dim, link)
    # Each block is handed its points' neighbours, so links cross block borders like any others.
    previous = ds.isel({dim: np.maximum(np.arange(ds.sizes[dim]) - 1, 0)})
    links = blockwise(partial(_links, link=link), ds, previous, dtype=np.int32).variable
    links = links.chunk({other: -1 if other in (dim, "mode") else "auto" for other in links.dims})
    core = [[dim, "mode"]]
    return xr.apply_ufunc(
        branch_numbers,
        links,
        input_core_dims=core,
        output_core_dims=core,
        dask="parallelized",
        output_dtypes=[np.intp],
    ).transpose(*links.dims)


def _numbers_in_memory(table: ModeTable, dim: str, link: Link) -> xr.Variable:
    dims, point = list(table.grid.sizes), np.arange(len(table.value)).reshape(table.shape[:-1])
    axis = dims.index(dim)
    previous = point.take(np.maximum(np.arange(point.shape[axis]) - 1, 0), axis).ravel()
    if not table.value.size:
        return xr.Variable([*dims, "mode"], np.empty(table.shape, np.intp))
    with np.errstate(all="ignore"):
        links = _links(table, table, link, previous)
    return xr.Variable([*dims, "mode"], np.moveaxis(branch_numbers(np.moveaxis(links, axis, -2)), -2, axis))


def _links(here: ModeTable, previous: ModeTable, link: Link, previous_point: Index | None = None) -> Index:
    """For each mode, its place in the list of the point before, which is that of `previous` in its row."""
    links = np.empty(here.value.shape, np.int32)
    width = here.value.shape[1]
    batches = list(here.batches(len(links), cost=width + width**2 // 20))
    # The blocks of a lazy result are counted as a whole, where they are computed.
    for point in batches if previous_point is None else with_progress(batches, _TRACKING):
        before = previous.lists(point if previous_point is None else previous_point[point])
        links[point] = link(before, here.lists(point))
    return np.where(here.present, links, -2).reshape(here.shape)


def _by_branch(variable: xr.Variable, numbers: xr.Variable, count: int, flag_fill: int) -> xr.Variable:
    fill = {"c": complex(np.nan, np.nan), "f": np.nan, "O": "", "U": ""}.get(variable.dtype.kind, flag_fill)
    moved = xr.apply_ufunc(
        partial(_scatter, count=count, fill=fill),
        numbers,
        variable.chunk({"mode": -1}) if variable.chunks else variable,
        input_core_dims=[["mode"], ["mode"]],
        output_core_dims=[["branch"]],
        dask="parallelized",
        output_dtypes=[variable.dtype],
        dask_gufunc_kwargs={"output_sizes": {"branch": count}},
    )
    moved.attrs = dict(variable.attrs)
    return moved


def _scatter(numbers: Index, values: Any, count: int, fill: Any) -> Any:
    numbers, values = np.broadcast_arrays(numbers, values)
    # The spare last column takes the padding, and any branch beyond the number asked for.
    result = np.full((*numbers.shape[:-1], count + 1), fill, dtype=values.dtype)
    np.put_along_axis(result, np.minimum(numbers, count), values, -1)
    return result[..., :count]
