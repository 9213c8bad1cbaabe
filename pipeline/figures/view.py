"""Cuts a result down to what one figure can show, reading no more of a store than that."""

from collections.abc import Hashable, Mapping, Sequence
from math import ceil, prod
from typing import Any

import numpy as np
import xarray as xr

from modeatlas.pipeline.analysis.branches import continuous_dims, track
from modeatlas.pipeline.analysis.holding import hold, split_name
from modeatlas.pipeline.analysis.table import eigenvalues, list_dims, one_status_a_point
from modeatlas.pipeline.figures.captions import describe
from modeatlas.pipeline.result.recover import problem_of
from modeatlas.pipeline.study.description import Description
from modeatlas.solver.errors import InputError
from modeatlas.solver.model.flags import Status

# For each point drawn, the worst that happened to the points it stands for.
TROUBLE = "trouble"
PENDING, NOT_COMPLETE = 1, 2
NAME = "name asked for"  # a coordinate, if a mode was chosen by its name

_MOST_CHUNKS_READ = 200
_MOST_POINTS_SCANNED = 10_000_000


def checked(ds: xr.Dataset) -> xr.Dataset:
    """A result with a coordinate on every dimension, so that titles can name what was selected."""
    if empty := [str(dim) for dim in eigenvalues(ds).dims if not ds.sizes[dim]]:
        raise InputError(f"There is nothing to plot: the selection along {empty[0]} is empty.")
    ds = one_status_a_point(ds)
    # A point that `where` has masked was removed on purpose, and needs no mark.
    ds = ds.assign(status=ds["status"].fillna(Status.COMPLETE).astype(np.int8))
    return ds.assign_coords({dim: np.arange(size) for dim, size in ds.sizes.items() if dim not in ds.coords})


def select(ds: xr.Dataset, wanted: Mapping[str, Any]) -> tuple[xr.Dataset, list[Hashable]]:
    """As `hold`. Also lists the coordinates that a title must name."""
    name, others = split_name(wanted)
    ds = hold(ds, others)
    if name is None:
        return ds, list(others)
    lines = [dim for dim in continuous_dims(ds) if ds.sizes[dim] > 1]
    if any(problem_of(ds).sheets) and "tracked_along" not in ds.attrs and len(lines) == 1:
        ds = track(ds, lines[0])  # beyond its cutoff, a mode has only the name of its branch
    ds = hold(ds, {"mode": name})
    return ds.assign_coords({NAME: ds["label"].item() if "label" in ds.coords else name}), list(others)


def first_along(ds: xr.Dataset, dims: list[Hashable]) -> xr.Dataset:
    """Without these dimensions. A point that is left has the worst status of those that it stands for."""
    status = ds.variables["status"]
    over = [dim for dim in dims if dim in status.dims]
    worst = status.max(over).where((status.max(over) > Status.COMPLETE) | status.all(over), Status.PENDING)
    return ds.isel(dict.fromkeys(dims, 0)).assign(status=worst.astype(np.int8)) if dims else ds


def typical(ds: xr.Dataset, dims: list[Hashable]) -> dict[Hashable, int]:
    """The middle of each continuous dimension, and the start of any other."""
    return {dim: ds.sizes[dim] // 2 if ds[dim].dtype.kind in "fc" else 0 for dim in dims}


def swept(ds: xr.Dataset) -> list[Hashable]:
    return [dim for dim in ds["status"].dims if ds.sizes[dim] > 1]


def load(ds: xr.Dataset, limits: Mapping[Hashable, int]) -> xr.Dataset:
    """In memory, with evenly spaced points where an axis exceeds its limit, and with `TROUBLE` added."""
    status, steps = ds["status"], {}
    for dim, limit in limits.items():
        if len(status.chunksizes.get(dim, ())) > _MOST_CHUNKS_READ:
            limit = min(limit, _MOST_CHUNKS_READ)
        if ds.sizes[dim] > limit:
            steps[dim] = ceil(ds.sizes[dim] / limit)
    trouble = (status != Status.COMPLETE).astype(np.int8) + (status > Status.COMPLETE).astype(np.int8)
    worst = trouble.variable
    if steps:
        worst = worst.coarsen(steps, "max", boundary="pad")
    thinned = ds.isel({dim: slice(None, None, step) for dim, step in steps.items()})
    return thinned.assign({TROUBLE: worst}).compute()


def one_point(ds: xr.Dataset, prefer: xr.DataArray) -> tuple[xr.Dataset, list[Hashable]]:
    """A typical point if `prefer` holds there, or else the first where it does. Also lists the dims cut."""
    dims = list(ds["status"].dims)
    index = typical(ds, dims)
    if dims and prod(prefer.shape) <= _MOST_POINTS_SCANNED and not prefer.isel(index).values:
        flags = prefer.transpose(*dims).values
        if flags.any():
            index = dict(zip(dims, map(int, np.unravel_index(flags.argmax(), flags.shape)), strict=True))
    return ds.isel(index).compute(), dims


def first_mode(ds: xr.Dataset) -> tuple[xr.Dataset, list[Hashable]]:
    dims = list_dims(ds)
    return ds.isel(dict.fromkeys(dims, 0)), dims


def point_title(ds: xr.Dataset, cut: list[Hashable], absent: Sequence[Hashable] = ()) -> str:
    """What tells this point from others: the dimensions cut, and the usual suspects."""
    given = Description.read(ds.attrs).keywords
    usual = [name for name in ("polarization", "order", "wavelength", "k", "beta", "neff") if name in given]
    names = [name for name in dict.fromkeys([*usual, *cut]) if name in ds.coords and name not in absent]
    return describe(ds, [name for name in names if not ds[name].ndim])
