"""What each geometry's `fields` module provides, and the normalisation that they share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from modeatlas.solver.geometries.protocol import profile_type
from modeatlas.solver.modes.roots import Complex, Index, Rates, Real, RootBatch

# A quadrature stops where the field has fallen by e to this power, and takes this many panels to get there.
TAIL_DECAY = 20.0
TAIL_PANELS = 12
# The phase, in radians, over which one panel integrates a field's fourth power to about 1e-10.
PANEL_PHASE = 3.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


class Integrals(NamedTuple):
    """(n, media) unconjugated integrals over each medium. † marks the counter-propagating partner."""

    electric: Complex  # ∫ E†·E
    magnetic: Complex  # ∫ H†·H
    flux: Complex  # the norm of a β mode
    surface: Complex | None = None  # (n, interfaces) ∫ E†·E of the tangential field, if there are sheets
    electric_z: Complex | None = None  # the z part of `electric`, if there are crystals


class Quadrature(NamedTuple):
    """Nodes over the cross-sections of several modes. Square roots of weights stay in range."""

    rows: Index
    position: Real
    root_weight: Real


class Profile(ABC):
    """The fields of a batch of modes, each up to a factor."""

    components: ClassVar[tuple[str, str, str]]
    dimensions: ClassVar[int]  # of the space that the norm integrates over
    # The coordinates of a point in space, with their defaults. The fields' profile lies along the first.
    coordinates: ClassVar[Mapping[str, float | None]]

    def __init__(self, roots: RootBatch) -> None:
        self.roots = roots

    @abstractmethod
    def at(self, rows: Index, position: Real) -> Complex:
        """(p, 2, 3) profiles of E and H of the modes `rows`, each at its own position."""

    @abstractmethod
    def integrals(self) -> Integrals: ...

    @abstractmethod
    def in_space(self, where: Mapping[str, Real], m: int | None) -> Complex:
        """(n, ..., 2, 3) E and H at `coordinates`. Their first axis is that of the modes, or of length 1."""

    @staticmethod
    @abstractmethod
    def check_m(m: int, orders: Index) -> None:
        """Refuse an azimuthal order that does not suit modes of these orders."""

    @staticmethod
    @abstractmethod
    def from_cartesian(x: Real, y: Real, z: Real) -> dict[str, Real]: ...

    @staticmethod
    @abstractmethod
    def unit_vectors(where: Mapping[str, Real]) -> Real:
        """(..., 3, 3) the Cartesian components (last axis) of each of `components`."""

    def along(self, position: Real) -> Complex:
        """(n, ..., 2, 3) profiles at positions (n or 1, ...). Those that a grid repeats are done once."""
        count = len(self.roots)
        if len(position) > 1:
            rows = np.repeat(np.arange(count), position[0].size)
            return self.at(rows, position.ravel()).reshape(*position.shape, 2, 3)
        distinct, inverse = np.unique(position, return_inverse=True)
        values = self.at(np.repeat(np.arange(count), len(distinct)), np.tile(distinct, count))
        return values.reshape(count, len(distinct), 2, 3)[:, inverse.reshape(position.shape[1:])]

    def electric_energy(self, integrals: Integrals, slopes: Rates) -> Complex:
        """(n, media) ∫ E†·d(kε)/dk·E over each medium."""
        roots, k = self.roots, self.roots.k[:, None]
        across = roots.eps + k * slopes.get("eps", 0)
        if integrals.electric_z is None or roots.eps_z is None:
            return across * integrals.electric
        along = roots.eps_z + k * slopes.get("eps_z", 0)
        return across * (integrals.electric - integrals.electric_z) + along * integrals.electric_z

    def energy(self, integrals: Integrals, slopes: Rates) -> Complex:
        """∫ E†·d(kε)/dk·E - H†·μH: the norm of a k mode."""
        volume = self.electric_energy(integrals, slopes) - self.roots.points.mu * integrals.magnetic
        if integrals.surface is None or "conductivity" not in slopes:
            return volume.sum(1)
        # A sheet is a thin layer whose kε times its thickness is i·Z₀σ.
        return volume.sum(1) + 1j * (slopes["conductivity"] * integrals.surface).sum(1)

    def norm(self) -> Complex:
        """What the normalisation of this kind of mode makes 1."""
        problem, integrals = self.roots.problem, self.integrals()
        if problem.eigenvalue == "beta":
            return integrals.flux.sum(1)
        if problem.eigenvalue == "eps":
            return integrals.electric[:, problem.unknown_layer]
        return self.energy(integrals, self.roots.slopes)

    def amplitude(self) -> Complex:
        """The factor that normalises each mode."""
        # Lossless norms lie on the axes, so the root's cut is turned away from them to keep signs steady.
        return np.exp(-0.125j * np.pi) / np.sqrt(self.norm() * np.exp(-0.25j * np.pi))


class GuideProfile(Profile):
    """The fields of a structure that carries power along z."""

    @abstractmethod
    def power(self) -> Real:
        """(n, media) ∫ Re(E × H*)·z over each medium. It need be right only where the field decays."""

    @abstractmethod
    def quadrature(self) -> Quadrature:
        """A rule for the whole cross-section of modes that decay."""

    def intensity(self, rule: Quadrature) -> Real:
        """|E|² times the weight at each node."""
        field = self.at(rule.rows, rule.position)[:, 0] * rule.root_weight[:, None]
        return (np.abs(field) ** 2).sum(1)


def profile_of(roots: RootBatch) -> Profile:
    return profile_type(roots.problem)(roots)


def phase_factor(rate: Complex | Index, position: Real) -> Complex:
    """(n, ..., 1, 1) exp(i·rate·position), for a rate of each mode and positions (n or 1, ...)."""
    return np.exp(1j * rate.reshape(-1, *(1,) * (position.ndim - 1)) * position)[..., None, None]


def gauss_panels(low: Real, high: Real, panels: Real) -> tuple[Index, Real, Real]:
    """Composite Gauss-Legendre rules on many intervals, flattened: each node's interval, place and weight."""
    count = np.ceil(panels).astype(np.intp)
    interval = np.repeat(np.arange(len(count)), count)
    panel = np.arange(len(interval)) - (np.cumsum(count) - count)[interval]
    width = ((high - low) / count)[interval, None]
    nodes = low[interval, None] + width * (panel[:, None] + (_NODES + 1) / 2)
    return np.repeat(interval, len(_NODES)), nodes.ravel(), (width * _WEIGHTS / 2).ravel()


def matrices(*rows: tuple[Real | float, Real | float, Real | float]) -> Real:
    """(..., 3, 3) from three rows of arrays that broadcast together."""
    entries = np.broadcast_arrays(*(entry for row in rows for entry in row))
    return np.stack(entries, -1).reshape(*entries[0].shape, 3, 3)
