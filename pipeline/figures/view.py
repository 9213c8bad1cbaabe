"""Cuts a result down to what one figure can show, reading no more of a store than that."""

from collections.abc import Hashable, Mapping
from math import ceil, prod
from typing import Any

import numpy as np
import xarray as xr

from modeatlas.pipeline.analysis.table import eigenvalues, list_dims, one_status_a_point
from modeatlas.pipeline.figures.text import describe
from modeatlas.solver.errors import InputError, refusal, suggestion
from modeatlas.solver.model.flags import Status

# For each point drawn, the worst that happened to the points it stands for.
TROUBLE = "trouble"
PENDING, NOT_COMPLETE = 1, 2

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
    """Keep one value of each coordinate named: the nearest if it is continuous. Also lists those names."""
    check_coordinates(ds, wanted)
    for name, value in wanted.items():
        position = _position(name, np.ravel(ds[name].values), value)
        ds = ds.isel(dict.fromkeys(ds[name].dims, position))
    return ds, list(wanted)


def check_coordinates(ds: xr.Dataset, wanted: Mapping[str, Any]) -> None:
    choices = [str(name) for name in ds.coords if ds[name].ndim <= 1]
    for name, value in wanted.items():
        if name not in choices:
            raise refusal(name, value, f"this result has no such coordinate; {suggestion(name, choices)}")


def _position(name: str, held: Any, value: Any) -> int:
    if held.dtype.kind in "OUT":
        words = [str(word).lower() for word in held]
        if str(value).lower() not in words:
            raise refusal(name, value, f"is not in this result; {suggestion(str(value), map(str, held))}")
        return words.index(str(value).lower())
    try:
        distance = np.abs(held - complex(value.replace("i", "j") if isinstance(value, str) else value))
    except (TypeError, ValueError):
        raise refusal(
            name, value, "must be one number; for several, use sel first", f"{name}={held[0]}"
        ) from None
    span = np.abs(held - held[0]).max()
    allowed = 0 if held.dtype.kind in "iu" else max(span / 2, 1e-3 * np.abs(held).max())
    if not distance.min() <= allowed:
        raise refusal(name, value, f"is not in this result, which runs from {held[0]:g} to {held[-1]:g}")
    return int(distance.argmin())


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


def point_title(ds: xr.Dataset, cut: list[Hashable]) -> str:
    """What tells this point from others: the dimensions cut, and the usual suspects."""
    given = ds.attrs["parameters"].split()
    usual = [name for name in ("polarization", "order", "wavelength", "k", "beta", "neff") if name in given]
    return describe(
        ds, [name for name in dict.fromkeys([*usual, *cut]) if name in ds.coords and not ds[name].ndim]
    )
