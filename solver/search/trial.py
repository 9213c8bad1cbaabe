"""The steps that served the last point of a sweep, tried on this one side by side.

A plan only proposes where to sample. Each of its steps is tested by the same rules as any other.
"""

import math

from modeatlas.solver.numerics.arithmetic import exponential, scaled, taxicab
from modeatlas.solver.numerics.jit import kernel
from modeatlas.solver.numerics.lanes.masks import anywhere, only, spread, where
from modeatlas.solver.numerics.lanes.memory import in_lanes, load, preceding, store
from modeatlas.solver.numerics.records import LANES
from modeatlas.solver.search.places import evaluate_lanes, is_spent
from modeatlas.solver.search.state import MAX_TRIAL_SAMPLES, Box, Leg, Outline, Plane, Search, Trial
from modeatlas.solver.search.steps import (
    SLACK,
    Sample,
    Step,
    first_step,
    growth,
    judge_step,
    longest_step,
    read_sample,
)
from modeatlas.solver.search.walk import add_to_plan, add_to_tally, is_radial

_STRAIGHT, _ARC, _RADIAL = 0, 1, 2  # a leg's shape in the plane


@kernel
def try_plans(search: Search, plane: Plane, box: Box, outline: Outline) -> None:
    """Judge the steps of each leg that has a plan. The others are left with `steps` = 0."""
    trial, samples, follows_plan = search.trial, 0, False
    for i in range(outline.leg_count):
        leg = outline.legs[i]
        if plane.evaluate_lanes == 0 or samples + leg.steps >= MAX_TRIAL_SAMPLES or is_spent(search):
            leg.steps = 0
        if leg.steps > 0:
            samples = _lay_out(trial, leg, samples, leg.joined and follows_plan)
        follows_plan = leg.steps > 0
    if samples > 0:
        _judge_samples(search, plane, box, samples)


@kernel
def _lay_out(trial: Trial, leg: Leg, row: int, shares_start: bool) -> int:
    """List a leg's samples from `row` on, and return the next free row."""
    leg.first_row = row - shares_start
    shape = _RADIAL if is_radial(leg) else _ARC if leg.logarithmic else _STRAIGHT
    for n in range(int(shares_start), leg.steps + 1, LANES):
        fraction, at = load(leg.fractions, n), leg.first_row + n
        store(trial.fraction, at, fraction)
        store(
            trial.position,
            at,
            where(fraction == 1, leg.end, leg.start + scaled(leg.end - leg.start, fraction)),
        )
        store(trial.anchor, at, leg.anchor)
        store(trial.shape, at, shape)
    row = leg.first_row + leg.steps + 1
    # The last lanes may have nothing to do, and then repeat the last sample.
    store(trial.fraction, row, 1.0)
    store(trial.position, row, leg.end)
    store(trial.anchor, row, leg.anchor)
    store(trial.shape, row, shape)
    return row


@kernel
def _judge_samples(search: Search, plane: Plane, box: Box, samples: int) -> None:
    """Fill in each row of the trial for the step that ends there."""
    trial, lanes = search.trial, in_lanes(plane)
    earlier = spread(lanes.offset, Sample(0j, 0j, 0j, 0j, 0j, 0j, 0))
    for row in range(0, samples, LANES):
        position, anchor, shape = load(trial.position, row), load(trial.anchor, row), load(trial.shape, row)
        logarithmic, offset = shape != _STRAIGHT, position
        if anywhere(logarithmic):
            offset = where(logarithmic, exponential(only(logarithmic, position)), position)
        lanes.anchor, lanes.offset, lanes.sheet = anchor, offset, box.sheet
        evaluate_lanes(search, plane, min(LANES, samples - row))
        there = read_sample(lanes, position)
        here, earlier = preceding(earlier, there), there
        step = judge_step(search, plane, box, anchor, here, there, logarithmic)
        length = taxicab(position - here.position)
        allowed = (length > 0) & (length <= SLACK * longest_step(search, plane, anchor, here, logarithmic))
        store(trial.length, row, length)
        store(trial.strain, row, where(allowed, step.strain, math.inf))
        store(trial.angle, row, step.angle)
        store(trial.moment, row, step.moment)
        store(trial.asymptote_moment, row, step.asymptote_moment)
        store(trial.without_asymptote, row, step.without_asymptote)
        if anywhere(load(trial.fraction, row) == 0):
            store(trial.first_step, row, first_step(search, there, logarithmic, shape == _RADIAL))


@kernel
def keep_passed_steps(search: Search, leg: Leg, row: int, stop: int) -> int:
    """Add the steps from `row` on to the count, up to the first that failed. Returns its row, or `stop`."""
    trial, limit = search.trial, search.tally.step
    strain, angle, moment, asymptote_moment, without_asymptote = 0.0, 0.0, 0j, 0j, True
    while row < stop and trial.strain[row] <= 1 and trial.length[row] <= SLACK * limit:
        strain, angle = strain + trial.strain[row], angle + trial.angle[row]
        moment, asymptote_moment = moment + trial.moment[row], asymptote_moment + trial.asymptote_moment[row]
        without_asymptote &= trial.without_asymptote[row] != 0
        limit = trial.length[row] * growth(trial.strain[row], leg.logarithmic)
        add_to_plan(leg, trial.fraction[row])
        row += 1
    search.tally.step = limit
    add_to_tally(search, leg, Step(strain, math.nan, angle, moment, asymptote_moment, without_asymptote))
    return row
