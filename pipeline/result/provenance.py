"""What a result must keep, through any selection and join, for derivatives by frequency to be right.

The roots show whether each point has the ε that its coordinates say, but not whether it has that dε/dk.
Two things would falsify it unseen:

- A medium given as an array along the wavelength is dispersive, but looks constant once one wavelength is
  selected. The attribute `tabulated` lists such media.
- `xr.concat` gives all its parts the coordinates of the first, where the others lack them or, under its
  announced defaults, always. Only data variables are sure to be joined point by point. So a result whose
  media are not all in its coordinates has the variable `media_checksum`. Stores do without it.
"""

from collections.abc import Hashable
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

_ATTRS = {"long_name": "checksum of the media's definition", "units": "1"}
_DIGITS = 7  # of the fingerprint, which fit 32 bits


def add_provenance(variables: dict[Any, Any], coords: dict[Any, Any], attrs: dict[str, Any]) -> None:
    """Complete the parts of one study's Dataset, which are xarray Variables."""
    import xarray as xr

    marks, status = coords.get(FINGERPRINT), variables["status"]
    has_fingerprint = marks is not None and FINGERPRINT not in status.dims
    if has_fingerprint:
        coordinate = carrying_definition(Coordinate(marks.dims, marks.values, marks.attrs))
        coords[FINGERPRINT] = xr.Variable(*coordinate, fastpath=True)
    if (has_fingerprint or _has_graphene(attrs)) and MEDIA_CHECKSUM not in status.dims:
        number = _number(coords[FINGERPRINT].values.flat[0]) if has_fingerprint else 0
        variables[MEDIA_CHECKSUM] = xr.Variable(
            status.dims, xr.full_like(status, number, np.int32).data, _ATTRS
        )


def with_provenance(stored: "xr.Dataset") -> "xr.Dataset":
    """A study as it comes from a store, completed in the same way."""
    variables, coords = ({name: stored.variables[name] for name in part} for part in (stored, stored.coords))
    add_provenance(variables, coords, attrs := dict(stored.attrs))
    if TABULATED not in attrs and "k" in coords and _varies_along(stored, set(coords["k"].dims)):
        # An earlier release did not write this attribute.
        attrs |= {TABULATED: " ".join(names)} if (names := tabulated_media(grid_of(stored))) else {}
    return type(stored)(variables, coords, attrs)


def foreign_points(ds: "xr.Dataset") -> "xr.Variable":
    """The points that a join has given another's media. It is lazy if the Dataset is."""
    import xarray as xr

    marks = fingerprints_of(ds)
    if MEDIA_CHECKSUM in ds.data_vars:
        expected = 0 if marks is None else marks.copy(data=np.vectorize(_number, [float])(marks.values))
        return ds.variables[MEDIA_CHECKSUM] != expected
    if "materials" not in ds.attrs and not _has_graphene(ds.attrs):
        return xr.Variable((), False)
    # Plain xarray has opened the parts. Their join shows as a dimension along which nothing is said to vary.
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


def _has_graphene(attrs: Any) -> bool:
    return any(name.startswith(f"{FERMI_LEVEL.symbol}_") for name in attrs["parameters"].split())
