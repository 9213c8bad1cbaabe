"""What a point's layers amount to: which are distinct, what bounds them, and which fields they carry."""

from modeatlas.solver.engine.point import INNER, Point, same_medium
from modeatlas.solver.model.flags import Conductor, Family
from modeatlas.solver.numerics.jit import inlined, kernel

PEC, PMC = Conductor.PEC.value, Conductor.PMC.value


@inlined
def is_vector(point: Point) -> bool:
    """A fiber with all its field components, rather than a sphere or a fiber's LP modes."""
    return point.polarization == Family.NONE.value


@inlined
def is_sphere(point: Point) -> bool:
    return point.polarization == Family.TE.value or point.polarization == Family.TM.value


@inlined
def bessel_order(point: Point) -> float:
    return point.order + (0.5 if is_sphere(point) else 0.0)


@inlined
def last_layer(point: Point) -> int:
    return INNER + point.layers - 1


@inlined
def columns_in_use(point: Point) -> tuple[int, int]:
    """The range of columns in the factor being searched. Alone, 0 holds (e, q) and 1 holds (h, p)."""
    if is_vector(point) and point.order > 0:
        return 0, 2
    holds_e = point.plane.sheet & 1 == 1 if is_vector(point) else point.polarization != Family.TM.value
    return (0, 1) if holds_e else (1, 2)


@inlined
def has_sheet(point: Point, index: int) -> bool:
    """Whether a conducting sheet lies on the outside of this layer."""
    interface = index - INNER + 1
    return point.conducts and (point.conductivity[interface] != 0 or point.drude[interface, 0] != 0)


@kernel
def merge_equal_neighbours(point: Point) -> None:
    """Remove interfaces that are none: they would cost digits, and leave no bound on leaky modes."""
    if point.walls[0] == PEC:
        _remove_sheet(point, INNER)  # it carries no current
    if point.walls[1] == PEC:
        _remove_sheet(point, last_layer(point))
    kept = INNER
    for index in range(INNER + 1, INNER + point.layers):
        if _continues(point, kept, index):
            point.size[kept] += point.size[index]
        else:
            kept += 1
            point.size[kept], point.eps[kept] = point.size[index], point.eps[index]
            point.mu[kept] = point.mu[index]
            for n in range(point.terms):
                for part in range(3):
                    point.oscillators[kept, n, part] = point.oscillators[index, n, part]
            if index == point.unknown:
                point.unknown = kept
        if point.conducts:
            source, target = index - INNER + 1, kept - INNER + 1
            point.conductivity[target] = point.conductivity[source]
            point.drude[target, 0], point.drude[target, 1] = point.drude[source, 0], point.drude[source, 1]
    if point.outer > 0 and _continues(point, kept, 0):
        kept -= 1
    point.layers, point.radii[INNER] = kept + 1 - INNER, point.size[INNER]
    for index in range(INNER + 1, kept + 1):
        point.radii[index] = point.radii[index - 1] + point.size[index]


@kernel
def _continues(point: Point, index: int, following: int) -> bool:
    is_wall = index == INNER and point.walls[0] != 0
    return not is_wall and not has_sheet(point, index) and same_medium(point, index, following)


@kernel
def _remove_sheet(point: Point, index: int) -> None:
    point.conductivity[index - INNER + 1], point.drude[index - INNER + 1, 0] = 0j, 0.0


@kernel
def first_medium(point: Point) -> int:
    """The innermost layer that is no wall."""
    return INNER + 1 if point.walls[0] != 0 else INNER


@kernel
def has_sheets(point: Point) -> bool:
    found = False
    for index in range(INNER, INNER + point.layers):
        found |= has_sheet(point, index)
    return found


@kernel
def has_one_index(point: Point) -> bool:
    """Whether every layer has the εμ of the open medium, with no sheet: then all share one light line."""
    same = not has_sheets(point)
    for index in range(first_medium(point), INNER + point.layers):
        equal = point.terms == 0 and point.eps[index] * point.mu[index] == point.eps[0] * point.mu[0]
        same &= equal or same_medium(point, index, 0)
    return same
