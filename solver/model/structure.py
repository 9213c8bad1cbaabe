"""What Fiber, Slab and Sphere share: keywords checked once, then kept as parameters."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, ClassVar, Self, TypeAlias

from numpy.typing import ArrayLike

from modeatlas.solver.errors import InputError, check_keys, shown
from modeatlas.solver.model.media import read_medium
from modeatlas.solver.model.parameters import Parameter, positive_values, read_parameter
from modeatlas.solver.model.problem import Geometry

# A number, a sequence of them, a range table or a DataArray.
Numbers: TypeAlias = ArrayLike | Mapping[str, Any] | None
# The same, or materials in any of their forms, which include functions, paths and mixed lists.
Medium: TypeAlias = Any


class Structure:
    """The base of the geometries' classes, which are frozen dataclasses with one field a keyword."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    geometry: ClassVar[Geometry]
    inner_media: tuple[str, ...]  # their names, from the cover down; equal names mean equal layers
    parameters: tuple[Parameter, ...]

    def __new__(cls, *_: Any, **keywords: Any) -> Self:
        # Comes before the dataclass's own __init__, whose TypeError would suggest nothing.
        check_keys(keywords, cls.__dataclass_fields__, cls.__name__)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        names, parameters = self._read_inner()
        for medium in self.geometry.outer:
            given = read_medium(medium, vars(self))
            if not any(parameter.name in (f"eps_{medium}", f"n_{medium}") for parameter in given):
                parameters += read_medium(medium, {f"eps_{medium}": 1.0})
            parameters += given
        object.__setattr__(self, "inner_media", names)
        object.__setattr__(self, "parameters", tuple(parameters))

    def _read_inner(self) -> tuple[tuple[str, ...], list[Parameter]]:
        """The names of the inner media, and their sizes and optical constants."""
        size, inner = self.geometry.size, self.geometry.inner
        if getattr(self, size) is None:
            raise InputError(f"{size} is missing: a {self.geometry.name} needs it. For example: {size} = 1.0")
        extent = read_parameter(size, getattr(self, size), positive_values)
        return (inner,), [extent, *read_medium(inner, vars(self))]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Structure) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[Any, ...]:
        return self.geometry, self.inner_media, self.parameters

    def __repr__(self) -> str:
        given = ((field.name, getattr(self, field.name)) for field in fields(self))
        listed = ", ".join(f"{key}={shown(value)}" for key, value in given if value is not None)
        return f"{type(self).__name__}({listed})"
