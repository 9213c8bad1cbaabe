"""Guesses propose and a count decides: choose a region, count it, and search until the two agree."""

import math
from typing import Any

from modeatlas.solver.numerics.arithmetic import is_finite
from modeatlas.solver.numerics.jit import call, callback, kernel
from modeatlas.solver.numerics.records import new
from modeatlas.solver.search.continuation import continue_roots
from modeatlas.solver.search.contours import list_outer_poles, pole_at, search_contours
from modeatlas.solver.search.count import count_roots, forget_plans
from modeatlas.solver.search.flags import MAX_MODES, Stage, Verdict
from modeatlas.solver.search.ledger import (
    add_deep_roots,
    deficit,
    forget_roots_in,
    rank_roots,
    region_lacks_roots,
)
from modeatlas.solver.search.newton import anchor_on_real_axis, settle_imaginary_part
from modeatlas.solver.search.places import leave_mark, sheet_at
from modeatlas.solver.search.state import PLANE, SEARCH, Plane, Search
from modeatlas.solver.search.subdivision import search_near_branch_points, subdivide

SPARE_ROOTS = 3  # followed beyond those asked for, so that the region's edge can be put in a gap
_NUDGES = 5  # times that an edge is moved outward, off a root
_STRICTER = 4  # the caution of a second attempt
_MOST_HALVINGS = 30  # of the interval in which the left edge is sought
_WIDER_GAP = 3  # a later gap between roots must be this much wider to be preferred
# Shares of an interval. They are not ½, since symmetric problems put roots in the middle.
_OF_INTERVAL, _OF_ROOT_GAP, _OF_POLE_GAP = 0.4813, 0.4871, 0.4371
_BUDGET = 4_000_000  # evaluations, after which a search is given up


def new_search() -> Any:
    """A `Search` record. Python reaches its fields by name, as in search["budget"]."""
    search = new(SEARCH)
    search["run"] = callback(run_search, SEARCH, PLANE).address
    search["budget"], search["longest_step"] = _BUDGET, math.inf
    search["caution"] = search["widening"] = 1.0
    return search


def run_search(search: Search, plane: Plane) -> None:
    """Find every root in a region, starting from those in `search.roots`, and set `search.reason`.

    With `number` > 0 the region is a half plane that holds that many roots or more. Otherwise it is the
    rectangle from `low` to `high`, or the half plane right of `low` if `high` is infinite. Its edges may
    be moved a little outward, off a root, so the caller picks from the result what it asked for.
    """
    search.evaluations, search.trail_count, search.region_count, search.not_finite = 0, 0, 0, False
    if plane.floor == math.inf:
        search.root_count, search.reason = 0, Verdict.AGREED.value
        return
    plane.rough = True
    if search.coordinate == 0:
        forget_plans(search)
    continue_roots(search, plane, search.coordinate)
    add_deep_roots(search, plane)
    search.reason = _find_all(search, plane, search.low, search.high, search.number)
    for i in range(search.root_count):
        anchor_on_real_axis(search.roots[i])
        settle_imaginary_part(search, plane, search.roots[i])
    plane.rough = False


@kernel
def _find_all(search: Search, plane: Plane, low: complex, high: complex, number: int) -> int:
    """A search that fails is tried once more, with a stricter count."""
    reason, caution = Verdict.AGREED.value, search.caution
    for attempt in range(2):
        if number > 0:
            reason = _count_leading(search, plane, number)
        else:
            reason = _count_given(search, plane, low, high)
        if reason == Verdict.AGREED.value:
            reason = _fill(search, plane, attempt > 0)
        if reason in (Verdict.AGREED.value, Verdict.UNBOUNDED.value, Verdict.TOO_MANY_ROOTS.value):
            break
        search.caution = _STRICTER * caution
    search.caution = caution
    return Verdict.NOT_FINITE.value if reason != Verdict.AGREED.value and search.not_finite else reason


@kernel
def _count_given(search: Search, plane: Plane, low: complex, high: complex) -> int:
    reason, margin = Verdict.AGREED.value, 0j
    for nudge in range(_NUDGES):
        reason = _count_region(search, plane, low - margin, high + margin)
        if reason != Verdict.COUNT_UNCERTAIN.value or search.untrusted:
            break
        size = max(abs(low.real), plane.scale) if high.real == math.inf else abs(high - low)
        margin = size * 1e-11 * 100.0**nudge * (1 + 1j)
    return (
        Verdict.TOO_MANY_ROOTS.value
        if reason == Verdict.AGREED.value and _total(search) > MAX_MODES
        else reason
    )


@kernel
def _count_leading(search: Search, plane: Plane, number: int) -> int:
    """Count a half plane that holds `number` roots, and not many more."""
    left = _edge_in_gap(search, plane, number)
    least = number if left == left else number + 1
    too_few, too_many, wanted, nudges, halvings = math.inf, -math.inf, number + 2, 0, 0
    for _ in range(100):
        while not left < too_few and wanted < 64 * MAX_MODES:
            left = _edge_beyond_poles(search, plane, wanted)
            wanted += wanted // 2 + 1
        left = max(left, plane.floor)
        reason = _count_region(search, plane, complex(left, -math.inf), complex(math.inf, math.inf))
        if reason == Verdict.COUNT_UNCERTAIN.value and nudges < _NUDGES:
            left -= max(abs(left), plane.scale) * 1e-10 * 30.0**nudges
            nudges += 1
            continue
        total = _total(search)
        if reason != Verdict.AGREED.value:
            return reason
        if total < least and left > plane.floor:
            too_few = left
        elif (
            total > 2 * number + 16
            and halvings < _MOST_HALVINGS
            and left < min(too_few, plane.band_high.real)
        ):
            too_many, too_few = left, min(too_few, plane.band_high.real)
        else:
            return Verdict.AGREED.value if total <= 2 * MAX_MODES else Verdict.TOO_MANY_ROOTS.value
        if too_many > -math.inf:
            halvings += 1
            left = too_many + _OF_INTERVAL * (too_few - too_many) if halvings < _MOST_HALVINGS else too_many
    return Verdict.COUNT_UNCERTAIN.value


@kernel
def _edge_in_gap(search: Search, plane: Plane, number: int) -> float:
    """A line through a wide gap soon after the first `number` known roots; NaN if there is none."""
    rank_roots(search)
    edge, widest, passed = math.nan, 0.0, 0
    for rank in range(search.root_count - 1):
        root, following = search.roots[search.ranking[rank]], search.roots[search.ranking[rank + 1]]
        passed += root.multiplicity
        if passed >= number + SPARE_ROOTS and widest > 0:
            break
        right, left = (root.anchor + root.offset).real, (following.anchor + following.offset).real
        if passed >= number and right - left > max(_WIDER_GAP * widest, 1e-9 * max(abs(left), plane.scale)):
            edge, widest = left + _OF_ROOT_GAP * (right - left), right - left
    return edge


@kernel
def _edge_beyond_poles(search: Search, plane: Plane, wanted: int) -> float:
    """A line with poles enough for `wanted` roots on its right."""
    outer = list_outer_poles(search, plane) - 1  # that chain is listed from left to right
    main, index = pole_at(plane, False, 0).real, 0
    weight, last = plane.pole_weight * plane.factors, math.inf
    while True:
        takes_outer = outer >= 0 and search.outer_poles[outer].real > main
        following = search.outer_poles[outer].real if takes_outer else main
        if wanted <= 0:
            return following + _OF_POLE_GAP * (last - following)
        last, wanted = following, wanted - weight
        if takes_outer:
            outer -= 1
        else:
            index += 1
            main = pole_at(plane, False, index).real


@kernel
def _count_region(search: Search, plane: Plane, low: complex, high: complex) -> int:
    """Cut a rectangle into strips at the branch points, and count each factor in each."""
    search.region_count = 0
    top_behind_cut = high.imag
    if high.real == math.inf:
        plane.left = low.real
        call(plane.bound, plane)
        low, high = (
            complex(low.real, plane.bottom),
            complex(max(plane.right, low.real + plane.unit), plane.top),
        )
        top_behind_cut, extra = plane.top_behind_cut, search.widening - 1
        low -= 1j * extra * (plane.band_low.imag - plane.bottom)
        high += extra * (complex(plane.right, plane.top) - plane.band_high)
        top_behind_cut += extra * (top_behind_cut - plane.band_high.imag)
        if not is_finite(low + high + top_behind_cut):
            return Verdict.UNBOUNDED.value
    left = low.real
    while left < high.real:
        right, top = high.real, high.imag
        for j in range(plane.branch_count):
            if left < plane.branch_points[j].real < right:
                right, top = plane.branch_points[j].real, top_behind_cut
        for factor in range(plane.factors):
            box = search.region[search.region_count]
            box.anchor, box.low, box.high = 0j, complex(left, low.imag), complex(right, top)
            box.sheet = sheet_at(plane, 0j, box.low, factor)
            leave_mark(search, 0.5 * (box.low + box.high), 0.5 * (box.high - box.low), Stage.NONE.value)
            if not count_roots(search, plane, box, search.region_count):
                search.region_count = 0
                return Verdict.COUNT_UNCERTAIN.value
            search.region_count += 1
        left = right
    return Verdict.AGREED.value


@kernel
def _total(search: Search) -> int:
    total = 0
    for i in range(search.region_count):
        total += search.region[i].count
    for i in range(search.root_count):
        total += search.roots[i].deep and search.roots[i].anchor.real > search.region[0].low.real
    return total


@kernel
def _fill(search: Search, plane: Plane, afresh: bool) -> int:
    """Run the stages while the counted region lacks roots, then compare once more."""
    reason = _compare(search)
    if reason == Verdict.AGREED.value:
        return reason
    low, high = search.region[0].low, search.region[search.region_count - 1].high
    for i in range(search.region_count):
        box = search.region[i]
        if afresh and not search.untrusted and deficit(search, box) < 0:
            forget_roots_in(search, box)
        if not search.contours_only:
            search_near_branch_points(search, plane, box)
    for factor in range(plane.factors):
        if plane.find_pole != 0 and region_lacks_roots(search, factor):
            search_contours(search, plane, low, high, factor)
    for i in range(search.region_count):
        if not search.contours_only and deficit(search, search.region[i]) > 0:
            subdivide(search, plane, search.region[i])
    return _compare(search)


@kernel
def _compare(search: Search) -> int:
    reason = Verdict.AGREED.value
    for i in range(search.region_count):
        missing = deficit(search, search.region[i])
        if missing < 0:
            return Verdict.MORE_ROOTS_THAN_COUNTED.value
        if missing > 0:
            reason = Verdict.ROOTS_MISSING.value
    return reason
