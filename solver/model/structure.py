"""What Fiber, Slab and Sphere share: keywords checked once, then kept as a cross-section and parameters."""

from dataclasses import fields
from typing import Any, ClassVar, Self

from modeatlas.solver.errors import InputError, check_keys, refusal, shown
from modeatlas.solver.model.layers import SectionBuilder, read_layers, within_limit
from modeatlas.solver.model.media import read_medium
from modeatlas.solver.model.parameters import Parameter, read_parameter, snapshot
from modeatlas.solver.model.quantities import INDEX, PERMEABILITY, PERMITTIVITY, Key
from modeatlas.solver.model.section import CrossSection, Geometry


class Structure:
    """The base of the three constructors, which are frozen dataclasses with one field a keyword."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    geometry: ClassVar[Geometry]
    layers: Any
    section: CrossSection
    parameters: tuple[Parameter, ...]

    def __new__(cls, *_: Any, **keywords: Any) -> Self:
        # Comes before the dataclass's own __init__, whose TypeError would suggest nothing.
        check_keys(keywords, cls.__dataclass_fields__, cls.__name__)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        object.__setattr__(self, "layers", within_limit(self.layers))
        for keyword in self.__dataclass_fields__:
            object.__setattr__(self, keyword, snapshot(keyword, getattr(self, keyword)))
        builder = SectionBuilder(self.geometry)
        self._read_inner(builder)
        for side, name in enumerate(self.geometry.sides):
            if name:
                eps, index, mu = self._optical(name).values()
                vacuum = eps is None and index is None
                builder.add_surroundings(side, read_medium(name, 1.0 if vacuum else eps, index, mu))
        section, parameters = builder.finished()
        object.__setattr__(self, "section", section)
        object.__setattr__(self, "parameters", parameters)

    @property
    def inner_media(self) -> tuple[str, ...]:
        """The names of the layers, in order."""
        return self.section.inner

    def _optical(self, medium: str) -> dict[str, Any]:
        keywords = (Key(quantity, medium).keyword for quantity in (PERMITTIVITY, INDEX, PERMEABILITY))
        return {keyword: getattr(self, keyword) for keyword in keywords}

    def _read_inner(self, builder: SectionBuilder) -> None:
        geometry, key = self.geometry, Key(self.geometry.size)
        size, optical = getattr(self, key.keyword), self._optical(geometry.inner)
        if self.layers is not None:
            for keyword, value in ({key.keyword: size} | optical).items():
                if value is not None:
                    raise refusal(
                        keyword, value, f"layers take the place of the {geometry.inner}; keep one of them"
                    )
            read_layers(builder, self.layers)
        elif size is None:
            raise InputError(
                f"{key.keyword} is missing: a {geometry.name} needs it. For example: {key.keyword} = 1.0"
            )
        else:
            builder.add_layer(
                geometry.inner, read_parameter(key, size), read_medium(geometry.inner, *optical.values())
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Structure) and (self.section, self.parameters) == (
            other.section,
            other.parameters,
        )

    def __hash__(self) -> int:
        return hash((self.section, self.parameters))

    def __repr__(self) -> str:
        given = ((field.name, getattr(self, field.name)) for field in fields(self))
        listed = ", ".join(f"{key}={shown(value)}" for key, value in given if value is not None)
        return f"{type(self).__name__}({listed})"
