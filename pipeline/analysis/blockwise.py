"""Runs array code on a result: at once if it is in memory, and block by block, later, if it is lazy."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from modeatlas.pipeline.analysis.table import ModeTable, columns_of, eigenvalues, list_dims
from modeatlas.pipeline.result.provenance import JOINED_UNSEEN, foreign_points, require_known_dispersion
from modeatlas.pipeline.result.recover import grid_of
from modeatlas.pipeline.study.grid import Grid
from modeatlas.solver.errors import InputError

_FOREIGN = "joined from another result"  # a column of the table


def blockwise(
    work: Callable[..., Any],
    *results: xr.Dataset,
    dtype: DTypeLike,
    reduce: str | None = None,
    also: Sequence[str] = (),
) -> xr.DataArray:
    """`work(ModeTable, ...)` over blocks of whole lists of modes, labelled like the first's eigenvalues.

    The results have one shape. The dimension `reduce` is whole in each block, and gone from the answer.
    The tables have the variables `also` among their columns.
    """
    values = eigenvalues(results[0])
    if values.chunks is None:
        data = _quietly(work, [ModeTable.of(ds, also) for ds in results])
    else:
        whole = dict.fromkeys([*list_dims(results[0]), reduce], -1)
        chunks = {dim: whole.get(dim, own) for dim, own in values.chunksizes.items()}
        dropped = [values.dims.index(reduce)] if reduce else []
        data = _deferred(work, results, chunks, dropped, dtype, also)
    coords = {name: one.variable for name, one in values.coords.items() if reduce not in one.dims}
    return xr.DataArray(
        xr.Variable([dim for dim in values.dims if dim != reduce], data, fastpath=True), coords
    )


def blockwise_with_dispersion(
    work: Callable[[ModeTable], Any], ds: xr.Dataset, quantity: str, *, dtype: DTypeLike
) -> xr.DataArray:
    """The same for a quantity that depends on how the media change with frequency. That must be known."""
    require_known_dispersion(ds, quantity)
    marked = ds.assign({_FOREIGN: foreign_points(ds)})
    return blockwise(partial(_on_own_points, work), marked, dtype=dtype, also=[_FOREIGN])


def _on_own_points(work: Callable[[ModeTable], Any], table: ModeTable) -> Any:
    if (table.columns[_FOREIGN] & table.present).any():
        raise InputError(JOINED_UNSEEN)
    return work(table)


def _quietly(work: Callable[..., Any], tables: Sequence[ModeTable]) -> Any:
    # Both sides of each np.where are evaluated, and the side not taken may overflow.
    with np.errstate(all="ignore"):
        return work(*tables)


def _deferred(
    work: Callable[..., Any],
    results: Sequence[xr.Dataset],
    chunks: Mapping[Any, Any],
    dropped: list[int],
    dtype: DTypeLike,
    also: Sequence[str],
) -> Any:
    import dask
    import dask.array

    arguments = []
    for ds in results:
        columns = columns_of(ds, chunks, also)
        # Coordinates may be lazy too, so the parameters are rebuilt in a task of their own.
        coordinates = ds.drop_vars(list(ds.data_vars))
        arguments += [*columns.values(), dask.delayed(_grid)(coordinates, dict(ds["status"].sizes))]
    run = partial(_run_block, work, tuple(columns))
    meta = np.empty((0,) * (len(chunks) - len(dropped)), dtype)
    return dask.array.map_blocks(run, *arguments, drop_axis=dropped, dtype=dtype, meta=meta)


def _grid(coordinates: xr.Dataset, sizes: dict[str, int]) -> Grid:
    return grid_of(
        coordinates.assign(status=(tuple(sizes), np.broadcast_to(np.int8(0), tuple(sizes.values()))))
    )


def _run_block(
    work: Callable[..., Any], names: tuple[str, ...], *arguments: Any, block_info: Any = None
) -> Any:
    tables = []
    for start in range(0, len(arguments), len(names) + 1):
        *arrays, grid = arguments[start : start + len(names) + 1]
        part = _part_of(grid, block_info[0]["array-location"])
        tables.append(ModeTable(part, dict(zip(names, arrays, strict=True))).checked())
    return _quietly(work, tables)


def _part_of(grid: Grid, location: Sequence[tuple[int, int]]) -> Grid:
    spans = {dim: slice(*span) for dim, span in zip(grid.sizes, location, strict=False)}
    parameters = {
        name: replace(given, values=np.asarray(given.values[tuple(spans[dim] for dim in given.dims)]))
        for name, given in grid.parameters.items()
    }
    return replace(
        grid, parameters=parameters, sizes={dim: one.stop - one.start for dim, one in spans.items()}
    )
