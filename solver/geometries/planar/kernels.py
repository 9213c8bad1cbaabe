"""The dispersion relation of a film or a stack of layers."""

import math

from modeatlas.solver.engine.point import BETA, EPS, INNER, Point, place_where, same_medium
from modeatlas.solver.geometries.planar.bounds import (
    bound_beta_modes,
    bound_eps_modes,
    leftmost_interface_mode,
)
from modeatlas.solver.geometries.planar.transfer import admittance_after, match_at_peak, outer_wave, transfer
from modeatlas.solver.numerics.dual import constant
from modeatlas.solver.numerics.jit import kernel


def prepare(point: Point) -> None:
    plane = point.plane
    plane.branch_power = 0.5
    _merge_equal_neighbours(point)
    if point.layers == 0 and same_medium(point, 0, 1):
        plane.floor = math.inf
    elif point.layers == 0 and point.eigenvalue == BETA:
        plane.floor = leftmost_interface_mode(point)
    if point.eigenvalue == EPS:
        above, below = outer_wave(point, 0).admittance, outer_wave(point, 1).admittance
        for index in range(INNER, point.unknown):
            above = admittance_after(point, index, constant(above.value))[0]
        for index in range(INNER + point.layers - 1, point.unknown, -1):
            below = admittance_after(point, index, constant(below.value))[0]
        point.outside[0], point.outside[1] = above.value, below.value


def evaluate(point: Point) -> None:
    if point.plane.refining and point.eigenvalue != EPS:
        match_at_peak(point)
    else:
        transfer(point)
    point.plane.label = point.polarization


def bound(point: Point) -> None:
    if point.eigenvalue == BETA:
        bound_beta_modes(point)
    else:
        bound_eps_modes(point)


def find_pole(point: Point) -> None:
    """The poles of a film's tan(u). A stack is taken for one film of its densest medium."""
    plane, densest = point.plane, INNER
    for index in range(INNER, INNER + point.layers):
        if (point.eps[index] * point.mu[index]).real > (point.eps[densest] * point.mu[densest]).real:
            densest = index
    index, thickness = (
        (point.unknown, point.size[point.unknown]) if point.eigenvalue == EPS else (densest, 1.0)
    )
    u = (plane.pole_index + 0.5) * math.pi / thickness
    plane.pole, plane.pole_weight = place_where(point, index, -u * u + 0j), 0 if plane.outer_chain else 1


@kernel
def _merge_equal_neighbours(point: Point) -> None:
    """Remove interfaces that are none: they would cost digits, and leave no bound on leaky modes."""
    end = INNER
    for index in range(INNER, INNER + point.layers):
        if same_medium(point, index, end - 1 if end > INNER else 0):
            point.size[end - 1] += point.size[index]
            continue
        point.size[end], point.eps[end], point.mu[end] = point.size[index], point.eps[index], point.mu[index]
        for n in range(point.terms):
            for part in range(3):
                point.oscillators[end, n, part] = point.oscillators[index, n, part]
        if index == point.unknown:
            point.unknown = end
        end += 1
    if end > INNER and same_medium(point, end - 1, 1):
        end -= 1
    point.layers = end - INNER
