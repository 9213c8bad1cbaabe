"""The coordinate that keeps joined results apart.

Materials, and the layers of a long stack, are defined in attributes, and `xr.concat` keeps only those of its
first Dataset. So such a result has a coordinate that holds a checksum of its definition, which xarray does
carry to each point. The definition itself is too long for that. It stands in the coordinate's attributes, and
in memory each value refers to it too.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from modeatlas.pipeline.result.coordinates import Coordinate
from modeatlas.pipeline.study.description import STRUCTURE_ATTRS, Description
from modeatlas.pipeline.study.grid import Grid
from modeatlas.solver.errors import InputError
from modeatlas.solver.materials.function import Sampled

if TYPE_CHECKING:
    import xarray as xr

FINGERPRINT = "fingerprint"

_DIGITS = 12


class _Fingerprint(str):
    """A checksum that carries its definition wherever xarray moves it. A file keeps only the checksum."""

    definition: str


def fingerprint_coordinate(grid: Grid, description: Description) -> dict[str, Coordinate]:
    """Nothing, if the other coordinates say all."""
    if not (description.materials or description.unlisted) or FINGERPRINT in grid.sizes:
        return {}
    text = json.dumps({name: text for name, text in description.attrs.items() if name in STRUCTURE_ATTRS})
    mark = hashlib.sha256(text.encode()).hexdigest()[:_DIGITS]
    # A function is known only at the result's own wavelengths, so its definition belongs to those.
    materials = (material for use in description.materials.values() for material in use.materials)
    sampled = any(isinstance(material, Sampled) for material in materials)
    dims = grid.frequency.dims if grid.frequency and sampled else ()
    values = np.empty([grid.sizes[dim] for dim in dims], dtype=object)
    values.fill(mark)
    attrs = {"long_name": "checksum of the structure's definition", "units": "1", attribute_of(mark): text}
    return {FINGERPRINT: Coordinate(dims, values, attrs)}


def attribute_of(mark: str) -> str:
    return f"definition_{mark}"


def fingerprints_of(ds: "xr.Dataset") -> "xr.Variable | None":
    return None if FINGERPRINT in ds.dims else ds.variables.get(FINGERPRINT)


def own_definitions(marks: "xr.Variable") -> list[str]:
    return [text for name, text in marks.attrs.items() if name not in ("long_name", "units")]


def carrying_definition(coordinate: Coordinate) -> Coordinate:
    """The fingerprint of one study, with values that keep its definition through a join."""
    mark = _Fingerprint(coordinate.values.flat[0])
    mark.definition = coordinate.attrs.get(attribute_of(mark), "")
    values = np.empty(coordinate.values.shape, dtype=object)
    values.fill(mark)
    return coordinate._replace(values=values)


def definitions(marks: "xr.Variable") -> Mapping[str, str]:
    """The definition of each fingerprint that occurs, in order. Padding has none."""
    found: dict[str, str] = {}
    for mark in np.ravel(marks.values).tolist():
        if isinstance(mark, str) and mark and not found.get(mark):
            found[mark] = marks.attrs.get(attribute_of(mark)) or getattr(mark, "definition", "")
    if not all(found.values()):
        raise InputError(
            "This Dataset joins results of different materials or layers, and only the first definition "
            'is left. Join them with xr.concat(..., combine_attrs="drop_conflicts"), which keeps them all.'
        )
    return found
