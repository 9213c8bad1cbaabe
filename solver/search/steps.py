"""What one step of the count must satisfy. These functions take single steps, or lanes of them.

A step is kept when F′/F hardly changes over it, and the change of log F that it predicts is the one
observed, in modulus and in phase. F has no poles, so roots beside a step cannot cancel in the first
test: each adds at least 4 to a quantity that must stay under 1.5. Steps grow by no more than a fixed
ratio, so a root is felt before it is reached, and are never long beside a branch point.
"""

import math
from typing import NamedTuple

from modeatlas.solver.numerics.arithmetic import is_finite, logarithm, modulus, reciprocal, scaled
from modeatlas.solver.numerics.jit import inlined, kernel
from modeatlas.solver.numerics.lanes.masks import anywhere, where
from modeatlas.solver.search.places import stretch
from modeatlas.solver.search.state import Box, Plane, Search

TURN = 2 * math.pi
_MOST_BENDING = 1.5  # the change of F′/F over a step, times its length
_MOST_MISMATCH = 0.4  # between the predicted and the observed change of log F

# Limits on a step's length. It may exceed each by SLACK, so that a leg need not end in a stub.
SLACK = 1.2
_GROWTH = 2.0  # over the step before
_GROWTH_WHEN_LINEAR, _LINEAR = 6.0, 0.01  # the same in log(offset), after a step with less strain than this
_FIRST_CHANGE = 2.0  # of log F, over a step that has none before it
_SHARE_OF_DISTANCE = 0.75  # to the nearest branch point, or to where the asymptote is singular
_MOST_E_FOLDS = 1.5  # of the offset, in one step
_CLOSE_IN = 0.05  # nearer to a branch point than this share of the plane's unit, they are not limited


class Sample(NamedTuple):
    """F at one place of a leg."""

    position: complex  # in the leg's own coordinate
    offset: complex
    log: complex  # log F without the asymptote, on any branch of the logarithm
    rate: complex  # its derivative
    asymptote: complex
    asymptote_rate: complex
    asymptote_kind: int


class Step(NamedTuple):
    strain: float  # the worse of the two tests, as a share of its limit: the step is kept up to 1
    bending: float  # the first of them alone
    angle: float  # the change of arg F
    moment: complex  # ∫ offset·d(log F), without the asymptote
    asymptote_moment: complex
    without_asymptote: bool  # it was left out of the tests, being known and analytic all round the step


@inlined
def read_sample(plane: Plane, position: complex) -> Sample:
    """From the evaluation just made."""
    log, rate = logarithm(plane.value * plane.factor) + plane.log_scale, plane.slope * reciprocal(plane.value)
    return Sample(
        position, plane.offset, log, rate, plane.asymptote, plane.asymptote_slope, plane.asymptote_kind
    )


@inlined
def judge_step(
    search: Search, plane: Plane, box: Box, anchor: complex, here: Sample, there: Sample, logarithmic: bool
) -> Step:
    """Test a step and integrate over it. Its offsets are from `anchor`, and its moments from the box's."""
    move, chord = there.position - here.position, there.offset - here.offset
    # What d(offset) would add up to over the step, at the pace that it has at either end.
    start_span, end_span, middle = chord, chord, here.offset + scaled(chord, 0.5)
    if anywhere(logarithmic):
        start_span, end_span = where(logarithmic, (move * here.offset, move * there.offset), (chord, chord))
        middle = where(logarithmic, chord * reciprocal(where(logarithmic, move, 1.0)), middle)
    change, middle = there.log - here.log, (anchor - box.anchor) + middle
    own_bend, miss = _bend_and_miss(start_span * here.rate, end_span * there.rate, change)
    bend, asymptote_change, asymptote_moment = own_bend, there.asymptote - here.asymptote, 0j
    without_asymptote = False
    if anywhere((here.asymptote_kind | there.asymptote_kind) != 0):
        extra = _bend_and_miss(
            start_span * here.asymptote_rate, end_span * there.asymptote_rate, asymptote_change
        )
        without_asymptote = (there.asymptote_kind == here.asymptote_kind) & (
            modulus(chord) <= _clearance(plane, anchor, here)
        )
        bend, miss = where(without_asymptote, (bend, miss), (bend + extra[0], miss + extra[1]))
        asymptote_moment = _moment(middle, chord, asymptote_change, extra[0])
    wraps = complex(0, TURN * math.floor(miss.imag * (1 / TURN) + 0.5))  # between branches of the logarithm
    bending = modulus(bend) * (search.caution / _MOST_BENDING)
    strain = max(bending, modulus(miss - wraps) * (search.caution / _MOST_MISMATCH))
    change += wraps
    return Step(
        where(is_finite(bend + miss), strain, math.inf),
        bending,
        change.imag + asymptote_change.imag,
        _moment(middle, chord, change, own_bend),
        asymptote_moment,
        without_asymptote,
    )


@inlined
def _bend_and_miss(first: complex, second: complex, observed: complex) -> tuple[complex, complex]:
    """How the changes predicted at the two ends differ, and how their mean misses the one observed."""
    return second - first, scaled(first + second, 0.5) - observed


@inlined
def _moment(middle: complex, chord: complex, change: complex, bend: complex) -> complex:
    return middle * change + scaled(chord * bend, 1 / 12)


@kernel
def first_step(search: Search, here: Sample, logarithmic: bool, radial: bool) -> float:
    """The limit on a step that has none before it. A radial one goes straight toward a branch point."""
    step = _FIRST_CHANGE / (modulus(here.rate + here.asymptote_rate) * pace(search, here, logarithmic))
    return where(radial, min(step, 1.0), step)


@inlined
def growth(strain: float, logarithmic: bool) -> float:
    """The limit on the next step, in units of one that had this strain."""
    return where(logarithmic & (strain < _LINEAR), _GROWTH_WHEN_LINEAR, _GROWTH)


@inlined
def pace(search: Search, here: Sample, logarithmic: bool) -> float:
    """At most this length in the plane is one unit of the leg's coordinate."""
    return (
        where(logarithmic, modulus(here.offset), stretch(search))
        if anywhere(logarithmic)
        else stretch(search)
    )


@inlined
def longest_step(search: Search, plane: Plane, anchor: complex, here: Sample, logarithmic: bool) -> float:
    """The limit that the surroundings of a sample set, whatever F does there."""
    # No step may leap a branch point: from afar, a cut can hide roots as a pole would.
    distance, size = math.inf, pace(search, here, logarithmic)
    for j in range(plane.branch_count):
        gap = modulus((anchor - plane.branch_points[j]) + here.offset)
        distance = where(logarithmic & (plane.branch_points[j] == anchor), distance, min(distance, gap))
    step = _SHARE_OF_DISTANCE * distance
    if anywhere(logarithmic):
        # Close in, F is a sum of rising powers, whose slope in the logarithm shows every root passed.
        close = size < _CLOSE_IN * min(plane.unit, distance)
        step = where(logarithmic, where(close, math.inf, _MOST_E_FOLDS * min(1.0, distance / size)), step)
    if anywhere(here.asymptote_kind != 0):
        # A step within the clearance need not follow the asymptote. Keep to it where that is the longer way.
        clear = _clearance(plane, anchor, here)
        pays = clear * clear * modulus(here.asymptote_rate) > modulus(anchor + here.offset)
        step = where(pays, min(step, _SHARE_OF_DISTANCE * clear / size), step)
    return min(step, search.longest_step)


@kernel
def _clearance(plane: Plane, anchor: complex, here: Sample) -> float:
    """Half the distance to the band, outside which the asymptote is analytic; 0 where there is none."""
    z = anchor + here.offset
    across = max(z.real - plane.band_high.real, 0.0)
    up = max(max(z.imag - plane.band_high.imag, plane.band_low.imag - z.imag), 0.0)
    return where(here.asymptote_kind != 0, 0.5 * modulus(complex(across, up)), 0.0)
