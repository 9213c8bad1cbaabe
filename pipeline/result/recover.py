"""From a result, fresh or reopened and however it was indexed, back to what the solver was asked."""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from modeatlas.pipeline.study.grid import Grid
from modeatlas.pipeline.study.selection import read_selection
from modeatlas.solver.errors import InputError
from modeatlas.solver.materials.base import Material
from modeatlas.solver.materials.stored import restore
from modeatlas.solver.model.flags import Family
from modeatlas.solver.model.numbers import complex_values
from modeatlas.solver.model.parameters import Array, Parameter
from modeatlas.solver.model.problem import Points, Problem, Selection
from modeatlas.solver.model.section import GEOMETRIES, CrossSection

if TYPE_CHECKING:
    import xarray as xr


def problem_of(ds: "xr.Dataset") -> Problem:
    geometry, keywords = GEOMETRIES[_attribute(ds, "geometry")], _attribute(ds, "parameters").split()
    description, inner = (
        json.loads(ds.attrs.get("cross_section", "{}")),
        _attribute(ds, "inner_media").split(),
    )
    if geometry.size.symbol not in keywords:
        description["layers"] = inner
    unknown = ds.attrs.get("unknown_medium")
    return Problem(
        CrossSection.described(geometry, description),
        _attribute(ds, "eigenvalue"),
        inner.index(unknown) if unknown else 0,
        scalar=not geometry.polarized and "polarization" in keywords,
    )


def selection_of(ds: "xr.Dataset") -> Selection:
    return read_selection(_attribute(ds, "eigenvalue"), **json.loads(_attribute(ds, "selection")))


def points_of(ds: "xr.Dataset", shift: Mapping[str, Any] | None = None) -> Points:
    """The points of a result, in C order over the dimensions of `status`.

    `shift` moves continuous parameters, each by a scalar or by one value a point; materials follow
    the wavelength. To shift one result many times, keep its `grid_of`.
    """
    return grid_of(ds).points(shift=shift)


def grid_of(ds: "xr.Dataset") -> Grid:
    """The parameters of a result, over the dimensions of `status`."""
    fixed = json.loads(ds.attrs.get("fixed_values", "{}"))
    uses = _material_uses(ds.attrs["materials"]) if "materials" in ds.attrs else {}
    problem, parameters = problem_of(ds), {}
    keys = {key.keyword: key for key in problem.section.keys()}  # noqa: SIM118
    has_unit = _attribute(ds, "length_unit") == "µm"
    for name in _attribute(ds, "parameters").split():
        coordinate, materials = uses.get(name, (name, ()))
        dims: tuple[str, ...] = ()
        if name in fixed:
            values = np.array(0) if materials else complex_values(name, np.array(fixed[name], dtype=object))
        else:
            variable = _variable(ds, coordinate)
            dims, values = tuple(map(str, variable.dims)), np.asarray(variable.values).view()
            if materials:
                values = _positions(coordinate, values, [material.name for material in materials])
            elif name == "polarization":
                values = _positions(name, values, [family.name for family in Family])
        parameters[name] = Parameter(keys[name], dims, values, materials, fixes_unit=has_unit)
    sizes = {str(dim): length for dim, length in _variable(ds, "status").sizes.items()}
    return Grid(problem, parameters, sizes)


@lru_cache(maxsize=8)
def _material_uses(text: str) -> dict[str, tuple[str, tuple[Material, ...]]]:
    """For each keyword, the coordinate of its labels and its materials."""
    stored = json.loads(text)
    materials = {digest: restore(form) for digest, form in stored["definitions"].items()}
    return {
        name: (
            use["coordinate"],
            tuple(materials[key].renamed(label) for label, key in use["labels"].items()),
        )
        for name, use in stored["uses"].items()
    }


def _positions(name: str, labels: Array, known: list[str]) -> Array:
    position = {label: number for number, label in enumerate(known)}
    try:
        return np.array([position[str(label)] for label in labels.flat], dtype=int).reshape(labels.shape)
    except KeyError as error:
        raise InputError(
            f"{name} holds {error}, which this Dataset's attributes do not define. "
            "Use the accessor before relabelling or joining results."
        ) from None


def _attribute(ds: "xr.Dataset", name: str) -> Any:
    if name not in ds.attrs:
        raise InputError(
            f"This Dataset has no attribute {name!r}: it is not a result of modeatlas, or its attributes "
            "were dropped. Start from what solve, sweep or open_atlas returned."
        )
    return ds.attrs[name]


def _variable(ds: "xr.Dataset", name: str) -> "xr.Variable":
    if name not in ds.variables:
        raise InputError(
            f"This Dataset has lost {name!r}, which is needed to rebuild its points. "
            "Select with sel or isel, without drop=True, and keep all variables."
        )
    return ds.variables[name]
