"""The choice of Riemann sheet, made here and nowhere else.

The search variable z is neff², -εμ or -k. So in each problem the first modes lie furthest right and
the cuts run straight up. An outer medium's decay constant x = -i·α is

    x = lead · Π_j sided_root(z - branch point j) ** power_j

For β and ε modes that gives -π/4 < arg α ≤ 3π/4. For k modes each cut runs straight down in k.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.model.problem import Points, Problem

_LIGHT_LINE = 4 * np.finfo(float).eps  # β and n·k that agree this well were meant to be equal


class Branches(NamedTuple):
    places: NDArray[np.complex128]  # (n, branch points)
    powers: NDArray[np.int8]  # (n, outer media, branch points)
    lead: NDArray[np.complex128]  # (n, outer media), per unit length


def decay_on_sheet(square: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The root x of x² with -3π/4 < arg x ≤ π/4."""
    return np.where(square.real >= 0, np.sqrt(square), -1j * np.sqrt(-square))


def branches(problem: Problem, points: Points) -> Branches:
    outer = len(problem.geometry.outer)
    product = np.multiply(*points.constants())[:, -outer:]
    beta = np.abs(points.beta)[:, None] if problem.geometry.propagates else np.zeros((len(points), 1))
    own = np.eye(outer, dtype=np.int8)[None].repeat(len(points), axis=0)
    if problem.eigenvalue == "beta":
        return Branches(product, own, points.k[:, None].repeat(outer, axis=1).astype(complex))
    if problem.eigenvalue == "eps":
        # Extended precision, where there is any, keeps the digits of a small distance to the light line.
        square = beta.astype(np.longdouble) ** 2 - points.k[:, None].astype(np.longdouble) ** 2 * product
        snapped = np.where(abs(square) <= _LIGHT_LINE * beta**2, 0, square).astype(complex)
        return Branches(product[:, :0], own[:, :, :0], decay_on_sheet(snapped))
    index = 1j * decay_on_sheet(-product)
    if points.oscillators is not None and points.oscillators[:, -outer:, :, 0].any():
        return _dispersive_branches(points, outer, beta[:, 0], index)
    places = np.stack([-beta / index, beta / index], axis=-1).reshape(len(points), 2 * outer)
    return Branches(places, own.repeat(2, axis=2), 1j * index)


def _dispersive_branches(
    points: Points, outer: int, beta: NDArray[np.float64], index: NDArray[np.complex128]
) -> Branches:
    """α² is rational in k, and each of its zeros and poles is a branch point."""
    assert points.oscillators is not None
    width = 2 + 4 * points.oscillators.shape[2]
    places = np.zeros((len(points), outer, width), complex)
    powers = np.zeros((len(points), outer, outer, width), np.int8)
    for row, medium in np.ndindex(len(points), outer):
        column = medium - outer
        numerator, denominator = np.array([index[row, medium] ** 2]), np.array([1.0])
        for strength, resonance, damping in points.oscillators[row, column]:
            if strength:
                term = [-1, -1j * damping, resonance]
                gain = strength * points.mu[row, column] * denominator
                numerator = np.polyadd(np.polymul(numerator, term), gain)
                denominator = np.polymul(denominator, term)
        square = np.polysub(np.polymul(numerator, [1, 0, 0]), beta[row] ** 2 * denominator)
        zeros, poles = (np.roots(p if p.imag.any() else p.real) for p in (square, denominator))
        places[row, medium, : len(zeros) + len(poles)] = -np.concatenate([zeros, poles])
        powers[row, medium, medium, : len(zeros) + len(poles)] = [1] * len(zeros) + [-1] * len(poles)
    return Branches(places.reshape(len(points), -1), powers.reshape(len(points), outer, -1), 1j * index)
