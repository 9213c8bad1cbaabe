"""Fields of the homogeneous sphere.

Profiles are the coefficients of the orthonormal harmonics Y·r̂, Ψ = r∇Y/√(l(l+1)) and X = r̂ × Ψ.
One field (E for TE, H for TM) is z_l(κr)·X, and the other follows from its curl.
"""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np

from modeatlas.solver.errors import InputError
from modeatlas.solver.geometries.radial.sphere.harmonics import angular_functions
from modeatlas.solver.geometries.radial.waves import TINY_RADIUS, RadialWaves, best_multiple
from modeatlas.solver.model.flags import Family
from modeatlas.solver.modes.profile import Integrals, Profile, matrices
from modeatlas.solver.modes.roots import Complex, Index, Real, RootBatch


class SphereProfile(Profile):
    components = ("r", "theta", "phi")
    coordinates = MappingProxyType({"r": None, "theta": np.pi / 2, "phi": 0.0})
    dimensions = 3

    def __init__(self, roots: RootBatch) -> None:
        super().__init__(roots)
        self.radius = roots.points.size[:, 0]
        order = roots.points.order.astype(float) + 0.5
        self.waves = (
            RadialWaves.inside(roots, order, [1, 1, 0]),
            RadialWaves.outside(roots, order, [1, 1, 0]),
        )
        # (n, medium, E or H, harmonic, radial wave)
        self.amplitudes = np.stack([self._solution(0), self._solution(1)], 1)
        inside, outside = (
            (self.amplitudes[:, medium, :, 1:] * waves.at_boundary()[:, None, None]).sum(-1).reshape(-1, 4)
            for medium, waves in enumerate(self.waves)
        )
        self.amplitudes[:, 1] *= best_multiple(inside, outside)[:, None, None, None]

    def _solution(self, medium: int) -> Complex:
        roots = self.roots
        degree, is_te = roots.points.order, roots.points.polarization == Family.TE
        zero, root = np.zeros(len(roots)), np.sqrt(degree * (degree + 1.0))
        p = np.where(is_te, roots.points.mu[:, medium], roots.eps[:, medium])
        own = np.array([[zero] * 3, [zero] * 3, [zero, zero, 1j * roots.k * self.radius * p]])
        # z_l/x and (x·z_l)'/x as sums of z_(l+1) and z_(l-1), which are finite at the centre.
        curl = np.array([[-root, -root, zero], [degree, -degree - 1, zero], [zero] * 3]) / (2 * degree + 1)
        return np.moveaxis(np.where(is_te, [own, curl], [-curl, own]), -1, 0)

    def at(self, rows: Index, position: Real) -> Complex:
        rho = np.maximum(position / self.radius[rows], TINY_RADIUS)
        outside = rho > 1
        waves = np.empty((len(rows), 3), complex)
        for region, here in zip(self.waves, (~outside, outside), strict=True):
            waves[here] = region.at(rows[here], rho[here]) / np.sqrt(rho[here, None])
        return (self.amplitudes[rows, outside.astype(np.intp)] * waves[:, None, None]).sum(-1)

    def integrals(self) -> Integrals:
        # Products of different radial waves cancel between the first two harmonics.
        squares = self.radius[:, None, None] ** 3 * np.stack([waves.squares() for waves in self.waves], 1)
        both = (self.amplitudes**2 * squares[:, :, None, None]).sum((-2, -1))
        return Integrals(electric=both[..., 0], magnetic=both[..., 1], flux=np.zeros_like(both[..., 0]))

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
