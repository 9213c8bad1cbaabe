"""The quantities that describe a problem. Keywords, coordinates, units and checks all follow from these."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.model.numbers import complex_values, non_negative_values, positive_values, real_values

Array = NDArray[Any]


class GainRule(NamedTuple):
    """Which values amplify, and what loss looks like instead."""

    amplifies: Callable[[Array], Array]
    fault: str
    loss: str


@dataclass(frozen=True)
class Quantity:
    symbol: str
    long_name: str
    convert: Callable[[str, Array], Array] = real_values  # checks what was given, and sets its type
    length_power: int = 0
    unit: str = "1"  # where that power is 0
    continuous: bool = True
    gain: GainRule | None = None

    def units(self, length_unit: str) -> str:
        return {0: self.unit, 1: length_unit, -1: f"1/{length_unit}"}[self.length_power]


def _negative_imaginary(values: Array) -> Array:
    return np.imag(values) < 0


def _negative_real(values: Array) -> Array:
    return np.real(values) < 0


_OPTICAL_GAIN = GainRule(
    _negative_imaginary, "has a negative imaginary part", "Im ε > 0 and n + ik with k > 0"
)

RADIUS = Quantity("radius", "radius", positive_values, length_power=1)
THICKNESS = Quantity("thickness", "thickness", positive_values, length_power=1)
PERMITTIVITY = Quantity("eps", "relative permittivity", complex_values, gain=_OPTICAL_GAIN)
INDEX = Quantity("n", "refractive index", complex_values, gain=_OPTICAL_GAIN)
PERMEABILITY = Quantity("mu", "relative permeability", complex_values, gain=_OPTICAL_GAIN)
MATERIAL = Quantity("material", "material", continuous=False)
CONDUCTIVITY = Quantity(
    "conductivity",
    "sheet conductivity",
    complex_values,
    unit="S",
    gain=GainRule(_negative_real, "has a negative real part", "Re σ > 0"),
)
FERMI_LEVEL = Quantity("fermi_ev", "Fermi level", unit="eV")
DAMPING = Quantity("damping_ev", "damping ħ/τ", non_negative_values, unit="eV")
TEMPERATURE = Quantity("temperature", "temperature", non_negative_values, unit="K")
WAVENUMBER = Quantity("k", "vacuum wavenumber", positive_values, length_power=-1)
WAVELENGTH = Quantity("wavelength", "vacuum wavelength", positive_values, length_power=1)
PROPAGATION_CONSTANT = Quantity("beta", "propagation constant", length_power=-1)
EFFECTIVE_INDEX = Quantity("neff", "effective index")
ORDER = Quantity("order", "angular order", continuous=False)
POLARIZATION = Quantity("polarization", "polarization", continuous=False)

OF_GRAPHENE = (FERMI_LEVEL, DAMPING, TEMPERATURE)
OF_THE_WAVE = (ORDER, POLARIZATION, PROPAGATION_CONSTANT, EFFECTIVE_INDEX, WAVENUMBER, WAVELENGTH)
COMPONENTS = ("x", "y", "z")  # of a crystal: x is the normal, and z the direction of β


class Key(NamedTuple):
    """A quantity of a region, or of the whole problem if `region` is empty."""

    quantity: Quantity
    region: str = ""
    component: str = ""

    @property
    def keyword(self) -> str:
        return "_".join(part for part in (self.quantity.symbol, self.region, self.component) if part)

    def as_quantity(self, quantity: Quantity) -> "Key":
        return self._replace(quantity=quantity)

    def attrs(self, length_unit: str) -> dict[str, Any]:
        where = ", ".join(part for part in (self.region, self.component) if part)
        long_name = self.quantity.long_name + f" ({where})" * bool(where)
        return {"long_name": long_name, "units": self.quantity.units(length_unit)}
