"""The dispersion relation of a film or a stack of layers."""

import math

from modeatlas.solver.engine.point import BETA, EPS, INNER, Point, place_where, same_medium
from modeatlas.solver.geometries.planar.admittance import admittance_around_unknown, match_at_peak
from modeatlas.solver.geometries.planar.bounds import (
    bound_beta_modes,
    bound_eps_modes,
    leftmost_interface_mode,
)
from modeatlas.solver.geometries.planar.strata import has_sheet, open_medium
from modeatlas.solver.geometries.planar.transfer import transfer
from modeatlas.solver.model.flags import Conductor
from modeatlas.solver.numerics.jit import kernel


def prepare(point: Point) -> None:
    plane = point.plane
    plane.branch_power = 0.5
    _drop_idle_sheets(point)
    _merge_equal_neighbours(point)
    if point.layers == 0 and not has_sheet(point, 0) and (point.outer < 2 or same_medium(point, 0, 1)):
        plane.floor = math.inf
    elif point.layers == 0 and point.eigenvalue == BETA:
        plane.left = 0.0
        plane.floor = leftmost_interface_mode(point)
    if point.eigenvalue == EPS:
        for side in range(2):
            point.outside[side] = admittance_around_unknown(point, side)


def evaluate(point: Point) -> None:
    if point.plane.refining and point.eigenvalue != EPS:
        match_at_peak(point)
    else:
        transfer(point)


def evaluate_lanes(point: Point) -> None:
    transfer(point)


def bound(point: Point) -> None:
    if point.eigenvalue == BETA:
        bound_beta_modes(point)
    else:
        bound_eps_modes(point)


def find_pole(point: Point) -> None:
    """The poles of a film's tan(u). A stack is taken for one film of its densest medium."""
    plane, densest = point.plane, INNER if point.layers else 0
    for index in range(INNER, INNER + point.layers):
        if (point.eps[index] * point.mu[index]).real > (point.eps[densest] * point.mu[densest]).real:
            densest = index
    index, thickness = (
        (point.unknown, point.size[point.unknown]) if point.eigenvalue == EPS else (densest, 1.0)
    )
    u = (plane.pole_index + 0.5) * math.pi / thickness
    plane.pole, plane.pole_weight = place_where(point, index, -u * u + 0j), 0 if plane.outer_chain else 1


@kernel
def _drop_idle_sheets(point: Point) -> None:
    """No current flows in a sheet on an electric wall."""
    for side in range(2):
        if point.conducts and point.walls[side] == Conductor.PEC.value:
            point.conductivity[side * point.layers], point.drude[side * point.layers, 0] = 0j, 0.0


@kernel
def _merge_equal_neighbours(point: Point) -> None:
    """Remove interfaces that are none: they would cost digits, and leave no bound on leaky modes."""
    end = INNER
    for index in range(INNER, INNER + point.layers):
        can_join = (end > INNER or not point.walls[0]) and not has_sheet(point, index - INNER)
        if can_join and same_medium(point, index, end - 1 if end > INNER else 0):
            point.size[end - 1] += point.size[index]
            continue
        if end < index:
            _move_sheet(point, index - INNER, end - INNER)
            _move_layer(point, index, end)
        end += 1
    can_join = end > INNER and not point.walls[1] and not has_sheet(point, point.layers)
    if can_join and same_medium(point, end - 1, open_medium(point, 1)):
        end -= 1
    else:
        _move_sheet(point, point.layers, end - INNER)
    point.layers = end - INNER


@kernel
def _move_layer(point: Point, source: int, target: int) -> None:
    point.size[target], point.mu[target] = point.size[source], point.mu[source]
    point.eps[target], point.eps_z[target] = point.eps[source], point.eps_z[source]
    for n in range(point.terms):
        for part in range(3):
            point.oscillators[target, n, part] = point.oscillators[source, n, part]
            point.oscillators_z[target, n, part] = point.oscillators_z[source, n, part]
    if source == point.unknown:
        point.unknown = target


@kernel
def _move_sheet(point: Point, source: int, target: int) -> None:
    point.conductivity[target] = point.conductivity[source]
    point.drude[target, 0], point.drude[target, 1] = point.drude[source, 0], point.drude[source, 1]
