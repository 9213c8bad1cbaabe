"""Optical constants given part by part: n and k, or Re ε and Im ε, each a table or a fitted formula."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from modeatlas.solver.errors import InputError
from modeatlas.solver.materials.base import Complexes, Material, Oscillators, Reals
from modeatlas.solver.materials.formulas import index_from_formula, oscillators_from_formula
from modeatlas.solver.materials.interpolation import smooth_interpolant


class Curve:
    """A real quantity tabulated at rising wavelengths."""

    def __init__(self, wavelength: ArrayLike, values: ArrayLike) -> None:
        self.wavelength, self.values = np.array(wavelength, dtype=float), np.array(values, dtype=float)
        self.wavelength_range = (float(self.wavelength[0]), float(self.wavelength[-1]))

    @classmethod
    def averaged(cls, wavelength: Reals, values: Reals) -> Self:
        """From published rows, which come in any order and repeat wavelengths where these were rounded."""
        distinct, group = np.unique(wavelength, return_inverse=True)
        return cls(distinct, np.bincount(group, values) / np.bincount(group))

    @cached_property
    def _interpolant(self) -> Any:
        return smooth_interpolant(self.wavelength, self.values)

    def __call__(self, wavelength: Reals) -> Reals:
        values = self._interpolant(wavelength)
        if self.values.min() >= 0:
            # Rounding must not turn a loss that falls to 0 into gain. Past the ends the cubic goes on.
            low, high = self.wavelength_range
            values = np.where((values < 0) & (wavelength >= low) & (wavelength <= high), 0.0, values)
        return values

    def content(self) -> dict[str, Any]:
        return {"wavelength": self.wavelength.tolist(), "values": self.values.tolist()}


def repeats_note(quantity: str, wavelength: Reals, values: Reals) -> list[str]:
    """What to tell the user if `Curve.averaged` has to take a mean of values that differ."""
    order = np.lexsort((values, wavelength))
    wavelength, values = wavelength[order], values[order]
    steps = np.where(np.diff(wavelength) == 0, np.diff(values), 0)
    if not steps.any():
        return []
    worst, count = steps.argmax(), len(np.unique(wavelength[1:][steps > 0]))
    which = "a wavelength repeats" if count == 1 else f"{count} wavelengths repeat"
    return [
        f"{which} with different values of {quantity}, such as {values[worst]:g} and {values[worst + 1]:g} "
        f"at {wavelength[worst]:g} µm; their mean is used"
    ]


class Formula:
    """An index by one of refractiveindex.info's numbered formulas."""

    def __init__(
        self, formula: int, coefficients: Sequence[float], wavelength_range: Sequence[float]
    ) -> None:
        self.formula, self.coefficients = formula, tuple(coefficients)
        self.wavelength_range = (min(wavelength_range), max(wavelength_range))

    def __call__(self, wavelength: Reals) -> Complexes:
        return index_from_formula(self.formula, self.coefficients, wavelength)

    def content(self) -> dict[str, Any]:
        return dict(vars(self))


class Measured(Material):
    """ε = (real + i·imag)² if the parts are an index, and otherwise real + i·imag, where both are known."""

    def __init__(
        self,
        name: str,
        source: str,
        real: Curve | Formula,
        imag: Curve | None,
        is_index: bool,
        notes: Sequence[str] = (),
    ) -> None:
        low, high = real.wavelength_range
        if imag is not None:
            low, high = max(low, imag.wavelength_range[0]), min(high, imag.wavelength_range[1])
            if low > high:
                raise InputError(
                    "the real part covers {:g} to {:g} µm and the imaginary part {:g} to {:g} µm: "
                    "they must overlap.".format(*real.wavelength_range, *imag.wavelength_range)
                )
        super().__init__(name, source, (low, high))
        self._real, self._imag, self._is_index = real, imag, is_index
        self._notes = tuple(dict.fromkeys(notes))  # on how its table was read

    def _eps(self, wavelength: Reals) -> Complexes:
        values = self._real(wavelength) + (1j * self._imag(wavelength) if self._imag else 0j)
        return np.asarray(values * values if self._is_index else values)

    def check_range(self, wavelength: Reals) -> None:
        try:
            super().check_range(wavelength)
        except InputError as error:
            low, high = self._real.wavelength_range
            if not self._is_index or wavelength.min() < low or wavelength.max() > high:
                raise
            raise InputError(f"{error} Only k is unknown there: lossless = true uses n alone.") from None
        if self._is_index and isinstance(self._real, Curve) and self._real.values.min() < 0:
            # The spline may swing across 0 between two rows of either sign, so both it and the chord count.
            chord = np.interp(wavelength, self._real.wavelength, self._real.values)
            if (negative := wavelength[np.minimum(self._real(wavelength), chord) < 0]).size:
                raise InputError(
                    f"n is negative at {negative[0]:.10g} µm in {self.name}, and ε = n² loses the sign of n. "
                    "Leave that wavelength out, or describe a negative index by ε and μ."
                )

    def lossless(self) -> "Measured":
        """The same without its imaginary part, over the whole range of its real part.

        Returns
        -------
        Material

        Examples
        --------
        >>> import modeatlas as ma
        >>> print(f"{ma.material('main/Si/Green-2008').lossless().n(1.0):.3f}")
        3.572+0.000j
        """
        source = f"{self.source} (its loss left out)"
        return Measured(f"{self.name} (lossless)", source, self._real, None, self._is_index)

    def _oscillators(self) -> Oscillators | None:
        if isinstance(self._real, Formula) and self._imag is None:
            return oscillators_from_formula(self._real.formula, self._real.coefficients)
        return None

    def _content(self) -> dict[str, Any]:
        return {
            "model": "measured",
            "quantity": "n" if self._is_index else "eps",
            "real": self._real.content(),
            "imag": self._imag and self._imag.content(),
        }
