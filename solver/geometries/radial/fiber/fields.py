"""Fields of the step-index fiber.

They are held as circular components (e_r + i·e_φ, e_r - i·e_φ, e_z), each of which is a single cylinder
function, of order m + 1, m - 1 and m. No amplitude is divided by a transverse wavenumber, so the axis,
the light lines and the zeros of J_m need no special care.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.errors import InputError
from modeatlas.solver.geometries.radial.waves import RadialWaves, best_multiple
from modeatlas.solver.model.flags import Family
from modeatlas.solver.modes.profile import (
    PANEL_PHASE,
    TAIL_DECAY,
    TAIL_PANELS,
    GuideProfile,
    Integrals,
    Quadrature,
    gauss_panels,
    matrices,
    phase_factor,
)
from modeatlas.solver.modes.roots import Complex, Index, Real, RootBatch

_TO_CYLINDRICAL = np.array([[0.5, -0.5j, 0], [0.5, 0.5j, 0], [0, 0, 1]])
_MIRROR = np.array([[1, -1, 1], [-1, 1, -1]])  # φ → -φ, for E and for the pseudovector H
_PARTNER_PRODUCT = np.array([-0.5, -0.5, 1])  # -e_r² + e_φ² + e_z² in circular components


class FiberProfile(GuideProfile):
    components = ("r", "phi", "z")
    coordinates = MappingProxyType({"r": None, "phi": 0.0, "z": 0.0})
    dimensions = 2

    def __init__(self, roots: RootBatch) -> None:
        super().__init__(roots)
        self.radius = roots.points.size[:, 0]
        m = np.abs(roots.points.order).astype(float)
        hybrid = m[:, None] > 0
        core = RadialWaves.inside(roots, m, np.where(hybrid, [-1, 1, 0], [-1, -1, 0]))
        clad = RadialWaves.outside(roots, m, np.where(hybrid, [1, -1, 0], [-1, -1, 0]))
        self.waves = (core, clad)
        # For m = 1 the wave of order 0 outgrows the others only as log α, and is constant in the limit.
        self._flat = roots.on_light_line[:, 0] & (m == 1) & (roots.problem.eigenvalue == "eps")
        clad.log_scale[self._flat] += [-100, 0, -100]
        self.amplitudes = self._match()  # (n, medium, E or H, circular component)
        if roots.problem.eigenvalue != "eps":
            # Near cutoff the cladding's integrals grow as 1/α², which would overflow.
            extent = np.maximum(clad.log_extent(), 0)[:, None]
            core.log_scale -= extent
            clad.log_scale -= extent

    def _match(self) -> Complex:
        """The combination of each medium's two solutions whose tangential fields agree at the boundary."""
        solutions = np.stack([self._solutions(0), self._solutions(1)], 1)
        boundary = np.stack([waves.at_boundary() for waves in self.waves], 1)
        tangential = (solutions * boundary[:, :, None, None, :] @ _TO_CYLINDRICAL)[..., 1:]
        columns = tangential.reshape(-1, 4, 4)
        size = np.abs(columns).max(2)
        size[size == 0] = 1
        system = np.nan_to_num(columns / size[:, :, None]).swapaxes(1, 2) * [1, 1, -1, -1]
        tie_break = self._tie_break(solutions[:, 0], boundary[:, 0, 2], size)
        system = np.concatenate([system, tie_break[:, None]], 1)
        weights = np.linalg.svd(system)[2][:, -1].conj() / size
        # TE and TM modes can all but coincide, so for m = 0 the family chooses the solution.
        pure = self.roots.points.order == 0
        weights[pure] = [1, 0, 0, 0]
        weights[pure, 2] = best_multiple(columns[pure, 0], columns[pure, 2])
        amplitudes = (solutions * weights.reshape(-1, 2, 2, 1, 1)).sum(2)
        core = amplitudes[:, 0, 0]
        reference = np.take_along_axis(core, np.abs(core).argmax(1)[:, None], 1)
        return amplitudes / reference[:, :, None, None]

    def _tie_break(self, core: Complex, bessel: Complex, size: Real) -> Complex:
        """One more condition for EH1n and HE1(n+1), which share an ε on the light line, where J_1(u) = 0.

        In the limit EH has no uniform field outside, and HE has iβ·e_z + kμ_clad·h_z = 0 inside.
        """
        roots, row = self.roots, np.zeros(size.shape, complex)
        ratio = 1j * roots.beta / (roots.k * roots.points.mu[:, 1])
        row[:, :2] = (ratio[:, None] * core[:, :, 0, 2] + core[:, :, 1, 2]) / size[:, :2]
        row[roots.rank % 2 == 1] = [0, 0, 0, 1]
        return np.where((self._flat & (np.abs(bessel) < 1e-7))[:, None], row, 0)

    def _solutions(self, medium: int) -> Complex:
        """(n, 2, E or H, circular component) amplitudes of two solutions of Maxwell's equations."""
        roots = self.roots
        k, beta = roots.k * self.radius, roots.beta * self.radius
        eps, mu = roots.eps[:, medium], roots.points.mu[:, medium]
        # By duality E and H may trade places. Doing so divides by the larger of ε and μ.
        pure = roots.points.order == 0
        dual = np.where(pure, roots.family == Family.TE, np.abs(eps) > np.abs(mu))
        k_eps, k_mu = k * np.where(dual, mu, eps), k * np.where(dual, eps, mu)
        zero, one = np.zeros_like(k), np.ones_like(k)
        axial = np.array([[-1j * beta, 1j * beta, one], [k_eps, k_eps, zero]])

        # The cladding's solutions are the core's with β reversed and the two circular components swapped.
        i_beta = 1j * beta * (-1 if medium else 1)
        x_squared = self.waves[medium].x ** 2
        divisor = np.where(pure, 1, k_mu)
        hybrid = np.array(
            [
                [[x_squared, one, zero], np.array([i_beta * x_squared, -i_beta, -x_squared]) / divisor],
                [[-2 * i_beta, zero, one], np.array([beta**2 + k_eps * k_mu, one, i_beta]) / divisor],
            ]
        )
        if medium:
            hybrid = hybrid[:, :, [1, 0, 2]]
        solutions = np.where(pure, axial, hybrid)
        swapped = np.stack([-solutions[:, 1], solutions[:, 0]], 1)
        return np.moveaxis(np.where(dual, swapped, solutions), -1, 0)

    def at(self, rows: Index, position: Real) -> Complex:
        rho = position / self.radius[rows]
        outside = rho > 1
        waves = np.empty((len(rows), 3), complex)
        for region, here in zip(self.waves, (~outside, outside), strict=True):
            waves[here] = region.at(rows[here], rho[here])
        flat = outside & self._flat[rows]
        waves[flat, 1] = self.waves[1].at_boundary()[rows[flat], 1]
        fields = self.amplitudes[rows, outside.astype(np.intp)] * waves[:, None, :] @ _TO_CYLINDRICAL
        return np.where(self.roots.points.order[rows, None, None] < 0, _MIRROR * fields, fields)

    def integrals(self) -> Integrals:
        squares = self._over_area([waves.squares() for waves in self.waves])
        e, h = self.amplitudes[:, :, 0], self.amplitudes[:, :, 1]
        return Integrals(
            electric=e * e * squares @ _PARTNER_PRODUCT,
            magnetic=h * h * squares @ _PARTNER_PRODUCT,
            flux=e * h * squares @ np.array([-1j, 1j, 0]),
        )

    def power(self) -> Real:
        moduli = self._over_area([waves.moduli() for waves in self.waves])
        e, h = self.amplitudes[:, :, 0], self.amplitudes[:, :, 1]
        return (e * h.conj() * moduli @ np.array([0.5j, -0.5j, 0])).real

    def _over_area(self, radial: list[Complex] | list[Real]) -> NDArray[Any]:
        return 2 * np.pi * self.radius[:, None, None] ** 2 * np.stack(radial, 1)

    def quadrature(self) -> Quadrature:
        core, clad = self.waves
        m, zero = core.order, np.zeros(len(self.roots))
        rows_in, rho_in, weight_in = gauss_panels(zero, zero + 1, 1 + (np.abs(core.x) + m) / PANEL_PHASE)
        # Outside, in log ρ: a field near cutoff falls as a power for many decades before it decays.
        reach = np.minimum(np.log1p(TAIL_DECAY / clad.x.imag), TAIL_DECAY / np.maximum(m - 2, 1e-3))
        rows_out, log_rho, weight_out = gauss_panels(zero, reach, TAIL_PANELS + 2 * reach)
        rows, rho = np.concatenate([rows_in, rows_out]), np.concatenate([rho_in, np.exp(log_rho)])
        root_weight = rho * np.sqrt(2 * np.pi * np.concatenate([weight_in / rho_in, weight_out]))
        return Quadrature(rows, rho * self.radius[rows], root_weight * self.radius[rows])

    def in_space(self, where: Mapping[str, Real], m: int | None) -> Complex:
        turn = phase_factor(self.roots.points.order, where["phi"])
        return self.along(where["r"]) * (turn * phase_factor(self.roots.beta, where["z"]))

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
