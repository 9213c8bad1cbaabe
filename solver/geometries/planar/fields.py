"""Fields of a film or a layer stack. The cover is x > 0, and the layers follow downwards from x = 0."""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np
from scipy.special import exprel

from modeatlas.solver.errors import InputError
from modeatlas.solver.geometries.planar.interfaces import Stack, across_thin, interface_fields
from modeatlas.solver.modes.profile import (
    PANEL_PHASE,
    TAIL_DECAY,
    TAIL_PANELS,
    GuideProfile,
    Integrals,
    Quadrature,
    gauss_panels,
    phase_factor,
)
from modeatlas.solver.modes.roots import Complex, Index, Real, RootBatch

# Exact to rounding for the products of two fields across a thin layer.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class SlabProfile(GuideProfile):
    components = ("x", "y", "z")
    coordinates = MappingProxyType({"x": None, "y": 0.0, "z": 0.0})
    dimensions = 1

    def __init__(self, roots: RootBatch) -> None:
        super().__init__(roots)
        self.stack = stack = Stack(roots)
        self.u, self.v = interface_fields(stack)
        self.faces = -np.cumsum(np.pad(stack.thickness, ((0, 0), (1, 0))), 1)
        # The two waves of each thick layer, each taken at the face where it is largest.
        self.rising = (self.u[stack.bottoms] + stack.wave_ratio * self.v[stack.bottoms]) / 2
        self.falling = (self.u[stack.tops] - stack.wave_ratio * self.v[stack.tops]) / 2
        self.outer_u = self.u[:, [0, -1]] * stack.is_open

    def at(self, rows: Index, position: Real) -> Complex:
        layers = self.roots.layers
        medium = self._medium(rows, position)
        u, v = np.empty((2, len(rows)), complex)
        inner = medium < layers
        u[inner], v[inner] = self._in_layer(rows[inner], medium[inner], position[inner])
        for side, (face, direction) in enumerate([(0, 1), (layers, -1)]):
            here = medium == layers + side
            row = rows[here]
            wavenumber = direction * self.stack.alpha[row, side]
            u[here] = self.outer_u[row, side] * np.exp(
                1j * wavenumber * (position[here] - self.faces[row, face])
            )
            v[here] = 1j * wavenumber * u[here] / self.stack.p_outer[row, side]
        k, zero = self.roots.k[rows], np.zeros_like(u)
        own = np.array([zero, u, zero])
        other = np.array([self.roots.beta[rows] * u / self.stack.p_normal[rows, medium], zero, 1j * v]) / k
        return np.moveaxis(np.where(self.stack.is_te[rows], [own, -other], [other, own]), -1, 0)

    def _medium(self, rows: Index, position: Real) -> Index:
        """Both outer faces belong to the stack, and an interface within it to the layer above."""
        layers = self.roots.layers
        medium = np.zeros(len(rows), np.intp)
        for face in range(1, layers):
            medium += position < self.faces[rows, face]
        medium[position > 0] = layers
        medium[position < self.faces[rows, layers]] = layers + 1
        return medium

    def _in_layer(self, rows: Index, layer: Index, x: Real) -> tuple[Complex, Complex]:
        stack, at = self.stack, (rows, layer)
        kappa, thick, below_top = stack.kappa[at], stack.thick[at], self.faces[at] - x
        rising = self.rising[at] * np.exp(1j * kappa * (x - self.faces[rows, layer + 1]))
        falling = self.falling[at] * np.exp(1j * kappa * below_top)
        u, v = self.u[stack.tops][at], self.v[stack.tops][at]
        thin = across_thin(u, v, kappa, stack.p[at], np.where(thick, 0, -below_top))
        u, v = np.where(thick, [rising + falling, (rising - falling) / stack.wave_ratio[at]], thin)
        return u, v

    def _across_thin_layers(self) -> tuple[Complex, Complex, Real]:
        """(thin layers, nodes) u, v and the weights that integrate over each."""
        stack, thin = self.stack, ~self.stack.thick
        top = (self.u[stack.tops], self.v[stack.tops], stack.kappa, stack.p)
        u, v, kappa, p = (array[thin][:, None] for array in top)
        half = stack.thickness[thin][:, None] / 2
        return *across_thin(u, v, kappa, p, -half * (_NODES + 1)), half * _WEIGHTS

    def integrals(self) -> Integrals:
        stack, alpha = self.stack, self.stack.alpha
        phase = 1j * stack.kappa * stack.thickness
        alone = (self.rising**2 + self.falling**2) * np.expm1(2 * phase) * stack.wave_ratio / (2 * stack.p)
        together = 2 * self.rising * self.falling * stack.thickness * np.exp(phase)
        uu, vv = alone + together, (alone - together) / stack.wave_ratio**2
        u, v, weight = self._across_thin_layers()
        uu[~stack.thick], vv[~stack.thick] = (u * u * weight).sum(1), (v * v * weight).sum(1)
        tails = 0.5j * self.outer_u**2 / alpha
        uu = np.concatenate([uu, tails], 1)[:, stack.media]
        vv = np.concatenate([vv, -((alpha / stack.p_outer) ** 2) * tails], 1)[:, stack.media]

        k, is_te = self.roots.k[:, None], stack.is_te[:, None]
        normal = self.roots.beta[:, None] / (k * stack.p_normal[:, stack.media])  # -H_x/E_y or E_x/H_y
        other, section = -(normal**2) * uu - vv / k**2, self.roots.problem.section
        return Integrals(
            electric=np.where(is_te, uu, other),
            magnetic=np.where(is_te, other, uu),
            flux=np.where(is_te, -2, 2) * normal * uu,
            surface=np.where(is_te, self.u**2, -((self.v / k) ** 2))[:, ::2] if section.conducts else None,
            electric_z=np.where(is_te, 0, -vv / k**2) if section.anisotropic else None,
        )

    def power(self) -> Real:
        stack = self.stack
        phase = stack.kappa * stack.thickness
        alone = (np.abs(self.rising) ** 2 + np.abs(self.falling) ** 2) * exprel(-2 * phase.imag)
        together = (
            (self.rising * self.falling.conj()).real * np.exp(-phase.imag) * np.sinc(phase.real / np.pi)
        )
        inner = (alone + 2 * together) * stack.thickness
        u, _, weight = self._across_thin_layers()
        inner[~stack.thick] = (np.abs(u) ** 2 * weight).sum(1)
        tails = np.abs(self.outer_u) ** 2 / (2 * stack.alpha.imag)
        flow = ((self.roots.beta / self.roots.k)[:, None] / stack.p_normal).real
        return (flow * np.concatenate([inner, tails], 1))[:, stack.media]

    def quadrature(self) -> Quadrature:
        stack = self.stack
        cover, substrate = (TAIL_DECAY / stack.alpha.imag).T
        edges = np.column_stack([cover, self.faces, self.faces[:, -1] - substrate])
        panels = 1 + np.abs(stack.kappa) * stack.thickness / PANEL_PHASE
        panels = np.pad(panels, ((0, 0), (1, 1)))
        panels[:, [0, -1]] = TAIL_PANELS * stack.is_open
        interval, x, weight = gauss_panels(edges[:, 1:].ravel(), edges[:, :-1].ravel(), panels.ravel())
        return Quadrature(interval // panels.shape[1], x, np.sqrt(weight))

    def in_space(self, where: Mapping[str, Real], m: int | None) -> Complex:
        return self.along(where["x"]) * phase_factor(self.roots.beta, where["z"])

    @staticmethod
    def check_m(m: int, orders: Index) -> None:
        raise InputError(f"a slab mode has no azimuthal order, but m={m}: leave m out")

    @staticmethod
    def from_cartesian(x: Real, y: Real, z: Real) -> dict[str, Real]:
        return {"x": x, "y": y, "z": z}

    @staticmethod
    def unit_vectors(where: Mapping[str, Real]) -> Real:
        return np.eye(3)
