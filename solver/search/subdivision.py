"""Last stage: halve whatever still lacks roots. It always ends, with the roots or without."""

from modeatlas.solver.numerics.arithmetic import modulus, scaled
from modeatlas.solver.numerics.jit import copy_record, kernel
from modeatlas.solver.search.flags import Stage
from modeatlas.solver.search.ledger import (
    ERROR_MARGIN,
    PROBE_BUDGET,
    WIDER,
    add_cluster,
    count_around,
    count_within,
    deficit,
    forget_roots_in,
    try_guess,
)
from modeatlas.solver.search.places import (
    RESOLUTION,
    branch_anchor,
    evaluate,
    extent,
    holds,
    is_spent,
    leave_mark,
    nearest_branch,
    resolution,
    stretch,
    to_box,
    to_plane,
)
from modeatlas.solver.search.state import MAX_BOXES, MAX_ROOTS, Box, Plane, Search

# Off-centre, since symmetric problems put roots on the centre lines.
_FRACTIONS = (0.4637, 0.5711, 0.3719, 0.6703)
_STARTS = (1e-8, 1e-2)  # of Newton's method beside a branch point, in the plane's unit
_ZOOM = 0.01  # a box round a cluster is worth counting if it is this much smaller than its parent
_WIDEST_CLUSTER = 1e-4  # relative
_SMALL_BOX = 0.02  # in the plane's unit. Noise may show in a smaller one, so its count has a budget.
_BUDGET_PER_ROOT = 60


@kernel
def search_near_branch_points(search: Search, plane: Plane, box: Box) -> None:
    """Start Newton beside each branch point on the box's edge, where roots are too small for contours."""
    for j in range(plane.branch_count):
        anchor = plane.branch_points[j]
        place = anchor - box.anchor
        if box.low.imag < place.imag < box.high.imag and place.real in (box.low.real, box.high.real):
            inward = 1.0 if place.real == box.low.real else -1.0
            for distance in _STARTS:
                if deficit(search, box) > 0:
                    guess = complex(inward * distance * plane.unit)
                    try_guess(
                        search, plane, anchor, guess, box.sheet, 10 * plane.unit, Stage.BRANCH_POINT.value
                    )


@kernel
def subdivide(search: Search, plane: Plane, whole: Box) -> None:
    """Find what a counted box lacks."""
    copy_record(search.stack[0], whole)
    search.stack[0].deficit_at_zoom = 0
    depth = 1
    while depth > 0 and depth < MAX_BOXES - 2 and not is_spent(search):
        depth -= 1
        copy_record(search.current, search.stack[depth])
        box = search.current
        missing = deficit(search, box)
        if missing < 0 <= box.count:
            forget_roots_in(search, box)
            missing = box.count
        while (
            missing > 0 and _guess_from_moment(search, plane, box, missing) and deficit(search, box) < missing
        ):
            missing -= 1
        if missing <= 0:
            continue
        smallest = _is_smallest(search, plane, box)
        if not smallest and missing != box.deficit_at_zoom and _zoom(search, plane, box):
            # The box stays on the stack, under the small one. It zooms again only after progress.
            copy_record(search.stack[depth + 1], search.probe)
            search.stack[depth].deficit_at_zoom = missing
            depth += 2
        elif not smallest and _split(search, plane, box, depth):
            depth += 2
        else:
            _record_as_cluster(search, plane, box)


@kernel
def _guess_from_moment(search: Search, plane: Plane, box: Box, missing: int) -> bool:
    """Start Newton at the mean of the missing roots, or at the centre if that is not in the box."""
    total = box.moment
    for i in range(search.root_count):
        root = search.roots[i]
        if holds(search, box, root):
            total -= root.multiplicity * ((root.anchor - box.anchor) + root.offset)
    guess = scaled(total, 1 / missing)
    place = to_box(search, guess)
    if not (box.low.real < place.real < box.high.real and box.low.imag < place.imag < box.high.imag):
        guess = to_plane(search, box.low + _FRACTIONS[0] * (box.high - box.low))
    return try_guess(
        search, plane, box.anchor, guess, box.sheet, _diagonal(search, box), Stage.SUBDIVISION.value
    )


@kernel
def _zoom(search: Search, plane: Plane, box: Box) -> bool:
    """Where Newton came close but added nothing, roots cluster: make `search.probe` a box round them."""
    best = search.candidate
    reach = max(ERROR_MARGIN * best.error, resolution(plane, best))
    if not reach < _ZOOM * _diagonal(search, box) or not holds(search, box, best):
        return False
    while reach < _ZOOM * _diagonal(search, box):
        if count_around(search, plane, best, reach) and deficit(search, search.probe) > 0:
            probe, shift = search.probe, search.probe.anchor - box.anchor
            spare_below, spare_above = probe.low - (box.low - shift), (box.high - shift) - probe.high
            probe.deficit_at_zoom = 0
            return min(spare_below.real, spare_below.imag, spare_above.real, spare_above.imag) >= 0
        reach *= WIDER
        if reach > _WIDEST_CLUSTER * extent(plane, best):
            break
    return False


@kernel
def _split(search: Search, plane: Plane, box: Box, depth: int) -> bool:
    """Put the box's two halves, counted, on the stack at `depth`."""
    span = box.high - box.low
    branch = nearest_branch(plane, box.anchor, box.low + 0.5 * span)
    shift = branch_anchor(plane, branch) - box.anchor
    if branch >= 0 and modulus(span) < 0.25 * modulus(branch_anchor(plane, branch)) > modulus(
        box.low - shift
    ):
        box.anchor, box.low, box.high = branch_anchor(plane, branch), box.low - shift, box.high - shift
        box.moment -= box.count * shift
    box.deficit_at_zoom = 0
    for fraction in _FRACTIONS:
        copy_record(search.stack[depth], box)
        copy_record(search.stack[depth + 1], box)
        first, second = search.stack[depth], search.stack[depth + 1]
        middle = box.low + scaled(span, fraction)
        if span.real > span.imag:
            first.high, second.low = complex(middle.real, box.high.imag), complex(middle.real, box.low.imag)
        else:
            first.high, second.low = complex(box.high.real, middle.imag), complex(box.low.real, middle.imag)
        counted = _count_half(search, plane, first) and _count_half(search, plane, second)
        if counted and first.count + second.count == box.count:
            return True
    return False


@kernel
def _count_half(search: Search, plane: Plane, box: Box) -> bool:
    leave_mark(
        search, box.anchor + 0.5 * (box.low + box.high), 0.5 * (box.high - box.low), Stage.SUBDIVISION.value
    )
    # Until it is counted, a half has the count of the whole.
    small = _diagonal(search, box) < _SMALL_BOX * plane.unit
    return count_within(
        search, plane, box, PROBE_BUDGET + _BUDGET_PER_ROOT * box.count if small else search.budget
    )


@kernel
def _record_as_cluster(search: Search, plane: Plane, box: Box) -> None:
    """Record the roots of a box that cannot be split as one multiple root, if rounding can be the cause."""
    diagonal = _diagonal(search, box)
    size = max(modulus(box.anchor + to_plane(search, box.low)), plane.scale)
    # Rounding errors of δ blur a root of multiplicity n over δ^(1/n).
    blur = 1e-6 ** (1 / min(box.count, 6)) if search.untrusted else 1e-5
    if diagonal > blur * size or search.root_count == MAX_ROOTS:
        return
    forget_roots_in(search, box)
    root = search.spare
    root.anchor, root.offset, root.sheet, root.deep = (
        box.anchor,
        scaled(box.moment, 1 / box.count),
        box.sheet,
        False,
    )
    if not holds(search, box, root):
        root.offset = to_plane(search, 0.5 * (box.low + box.high))
    root.branch = nearest_branch(plane, root.anchor, root.offset)
    root.offset += root.anchor - branch_anchor(plane, root.branch)
    root.anchor = branch_anchor(plane, root.branch)
    evaluate(search, plane, root.anchor, root.offset, root.sheet)
    root.error, root.multiplicity, root.label = diagonal, box.count, plane.label
    root.stage, root.real, root.age = Stage.SUBDIVISION.value, False, 0
    add_cluster(search, plane, root)


@kernel
def _diagonal(search: Search, box: Box) -> float:
    return modulus(box.high - box.low) * stretch(search)


@kernel
def _is_smallest(search: Search, plane: Plane, box: Box) -> bool:
    """Whether the box is so small that its roots are one multiple root."""
    offset = to_plane(search, box.low)
    smallest = 10 * RESOLUTION * max(modulus(offset), modulus(box.anchor + offset), plane.scale)
    return _diagonal(search, box) <= (min(smallest, 0.3 * modulus(offset)) if box.anchor != 0 else smallest)
