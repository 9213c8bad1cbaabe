"""Integrals of products of two radial waves, in closed form (DLMF 10.22.4 and 10.22.5)."""

from typing import NamedTuple

import numpy as np

from modeatlas.solver.geometries.radial.matching import stacked
from modeatlas.solver.geometries.radial.waves import INNER_FACE, OUTER_FACE, OUTGOING, REGULAR, STEPS, Waves
from modeatlas.solver.modes.roots import Complex, Real
from modeatlas.solver.numerics.bessel_arrays import bessel_triples

_HUGE = 1e130  # only a wave whose amplitude has underflowed is this large; its square must stay finite
# Where Im γ² is this small a part of γ², a wave's phase is constant to within the root of rounding.
_STEADY = 3e-6


class Face(NamedTuple):
    """(n, media, wave) each wave of one kind at one face, and its neighbours in order."""

    kind: int
    order: Real
    gamma: Complex
    rho: Real
    above: Complex
    below: Complex
    here: Complex

    @classmethod
    def of(cls, waves: Waves, media: slice, side: int, kind: int) -> "Face":
        order = np.abs(STEPS[:, None, None] + waves.order).T
        gamma, rho = waves.gamma[:, media, None], waves.faces[:, media, side, None]
        values, log_size = bessel_triples(order[..., :2], gamma, rho, outgoing=kind == OUTGOING)
        values = stacked([values[:, :, 0], values[:, :, 1], waves.at_faces[:, media, side, kind]]).swapaxes(
            2, 3
        )
        log_size = np.array([*log_size.T, waves.log_at_faces[:, media, side, kind].T]).T
        values *= np.exp(log_size - waves.log_scale[:, media, kind, None])[..., None]
        return cls(kind, order, gamma, rho, *np.moveaxis(values, -1, 0))

    def lacking(self) -> Complex:
        """The square root of the factor that makes `below` the true wave where its order is negative."""
        if self.kind == REGULAR:
            return np.where(self.order == 0, self.gamma, 1)
        inverse = 1 / self.gamma
        half = np.sqrt(inverse) if (self.order == 0.5).any() else inverse
        return np.where(self.order >= 1, 1, np.where(self.order == 0, inverse, half))


def products(waves: Waves) -> list[tuple[slice, int, int, Complex]]:
    """∫ wave·wave ρ dρ as (n, media, wave), for each run of media and each pair of kinds that it holds.

    Outside, that continues the integral analytically to waves that grow. Across a shell with a small
    γ·thickness the two ends cancel, and the result is not to be used.
    """
    found = [
        (media, face.kind, face.kind, sign * _antiderivative(face, face))
        for media, sign, face in _single_waves(waves)
    ]
    if waves.layers > 1:
        inner, outer = (
            [Face.of(waves, waves.shells, side, kind) for kind in (REGULAR, OUTGOING)]
            for side in (INNER_FACE, OUTER_FACE)
        )
        for first, second in ((REGULAR, REGULAR), (REGULAR, OUTGOING), (OUTGOING, OUTGOING)):
            across = _antiderivative(outer[first], outer[second]) - _antiderivative(
                inner[first], inner[second]
            )
            found += [(waves.shells, *kinds, across) for kinds in {(first, second), (second, first)}]
    return found


def moduli(waves: Waves) -> list[tuple[slice, int, Real]]:
    """∫ |wave|² ρ dρ as (n, 1, wave), for the core and for surroundings in which the wave decays."""
    found = []
    for media, _, face in _single_waves(waves):
        turn = (face.gamma / np.abs(face.gamma)) ** 2
        # Either neighbour gives the integral. The smaller one does so without cancellation.
        if face.kind == REGULAR:
            flow = turn * face.above * face.here.conj()
        else:
            factor = face.lacking()
            flow = turn * _in_range(face.below * factor) * _in_range(face.here.conj() * factor)
        # That is 0/0 for a real γ², where a standing wave has one phase and its square serves.
        steady = np.abs(turn.imag) * (1 + np.abs(face.gamma) * face.rho) < _STEADY
        steady &= (face.kind == REGULAR) | (turn.real > 0)
        general = face.rho * flow.imag / np.where(steady, 1, turn.imag)
        found.append((media, face.kind, np.where(steady, np.abs(_antiderivative(face, face)), general)))
    return found


def _single_waves(waves: Waves) -> list[tuple[slice, int, Face]]:
    """The core and the surroundings, unless they are walls, each with the sign of its one face."""
    ends = ((slice(0, 1), 1, OUTER_FACE, REGULAR), (slice(waves.layers, None), -1, INNER_FACE, OUTGOING))
    return [
        (media, sign, Face.of(waves, media, side, kind))
        for media, sign, side, kind in ends
        if waves.holds[media, kind].any()
    ]


def _antiderivative(first: Face, second: Face) -> Complex:
    factor = second.lacking()
    if first.kind == second.kind:
        beside = -_in_range(first.above * factor) * _in_range(second.below * factor)
    else:
        beside = first.above * second.below * (first.gamma * factor) ** 2
    return (first.here * second.here + beside) * (first.rho**2 / 2)


def _in_range(values: Complex) -> Complex:
    return np.clip(np.ascontiguousarray(values.T).view(float), -_HUGE, _HUGE).view(complex).T
