"""What the solver is asked, as plain arrays."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.model.flags import RiemannSheet
from modeatlas.solver.model.limits import NEGLIGIBLE
from modeatlas.solver.model.section import CrossSection, Geometry

Eigenvalue = Literal["beta", "eps", "k"]
Method = Literal["auto", "contours"]


@dataclass(frozen=True)
class Problem:
    section: CrossSection
    eigenvalue: Eigenvalue
    unknown_layer: int = 0  # whose permittivity is the eigenvalue of an ε problem
    scalar: bool = False  # a fiber's weakly guiding relation, whose modes are LP

    @property
    def geometry(self) -> Geometry:
        return self.section.geometry

    @property
    def outer(self) -> tuple[str, ...]:
        """The names of the open media."""
        return self.section.outer

    @property
    def polarized(self) -> bool:
        """Whether the polarization is given. Otherwise `family` is a result."""
        return self.scalar or self.geometry.polarized

    @property
    def sheets(self) -> tuple[RiemannSheet, ...]:
        return tuple(medium.sheet for medium in self.section.open_media)

    def on_sheet(self, sheet: RiemannSheet) -> Self:
        """The same problem with every open medium on this Riemann sheet."""
        return replace(self, section=self.section.on_sheets(dict.fromkeys(self.outer, sheet)))


@dataclass(frozen=True)
class Leading:
    """The `number` modes of highest Re β², or of lowest Re εμ."""

    number: int


@dataclass(frozen=True)
class Guided:
    """Every mode with Re β² above 0 and above each outer light line; on a decaying sheet, any that decays."""


@dataclass(frozen=True)
class Window:
    """Every mode whose neff, ε or k lies in the rectangle with these corners, edges included."""

    low: complex
    high: complex
    least_q: float = 0.0  # of k modes; 0 sets no condition
    wavelengths: tuple[float, float] | None = None  # the range of 2π/Re k, where it was given so
    fixes_unit: bool = field(default=False, compare=False)  # those had a unit, which makes µm the study's

    def holds(self, value: complex) -> bool:
        """Whether it lies in the rectangle, whatever its Q."""
        low, high = self.low, self.high
        return bool(low.real <= value.real <= high.real and low.imag <= value.imag <= high.imag)


Selection = Leading | Guided | Window


@dataclass(frozen=True)
class Points:
    """Parameters of n points. Media are the layers, then the open outer media.

    What a problem does not use or solves for (`k` of a k problem, `order` of a slab) is ignored.
    """

    size: NDArray[np.float64]  # (n, layers) thicknesses; a core's is its radius
    eps: NDArray[
        np.complex128
    ]  # (n, media); in a crystal ε_y for TE and ε_x for TM, which set the light line
    mu: NDArray[np.complex128]  # (n, media)
    k: NDArray[np.float64]  # (n,)
    beta: NDArray[np.float64]  # (n,)
    order: NDArray[np.int64]  # (n,)
    polarization: NDArray[np.int8]  # (n,) Family.TE, TM or LP
    # (n, media, terms, 3) of (strength, resonance², damping), in powers of k. In a k problem each term
    # adds strength / (resonance² - k² - i·damping·k) to `eps`. Unused terms have zero strength.
    oscillators: NDArray[np.float64] | None = None
    # With crystals, the same for the ε along the layers: ε_z for TM, and ε_y again for TE.
    eps_z: NDArray[np.complex128] | None = None
    oscillators_z: NDArray[np.float64] | None = None
    conductivity: NDArray[np.complex128] | None = None  # (n, layers + 1) Z₀σ at each interface
    # (n, layers + 1, 2) of (weight, damping). In a k problem it adds i·weight / (k + i·damping) to that.
    drude: NDArray[np.float64] | None = None

    def __len__(self) -> int:
        return len(self.k)

    def constants(self) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """ε and μ without zeros. The stand-in for ε makes εμ negative, so that no wave leaks into it."""
        return self._nonzero(self.eps), np.where(abs(self.mu) < NEGLIGIBLE, NEGLIGIBLE, self.mu)

    def constants_z(self) -> NDArray[np.complex128]:
        """The ε along the layers, without zeros."""
        return self._nonzero(self.eps if self.eps_z is None else self.eps_z)

    def _nonzero(self, eps: NDArray[np.complex128]) -> NDArray[np.complex128]:
        return np.where(abs(eps) < NEGLIGIBLE, np.where(self.mu.real < 0, 1, -1) * NEGLIGIBLE, eps)

    def anisotropy(self) -> NDArray[np.complex128]:
        """(n, media) the principal √(ε_z/ε_x), by which a crystal multiplies a transverse wavenumber."""
        eps, eps_z = self._nonzero(self.eps), self.constants_z()
        return np.where(eps == eps_z, 1, np.sqrt(eps_z / eps + 0j))

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, **{name: array[rows] for name, array in self._arrays().items()})

    def distinct(self) -> tuple[Self, NDArray[np.intp]]:
        """Each point once, in order of appearance, and the row of every point among those."""
        table = np.column_stack([array.reshape(len(self), -1) for array in self._arrays().values()])
        rows = np.ascontiguousarray(table).view(f"V{table.shape[1] * table.itemsize}").ravel()
        _, first, inverse = np.unique(rows, return_index=True, return_inverse=True)
        order = np.argsort(first)
        return self[first[order]], np.argsort(order)[inverse]

    def _arrays(self) -> dict[str, NDArray[Any]]:
        arrays = {one.name: getattr(self, one.name) for one in fields(self)}
        return {name: array for name, array in arrays.items() if array is not None}
