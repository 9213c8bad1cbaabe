"""From named parameters on a grid to the solver's arrays. Studies and results both go through here."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

import numpy as np

from modeatlas.solver.errors import refusal, suggestion
from modeatlas.solver.model.parameters import Array, Parameter
from modeatlas.solver.model.problem import Points, Problem

FREQUENCIES = ("k", "wavelength")

Index = Sequence[slice | Array]


@dataclass(frozen=True)
class Grid:
    """The parameters of a problem, and the length of each dimension they vary along."""

    problem: Problem
    inner_media: tuple[str, ...]
    parameters: Mapping[str, Parameter]
    sizes: Mapping[str, int]

    @property
    def media(self) -> tuple[str, ...]:
        return self.inner_media + self.problem.geometry.outer

    @property
    def frequency(self) -> Parameter | None:
        """`k` or `wavelength`, whichever is given."""
        return self.parameters.get("k") or self.parameters.get("wavelength")

    def optical(self, medium: str) -> Parameter | None:
        """`eps_<medium>` or `n_<medium>`, whichever is given."""
        return self.parameters.get(f"eps_{medium}") or self.parameters.get(f"n_{medium}")

    def size_keyword(self, medium: str) -> str:
        size = self.problem.geometry.size
        return size if size in self.parameters else f"{size}_{medium}"

    def points(self, index: Index | None = None, shift: Mapping[str, Any] | None = None) -> Points:
        """The outer product of one slice or integer array a dimension, in C order.

        `shift` moves continuous parameters, each by a scalar or by one value a point.
        """
        part = _Part(self, index, shift or {})
        media, shape = self.media, part.shape
        size = np.empty((*shape, len(self.inner_media)))
        eps, mu = np.empty((2, *shape, len(media)), dtype=complex)
        k, wavelength = part.frequency()
        for column, medium in enumerate(self.inner_media):
            size[..., column] = part.value(self.size_keyword(medium))
        for column, medium in enumerate(media):
            eps[..., column] = part.eps(medium, wavelength)
            mu[..., column] = part.value(f"mu_{medium}", 1.0)
        count = prod(shape)
        points = Points(
            size=size.reshape(count, len(self.inner_media)),
            eps=eps.reshape(count, len(media)),
            mu=mu.reshape(count, len(media)),
            k=part.flat(k, np.float64),
            beta=part.flat(part.value("beta", 0.0) + part.value("neff", 0.0) * k, np.float64),
            order=part.flat(part.take("order", 0), np.int64),
            polarization=part.flat(part.take("polarization", 0), np.int8),
            oscillators=part.oscillators() if self.problem.eigenvalue == "k" else None,
        )
        for name in part.shift.keys() - part.movable:
            rule = f"is not a continuous parameter of this problem; {suggestion(name, sorted(part.movable))}"
            raise refusal("shift", name, rule)
        return points

    def eps(self, medium: str) -> tuple[tuple[str, ...], Array]:
        """The permittivity of a medium at real frequency, over only the dimensions it depends on."""
        own = {dim for given in (self.optical(medium), self.frequency) if given for dim in given.dims}
        dims = tuple(dim for dim in self.sizes if dim in own)
        part = _Part(self, None, {})
        values = part.eps(medium, part.frequency()[1])
        return dims, np.reshape(values, [self.sizes[dim] for dim in dims])

    def batches(self, limit: int) -> Iterator[tuple[slice, ...]]:
        """Indices that tile the grid with at most `limit` points each."""
        slices = []
        for length in reversed(list(self.sizes.values())):
            step = max(1, min(length, limit))
            slices.append([slice(start, start + step) for start in range(0, length, step)])
            limit //= step
        return product(*reversed(slices))


class _Part:
    """Part of a grid. Its arrays broadcast against `shape`, so no value is evaluated twice."""

    def __init__(self, grid: Grid, index: Index | None, shift: Mapping[str, Any]) -> None:
        self.grid, self.shift = grid, shift
        self.movable: set[str] = set()
        self.index = dict(zip(grid.sizes, index or [slice(None)] * len(grid.sizes), strict=True))
        self.shape = tuple(
            len(range(grid.sizes[dim])[rows]) if isinstance(rows, slice) else len(rows)
            for dim, rows in self.index.items()
        )
        self._evaluated: dict[int, Array] = {}  # a stack repeats few materials many times

    def take(self, name: str, default: Any = None) -> Any:
        parameter = self.grid.parameters.get(name)
        if parameter is None:
            return default
        values, own = parameter.values, parameter.dims
        if not own:
            return values[()]
        for axis, dim in enumerate(own):
            values = values[(slice(None),) * axis + (self.index[dim],)]
        values = values.transpose([own.index(dim) for dim in self.index if dim in own])
        return values[tuple(slice(None) if dim in own else None for dim in self.index)]

    def moved(self, name: str, values: Any) -> Any:
        self.movable.add(name)
        if name not in self.shift:
            return values
        delta = np.asarray(self.shift[name])
        return values + (delta.reshape(self.shape) if delta.size == prod(self.shape) else delta)

    def value(self, name: str, default: Any = None) -> Any:
        return self.moved(name, self.take(name, default))

    def flat(self, values: Any, dtype: type) -> Array:
        full: Array = np.empty(self.shape, dtype)
        full[...] = values
        return full.reshape(-1)

    def frequency(self) -> tuple[Any, Any]:
        """k and the wavelength. A k problem has neither."""
        given = self.grid.frequency
        if given is None:
            return 0.0, None
        other = "wavelength" if given.name == "k" else "k"
        values = self.value(given.name)
        inverse = self.moved(other, 2 * np.pi / values)
        if other in self.shift:
            values = 2 * np.pi / inverse
        return (values, inverse) if given.name == "k" else (inverse, values)

    def eps(self, medium: str, wavelength: Any) -> Any:
        """The permittivity, or in a k problem its constant part."""
        given = self.grid.optical(medium)
        if given is None:
            return 1.0
        if not given.materials:
            values = self.value(given.name)
            return self.moved(f"eps_{medium}", values * values) if given.name == f"n_{medium}" else values
        choice = self.take(given.name)
        if wavelength is None:
            models = [material._oscillators() for material in given.materials]
            values = np.array([model.constant for model in models if model])[choice]
        elif not given.dims:
            material = given.materials[choice]
            if id(material) not in self._evaluated:
                self._evaluated[id(material)] = material._eps(np.asarray(wavelength))
            values = self._evaluated[id(material)]
        else:
            choice, wavelength = np.broadcast_arrays(choice, wavelength)
            values = np.empty(choice.shape, dtype=complex)
            for number in np.unique(choice):
                chosen = choice == number
                values[chosen] = given.materials[number]._eps(wavelength[chosen])
        return self.moved(f"eps_{medium}", values)

    def oscillators(self) -> Array | None:
        media = self.grid.media
        models = {
            (column, given.name): [material._oscillators() for material in given.materials]
            for column, given in enumerate(map(self.grid.optical, media))
            if given and given.materials
        }
        width = max((len(model.terms) for row in models.values() for model in row if model), default=0)
        if not width:
            return None
        result = np.zeros((*self.shape, len(media), width, 3))
        for (column, name), row in models.items():
            padded = np.array([np.pad(m.terms, ((0, width - len(m.terms)), (0, 0))) for m in row if m])
            result[..., column, :, :] = padded[self.take(name)]
        return result.reshape(-1, len(media), width, 3)
