"""The coordinates of a result: what was given, and what follows from it directly."""

from typing import Any, NamedTuple

import numpy as np

from modeatlas.pipeline.study.grid import Grid
from modeatlas.solver.materials.function import Sampled
from modeatlas.solver.model.flags import Family
from modeatlas.solver.model.graphene import VACUUM_IMPEDANCE
from modeatlas.solver.model.parameters import Array, Parameter
from modeatlas.solver.model.quantities import (
    CONDUCTIVITY,
    MATERIAL,
    OF_GRAPHENE,
    PERMITTIVITY,
    POLARIZATION,
    WAVELENGTH,
    WAVENUMBER,
    Key,
)

# Each coordinate is an array of its own in a store, so hundreds of them make it slow to open.
MAX_LISTED_LAYERS = 12

_FREQUENCIES = {quantity.symbol: Key(quantity) for quantity in (WAVENUMBER, WAVELENGTH)}
_FAMILY_NAMES = np.array([family.name for family in Family], dtype=object)


class Coordinate(NamedTuple):
    dims: tuple[str, ...]
    values: Array  # text has dtype object
    attrs: dict[str, Any]


def length_unit(grid: Grid) -> str:
    """µm once a material or a length's own unit fixes the scale; otherwise what the user had in mind."""
    return "µm" if any(parameter.fixes_unit for parameter in grid.parameters.values()) else "length"


def unlisted(grid: Grid) -> list[str]:
    """The fixed parameters of a long stack's layers, which attributes hold in place of coordinates."""
    layers = set(grid.inner_media)
    if len(layers) <= MAX_LISTED_LAYERS:
        return []
    return [name for name, p in grid.parameters.items() if not p.dims and p.key.region in layers]


def label_coordinate(parameter: Parameter) -> str:
    """The coordinate that holds the names of a parameter's materials."""
    return parameter.name if parameter.dims else parameter.key.as_quantity(MATERIAL).keyword


def coordinates(grid: Grid) -> dict[str, Coordinate]:
    unit, hidden = length_unit(grid), set(unlisted(grid))
    found: dict[str, Coordinate] = {}
    for name, parameter in grid.parameters.items():
        if parameter.materials:
            # A long stack lists each of its materials once, at the first layer made of it.
            listed = (coordinate.attrs.get("source") for coordinate in found.values())
            if name not in hidden or _sources(parameter) not in listed:
                found |= _material_coordinates(grid, parameter)
        elif name not in hidden:
            found[name] = Coordinate(parameter.dims, readable(parameter), parameter.key.attrs(unit))
    if given := grid.frequency:
        other = Key(WAVELENGTH if given.key.quantity == WAVENUMBER else WAVENUMBER)
        found[other.keyword] = Coordinate(given.dims, np.asarray(2 * np.pi / given.values), other.attrs(unit))
    return found | _graphene_coordinates(grid) | _labels(grid)


def _labels(grid: Grid) -> dict[str, Coordinate]:
    """The labels that DataArrays brought along, for the dimensions that are not keywords."""
    found = {}
    for parameter in grid.parameters.values():
        for dim, (values, attrs) in parameter.labels.items():
            if dim not in grid.parameters:
                found[dim] = Coordinate(
                    (dim,),
                    values,
                    _FREQUENCIES[dim].attrs(length_unit(grid)) if dim in _FREQUENCIES else attrs,
                )
    return found


def _material_coordinates(grid: Grid, parameter: Parameter) -> dict[str, Coordinate]:
    eps, material = parameter.key.as_quantity(PERMITTIVITY), parameter.key.as_quantity(MATERIAL)
    source = {"source": _sources(parameter)}
    labels = Coordinate(parameter.dims, readable(parameter), material.attrs("") | source)
    found = {label_coordinate(parameter): labels}
    if grid.frequency:
        name = f"{eps.keyword}_used" if eps.keyword in found else eps.keyword
        found[name] = Coordinate(*grid.eps(eps.region, eps.component), eps.attrs("") | source)
    return found


def _graphene_coordinates(grid: Grid) -> dict[str, Coordinate]:
    """The conductivity used. Frequency modes have none, since each mode has its own."""
    found = {}
    for sheet in filter(None, dict.fromkeys(grid.section.interfaces)):
        model = [grid.parameters.get(Key(quantity, sheet).keyword) for quantity in OF_GRAPHENE]
        if grid.frequency and all(model):
            own, key = grid.along([*model, grid.frequency]), Key(CONDUCTIVITY, sheet)
            patch = own.patch()
            siemens = patch.flat(patch.sheet(sheet, patch.frequency()[0])[0], complex) / VACUUM_IMPEDANCE
            attrs = key.attrs("") | {"source": "graphene: the local Kubo formula"}
            found[key.keyword] = Coordinate(tuple(own.sizes), siemens.reshape(patch.shape), attrs)
    return found


def _sources(parameter: Parameter) -> str:
    return "\n".join(f"{material.name}: {material.source}" for material in parameter.materials)


def readable(parameter: Parameter) -> Array:
    """A parameter's values, with words in place of the numbers of materials and polarizations."""
    if parameter.materials:
        return _pick([material.name for material in parameter.materials], parameter.values)
    return (
        _pick(_FAMILY_NAMES, parameter.values) if parameter.key.quantity == POLARIZATION else parameter.values
    )


def _pick(words: Any, indices: Array) -> Array:
    return np.asarray(np.asarray(words, dtype=object)[indices], dtype=object)


def defining_values(grid: Grid) -> dict[str, tuple[tuple[str, ...], Array]]:
    """Dimensions and values of all that was given. A material shows as its name and a hash of its content."""
    found = {dim: (labels.dims, labels.values) for dim, labels in _labels(grid).items()}
    for name, parameter in grid.parameters.items():
        if not parameter.materials:
            found[name] = (parameter.dims, readable(parameter))
            continue
        # A function has no content but its values, and those must be free to grow with the axis.
        marks = [m.name if isinstance(m, Sampled) else f"{m.name} [{m._digest}]" for m in parameter.materials]
        found[name] = (parameter.dims, _pick(marks, parameter.values))
        for material in parameter.materials:
            if isinstance(material, Sampled) and (given := grid.frequency):
                wavelength = given.values if given.name == "wavelength" else 2 * np.pi / given.values
                found[f"{name} ({material.name})"] = (given.dims, np.asarray(material._eps(wavelength)))
    return found


def plain_values(values: Array) -> Any:
    """Nested lists for JSON; complex numbers become text, as in study files."""
    if values.dtype.kind != "c":
        return values.tolist()
    items = [repr(value).strip("()") if value.imag else value.real for value in values.ravel().tolist()]
    return np.array(items, dtype=object).reshape(values.shape).tolist()
