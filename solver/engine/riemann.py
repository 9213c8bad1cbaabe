"""The branch points of the open media, and the outgoing sheet, from which the others are counted.

The search variable z is neff², -εμ or -k. So in each problem the first modes lie furthest right and
the cuts run straight up. An outer medium's decay constant x = -i·α is

    x = lead · Π_j sided_root(z - branch point j) ** power_j

For β and ε modes that gives -π/4 < arg α ≤ 3π/4. For k modes each cut runs straight down in k.
A crystal's `lead` holds the principal √(ε_z/ε_x) too.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.errors import InputError
from modeatlas.solver.model.dispersion import as_fraction
from modeatlas.solver.model.problem import Points, Problem
from modeatlas.solver.search.state import MAX_BRANCH_POINTS

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]

_SPLITTER = 2.0**27 + 1  # cuts a double into two halves whose products are exact
_LIGHT_LINE = 4 * np.finfo(float).eps  # β and n·k that agree this well were meant to be equal


class Branches(NamedTuple):
    places: NDArray[np.complex128]  # (n, branch points)
    powers: NDArray[np.int8]  # (n, outer media, branch points)
    lead: NDArray[np.complex128]  # (n, outer media), per unit length


def decay_on_sheet(square: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The root x of x² with -3π/4 < arg x ≤ π/4."""
    return np.where(square.real >= 0, np.sqrt(square), -1j * np.sqrt(-square))


def branches(problem: Problem, points: Points) -> Branches:
    layers, outer = points.size.shape[1], len(problem.outer)
    product = np.multiply(*points.constants())[:, layers:]
    stretch = 1 if points.eps_z is None else points.anisotropy()[:, layers:]
    beta = np.abs(points.beta)[:, None] if problem.geometry.propagates else np.zeros((len(points), 1))
    own = np.eye(outer, dtype=np.int8)[None].repeat(len(points), axis=0)
    if problem.eigenvalue == "beta":
        return Branches(product, own, stretch * points.k[:, None].repeat(outer, axis=1).astype(complex))
    if problem.eigenvalue == "eps":
        square = _distance_to_light_line(beta, points.k[:, None], product)
        snapped = np.where(abs(square) <= _LIGHT_LINE * beta**2, 0, square)
        return Branches(product[:, :0], own[:, :, :0], stretch * decay_on_sheet(snapped))
    index = 1j * decay_on_sheet(-product)
    if any(
        terms is not None and terms[:, layers:, :, 0].any()
        for terms in (points.oscillators, points.oscillators_z)
    ):
        return Branches(*_dispersive_branches(points, beta[:, 0]), 1j * stretch * index)
    places = np.stack([-beta / index, beta / index], axis=-1).reshape(len(points), 2 * outer)
    return Branches(places, own.repeat(2, axis=2), 1j * stretch * index)


def _distance_to_light_line(beta: Real, k: Real, product: Complex) -> Complex:
    """β² - k²εμ, with the digits of a small difference. Not every processor has a long double for that."""
    beta_squared, beta_error = _exact_product(beta, beta)
    k_squared, k_error = _exact_product(k, k)
    light, light_error = _exact_product(k_squared, product.real)
    real = (beta_squared - light) + (beta_error - light_error - k_error * product.real)
    return real + 1j * (0 - k_squared * product.imag)


def _exact_product(a: Real, b: Real) -> tuple[Real, Real]:
    """The rounded product and its rounding error (T. J. Dekker, Numer. Math. 18, 224)."""
    a_high, b_high = (_SPLITTER * x - (_SPLITTER * x - x) for x in (a, b))
    a_low, b_low, rounded = a - a_high, b - b_high, a * b
    return rounded, ((a_high * b_high - rounded) + a_high * b_low + a_low * b_high) + a_low * b_low


def _dispersive_branches(points: Points, beta: Real) -> tuple[Complex, NDArray[np.int8]]:
    """α² is rational in k, and each of its zeros and poles is a branch point."""
    assert points.oscillators is not None
    (eps, mu), eps_z = points.constants(), points.constants_z()
    terms_z = points.oscillators if points.oscillators_z is None else points.oscillators_z
    layers, found = points.size.shape[1], {}
    known: dict[bytes, list[tuple[complex, int]]] = {}  # the modes of one point come as equal rows
    for row, medium in np.ndindex(len(points), eps.shape[1] - layers):
        at = row, layers + medium
        given = beta[row], eps[at], eps_z[at], mu[at], points.oscillators[at], terms_z[at]
        if (key := b"".join(part.tobytes() for part in given)) in known:
            found[row, medium] = known[key]
            continue
        numerator, denominator = as_fraction(eps[at], points.oscillators[at])
        zeros = [np.polysub(np.polymul(mu[at] * numerator, [1, 0, 0]), beta[row] ** 2 * denominator)]
        poles = [denominator]
        if eps_z[at] != eps[at] or (terms_z[at] != points.oscillators[at]).any():  # times ε_z/ε_x
            numerator_z, denominator_z = as_fraction(eps_z[at], terms_z[at])
            zeros, poles = [*zeros, numerator_z], [numerator, denominator_z]
        found[row, medium] = [
            (-place, power)
            for power, polynomials in ((1, zeros), (-1, poles))
            for p in polynomials
            for place in _in_steady_order(np.roots(p if p.imag.any() else p.real).astype(complex))
        ]
        known[key] = found[row, medium]
    outer, width = eps.shape[1] - layers, max(map(len, found.values()), default=0)
    if outer * width > MAX_BRANCH_POINTS:
        raise InputError(
            f"the outer media bring {outer * width} branch points: frequency modes take at most "
            f"{MAX_BRANCH_POINTS}. Fold a crystal's distant poles into its constant terms."
        )
    places = np.zeros((len(points), outer, width), complex)
    powers = np.zeros((len(points), outer, outer, width), np.int8)
    for (row, medium), own in found.items():
        places[row, medium, : len(own)], powers[row, medium, medium, : len(own)] = zip(*own, strict=True)
    return places.reshape(len(points), -1), powers.reshape(len(points), outer, -1)


def _in_steady_order(places: Complex) -> Complex:
    """A root is anchored to a branch point by its index, which must not change from point to point."""
    return places[np.argsort(places.real + 1e-6 * places.imag)]
