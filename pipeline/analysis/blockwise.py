"""Runs array code on a result: at once if it is in memory, and block by block, later, if it is lazy."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from modeatlas.pipeline.analysis.table import Table, eigenvalues, list_dims, mode_variables


def blockwise(
    work: Callable[..., Any], ds: xr.Dataset, *others: xr.Dataset, dtype: DTypeLike, reduce: str | None = None
) -> xr.DataArray:
    """`work(Table, ...)` over blocks that hold whole lists of modes, labelled like the eigenvalues.

    `others` have the shape of `ds`. The dimension `reduce` is whole in each block, and gone from the result.
    """
    values = eigenvalues(ds)
    dims = tuple(dim for dim in values.dims if dim != reduce)
    coords = {name: coordinate for name, coordinate in values.coords.items() if reduce not in coordinate.dims}
    parts = [_essentials(one) for one in (ds, *others)]
    run = partial(_run, work, dims)
    if values.chunks is None:
        return run(*parts).assign_coords(coords)

    import dask.array

    whole = [*list_dims(ds), *filter(None, [reduce])]
    chunks = dict(values.chunksizes) | {dim: (ds.sizes[dim],) for dim in whole}
    first, *rest = (part.chunk(chunks) for part in parts)
    empty = dask.array.empty(
        [ds.sizes[dim] for dim in dims], chunks=[chunks[dim] for dim in dims], dtype=dtype
    )
    return xr.map_blocks(run, first, args=rest, template=xr.DataArray(empty, dims=dims)).assign_coords(coords)


def _essentials(ds: xr.Dataset) -> xr.Dataset:
    """Only what `Table` reads, so that no other array is fetched, and with no index to align on."""
    keep = {*mode_variables(ds), "mode_index"}
    ds = ds.drop_vars([name for name in ds.data_vars if name not in keep])
    return ds.drop_indexes(list(ds.xindexes))


def _run(work: Callable[..., Any], dims: tuple[Hashable, ...], *blocks: xr.Dataset) -> xr.DataArray:
    # Both sides of each np.where are evaluated, and the side not taken may overflow.
    with np.errstate(all="ignore"):
        return xr.DataArray(xr.Variable(dims, work(*map(Table, blocks)), fastpath=True))
