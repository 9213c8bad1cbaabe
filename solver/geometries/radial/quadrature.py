"""Gauss-Legendre rules over the media of a fiber or sphere, with nodes only where there is a field.

They integrate products of two or of four waves to about 1e-10 of each medium's own integral.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from modeatlas.solver.geometries.radial.waves import OUTGOING, REGULAR, Waves
from modeatlas.solver.modes.roots import Complex, Index, Mask, Real

_FADED = 13.0  # a wave counts until it has fallen by e to this power
# The most that one panel spans: radians of a wave's phase, and e-folds of the radius.
_PANEL_PHASE, _PANEL_SPAN = 24.0, 6.0
_MOST_NODES = 64
# Bisection looks for the end of a wave between these distances in log ρ, and finds it within 8%.
_NEAREST, _FURTHEST, _BISECTIONS = 1e-14, 700.0, 9


class Rule(NamedTuple):
    """Nodes for ∫ ρ dρ. Those of one medium of one mode follow one another outward."""

    rows: Index
    medium: Index
    rho: Real
    root_weight: Real  # square roots of weights stay in range

    def taken(self, nodes: slice | Index) -> "Rule":
        return Rule(self.rows[nodes], self.medium[nodes], self.rho[nodes], self.root_weight[nodes])


class _Pieces(NamedTuple):
    rows: Index
    medium: Index
    start: Real  # ρ
    span: Real  # in log ρ; in the core, in ρ
    phase: Real  # the most that a wave turns through
    decay: Real  # and the most e-folds that it falls by


def radial_rule(waves: Waves, chosen: Mask, fineness: float = 1.0) -> Rule:
    """A rule for the (n, media) `chosen`. Outside, the field must decay."""
    rows, medium = np.nonzero(chosen & waves.holds.any(1))
    regular, outgoing = waves.holds[medium, REGULAR], waves.holds[medium, OUTGOING]
    parts = [
        build(waves, rows[here], medium[here])
        for build, here in ((_core, ~outgoing), (_shells, regular & outgoing), (_tail, ~regular))
        if here.any()
    ]
    if not parts:
        return Rule(rows, medium, np.zeros(0), np.zeros(0))
    pieces = _Pieces(*map(np.concatenate, zip(*parts, strict=True)))
    span = np.where(pieces.medium == 0, 0, pieces.span)
    panels = np.ceil(fineness * (pieces.phase / _PANEL_PHASE + span / _PANEL_SPAN + pieces.decay / 50 + 1e-9))
    panels = np.nan_to_num(panels, nan=1, posinf=1).astype(np.intp)
    # For an error of e^-23 in a fourth power, Gauss's rule needs about this many nodes, for each cause.
    phase, decay = fineness * pieces.phase / panels, fineness * pieces.decay / panels
    nodes = 4 + np.hypot(phase + 5 * np.cbrt(phase), 4.3 * np.sqrt(decay)) + 3.3 * span / panels
    return _gauss(pieces, panels, np.fmin(np.ceil(nodes), _MOST_NODES).astype(np.intp))


def _core(waves: Waves, rows: Index, medium: Index) -> _Pieces:
    order, gamma, face = waves.order[rows], waves.gamma[rows, 0], waves.faces[rows, 0, 1]
    start = np.zeros(len(rows))
    steep = order + gamma.real * face > _FADED / 2
    start[steep] = face[steep] * np.exp(-_reach(order[steep], gamma[steep], face[steep], -1))
    span = face - start
    phase = np.abs(_rate(np.maximum(order - 1, 0), gamma, face).imag) / face
    decay = np.minimum(((order + 1) / face + gamma.real) * span, 2 * _FADED)
    # Beyond its turning point a wave turns faster the further out it is.
    return _Pieces(rows, medium, start, span, phase * span, decay)


def _shells(waves: Waves, rows: Index, medium: Index) -> _Pieces:
    """An opaque shell has a piece at each face, and nothing between."""
    order, gamma = waves.order[rows], waves.gamma[rows, medium]
    inner, outer = waves.faces[rows, medium].T
    whole = np.log1p(waves.thickness[rows, medium] / inner)
    near, far = whole.copy(), np.zeros(len(rows))
    steep = (order + gamma.real * outer) * whole > 2 * _FADED
    near[steep] = _reach(order[steep], gamma[steep], inner[steep], 1)
    far[steep] = _reach(order[steep], gamma[steep], outer[steep], -1)
    opaque = near + far < whole
    start = np.stack([inner, outer * np.exp(-far)], 1)
    span = np.stack([np.where(opaque, near, whole), far], 1)
    shell, side = np.nonzero(np.stack([np.ones_like(opaque), opaque], 1))
    order, gamma, start, span = order[shell], gamma[shell], start[shell, side], span[shell, side]
    end = start * np.exp(span)
    phase = np.abs(_rate(np.maximum(order - 1, 0), gamma, end).imag)
    decay = np.maximum(_rate(order + 1, gamma, start).real, _rate(order + 1, gamma, end).real)
    return _Pieces(rows[shell], medium[shell], start, span, phase * span, decay * span)


def _tail(waves: Waves, rows: Index, medium: Index) -> _Pieces:
    """One wave alone, whose modulus does not oscillate. Near cutoff it falls as a power for many decades."""
    order, gamma, start = waves.order[rows], waves.gamma[rows, medium], np.ones(len(rows))
    span = _reach(order, gamma, start, 1)
    # A wave that travels has a turning point, whose width in log ρ is order^(-2/3).
    turning = np.where(np.abs(gamma.imag) > gamma.real, 1.5 * order ** (2 / 3) * span, 0)
    return _Pieces(rows, medium, start, span, turning, np.full(len(rows), _FADED))


def _rate(order: Real, gamma: Complex, rho: Real) -> Complex:
    """d log(wave)/d log ρ, in the approximation of Wentzel, Kramers and Brillouin."""
    return np.sqrt(order**2 + (gamma * rho) ** 2)


def _reach(order: Real, gamma: Complex, start: Real, direction: int) -> Real:
    """How far in log ρ, outward (1) or inward (-1), the slowest of three waves takes to fade."""
    order = np.maximum(order - 1, 1e-3)

    def exponent(log_rho: Real | float) -> Real:
        rate = _rate(order, gamma, start * np.exp(log_rho))
        # The area of a ring, in log ρ, gives the wave one more power of ρ.
        return rate.real - order * np.log(np.abs(order + rate)) + (order - max(direction, 0)) * log_rho

    first, step = exponent(0.0), np.log(_FURTHEST / _NEAREST)
    reach = np.full(len(order), _FURTHEST)
    for _ in range(_BISECTIONS):
        step /= 2
        trial = reach * np.exp(-step)
        reach = np.where(direction * (exponent(direction * trial) - first) < _FADED, reach, trial)
    return reach


def _gauss(pieces: _Pieces, panels: Index, nodes: Index) -> Rule:
    """Each piece in so many panels of so many nodes. Those of the core come first."""
    piece = np.repeat(np.arange(len(panels)), panels)
    width, count = (pieces.span / panels)[piece], nodes[piece]
    offset = width * (np.arange(len(piece)) - (np.cumsum(panels) - panels)[piece])
    table = np.zeros((2, _MOST_NODES + 1, _MOST_NODES))
    for size in np.unique(nodes).tolist():
        table[:, size, :size] = _legendre(size)
    entry = np.arange(count.sum()) + np.repeat(count * (_MOST_NODES + 1) - np.cumsum(count), count)
    rows, medium = (np.repeat(array[piece], count) for array in (pieces.rows, pieces.medium))
    start, offset, width = (np.repeat(array, count) for array in (pieces.start[piece], offset, width))
    rho, root_weight = offset + width * table[0].take(entry), np.sqrt(width * table[1].take(entry))
    linear = np.count_nonzero(medium == 0)
    rho[:linear] += start[:linear]
    rho[linear:] = start[linear:] * np.exp(rho[linear:])
    root_weight[:linear] *= np.sqrt(rho[:linear])
    root_weight[linear:] *= rho[linear:]
    return Rule(rows, medium, rho, root_weight)


@cache
def _legendre(size: int) -> tuple[Real, Real]:
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2
