"""Second stage: contours where roots usually are, after Rao, Chen, Grossinger and Sivan."""

import math

from modeatlas.solver.numerics.arithmetic import modulus
from modeatlas.solver.numerics.jit import call, kernel
from modeatlas.solver.search.flags import MAX_MODES, Stage
from modeatlas.solver.search.ledger import region_lacks_roots
from modeatlas.solver.search.moments import MOST_NEW_ROOTS, search_ellipse
from modeatlas.solver.search.state import Plane, Search

_ASPECT = 2.0  # roots stray further from their poles in height than along the chain
_OVERLAP = 0.75  # a contour's half width, in pole spacings
_MOST_POLES = 200_000
# Doublings of the plasmonic contour, and moves up and down from a pole. Subdivision finds the rest sooner.
_DOUBLINGS, _MOVES, _TRIES_WITHOUT_SUBDIVISION = 4, 2, 12
_MOST_ROWS = 6  # of circles in a column beside a cut


@kernel
def pole_at(plane: Plane, outer_chain: bool, index: int) -> complex:
    """A pole's place; its weight is left in `plane.pole_weight`."""
    plane.outer_chain, plane.pole_index = outer_chain, index
    call(plane.find_pole, plane)
    return plane.pole


@kernel
def list_outer_poles(search: Search, plane: Plane) -> int:
    for index in range(MAX_MODES):
        search.outer_poles[index] = pole_at(plane, True, index)
        if plane.pole_weight == 0:
            return index
    return MAX_MODES


@kernel
def search_contours(search: Search, plane: Plane, low: complex, high: complex, factor: int) -> None:
    """Run the contours that touch the rectangle, until the count is met."""
    first, second, third = pole_at(plane, False, 0), pole_at(plane, False, 1), pole_at(plane, False, 2)
    weight = plane.pole_weight
    if weight == 0:
        return
    before = 2 * first - second
    centre = (3 * third + second + first + 3 * before) * 0.125
    reach = (3 * third + second - first - 3 * before) * 0.125
    radius = modulus(reach)
    if _is_wanted(search, low, high, centre, radius, 2 * weight, factor):
        _cover(search, plane, centre, complex(radius, radius), factor, Stage.FIRST_CONTOUR.value)
    _follow_chain(search, plane, low, high, factor, False)
    _visit_outer_poles(search, plane, low, high, factor)

    # Plasmons run far beyond the first pole, through a featureless plane, so these contours can double.
    for _ in range(_TRIES_WITHOUT_SUBDIVISION if search.contours_only else _DOUBLINGS):
        centre -= 1.5 * reach
        radius = modulus(reach)
        if centre.real - radius > high.real or not region_lacks_roots(search, factor):
            break
        _cover(search, plane, centre, complex(radius, radius), factor, Stage.PLASMONIC_CONTOUR.value)
        reach *= 2
    _follow_chain(search, plane, low, high, factor, True)


@kernel
def _follow_chain(
    search: Search, plane: Plane, low: complex, high: complex, factor: int, extend: bool
) -> None:
    """Cover each pole of the main chain or, with `extend`, move up and down from those that lack a root."""
    first = pole = pole_at(plane, False, 0)
    farthest = modulus(0.5 * (low + high) - first) + 0.5 * modulus(high - low)
    for index in range(_MOST_POLES):
        following = pole_at(plane, False, index + 1)
        weight, spacing = plane.pole_weight, modulus(following - pole)
        if pole.real + spacing < low.real or not modulus(pole - first) - spacing < farthest:
            return
        if search.stopped:
            return
        radii = complex(_OVERLAP * spacing, _ASPECT * _OVERLAP * spacing)
        if _is_wanted(search, low, high, pole, 0.5 * spacing, weight, factor):
            if not region_lacks_roots(search, factor):
                return
            if extend:
                _extend(search, plane, low, high, pole, radii, factor)
            else:
                _cover(search, plane, pole, radii, factor, Stage.POLE_CONTOUR.value)
        pole = following


@kernel
def _extend(
    search: Search, plane: Plane, low: complex, high: complex, pole: complex, radii: complex, factor: int
) -> None:
    known = search.root_count
    for steps in range(1, 1 + (_TRIES_WITHOUT_SUBDIVISION if search.contours_only else _MOVES)):
        for height in (steps * radii.imag, -steps * radii.imag):
            if low.imag - radii.imag < pole.imag + height < high.imag + radii.imag:
                _cover(search, plane, pole + complex(0, height), radii, factor, Stage.EXTENSION.value)
            if search.root_count > known:
                return


@kernel
def _visit_outer_poles(search: Search, plane: Plane, low: complex, high: complex, factor: int) -> None:
    if search.stopped or not region_lacks_roots(search, factor):
        return
    poles = list_outer_poles(search, plane)
    for i in range(poles):
        pole = search.outer_poles[i]
        radius = 0.6 * abs(pole.imag - (plane.branch_points[0].imag if plane.branch_count else 0.0))
        if poles > 1:
            radius = min(radius, _OVERLAP * modulus(pole - search.outer_poles[i - 1 if i else 1]))
        touches = (
            low.real - radius < pole.real < high.real + radius
            and low.imag - radius < pole.imag < high.imag + radius
        )
        if touches and not search.stopped and region_lacks_roots(search, factor):
            _cover(search, plane, pole, complex(radius, radius), factor, Stage.HANKEL_CONTOUR.value)


@kernel
def _is_wanted(
    search: Search, low: complex, high: complex, centre: complex, width: float, weight: int, factor: int
) -> bool:
    """Whether the column within `width` of `centre` meets the rectangle and may lack roots."""
    if centre.real + 1.5 * width < low.real or centre.real - 1.5 * width > high.real:
        return False
    for i in range(search.root_count):
        root = search.roots[i]
        if root.sheet & 1 == factor and abs(root.anchor.real + root.offset.real - centre.real) < width:
            weight -= root.multiplicity
    return weight > 0 or search.contours_only


@kernel
def _cover(search: Search, plane: Plane, centre: complex, radii: complex, factor: int, stage: int) -> None:
    """Search an ellipse, or, where cuts run through it, columns of circles between them."""
    left, right = centre.real - radii.real, centre.real + radii.real
    ceiling = centre.imag + radii.imag
    whole = _next_cut(plane, left, ceiling) > right
    if whole and search_ellipse(search, plane, centre, radii, factor, stage) <= MOST_NEW_ROOTS:
        return
    start = left
    while start < right:
        cut = _next_cut(plane, start, ceiling)
        stop = min(cut, right, start + radii.real if whole else right)
        # The outermost circles may spread away from their cut; those between two cuts must fit.
        lowest = stop - max(stop - start, radii.real) if start == left else start
        highest = start + max(stop - start, radii.real) if cut > right and start > left else stop
        radius = 0.495 * (min(highest, cut) - lowest)
        rows = min(math.ceil(radii.imag / radius), _MOST_ROWS) if radius > 0 else 0
        for row in range(rows):
            place = complex(
                lowest + radius / 0.99, centre.imag + (2 * row + 1 - rows) * min(radius, radii.imag / rows)
            )
            search_ellipse(
                search,
                plane,
                place,
                complex(radius, 1.3 * radius),
                factor,
                stage if whole else Stage.SHIFTED_CIRCLE.value,
            )
        start = stop


@kernel
def _next_cut(plane: Plane, after: float, ceiling: float) -> float:
    """The first cut right of `after` that reaches below `ceiling`."""
    nearest = math.inf
    for j in range(plane.branch_count):
        branch = plane.branch_points[j]
        if branch.real > after and branch.imag < ceiling:
            nearest = min(nearest, branch.real)
    return nearest
