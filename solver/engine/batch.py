"""From a row of arrays to the record that the kernels read."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.engine.point import EPS, INNER, Point, describe_plane
from modeatlas.solver.numerics.jit import call, kernel


class Batch(NamedTuple):
    """`Points` and their Riemann sheets, in the one memory layout that the kernels are compiled for.

    What a structure lacks has no columns.
    """

    size: NDArray[np.float64]
    eps: NDArray[np.complex128]
    mu: NDArray[np.complex128]
    k: NDArray[np.float64]
    beta: NDArray[np.float64]
    order: NDArray[np.int64]
    polarization: NDArray[np.int8]
    oscillators: NDArray[np.float64]
    eps_z: NDArray[np.complex128]
    oscillators_z: NDArray[np.float64]
    conductivity: NDArray[np.complex128]
    drude: NDArray[np.float64]
    branch_points: NDArray[np.complex128]
    powers: NDArray[np.int8]
    lead: NDArray[np.complex128]
    half_turns: NDArray[np.int8]
    unknown_layer: int
    walls: tuple[int, int]


@kernel
def load_point(point: Point, batch: Batch, row: int) -> None:
    plane, layers = point.plane, batch.size.shape[1]
    length = 0.0 if layers else 1 / batch.k[row]
    for layer in range(layers):
        length += batch.size[row, layer]
    point.length, point.layers, point.terms = length, layers, batch.oscillators.shape[2]
    point.unknown = INNER + batch.unknown_layer if point.eigenvalue == EPS else -1
    point.k, point.beta = batch.k[row] * length, batch.beta[row] * length
    point.order, point.polarization = batch.order[row], batch.polarization[row]
    point.walls[0], point.walls[1] = batch.walls
    point.anisotropic = point.conducts = False
    point.perturbation = 0
    for column in range(layers + point.outer):
        index = INNER + column if column < layers else column - layers
        point.eps[index], point.mu[index] = batch.eps[row, column], batch.mu[row, column]
        point.size[index] = batch.size[row, column] / length if column < layers else 0.0
        for n in range(point.terms):
            for part in range(3):
                point.oscillators[index, n, part] = batch.oscillators[row, column, n, part]
        if batch.eps_z.shape[1]:
            _load_crystal(point, index, batch.eps_z[row, column], batch.oscillators_z[row, column])
    for interface in range(batch.conductivity.shape[1]):
        point.conductivity[interface] = batch.conductivity[row, interface]
        for part in range(batch.drude.shape[2]):
            point.drude[interface, part] = batch.drude[row, interface, part]
        point.conducts |= point.conductivity[interface] != 0 or point.drude[interface, 0] != 0
    plane.branch_count = batch.branch_points.shape[1]
    for j in range(plane.branch_count):
        plane.branch_points[j] = batch.branch_points[row, j]
    for index in range(point.outer):
        point.half_turns[index] = batch.half_turns[row, index]
        point.lead[index] = batch.lead[row, index] * (-length if point.half_turns[index] else length)
        for j in range(plane.branch_count):
            point.powers[index, j] = batch.powers[row, index, j]
    plane.anchor, plane.offset = 0j, 1 + 0j
    describe_plane(point)
    call(point.prepare, point)
    if point.half_turns[0] < 0 and plane.floor < math.inf:
        # Left of the cut, a half turn backward is beyond arg x = -π.
        plane.floor = max(plane.floor, plane.branch_points[0].real)


@kernel
def _load_crystal(point: Point, index: int, eps_z: complex, oscillators_z: NDArray[np.float64]) -> None:
    point.eps_z[index] = eps_z
    point.anisotropic |= eps_z != point.eps[index]
    for n in range(point.terms):
        for part in range(3):
            point.oscillators_z[index, n, part] = oscillators_z[n, part]
            point.anisotropic |= oscillators_z[n, part] != point.oscillators[index, n, part]
