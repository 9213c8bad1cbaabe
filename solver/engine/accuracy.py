"""The error of a root that is nearly multiple.

Rounding changes the relation by some δF, and so moves a root by δF/F′. Beside a second root F′ is small, and
the move can be 1e7 times the usual one. Newton's last step does not show it: the method ends where the
rounded relation happens to vanish. Nor does the gap between the roots tell, since the twin modes of two
distant guides keep all their digits. So the move is measured.

At a small distance h from a root of multiplicity m, Newton's step m·F/F′ should be h. It is evaluated with
each layer's ε altered in its last digits, as the rounding of the input would alter it, and whatever it
differs from h is the error. Only roots that have an unusually near neighbour, or may have one, cost this.
"""

import math

from modeatlas.solver.engine.batch import Batch, load_point
from modeatlas.solver.engine.point import EPS, INNER, K, Point
from modeatlas.solver.numerics.arithmetic import EPSILON, modulus, reciprocal, scaled, taxicab
from modeatlas.solver.numerics.jit import call, inlined, kernel
from modeatlas.solver.search.places import evaluate, holds
from modeatlas.solver.search.state import Root, Search

_NEAR = 0.05  # of the usual spacing of roots. A neighbour further off multiplies the error by under ten.
_PROBE_DISTANCE = 16  # h, in units of the error known so far
_SHARE_OF_GAP = 0.2  # limits h, so that the neighbour bends Newton's step by only a few percent of the gap
# A sample that finds this many times the error known so far is followed by this many more.
_SURPRISE, _FURTHER_SAMPLES = 4, 4
_MOST_SAMPLES = 24
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))  # its multiples never repeat, and spread evenly


@kernel
def measure_gaps(search: Search, point: Point) -> None:
    """Set each root's `gap` and `clearance`. `search.ranking` must list all the roots, by falling Re z."""
    for i in range(search.root_count):
        search.roots[i].gap = math.inf
    for rank in range(search.root_count):
        root = search.roots[search.ranking[rank]]
        near = _near(point, root)
        for later in range(rank + 1, search.root_count):
            other = search.roots[search.ranking[later]]
            gap = (root.anchor - other.anchor) + (root.offset - other.offset)
            if gap.real > min(near, 2 * root.gap):
                break
            if taxicab(gap) < near and (root.sheet ^ other.sheet) & 1 == 0:
                root.gap, other.gap = min(root.gap, modulus(gap)), min(other.gap, modulus(gap))
        edge = _distance_to_edge(search, root)
        root.clearance = min(root.gap, edge if edge < near else math.inf)


@inlined
def may_have_lost_digits(root: Root) -> bool:
    return (root.clearance < math.inf or root.multiplicity > 1) and not root.deep


@kernel
def measure_error(search: Search, point: Point, batch: Batch, row: int, root: Root) -> None:
    """Raise the root's `error` to what rounding really does to it. The point is left perturbed."""
    plane, rounding, last = point.plane, EPSILON * modulus(root.anchor + root.offset), 1
    for sample in range(1, _MOST_SAMPLES + 1):
        _perturb(point, batch, row, sample)
        known, angle = root.error + rounding, sample * _GOLDEN_ANGLE
        distance = min(_PROBE_DISTANCE * known, _SHARE_OF_GAP * root.clearance)
        offset = root.offset + scaled(complex(math.cos(angle), math.sin(angle)), distance)
        evaluate(search, plane, root.anchor, offset, root.sheet)
        step = scaled(plane.value * reciprocal(plane.slope), float(root.multiplicity))
        miss = modulus(step - (offset - root.offset))
        # Two roots that are moved by more than their gap move as the square root of δF.
        move = min(miss, math.sqrt(miss * (distance if root.multiplicity > 1 else root.gap)))
        if root.error < move < math.inf:
            root.error = move
        if move > _SURPRISE * known:
            last = sample + _FURTHER_SAMPLES
        if sample == last:
            return


@kernel
def _perturb(point: Point, batch: Batch, row: int, pattern: int) -> None:
    """Alter the last digit of each layer's ε, in a way that differs between layers and between patterns."""
    if point.perturbation == pattern:
        return
    if point.perturbation != 0:
        load_point(point, batch, row)
    for index in range(INNER, INNER + point.layers):
        change = EPSILON * math.cos(_GOLDEN_ANGLE * index * (index + pattern))
        point.eps[index] += scaled(point.eps[index], change)
    if point.eigenvalue == EPS:  # the known layers enter through what was prepared from them
        call(point.prepare, point)
    point.perturbation = pattern


@inlined
def _near(point: Point, root: Root) -> float:
    """The distance within which a second root may cost this one digits.

    Two guides are coupled by no more than the spacing of their own roots. For a layer of the mean thickness
    d that is about 1/d in k, and √(εμ - z)/(k·d) in the other problems.
    """
    plane = point.plane
    spacing = plane.unit
    if point.eigenvalue != K:
        depth = taxicab(plane.band_high - (root.anchor + root.offset))
        spacing = math.sqrt(plane.unit * max(plane.unit, depth))
    size = taxicab(root.offset) if root.branch >= 0 else max(taxicab(root.offset), plane.scale)
    return _NEAR * min(max(point.layers, 1) * spacing, size)


@inlined
def _distance_to_edge(search: Search, root: Root) -> float:
    for i in range(search.region_count):
        box = search.region[i]
        if holds(search, box, root):
            below, above = (root.anchor - box.low) + root.offset, (box.high - root.anchor) - root.offset
            return min(min(below.real, below.imag), min(above.real, above.imag))
    return math.inf
