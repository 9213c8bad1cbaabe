"""Where things are: anchors, sheets, and the map from boxes to an elliptical region."""

import math

from modeatlas.solver.numerics.arithmetic import modulus, squared
from modeatlas.solver.numerics.jit import call, inlined, kernel
from modeatlas.solver.numerics.lanes.masks import where
from modeatlas.solver.search.state import MAX_TRAIL, Box, Plane, Root, Search

RESOLUTION = 2e-14  # relative; about a hundred roundings
_FARTHEST_ANCHOR = 3.0  # in units of |z|


@kernel
def evaluate(search: Search, plane: Plane, anchor: complex, offset: complex, sheet: int) -> None:
    plane.anchor, plane.offset, plane.sheet = anchor, offset, sheet
    if not search.stopped:
        call(plane.evaluate, plane)
    _spend(search, 1)


@kernel
def evaluate_lanes(search: Search, plane: Plane, used: int) -> None:
    """At the places in the plane's lanes, of which this many differ."""
    if not search.stopped:
        call(plane.evaluate_lanes, plane)
    _spend(search, used)


@inlined
def _spend(search: Search, evaluations: int) -> None:
    search.evaluations += evaluations
    search.until_pause -= evaluations
    if search.until_pause < 0 and search.pause != 0 and not search.stopped:
        call(search.pause, search)


@kernel
def is_spent(search: Search) -> bool:
    return search.stopped or search.evaluations >= search.budget


@kernel
def core_radius(plane: Plane) -> float:
    """Contours keep this far from a branch point. Nearer in, its leading term is the whole function."""
    return 0.7319e-60 * plane.scale  # not round, or round inputs could put a root on this circle


@kernel
def nearest_branch(plane: Plane, anchor: complex, offset: complex) -> int:
    """The branch point to anchor a place to, or -1 where that would cost digits of z."""
    nearest, least = -1, _FARTHEST_ANCHOR**2 * squared(anchor + offset)
    for j in range(plane.branch_count):
        distance = squared((anchor - plane.branch_points[j]) + offset)
        if distance < least:
            nearest, least = j, distance
    return nearest


@kernel
def branch_anchor(plane: Plane, branch: int) -> complex:
    return plane.branch_points[branch] if branch >= 0 else 0j


@kernel
def sheet_at(plane: Plane, anchor: complex, offset: complex, sheet: int) -> int:
    """The sheet that holds a place, for the same factor as `sheet`."""
    sheet &= 1
    for j in range(plane.branch_count):
        sheet |= where((anchor.real - plane.branch_points[j].real) + offset.real >= 0, 2 << j, 0)
    return sheet


@kernel
def sheet_after_move(plane: Plane, anchor: complex, offset: complex, sheet: int) -> int:
    """Below a branch point its two sides are one function, so a place that is there takes its own side."""
    own = sheet_at(plane, anchor, offset, sheet)
    for j in range(plane.branch_count):
        if (anchor.imag - plane.branch_points[j].imag) + offset.imag < 0:
            sheet ^= (sheet ^ own) & (2 << j)
    return sheet


@inlined
def extent(plane: Plane, root: Root) -> float:
    """What a root's rounding error is relative to."""
    return extent_at(plane, root.branch, root.offset)


@kernel
def extent_at(plane: Plane, branch: int, offset: complex) -> float:
    """The offset's size. Near the origin it is the plane's scale, unless a branch point is nearer."""
    size = modulus(offset)
    if branch >= 0 or size >= plane.scale:
        return size
    floor = plane.scale
    for j in range(plane.branch_count):
        floor = min(floor, modulus(offset - plane.branch_points[j]))
    return max(size, floor)


@kernel
def resolution(plane: Plane, root: Root) -> float:
    """Roots nearer to each other than this cannot be told from one root and its rounding."""
    size = extent(plane, root)
    return min(RESOLUTION * max(size, modulus(root.anchor + root.offset)), 0.1 * size)


@kernel
def to_plane(search: Search, place: complex) -> complex:
    """The offset that a box coordinate stands for."""
    if search.radii == 0:
        return place
    x, y = place.real, place.imag
    across, up = x * math.sqrt(1 - 0.5 * y * y), y * math.sqrt(1 - 0.5 * x * x)
    return search.centre + complex(search.radii.real * across, search.radii.imag * up)


@kernel
def to_box(search: Search, offset: complex) -> complex:
    """The inverse of `to_plane`; infinite outside the ellipse."""
    if search.radii == 0:
        return offset
    u = (offset.real - search.centre.real) / search.radii.real
    v = (offset.imag - search.centre.imag) / search.radii.imag
    if u * u + v * v > 1:
        return complex(math.inf, math.inf)
    return complex(_unsquash(u, v), _unsquash(v, u))


@kernel
def _unsquash(u: float, v: float) -> float:
    middle, swing = 2 + u * u - v * v, 2 * math.sqrt(2.0) * u
    return swing / (math.sqrt(max(middle + swing, 0.0)) + math.sqrt(max(middle - swing, 0.0)))


@kernel
def stretch(search: Search) -> float:
    """At most this length in the plane is one unit of box coordinates."""
    return 1.0 if search.radii == 0 else max(search.radii.real, search.radii.imag)


@kernel
def holds(search: Search, box: Box, root: Root) -> bool:
    if root.sheet != box.sheet or root.deep:
        return False
    shift = root.anchor - box.anchor
    place = to_box(search, root.offset)
    low, high = box.low - shift, box.high - shift
    return low.real <= place.real < high.real and low.imag <= place.imag < high.imag


@kernel
def leave_mark(search: Search, centre: complex, radii: complex, stage: int) -> None:
    """Remember a contour, for pictures of the search."""
    if search.trail_count < MAX_TRAIL:
        mark = search.trail[search.trail_count]
        mark.centre, mark.radii, mark.stage = centre, radii, stage
        search.trail_count += 1
