"""The fields of one mode, on labelled coordinates."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from modeatlas.pipeline.analysis.table import Table, eigenvalues
from modeatlas.pipeline.result.recover import problem_of
from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.geometries.protocol import profile_type
from modeatlas.solver.input.values import read_integer
from modeatlas.solver.model.limits import MAX_ORDER
from modeatlas.solver.modes.profile import Profile, profile_of
from modeatlas.solver.modes.roots import RootBatch

_CARTESIAN = ("x", "y", "z")
_ANGLES = {"theta": "polar angle", "phi": "azimuth"}
_MOST_POSITIONS = 50_000_000


def fields(ds: xr.Dataset, given: Mapping[str, Any], m: int | None, cartesian: bool) -> xr.Dataset:
    kind, unit = profile_type(problem_of(ds)), ds.attrs["length_unit"]
    if m is not None:
        m = read_integer("m", m, range(-MAX_ORDER, MAX_ORDER + 1))
    coords, sizes = _coordinates(kind, given, unit)
    ds = _one_mode(ds)
    roots = Table.of(ds).roots(np.zeros(1, np.intp), np.zeros(1, np.intp))

    arrays = {name: variable.set_dims(sizes).values for name, variable in coords.items()}
    zero = np.zeros(tuple(sizes.values()))
    if set(arrays) <= set(kind.coordinates):
        where = {name: arrays.get(name, zero + (default or 0)) for name, default in kind.coordinates.items()}
    else:
        where = kind.from_cartesian(*(arrays.get(name, zero) for name in _CARTESIAN))
    where = {name: np.asarray(array) for name, array in where.items()}
    with np.errstate(all="ignore"):
        profile = profile_of(roots)
        values = profile.in_space(where, m) * _amplitude(roots, profile)
        if cartesian:
            values = values @ kind.unit_vectors(where)
    if not np.isfinite(values).all():
        warnings.warn("This leaky mode outgrows the range of a double at some positions.", stacklevel=3)

    units = f"{unit}^-{kind.dimensions / 2:g}"
    dims, values = ("component", *sizes), np.moveaxis(values, (-2, -1), (0, 1))
    components = np.array(_CARTESIAN if cartesian else kind.components, dtype=object)
    result = xr.Dataset(
        {
            "E": (dims, values[0], {"long_name": "electric field", "units": units}),
            "H": (
                dims,
                values[1],
                {"long_name": "magnetic field times the vacuum impedance", "units": units},
            ),
        },
        {"component": ("component", components, {"long_name": "vector component", "units": "1"}), **coords},
        {name: ds.attrs[name] for name in ("geometry", "eigenvalue", "length_unit", "sign_convention")},
    )
    eigenvalue = roots.problem.eigenvalue
    described = {**ds.coords, eigenvalue: ds[eigenvalue]}
    taken = {*result.variables, *result.dims}
    return result.assign_coords({key: one.variable for key, one in described.items() if key not in taken})


def _one_mode(ds: xr.Dataset) -> xr.Dataset:
    values = eigenvalues(ds)
    if values.size != 1:
        left = [dim for dim, size in values.sizes.items() if size != 1]
        raise InputError(
            f"fields needs one mode, not {values.size:,} along {', '.join(map(str, left))}. "
            f"Select one first: ds.isel({', '.join(f'{dim}=0' for dim in left)}).atlas.fields(...)"
        )
    ds = ds.squeeze(list(values.dims)).compute()
    if not np.isfinite(ds[values.name]):
        raise InputError(
            f"There is no mode here: {values.name} is NaN, as in a short list or an ended branch. "
            "Select a mode below `count`, at a point that has been solved."
        )
    return ds


def _amplitude(roots: RootBatch, profile: Profile) -> complex:
    amplitude = complex(profile.amplitude()[0])
    if roots.on_light_line.any() and roots.problem.eigenvalue != "eps":
        warnings.warn(
            "This mode is on the light line (its outer α is 0), so it spreads without bound and its "
            "normalised fields are zero.",
            stacklevel=4,
        )
        return 0
    if not np.isfinite(amplitude) or amplitude == 0:
        raise InputError(
            "This mode cannot be normalised: its norm is zero or undefined, as it is where β, k, ε or μ is "
            "exactly 0. Move that parameter a little."
        )
    return amplitude


def _coordinates(
    kind: type[Profile], given: Mapping[str, Any], unit: str
) -> tuple[dict[str, xr.Variable], dict[Any, int]]:
    """The positions, checked, and the dimensions that they span together."""
    first, own = next(iter(kind.coordinates)), set(kind.coordinates)
    native = first in given and set(given) <= own
    if not (native or (set(given) <= set(_CARTESIAN) and not set(given) <= own)):
        choices = f"{first} (with {', '.join(list(kind.coordinates)[1:])} if wanted)"
        raise InputError(
            f"fields takes {choices}{'' if own == set(_CARTESIAN) else ', or any of x, y, z'}, "
            f"but got {', '.join(given) or 'no position'}. For example: fields({first}=[0, 0.5, 1])"
        )
    coords, sizes = {}, dict[Any, int]()
    meshed = np.broadcast_shapes(*(np.shape(one) for one in given.values() if _is_mesh(one)))
    for name, positions in given.items():
        values = _positions(name, positions)
        if _is_mesh(positions):
            values, dims = (
                np.broadcast_to(values, meshed),
                tuple(f"dim_{axis}" for axis in range(len(meshed))),
            )
        else:
            dims = getattr(positions, "dims", (name,) * values.ndim)
        for dim, size in zip(dims, values.shape, strict=True):
            if sizes.setdefault(dim, size) != size:
                raise InputError(
                    f"{name} has {size} values along {dim}, where another position has {sizes[dim]}."
                )
        attrs = {"long_name": _ANGLES.get(name, name), "units": "rad" if name in _ANGLES else unit}
        coords[name] = xr.Variable(dims, values, attrs)
    if (count := np.prod(list(sizes.values()), dtype=float)) > _MOST_POSITIONS:
        raise InputError(
            f"The positions span {count:.3g} points, and the limit is {_MOST_POSITIONS:,}. Sequences form an "
            "outer product: to pair them instead, give DataArrays that share a dimension."
        )
    return coords, sizes


def _is_mesh(positions: Any) -> bool:
    return isinstance(positions, np.ndarray) and positions.ndim > 1


def _positions(name: str, positions: Any) -> Any:
    values = np.asarray(positions)
    labelled = hasattr(positions, "dims") or _is_mesh(positions)
    if values.dtype.kind not in "iuf" or not np.isfinite(values).all() or (values.ndim > 1 and not labelled):
        raise refusal(
            name, positions, "must be a finite real number or an array of them", "np.linspace(0, 2, 200)"
        )
    if name == "r" and (values < 0).any():
        raise refusal(
            name, values.min(), "must not be negative; for a line through the centre give x instead"
        )
    return values.astype(float)
