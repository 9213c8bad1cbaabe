"""Fields of a sphere.

Profiles are the coefficients of the orthonormal harmonics Y·r̂, Ψ = r∇Y/√(l(l+1)) and X = r̂ × Ψ.
One field (E for TE, H for TM) is z_l(κr)·X, and the other follows from its curl. Their parts lie along
the two mixtures of Y·r̂ and Ψ that go with z_(l+1) and z_(l-1), and along X; each is √ρ times the field.
"""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np

from modeatlas.solver.errors import InputError
from modeatlas.solver.geometries.radial.fields import RadialProfile
from modeatlas.solver.geometries.radial.sphere.harmonics import angular_functions
from modeatlas.solver.geometries.radial.waves import CENTRE
from modeatlas.solver.model.flags import Family
from modeatlas.solver.modes.profile import Integrals, matrices
from modeatlas.solver.modes.roots import Complex, Index, Real, RootBatch


class SphereProfile(RadialProfile):
    components = ("r", "theta", "phi")
    coordinates = MappingProxyType({"r": None, "theta": np.pi / 2, "phi": 0.0})
    dimensions = 3
    solid_angle = 1.0

    def __init__(self, roots: RootBatch) -> None:
        degree = roots.points.order[:, None]
        self._mixture = np.sqrt((degree + np.arange(2)) / (2 * degree + 1))  # (n, 2)
        self._is_te = roots.points.polarization == Family.TE
        super().__init__(roots, degree[:, 0].astype(float) + 0.5)

    def _solutions(self, kind: int, media: slice) -> Complex:
        roots, is_te = self.roots, self._is_te[:, None]
        own, curl = np.zeros((2, *roots.eps[:, media].shape, 3), complex)
        own[..., 2] = 1j * self.k[:, None] * np.where(is_te, roots.points.mu, roots.eps)[:, media]
        curl[..., :2] = self.waves.derivatives(kind, media) * self._mixture[:, None]
        solution = np.where(is_te[..., None, None], np.stack([own, curl], 2), np.stack([-curl, own], 2))
        return solution[:, :, None]

    def _state(self, parts: Complex) -> Complex:
        each_mode = (-1, *(1,) * (parts.ndim - 2))
        low, high = (part.reshape(each_mode) for part in self._mixture.T)
        along_psi, along_x = -low * parts[..., 0] - high * parts[..., 1], parts[..., 2]
        te, tm = (along_x[..., 0], -along_psi[..., 1]), (along_psi[..., 0], along_x[..., 1])
        return np.where(self._is_te.reshape(each_mode), np.stack(te, -1), np.stack(tm, -1))

    def harmonics(self, rows: Index, medium: Index, rho: Real) -> Complex:
        """(p, 2, 3) profiles of the modes `rows`, each in its own medium and at its own radius."""
        parts = self.parts(rows, medium, rho) / np.sqrt(np.maximum(rho, CENTRE))[:, None, None]
        (above, below, along_x), (low, high) = np.moveaxis(parts, -1, 0), self._mixture[rows].T[..., None]
        return np.stack([high * above - low * below, -low * above - high * below, along_x], -1)

    def at(self, rows: Index, position: Real) -> Complex:
        return self.harmonics(rows, self.waves.medium_at(rows, position), position / self.waves.length[rows])

    def integrals(self) -> Integrals:
        overlaps = self.overlaps().sum(-1)
        electric, magnetic = overlaps[..., 0, 0], overlaps[..., 1, 1]
        return Integrals(electric, magnetic, flux=np.zeros_like(electric), surface=self.surface())

    def in_space(self, where: Mapping[str, Real], m: int | None) -> Complex:
        degrees, m, theta = self.roots.points.order, m or 0, where["theta"]
        angular = np.full((3, len(degrees), *theta.shape[1:]), np.nan)
        for degree in np.unique(degrees[degrees >= abs(m)]):
            rows = degrees == degree
            angular[:, rows] = angular_functions(int(degree), m, theta[rows] if len(theta) > 1 else theta)
        y, slope, swirl = angular[..., None]
        radial, along_psi, along_x = np.moveaxis(self.along(where["r"]), -1, 0)
        components = (
            radial * y,
            along_psi * slope - 1j * along_x * swirl,
            1j * along_psi * swirl + along_x * slope,
        )
        return np.stack(components, -1) * np.exp(1j * m * where["phi"])[..., None, None]

    @staticmethod
    def check_m(m: int, orders: Index) -> None:
        if abs(m) > (degree := orders.max(initial=0)):
            raise InputError(f"m must lie between -l and l, here ±{degree}, but m={m}: try m={degree}")

    @staticmethod
    def from_cartesian(x: Real, y: Real, z: Real) -> dict[str, Real]:
        off_axis = np.hypot(x, y)
        return {"r": np.hypot(off_axis, z), "theta": np.arctan2(off_axis, z), "phi": np.arctan2(y, x)}

    @staticmethod
    def unit_vectors(where: Mapping[str, Real]) -> Real:
        cos, sin = np.cos(where["phi"]), np.sin(where["phi"])
        up, out = np.cos(where["theta"]), np.sin(where["theta"])
        return matrices((out * cos, out * sin, up), (up * cos, up * sin, -out), (-sin, cos, 0.0))
