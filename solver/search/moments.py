"""The roots inside one ellipse, from trapezoid moments of F′/F with the known roots divided out."""

import math

from modeatlas.solver.numerics.arithmetic import exponential, is_finite, modulus, reciprocal, scaled, squared
from modeatlas.solver.numerics.jit import kernel
from modeatlas.solver.search.ledger import try_guess
from modeatlas.solver.search.places import evaluate, leave_mark, sheet_at
from modeatlas.solver.search.state import Plane, Search

MOST_NEW_ROOTS = 5  # Newton's identities lose their digits beyond this
_FEWEST_SAMPLES, _MOST_SAMPLES = 8, 128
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
    samples, estimate, shape = _FEWEST_SAMPLES, complex(math.inf), scaled(radii, 1 / radius)
    while True:
        # Each pass adds the midpoints of the last.
        first_pass = samples == _FEWEST_SAMPLES
        for n in range(0 if first_pass else 1, samples, 1 if first_pass else 2):
            turn = exponential(complex(0, _FIRST_ANGLE + 2 * math.pi * n / samples))
            place = complex(shape.real * turn.real, shape.imag * turn.imag)
            z = centre + scaled(place, radius)
            evaluate(search, plane, 0j, z, sheet_at(plane, 0j, z, factor))
            term = scaled(plane.slope * reciprocal(plane.value) + plane.asymptote_slope, radius)
            for i in range(known):
                term -= reciprocal(place - search.nearby[i])
            term *= complex(shape.imag * turn.real, shape.real * turn.imag)
            for power in range(MOST_NEW_ROOTS + 1):
                search.sums[power] += term
                term *= place
        previous, estimate = estimate, scaled(search.sums[0], 1 / samples)
        if not is_finite(estimate) or abs(estimate.real) > 1e6:
            return 0
        inside = math.floor(estimate.real + 0.5)
        if samples == _MOST_SAMPLES or (
            modulus(estimate - inside) < _WHOLE and modulus(estimate - previous) < _STEADY
        ):
            break
        samples *= 2
    for power in range(MOST_NEW_ROOTS + 1):
        search.sums[power] = scaled(search.sums[power], 1 / samples)
    return inside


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
