"""The places in space at which fields are asked for."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.modes.profile import Profile
from modeatlas.solver.modes.roots import Real

CARTESIAN = ("x", "y", "z")
_ANGLES = {"theta": "polar angle", "phi": "azimuth"}
MOST_POSITIONS = 50_000_000


def own_coordinates(kind: type[Profile], given: Mapping[str, Real]) -> dict[str, Real]:
    """All the geometry's coordinates, from some of them or from Cartesian ones. The arrays broadcast."""
    zero = np.zeros((1,) * next(iter(given.values())).ndim)
    if set(given) <= set(kind.coordinates):
        return {name: given.get(name, zero + (default or 0)) for name, default in kind.coordinates.items()}
    return kind.from_cartesian(*(given.get(name, zero) for name in CARTESIAN))


def read_positions(
    kind: type[Profile], given: Mapping[str, Any], unit: str, modes: xr.DataArray
) -> tuple[dict[str, xr.Variable], dict[Hashable, int]]:
    """The positions, checked, and the dimensions that they span besides those they share with `modes`."""
    first, own = next(iter(kind.coordinates)), set(kind.coordinates)
    native = first in given and set(given) <= own
    if not (native or (set(given) <= set(CARTESIAN) and not set(given) <= own)):
        choices = f"{first} (with {', '.join(list(kind.coordinates)[1:])} if wanted)"
        raise InputError(
            f"fields takes {choices}{'' if own == set(CARTESIAN) else ', or any of x, y, z'}, "
            f"but got {', '.join(given) or 'no position'}. For example: fields({first}=[0, 0.5, 1])"
        )
    coords, sizes = {}, dict(modes.sizes)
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
                    f"{name} has {size} values along {dim}, "
                    f"where the modes or another position have {sizes[dim]}."
                )
        _check_labels(name, positions, dims, modes)
        attrs = {"long_name": _ANGLES.get(name, name), "units": "rad" if name in _ANGLES else unit}
        coords[name] = xr.Variable(dims, values, attrs)
    sizes = {dim: size for dim, size in sizes.items() if dim not in modes.dims}
    if (count := np.prod(list(sizes.values()), dtype=float)) > MOST_POSITIONS:
        raise InputError(
            f"The positions span {count:.3g} points, and the limit is {MOST_POSITIONS:,}. Sequences form an "
            "outer product: to pair them instead, give DataArrays that share a dimension."
        )
    return coords, sizes


def labels_of_positions(given: Mapping[str, Any], space: Collection[Hashable]) -> dict[Hashable, xr.Variable]:
    """The coordinates that DataArrays of positions have along the dimensions of `space`."""
    found: dict[Hashable, xr.Variable] = {}
    for name, positions in given.items():
        for key, labels in getattr(positions, "coords", {}).items():
            if key in given or not set(labels.dims) & set(space):
                continue
            if not found.setdefault(key, labels.variable).equals(labels.variable):
                raise InputError(
                    f"{name} and another position disagree about the values of {key!r}. "
                    "Positions that vary together must have equal coordinates."
                )
    return found


def _check_labels(name: str, positions: Any, dims: tuple[Hashable, ...], modes: xr.DataArray) -> None:
    """Positions that vary with the sweep are paired with its points in order, so their labels must agree."""
    for dim in dims:
        if dim == "component" or (dim in modes.dims and not hasattr(positions, "dims")):
            raise InputError(f"{name} would run along {dim!r}, which is taken: give it another dimension.")
        own, theirs = getattr(positions, "indexes", {}).get(dim), modes.indexes.get(dim)
        if own is not None and theirs is not None and not own.equals(theirs):
            raise InputError(f"{name} runs along {dim}, but not over the same values as the modes.")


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
