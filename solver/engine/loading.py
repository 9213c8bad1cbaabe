"""From `Points` to the record that the kernels read."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.engine.point import EIGENVALUE_CODES, EPS, INNER, POINT, Point, describe_plane
from modeatlas.solver.engine.riemann import branches
from modeatlas.solver.geometries.protocol import kernels_of
from modeatlas.solver.model.problem import Points, Problem
from modeatlas.solver.numerics.jit import call, callback, kernel
from modeatlas.solver.numerics.records import new


class Batch(NamedTuple):
    """`Points` and their branch points, in the one memory layout that the kernels are compiled for."""

    size: NDArray[np.float64]
    eps: NDArray[np.complex128]
    mu: NDArray[np.complex128]
    k: NDArray[np.float64]
    beta: NDArray[np.float64]
    order: NDArray[np.int64]
    polarization: NDArray[np.int8]
    oscillators: NDArray[np.float64]
    branch_points: NDArray[np.complex128]
    powers: NDArray[np.int8]
    lead: NDArray[np.complex128]
    unknown_layer: int


def plain(array: Any, dtype: Any) -> NDArray[Any]:
    """An array of the layout that kernels are compiled for; any other would be compiled anew."""
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.writeable else array.copy()


def new_point(problem: Problem) -> Any:
    point, kernels = new(POINT), kernels_of(problem)
    point["prepare"] = callback(kernels.prepare, POINT).address
    for name in ("evaluate", "bound", "find_pole"):
        point["plane"][name] = callback(getattr(kernels, name), POINT).address
    point["eigenvalue"], point["outer"] = EIGENVALUE_CODES[problem.eigenvalue], len(problem.geometry.outer)
    return point


def as_batch(problem: Problem, points: Points, typical_k: float = 1.0) -> Batch:
    geometry, zeros = problem.geometry, np.zeros(len(points))
    has_terms = problem.eigenvalue == "k" and points.oscillators is not None
    places, powers, lead = branches(problem, points)
    eps, mu = points.constants()
    return Batch(
        plain(points.size, float),
        plain(eps, complex),
        plain(mu, complex),
        plain(zeros + typical_k if problem.eigenvalue == "k" else points.k, float),
        plain(np.abs(points.beta) if geometry.propagates and problem.eigenvalue != "beta" else zeros, float),
        plain(np.abs(points.order) if geometry.orders else zeros, np.int64),
        plain(points.polarization if geometry.polarized else zeros, np.int8),
        plain(points.oscillators if has_terms else np.zeros((*points.eps.shape, 0, 3)), float),
        plain(places, complex),
        plain(powers, np.int8),
        plain(lead, complex),
        int(problem.unknown_layer),
    )


@kernel
def load_point(point: Point, batch: Batch, row: int) -> None:
    plane, layers = point.plane, batch.size.shape[1]
    length = 0.0
    for layer in range(layers):
        length += batch.size[row, layer]
    point.length, point.layers, point.terms = length, layers, batch.oscillators.shape[2]
    point.unknown = INNER + batch.unknown_layer if point.eigenvalue == EPS else -1
    point.k, point.beta = batch.k[row] * length, batch.beta[row] * length
    point.order, point.polarization = batch.order[row], batch.polarization[row]
    for column in range(layers + point.outer):
        index = INNER + column if column < layers else column - layers
        point.eps[index], point.mu[index] = batch.eps[row, column], batch.mu[row, column]
        point.size[index] = batch.size[row, column] / length if column < layers else 0.0
        for n in range(point.terms):
            for part in range(3):
                point.oscillators[index, n, part] = batch.oscillators[row, column, n, part]
    plane.branch_count = batch.branch_points.shape[1]
    for j in range(plane.branch_count):
        plane.branch_points[j] = batch.branch_points[row, j]
    for index in range(point.outer):
        point.lead[index] = batch.lead[row, index] * length
        for j in range(plane.branch_count):
            point.powers[index, j] = batch.powers[row, index, j]
    plane.anchor, plane.offset = 0j, 1 + 0j
    describe_plane(point)
    call(point.prepare, point)
