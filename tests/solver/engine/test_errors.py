"""`error` against the distance to the root of the oracle's determinant, where roots are nearly multiple."""

import mpmath
import numpy as np
import pytest
from solver_cases import fiber, layers, oracle_for, slab, solve, sphere, window

pytestmark = pytest.mark.filterwarnings("ignore::modeatlas.GainWarning")

K = 2 * np.pi / 1.55
SMALL_FACTOR = 8


def coupler(first, second, gap=1.0):
    around = {"eps_cover": 1.45**2, "eps_substrate": 1.45**2}
    return slab(layers=layers((1, first), (gap, 1.45**2), (1, second)), k=K, modes=2, **around)


def gain_and_loss(g):
    return coupler((1.55 + 1j * g) ** 2, (1.55 - 1j * g) ** 2)


def core_and_ring(change, gap=1.5):
    shells = layers((1, 2.4 + change), (gap, 2.1), (0.7, 2.4))
    case = {"geometry": "fiber", "layers": shells, "eps_clad": 2.1, "k": K}
    return case | {"order": 0, "polarization": "LP", "modes": 2}


def two_cavities(change):
    stack = layers((1, 12 + change), (1, 1), (1, 12))
    return slab(layers=stack, eigenvalue="k", beta=2.0, window=window(0.3, 1.1, -0.3, 0.3))


# Each family of cases, and the parameter at which two of its roots coalesce.
EXCEPTIONAL = {
    "gain and loss": (gain_and_loss, 0.007930515910835085),
    "TM": (
        lambda p: slab(layers=layers((0.3, 12 + p), (0.3, 2), (0.31, 12)), k=K, modes=2, polarization="TM"),
        0.36050856862203917 + 0.18347106330234617j,
    ),
    "core and ring": (core_and_ring, -0.04652258149677319 + 0.0375759795002655j),
    "k modes": (two_cavities, -0.048141248688638026 + 1.1556749805418467j),
    "ε modes of a fiber": (
        lambda p: fiber(eps_clad=p, eigenvalue="eps", k=1.0, beta=1.0, modes=3),
        1.1510514832852814 + 0.2847771376460375j,
    ),
    "ε modes of a sphere": (
        lambda p: sphere(eps_background=p, eigenvalue="eps", k=1.0, modes=2),
        8.03855107780576 - 14.359060785624065j,
    ),
}


def true_error(case, value):
    """From the nearer root of the parabola that fits the determinant there, in 50 digits."""
    oracle = oracle_for(case)
    with mpmath.workdps(50):
        is_beta, h = oracle.eigenvalue == "beta", mpmath.mpf(10) ** -15
        z = (mpmath.mpc(value) / case["k"]) ** 2 if is_beta else mpmath.mpc(value)
        before, here, after = (oracle.determinant(0j, z + n * h) for n in (-1, 0, 1))
        slope, bend = (after - before) / (2 * h), (after + before - 2 * here) / h**2
        spread = mpmath.sqrt(slope**2 - 2 * here * bend)
        z -= 2 * here / max(slope + spread, slope - spread, key=abs)
        return float(abs((mpmath.sqrt(z) * case["k"] if is_beta else z) - value))


def assert_honest(case, ds):
    count = int(ds["count"])
    assert count > 0
    for value, error in zip(ds[ds.eigenvalue].values[:count], ds.error.values[:count], strict=True):
        assert true_error(case, value) <= SMALL_FACTOR * error


@pytest.mark.slow
@pytest.mark.parametrize("name", EXCEPTIONAL)
def test_the_error_shows_the_digits_lost_at_any_distance_from_an_exceptional_point(name):
    family, parameter = EXCEPTIONAL[name]
    for distance in (0, 1e-14, 1e-12, 1e-9, 1e-6, 1e-3):
        case = family(parameter * (1 + distance))
        assert_honest(case, solve(case))


@pytest.mark.parametrize("distance", [0, 1e-12, 1e-8])
def test_roots_that_are_continued_side_by_side_have_honest_errors(distance):
    case = gain_and_loss(0.007930515910835085 * (1 + distance))
    assert_honest(case, solve(case | {"k": K * (1 + 1e-13 * np.arange(4, -1, -1))}).isel(k=-1))


def test_a_twin_outside_the_window_still_counts():
    case = gain_and_loss(0.007930515910835085 * (1 - 1e-8))
    first, second = solve(case).neff.values.real
    reach = 0.4 * (first - second)
    del case["modes"]
    ds = solve(case | {"window": window(first - reach, first + reach, -reach, reach)})
    assert ds["count"] == 1
    assert_honest(case, ds)


@pytest.mark.parametrize("gap", [4, 8, 12])
def test_the_twin_modes_of_distant_guides_keep_their_digits(gap):
    case = coupler(2.4, 2.4, gap)
    ds = solve(case)
    assert_honest(case, ds)
    assert ds.error.max() < 1e-13
