"""The fields of any selection of modes, on labelled coordinates."""

import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from modeatlas.pipeline.analysis.blockwise import blockwise
from modeatlas.pipeline.analysis.positions import (
    CARTESIAN,
    MOST_POSITIONS,
    labels_of_positions,
    own_coordinates,
    read_positions,
)
from modeatlas.pipeline.analysis.table import ModeTable, eigenvalues, list_dims
from modeatlas.pipeline.result.recover import problem_of
from modeatlas.solver.errors import InputError
from modeatlas.solver.geometries.protocol import profile_type
from modeatlas.solver.input.values import read_integer
from modeatlas.solver.model.limits import MAX_ORDER
from modeatlas.solver.modes.profile import profile_of
from modeatlas.solver.modes.roots import Complex, Real, RootBatch

# Modes times positions, of 96 bytes each: in one block of a lazy result, and in one pass of the arithmetic.
_BLOCK, _PASS = 1_000_000, 30_000
_LONG_NAMES = {"E": "electric field", "H": "magnetic field times the vacuum impedance"}
_UNBOUNDED = (
    "A mode is on the light line (its outer α is 0), so it spreads without bound and its "
    "normalised fields are zero."
)
_NO_NORM = (
    "A mode cannot be normalised: its norm is zero or undefined, as it is where β, k, ε or μ is "
    "exactly 0. Move that parameter a little."
)
_OVERFLOW = "A leaky mode outgrows the range of a double at some positions."


def fields(ds: xr.Dataset, given: Mapping[str, Any], m: int | None, cartesian: bool) -> xr.Dataset:
    problem, unit = problem_of(ds), ds.attrs["length_unit"]
    kind = profile_type(problem)
    if m is not None:
        m = read_integer("m", m, range(-MAX_ORDER, MAX_ORDER + 1))
        kind.check_m(m, np.ravel(ds.coords.get("order", 0)))
    values = eigenvalues(ds)
    if alone := values.size == 1:
        ds = _one_mode(ds, values)
        values = eigenvalues(ds)
    coords, space = read_positions(kind, given, unit, values)
    labels = labels_of_positions(given, space)
    sampler = _Sampler(tuple(coords), tuple(space.values()), m, cartesian, alone)
    both = _sampled(_in_blocks(ds, values, prod(space.values())), sampler, coords, space)

    units = f"{unit}^-{kind.dimensions / 2:g}"
    components = np.array(CARTESIAN if cartesian else kind.components, dtype=object)
    variables = {name: both.isel(_field=index) for index, name in enumerate(_LONG_NAMES)}
    for name, variable in variables.items():
        variable.attrs = {"long_name": _LONG_NAMES[name], "units": units}
    result = xr.Dataset(
        variables,
        {"component": ("component", components, {"long_name": "vector component", "units": "1"}), **coords},
        {name: ds.attrs[name] for name in ("geometry", "eigenvalue", "length_unit", "sign_convention")},
    )
    described = {**values.coords, problem.eigenvalue: values}
    labels |= {key: one.variable for key, one in described.items() if key not in space}
    return result.assign_coords({key: one for key, one in labels.items() if key not in result.variables})


def _one_mode(ds: xr.Dataset, values: xr.DataArray) -> xr.Dataset:
    if values.dims or values.chunks is not None:
        ds = ds.squeeze(list(values.dims)).compute()
    if not np.isfinite(ds.variables[values.name].values):
        raise InputError(
            f"There is no mode here: {values.name} is NaN, as in a short list or an ended branch. "
            "Select a mode below `count`, at a point that has been solved."
        )
    return ds


def _in_blocks(ds: xr.Dataset, values: xr.DataArray, positions: int) -> xr.Dataset:
    """A lazy Dataset in blocks whose fields fit in memory. One in memory must fit whole."""
    if values.chunks is None:
        if values.size * positions > MOST_POSITIONS:
            raise InputError(
                f"{values.size:,} modes at {positions:,} positions are more than the {MOST_POSITIONS:,} "
                "that are computed at once. Select fewer, or use ds.chunk().atlas.fields(...), which is lazy."
            )
        return ds
    room = _BLOCK // max(1, positions * prod(values.sizes[dim] for dim in list_dims(ds)))
    chunks = {}
    for dim in reversed(ds["status"].dims):
        own = values.chunksizes[dim]
        step = max(1, min(room, max(own)))
        chunks[dim] = tuple(min(step, size - start) for size in own for start in range(0, size, step)) or own
        room //= step
    return ds.chunk(chunks)


@dataclass(frozen=True)
class _Sampler:
    """What is asked of every mode."""

    names: tuple[str, ...]  # of the positions
    shape: tuple[int, ...]  # that they span
    m: int | None
    cartesian: bool
    alone: bool  # there is only one mode, so its failure is an error

    def __call__(self, tables: NDArray[np.object_], *positions: Real) -> Complex:
        """(..., 2, 3, *shape) the fields of a block. A position may lead with the block's axes."""
        result = np.full((tables.size, 2, 3, *self.shape), complex(np.nan, np.nan))
        if result.size:
            table: ModeTable = tables.item(0)
            present = np.flatnonzero(table.present)
            given = dict(zip(self.names, (self._by_mode(one, table) for one in positions), strict=True))
            step = max(1, _PASS // (prod(self.shape) + len(table.grid.media)))
            for start in range(0, len(present), step):
                batch = present[start : start + step]
                here = {name: one[batch] if len(one) > 1 else one for name, one in given.items()}
                with np.errstate(all="ignore"):
                    roots = table.roots(*np.divmod(batch, table.present.shape[1]))
                    result[batch] = np.moveaxis(self._normalised(roots, here), (-2, -1), (1, 2))
        return result.reshape(*tables.shape, 2, 3, *self.shape)

    def _by_mode(self, position: Real, table: ModeTable) -> Real:
        """With one leading axis: that of the modes, or of length 1 if they share the position."""
        space = position.shape[position.ndim - len(self.shape) :]
        if position.size > prod(space):
            position = np.broadcast_to(position, (*table.shape, *space))
        return position.reshape(-1, *space)

    def _normalised(self, roots: RootBatch, given: Mapping[str, Real]) -> Complex:
        profile = profile_of(roots)
        where = own_coordinates(type(profile), given)
        amplitude, values = profile.amplitude(), profile.in_space(where, self.m)
        unbounded = roots.on_light_line.any(1) & (roots.problem.eigenvalue != "eps")
        failed = ~unbounded & (~np.isfinite(amplitude) | (amplitude == 0))
        if self.alone and failed.any():
            raise InputError(_NO_NORM)
        values = values * np.where(failed, np.nan, amplitude).reshape(-1, *(1,) * (values.ndim - 1))
        values[unbounded] = 0
        if self.cartesian:
            values = values @ profile.unit_vectors(where)
        exists = ~failed & (np.abs(roots.points.order) >= abs(self.m or 0))
        overflows = exists & ~np.isfinite(values).reshape(len(roots), -1).all(1)
        for rows, message in ((unbounded, _UNBOUNDED), (failed, _NO_NORM), (overflows, _OVERFLOW)):
            if rows.any():
                warnings.warn(message, stacklevel=2)
        return values


def _sampled(
    ds: xr.Dataset, sampler: _Sampler, coords: Mapping[str, xr.Variable], space: Mapping[Hashable, int]
) -> xr.Variable:
    # Each mode first gets the table of its block, so that xarray can line the blocks up with the positions.
    tables = blockwise(_references, ds, dtype=object).variable
    own = [[f"_{name}_{dim}" for dim in space] for name in coords]
    positions = []
    for variable, names in zip(coords.values(), own, strict=True):
        shared = [dim for dim in variable.dims if dim not in space]
        # A position keeps a length of 1 along the others' dimensions, so that repeats cost nothing.
        spread = variable.set_dims([*shared, *space])
        position = xr.Variable([*shared, *names], spread.values)
        lazy = tables.chunks is not None
        positions.append(
            position.chunk({dim: tables.chunksizes[dim] for dim in shared}) if lazy else position
        )
    sizes = {"_field": 2, "component": 3, **space}
    result: xr.Variable = xr.apply_ufunc(
        sampler,
        tables,
        *positions,
        input_core_dims=[[], *own],
        output_core_dims=[list(sizes)],
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": sizes, "meta": np.empty((0,) * tables.ndim, complex)},
    )
    return result


def _references(table: ModeTable) -> NDArray[np.object_]:
    return np.full(table.shape, table, dtype=object)
