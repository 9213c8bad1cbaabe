"""From a result, however it was reopened, indexed or joined, back to what the solver was asked."""

import json
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from modeatlas.pipeline.result.fingerprint import (
    FINGERPRINT,
    attribute_of,
    definitions,
    fingerprints_of,
    own_definitions,
)
from modeatlas.pipeline.result.joined import UNKNOWN, joined_parameters
from modeatlas.pipeline.study.description import STRUCTURE_ATTRS, Description
from modeatlas.pipeline.study.grid import Grid
from modeatlas.pipeline.study.selection import read_selection
from modeatlas.solver.errors import InputError
from modeatlas.solver.model.flags import Family
from modeatlas.solver.model.numbers import complex_values
from modeatlas.solver.model.parameters import Array, Parameter
from modeatlas.solver.model.problem import Points, Problem, Selection
from modeatlas.solver.model.quantities import CONDUCTIVITY, FERMI_LEVEL, INDEX, POLARIZATION

if TYPE_CHECKING:
    import xarray as xr

_MODEL_AND_CONSTANT = (
    "This Dataset joins a result that has a material, graphene or a long stack to one that has not, and does "
    "not tell which points are whose. Use the accessor on each, and join what it returns."
)


def problem_of(ds: "xr.Dataset") -> Problem:
    return Description.read(ds.attrs).problem


def selection_of(ds: "xr.Dataset") -> Selection:
    description = Description.read(ds.attrs)
    if not description.selection:
        raise InputError(
            "This Dataset has lost its attribute 'selection'. Use one of the results it came from."
        )
    return read_selection(description.problem.eigenvalue, **description.selection)


def points_of(ds: "xr.Dataset", shift: Mapping[str, Any] | None = None) -> Points:
    """The points of a result, in C order over the dimensions of `status`.

    `shift` moves continuous parameters, each by a scalar or by one value a point; materials follow
    the wavelength. To shift one result many times, keep its `grid_of`.
    """
    return grid_of(ds).points(shift=shift)


def with_own_attrs(ds: "xr.Dataset") -> "xr.Dataset":
    """A result whose attributes describe its own points, even if it is cut from a join of several."""
    marks = fingerprints_of(ds)
    if marks is None or marks.chunks or not (texts := definitions(marks)):
        return ds
    if len(own_definitions(marks)) == 1 and not {"materials", "fixed_values"} & ds.attrs.keys():
        raise InputError(_MODEL_AND_CONSTANT)
    kept = {attribute_of(mark): text for mark, text in texts.items()}
    if len(own_definitions(marks)) == 1 and kept.keys() <= marks.attrs.keys():
        return ds
    # What the accessor returns may be saved, and a file keeps definitions only in attributes.
    ds = ds.assign_coords({FINGERPRINT: ds[FINGERPRINT].assign_attrs(kept).variable})
    ds.attrs = _attrs_by(ds, max(texts.values(), key=len))  # the fullest, so as to show any material
    return ds


def _attrs_by(ds: "xr.Dataset", definition: str) -> dict[Hashable, Any]:
    rest = {name: value for name, value in ds.attrs.items() if name not in STRUCTURE_ATTRS}
    return {**rest, **json.loads(definition)}


def grid_of(ds: "xr.Dataset") -> Grid:
    """The parameters of a result, over the dimensions of `status`."""
    sizes = {str(dim): length for dim, length in _variable(ds, "status").sizes.items()}
    own, marks = Description.read(ds.attrs), fingerprints_of(ds)
    texts = {} if marks is None else definitions(marks)
    parts = [Description.read(_attrs_by(ds, text)) for text in texts.values()] or [own]
    sheets = dict(zip(own.problem.outer, own.problem.sheets, strict=True))  # a mode's α tells its own
    if any(part.problem.section.on_sheets(sheets) != own.problem.section for part in parts):
        raise InputError(
            "This Dataset joins structures whose layers differ in number, name or kind. "
            "Select the points of one of them, or use the accessor before joining."
        )
    if len(parts) == 1 and _has_rival_coordinate(ds, parts[0]):
        raise InputError(_MODEL_AND_CONSTANT)
    parameters = _parameters(ds, parts[0])
    if marks is not None and len(parts) > 1:
        choice = np.maximum(_positions(marks.values, list(texts)), 0)
        each = [_parameters(ds, part) for part in parts]
        parameters = joined_parameters(each, tuple(map(str, marks.dims)), choice, sizes)
    for name, given in parameters.items():
        if (given.materials or given.key.quantity == POLARIZATION) and (given.values == UNKNOWN).any():
            raise InputError(
                f"{name} has a value that this Dataset's attributes do not define. "
                "Use the accessor before relabelling or joining results."
            )
        if not set(given.dims) <= sizes.keys():
            raise InputError(
                f"{name} varies along {given.dims}, but `status` does not: the modes no longer lie over "
                "their points. Use the accessor before reducing or reshaping a result."
            )
    return Grid(own.problem, parameters, sizes)


def _has_rival_coordinate(ds: "xr.Dataset", description: Description) -> bool:
    """Whether a medium is described twice. Roots need not show it: a constant may equal a model's value."""
    uses, keys = description.materials, description.keys
    rivals = [keys[name].as_quantity(INDEX) for name in uses]
    rivals += [key.as_quantity(FERMI_LEVEL) for key in keys.values() if key.quantity == CONDUCTIVITY]
    return any(
        key.keyword in ds.variables and ds.variables[key.keyword].attrs == key.attrs("") for key in rivals
    )


def _parameters(ds: "xr.Dataset", description: Description) -> dict[str, Parameter]:
    found = {}
    for name, key in description.keys.items():
        coordinate, materials = description.materials.get(name, (name, ()))
        dims: tuple[str, ...] = ()
        if name in description.unlisted:
            fixed = np.array(description.unlisted[name], dtype=object)
            values = np.array(0) if materials else complex_values(name, fixed)
        else:
            variable = _variable(ds, coordinate)
            dims, values = tuple(map(str, variable.dims)), np.asarray(variable.values).view()
            if materials:
                values = _positions(values, [material.name for material in materials])
            elif key.quantity == POLARIZATION:
                values = _positions(values, [family.name for family in Family])
            elif values.dtype.kind not in "iufc":
                raise InputError(
                    f"{name} no longer holds numbers. Use the accessor before relabelling a result."
                )
        found[name] = Parameter(key, dims, values, materials, fixes_unit=description.length_unit == "µm")
    return found


def _positions(labels: Array, known: list[str]) -> Array:
    """NaN, which pads a join where there are no modes, may stand for any."""
    position = {label: number for number, label in enumerate(known)}
    found = [position.get(str(label), UNKNOWN) if label == label else 0 for label in np.ravel(labels)]
    return np.array(found, dtype=int).reshape(np.shape(labels))


def _variable(ds: "xr.Dataset", name: str) -> "xr.Variable":
    if name not in ds.variables:
        raise InputError(
            f"This Dataset has lost {name!r}, which is needed to rebuild its points. "
            "Select with sel or isel, without drop=True, and keep all variables."
        )
    return ds.variables[name]
