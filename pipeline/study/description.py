"""What a study is, apart from the values in its coordinates.

A store compares its `settings` to resume, and a result carries its `attrs` for the accessor. Both are written
to stores, so neither may change for a study that an earlier release accepted.
"""

import json
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

from modeatlas.pipeline.result.coordinates import label_coordinate, length_unit, plain_values, unlisted
from modeatlas.pipeline.study.grid import Grid
from modeatlas.pipeline.study.selection import selection_keywords
from modeatlas.solver.errors import InputError
from modeatlas.solver.materials.base import Material
from modeatlas.solver.materials.stored import restore, stored_form
from modeatlas.solver.model.problem import Problem, Selection
from modeatlas.solver.model.quantities import POLARIZATION, Key
from modeatlas.solver.model.section import GEOMETRIES, CrossSection

# The attributes that say what the structure is made of. The last four are there only when needed.
STRUCTURE_ATTRS = (
    "inner_media",
    "parameters",
    "unknown_medium",
    "cross_section",
    "fixed_values",
    "materials",
)
_ATTRS = ("geometry", "eigenvalue", "method", "selection", "length_unit", *STRUCTURE_ATTRS)


class MaterialUse(NamedTuple):
    coordinate: str  # that holds the name of the material at each point
    materials: tuple[Material, ...]


@dataclass(frozen=True)
class Description:
    problem: Problem
    method: str
    selection: Mapping[str, Any]  # as keywords
    length_unit: str
    keywords: tuple[str, ...]  # of the parameters
    unlisted: Mapping[str, Any]  # the values of parameters that have no coordinate, by keyword
    materials: Mapping[str, MaterialUse]  # by keyword

    @classmethod
    def of(cls, grid: Grid, selection: Selection, method: str) -> Self:
        given = grid.parameters
        return cls(
            grid.problem,
            method,
            selection_keywords(selection),
            length_unit(grid),
            tuple(given),
            {name: plain_values(given[name].values) for name in unlisted(grid)},
            {name: MaterialUse(label_coordinate(p), p.materials) for name, p in given.items() if p.materials},
        )

    @staticmethod
    def read(attrs: Mapping[Hashable, Any]) -> "Description":
        """The inverse of `attrs`."""
        return _read(tuple((name, str(attrs[name])) for name in _ATTRS if name in attrs))

    @cached_property
    def keys(self) -> dict[str, Key]:
        """What each keyword stands for."""
        every = {key.keyword: key for key in self.problem.section.keys()}  # noqa: SIM118
        return {keyword: every[keyword] for keyword in self.keywords}

    def settings(self) -> dict[str, Any]:
        """For JSON. Materials and unlisted values are left to `defining_values`, which lets axes grow."""
        fixes_unit = self.length_unit == "µm" and not self.materials  # a material says so itself
        return {
            **self._problem(),
            **self.selection,
            **self.problem.section.description(),
            **({"length_unit": self.length_unit} if fixes_unit else {}),
        }

    @cached_property
    def attrs(self) -> Mapping[str, str]:
        """Text, which any file format can hold."""
        problem, section = self.problem, self.problem.section
        attrs = self._problem() | {
            "selection": json.dumps(self.selection),
            "length_unit": self.length_unit,
            "inner_media": " ".join(section.inner),
            "parameters": " ".join(self.keywords),
        }
        if problem.eigenvalue == "eps":
            attrs["unknown_medium"] = section.inner[problem.unknown_layer]
        if parts := {key: value for key, value in section.description().items() if key != "layers"}:
            attrs["cross_section"] = json.dumps(parts)
        if self.unlisted:
            attrs["fixed_values"] = json.dumps(self.unlisted)
        if self.materials:
            attrs["materials"] = json.dumps(_stored_materials(self.materials))
        return attrs

    def _problem(self) -> dict[str, str]:
        problem = self.problem
        return {"geometry": problem.geometry.name, "eigenvalue": problem.eigenvalue, "method": self.method}


@lru_cache(maxsize=16)
def _read(items: tuple[tuple[str, str], ...]) -> Description:
    attrs: dict[str, Any] = dict(items)
    for name in ("geometry", "eigenvalue", "parameters", "inner_media", "length_unit"):
        if name not in attrs:
            raise InputError(
                f"This Dataset has no attribute {name!r}: it is not a result of modeatlas, or its attributes "
                "were dropped. Start from what solve, sweep or open_atlas returned."
            )
    geometry, keywords = GEOMETRIES[attrs["geometry"]], tuple(attrs["parameters"].split())
    shape, inner = json.loads(attrs.get("cross_section", "{}")), attrs["inner_media"].split()
    if Key(geometry.size).keyword not in keywords:
        shape["layers"] = inner
    problem = Problem(
        CrossSection.described(geometry, shape),
        attrs["eigenvalue"],
        inner.index(attrs["unknown_medium"]) if "unknown_medium" in attrs else 0,
        scalar=not geometry.polarized and Key(POLARIZATION).keyword in keywords,
    )
    return Description(
        problem,
        attrs.get("method", "auto"),
        json.loads(attrs.get("selection", "{}")),
        attrs["length_unit"],
        keywords,
        json.loads(attrs.get("fixed_values", "{}")),
        _restored_materials(json.loads(attrs["materials"])) if "materials" in attrs else {},
    )


def _stored_materials(uses: Mapping[str, MaterialUse]) -> dict[str, Any]:
    distinct = {material._digest: material for use in uses.values() for material in use.materials}
    return {
        "uses": {
            name: {"coordinate": use.coordinate, "labels": {m.name: m._digest for m in use.materials}}
            for name, use in uses.items()
        },
        "definitions": {digest: stored_form(material) for digest, material in distinct.items()},
    }


def _restored_materials(stored: Mapping[str, Any]) -> dict[str, MaterialUse]:
    known = {digest: restore(form) for digest, form in stored["definitions"].items()}
    return {
        name: MaterialUse(
            use["coordinate"], tuple(known[digest].renamed(label) for label, digest in use["labels"].items())
        )
        for name, use in stored["uses"].items()
    }
