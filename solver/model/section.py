"""The shape of a structure: a coordinate system, layers, the interfaces between them, and two boundaries.

A slab's layers run from the cover down, and a fiber's or sphere's from the centre outward.
Nothing here has a value: sizes and optical constants are `Parameter`s.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple, Self

from modeatlas.solver.model import quantities
from modeatlas.solver.model.flags import Conductor, RiemannSheet
from modeatlas.solver.model.limits import MAX_ORDER
from modeatlas.solver.model.quantities import COMPONENTS, RADIUS, THICKNESS, Key, Quantity


@dataclass(frozen=True)
class Geometry:
    """A coordinate system, and what its regions are called."""

    name: str
    size: Quantity  # of the plain form's one layer
    inner: str  # the name of that layer
    sides: tuple[str, str]  # the names of what lies before and after the layers; "" for the axis
    propagates: bool  # has a propagation constant, hence β modes
    polarized: bool  # TE and TM separate; otherwise `family` is a result
    orders: range | None  # the values `order` may take, if it has one

    @property
    def radial(self) -> bool:
        return not self.sides[0]

    @property
    def surroundings(self) -> tuple[str, ...]:
        return tuple(filter(None, self.sides))


SLAB = Geometry("slab", THICKNESS, "film", ("cover", "substrate"), True, True, None)
FIBER = Geometry("fiber", RADIUS, "core", ("", "clad"), True, False, range(-MAX_ORDER, MAX_ORDER + 1))
SPHERE = Geometry("sphere", RADIUS, "core", ("", "background"), False, True, range(1, MAX_ORDER + 1))
GEOMETRIES = {geometry.name: geometry for geometry in (FIBER, SLAB, SPHERE)}


class Layer(NamedTuple):
    name: str  # layers of one name are equal
    size: Key  # its thickness, or its outer radius


@dataclass(frozen=True)
class Axis:
    """The centre of a fiber or sphere, where fields are regular."""


@dataclass(frozen=True)
class OpenMedium:
    name: str
    sheet: RiemannSheet = RiemannSheet.OUTGOING


@dataclass(frozen=True)
class Wall:
    """A perfect conductor. In place of the axis, it fills the first layer."""

    conductor: Conductor


Boundary = Axis | OpenMedium | Wall


@dataclass(frozen=True)
class CrossSection:
    geometry: Geometry
    layers: tuple[Layer, ...]
    interfaces: tuple[str, ...]  # before each layer and after the last: the name of a conducting sheet, or ""
    boundaries: tuple[Boundary, Boundary]
    crystals: tuple[str, ...] = ()  # the media whose ε has three components

    @classmethod
    def plain(cls, geometry: Geometry, names: Sequence[str] | None = None) -> Self:
        """One layer, or those named, with bare interfaces and open surroundings."""
        layers = [Layer(name, Key(THICKNESS, name)) for name in names or ()]
        if names is None:
            layers = [Layer(geometry.inner, Key(geometry.size))]
        first, last = (OpenMedium(name) if name else Axis() for name in geometry.sides)
        return cls(geometry, tuple(layers), ("",) * (len(layers) + 1), (first, last))

    @cached_property
    def inner(self) -> tuple[str, ...]:
        return tuple(layer.name for layer in self.layers)

    @cached_property
    def open_media(self) -> tuple[OpenMedium, ...]:
        return tuple(boundary for boundary in self.boundaries if isinstance(boundary, OpenMedium))

    @cached_property
    def outer(self) -> tuple[str, ...]:
        return tuple(medium.name for medium in self.open_media)

    @property
    def media(self) -> tuple[str, ...]:
        """The columns of a point's optical constants."""
        return self.inner + self.outer

    @property
    def walls(self) -> tuple[Conductor, Conductor]:
        first, last = (
            side.conductor if isinstance(side, Wall) else Conductor.NONE for side in self.boundaries
        )
        return first, last

    @property
    def solid_core(self) -> bool:
        """Whether the first layer is a wall, and so no medium."""
        return self.geometry.radial and bool(self.walls[0])

    @property
    def conducts(self) -> bool:
        return any(self.interfaces)

    @property
    def anisotropic(self) -> bool:
        return bool(self.crystals)

    @property
    def is_one_core(self) -> bool:
        """One layer in open surroundings, with nothing on its surface."""
        return len(self.layers) == 1 and not (any(self.walls) or self.conducts)

    @property
    def has_named_layers(self) -> bool:
        """Whether it was given by `layers`, so that each size carries its layer's name."""
        return all(layer.size.region for layer in self.layers)

    def components(self, medium: str) -> tuple[str, ...]:
        return COMPONENTS if medium in self.crystals else ("",)

    def on_sheets(self, sheets: Mapping[str, RiemannSheet]) -> Self:
        """The same, with these open media on other Riemann sheets."""
        first, last = (
            replace(side, sheet=sheets.get(side.name, side.sheet)) if isinstance(side, OpenMedium) else side
            for side in self.boundaries
        )
        return replace(self, boundaries=(first, last))

    def keys(self) -> Iterator[Key]:
        """Every parameter that a problem of this shape can have."""
        yield from (layer.size for layer in self.layers)
        for medium in self.media:
            for component in self.components(medium):
                yield Key(quantities.PERMITTIVITY, medium, component)
                yield Key(quantities.INDEX, medium, component)
            yield Key(quantities.PERMEABILITY, medium)
        for sheet in filter(None, self.interfaces):
            yield from (
                Key(quantity, sheet) for quantity in (quantities.CONDUCTIVITY, *quantities.OF_GRAPHENE)
            )
        yield from map(Key, quantities.OF_THE_WAVE)

    def description(self) -> dict[str, Any]:
        """All in which it differs from its geometry's `plain` form, for JSON. Stores hold this."""
        found = {
            "radii": [layer.name for layer in self.layers if layer.size == Key(RADIUS, layer.name)],
            "conducting_sheets": list(self.interfaces) if self.conducts else None,
            "walls": _words(self.walls),
            "sheet": _words([medium.sheet for medium in self.open_media]),
            "crystals": list(self.crystals),
        }
        named = {"layers": list(self.inner)} if self.has_named_layers else {}
        return named | {key: value for key, value in found.items() if value}

    @classmethod
    def described(cls, geometry: Geometry, description: Mapping[str, Any]) -> Self:
        """The inverse of `description`."""
        plain, radii = cls.plain(geometry, description.get("layers")), set(description.get("radii", ()))
        first, last = (
            side if word == "none" else Wall(Conductor[word.upper()])
            for side, word in zip(plain.boundaries, description.get("walls", ["none"] * 2), strict=True)
        )
        section = cls(
            geometry,
            tuple(Layer(name, Key(RADIUS, name) if name in radii else size) for name, size in plain.layers),
            tuple(description.get("conducting_sheets", plain.interfaces)),
            (first, last),
            tuple(description.get("crystals", ())),
        )
        sheets = (RiemannSheet[word.upper()] for word in description.get("sheet", ()))
        return section.on_sheets(dict(zip(section.outer, sheets, strict=False)))


def _words(flags: Sequence[IntEnum]) -> list[str] | None:
    return [flag.name.lower() for flag in flags] if any(flags) else None
