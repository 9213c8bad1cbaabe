"""The records through which the search and a function speak, and the search's working memory.

The function F(z) is analytic except on cuts that run straight up from its branch points. The words:

place      anchor + offset. The anchor is 0 or a branch point: roots crowd branch points more closely
           than z itself could show.
factor     one of the one or two functions whose product is F, and whose roots are sought apart.
sheet      bit 0 is the factor; bit j + 1 says that F is continued from the right of the j-th cut.
asymptote  a known analytic part of log F, such as the growth across a thick layer, which a count need
           not follow. It is singular only in the band: a half strip that reaches left without end.
core       a tiny disc round a branch point, which contours avoid. A root inside it is deep.
box        a rectangle whose roots are counted. The region is the boxes that cover what was asked for.
deficit    a box's count, less the roots known in it.
outline    the way round a box, in straight legs. A leg's plan is where its steps ended at the last point.
strain     a step's error, as a share of what the count allows.
seed       a root of the last point of a sweep, from which to start at this one.
"""

from typing import Annotated

from modeatlas.solver.numerics.records import LANES, PerLane, Table, record_type
from modeatlas.solver.search.flags import MAX_MODES

MAX_BRANCH_POINTS = 60
MAX_ROOTS = 2 * MAX_MODES + 64
MAX_BOXES = 1024
MAX_TRAIL = 4096
MAX_LEGS = 8 + 4 * MAX_BRANCH_POINTS
PLANNED_BOXES = 8  # of the region; any further ones are walked afresh at each point
MAX_PLANNED_STEPS = 255  # of one leg
MAX_TRIAL_SAMPLES = 1024  # of one box
HISTORY = 5  # earlier points from which a root is extrapolated


class Plane:
    # Addresses of C functions of this record.
    evaluate: int
    evaluate_lanes: int  # the same for the lanes of the `PerLane` fields; 0 if there is none
    bound: int
    find_pole: int
    # `evaluate` reads ...
    anchor: PerLane[complex]
    offset: PerLane[complex]
    sheet: PerLane[int]
    stride: float  # the length on which the search is working, for finite differences
    rough: bool  # `factor` needs only a few digits, since it moves no root and the count tests to 0.4
    refining: bool  # a tiny imaginary part is wanted; any function with the same root will do
    # ... and writes F = value·factor·exp(log_scale + asymptote). The asymptote may be 0.
    # `slope` is to the derivative of F·exp(-asymptote) what `value` is to that function.
    value: PerLane[complex]
    slope: PerLane[complex]
    factor: PerLane[complex]
    log_scale: PerLane[complex]
    asymptote: PerLane[complex]
    asymptote_slope: PerLane[complex]
    asymptote_kind: PerLane[int]  # 0 for none; equal at two places only if it has the same terms there
    label: PerLane[int]  # kept with a root, for the function's owner
    # `bound` reads `left`, and writes limits beyond which no root lies right of it; NaN if it has none.
    left: float
    right: float
    bottom: float
    top: float
    top_behind_cut: float
    # `find_pole` reads which pole is wanted, and writes its place and how many roots to expect near it.
    # The main chain runs to the left without end; the outer chain ends with a weight of 0.
    outer_chain: bool
    pole_index: int
    pole: complex
    pole_weight: int
    # Facts about the function.
    factors: int  # 1, or 2 that are solved apart
    unit: float  # the length on which it changes
    scale: float  # errors are relative to |z|, or to this where |z| is smaller
    floor: float  # no root lies left of this
    branch_power: float  # near a branch point it is linear in offset**power; 0 for log(offset)
    band_low: complex  # the band lies left of these two corners
    band_high: complex
    branch_count: int
    branch_points: Annotated[Table[complex], MAX_BRANCH_POINTS]


class Root:
    anchor: complex
    offset: complex
    branch: int  # the anchor's index among the branch points, or -1
    sheet: int
    error: float
    # These two are set after the search, and are infinite unless they are unusually short.
    gap: float  # to the nearest other root of its factor
    clearance: float  # the same, or the distance to the region's edge, beyond which another may lie
    multiplicity: int
    stage: int
    label: int
    real: bool  # the function was exactly real at the last step
    doubtful: bool  # Newton's steps stayed small, but did not converge
    deep: bool  # so near its branch point that only `log_offset` can tell
    log_offset: complex
    age: int  # how many of `differences` are known
    differences: Annotated[Table[complex], HISTORY]  # divided differences of the offset along the sweep


class Box:
    anchor: complex
    low: complex
    high: complex
    sheet: int
    count: int
    moment: complex  # roughly the sum of its roots' offsets
    deficit_at_zoom: int  # when subdivision last left it for a small box round a cluster


class Place:
    anchor: complex
    offset: complex


class Leg:
    """A line parallel to an axis, in box coordinates or in log(offset)."""

    anchor: complex
    start: complex
    end: complex
    logarithmic: bool
    sign: float  # -1 if it is walked against the outline's sense
    joined: bool  # it starts where the last leg ended, in the same coordinate
    # Its plan.
    steps: int  # 0 if it has none
    strain: float  # summed over the steps
    age: int  # points since it was made
    first_steps: int  # these two when the plan was new
    first_strain: float
    first_row: int  # of the trial
    fractions: Annotated[Table[float], MAX_PLANNED_STEPS + LANES]  # of the way, from 0 to 1


class Outline:
    leg_count: int
    legs: Annotated[Table[Leg], MAX_LEGS]


_TRIAL_ROWS = MAX_TRIAL_SAMPLES + LANES


class Trial:
    """The planned samples of one outline, and what was found of the step that ends at each."""

    fraction: Annotated[Table[float], _TRIAL_ROWS]
    position: Annotated[Table[complex], _TRIAL_ROWS]
    anchor: Annotated[Table[complex], _TRIAL_ROWS]
    shape: Annotated[Table[int], _TRIAL_ROWS]
    first_step: Annotated[Table[float], _TRIAL_ROWS]  # the limit on a step from here, at the start of a leg
    length: Annotated[Table[float], _TRIAL_ROWS]
    strain: Annotated[Table[float], _TRIAL_ROWS]
    angle: Annotated[Table[float], _TRIAL_ROWS]
    moment: Annotated[Table[complex], _TRIAL_ROWS]
    asymptote_moment: Annotated[Table[complex], _TRIAL_ROWS]
    without_asymptote: Annotated[Table[int], _TRIAL_ROWS]


class Tally:
    """The count under way."""

    step: float  # the limit that the last step sets on the next; 0 where there was none
    angle: float
    moment: complex
    asymptote_moment: complex
    asymptote_analytic: bool


class Iterate:
    """Newton's method under way."""

    anchor: complex
    offset: complex
    branch: int
    sheet: int
    size: float  # what errors are relative to here
    origin: complex
    trust_radius: float  # how far from its origin it may go
    stride: float  # its last step
    deflates: bool  # known roots are divided out
    turns: int  # evaluations so far
    stalled: int  # turns since its step last shrank
    least: float  # its shortest step, relative to `size`
    running: bool
    converged: bool


class Mark:
    """A contour or box that was used, for pictures."""

    centre: complex
    radii: complex
    stage: int


class Search:
    run: int  # the address of `strategy.run_search`, which reads ...
    low: complex
    high: complex
    number: int
    coordinate: float  # along the sweep
    reason: int  # ... and writes this
    evaluations: int
    budget: int  # of evaluations
    stopped: bool  # set from Python, to end the search at once
    pause: int  # the address of a C function that gives Python a turn, or 0; see `interruption`
    until_pause: int  # evaluations
    widening: float  # multiplies the function's own bounds on its roots, to put them to the test
    contours_only: bool
    untrusted: bool  # the function may be noisy or not analytic: trust no root without its own count
    caution: float  # divides the count's tolerances
    longest_step: float
    centre: complex  # with radii ≠ 0, boxes lie in [-1, 1]², which is mapped onto this ellipse
    radii: complex
    not_finite: bool
    sample: Place  # where the count last looked
    tally: Tally
    newton: Iterate
    candidate: Root  # the last result of Newton's method: a root, or its best try
    iterates: Annotated[Table[Iterate], LANES]  # these two again, for roots that are continued side by side
    candidates: Annotated[Table[Root], LANES]
    seed_branches: Annotated[Table[int], LANES]
    spare: Root
    probe: Box
    current: Box
    sums: Annotated[Table[complex], 6]
    coefficients: Annotated[Table[complex], 6]
    guesses: Annotated[Table[complex], 5]
    coordinates: Annotated[Table[float], HISTORY]
    trial: Trial
    planned_boxes: int
    outlines: Annotated[Table[Outline], PLANNED_BOXES + 1]
    region_count: int
    region: Annotated[Table[Box], 2 * (MAX_BRANCH_POINTS + 1)]
    stack: Annotated[Table[Box], MAX_BOXES]
    trail_count: int
    trail: Annotated[Table[Mark], MAX_TRAIL]
    root_count: int
    roots: Annotated[Table[Root], MAX_ROOTS]
    ranking: Annotated[Table[int], MAX_ROOTS]
    nearby: Annotated[Table[complex], MAX_ROOTS]
    outer_poles: Annotated[Table[complex], MAX_MODES]


PLANE, SEARCH = record_type(Plane), record_type(Search)
