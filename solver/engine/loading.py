"""From `Points` to what the kernels take."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.engine.batch import Batch
from modeatlas.solver.engine.point import EIGENVALUE_CODES, POINT
from modeatlas.solver.engine.riemann import branches
from modeatlas.solver.geometries.protocol import kernels_of
from modeatlas.solver.model.problem import Points, Problem
from modeatlas.solver.numerics.jit import callback
from modeatlas.solver.numerics.records import new


def plain(array: Any, dtype: Any) -> NDArray[Any]:
    """An array of the layout that kernels are compiled for; any other would be compiled anew."""
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.writeable else array.copy()


def new_point(problem: Problem) -> Any:
    point, kernels = new(POINT), kernels_of(problem)
    point["prepare"] = callback(kernels.prepare, POINT).address
    for name in ("evaluate", "bound", "find_pole"):
        point["plane"][name] = callback(getattr(kernels, name), POINT).address
    if side_by_side := getattr(kernels, "evaluate_lanes", None):
        point["plane"]["evaluate_lanes"] = callback(side_by_side, POINT, lanes=True).address
    point["eigenvalue"], point["outer"] = EIGENVALUE_CODES[problem.eigenvalue], len(problem.outer)
    return point


def as_batch(problem: Problem, points: Points, typical_k: float = 1.0, half_turns: Any = 0) -> Batch:
    """`half_turns` broadcasts against (points, open media)."""
    geometry, count = problem.geometry, len(points)
    zeros, (eps, mu) = np.zeros(count), points.constants()
    places, powers, lead = branches(problem, points)
    dispersive = problem.eigenvalue == "k"

    def terms(oscillators: Any) -> NDArray[np.float64]:
        given = dispersive and oscillators is not None
        return plain(oscillators if given else np.zeros((*eps.shape, 0, 3)), float)

    first_wall, last_wall = map(int, problem.section.walls)
    return Batch(
        size=plain(points.size, float),
        eps=plain(eps, complex),
        mu=plain(mu, complex),
        k=plain(zeros + typical_k if dispersive else points.k, float),
        beta=plain(
            np.abs(points.beta) if geometry.propagates and problem.eigenvalue != "beta" else zeros, float
        ),
        order=plain(np.abs(points.order) if geometry.orders else zeros, np.int64),
        polarization=plain(points.polarization if problem.polarized else zeros, np.int8),
        oscillators=terms(points.oscillators),
        eps_z=plain(eps[:, :0] if points.eps_z is None else points.constants_z(), complex),
        oscillators_z=terms(points.oscillators_z),
        conductivity=plain(eps[:, :0] if points.conductivity is None else points.conductivity, complex),
        drude=plain(np.zeros((count, 0, 0)) if points.drude is None else points.drude, float),
        branch_points=plain(places, complex),
        powers=plain(powers, np.int8),
        lead=plain(lead, complex),
        half_turns=plain(np.full(lead.shape, half_turns, np.int8), np.int8),
        unknown_layer=int(problem.unknown_layer),
        walls=(first_wall, last_wall),
    )
