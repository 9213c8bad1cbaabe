"""What a result must keep, through any selection and join, for derivatives by frequency to be right.

The roots show whether each point has the ε that its coordinates say, but not whether it has that dε/dk.
Two things would falsify it unseen:

- A medium given as an array along the wavelength is dispersive, but looks constant once one wavelength is
  selected. The attribute `tabulated` lists such media.
- `xr.concat` gives all its parts the coordinates of the first, where the others lack them or, under its
  announced defaults, always. Only data variables are sure to be joined point by point. So a result whose
  media are not all in its coordinates has the variable `media_checksum`.
"""

from collections.abc import Collection, Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from modeatlas.pipeline.result.coordinates import Coordinate
from modeatlas.pipeline.result.fingerprint import FINGERPRINT, carrying_definition, fingerprints_of
from modeatlas.pipeline.result.recover import grid_of
from modeatlas.pipeline.study.description import Description
from modeatlas.pipeline.study.grid import FREQUENCIES
from modeatlas.pipeline.study.tabulated import TABULATED, refuse_tabulated, tabulated_media
from modeatlas.solver.model.quantities import FERMI_LEVEL

if TYPE_CHECKING:
    import xarray as xr

MEDIA_CHECKSUM = "media_checksum"
JOINED_UNSEEN = (
    "This Dataset joins results whose materials may differ, and no longer tells which points are whose. "
    "Use the accessor on each part, and join what it returns. Parts that all have materials can also be "
    'joined with xr.concat(..., coords="different", compat="equals", combine_attrs="drop_conflicts").'
)

CHECKSUM_ATTRS = {"long_name": "checksum of the media's definition", "units": "1"}
_DIGITS = 7  # of the fingerprint, which fit 32 bits


def media_checksum(coords: Mapping[Any, Any], attrs: Mapping[Any, Any], dims: Collection[Any]) -> int | None:
    """That of one study, from its coordinates and attributes; None if the coordinates say all."""
    if MEDIA_CHECKSUM in dims:
        return None
    if FINGERPRINT in coords and FINGERPRINT not in dims:
        return int(_number(coords[FINGERPRINT].values.flat[0]))
    return 0 if has_graphene(attrs) else None


def add_provenance(
    variables: dict[Any, Any], coords: dict[Any, Any], attrs: dict[str, Any], *, with_checksum: bool = True
) -> None:
    """Complete the parts of one study's Dataset, which are xarray Variables."""
    import xarray as xr

    status = variables["status"]
    if FINGERPRINT in coords and FINGERPRINT not in status.dims:
        marks = coords[FINGERPRINT]
        coordinate = carrying_definition(Coordinate(marks.dims, marks.values, marks.attrs))
        coords[FINGERPRINT] = xr.Variable(*coordinate, fastpath=True)
    if with_checksum and (number := media_checksum(coords, attrs, status.dims)) is not None:
        variables[MEDIA_CHECKSUM] = xr.full_like(status, number, np.int32)
        variables[MEDIA_CHECKSUM].attrs = CHECKSUM_ATTRS


def with_provenance(stored: "xr.Dataset", *, with_checksum: bool) -> "xr.Dataset":
    """A study as it comes from a store, completed in the same way."""
    variables, coords = ({name: stored.variables[name] for name in part} for part in (stored, stored.coords))
    add_provenance(variables, coords, attrs := dict(stored.attrs), with_checksum=with_checksum)
    # An earlier release did not write this attribute.
    may_lack = TABULATED not in attrs and "k" in coords and _varies_along(stored, set(coords["k"].dims))
    if may_lack and (names := tabulated_media(grid_of(stored))):
        attrs[TABULATED] = " ".join(names)
    return type(stored)(variables, coords, attrs)


def foreign_points(ds: "xr.Dataset") -> "xr.Variable":
    """The points that a join has given another's media. It is lazy if the Dataset is."""
    import xarray as xr

    marks = fingerprints_of(ds)
    if MEDIA_CHECKSUM in ds.data_vars:
        expected = 0 if marks is None else marks.copy(data=np.vectorize(_number, [float])(marks.values))
        return ds.variables[MEDIA_CHECKSUM] != expected
    if "materials" not in ds.attrs and not has_graphene(ds.attrs):
        return xr.Variable((), False)
    # An earlier release made the parts. Their join shows as a dimension along which nothing is said to vary.
    described = Description.read(ds.attrs)
    names = [*described.keywords, *(use.coordinate for use in described.materials.values()), FINGERPRINT]
    varying: set[Hashable] = {
        dim for name in names if name in ds.variables for dim in ds.variables[name].dims
    }
    return xr.Variable((), any(size > 1 and dim not in varying for dim, size in ds["status"].sizes.items()))


def require_known_dispersion(ds: "xr.Dataset", quantity: str) -> None:
    """Refuse a result with a medium that is known only at the swept wavelengths."""
    names = ds.attrs.get(TABULATED, "").split()
    # Results of one wavelength each, once joined along it, have no attribute that says so.
    if not names and _varies_along(ds, set(FREQUENCIES)):
        names = tabulated_media(grid_of(ds))
    refuse_tabulated(names, quantity)


def _varies_along(ds: "xr.Dataset", dims: set[Any]) -> bool:
    """Whether any number of the structure has one of these dimensions. No value is read."""
    described = Description.read(ds.attrs)
    numbers = set(described.keywords) - set(described.materials) - set(FREQUENCIES)
    return any(dims.intersection(ds.variables[name].dims) for name in numbers if name in ds.variables)


def _number(mark: object) -> float:
    return int(mark[:_DIGITS], 16) if isinstance(mark, str) and mark else np.nan


def has_graphene(attrs: Any) -> bool:
    return any(name.startswith(f"{FERMI_LEVEL.symbol}_") for name in attrs["parameters"].split())
