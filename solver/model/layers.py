"""The `layers` keyword: layers, and the conducting sheets between them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.input.text import without_marks
from modeatlas.solver.input.values import lower_keys, read_table, read_word
from modeatlas.solver.model.graphene import Graphene
from modeatlas.solver.model.limits import MAX_LAYERS
from modeatlas.solver.model.media import MediumGiven, read_medium
from modeatlas.solver.model.parameters import Parameter, is_range_table, read_parameter
from modeatlas.solver.model.quantities import CONDUCTIVITY, OF_GRAPHENE, RADIUS, THICKNESS, Key
from modeatlas.solver.model.section import Axis, Boundary, CrossSection, Geometry, Layer, OpenMedium, Wall

_SHEET_EXAMPLE = '{ conductivity = "3e-5+4e-4j" }'
_GRAPHENE_EXAMPLE = '{ model = "graphene", fermi_ev = 0.4, damping_ev = 0.003 }'


@dataclass
class SectionBuilder:
    """Collects the regions of a structure in order, and checks that they fit together."""

    geometry: Geometry
    layers: list[Layer] = field(default_factory=list)
    interfaces: list[str] = field(default_factory=lambda: [""])
    boundaries: list[Boundary] = field(default_factory=lambda: [Axis(), Axis()])
    crystals: list[str] = field(default_factory=list)
    regions: dict[str, list[Parameter]] = field(default_factory=dict)

    def add_layer(self, name: str, size: Parameter, medium: MediumGiven) -> None:
        if medium.wall:
            if self.layers or not self.geometry.radial:
                where = "its innermost medium or " * self.geometry.radial + "an outer medium"
                raise refusal(
                    f"eps_{name}", medium.wall.name.lower(), f"a {self.geometry.name}'s wall is {where}"
                )
            self.boundaries[0] = Wall(medium.wall)
        self.layers.append(Layer(name, size.key))
        self.interfaces.append("")
        self._add_region(name, [size, *medium.parameters], medium.is_crystal)

    def add_sheet(self, name: str, parameters: list[Parameter]) -> None:
        if self.geometry.radial and not self.layers:
            raise InputError(f"the sheet {name} lies on the axis: put a layer before it.")
        if earlier := self.interfaces[-1]:
            raise InputError(
                f"the sheets {earlier} and {name} lie on one interface. "
                "Put a layer between them, or give one sheet with the sum of their conductivities."
            )
        self.interfaces[-1] = name
        self._add_region(name, parameters, is_crystal=False)

    def add_surroundings(self, side: int, medium: MediumGiven) -> None:
        name = self.geometry.sides[side]
        self.boundaries[side] = Wall(medium.wall) if medium.wall else OpenMedium(name)
        self._add_region(name, medium.parameters, medium.is_crystal)

    def _add_region(self, name: str, parameters: list[Parameter], is_crystal: bool) -> None:
        if is_crystal and self.geometry.radial:
            raise InputError(
                f"{name} is a crystal, which only a slab takes: in a {self.geometry.name}, anisotropy "
                "couples the angular orders. Give one ε or n."
            )
        if self.regions.setdefault(name, parameters) != parameters:
            rule = "an earlier layer has that name but other values; layers that share a name must be equal"
            raise refusal(f"name of layer {len(self.layers) + sum(map(bool, self.interfaces))}", name, rule)
        if is_crystal and name not in self.crystals:
            self.crystals.append(name)

    def finished(self) -> tuple[CrossSection, tuple[Parameter, ...]]:
        first, last = self.boundaries
        layers, interfaces = tuple(self.layers), tuple(self.interfaces)
        section = CrossSection(self.geometry, layers, interfaces, (first, last), tuple(self.crystals))
        if all(section.walls) and len(layers) == section.solid_core:
            raise InputError("nothing lies between the two walls. Put a layer there.")
        keys: dict[str, Key] = {}
        for key in section.keys():  # noqa: SIM118
            if keys.setdefault(key.keyword, key) != key:
                other = keys[key.keyword].region
                raise InputError(f"{key.keyword} would belong to both {other} and {key.region}. Rename one.")
        return section, tuple(parameter for own in self.regions.values() for parameter in own)


def within_limit(entries: Any) -> Any:
    """Refuse too many layers before any is copied. An iterator, which may be endless, becomes a list."""
    if is_iterator := isinstance(entries, Iterator):
        entries = list(islice(entries, MAX_LAYERS + 1))
    if isinstance(entries, Sequence) and len(entries) > MAX_LAYERS:
        count = f"{'at least ' * is_iterator}{len(entries):,}"
        raise InputError(f"layers has {count} entries: the limit is {MAX_LAYERS:,}. Use fewer.")
    return entries


def read_layers(builder: SectionBuilder, entries: Any) -> None:
    geometry = builder.geometry
    example = f'{{ {geometry.size.symbol} = 0.2, n = 2.0, name = "guide" }}'
    if not isinstance(entries, Sequence) or isinstance(entries, str) or (geometry.radial and not entries):
        raise refusal(
            "layers", entries, f"must be a list of {'one or more ' * geometry.radial}layers", f"[{example}]"
        )
    sizes = (RADIUS, THICKNESS) if geometry.radial else (THICKNESS,)
    for number, entry in enumerate(entries, start=1):
        if isinstance(entry, Mapping) and "conductivity" in lower_keys(entry):
            table = read_table(
                f"the sheet in layer {number}", entry, ("conductivity",), ("name",), _SHEET_EXAMPLE
            )
            name = _read_name(number, table, geometry)
            builder.add_sheet(name, _read_conductivity(name, table["conductivity"]))
            continue
        known = (*(size.symbol for size in sizes), "eps", "n", "mu", "name", "conductivity")
        table = read_table(f"layer {number}", entry, (), known, example)
        name, given = _read_name(number, table, geometry), [size for size in sizes if size.symbol in table]
        if len(given) != 1:
            rule = f"needs the key {' or '.join(repr(size.symbol) for size in sizes)}" + ", not both" * bool(
                given
            )
            raise refusal(f"layer {number}", entry, rule, example)
        size = read_parameter(Key(given[0], name), table[given[0].symbol])
        builder.add_layer(name, size, read_medium(name, table.get("eps"), table.get("n"), table.get("mu")))


def _read_conductivity(name: str, given: Any) -> list[Parameter]:
    key = Key(CONDUCTIVITY, name)
    if isinstance(given, list | tuple) and any(map(_is_model, given)):
        given = _as_one_sweep(key.keyword, given)
    if not _is_model(given):
        return [read_parameter(key, given)]
    return [replace(p, fixes_unit=True) for p in _as_graphene(key.keyword, given)._parameters(name)]


def _is_model(given: Any) -> bool:
    return isinstance(given, Graphene) or (isinstance(given, Mapping) and not is_range_table(given))


def _as_graphene(keyword: str, given: Any) -> Graphene:
    if isinstance(given, Graphene):
        return given
    table = read_table(
        keyword, given, ("model", "fermi_ev", "damping_ev"), ("temperature",), _GRAPHENE_EXAMPLE
    )
    read_word(f"{keyword}.model", table.pop("model"), ("graphene",))
    return Graphene(**table)


def _as_one_sweep(keyword: str, given: Sequence[Any]) -> Graphene:
    """A list of models that differ in one value is a sweep of that value."""
    columns = list(zip(*(_as_graphene(keyword, item)._parameters("") for item in given), strict=True))
    varying = [column for column in columns if any(p != column[0] for p in column)] or columns[:1]
    if len(varying) > 1 or any(p.dims for column in columns for p in column):
        rule = "the models of a list may differ in one number only; otherwise give one model its sweeps"
        raise refusal(keyword, given, rule, "Graphene(fermi_ev=[0.2, 0.4], damping_ev=[0.001, 0.003])")
    values = {q.symbol: column[0].values for q, column in zip(OF_GRAPHENE, columns, strict=True)}
    return Graphene(**values | {varying[0][0].name: [p.values.item() for p in varying[0]]})


def _read_name(number: int, table: Mapping[str, Any], geometry: Geometry) -> str:
    """The name in a form that can end the name of a variable, and of a folder in a store."""
    given = table.get("name")
    if given is None:
        return f"layer{number}"
    fits = isinstance(given, str) and len(given.strip()) <= 64
    if not (fits and re.fullmatch(r"\w[\w -]*", without_marks(given.strip()))):
        rule = "must be up to 64 letters, digits, spaces, hyphens and underscores"
        raise refusal(f"name of layer {number}", given, rule, '"oxide"')
    name = re.sub(r"[ -]+", "_", given.strip())
    if name in geometry.surroundings:
        what = "the medium around the layers" if geometry.radial else "a half space"
        raise refusal(f"name of layer {number}", given, f"is the name of {what}", f'"{name}_layer"')
    return name
