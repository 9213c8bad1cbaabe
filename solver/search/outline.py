"""The way round a box, in straight legs. It turns into the box round each branch point on a side."""

import math

from modeatlas.solver.numerics.jit import kernel
from modeatlas.solver.search.places import core_radius
from modeatlas.solver.search.state import Box, Outline, Plane

# A good conductor's branch point lies as far out as 1e15i. Offsets from it cannot resolve the roots near the
# origin, and z cannot resolve the way past it. So a side is walked in offsets near it, and in z elsewhere.
_REMOTE = 1e4  # such a point's height, in units of its real part or of the plane's scale
_BESIDE = 1e-8  # a side that passes it within this share of its height needs the offsets


@kernel
def trace_outline(outline: Outline, plane: Plane, box: Box) -> None:
    """Lay the legs anticlockwise round the box. Each keeps the plan of the leg that had its number."""
    low, high, planned = box.low, box.high, outline.leg_count
    corners = (complex(high.real, low.imag), high, complex(low.real, high.imag), low)
    outline.leg_count = 0
    for side in range(4):
        _trace_side(outline, plane, box, corners[side], corners[(side + 1) % 4])
    if outline.leg_count != planned:
        for i in range(outline.leg_count):
            outline.legs[i].steps = 0


@kernel
def _trace_side(outline: Outline, plane: Plane, box: Box, start: complex, end: complex) -> None:
    branch = _branch_between(plane, box, start, end)
    if branch < 0:
        _add_leg(outline, box.anchor, start, end, False, 1.0)
    while branch >= 0:
        anchor = plane.branch_points[branch]
        here = anchor - box.anchor
        branch = _branch_between(plane, box, complex(start.real, here.imag), end)
        stop = end
        if branch >= 0:
            stop = complex(start.real, 0.5 * (here.imag + (plane.branch_points[branch] - box.anchor).imag))
        first, last = _end_of_offsets(plane, box, anchor, start), _end_of_offsets(plane, box, anchor, stop)
        _add_leg(outline, box.anchor, start, first, False, 1.0)
        if here.real == start.real:
            _turn_round(outline, plane, anchor, first.imag - here.imag, last.imag - here.imag)
        else:
            _add_leg(outline, anchor, first - here, last - here, False, 1.0)
        _add_leg(outline, box.anchor, last, stop, False, 1.0)
        start = stop


@kernel
def _turn_round(outline: Outline, plane: Plane, anchor: complex, first: float, last: float) -> None:
    """From one height to another, both counted from a branch point, by way of the edge of its core."""
    # Arguments of the offsets: a cut is met at π/2 from its right and at -3π/2 from its left.
    entry = math.pi / 2 if last < first else -math.pi / 2
    core = math.log(core_radius(plane))
    before, after = complex(core, entry), complex(core, entry - math.pi)
    # Both radial legs are walked inward, where steps can lengthen.
    _add_leg(outline, anchor, complex(math.log(abs(first)), before.imag), before, True, 1.0)
    _add_leg(outline, anchor, before, after, True, 1.0)
    _add_leg(outline, anchor, complex(math.log(abs(last)), after.imag), after, True, -1.0)


@kernel
def _end_of_offsets(plane: Plane, box: Box, branch_point: complex, end: complex) -> complex:
    """How far a side is walked in offsets from a branch point: to `end`, or halfway to the real axis."""
    if _is_remote(plane, branch_point) and (box.anchor.imag + end.imag) / branch_point.imag < 0.25:
        return complex(end.real, 0.5 * branch_point.imag - box.anchor.imag)
    return end


@kernel
def _is_remote(plane: Plane, branch_point: complex) -> bool:
    return abs(branch_point.imag) > _REMOTE * max(abs(branch_point.real), plane.scale)


@kernel
def _branch_between(plane: Plane, box: Box, start: complex, end: complex) -> int:
    """The first branch point after `start` on a vertical side, or remote and just beside it; or -1."""
    first, height, least_aside = -1, end.imag, 0.0
    if start.real == end.real:
        for j in range(plane.branch_count):
            branch_point = plane.branch_points[j]
            place = branch_point - box.anchor
            aside = abs(place.real - start.real)
            if aside > (_BESIDE * abs(branch_point.imag) if _is_remote(plane, branch_point) else 0.0):
                continue
            is_earlier = min(start.imag, height) < place.imag < max(start.imag, height)
            if is_earlier or (place.imag == height and aside < least_aside):
                first, height, least_aside = j, place.imag, aside
    return first


@kernel
def _add_leg(
    outline: Outline, anchor: complex, start: complex, end: complex, logarithmic: bool, sign: float
) -> None:
    if start == end:
        return
    leg, last = outline.legs[outline.leg_count], outline.legs[max(outline.leg_count - 1, 0)]
    leg.joined = outline.leg_count > 0 and (last.anchor, last.end, last.logarithmic) == (
        anchor,
        start,
        logarithmic,
    )
    leg.anchor, leg.start, leg.end, leg.logarithmic, leg.sign = anchor, start, end, logarithmic, sign
    outline.leg_count += 1
