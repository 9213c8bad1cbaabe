"""First stage: carry each root from one point of a sweep to the next."""

import math

from modeatlas.solver.numerics.arithmetic import modulus, scaled, taxicab
from modeatlas.solver.numerics.jit import kernel
from modeatlas.solver.search.flags import Stage
from modeatlas.solver.search.ledger import try_guess
from modeatlas.solver.search.places import branch_anchor
from modeatlas.solver.search.state import HISTORY, Plane, Root, Search


@kernel
def continue_roots(search: Search, plane: Plane, coordinate: float) -> None:
    """Replace the last point's roots by those that Newton reaches from their extrapolations."""
    seeds, search.root_count = search.root_count, 0
    for i in range(seeds):
        search.spare = search.roots[i]
        old = search.spare
        if old.deep or old.branch >= plane.branch_count or old.sheet & 1 >= plane.factors:
            continue
        anchor, guess = branch_anchor(plane, old.branch), _extrapolate(search, plane, old, coordinate)
        trust_radius = 4 * (modulus(guess) + plane.unit)
        if try_guess(search, plane, anchor, guess, old.sheet, trust_radius, Stage.CONTINUATION.value):
            new = search.roots[search.root_count - 1]
            if new.branch == old.branch:
                new.age = old.age
                for j in range(HISTORY):
                    new.differences[j] = old.differences[j]


@kernel
def remember_roots(search: Search, coordinate: float) -> None:
    """Add the point just solved to each root's history."""
    for i in range(search.root_count):
        root = search.roots[i]
        difference = root.offset
        root.age = 1 if coordinate == search.coordinates[0] else min(root.age + 1, HISTORY)
        for j in range(root.age):
            older, root.differences[j] = root.differences[j], difference
            difference = scaled(difference - older, 1 / (coordinate - search.coordinates[j]))
    for j in range(HISTORY - 1, 0, -1):
        search.coordinates[j] = search.coordinates[j - 1]
    search.coordinates[0] = coordinate


@kernel
def _extrapolate(search: Search, plane: Plane, root: Root, coordinate: float) -> complex:
    """Newton's interpolation series, for as long as its terms fall."""
    guess, weight = root.offset, 1.0
    steep = plane.branch_power == 0 and root.branch >= 0 and taxicab(guess) < plane.unit
    limit = 0.5 * taxicab(guess) if steep else math.inf
    for j in range(1, root.age):
        weight *= coordinate - search.coordinates[j - 1]
        term = scaled(root.differences[j], weight)
        if not taxicab(term) < limit:
            break
        guess, limit = guess + term, taxicab(term)
    return guess
