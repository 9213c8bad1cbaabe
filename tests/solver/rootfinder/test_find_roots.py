"""`find_roots` on functions whose roots are known in closed form."""

import cmath

import mpmath
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.special import jn_zeros, jv, jvp, lambertw

import modeatlas as ma

DISC, BOX = ma.Circle(0, 3), ma.Rectangle(-3 - 2j, 3 + 2j)
SCATTERED = [complex(*pair) for pair in np.random.default_rng(1).uniform(-1.9, 1.9, (40, 2))]
CLUSTER = [0.7 + 0.2j + 1e-3 * step for step in (0, 1, 2, 1j, 1 + 1j, -1, -1j)]
UNITY = np.exp(2j * np.pi * np.arange(200) / 200)


def product(roots, multiplicities=1):
    """A polynomial in factored form, and its derivative."""
    roots = np.repeat(roots, multiplicities)
    return lambda z: np.prod(z - roots), lambda z: sum(
        np.prod(np.delete(z - roots, i)) for i in range(len(roots))
    )


def expanded(roots, multiplicities=1):
    """The same from its coefficients, whose rounding blurs close roots."""
    polynomial = np.polynomial.Polynomial.fromroots(np.repeat(roots, multiplicities))
    return polynomial, polynomial.deriv()


def assert_roots(result, roots, multiplicities=1, tolerance=1e-10):
    assert result.complete, result.reason
    assert len(result.roots) == len(roots)
    gaps = abs(np.reshape(roots, (-1, 1)) - result.roots)
    rows, columns = linear_sum_assignment(gaps)
    assert (gaps[rows, columns] <= tolerance * np.maximum(1, np.abs(roots))).all()
    assert (result.multiplicities[columns] == multiplicities).all()


CASES = {
    "none": ((cmath.exp, cmath.exp), DISC, []),
    "constant": ((lambda z: 2, lambda z: 0), DISC, []),
    "scattered": (product(SCATTERED), BOX, SCATTERED),
    "cluster": (product(CLUSTER), DISC, CLUSTER),
    "expanded cluster": (expanded([1, 1.001, 1.002, -2]), DISC, [1, 1.001, 1.002, -2], 1, 1e-8),
    "pair 1e-7 apart": (product([1, 1 + 1e-7]), DISC, [1, 1 + 1e-7]),
    "multiple": (product([1, -1j, 0], [3, 2, 5]), DISC, [1, -1j, 0], [3, 2, 5]),
    "expanded multiple": (expanded([1, -0.5j, 2], [3, 2, 1]), DISC, [1, -0.5j, 2], [3, 2, 1]),
    "expanded fivefold": (expanded([1.3, -1], [5, 1]), BOX, [1.3, -1], [5, 1]),
    "double by cancellation": (
        (lambda z: 1 - np.cos(z), np.sin),
        ma.Circle(0, 7),
        2 * np.pi * np.arange(-1, 2),
        2,
    ),
    "roots of unity": ((lambda z: z**200 - 1, lambda z: 200 * z**199), ma.Circle(0, 1.2), UNITY),
    "hundreds": ((np.sin, np.cos), ma.Rectangle(-500 - 1j, 500 + 1j), np.pi * np.arange(-159, 160)),
    "Bessel": ((lambda z: jv(0, z), lambda z: jvp(0, z)), ma.Ellipse(50, 50, 3), jn_zeros(0, 32)),
    "Lambert": (
        (lambda z: z * np.exp(z) - 1, lambda z: (1 + z) * np.exp(z)),
        ma.Circle(0, 40),
        lambertw(1, np.arange(-6, 7)),
    ),
    "on the edge": (product([3, 3j, 1]), DISC, [3, 3j, 1]),
    "on a corner": (product([3 + 2j, -3, 4]), BOX, [3 + 2j, -3]),
    "just outside": (product([3 + 1e-6, 2.999999j]), DISC, [2.999999j]),
    "far from the origin": (
        product([1e6 + 0.1, 1e6 - 0.2j]),
        ma.Circle(1e6, 1),
        [1e6 + 0.1, 1e6 - 0.2j],
        1,
        1e-14,
    ),
    "tiny region": (product([1e-9, -2e-9j]), ma.Circle(0, 1e-8), [1e-9, -2e-9j], 1, 1e-19),
}


@pytest.mark.parametrize("with_derivative", [True, False])
@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_known_roots(name, with_derivative):
    (f, df), region, *expected = CASES[name]
    assert_roots(ma.find_roots(f, region, df=df if with_derivative else None), *expected)


@pytest.mark.parametrize("df", [None, lambda z: 1 / np.cos(z) ** 2])
def test_declared_poles(df):
    poles = np.pi * (np.arange(-4, 4) + 0.5)  # the outer two lie beyond the region
    assert_roots(ma.find_roots(np.tan, ma.Circle(0, 10), df, poles), np.pi * np.arange(-3, 4))


@pytest.mark.parametrize("order", [2, 3])
def test_a_pole_beside_a_root_even_if_its_order_is_overstated(order):
    found = ma.find_roots(lambda z: (z - 0.501j) * (z + 1) / (z - 0.5j) ** 2, DISC, poles={0.5j: order})
    assert_roots(found, [0.501j, -1])


@pytest.mark.parametrize(
    ("f", "suspect"),
    [
        (lambda z: (z - 1) / (z + 1), "pole"),
        (lambda z: (z - 1) * (z - 2j) / (z + 1), "pole"),
        (lambda z: (z - 1) / (z - 1.001), "pole"),
        (lambda z: 1 / (z - 0.3), "pole"),
        (lambda z: (z - 1) / (z - 3), "pole"),
        (np.tan, "pole"),
        (lambda z: np.sqrt(z) - 1, "cut"),
        (np.log, "cut"),
        (lambda z: np.sqrt(z - 1) * np.sqrt(z + 1) - 2, "cut"),
        (lambda z: np.exp(1 / z) - 2, "pole"),
        (lambda z: np.conj(z) - 1, "suspected"),
        (lambda z: np.nan, "not finite"),
        (lambda z: 0, "suspected"),
    ],
)
def test_what_is_not_analytic_is_not_complete(f, suspect):
    found = ma.find_roots(f, DISC)
    assert not found.complete
    assert suspect in found.reason
    assert all(abs(f(root)) < 1e-8 for root in found.roots)


def test_an_incomplete_search_keeps_its_roots():
    assert ma.find_roots(lambda z: np.sqrt(z) - 1, DISC).roots == pytest.approx([1])


def test_a_wrong_derivative_is_not_trusted():
    assert not ma.find_roots(lambda z: z**3 - 1, DISC, df=lambda z: z).complete


def test_the_functions_own_error_reaches_the_caller():
    with pytest.raises(KeyError, match="mine"):
        ma.find_roots(lambda z: {}["mine"], DISC)


@pytest.mark.parametrize(
    "call",
    [
        lambda: ma.Circle(0, -1),
        lambda: ma.Rectangle(1 + 1j, 0),
        lambda: ma.find_roots(np.sin, (0, 3)),
        lambda: ma.find_roots(3, DISC),
        lambda: ma.find_roots(np.sin, DISC, poles={1: 0.5}),
    ],
)
def test_bad_input(call):
    with pytest.raises(ValueError, match=r"Circle|Rectangle|lambda|0\.5j"):
        call()


@pytest.mark.parametrize("with_slope", [False, True])
@pytest.mark.parametrize("gap", [1e-3, 1e-5, 1e-6, 1e-7, 1e-8])
def test_errors_cover_what_rounding_does_to_a_close_pair(gap, with_slope):
    f, df = expanded([0.7, 0.7 + gap, -2])
    found = ma.find_roots(f, DISC, df if with_slope else None)
    with mpmath.workdps(50):  # the roots of the coefficients as they were rounded
        exact = np.array(mpmath.polyroots(f.coef[::-1].tolist(), maxsteps=500, extraprec=200), complex)
    misses = abs(found.roots[:, None] - exact).min(axis=1)
    assert found.complete
    assert (misses <= 3 * found.errors).all()
    assert found.errors.max() < 1e-13 / gap
