"""The roots inside one ellipse, from trapezoid moments of F′/F with the known roots divided out."""

import math

from modeatlas.solver.numerics.arithmetic import exponential, is_finite, modulus, reciprocal, scaled, squared
from modeatlas.solver.numerics.jit import kernel
from modeatlas.solver.numerics.lanes.masks import summed
from modeatlas.solver.numerics.lanes.memory import in_lanes, lane_numbers
from modeatlas.solver.numerics.records import LANES
from modeatlas.solver.search.ledger import try_guess
from modeatlas.solver.search.places import evaluate, evaluate_lanes, leave_mark, sheet_at
from modeatlas.solver.search.state import Plane, Search

MOST_NEW_ROOTS = 5  # Newton's identities lose their digits beyond this
_FEWEST_SAMPLES, _MOST_SAMPLES = 8, 128  # each pass fills whole sets of lanes
_FIRST_ANGLE = 0.0371  # keeps samples off the real axis
_NEARBY = 6  # known roots are divided out within the root of this many radii
_WHOLE, _STEADY = 0.02, 0.15  # the number of roots is believed this near an integer, and its last estimate


@kernel
def search_ellipse(
    search: Search, plane: Plane, centre: complex, radii: complex, factor: int, stage: int
) -> int:
    """Add the roots inside an ellipse that meets no cut. Returns how many new ones it seems to hold."""
    leave_mark(search, centre, radii, stage)
    radius = max(radii.real, radii.imag)
    inside = _take_moments(search, plane, centre, radii, factor)
    if 0 < inside <= MOST_NEW_ROOTS:
        _solve_power_sums(search, inside)
        for i in range(inside):
            guess = centre + scaled(search.guesses[i], radius)
            try_guess(search, plane, 0j, guess, sheet_at(plane, 0j, guess, factor), 2 * radius, stage)
    return inside


@kernel
def _take_moments(search: Search, plane: Plane, centre: complex, radii: complex, factor: int) -> int:
    """Set `search.sums` to the power sums of the unknown roots, in units of the larger radius."""
    radius, known = max(radii.real, radii.imag), 0
    for i in range(search.root_count):
        root = search.roots[i]
        place = scaled((root.anchor - centre) + root.offset, 1 / radius)
        if root.sheet & 1 == factor and squared(place) < _NEARBY and not root.deep:
            for _ in range(root.multiplicity):
                search.nearby[known] = place
                known += 1
    for power in range(MOST_NEW_ROOTS + 1):
        search.sums[power] = 0
    plane.stride = radius
    samples, estimate, ellipse = _FEWEST_SAMPLES, complex(math.inf), (centre, radii, factor)
    while True:
        # Each pass adds the midpoints of the last.
        first, stride = (0, 1) if samples == _FEWEST_SAMPLES else (1, 2)
        for n in range(first, samples, stride * (LANES if plane.evaluate_lanes else 1)):
            if plane.evaluate_lanes:
                places, normals = _go_to(in_lanes(plane), ellipse, (n + stride * lane_numbers()) / samples)
                evaluate_lanes(search, plane, LANES)
                _add_to_sums(search, in_lanes(plane), places, normals, radius, known)
            else:
                place, normal = _go_to(plane, ellipse, n / samples)
                evaluate(search, plane, plane.anchor, plane.offset, plane.sheet)
                _add_to_sums(search, plane, place, normal, radius, known)
        previous, estimate = estimate, scaled(search.sums[0], 1 / samples)
        if not is_finite(estimate) or abs(estimate.real) > 1e6:
            return 0
        inside = math.floor(estimate.real + 0.5)
        settled = modulus(estimate - inside) < _WHOLE and modulus(estimate - previous) < _STEADY
        if settled or samples == _MOST_SAMPLES:
            break
        samples *= 2
    for power in range(MOST_NEW_ROOTS + 1):
        search.sums[power] = scaled(search.sums[power], 1 / samples)
    return inside


@kernel
def _go_to(plane: Plane, ellipse: tuple[complex, complex, int], turns: float) -> tuple[complex, complex]:
    """Set the plane's place to one on the ellipse. Returns it and -i·dz/dθ, in units of the larger radius."""
    centre, radii, factor = ellipse
    radius = max(radii.real, radii.imag)
    shape, turn = scaled(radii, 1 / radius), exponential(complex(0.0, _FIRST_ANGLE + 2 * math.pi * turns))
    place = complex(shape.real * turn.real, shape.imag * turn.imag)
    z = centre + scaled(place, radius)
    plane.anchor, plane.offset, plane.sheet = 0j, z, sheet_at(plane, 0j, z, factor)
    return place, complex(shape.imag * turn.real, shape.real * turn.imag)


@kernel
def _add_to_sums(
    search: Search, plane: Plane, place: complex, normal: complex, radius: float, known: int
) -> None:
    term = scaled(plane.slope * reciprocal(plane.value) + plane.asymptote_slope, radius)
    for i in range(known):
        term -= reciprocal(place - search.nearby[i])
    term *= normal
    for power in range(MOST_NEW_ROOTS + 1):
        search.sums[power] += summed(term)
        term *= place


@kernel
def _solve_power_sums(search: Search, degree: int) -> None:
    """Set `search.guesses` by Newton's identities and the Durand-Kerner iteration."""
    coefficients, guesses = search.coefficients, search.guesses
    coefficients[0] = 1
    for n in range(1, degree + 1):
        total = 0j
        for j in range(n):
            total += coefficients[j] * search.sums[n - j]
        coefficients[n] = scaled(total, -1 / n)
        guesses[n - 1] = exponential(complex(-0.5, 0.4 + 2 * math.pi * n / degree))
    for _ in range(50):
        moved = 0.0
        for i in range(degree):
            value, spread = 1 + 0j, 1 + 0j
            for j in range(degree):
                value = value * guesses[i] + coefficients[j + 1]
                if j != i:
                    spread *= guesses[i] - guesses[j]
            step = value * reciprocal(spread)
            guesses[i] -= step
            moved += squared(step)
        if not moved > 1e-14:
            break
