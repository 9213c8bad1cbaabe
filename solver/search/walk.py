"""Steps chosen one at a time, each from how the last one fared."""

import math

from modeatlas.solver.numerics.arithmetic import EPSILON, conjugate, exponential, is_finite, scaled, taxicab
from modeatlas.solver.numerics.jit import inlined, kernel
from modeatlas.solver.search.places import evaluate, is_spent, stretch, to_plane
from modeatlas.solver.search.state import MAX_PLANNED_STEPS, Box, Leg, Plane, Search
from modeatlas.solver.search.steps import (
    SLACK,
    Sample,
    Step,
    first_step,
    growth,
    judge_step,
    longest_step,
    pace,
    read_sample,
)

_AIM = 0.55  # the strain that the next step is sized for. Strain goes as the square of the length.
_SHARPEST_CUT, _MILDEST_CUT = 0.2, 0.6  # of a step that failed
_STEEPEST_TREND = 0.25  # how far a rise of the bending may lower the aim
_MOST_STEPS = 400_000
# In a noisy function the steps would shrink for ever. They stop at the smaller of these shares ...
_NOISE_OF_LEG, _NOISE_OF_UNIT = 1e-3, 1e-10  # ... of the leg and of the plane's unit.


@kernel
def walk(
    search: Search, plane: Plane, box: Box, leg: Leg, start: complex, end: complex, here: Sample
) -> tuple[bool, Sample]:
    """Add a stretch of a leg to the count. Returns whether it got through, and its last sample.

    `here` is the sample at `start`, if its position says so.
    """
    length, logarithmic = taxicab(end - start), leg.logarithmic
    if here.position != start:
        plane.stride = length * stretch(search)
        usable, here = _take_sample(search, plane, leg, start, box.sheet)
        if not usable:
            return False, here
    if not search.tally.step > 0:
        search.tally.step = first_step(search, here, logarithmic, is_radial(leg))
    direction = complex(round((end.real - start.real) / length), round((end.imag - start.imag) / length))
    shortest = min(_NOISE_OF_LEG * length, _NOISE_OF_UNIT * plane.unit / stretch(search)) * search.untrusted
    step, curvature = max(min(search.tally.step, length if logarithmic else 0.5 * length), shortest), math.inf
    for _ in range(_MOST_STEPS):
        if step < shortest:
            break
        step = min(step, longest_step(search, plane, leg.anchor, here, logarithmic))
        remaining = taxicab(end - here.position)
        last = remaining <= SLACK * step
        taken = remaining if last else min(step, 0.5 * remaining)
        plane.stride = taken * pace(search, here, logarithmic)
        position = end if last else here.position + scaled(direction, taken)
        usable, there = _take_sample(search, plane, leg, position, box.sheet)
        if not usable:
            break
        judged = judge_step(search, plane, box, leg.anchor, here, there, logarithmic)
        if not judged.strain <= 1:
            step = taken * max(_SHARPEST_CUT, min(_MILDEST_CUT, math.sqrt(_AIM / judged.strain)))
            if (
                step < 2 * EPSILON * abs((here.position * conjugate(direction)).real)
                or there.offset == here.offset
            ):
                break
            continue
        add_to_tally(search, leg, judged)
        add_to_plan(leg, taxicab(position - leg.start) / taxicab(leg.end - leg.start))
        step, curvature = _next_step(taken, judged, curvature, logarithmic)
        here, search.tally.step = there, step
        if last:
            return True, here
    return False, here


@inlined
def add_to_tally(search: Search, leg: Leg, step: Step) -> None:
    tally = search.tally
    tally.angle += leg.sign * step.angle
    tally.moment += scaled(step.moment, leg.sign)
    tally.asymptote_moment += scaled(step.asymptote_moment, leg.sign)
    tally.asymptote_analytic &= step.without_asymptote
    leg.strain += step.strain


@inlined
def add_to_plan(leg: Leg, fraction: float) -> None:
    leg.steps += 1
    leg.fractions[min(leg.steps, MAX_PLANNED_STEPS)] = fraction


@inlined
def is_radial(leg: Leg) -> bool:
    return leg.logarithmic and leg.start.real != leg.end.real


@inlined
def _next_step(taken: float, judged: Step, old_curvature: float, logarithmic: bool) -> tuple[float, float]:
    """Its length, and the bending per length² so far: where that is rising, the step is shortened further."""
    curvature = judged.bending / (taken * taken)
    trend = min(1.0, max(_STEEPEST_TREND, old_curvature / curvature)) if curvature > 0 else 1.0
    return taken * min(math.sqrt(_AIM * trend / judged.strain), growth(judged.strain, logarithmic)), curvature


@kernel
def _take_sample(
    search: Search, plane: Plane, leg: Leg, position: complex, sheet: int
) -> tuple[bool, Sample]:
    spent = is_spent(search)
    if not spent:
        offset = exponential(position) if leg.logarithmic else to_plane(search, position)
        search.sample.anchor, search.sample.offset = leg.anchor, offset
        evaluate(search, plane, leg.anchor, offset, sheet)
        search.not_finite |= not is_finite(plane.value + plane.slope)
    sample = read_sample(plane, position)
    return not spent and is_finite(sample.log + sample.rate), sample
