"""The poles that a varying ε or conductivity gives the relation, and the factors that clear them."""

from modeatlas.solver.engine.point import EPS, INNER, Point, medium, wavenumber
from modeatlas.solver.geometries.radial.layered.layers import (
    PMC,
    first_medium,
    has_sheet,
    is_vector,
    last_layer,
)
from modeatlas.solver.model.flags import Family
from modeatlas.solver.numerics.arithmetic import logarithm, reciprocal
from modeatlas.solver.numerics.dual import Dual, chain, constant, times
from modeatlas.solver.numerics.jit import kernel


@kernel
def log_of_clearing(point: Point, first: int, stop: int) -> Dual:
    """The logarithm of what the determinant of an ε or k problem must be multiplied by."""
    total = constant(0j)
    if point.eigenvalue == EPS:
        return _clear_permittivity(point, point.unknown, first)
    if point.terms > 0:
        for index in range(first_medium(point), INNER + point.layers):
            total = total + _clear_permittivity(point, index, first)
        if point.outer > 0:
            total = total + _clear_permittivity(point, 0, first)
    # These poles lie on the imaginary axis of k, just beside every window that starts from 0.
    k, columns = wavenumber(point), float(stop - first)
    if point.walls[0] != 0 and point.walls[1] != 0 and columns == 1:
        total = total + _log(k)
    for index in range(INNER, INNER + point.layers):
        if has_sheet(point, index):
            total = total + times(columns, _log(k))
            if point.drude[index - INNER + 1, 0] != 0:
                damping = point.length * point.drude[index - INNER + 1, 1]
                total = total + times(columns, _log(k + constant(complex(0, damping))))
    return total


@kernel
def _clear_permittivity(point: Point, index: int, first: int) -> Dual:
    """A shell's radial E has a simple pole at ε = 0.

    The axis, infinity and a bare magnetic wall each allow no radial D there, which takes one power off.
    """
    eps, last = medium(point, index).eps, last_layer(point)
    below = last if index == 0 else index - 1
    on_wall = below == INNER and point.walls[0] == PMC and not has_sheet(point, below)
    under_wall = index == last and point.walls[1] == PMC and not has_sheet(point, last)
    power = 1 - int(index == INNER or on_wall) - int(index == 0 or under_wall)
    if is_vector(point) and point.order == 0 and point.beta == 0:
        # There is no radial E, and so no pole. A static field that fits the walls is still no mode.
        power = min(power, 0) if first == 0 else -int(on_wall and under_wall)
    elif first != 0 if is_vector(point) else point.polarization != Family.TM.value:
        power = 0
    return times(float(power), _log(eps)) if power != 0 and eps.slope != 0 else constant(0j)


@kernel
def _log(a: Dual) -> Dual:
    return chain(logarithm(a.value), reciprocal(a.value), a)
