"""The independent count: the winding of F round a box, in steps whose error is checked one by one.

A step is kept when F′/F hardly changes over it, and the change of log F that it predicts is the one
observed, in modulus and in phase. F has no poles, so roots beside a step cannot cancel in the first
test: each adds at least 4 to a quantity that must stay under 1.5. Steps grow by no more than a fixed
ratio, so a root is felt before it is reached, and are never long beside a branch point.
Nothing here looks at the roots found so far.
"""

import math

from modeatlas.solver.numerics.arithmetic import (
    EPSILON,
    exponential,
    is_finite,
    logarithm,
    modulus,
    reciprocal,
    scaled,
    taxicab,
)
from modeatlas.solver.numerics.jit import kernel
from modeatlas.solver.search.places import core_radius, evaluate, is_spent, stretch, to_plane
from modeatlas.solver.search.state import Box, Plane, Search

_MOST_BENDING = 1.5
_MOST_MISMATCH = 0.4
_AIM = 0.55  # the share of those limits that the next step is sized for
_MOST_STEPS = 400_000
_TURN = 2 * math.pi


@kernel
def count_roots(search: Search, plane: Plane, box: Box) -> bool:
    """Set the box's `count` and `moment`. False, and no guess, if a root or a jump lies on its edge."""
    search.angle, search.moment, search.asymptote_moment, search.asymptote_analytic = 0.0, 0j, 0j, True
    search.sample.sheet = -1
    low, high = box.low, box.high
    corners = (complex(high.real, low.imag), high, complex(low.real, high.imag), low)
    for side in range(4):
        if not _walk_side(search, plane, box, corners[side], corners[(side + 1) % 4]):
            return False
    turns = search.angle / _TURN
    box.count = math.floor(turns + 0.5)
    # The moment of an asymptote that is analytic in the box is zero, and only its rounding would be added.
    moment = search.moment if search.asymptote_analytic else search.moment + search.asymptote_moment
    box.moment = moment * complex(0, -1 / _TURN)
    return abs(turns - box.count) < 0.05


@kernel
def _walk_side(search: Search, plane: Plane, box: Box, start: complex, end: complex) -> bool:
    """Walk one side, turning into the box round each branch point that lies on it."""
    branch = _branch_between(plane, box, start, end)
    if branch < 0:
        return _walk(search, plane, box, box.anchor, start, end, 0)
    # Arguments of the offsets: a cut is met at π/2 from its right and at -3π/2 from its left.
    entry = math.pi / 2 if end.imag < start.imag else -math.pi / 2
    core = math.log(core_radius(plane))
    while branch >= 0:
        anchor = plane.branch_points[branch]
        here = anchor - box.anchor
        branch = _branch_between(plane, box, here, end)
        stop = end if branch < 0 else 0.5 * (here + (plane.branch_points[branch] - box.anchor))
        before, after = complex(core, entry), complex(core, entry - math.pi)
        far_before = complex(math.log(abs(start.imag - here.imag)), before.imag)
        far_after = complex(math.log(abs(stop.imag - here.imag)), after.imag)
        # Both straight parts are walked inward, where steps can lengthen.
        for first, last, sense in ((far_before, before, 1), (before, after, 1), (far_after, after, -1)):
            if not _walk(search, plane, box, anchor, first, last, sense):
                return False
        start = stop
    return True


@kernel
def _branch_between(plane: Plane, box: Box, start: complex, end: complex) -> int:
    """The first branch point on a vertical side after `start`, or -1."""
    first = -1
    if start.real == end.real:
        for j in range(plane.branch_count):
            place = plane.branch_points[j] - box.anchor
            if place.real == start.real and min(start.imag, end.imag) < place.imag < max(
                start.imag, end.imag
            ):
                first, end = j, place
    return first


@kernel
def _walk(
    search: Search, plane: Plane, box: Box, anchor: complex, start: complex, end: complex, sense: int
) -> bool:
    """Add the change of log F along a line parallel to an axis.

    The line is in box coordinates if `sense` is 0, and otherwise in log(offset), with that sign.
    """
    logarithmic, sign = sense != 0, -1.0 if sense < 0 else 1.0
    length = taxicab(end - start)
    if length == 0:
        return True
    direction = complex(round((end.real - start.real) / length), round((end.imag - start.imag) / length))
    offset = exponential(start) if logarithmic else to_plane(search, start)
    sample = search.sample
    if sample.sheet != box.sheet or sample.anchor != anchor or sample.offset != offset:
        plane.stride = length * stretch(search)
        if not _take_sample(search, plane, anchor, offset, box.sheet):
            return False
        speed = modulus(sample.rate + sample.asymptote_rate) * (
            modulus(offset) if logarithmic else stretch(search)
        )
        search.step = 2 / speed if not logarithmic or start.real == end.real else min(2 / speed, 1.0)
    step, place, old_bending = min(search.step, length if logarithmic else 0.5 * length), start, math.inf
    log, rate, asymptote, asymptote_rate = sample.log, sample.rate, sample.asymptote, sample.asymptote_rate
    # In a noisy function the steps would shrink for ever.
    shortest = min(1e-3 * length, 1e-10 * plane.unit / stretch(search)) if search.untrusted else 0.0
    asymptote_kind, step = sample.asymptote_kind, max(step, shortest)
    for _ in range(_MOST_STEPS):
        if step < shortest:
            return False
        per_step = modulus(offset) if logarithmic else stretch(search)
        clear = 0.5 * _band_distance(plane, anchor + offset) if asymptote_kind else 0.0
        if clear * clear * modulus(asymptote_rate) > modulus(anchor + offset):
            step = min(step, 0.75 * clear / per_step)  # still longer than any step that follows the asymptote
        step = min(step, search.longest_step, _step_past_branch_points(plane, anchor, offset, logarithmic))
        remaining = taxicab(end - place)
        last = remaining <= 1.2 * step
        taken = remaining if last else min(step, 0.5 * remaining)
        next_place = end if last else place + scaled(direction, taken)
        next_offset = exponential(next_place) if logarithmic else to_plane(search, next_place)
        plane.stride = taken * per_step
        if not _take_sample(search, plane, anchor, next_offset, box.sheet):
            return False

        chord = next_offset - offset
        start_span = (next_place - place) * offset if logarithmic else chord
        end_span = (next_place - place) * next_offset if logarithmic else chord
        first, second, change = start_span * rate, end_span * sample.rate, sample.log - log
        asymptotic_first, asymptotic_second = start_span * asymptote_rate, end_span * sample.asymptote_rate
        asymptotic = sample.asymptote - asymptote
        without_asymptote = sample.asymptote_kind == asymptote_kind and modulus(chord) <= clear
        bend, miss = second - first, scaled(first + second, 0.5) - change
        if not without_asymptote:
            bend += asymptotic_second - asymptotic_first
            miss += scaled(asymptotic_first + asymptotic_second, 0.5) - asymptotic
        wraps = _TURN * math.floor(miss.imag / _TURN + 0.5)
        bending = search.caution * modulus(bend) / _MOST_BENDING
        strain = max(bending, search.caution * modulus(miss - complex(0, wraps)) / _MOST_MISMATCH)
        if not strain <= 1:
            step = taken * max(0.2, min(0.6, math.sqrt(_AIM / strain)))
            if step < 2 * EPSILON * abs((place * direction.conjugate()).real) or chord == 0:
                return False
            continue

        change += complex(0, wraps)
        middle = (anchor - box.anchor) + offset + scaled(chord, 0.5)
        if logarithmic:
            middle = (anchor - box.anchor) + chord * reciprocal(next_place - place)
        search.angle += sign * (change.imag + asymptotic.imag)
        search.moment += scaled(middle * change + scaled(chord * (second - first), 1 / 12), sign)
        search.asymptote_moment += scaled(
            middle * asymptotic + scaled(chord * (asymptotic_second - asymptotic_first), 1 / 12), sign
        )
        search.asymptote_analytic &= without_asymptote
        # Shorten the next step further where the bending per length² is rising.
        bending /= taken * taken
        trend = min(1.0, max(0.25, old_bending / bending)) if bending > 0 else 1.0
        step = taken * min(math.sqrt(_AIM * trend / strain), 6.0 if logarithmic and strain < 0.01 else 2.0)
        place, offset, old_bending, asymptote_kind = next_place, next_offset, bending, sample.asymptote_kind
        log, rate, asymptote, asymptote_rate = (
            sample.log,
            sample.rate,
            sample.asymptote,
            sample.asymptote_rate,
        )
        if last:
            search.step = step
            return True
    return False


@kernel
def _step_past_branch_points(plane: Plane, anchor: complex, offset: complex, logarithmic: bool) -> float:
    """The longest step that cannot leap a branch point: from afar, a cut can hide roots as a pole would."""
    distance = math.inf
    for j in range(plane.branch_count):
        if not (logarithmic and plane.branch_points[j] == anchor):
            distance = min(distance, modulus((anchor - plane.branch_points[j]) + offset))
    if not logarithmic:
        return 0.75 * distance
    # Close in, F is a sum of rising powers, whose slope in the logarithm shows every root passed.
    return (
        math.inf
        if modulus(offset) < 0.05 * min(plane.unit, distance)
        else min(1.5, 1.5 * distance / modulus(offset))
    )


@kernel
def _take_sample(search: Search, plane: Plane, anchor: complex, offset: complex, sheet: int) -> bool:
    if is_spent(search):
        return False
    evaluate(search, plane, anchor, offset, sheet)
    sample = search.sample
    sample.anchor, sample.offset, sample.sheet = anchor, offset, sheet
    sample.log = logarithm(plane.value * plane.factor) + plane.log_scale
    sample.rate = plane.slope * reciprocal(plane.value)
    sample.asymptote, sample.asymptote_rate = plane.asymptote, plane.asymptote_slope
    sample.asymptote_kind = plane.asymptote_kind
    search.not_finite |= not is_finite(plane.value + plane.slope)
    return is_finite(sample.log + sample.rate)


@kernel
def _band_distance(plane: Plane, z: complex) -> float:
    across = max(z.real - plane.band_high.real, 0.0)
    return modulus(complex(across, max(z.imag - plane.band_high.imag, plane.band_low.imag - z.imag, 0.0)))
