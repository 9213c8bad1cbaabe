"""Fields of a fiber's vector modes.

Their parts are the circular components (e_r + i·e_φ, e_r - i·e_φ, e_z), each of which is a cylinder
function of one order: m + 1, m - 1 and m. No amplitude is divided by a transverse wavenumber, so the axis,
the light lines and the zeros of J_m need no special care.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from modeatlas.solver.geometries.radial.fiber.cylinder import CylinderProfile
from modeatlas.solver.geometries.radial.matching import Chain, Shots, Solution, product, stacked
from modeatlas.solver.geometries.radial.quadrature import Rule
from modeatlas.solver.geometries.radial.waves import INNER_FACE, OUTGOING, REGULAR
from modeatlas.solver.model.flags import Family
from modeatlas.solver.modes.profile import Integrals, Quadrature, phase_factor
from modeatlas.solver.modes.roots import Complex, Index, Mask, Real

_TO_CYLINDRICAL = np.array([[0.5, -0.5j, 0], [0.5, 0.5j, 0], [0, 0, 1]])
_MIRROR = np.array([[1, -1, 1], [-1, 1, -1]])  # φ → -φ, for E and for the pseudovector H
_PARTNER_PRODUCT = np.array([-0.5, -0.5, 1])  # -e_r² + e_φ² + e_z² in circular components
_TM, _TE = 0, 1  # the columns of a medium's solutions, and the components of f and g that they move


class FiberProfile(CylinderProfile):
    def _solutions(self, kind: int, media: slice) -> Complex:
        roots = self.roots
        beta, square = self.beta[:, None], self.waves.gamma[:, media] ** 2
        k_eps, k_mu = self.k[:, None] * roots.eps[:, media], self.k[:, None] * roots.points.mu[:, media]
        hybrid = self.waves.order[:, None] > 0
        zero, one = np.zeros_like(square), np.ones_like(square)
        # Transverse fields are the axial ones' derivatives over γ². Each solution is multiplied through.
        cleared = np.where(hybrid, square, 1)
        if kind == REGULAR:
            turn, plus, minus, axial = -1j, cleared, one, cleared
        else:
            turn, plus, minus, axial = 1j, one, cleared, square
        plus, minus = turn * plus, turn * minus
        own = [beta * plus, beta * minus, axial]
        tm = np.array([own, [1j * k_eps * plus, -1j * k_eps * minus, zero]])
        te = np.array([[-1j * k_mu * plus, 1j * k_mu * minus, zero], own])

        # On the light line those two are the same. Their difference over γ² then takes the place of TE.
        near = hybrid & (np.abs(square) < np.abs(beta) ** 2 / 4)
        small, total = 2 * k_mu * beta, turn * (beta**2 + k_eps * k_mu)
        if kind == REGULAR:
            difference = np.array([[-small, zero, -1j * k_mu], [total, turn * one, beta * one]])
        else:
            difference = np.array([[zero, -small, 1j * k_mu], [turn * one, total, beta * one]])
            difference[:, ::2, self._flat, -1:] = 0  # where K_0 is infinite, it is all that is left
        return np.array([tm, np.where(near, difference, te)]).transpose(3, 4, 0, 1, 2)

    @cached_property
    def _flat(self) -> Mask:
        """The ε modes of order 1 on the outer light line, whose outer field has a uniform part."""
        roots = self.roots
        return roots.on_light_line.any(1) & (self.waves.order == 1) & (roots.problem.eigenvalue == "eps")

    def _state(self, parts: Complex) -> Complex:
        around = (parts[..., 1] - parts[..., 0]) * 0.5j
        return stacked([parts[..., 0, 2], around[..., 0], -around[..., 1], parts[..., 1, 2]])

    def _match(self, chain: Chain) -> Solution:
        # TE and TM modes can all but coincide, so for m = 0 the family chooses the solution.
        pure = np.where(self.waves.order > 0, -1, np.where(self.roots.family == Family.TE, _TE, _TM))
        shots = Shots(chain, pure)
        twins = self._flat & (np.abs(shots.sines[0]).max((1, 2)) < 1e-7) & self.waves.holds[0, REGULAR]
        shots.join[twins] = 0
        direction = shots.common_direction()
        if twins.any():
            direction[twins] = self._part_twins(shots)[twins]
        return shots.solution(direction)

    def _part_twins(self, shots: Shots) -> Complex:
        """On the light line EH1n and HE1(n+1) of one core share an ε, where J_1(u) = 0.

        In the limit EH has no uniform field outside, and HE has iβ·e_z + kμ_clad·h_z = 0 inside.
        """
        e_z, h_z = np.moveaxis(self.solutions[REGULAR][:, 0, :, :, 2], -1, 0)
        condition = 1j * self.beta[:, None] * e_z + (self.k * self.roots.points.mu[:, -1])[:, None] * h_z
        he = product(condition[:, None], shots.outward.mixing[0])[:, 0, ::-1] * [-1, 1]
        eh = product(shots.inward.basis[-1][:, None, :, _TM], shots.outward.basis[0].conj())[:, 0]
        return np.where(self.roots.rank[:, None] % 2 == 1, eh, he)

    def _anchor(self, direction: Complex) -> Complex:
        if self.waves.holds[0, REGULAR]:
            direction = product(direction[:, None], self.solutions[REGULAR][:, 0, :, 0])[:, 0]
        return super()._anchor(direction)

    def at(self, rows: Index, position: Real) -> Complex:
        parts = self.parts_at(rows, position)
        if self._flat.any():
            flat = self._flat[rows] & (self.waves.medium_at(rows, position) == self.roots.layers)
            uniform = (
                self.amplitudes[:, -1, OUTGOING] * self.waves.at_faces[:, -1, INNER_FACE, OUTGOING, None]
            )
            parts[flat, :, 1] = uniform[rows[flat], :, 1]
        fields = (parts.reshape(-1, 3) @ _TO_CYLINDRICAL).reshape(parts.shape)
        fields[self.roots.points.order[rows] < 0] *= _MIRROR
        return fields

    def in_space(self, where: Mapping[str, Real], m: int | None) -> Complex:
        turn = phase_factor(self.roots.points.order, where["phi"])
        return self.along(where["r"]) * (turn * phase_factor(self.roots.beta, where["z"]))

    def integrals(self) -> Integrals:
        overlaps = self.overlaps()
        return Integrals(
            electric=(overlaps[:, :, 0, 0] * _PARTNER_PRODUCT).sum(-1),
            magnetic=(overlaps[:, :, 1, 1] * _PARTNER_PRODUCT).sum(-1),
            flux=1j * (overlaps[:, :, 0, 1, 1] - overlaps[:, :, 0, 1, 0]),
            surface=self.surface(),
        )

    def intensity(self, rule: Quadrature) -> Real:
        parts = self.parts_at(rule.rows, rule.position, only_electric=True)[:, 0] * rule.root_weight[:, None]
        return parts.view(float) ** 2 @ np.repeat(np.abs(_PARTNER_PRODUCT), 2)

    def _power(self, rows: Index, products: Complex) -> Real:
        return (products[:, 1, 1] - products[:, 1, 0]).imag / 2

    def _transverse_squares(self, rule: Rule, parts: Complex) -> Real:
        rows, sign = rule.rows, np.array([1, -1])
        field, k_mu = parts[:, 0, :2], self.k[rows] * self.roots.points.mu[rows, rule.medium]
        # Of a part's two circular derivatives, one is div E ± i·curl E, which Maxwell's equations give.
        first = (-1j * self.beta[rows] * parts[:, 0, 2])[:, None] - sign * (k_mu * parts[:, 1, 2])[:, None]
        second = first - 2 * (sign * self.waves.order[rows, None] + 1) * field / rule.rho[:, None]
        return np.array([np.abs(field) ** 2 / 2, (np.abs(first) ** 2 + np.abs(second) ** 2) / 4]).sum(-1)
