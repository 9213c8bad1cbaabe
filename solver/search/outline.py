"""The way round a box, in straight legs. It turns into the box round each branch point on a side."""

import math

from modeatlas.solver.numerics.jit import kernel
from modeatlas.solver.search.places import core_radius
from modeatlas.solver.search.state import Box, Outline, Plane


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
        return
    # Arguments of the offsets: a cut is met at π/2 from its right and at -3π/2 from its left.
    entry = math.pi / 2 if end.imag < start.imag else -math.pi / 2
    core = math.log(core_radius(plane))
    before, after = complex(core, entry), complex(core, entry - math.pi)
    while branch >= 0:
        anchor = plane.branch_points[branch]
        here = anchor - box.anchor
        branch = _branch_between(plane, box, here, end)
        stop = end if branch < 0 else 0.5 * (here + (plane.branch_points[branch] - box.anchor))
        # Both radial legs are walked inward, where steps can lengthen.
        _add_leg(
            outline, anchor, complex(math.log(abs(start.imag - here.imag)), before.imag), before, True, 1.0
        )
        _add_leg(outline, anchor, before, after, True, 1.0)
        _add_leg(
            outline, anchor, complex(math.log(abs(stop.imag - here.imag)), after.imag), after, True, -1.0
        )
        start = stop


@kernel
def _branch_between(plane: Plane, box: Box, start: complex, end: complex) -> int:
    """The first branch point on a vertical side after `start`, or -1."""
    first = -1
    if start.real == end.real:
        for j in range(plane.branch_count):
            place = plane.branch_points[j] - box.anchor
            bottom, top = min(start.imag, end.imag), max(start.imag, end.imag)
            if place.real == start.real and bottom < place.imag < top:
                first, end = j, place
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
