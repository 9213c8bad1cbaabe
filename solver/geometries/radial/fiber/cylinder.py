"""What a fiber's vector and scalar modes share: their coordinates, and integrals over the cross-section."""

from abc import abstractmethod
from collections.abc import Mapping
from types import MappingProxyType

import numpy as np

from modeatlas.solver.errors import InputError
from modeatlas.solver.geometries.radial import lommel
from modeatlas.solver.geometries.radial.fields import RadialProfile
from modeatlas.solver.geometries.radial.quadrature import Rule, radial_rule
from modeatlas.solver.modes.profile import GuideProfile, Quadrature, matrices
from modeatlas.solver.modes.roots import Complex, Index, Real, RootBatch


class CylinderProfile(RadialProfile, GuideProfile):
    components = ("r", "phi", "z")
    coordinates = MappingProxyType({"r": None, "phi": 0.0, "z": 0.0})
    dimensions = 2
    solid_angle = 2 * np.pi

    def __init__(self, roots: RootBatch) -> None:
        super().__init__(roots, np.abs(roots.points.order).astype(float))

    @abstractmethod
    def _power(self, rows: Index, products: Complex) -> Real:
        """Re(E × H*)·z, from the (p, E or H, wave) products of each part of E with a conjugate part."""

    @abstractmethod
    def _transverse_squares(self, rule: Rule, parts: Complex) -> Real:
        """(2, p) |E|² of the transverse field, and the sum of |∇E|² over its Cartesian components."""

    def power(self) -> Real:
        result, rows = np.zeros(self.waves.gamma.shape), np.arange(len(self.roots))
        for media, kind, moduli in lommel.moduli(self.waves):
            amplitudes = self.amplitudes[:, media.start, kind]
            result[:, media.start] = self._power(
                rows, amplitudes[:, :1] * amplitudes.conj() * moduli.astype(complex)
            )
        for rule, parts in self.sampled(np.broadcast_to(self.waves.holds.all(1), result.shape)):
            np.add.at(result, (rule.rows, rule.medium), self._power(rule.rows, parts[:, :1] * parts.conj()))
        return result * self.measure[:, None]

    def mode_field_diameter(self) -> Real:
        """Petermann's second definition, 2·√(2∫|E|² / ∫|∇E|²) of the transverse field, without its jumps."""
        totals = np.zeros((2, len(self.roots)))
        for rule, parts in self.sampled(self.roots.holds_mode):
            totals += [
                np.bincount(rule.rows, one, len(self.roots)) for one in self._transverse_squares(rule, parts)
            ]
        return 2 * self.waves.length * np.sqrt(2 * totals[0]) / np.sqrt(totals[1])

    def quadrature(self) -> Quadrature:
        rows, _, rho, root_weight = radial_rule(self.waves, self.roots.holds_mode)
        return Quadrature(rows, rho * self.waves.length[rows], root_weight * np.sqrt(self.measure)[rows])

    @staticmethod
    def check_m(m: int, orders: Index) -> None:
        if (other := orders[orders != m]).size:
            raise InputError(f"a fiber mode's m is its order, here {other[0]}, but m={m}: leave m out")

    @staticmethod
    def from_cartesian(x: Real, y: Real, z: Real) -> dict[str, Real]:
        return {"r": np.hypot(x, y), "phi": np.arctan2(y, x), "z": z}

    @staticmethod
    def unit_vectors(where: Mapping[str, Real]) -> Real:
        cos, sin = np.cos(where["phi"]), np.sin(where["phi"])
        return matrices((cos, sin, 0.0), (-sin, cos, 0.0), (0.0, 0.0, 1.0))
