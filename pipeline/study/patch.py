"""The values of parameters over a part of a grid."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

import numpy as np

from modeatlas.solver.model.graphene import VACUUM_IMPEDANCE, intraband_term, kubo_conductivity
from modeatlas.solver.model.parameters import Array, Parameter
from modeatlas.solver.model.quantities import (
    CONDUCTIVITY,
    INDEX,
    OF_GRAPHENE,
    RADIUS,
    WAVELENGTH,
    WAVENUMBER,
    Key,
)
from modeatlas.solver.model.section import Layer

Index = Sequence[slice | Array]


class Patch:
    """Its arrays broadcast against `shape`, so no value is evaluated twice."""

    def __init__(
        self,
        parameters: Mapping[str, Parameter],
        sizes: Mapping[str, int],
        index: Index | None,
        shift: Mapping[str, Any],
    ) -> None:
        self.parameters, self.shift = parameters, shift
        self.movable: set[str] = set()  # the keywords that a shift could have moved so far
        self.index = dict(zip(sizes, index or [slice(None)] * len(sizes), strict=True))
        self.shape = tuple(
            len(range(sizes[dim])[rows]) if isinstance(rows, slice) else len(rows)
            for dim, rows in self.index.items()
        )
        self._evaluated: dict[int, Array] = {}  # a stack repeats few materials many times

    def take(self, key: Key, default: Any = None) -> Any:
        parameter = self.parameters.get(key.keyword)
        if parameter is None:
            return default
        values, own = parameter.values, parameter.dims
        if not own:
            return values[()]
        for axis, dim in enumerate(own):
            values = values[(slice(None),) * axis + (self.index[dim],)]
        values = values.transpose([own.index(dim) for dim in self.index if dim in own])
        return values[tuple(slice(None) if dim in own else None for dim in self.index)]

    def moved(self, key: Key, values: Any) -> Any:
        self.movable.add(name := key.keyword)
        if name not in self.shift:
            return values
        delta = np.asarray(self.shift[name])
        return values + (delta.reshape(self.shape) if delta.size == prod(self.shape) else delta)

    def value(self, key: Key, default: Any = None) -> Any:
        return self.moved(key, self.take(key, default))

    def flat(self, values: Any, dtype: type) -> Array:
        full: Array = np.empty(self.shape, dtype)
        full[...] = values
        return full.reshape(-1)

    def columns(self, values: Sequence[Any], dtype: type, trailing: tuple[int, ...] = ()) -> Array:
        """(points, columns, *trailing)."""
        full: Array = np.empty((*self.shape, len(values), *trailing), dtype)
        for column, value in enumerate(values):
            full[(slice(None),) * len(self.shape) + (column,)] = value
        return full.reshape(prod(self.shape), len(values), *trailing)

    def frequency(self) -> tuple[Any, Any]:
        """k and the wavelength. A k problem has neither."""
        given, other = Key(WAVENUMBER), Key(WAVELENGTH)
        if given.keyword not in self.parameters:
            given, other = other, given
        if given.keyword not in self.parameters:
            return 0.0, None
        values = self.value(given)
        inverse = self.moved(other, 2 * np.pi / values)
        if other.keyword in self.shift:
            values = 2 * np.pi / inverse
        return (values, inverse) if given.quantity == WAVENUMBER else (inverse, values)

    def thicknesses(self, layers: Sequence[Layer]) -> list[Any]:
        found: list[Any] = []
        radius, summed = 0.0, 0  # the last radius given, and how many layers it holds
        for layer in layers:
            size = self.value(layer.size)
            if layer.size.quantity == RADIUS:
                found.append(size - (radius + sum(found[summed:])))
                radius, summed = size, len(found)
            else:
                found.append(size)
        return found

    def _optical(self, key: Key) -> Parameter | None:
        return self.parameters.get(key.keyword) or self.parameters.get(key.as_quantity(INDEX).keyword)

    def eps(self, key: Key, wavelength: Any) -> Any:
        """A permittivity, or in a k problem its constant part. It is 1 where none is given."""
        given = self._optical(key)
        if given is None:
            return 1.0
        values = self._of_materials(given, wavelength) if given.materials else self.take(given.key)
        index_key = key.as_quantity(INDEX)
        if given.key == index_key and not given.materials:
            return self.moved(key, np.square(self.moved(index_key, values)))
        if wavelength is not None or not given.materials:  # a model's n is not that of its constant part
            self.movable.add(index_key.keyword)
            if index_key.keyword in self.shift:
                change = self.moved(index_key, 0.0)
                values = values + change * (2 * np.sqrt(values + 0j) + change)
        return self.moved(key, values)

    def _of_materials(self, given: Parameter, wavelength: Any) -> Any:
        choice = self.take(given.key)
        if wavelength is None:
            models = [material._oscillators() for material in given.materials]
            return np.array([model.constant for model in models if model])[choice]
        if not given.dims:
            material = given.materials[choice]
            if id(material) not in self._evaluated:
                self._evaluated[id(material)] = material._eps(np.asarray(wavelength))
            return self._evaluated[id(material)]
        choice, wavelength = np.broadcast_arrays(choice, wavelength)
        values = np.empty(choice.shape, dtype=complex)
        for number in np.unique(choice):
            chosen = choice == number
            values[chosen] = given.materials[number]._eps(wavelength[chosen])
        return values

    def most_oscillators(self) -> int:
        models = (m._oscillators() for given in self.parameters.values() for m in given.materials)
        return max((len(model.terms) for model in models if model), default=0)

    def dispersion(self, key: Key, wavelength: Any, terms: int) -> tuple[Any, Any]:
        """`eps`, and (..., terms, 3) of the oscillators that add to it in a k problem."""
        given = self._optical(key)
        if not (terms and given and given.materials):
            return self.eps(key, wavelength), 0.0
        models = (material._oscillators() for material in given.materials)
        padded = np.array([np.pad(m.terms, ((0, terms - len(m.terms)), (0, 0))) for m in models if m])
        return self.eps(key, wavelength), padded[self.take(given.key)]

    def sheet(self, name: str, k: Any) -> tuple[Any, Any]:
        """Z₀σ of a conducting sheet, and (..., 2) of the Drude term that adds to it if k is None."""
        key, drude = Key(CONDUCTIVITY, name), np.zeros(2)
        if (siemens := self.take(key)) is None:
            model = [self.value(Key(quantity, name)) for quantity in OF_GRAPHENE]
            if k is None:
                siemens, drude = 0.0, np.stack(np.broadcast_arrays(*intraband_term(*model)), -1)
            else:
                siemens = kubo_conductivity(k, *model)
        return VACUUM_IMPEDANCE * self.moved(key, siemens), drude
