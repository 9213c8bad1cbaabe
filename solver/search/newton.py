"""Newton's method: from a guess to a root, and from a root to its last digit."""

import math

from modeatlas.solver.numerics.arithmetic import (
    EPSILON,
    exponential,
    is_finite,
    modulus,
    reciprocal,
    scaled,
    squared,
)
from modeatlas.solver.numerics.jit import inlined, kernel
from modeatlas.solver.search.places import (
    branch_anchor,
    core_radius,
    evaluate,
    extent,
    extent_at,
    is_spent,
    nearest_branch,
    sheet_after_move,
)
from modeatlas.solver.search.state import Iterate, Plane, Root, Search

_CONVERGED = 1e-12  # a relative step this small leaves an error of about its square
_ROUNDING = 1e-11  # steps that stop shrinking here are rounding
_ILL_CONDITIONED = 1e-5  # steps that stay here for _PATIENCE turns may be, too: a count must tell
_PATIENCE = 10
_PROGRESS = 0.9  # a step that is not under this share of the shortest so far has stalled
_STALLS_ON_AXIS = (
    3  # after these it is pushed off the real axis, which a real function's iterates cannot leave
)
_MOST_TURNS, _MOST_TURNS_DEFLATED = 16, 60  # from a seed, and from a rough guess
_LONG_STEP = 0.1  # a step beyond this share of the offset feels the branch point
_NEARLY_REAL = 1e-7  # a larger imaginary part, relatively, has its digits from the ordinary steps
_SETTLED, _MOST_SETTLING_TURNS = 1e-9, 6  # the first is a relative change of the imaginary part
# Beside a branch point, jitter in the real part keeps the imaginary one moving. That is kept all the same.
_ROUGHLY_SETTLED = 0.1
_JITTER = 1e-9  # relative; how far noise may move the real part meanwhile
_NOISE = 64 * EPSILON  # relative, of a function's argument


@kernel
def polish(
    search: Search,
    plane: Plane,
    anchor: complex,
    offset: complex,
    sheet: int,
    trust_radius: float,
    deflate: bool,
) -> bool:
    """Iterate from a guess, no further from it than `trust_radius`, and say whether that converged.

    Either way `search.candidate` is left at the place with the shortest step, which is its `error`.
    """
    iterate, best = search.newton, search.candidate
    begin(iterate, best, anchor, offset, sheet, trust_radius, deflate)
    best.age = 0
    choose_place(search, plane, iterate)
    finish(search, plane, iterate, best)
    return iterate.converged


@inlined
def begin(
    iterate: Iterate,
    best: Root,
    anchor: complex,
    offset: complex,
    sheet: int,
    trust_radius: float,
    deflate: bool,
) -> None:
    iterate.anchor, iterate.offset, iterate.sheet, iterate.origin = anchor, offset, sheet, anchor + offset
    iterate.trust_radius, iterate.deflates, iterate.stride = trust_radius, deflate, trust_radius
    iterate.turns, iterate.stalled, iterate.least, iterate.running, iterate.converged = (
        0,
        0,
        math.inf,
        True,
        False,
    )
    best.error, best.multiplicity, best.deep, best.doubtful = math.inf, 1, False, False


@kernel
def finish(search: Search, plane: Plane, iterate: Iterate, best: Root) -> None:
    while iterate.running:
        plane.stride = iterate.stride
        evaluate(search, plane, iterate.anchor, iterate.offset, iterate.sheet)
        advance(search, plane, iterate, best, plane.value, plane.slope, plane.label)


@kernel
def choose_place(search: Search, plane: Plane, iterate: Iterate) -> None:
    """Choose the anchor and the sheet for the next evaluation, or stop if there is to be none."""
    branch = nearest_branch(plane, iterate.anchor, iterate.offset)
    anchor = branch_anchor(plane, branch)
    offset = iterate.offset + (iterate.anchor - anchor)
    iterate.anchor, iterate.offset, iterate.branch = anchor, offset, branch
    iterate.size, iterate.sheet = (
        extent_at(plane, branch, offset),
        sheet_after_move(plane, anchor, offset, iterate.sheet),
    )
    iterate.running = not (iterate.size < core_radius(plane) or is_spent(search))


@kernel
def advance(
    search: Search, plane: Plane, iterate: Iterate, best: Root, value: complex, slope: complex, label: int
) -> None:
    """Take one step from the function's value and slope at the iterate, and see whether it was the last."""
    anchor, offset, size, deflated = iterate.anchor, iterate.offset, iterate.size, slope
    iterate.running, iterate.turns = False, iterate.turns + 1
    if iterate.deflates:
        deflated -= value * _pull_of_known_roots(search, anchor, offset, iterate.sheet)
    step = value * reciprocal(deflated) if value != 0 else 0j
    if not is_finite(step):
        return
    length = iterate.stride = modulus(step)
    near_branch = iterate.branch >= 0 and length > _LONG_STEP * size and size < plane.unit
    if iterate.deflates and length > 0:
        length *= max(1.0, modulus(deflated) / modulus(slope))  # deflation alone must not shorten it
    iterate.offset = _step_near_branch(plane, offset, step) if near_branch else offset - step
    iterate.stalled = 0 if length < _PROGRESS * iterate.least * size else iterate.stalled + 1
    if length < iterate.least * size:
        iterate.least = length / size
        best.anchor, best.offset, best.branch, best.label = anchor, iterate.offset, iterate.branch, label
        best.sheet = iterate.sheet  # as evaluated: the step may cross to where that is another function
        best.error, best.real = max(length, 2 * EPSILON * size), value.imag == 0 and slope.imag == 0
    iterate.converged = iterate.least <= _CONVERGED or _is_down_to_rounding(plane, iterate, best, length)
    if iterate.converged or _is_hopeless(iterate):
        return
    if iterate.stalled == _STALLS_ON_AXIS and iterate.offset.imag == 0:
        iterate.offset += complex(0, 0.3 * min(length, size))
    choose_place(search, plane, iterate)


@kernel
def _is_down_to_rounding(plane: Plane, iterate: Iterate, best: Root, length: float) -> bool:
    """Whether the steps have stopped shrinking where rounding can be the cause. They are then the error."""
    size, whole = iterate.size, modulus(iterate.anchor + iterate.offset)
    rounding = max(_ROUNDING * size, min(_NOISE * whole, 1e-3 * size))
    best.doubtful = iterate.stalled >= _PATIENCE and length <= min(_ILL_CONDITIONED * size, 1e-3 * plane.unit)
    if iterate.stalled > 0 and (length <= rounding or best.doubtful):
        best.error = max(best.error, length)
        return True
    return False


@kernel
def _is_hopeless(iterate: Iterate) -> bool:
    strayed = not modulus(iterate.anchor + iterate.offset - iterate.origin) <= iterate.trust_radius
    most_turns = _MOST_TURNS_DEFLATED if iterate.deflates else _MOST_TURNS
    return strayed or iterate.stalled > _PATIENCE or iterate.turns == most_turns


@kernel
def _pull_of_known_roots(search: Search, anchor: complex, offset: complex, sheet: int) -> complex:
    pull = 0j
    for i in range(search.root_count):
        root = search.roots[i]
        # Seen from afar, a root that hugs a branch point is not a linear factor.
        hidden = root.branch >= 0 and root.anchor == anchor and squared(root.offset) < 1e-4 * squared(offset)
        if root.sheet == sheet and not hidden:
            pull += scaled(
                reciprocal((anchor - root.anchor) + (offset - root.offset)), root.multiplicity * 1.0
            )
    return pull


@kernel
def _step_near_branch(plane: Plane, offset: complex, step: complex) -> complex:
    """The Newton step in the variable in which the function is linear at its branch point."""
    ratio = step * reciprocal(offset)
    if plane.branch_power == 0:
        most = max(1.0, math.log(0.3 * plane.unit / modulus(offset)))
        return offset * exponential(complex(min(-ratio.real, most), max(-2.0, min(2.0, -ratio.imag))))
    if plane.branch_power == 0.5:
        return offset * (1 - 0.5 * ratio) * (1 - 0.5 * ratio)
    return offset - step


@kernel
def anchor_on_real_axis(root: Root) -> None:
    """Count a nearly real root from the origin if its anchor is complex, whose rounding would hide Im z."""
    z = root.anchor + root.offset
    if (
        root.anchor.imag != 0
        and not root.deep
        and abs(z.imag) < _NEARLY_REAL * modulus(z) < modulus(root.offset)
    ):
        root.anchor, root.offset, root.branch = 0j, z, -1
        root.error, root.real, root.age = root.error + EPSILON * modulus(z), False, 0


@kernel
def settle_imaginary_part(search: Search, plane: Plane, root: Root) -> None:
    """Make a tiny imaginary part right in relative terms, and exactly 0 where the function is real."""
    size = extent(plane, root)
    whole = max(size, modulus(root.anchor + root.offset))
    if root.deep or root.anchor.imag != 0 or abs(root.offset.imag) > _NEARLY_REAL * whole:
        return
    if root.real and root.offset.imag == 0:
        return
    doubt = 8 * root.error + _NOISE * size
    offset = complex(root.offset.real, 0) if abs(root.offset.imag) <= doubt else root.offset
    plane.refining, plane.stride = True, size
    for turn in range(_MOST_SETTLING_TURNS):
        evaluate(search, plane, root.anchor, offset, root.sheet)
        if offset.imag == 0 and plane.value.imag == 0 and plane.slope.imag == 0:
            root.offset = offset
            break
        step = plane.value * reciprocal(plane.slope)
        offset -= step
        drift, allowed = offset - root.offset, 2 * doubt + _NOISE * whole
        # Noise may move the real part further than a lucky last step suggested. It is then left as it was.
        if root.multiplicity > 1 or not (
            abs(drift.imag) <= allowed and abs(drift.real) <= allowed + _JITTER * size
        ):
            break
        settled = _SETTLED if turn < _MOST_SETTLING_TURNS - 1 else _ROUGHLY_SETTLED
        if abs(step.imag) <= settled * abs(offset.imag):
            root.offset = offset if modulus(drift) <= allowed else complex(root.offset.real, offset.imag)
            break
    plane.refining = False
