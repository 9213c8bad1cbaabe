"""Fields of a fiber's LP modes: E = √μ·ψ along x, and H = βψ/(k√μ) along y.

ψ is a cylinder function of order l in each medium, continuous with its derivative. The parts are those of
ψ, in the place of E, and of its two circular derivatives (ψ′ ∓ lψ/r)/k, in the place of H.
"""

from collections.abc import Mapping

import numpy as np

from modeatlas.solver.geometries.radial.fiber.cylinder import CylinderProfile
from modeatlas.solver.geometries.radial.quadrature import Rule
from modeatlas.solver.modes.profile import Integrals, phase_factor
from modeatlas.solver.modes.roots import Complex, Index, Real


class ScalarProfile(CylinderProfile):
    def _solutions(self, kind: int, media: slice) -> Complex:
        solutions = np.zeros((*self.roots.eps[:, media].shape, 1, 2, 3), complex)
        solutions[:, :, 0, 0, 2] = 1
        solutions[:, :, 0, 1, :2] = self.waves.derivatives(kind, media) / self.k[:, None, None]
        return solutions

    def _state(self, parts: Complex) -> Complex:
        return np.stack([parts[..., 0, 2], (parts[..., 1, 0] + parts[..., 1, 1]) / 2], -1)

    def at(self, rows: Index, position: Real) -> Complex:
        roots, medium = self.roots, self.waves.medium_at(rows, position)
        psi = self.parts(rows, medium, position / self.waves.length[rows], only_electric=True)[:, 0, 2]
        root_mu = np.sqrt(roots.points.mu[rows, np.minimum(medium, roots.eps.shape[1] - 1)])
        fields = np.zeros((len(rows), 2, 3), complex)
        fields[:, 0, 0], fields[:, 1, 1] = root_mu * psi, (roots.beta / roots.k)[rows] * psi / root_mu
        return fields

    def in_space(self, where: Mapping[str, Real], m: int | None) -> Complex:
        turn = phase_factor(self.roots.points.order, where["phi"])
        cartesian = self.along(where["r"]) * (turn * phase_factor(self.roots.beta, where["z"]))
        return cartesian @ self.unit_vectors(where).swapaxes(-1, -2)

    def integrals(self) -> Integrals:
        # H†·H counts the axial part that the fields leave out, so that the k norm is the scalar relation's.
        roots, square = self.roots, self.overlaps()[:, :, 0, 0, 2]
        flux = 2 * (roots.beta / roots.k)[:, None] * square
        return Integrals(electric=-roots.points.mu * square, magnetic=roots.eps * square, flux=flux)

    def _power(self, rows: Index, products: Complex) -> Real:
        return (self.beta / self.k).real[rows] * products[:, 0, 2].real

    def _transverse_squares(self, rule: Rule, parts: Complex) -> Real:
        gradient = (np.abs(self.k[rule.rows, None] * parts[:, 1, :2]) ** 2).sum(1) / 2
        return np.array([np.abs(parts[:, 0, 2]) ** 2, gradient])
