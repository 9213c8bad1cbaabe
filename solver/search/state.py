"""The records through which the search and a function speak, and the search's working memory.

The function F(z) is analytic except on cuts that run straight up from its branch points. A place in
the plane is anchor + offset, where the anchor is 0 or a branch point: roots crowd branch points more
closely than z itself could show. A sheet says which of the function's factors is meant (bit 0) and,
for each branch point j, whether F is continued from the right of its cut (bit j + 1).
"""

from typing import Annotated

from modeatlas.solver.numerics.records import Table, record_type
from modeatlas.solver.search.flags import MAX_MODES

MAX_BRANCH_POINTS = 60
MAX_ROOTS = 2 * MAX_MODES + 64
MAX_BOXES = 1024
MAX_TRAIL = 4096
HISTORY = 5


class Plane:
    # Addresses of three C functions of this record.
    evaluate: int
    bound: int
    find_pole: int
    # `evaluate` reads ...
    anchor: complex
    offset: complex
    sheet: int
    stride: float  # the length on which the search is working, for finite differences
    refining: bool  # a tiny imaginary part is wanted; any function with the same root will do
    # ... and writes F = value·factor·exp(log_scale + asymptote). The asymptote is a known analytic growth,
    # or 0; `slope` is to the derivative of F·exp(-asymptote) what `value` is to that function.
    value: complex
    slope: complex
    factor: complex
    log_scale: complex
    asymptote: complex
    asymptote_slope: complex
    asymptote_kind: int  # 0 for none; equal at two places only if the asymptote has the same terms there
    label: int  # kept with a root, for the function's owner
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
    band_low: complex  # the asymptote is analytic outside the half strip left of these two corners
    band_high: complex
    branch_count: int
    branch_points: Annotated[Table[complex], MAX_BRANCH_POINTS]


class Root:
    anchor: complex
    offset: complex
    branch: int  # the anchor's index among the branch points, or -1
    sheet: int
    error: float
    multiplicity: int
    stage: int
    label: int
    real: bool  # the function was exactly real at the last step
    doubtful: bool  # Newton's steps stayed small, but did not converge
    deep: bool  # so near its branch point that only `log_offset` can tell
    log_offset: complex
    age: int
    differences: Annotated[Table[complex], HISTORY]  # divided differences of the offset along the sweep


class Box:
    anchor: complex
    low: complex
    high: complex
    sheet: int
    count: int
    moment: complex  # roughly the sum of its roots' offsets
    deficit_at_zoom: int


class Sample:
    anchor: complex
    offset: complex
    sheet: int
    log: complex
    rate: complex
    asymptote: complex
    asymptote_rate: complex
    asymptote_kind: int


class Mark:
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
    stopped: bool  # set by the function, to end the search at once
    widening: float  # multiplies the function's own bounds on its roots, to put them to the test
    contours_only: bool
    untrusted: bool  # the function may be noisy or not analytic: trust no root without its own count
    caution: float  # divides the count's tolerances
    longest_step: float
    centre: complex  # with radii ≠ 0, boxes lie in [-1, 1]², which is mapped onto this ellipse
    radii: complex
    not_finite: bool
    # The count under way.
    sample: Sample
    step: float
    angle: float
    moment: complex
    asymptote_moment: complex
    asymptote_analytic: bool
    # Newton's last word: a root, or its best try.
    candidate: Root
    spare: Root
    probe: Box
    current: Box
    sums: Annotated[Table[complex], 6]
    coefficients: Annotated[Table[complex], 6]
    guesses: Annotated[Table[complex], 5]
    coordinates: Annotated[Table[float], HISTORY]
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
