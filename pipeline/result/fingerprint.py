"""The coordinate that keeps joined results apart.

Materials, and the layers of a long stack, are defined in attributes, and `xr.concat` keeps only those of its
first Dataset. So such a result has a coordinate that holds a checksum of its definition, which xarray does
carry to each point. The definition itself is too long for that. It stands in the coordinate's attributes, and
this process remembers those of the results that it has made or opened.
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
_MOST_REMEMBERED = 100_000_000  # characters


class _Definitions:
    """The latest definitions, by fingerprint. Forgetting one leads to a refusal, never to a wrong value."""

    def __init__(self) -> None:
        self.texts: dict[str, str] = {}
        self._length = 0

    def add(self, text: str) -> str:
        mark = hashlib.sha256(text.encode()).hexdigest()[:_DIGITS]
        self._length += len(text) - len(self.texts.pop(mark, ""))
        self.texts[mark] = text
        while self._length > _MOST_REMEMBERED and len(self.texts) > 1:
            self._length -= len(self.texts.pop(next(iter(self.texts)), ""))
        return mark


_remembered = _Definitions()


def fingerprint_coordinate(grid: Grid, description: Description) -> dict[str, Coordinate]:
    """Nothing, if the other coordinates say all."""
    if not (description.materials or description.unlisted) or FINGERPRINT in grid.sizes:
        return {}
    text = json.dumps({name: text for name, text in description.attrs.items() if name in STRUCTURE_ATTRS})
    mark = _remembered.add(text)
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


def remember(ds: "xr.Dataset") -> None:
    """Note the definitions of a result that was opened, in case it is joined to another."""
    if (marks := fingerprints_of(ds)) is not None:
        for text in own_definitions(marks):
            _remembered.add(str(text))


def definitions(marks: "xr.Variable") -> Mapping[str, str]:
    """The definition of each fingerprint that occurs, in order. Padding has none."""
    found = {}
    for mark in dict.fromkeys(np.ravel(marks.values).tolist()):
        if isinstance(mark, str) and mark:
            found[mark] = marks.attrs.get(attribute_of(mark)) or _remembered.texts.get(mark, "")
    if not all(found.values()):
        raise InputError(
            "This Dataset joins results of different materials or layers, and only the first definition "
            'is left. Join them with xr.concat(..., combine_attrs="drop_conflicts"), which keeps them all.'
        )
    return found
