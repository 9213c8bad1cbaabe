"""Where to search for the modes that were asked for, and which of the roots found they are."""

import math
from typing import NamedTuple

from modeatlas.solver.engine.point import BETA, EPS, K, Point, decay, same_medium
from modeatlas.solver.model.flags import RiemannSheet
from modeatlas.solver.numerics.arithmetic import EPSILON, exponential, modulus, reciprocal, square_root
from modeatlas.solver.numerics.jit import inlined, kernel
from modeatlas.solver.search.ledger import ERROR_MARGIN
from modeatlas.solver.search.places import core_radius, sheet_at
from modeatlas.solver.search.state import Root, Search


class Request(NamedTuple):
    number: int  # of leading modes, or 0
    guided: bool
    low: complex  # a window's corners, where neither of those applies
    high: complex
    least_q: float
    sheets: tuple[int, int]  # the `RiemannSheet` of each open medium
    logarithmic: bool  # the relation has a logarithm of x, as a fiber's has, and so endlessly many sheets


@kernel
def search_region(point: Point, request: Request) -> tuple[complex, complex]:
    """A rectangle of the z plane that holds the modes asked for."""
    plane = point.plane
    if request.guided or request.number > 0:
        # An edge at 0 is moved off it, since a plain grid can land on a mode with β = 0.
        left = -1e-9 * plane.scale
        for j in range(plane.branch_count):
            if request.sheets[j] in (RiemannSheet.OUTGOING.value, RiemannSheet.GROWING.value):
                left = max(left, plane.branch_points[j].real)
        return complex(left, -math.inf), complex(math.inf, math.inf)
    low, high = request.low, request.high
    if point.eigenvalue == BETA:
        low = complex(max(low.real, 0.0), low.imag)
    left, right, bottom, top = math.inf, -math.inf, math.inf, -math.inf
    # The extremes of z lie at the corners, or where a side crosses the real axis.
    for across in (low.real, max(high.real, low.real)):
        for up in (low.imag, high.imag, min(max(low.imag, 0.0), high.imag)):
            corner = complex(across, up)
            z = -corner * point.mu[point.unknown] if point.eigenvalue == EPS else -corner
            z = corner * corner if point.eigenvalue == BETA else z
            left, right = min(left, z.real), max(right, z.real)
            bottom, top = min(bottom, z.imag), max(top, z.imag)
    # A margin, so that a root on the window's edge is inside the contour.
    margin = 1.3e-3 * min(right - left, top - bottom) + 1e-6 * max(right - left, top - bottom)
    margin += 1e-12 * max(abs(left), abs(right), abs(bottom), abs(top), plane.scale)
    right = min(right + margin, -1e-6 * plane.scale) if point.eigenvalue == K else right + margin
    return complex(left - margin, bottom - margin), complex(right, top + margin)


@inlined
def eigenvalue_at(point: Point, root: Root) -> tuple[complex, float]:
    """neff, ε or k, and its error."""
    z = root.anchor + root.offset
    error = root.error + EPSILON * modulus(z)
    if point.eigenvalue == BETA:
        index = square_root(z)
        return index, error / (modulus(index) + math.sqrt(modulus(z) + error))
    weight = reciprocal(point.mu[point.unknown]) if point.eigenvalue == EPS else 1 + 0j
    return 0 - z * weight, error * modulus(weight)


@kernel
def decay_at(point: Point, root: Root, index: int, direction_only: bool) -> complex:
    """An open medium's x at a root. Its direction is known even where its size underflows."""
    plane = point.plane
    offset = complex(core_radius(plane)) if root.deep else root.offset
    plane.anchor, plane.offset = root.anchor, offset
    plane.sheet = sheet_at(plane, root.anchor, offset, 0) if root.deep else root.sheet
    x = decay(point, index).value
    if not root.deep:
        return x
    depth = 0.5 * (root.log_offset - math.log(offset.real))
    return x * exponential(complex(0, depth.imag) if direction_only else depth)


@kernel
def _above_light_line(point: Point, index: int, x: complex) -> bool:
    if point.anisotropic and point.eigenvalue == BETA:
        x *= point.lead[index].conjugate()  # takes out the phase of √(ε_z/ε_x)
    return abs(x.real) > abs(x.imag)


@kernel
def confines(point: Point, index: int, x: complex) -> bool:
    """The paper's rule for a bound mode, in each open medium: decay, and Re β² above the light line."""
    return x.real > 0 and _above_light_line(point, index, x)


@kernel
def make_reflectionless_roots_real(search: Search, point: Point) -> None:
    """Between equal media on opposite sheets they are real, and noise would pick the sign of Im β."""
    if (
        point.outer < 2
        or (point.half_turns[0] == 0) == (point.half_turns[1] == 0)
        or not same_medium(point, 0, 1)
    ):
        return
    for i in range(search.root_count):
        root = search.roots[i]
        noise = ERROR_MARGIN * root.error + 64 * EPSILON * modulus(root.anchor + root.offset)
        if root.anchor.imag == 0 and abs(root.offset.imag) <= noise:
            root.offset = complex(root.offset.real)


@kernel
def is_on_sheets(point: Point, root: Root, request: Request) -> bool:
    """Whether each open medium's x is of the kind asked for."""
    for index in range(point.outer):
        sheet, half_turns = request.sheets[index], point.half_turns[index]
        if sheet == RiemannSheet.OUTGOING.value and not request.guided:
            continue
        x = decay_at(point, root, index, True)
        if request.logarithmic and half_turns and (half_turns < 0) != (x.real < 0 and x.imag < 0):
            return False  # outside -π < arg x ≤ π
        steep = not request.guided or _above_light_line(point, index, x)
        if sheet == RiemannSheet.OUTGOING.value:
            wanted = x.real > 0 and steep
        elif sheet == RiemannSheet.DECAYING.value:
            wanted = x.real > 0
        elif sheet == RiemannSheet.GROWING.value:
            wanted = x.real < 0 and steep
        else:
            wanted = x.real > 0 or steep
        if not wanted:
            return False
    return True


@kernel
def is_requested(point: Point, root: Root, request: Request) -> bool:
    if not is_on_sheets(point, root, request):
        return False
    if request.number > 0:
        return True
    if request.guided:
        zero = 8 * root.error + 1e-13 * point.plane.scale  # a grid can land on β = 0, which is not guided
        return (root.anchor + root.offset).real > zero
    value, error = eigenvalue_at(point, root)
    slack = min(error, 1e-13 * modulus(value)) + 16 * EPSILON * modulus(value)
    low, high = request.low, request.high
    rise = min(slack, 1e-6 * abs(value.imag))  # a tiny imaginary part is known to all its digits
    inside = (
        low.real - slack <= value.real <= high.real + slack
        and low.imag - rise <= value.imag <= high.imag + rise
    )
    if point.eigenvalue != K:
        return inside
    return inside and value.real > max(1e-6 * point.plane.scale, -2 * request.least_q * value.imag)
