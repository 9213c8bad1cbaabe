"""The independent count: the winding of F round a box, in steps whose error is checked one by one.

`steps` says what a step must satisfy. In a sweep, `trial` first tries the last point's steps; `walk`
covers whatever they do not. Nothing here looks at the roots found so far.
"""

import math

from modeatlas.solver.numerics.jit import kernel
from modeatlas.solver.search.outline import trace_outline
from modeatlas.solver.search.state import MAX_PLANNED_STEPS, PLANNED_BOXES, Box, Leg, Plane, Search
from modeatlas.solver.search.steps import TURN, Sample
from modeatlas.solver.search.trial import keep_passed_steps, try_plans
from modeatlas.solver.search.walk import walk

UNPLANNED = PLANNED_BOXES  # the slot of a box that the next point will not count again
_MOST_FRACTION = 0.05  # of a turn, by which the winding may differ from a whole number
# A plan is made afresh ...
_OVERGROWN = 1.25  # ... once it has this many times its first steps,
_SLACKENED = 0.4  # ... or this share of its first strain,
_LIFETIME = 128  # ... or has served this many points.
_NOWHERE = Sample(complex(math.nan), 0j, 0j, 0j, 0j, 0j, 0)


@kernel
def count_roots(search: Search, plane: Plane, box: Box, slot: int) -> bool:
    """Set the box's `count` and `moment`. False, and no guess, if a root or a jump lies on its edge.

    The steps are kept in `search.outlines[slot]`, as the plan for the next count with that slot.
    """
    outline, tally, here = search.outlines[min(slot, UNPLANNED)], search.tally, _NOWHERE
    if slot < UNPLANNED:
        search.planned_boxes = max(search.planned_boxes, slot + 1)
    else:
        outline.leg_count = 0
    trace_outline(outline, plane, box)
    try_plans(search, plane, box, outline)
    tally.angle, tally.moment, tally.asymptote_moment, tally.asymptote_analytic = 0.0, 0j, 0j, True
    for i in range(outline.leg_count):
        leg = outline.legs[i]
        if not leg.joined:
            here, tally.step = _NOWHERE, 0.0
        passed, here = _follow_leg(search, plane, box, leg, here)
        if not passed:
            outline.leg_count = 0
            return False
    turns = tally.angle / TURN
    box.count = math.floor(turns + 0.5)
    # The moment of an asymptote that is analytic in the box is zero, and only its rounding would be added.
    moment = tally.moment if tally.asymptote_analytic else tally.moment + tally.asymptote_moment
    box.moment = moment * complex(0, -1 / TURN)
    return abs(turns - box.count) < _MOST_FRACTION


@kernel
def forget_plans(search: Search) -> None:
    for slot in range(search.planned_boxes):
        search.outlines[slot].leg_count = 0
    search.planned_boxes = 0


@kernel
def _follow_leg(search: Search, plane: Plane, box: Box, leg: Leg, here: Sample) -> tuple[bool, Sample]:
    """Keep each planned step that passed, and walk the others. A leg with no plan is walked whole."""
    trial, row, stop, passed = search.trial, leg.first_row + 1, leg.first_row + 1 + leg.steps, True
    leg.steps, leg.strain, leg.age = 0, 0.0, leg.age + 1
    if row == stop:
        passed, here = walk(search, plane, box, leg, leg.start, leg.end, here)
        leg.age, leg.first_steps, leg.first_strain = 0, leg.steps, leg.strain
    elif search.tally.step == 0:
        search.tally.step = trial.first_step[leg.first_row]
    while passed and row < stop:
        failed = keep_passed_steps(search, leg, row, stop)
        here = here if failed == row else _NOWHERE
        if failed < stop and trial.position[failed - 1] != trial.position[failed]:
            passed, here = walk(
                search, plane, box, leg, trial.position[failed - 1], trial.position[failed], here
            )
        row = failed + 1
    if _is_stale(leg):
        leg.steps = 0
    return passed, here


@kernel
def _is_stale(leg: Leg) -> bool:
    """Whether a plan is likely to be finer than it need be: mending one only ever adds steps."""
    overgrown = leg.steps > min(_OVERGROWN * leg.first_steps + 1, MAX_PLANNED_STEPS)
    return overgrown or (
        leg.steps > 2 and (leg.strain < _SLACKENED * leg.first_strain or leg.age > _LIFETIME)
    )
