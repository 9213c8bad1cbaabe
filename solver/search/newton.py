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
from modeatlas.solver.numerics.jit import kernel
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
from modeatlas.solver.search.state import Plane, Root, Search

_CONVERGED = 1e-12  # a relative step this small leaves an error of about its square
_ROUNDING = 1e-11  # steps that stop shrinking here are rounding
_ILL_CONDITIONED = 1e-5  # steps that stay here for _PATIENCE turns may be, too: a count must tell
_PATIENCE = 10
_NEARLY_REAL = 1e-7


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
    best, origin = search.candidate, anchor + offset
    best.error, best.multiplicity, best.deep, best.doubtful, best.age = math.inf, 1, False, False, 0
    stalled, least = 0, math.inf
    plane.stride = trust_radius
    for _ in range(60 if deflate else 16):
        branch = nearest_branch(plane, anchor, offset)
        offset += anchor - branch_anchor(plane, branch)
        anchor = branch_anchor(plane, branch)
        size = extent_at(plane, branch, offset)
        if size < core_radius(plane) or is_spent(search):
            return False
        sheet = sheet_after_move(plane, anchor, offset, sheet)
        evaluate(search, plane, anchor, offset, sheet)
        slope = plane.slope
        if deflate:
            slope -= plane.value * _pull_of_known_roots(search, anchor, offset, sheet)
        step = plane.value * reciprocal(slope) if plane.value != 0 else 0j
        if not is_finite(step):
            return False
        length = plane.stride = modulus(step)
        near_branch = branch >= 0 and length > 0.1 * size and size < plane.unit
        if deflate and length > 0:
            length *= max(1.0, modulus(slope) / modulus(plane.slope))  # deflation alone must not shorten it
        offset = _step_near_branch(plane, offset, step) if near_branch else offset - step
        stalled = 0 if length < 0.9 * least * size else stalled + 1
        if length < least * size:
            least = length / size
            best.anchor, best.offset, best.branch, best.label = anchor, offset, branch, plane.label
            best.sheet = sheet  # as evaluated: the step may cross to where that is another function
            best.error = max(length, 2 * EPSILON * size)
            best.real = plane.value.imag == 0 and plane.slope.imag == 0
        if least <= _CONVERGED:
            return True
        rounding = max(_ROUNDING * size, min(64 * EPSILON * modulus(anchor + offset), 1e-3 * size))
        best.doubtful = stalled >= _PATIENCE and length <= min(_ILL_CONDITIONED * size, 1e-3 * plane.unit)
        if stalled and (length <= rounding or best.doubtful):
            best.error = max(best.error, length)
            return True
        if stalled > _PATIENCE or not modulus(anchor + offset - origin) <= trust_radius:
            return False
        if stalled == 3 and offset.imag == 0:
            offset += complex(0, 0.3 * min(length, size))  # a real function's iterates cannot leave the axis
    return False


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
def settle_imaginary_part(search: Search, plane: Plane, root: Root) -> None:
    """Make a tiny imaginary part right in relative terms, and exactly 0 where the function is real."""
    size = extent(plane, root)
    whole = max(size, modulus(root.anchor + root.offset))
    if root.deep or root.anchor.imag != 0 or abs(root.offset.imag) > _NEARLY_REAL * whole:
        return
    if root.real and root.offset.imag == 0:
        return
    doubt = 8 * root.error + 64 * EPSILON * size
    offset = complex(root.offset.real, 0) if abs(root.offset.imag) <= doubt else root.offset
    plane.refining, plane.stride = True, size
    for _ in range(6):
        evaluate(search, plane, root.anchor, offset, root.sheet)
        if offset.imag == 0 and plane.value.imag == 0 and plane.slope.imag == 0:
            root.offset = offset
            break
        step = plane.value * reciprocal(plane.slope)
        offset -= step
        if root.multiplicity > 1 or not modulus(offset - root.offset) <= 2 * doubt + 64 * EPSILON * whole:
            break
        if abs(step.imag) <= 1e-9 * abs(offset.imag):
            root.offset = offset
            break
    plane.refining = False
