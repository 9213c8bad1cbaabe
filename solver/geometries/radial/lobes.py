"""What names are read from: the core of a layered structure, and the lobes of a field along the radius."""

from typing import NamedTuple

import numpy as np

from modeatlas.solver.geometries.radial.fields import RadialProfile
from modeatlas.solver.geometries.radial.quadrature import radial_rule
from modeatlas.solver.modes.roots import Complex, Index, Mask, Real, RootBatch


class Core(NamedTuple):
    """The innermost medium, over however many equal layers it is split."""

    layers: Mask  # (n, layers) those that belong to it
    size: Complex  # (n,) its transverse wavenumber times its radius
    alone: Mask  # (n,) there is nothing else but the open surroundings

    @classmethod
    def of(cls, roots: RootBatch) -> "Core":
        eps, mu, section = roots.eps, roots.points.mu, roots.problem.section
        # (n, media - 1) whether each interface is one that a wave can notice
        changes = (eps[:, 1:] != eps[:, :-1]) | (mu[:, 1:] != mu[:, :-1])
        bare = np.ones(len(roots), bool)
        if roots.conductivity is not None:
            changes |= roots.conductivity[:, 1 : eps.shape[1]] != 0
            bare &= ~roots.conductivity.any(1)
        layers = np.pad(changes, ((0, 0), (1, 0))).cumsum(1)[:, : roots.layers] == 0
        size = np.sqrt(roots.inner_squared[:, 0]) * (roots.points.size * layers).sum(1)
        return cls(layers, size, bare & (changes.sum(1) <= 1) & (not any(section.walls)))


def conductors(roots: RootBatch) -> Mask:
    """(n, media) metals, media whose conduction outweighs their displacement, and a wall in the centre."""
    found = roots.eps.real < np.abs(roots.eps.imag)
    found[:, 0] |= bool(roots.problem.section.walls[0])
    return found


def on_a_surface(roots: RootBatch, oscillates: Mask) -> Mask:
    """Whether something conducts, and none of the other layers `oscillates`: a plasmon."""
    metal = conductors(roots) | (roots.points.mu.real < 0)
    conducts = metal.any(1) | (roots.conductivity is not None and roots.conductivity.any(1))
    plasmon = conducts & ~(oscillates & ~conductors(roots)[:, : roots.layers]).any(1)
    if roots.problem.eigenvalue == "eps":
        # The series of ε modes is that of the standing waves in the unknown layer.
        plasmon = plasmon | (roots.eps.real[:, roots.problem.unknown_layer] < 0)
    return np.asarray(plasmon)


class Samples:
    """The parts of the fields at several places in each half wave, from the centre outward."""

    def __init__(self, profile: RadialProfile) -> None:
        waves, self.count = profile.waves, len(profile.roots)
        rule = radial_rule(waves, waves.finite, fineness=1.5)
        self.rows, self.medium, rho, root_weight = rule.taken(np.lexsort((rule.rho, rule.rows)))
        self.parts, self.weight = profile.parts(self.rows, self.medium, rho), root_weight**2
        # Depth is measured in radians or e-folds of each layer's own wave.
        rate = np.abs(waves.gamma[:, : waves.layers])
        self.face_depth = np.pad((rate * waves.thickness).cumsum(1), ((0, 0), (1, 0)))  # (n, layers + 1)
        at = self.rows, self.medium
        self._standing, self._conducts = (
            profile.roots.inner_squared.real[at] > 0,
            conductors(profile.roots)[at],
        )
        self.depth = self.face_depth[at] + rate[at] * (rho - waves.faces[..., 0][at])

    def total(self, density: Real, layers: Mask) -> Real:
        """(n,) the integral over these (n, layers) of a density at the samples."""
        terms = density * self.weight * layers[self.rows, self.medium]
        return np.bincount(self.rows, terms, self.count).astype(float)

    def lobes(self, values: Complex, layers: Mask, margins: tuple[float, float] = (0, 0)) -> Index:
        """One more than the nodes from the first to the last of these (n, layers).

        At a node the phase turns by π: at once, or gradually if the wave is damped. Nodes in conductors do
        not count, nor does one within a margin, in depth, of either end: that is a wall's zero, displaced.
        """
        modes, size = np.arange(self.count), np.abs(values)
        low = self.face_depth[modes, layers.argmax(1)] + margins[0]
        high = self.face_depth[modes, layers.shape[1] - layers[:, ::-1].argmax(1)] - margins[1]
        kept = np.flatnonzero(size > 0)
        before, after, rows = kept[:-1], kept[1:], self.rows[kept[:-1]]
        turn = np.abs(np.angle(values[after] / size[after] * (values[before] / size[before]).conj())) / np.pi
        turn = np.where(self._standing[before] | self._standing[after], turn, np.round(turn))
        share = size[before] / (size[before] + size[after])
        place = self.depth[before] + share * (self.depth[after] - self.depth[before])
        counts = (rows == self.rows[after]) & (low[rows] < place) & (place < high[rows])
        counts &= ~(self._conducts[before] | self._conducts[after])
        return 1 + np.round(np.bincount(rows[counts], turn[counts], self.count)).astype(np.intp)
