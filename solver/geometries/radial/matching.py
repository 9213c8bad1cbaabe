"""The solution of Maxwell's equations that meets every boundary condition of a fiber or sphere.

A state is (f, g): the tangential E, and -r̂ × H. Each has d components, 2 in a fiber and 1 otherwise.
The d solutions that are regular inside are carried outward, and the d that leave are carried inward.
Either way a shot is exact only for as long as the mode grows, so the two are joined where they agree best.

Arrays keep the modes next to one another in memory (`stacked`), since NumPy is slow along short axes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modeatlas.solver.modes.roots import Complex, Index, Real


class Chain(NamedTuple):
    """Stations along the radius, and the steps between them. States are columns, and modes come second."""

    inside: Complex  # (n, 2d, d) the states allowed at the first station
    outside: Complex  # and at the last
    outward: Complex  # (steps, n, 2d, 2d) transfer matrices, each to be multiplied by exp(log_outward)
    log_outward: Real
    inward: Complex  # their inverses
    log_inward: Real
    admittance: Real  # (stations, n) a typical g/f


class RadialShot(NamedTuple):
    """At each station an orthonormal basis, which is exp(-log_gain)·(the last one, carried on)·mixing."""

    basis: Complex  # (stations, n, 2d, d)
    mixing: Complex  # (stations, n, d, d)
    log_gain: Real


class Solution(NamedTuple):
    states: Complex  # (stations, n, 2d), the largest being about 1
    inside: Complex  # (n, d) the weights of `Chain.inside`
    outside: Complex
    direction: Complex  # `inside` up to a positive factor, which cannot underflow


def stacked(arrays: Sequence[Complex]) -> Complex:
    """np.stack along a new last axis, in Fortran's order."""
    return np.array([array.T for array in arrays]).T


def reciprocity(first: Complex, second: Complex) -> Complex:
    """f₁·g₂ - g₁·f₂ of each column with each. It is 0 between two regular or two outgoing solutions."""
    return product(_conjugate_rows(first), second)


def duals(regular: Complex, outgoing: Complex) -> tuple[Complex, Complex]:
    """(..., d, 2d) the rows that take from a state the weights of the regular and of the outgoing columns.

    Unlike a general inverse, this keeps its digits where f and g differ greatly in size, as in a metal.
    """
    inverse = _inverse(reciprocity(outgoing, regular))
    return (
        product(inverse, _conjugate_rows(outgoing)),
        -product(inverse.swapaxes(-1, -2), _conjugate_rows(regular)),
    )


def product(left: Complex, right: Complex) -> Complex:
    """left @ right, which for many small matrices is quicker as a sum."""
    terms = (left[..., i, None] * right[..., None, i, :] for i in range(left.shape[-1]))
    return sum(terms, next(terms))


class Shots:
    """Both shots, and the station at which to join them. `pure` is a column that mixes with none, or -1."""

    def __init__(self, chain: Chain, pure: Index) -> None:
        self.modes, self.pure, d = np.arange(len(pure)), pure, chain.inside.shape[-1]
        # With f and g of like size, an angle between two states says how well they agree.
        self.balance = np.moveaxis(np.repeat([root := np.sqrt(chain.admittance), 1 / root], d, 0), 0, -1)
        self.outward = _shoot(chain.inside, chain.outward, chain.log_outward, self.balance)
        self.inward = _shoot(chain.outside, chain.inward[::-1], chain.log_inward[::-1], self.balance[::-1])
        # (stations, n, d, d) matrices whose singular values are the sines of the angles between the shots.
        self.sines = reciprocity(self.inward.basis[::-1], self.outward.basis)
        least = np.abs(self.sines[:, self.modes, pure, pure])
        if d == 2:
            size = np.maximum(np.abs(self.sines).max((-2, -1)), np.finfo(float).tiny)
            least = np.where(pure < 0, np.abs(_determinant(self.sines)) / size, least)
        self.join: Index = np.where(np.isnan(least), np.inf, least).argmin(0)

    def _at_join(self, array: Complex) -> Complex:
        return np.asfortranarray(array[self.join, self.modes] if len(array) > 1 else array[0])

    def common_direction(self) -> Complex:
        """(n, d) the combination of the outward shot's columns that the inward shot holds too."""
        sines = self._at_join(self.sines)
        if sines.shape[-1] == 1:
            return np.ones((len(sines), 1), complex)
        row = sines[self.modes, np.abs(sines).sum(-1).argmax(-1)]
        either = (self.pure >= 0) | ~row.any(-1)
        return np.where(either[:, None], np.eye(2)[self.pure], row[:, ::-1] * [-1, 1])

    def solution(self, direction: Complex) -> Solution:
        last = len(self.sines) - 1
        direction = np.asfortranarray(direction)
        direction = direction / np.abs(direction).max(-1, keepdims=True)
        state = _apply(self._at_join(self.outward.basis), direction)
        opposite = _apply(self._at_join(self.inward.basis[::-1]).conj().swapaxes(-1, -2), state)
        inner, log_inner, inside, log_inside = _retrace(self.outward, self.join, direction)
        outer, log_outer, outside, log_outside = _retrace(self.inward, last - self.join, opposite)
        within = np.arange(last + 1)[:, None] <= self.join
        log_size = np.where(within, log_inner, log_outer[::-1])
        peak = log_size.max(0)
        states = np.where(within[..., None], inner, outer[::-1]) * np.exp(log_size - peak)[..., None]
        return Solution(
            states / self.balance,
            inside * np.exp(log_inside - peak)[:, None],
            outside * np.exp(log_outside - peak)[:, None],
            inside,
        )


def _shoot(start: Complex, steps: Complex, log_steps: Real, balance: Real) -> RadialShot:
    steps = steps * (balance[1:, :, :, None] / balance[:-1, :, None, :])
    found = [_orthonormal(start * balance[0, :, :, None])]
    for step in steps:
        found.append(_orthonormal(product(step, found[-1][0])))
    basis, mixing = (np.moveaxis(stacked(arrays), -1, 0) for arrays in zip(*found, strict=True))
    return RadialShot(basis, mixing, np.vstack([np.zeros(len(start)), log_steps]))


def _retrace(shot: RadialShot, join: Index, direction: Complex) -> tuple[Complex, Real, Complex, Real]:
    """From the join back to the shot's start: the states and the first weights, each with its log factor."""
    weights, log_size = direction, np.zeros(len(join))
    passed, log_passed = np.zeros_like(shot.mixing[..., 0]), np.zeros(shot.log_gain.shape)
    for station in range(join.max(initial=0), -1, -1):
        here = join == station
        weights, log_size = np.where(here[:, None], direction, weights), np.where(here, 0, log_size)
        passed[station], log_passed[station] = weights, log_size
        weights = _apply(shot.mixing[station], weights)
        size = np.abs(weights).sum(-1)
        weights, log_size = weights / size[:, None], log_size + np.log(size) - shot.log_gain[station]
    return _apply(shot.basis, passed), log_passed, weights, log_size


def _orthonormal(columns: Complex) -> tuple[Complex, Complex]:
    """Gram and Schmidt's basis, and the matrix that makes it from the columns."""
    d = columns.shape[-1]
    basis, mixing = columns.copy("F"), np.zeros((len(columns), d, d), complex, "F")
    for j in range(d):
        mixing[:, j, j] = 1
        if j:
            overlap = (basis[..., 0].conj() * basis[..., 1]).sum(-1, keepdims=True)
            basis[..., 1] -= overlap * basis[..., 0]
            mixing[..., 1] -= overlap * mixing[..., 0]
        size = np.abs(basis[..., j])
        largest = size.max(-1, keepdims=True)
        shrink = 1 / (largest * np.sqrt(((size / largest) ** 2).sum(-1, keepdims=True)))
        basis[..., j] *= shrink
        mixing[..., j] *= shrink
    return basis, mixing


def _apply(matrix: Complex, vector: Complex) -> Complex:
    return product(matrix, vector[..., None])[..., 0]


def _conjugate_rows(states: Complex) -> Complex:
    f, g = np.moveaxis(states, -2, 0).reshape(2, states.shape[-2] // 2, *states.shape[:-2], states.shape[-1])
    return stacked([*-g, *f])


def _determinant(matrix: Complex) -> Complex:
    return matrix[..., 0, 0] * matrix[..., 1, 1] - matrix[..., 0, 1] * matrix[..., 1, 0]


def _inverse(matrix: Complex) -> Complex:
    if matrix.shape[-1] == 1:
        return 1 / matrix
    adjugate = matrix[..., ::-1, ::-1].swapaxes(-1, -2) * np.array([[1, -1], [-1, 1]])
    return adjugate / _determinant(matrix)[..., None, None]
