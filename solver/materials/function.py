"""A material given as a Python function of wavelength."""

from collections.abc import Callable
from typing import Any

import numpy as np

from modeatlas.solver.errors import InputError
from modeatlas.solver.materials.base import Complexes, Material, Reals

# A result keeps a function's derivatives at no more wavelengths than this.
MAX_STORED_SAMPLES = 5_000

_STEP = 1e-3  # of the wavelength, for differences of fourth order
_STENCILS = (np.arange(-2.0, 3), np.arange(0.0, 6), np.arange(-5.0, 1))
_SOURCE = "a Python function of wavelength"


class Function(Material):
    """A function that returns ε, or the complex index, for a wavelength in µm."""

    def __init__(self, function: Callable[..., Any], is_index: bool) -> None:
        name = getattr(function, "__name__", "function")
        super().__init__(name if name.isidentifier() else "function", _SOURCE)
        self._function, self._is_index = function, is_index

    def _eps(self, wavelength: Reals) -> Complexes:
        try:
            values = np.asarray(self._function(wavelength.copy()), dtype=complex)
            if values.shape != wavelength.shape:
                raise ValueError("not one value a wavelength")
        except Exception:  # written for one wavelength at a time
            values = np.array([self._call(one) for one in wavelength.ravel().tolist()]).reshape(
                wavelength.shape
            )
        return np.asarray(values * values) if self._is_index else values

    def _call(self, wavelength: float) -> complex:
        try:
            return complex(self._function(wavelength))
        except Exception as error:
            raise InputError(
                f"{self.name}({wavelength:.10g}) failed with {error!r}. "
                "A material function takes a wavelength in µm and returns one number."
            ) from error

    def _content(self) -> dict[str, Any]:
        owner = getattr(self._function, "__self__", None)  # each look-up of a method makes a new object
        key = id(owner) if isinstance(owner, Material) and self._function == owner.eps else id(self._function)
        return {"function": key, "is_index": self._is_index}

    def sampled(self, wavelength: Reals) -> "Sampled":
        """Its values at these wavelengths, which workers and stores can hold as the function cannot."""
        wavelength = np.unique(wavelength)
        values = self.eps(wavelength)
        kept = np.rint(np.linspace(0, len(values) - 1, min(len(values), MAX_STORED_SAMPLES))).astype(int)
        taylor = np.vstack([values[kept], self._derivatives(wavelength[kept])])
        return Sampled(self.name, wavelength[kept], taylor, exact=(wavelength, values), source=self.source)

    def _derivatives(self, wavelength: Reals) -> Complexes:
        """First and second derivatives; one-sided where the function ends, NaN if it has no neighbourhood."""
        step = _STEP * wavelength
        for offsets in _STENCILS:
            try:
                values = self.eps(np.ravel(wavelength + offsets[:, None] * step)).reshape(len(offsets), -1)
            except InputError:
                if len(wavelength) == 1:
                    continue
                return np.hstack([self._derivatives(half) for half in np.array_split(wavelength, 2)])
            weights = np.linalg.inv(np.vander(offsets, increasing=True))[1:3]
            return weights @ (values - values[offsets == 0]) / [step, step**2 / 2]
        return np.full((2, 1), np.nan, dtype=complex)


def for_solver(material: Material) -> Material:
    """The material itself; or, if it is of a user's class, which no worker or store knows, its function."""
    if not material._is_users and type(material)._content is not Material._content:
        return material
    function = Function(material.eps, is_index=False)
    name = type(material).__name__ if material.name == Material.name else material.name
    Material.__init__(function, name, material.source, material.wavelength_range)
    return function


class Sampled(Material):
    """What a study keeps of a function: values and two derivatives, joined by quintics."""

    def __init__(
        self,
        name: str,
        wavelength: Reals,
        taylor: Complexes,
        exact: tuple[Reals, Complexes] | None = None,
        source: str = _SOURCE,
    ) -> None:
        super().__init__(name, source)
        self._wavelength, self._taylor = wavelength, taylor
        self._exact = exact or (wavelength, taylor[0])

    def with_exact(self, wavelength: Reals, values: Complexes) -> "Sampled":
        """The same material, which gives just these values at these ascending wavelengths."""
        return Sampled(self.name, self._wavelength, self._taylor, (wavelength, values), self.source)

    def _eps(self, wavelength: Reals) -> Complexes:
        known, values = self._exact
        flat = np.ravel(wavelength)
        nearest = np.minimum(np.searchsorted(known, flat), len(known) - 1)
        result, between = values[nearest], known[nearest] != flat
        if between.any():
            result[between] = self._interpolate(flat[between])
        return result.reshape(np.shape(wavelength))

    def _interpolate(self, wavelength: Reals) -> Complexes:
        nodes = self._wavelength
        after = np.searchsorted(nodes, wavelength)
        left, right = np.maximum(after - 1, 0), np.minimum(after, len(nodes) - 1)
        value, slope, curvature = self._taylor[:, left]
        x = wavelength - nodes[left]
        # Beyond either end left == right: the three misses vanish and the parabola remains.
        width = nodes[right] - nodes[left]
        t = np.divide(x, width, out=np.zeros_like(x), where=width > 0)
        miss = self._taylor[0, right] - (value + width * (slope + width * curvature / 2))
        miss_slope = (self._taylor[1, right] - (slope + width * curvature)) * width
        miss_curvature = (self._taylor[2, right] - curvature) * width**2
        correction = (
            miss * (10 - 15 * t + 6 * t**2)
            + miss_slope * (t - 1) * (4 - 3 * t)
            + miss_curvature * (t - 1) ** 2 / 2
        )
        return value + x * (slope + x * curvature / 2) + t**3 * correction

    def _content(self) -> dict[str, Any]:
        return {
            "model": "sampled",
            "wavelength": self._wavelength.tolist(),
            "real": self._taylor.real.tolist(),
            "imag": self._taylor.imag.tolist(),
        }
