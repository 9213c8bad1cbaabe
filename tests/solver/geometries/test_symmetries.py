"""What must hold for any input, on seeded random cases."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from solver_cases import assert_same, fiber, layers, roots, slab, solve, window

pytestmark = pytest.mark.filterwarnings("ignore::modeatlas.solver.errors.GainWarning")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)


def between(low, high):
    """Floats at random places: round numbers, where modes tie, have tests of their own."""
    return st.integers(0, 2**32).map(lambda seed: np.random.default_rng(seed).uniform(low, high))


def lossy(low, high, loss):
    return st.builds(complex, between(low, high), st.just(0) | between(-0.2 * loss, loss))


inner, outer, mu = lossy(2.5, 13, 1) | lossy(-60, -4, 5), lossy(1, 2.2, 0.1), st.just(1) | lossy(0.6, 2, 0.1)
k, polarization = between(0.2, 5), st.sampled_from(["TE", "TM"])
fibers = st.builds(
    fiber,
    eps_core=inner,
    eps_clad=outer,
    mu_core=mu,
    mu_clad=mu,
    k=k,
    order=st.integers(0, 6),
    modes=st.just(6),
)
films = st.builds(
    slab,
    eps_film=inner,
    eps_cover=outer,
    eps_substrate=outer,
    mu_film=mu,
    mu_cover=mu,
    mu_substrate=mu,
    k=k,
    polarization=polarization,
    modes=st.just(6),
)
stacks = st.builds(
    slab,
    layers=st.lists(st.tuples(between(0.02, 0.6), inner), min_size=2, max_size=5).map(
        lambda pairs: layers(*pairs)
    ),
    eps_cover=outer,
    eps_substrate=outer,
    k=k,
    polarization=polarization,
    modes=st.just(6),
)


def renamed(case, first, second):
    """The case with two words exchanged in its keys."""
    return {key.replace(first, "@").replace(second, first).replace("@", second): v for key, v in case.items()}


@seeded
@given(fibers | films, st.sampled_from([1e-9, 0.37, 1e6]))
@pytest.mark.slow
def test_the_unit_of_length_does_not_matter(case, unit):
    size = "radius" if "radius" in case else "thickness"
    assert_same(roots(case | {size: unit, "k": case["k"] / unit}), roots(case))


@seeded
@given(fibers | films)
@pytest.mark.slow
def test_duality(case):
    dual = renamed(case, "eps", "mu")
    if "polarization" in case:
        dual["polarization"] = {"TE": "TM", "TM": "TE"}[case["polarization"]]
    assert_same(roots(dual), roots(case))


@seeded
@given(films | stacks)
@pytest.mark.slow
def test_a_slab_can_be_turned_over(case):
    turned = renamed(case, "cover", "substrate") | (
        {"layers": case["layers"][::-1]} if "layers" in case else {}
    )
    assert_same(roots(turned), roots(case))


@seeded
@given(fibers)
@pytest.mark.slow
def test_the_sign_of_the_order_does_not_matter(case):
    assert_same(roots(case | {"order": -case["order"]}), roots(case))


@seeded
@given(films, st.lists(between(0.1, 1), min_size=1, max_size=4), st.sampled_from([0, 1e-15]))
@pytest.mark.slow
def test_a_film_can_be_split_into_layers(case, shares, difference):
    # Equal neighbours are merged before the search; a difference in the last digits prevents that.
    parts = [
        {
            "thickness": share / sum(shares),
            "eps": case["eps_film"] * (1 + n * difference),
            "mu": case["mu_film"],
        }
        for n, share in enumerate(shares)
    ]
    stack = {key: value for key, value in case.items() if key not in ("thickness", "eps_film", "mu_film")}
    assert_same(roots(stack | {"layers": parts}), roots(case))


@seeded
@given(st.booleans(), between(3, 13), between(1, 2), between(1.5, 5), st.integers(0, 3), polarization)
@pytest.mark.slow
def test_a_beta_mode_is_an_eps_mode_and_a_k_mode(round_, eps, around, k, order, polarization):
    body = (
        fiber(eps_clad=around, order=order)
        if round_
        else slab(eps_substrate=around, polarization=polarization)
    )
    medium = "eps_core" if round_ else "eps_film"
    for square in roots(body | {medium: eps, "k": k, "modes": "guided"}).real:
        if square > around + 1e-4:
            given_beta = body | {"beta": k * np.sqrt(square)}
            permittivities = roots(given_beta | {"eigenvalue": "eps", "k": k, "modes": 20})
            assert abs(permittivities - eps).min() < 1e-9
            wavenumbers = roots(
                given_beta | {"eigenvalue": "k", medium: eps, "window": window(0.1, 6, -1, 1)}
            )
            assert abs(wavenumbers - k).min() < 1e-10


@seeded
@given(fibers | films | stacks, st.sampled_from([1e-4, 0.02, 0.4]))
@pytest.mark.slow
def test_a_sweep_equals_its_points_solved_alone(case, step):
    values = case["k"] * (1 + step * np.arange(8))
    sweep = solve(case | {"k": values})
    for value in values[[3, 7]]:
        assert_same(sweep.neff.sel(k=value).values ** 2, roots(case | {"k": value}))


@seeded
@given(fibers | films | stacks)
@pytest.mark.slow
def test_the_selectors_agree(case):
    many = solve(case | {"modes": 60})
    neff, guided = many.neff.values, ((many.kind == 1) & ((many.neff**2).real > 0)).values
    assert_same(roots(case), neff[:6] ** 2)
    if not guided[-1]:
        assert_same(roots(case | {"modes": "guided"}), neff[guided] ** 2)
    if (neff[-1] ** 2).real < -1:
        inside = (neff.real >= 0.2) & (neff.real <= 3) & (abs(neff.imag) <= 1)
        del case["modes"]
        assert_same(roots(case | {"window": window(0.2, 3, -1, 1)}), neff[inside] ** 2)
