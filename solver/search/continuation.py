"""First stage: carry each root from one point of a sweep to the next."""

import math

from modeatlas.solver.numerics.arithmetic import modulus, scaled, taxicab
from modeatlas.solver.numerics.jit import copy_record, inlined, kernel
from modeatlas.solver.numerics.lanes.masks import where
from modeatlas.solver.numerics.lanes.memory import in_lanes, lane, lane_numbers
from modeatlas.solver.numerics.records import LANES
from modeatlas.solver.search.flags import Stage
from modeatlas.solver.search.ledger import admit
from modeatlas.solver.search.newton import advance, begin, choose_place, finish
from modeatlas.solver.search.places import branch_anchor, evaluate_lanes
from modeatlas.solver.search.state import HISTORY, Plane, Root, Search

_TRUST = 4.0  # how far a root may lie from its extrapolation, in its own sizes or the plane's units


@kernel
def continue_roots(search: Search, plane: Plane, coordinate: float) -> None:
    """Replace the last point's roots by those that Newton's method reaches from their extrapolations."""
    seeds, search.root_count, waiting = search.root_count, 0, 0
    for i in range(seeds):
        seed = search.roots[i]
        if not (seed.deep or seed.branch >= plane.branch_count or seed.sheet & 1 >= plane.factors):
            anchor, guess = branch_anchor(plane, seed.branch), _extrapolate(search, plane, seed, coordinate)
            trust_radius = _TRUST * (modulus(guess) + plane.unit)
            copy_record(search.candidates[waiting], seed)
            search.seed_branches[waiting] = seed.branch
            begin(
                search.iterates[waiting],
                search.candidates[waiting],
                anchor,
                guess,
                seed.sheet,
                trust_radius,
                False,
            )
            waiting += 1
        if waiting == LANES or i == seeds - 1:
            _polish_waiting(search, plane, waiting)
            waiting = 0


@kernel
def _polish_waiting(search: Search, plane: Plane, waiting: int) -> None:
    _polish_side_by_side(search, plane, waiting)
    for i in range(waiting):
        root = search.candidates[i]
        if root.branch != search.seed_branches[i]:
            root.age = 0  # its history is of offsets from another anchor
        if search.iterates[i].converged:
            admit(search, plane, root, Stage.CONTINUATION.value)


@kernel
def _polish_side_by_side(search: Search, plane: Plane, number: int) -> None:
    """Run the first `number` of `search.iterates` to their end. Their results are `search.candidates`."""
    lanes, running = in_lanes(plane), 0
    for i in range(number):
        choose_place(search, plane, search.iterates[i])
        running += search.iterates[i].running
    while running > 1 and plane.evaluate_lanes != 0:
        _fill_lanes(search, plane, number)
        evaluate_lanes(search, plane, running)
        for i in range(number):
            iterate = search.iterates[i]
            if iterate.running:
                value, slope, label = lane((lanes.value, lanes.slope, lanes.label), i)
                advance(search, plane, iterate, search.candidates[i], value, slope, label)
                running -= not iterate.running
    for i in range(number):
        if search.iterates[i].running:
            finish(search, plane, search.iterates[i], search.candidates[i])


@inlined
def _fill_lanes(search: Search, plane: Plane, number: int) -> None:
    """Give each running iterate its lane. Idle lanes repeat one of them."""
    lanes = in_lanes(plane)
    places, filled = (lanes.anchor, lanes.offset, lanes.sheet), False
    for i in range(number):
        iterate = search.iterates[i]
        if iterate.running:
            chosen = (lane_numbers() == i) | (not filled)
            places, filled = where(chosen, (iterate.anchor, iterate.offset, iterate.sheet), places), True
    lanes.anchor, lanes.offset, lanes.sheet = places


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
