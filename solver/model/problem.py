"""What the solver is asked and what it answers, as plain arrays."""

from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.model.limits import NEGLIGIBLE

Eigenvalue = Literal["beta", "eps", "k"]
Method = Literal["auto", "contours"]


@dataclass(frozen=True)
class Geometry:
    """All that code outside a geometry's own package knows of it."""

    name: str
    size: str  # the keyword of its length
    inner: str  # the name of its inner medium
    outer: tuple[str, ...]  # the names of its unbounded media
    propagates: bool  # has a propagation constant, hence β modes
    polarized: bool  # takes `polarization`; otherwise `family` is a result
    orders: range | None  # the values `order` may take, if it has one
    layered: bool = False  # the inner medium may be a stack


@dataclass(frozen=True)
class Problem:
    geometry: Geometry
    eigenvalue: Eigenvalue
    unknown_layer: int = 0  # whose permittivity is the eigenvalue of an ε problem


@dataclass(frozen=True)
class Leading:
    """The `number` modes of highest Re β², or of lowest Re εμ."""

    number: int


@dataclass(frozen=True)
class Guided:
    """Every mode with Re β² above 0 and above each outer light line."""


@dataclass(frozen=True)
class Window:
    """Every mode whose neff, ε or k lies in the rectangle with these corners, edges included."""

    low: complex
    high: complex


Selection = Leading | Guided | Window


@dataclass(frozen=True)
class Points:
    """Parameters of n points. Media are the inner layers, from the cover down, then `Geometry.outer`.

    What a problem does not use or solves for (`k` of a k problem, `order` of a slab) is ignored.
    """

    size: NDArray[np.float64]  # (n, layers) radius or thicknesses
    eps: NDArray[np.complex128]  # (n, media)
    mu: NDArray[np.complex128]  # (n, media)
    k: NDArray[np.float64]  # (n,)
    beta: NDArray[np.float64]  # (n,)
    order: NDArray[np.int64]  # (n,)
    polarization: NDArray[np.int8]  # (n,) Family.TE or Family.TM
    # (n, media, terms, 3) of (strength, resonance², damping), in powers of k. In a k problem each term
    # adds strength / (resonance² - k² - i·damping·k) to `eps`. Unused terms have zero strength.
    oscillators: NDArray[np.float64] | None = None

    def __len__(self) -> int:
        return len(self.k)

    def constants(self) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """ε and μ without zeros. The stand-in for ε makes εμ negative, so that no wave leaks into it."""
        eps = np.where(abs(self.eps) < NEGLIGIBLE, np.where(self.mu.real < 0, 1, -1) * NEGLIGIBLE, self.eps)
        return eps, np.where(abs(self.mu) < NEGLIGIBLE, NEGLIGIBLE, self.mu)

    def __getitem__(self, rows: Any) -> Self:
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: array[rows] for name, array in arrays.items() if array is not None})


@dataclass(frozen=True)
class Modes:
    """The modes of n points, in order. Short lists are padded with NaN + NaN·i, NaN or flag 0.

    The width is `number` for `Leading`, and otherwise the longest list's length, at least 1.
    """

    value: NDArray[np.complex128]  # (n, width) β, ε or k
    alpha: NDArray[np.complex128]  # (n, width, outer media) transverse wavenumbers
    error: NDArray[np.float64]  # (n, width) estimate of the absolute error of `value`
    kind: NDArray[np.int8]  # (n, width)
    family: NDArray[np.int8]  # (n, width)
    stage: NDArray[np.int8]  # (n, width)
    count: NDArray[np.int32]  # (n,)
    status: NDArray[np.int8]  # (n,)
    reason: NDArray[np.int8]  # (n,)
    evaluations: NDArray[np.int64]  # (n,) of the dispersion relation
