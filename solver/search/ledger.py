"""The roots found so far, and what each counted box still lacks."""

import math

from modeatlas.solver.numerics.arithmetic import EPSILON, exponential, modulus, reciprocal, squared, taxicab
from modeatlas.solver.numerics.jit import copy_record, kernel
from modeatlas.solver.search.count import UNPLANNED, count_roots
from modeatlas.solver.search.flags import Stage
from modeatlas.solver.search.newton import polish
from modeatlas.solver.search.places import (
    core_radius,
    evaluate,
    extent,
    holds,
    resolution,
    sheet_at,
    stretch,
    to_box,
)
from modeatlas.solver.search.state import MAX_ROOTS, Box, Plane, Root, Search

_CLOSE = 1e-7  # roots nearer than this, relatively, may be one noisy root found twice
ERROR_MARGIN = 8  # roots within this many times their errors are one
_NEIGHBOURHOOD = 0.3  # the share of the way to a branch point or another root that a small box may take
PROBE_BUDGET = 600  # evaluations for a small box
WIDER = 30  # from one try of a small box to the next


@kernel
def try_guess(
    search: Search,
    plane: Plane,
    anchor: complex,
    offset: complex,
    sheet: int,
    trust_radius: float,
    stage: int,
) -> bool:
    """Polish a guess, and say whether it added a root."""
    converged = polish(search, plane, anchor, offset, sheet, trust_radius, True)
    return converged and admit(search, plane, search.candidate, stage)


@kernel
def admit(search: Search, plane: Plane, new: Root, stage: int) -> bool:
    """Add what Newton's method converged to, unless it is known already, or is no root of this plane."""
    size = extent(plane, new)
    on_its_sheet = new.sheet == sheet_at(plane, new.anchor, new.offset, new.sheet)
    if not on_its_sheet or size < core_radius(plane) or search.root_count == MAX_ROOTS:
        return False
    new.stage, nearest, suspect = stage, math.inf, search.untrusted or new.doubtful
    # Beyond this, in the taxicab measure, a neighbour can neither be the same root nor cast doubt on it.
    notable = math.inf if suspect else 2 * (_CLOSE * (size + taxicab(new.anchor)) + ERROR_MARGIN * new.error)
    for i in range(search.root_count):
        old = search.roots[i]
        gap = (new.anchor - old.anchor) + (new.offset - old.offset)
        if taxicab(gap) > min(notable + 2 * ERROR_MARGIN * old.error, _NEIGHBOURHOOD * size):
            continue
        if (old.sheet ^ new.sheet) & 1 or old.deep:
            continue
        if modulus(gap) <= max(ERROR_MARGIN * (new.error + old.error), resolution(plane, new)):
            if new.error < 0.1 * old.error and old.multiplicity == 1:
                copy_record(old, new)
                old.age = 0
            return False
        nearest = min(nearest, modulus(gap))
    if (suspect or nearest < math.inf) and not _is_genuine(search, plane, new, nearest):
        return False
    copy_record(search.roots[search.root_count], new)
    search.root_count += 1
    return True


@kernel
def _is_genuine(search: Search, plane: Plane, root: Root, nearest: float) -> bool:
    """Where noise may have made a root up, or a known one twice, ask a count round it.

    `nearest` is the distance to the nearest known root.
    """
    size = extent(plane, root)
    whole = max(size, modulus(root.anchor + root.offset))
    # Noise can fool the tight count, and a third root the wide one.
    for reach in (3 * nearest, 10 * _CLOSE * whole):
        if nearest < _CLOSE * whole and not _has_deficit(search, plane, root, reach):
            return False
    if not (search.untrusted or root.doubtful):
        return True
    reach = min(max(1e-9 * size, WIDER * root.error), _NEIGHBOURHOOD * nearest)
    while not count_around(search, plane, root, reach):
        reach *= WIDER
        if not 0 < reach < min(1e-5 * size, _NEIGHBOURHOOD * nearest):
            return False
    return deficit(search, search.probe) > 0


@kernel
def add_cluster(search: Search, plane: Plane, cluster: Root) -> None:
    """Add roots known only by a count, and drop any neighbour that is one of them again, moved by noise."""
    copy_record(search.roots[search.root_count], cluster)
    search.root_count += 1
    whole = max(extent(plane, cluster), modulus(cluster.anchor + cluster.offset))
    reach = max(10 * _CLOSE * whole, 2 * cluster.error)
    if not count_around(search, plane, cluster, reach) or deficit(search, search.probe) < 0:
        search.root_count -= 1
        forget_roots_in(search, search.probe)
        copy_record(search.roots[search.root_count], cluster)
        search.root_count += 1


@kernel
def _has_deficit(search: Search, plane: Plane, root: Root, reach: float) -> bool:
    return count_around(search, plane, root, reach) and deficit(search, search.probe) > 0


@kernel
def count_around(search: Search, plane: Plane, root: Root, reach: float) -> bool:
    """Count `search.probe`, a small box about a root."""
    box, centre = search.probe, to_box(search, root.offset)
    if root.branch >= 0:
        reach = min(reach, _NEIGHBOURHOOD * modulus(root.offset))
    half = reach / stretch(search)
    box.anchor, box.sheet = root.anchor, root.sheet
    box.low, box.high = centre - complex(half, 0.9 * half), centre + complex(0.93 * half, half)
    if search.radii != 0 and not squared(centre) <= 2:
        return False
    return count_within(search, plane, box, PROBE_BUDGET)


@kernel
def count_within(search: Search, plane: Plane, box: Box, evaluations: int) -> bool:
    """Count a box or give up: noise would let the count crawl on in tiny steps."""
    budget = search.budget
    search.budget = min(budget, search.evaluations + evaluations)
    counted = count_roots(search, plane, box, UNPLANNED)
    search.budget = budget
    return counted


@kernel
def deficit(search: Search, box: Box) -> int:
    """How many of its counted roots a box still lacks; negative if more were found."""
    missing = box.count
    for i in range(search.root_count):
        if holds(search, box, search.roots[i]):
            missing -= search.roots[i].multiplicity
    return missing


@kernel
def region_lacks_roots(search: Search, factor: int) -> bool:
    for i in range(search.region_count):
        if search.region[i].sheet & 1 == factor and deficit(search, search.region[i]) > 0:
            return True
    return False


@kernel
def forget_roots_in(search: Search, box: Box) -> None:
    kept = 0
    for i in range(search.root_count):
        if not holds(search, box, search.roots[i]):
            copy_record(search.roots[kept], search.roots[i])
            kept += 1
    search.root_count = kept


@kernel
def add_deep_roots(search: Search, plane: Plane) -> None:
    """In the core of a logarithmic branch point F = a + b·log(offset), which has one root to solve for."""
    if plane.branch_power != 0:
        return
    core = core_radius(plane)
    for j in range(plane.branch_count):
        anchor = plane.branch_points[j]
        evaluate(search, plane, anchor, complex(core), sheet_at(plane, anchor, complex(core), 0))
        depth = plane.value * reciprocal(core * plane.slope)
        if depth.real > 0 and -math.pi / 2 <= depth.imag < 1.5 * math.pi:
            root = search.roots[search.root_count]
            root.anchor, root.branch, root.deep, root.log_offset = anchor, j, True, math.log(core) - depth
            root.offset = exponential(root.log_offset)
            root.sheet = sheet_at(plane, anchor, core * exponential(complex(0, -depth.imag)), 0)
            root.error = EPSILON * modulus(root.offset) * modulus(root.log_offset)
            root.multiplicity, root.label, root.stage, root.age = 1, plane.label, Stage.BRANCH_POINT.value, 0
            search.root_count += 1


@kernel
def rank_roots(search: Search) -> None:
    """Set `search.ranking` to the roots' indices by falling Re z."""
    # Insertion sort: roots arrive nearly in order.
    for i in range(search.root_count):
        place = i
        while place > 0 and _lead(search.roots[i], search.roots[search.ranking[place - 1]]) > 0:
            search.ranking[place] = search.ranking[place - 1]
            place -= 1
        search.ranking[place] = i


@kernel
def _lead(root: Root, other: Root) -> float:
    return (root.anchor.real - other.anchor.real) + (root.offset.real - other.offset.real)
