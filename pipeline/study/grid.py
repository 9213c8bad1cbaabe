"""From named parameters on a grid to the solver's arrays. Studies and results both go through here."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np

from modeatlas.pipeline.study.patch import Index, Patch
from modeatlas.solver.errors import refusal, suggestion
from modeatlas.solver.model.flags import Family
from modeatlas.solver.model.parameters import Array, Parameter
from modeatlas.solver.model.problem import Points, Problem
from modeatlas.solver.model.quantities import (
    EFFECTIVE_INDEX,
    INDEX,
    ORDER,
    PERMEABILITY,
    PERMITTIVITY,
    POLARIZATION,
    PROPAGATION_CONSTANT,
    Key,
)
from modeatlas.solver.model.section import CrossSection

FREQUENCIES = ("k", "wavelength")


@dataclass(frozen=True)
class Grid:
    """The parameters of a problem, by keyword, and the length of each dimension they vary along."""

    problem: Problem
    parameters: Mapping[str, Parameter]
    sizes: Mapping[str, int]

    @property
    def section(self) -> CrossSection:
        return self.problem.section

    @property
    def inner_media(self) -> tuple[str, ...]:
        return self.section.inner

    @property
    def media(self) -> tuple[str, ...]:
        return self.section.media

    @property
    def frequency(self) -> Parameter | None:
        """`k` or `wavelength`, whichever is given."""
        return self.parameters.get("k") or self.parameters.get("wavelength")

    def optical(self, medium: str, component: str = "") -> Parameter | None:
        """A medium's ε or n, whichever is given."""
        eps, index = (Key(quantity, medium, component).keyword for quantity in (PERMITTIVITY, INDEX))
        return self.parameters.get(eps) or self.parameters.get(index)

    def patch(self, index: Index | None = None, shift: Mapping[str, Any] | None = None) -> Patch:
        return Patch(self.parameters, self.sizes, index, shift or {})

    def points(self, index: Index | None = None, shift: Mapping[str, Any] | None = None) -> Points:
        """The outer product of one slice or integer array a dimension, in C order.

        `shift` moves continuous parameters, each by a scalar or by one value a point.
        """
        patch, section = self.patch(index, shift), self.section
        k, wavelength = patch.frequency()
        polarization = patch.take(Key(POLARIZATION), 0)
        beta = patch.value(Key(PROPAGATION_CONSTANT), 0.0) + patch.value(Key(EFFECTIVE_INDEX), 0.0) * k
        points = Points(
            size=patch.columns(patch.thicknesses(section.layers), float),
            mu=patch.columns([patch.value(Key(PERMEABILITY, m), 1.0) for m in self.media], complex),
            k=patch.flat(k, np.float64),
            beta=patch.flat(beta, np.float64),
            order=patch.flat(patch.take(Key(ORDER), 0), np.int64),
            polarization=patch.flat(polarization, np.int8),
            **self._permittivities(patch, wavelength, polarization == Family.TM),
            **self._conductivities(patch, None if wavelength is None else k),
        )
        for name in patch.shift.keys() - patch.movable:
            rule = f"is not a continuous parameter of this problem; {suggestion(name, sorted(patch.movable))}"
            raise refusal("shift", name, rule)
        return points

    def _permittivities(self, patch: Patch, wavelength: Any, is_tm: Any) -> dict[str, Any]:
        """TE waves feel only a crystal's ε_y, and TM waves its ε_x and ε_z."""
        terms = patch.most_oscillators() if wavelength is None else 0

        def felt(medium: str, tm_component: str) -> tuple[Any, Any]:
            if medium not in self.section.crystals:
                return patch.dispersion(Key(PERMITTIVITY, medium), wavelength, terms)
            te, tm = (
                patch.dispersion(Key(PERMITTIVITY, medium, c), wavelength, terms) for c in ("y", tm_component)
            )
            return np.where(is_tm, tm[0], te[0]), np.where(np.expand_dims(is_tm, (-1, -2)), tm[1], te[1])

        found = {}
        for suffix, component in [("", "x"), ("_z", "z")][: 1 + self.section.anisotropic]:
            constants, oscillators = zip(*(felt(medium, component) for medium in self.media), strict=True)
            found[f"eps{suffix}"] = patch.columns(constants, complex)
            if terms:
                found[f"oscillators{suffix}"] = patch.columns(oscillators, float, (terms, 3))
        return found

    def _conductivities(self, patch: Patch, k: Any) -> dict[str, Any]:
        if not self.section.conducts:
            return {}
        sheets = {name: patch.sheet(name, k) for name in dict.fromkeys(self.section.interfaces) if name}
        constants, drude = zip(*(sheets.get(name, (0, 0)) for name in self.section.interfaces), strict=True)
        found = {"conductivity": patch.columns(constants, complex)}
        return found | ({"drude": patch.columns(drude, float, (2,))} if k is None else {})

    def along(self, parameters: Iterable[Parameter | None]) -> Self:
        """The grid of these parameters alone, over only the dimensions they vary along."""
        kept = {given.name: given for given in parameters if given}
        dims = {dim for given in kept.values() for dim in given.dims}
        return replace(self, parameters=kept, sizes={d: n for d, n in self.sizes.items() if d in dims})

    def eps(self, medium: str, component: str = "") -> tuple[tuple[str, ...], Array]:
        """The permittivity of a medium at real frequency, over only the dimensions it depends on."""
        own = self.along([self.optical(medium, component), self.frequency])
        patch = own.patch()
        values = patch.eps(Key(PERMITTIVITY, medium, component), patch.frequency()[1])
        return tuple(own.sizes), np.reshape(values, patch.shape)

    def batches(self, limit: int) -> Iterator[tuple[slice, ...]]:
        """Indices that tile the grid with at most `limit` points each."""
        slices = []
        for length in reversed(list(self.sizes.values())):
            step = max(1, min(length, limit))
            slices.append([slice(start, start + step) for start in range(0, length, step)])
            limit //= step
        return product(*reversed(slices))
