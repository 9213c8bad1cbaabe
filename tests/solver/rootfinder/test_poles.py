"""`poles="find"` and `Interval`, on functions whose roots and poles are known in closed form."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq, linear_sum_assignment
from scipy.special import gamma, jn_zeros, jv

import modeatlas as ma
from modeatlas.solver.rootfinder import census, finder, regions

DISC, BOX = ma.Circle(0, 3), ma.Rectangle(-3 - 2j, 3 + 2j)
FIVEFOLD = np.poly([1.3] * 5)


def rational(roots, poles):
    def f(z):
        return math.prod((z - r) ** m for r, m in roots.items()) / math.prod(
            (z - p) ** m for p, m in poles.items()
        )

    return f


def simple(places):
    return dict.fromkeys(places, 1)


def ring(count, radius, centre=0):
    return simple(centre + radius * np.exp(2j * np.pi * np.arange(count) / count))


def assert_points(places, orders, expected, tolerance):
    assert len(places) == len(expected)
    gaps = abs(np.reshape(list(expected), (-1, 1)) - places)
    rows, columns = linear_sum_assignment(gaps)
    assert (gaps[rows, columns] <= tolerance * np.maximum(1, np.abs(list(expected)))).all()
    assert list(orders[columns]) == list(expected.values())


def assert_found(found, roots, poles, tolerance=1e-12):
    assert found.complete, found.reason
    assert_points(found.roots, found.multiplicities, roots, tolerance)
    assert_points(found.poles, found.pole_orders, poles, tolerance)


RATIONAL = {
    "nothing": (DISC, {}, {}),
    "the count is zero": (DISC, {1: 1}, {-1: 1}),
    "multiple": (BOX, {1: 1, 1j: 2, -1: 3}, {-1j: 1, 0.5: 4}),
    "of order 12 at the centre": (DISC, {}, {0: 12}),
    "a pole 1e-4 from a root": (DISC, {1: 1}, {1 + 1e-4: 1}),
    "a pole 1e-9 from a root": (DISC, {1: 1, -2: 1}, {1 + 1e-9j: 1}),
    "a pole beside a double root": (DISC, {1: 2}, {1 + 1e-7: 1}),
    "a pole between two roots": (DISC, simple([1 - 1e-7, 1 + 1e-7]), {1: 1}),
    "poles 1e-9 apart": (DISC, {}, simple([1, 1 + 1e-9])),
    "a tiny ring of poles": (DISC, {}, ring(8, 1e-5)),
    "rings that no low moment shows": (DISC, ring(16, 0.1, 1), ring(16, 0.11, 1)),
    "on the edge": (DISC, {1: 1, -3: 1}, {3: 1, 3j: 2}),
    "on a corner": (BOX, {}, {3 + 2j: 2}),
    "far from the origin": (ma.Circle(1e6, 1), {1e6 + 0.1: 1}, {1e6 - 0.2j: 2}),
    "an ellipse": (ma.Ellipse(1j, 5, 0.1), {4 + 1j: 1}, {1.05j: 1}),
}


@pytest.mark.parametrize("name", RATIONAL)
def test_rational_functions(name):
    region, roots, poles = RATIONAL[name]
    assert_found(ma.find_roots(rational(roots, poles), region, poles="find"), roots, poles)


HALVES = np.pi * (np.arange(-10, 10) + 0.5)
OTHERS = {
    "tan": (np.tan, ma.Circle(0, 31), simple(np.pi * np.arange(-9, 10)), simple(HALVES)),
    "gamma": (gamma, ma.Circle(0, 8.5), {}, simple(range(-8, 1))),
    "Bessel": (
        lambda z: jv(1, z) / jv(0, z),
        ma.Rectangle(1 - 1j, 20 + 1j),
        simple(jn_zeros(1, 6)),
        simple(jn_zeros(0, 6)),
    ),
    "removable": (lambda z: np.sin(z) / z, ma.Circle(0, 4), simple([-np.pi, np.pi]), {}),
    "over 260 decades": (lambda z: np.exp(100 * z) / (z - 1), DISC, {}, {1: 1}),
    "blurred by rounding": (lambda z: (z - 2j) / np.polyval(FIVEFOLD, z), DISC, {2j: 1}, {1.3: 5}),
    "just outside": (lambda z: 1 / (z - 3 - 1e-7) / (z - 2.9999999j), DISC, {}, {2.9999999j: 1}),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_functions(name):
    f, region, roots, poles = OTHERS[name]
    assert_found(ma.find_roots(f, region, poles="find"), roots, poles, 1e-11)


def random_case(seed):
    """Roots and poles of any order, some in close pairs, some outside the disc."""
    rng = np.random.default_rng(seed)
    roots, poles = ({}, {})
    for place in rng.uniform(-3, 3, (rng.integers(1, 25), 2)) @ [1, 1j]:
        one, other = (roots, poles) if rng.random() < 0.5 else (poles, roots)
        one[place] = rng.choice([1, 1, 1, 2, 3])
        if rng.random() < 0.3:
            partner = place + 10 ** rng.uniform(-8, -1) * np.exp(7j * rng.random())
            (other if rng.random() < 0.7 else one)[partner] = rng.choice([1, 1, 2])
    return roots, poles


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_random_functions(seed):
    roots, poles = random_case(seed)
    f = rational(roots, poles)
    found = ma.find_roots(lambda z: f(z) * np.exp(2j * z), DISC, poles="find")
    assert_found(
        found, *({z: m for z, m in points.items() if abs(z) < 3} for points in (roots, poles)), 1e-10
    )


@pytest.mark.slow
@pytest.mark.parametrize("distance", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize(("m", "n"), [(1, 1), (2, 1), (1, 2), (2, 2), (4, 3)])
def test_a_root_beside_a_pole_is_told_from_it(m, n, distance):
    root, pole = 0.3 + distance, 0.3
    f = rational({root: m}, {pole: n})
    for df in (
        None,
        lambda z: (z - root) ** (m - 1) * (m * (z - pole) - n * (z - root)) / (z - pole) ** (n + 1),
    ):
        assert_found(ma.find_roots(f, ma.Circle(0, 1), df, poles="find"), {root: m}, {pole: n})


@pytest.mark.slow
@pytest.mark.parametrize(("m", "n"), [(2, 1), (1, 3), (2, 4)])
def test_a_pair_close_to_the_edge_is_not_taken_for_noise(m, n):
    # The circles that sharpen a point must fit inside the edge, so they may run right between the two.
    for pole in 1 - np.geomspace(1e-6, 3e-5, 5):
        roots, poles = {pole - 3e-7: m}, {pole: n}
        assert_found(ma.find_roots(rational(roots, poles), ma.Circle(0, 1), poles="find"), roots, poles)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("f", "region"),
    [
        (lambda z: (1 - np.cos(z - 0.500001)) / (z - 0.5), regions.Interval(0, 1)),
        (lambda z: (z * z - 200.6 * z + 10060.09) / (z - 100.300001), ma.Circle(100, 1)),
        (lambda z: (z * z - 2 * z + 1) / (z - 1 - 1e-9), DISC),
        (lambda z: (z - 1 - 1e-9) / (z * z - 2 * z + 1), DISC),
        (lambda z: np.polyval(np.poly([0.300001 + 0.2j] * 3), z) / (z - (0.3 + 0.2j)), ma.Circle(0, 1)),
        (lambda z: np.polyval(np.poly([1 + 1e-10] * 3), z) / (z - 1) ** 3, DISC),
    ],
)
def test_a_pole_that_rounding_hides_beside_a_multiple_root_is_not_complete(f, region):
    found = ma.find_roots(f, region, poles="find")
    assert not found.complete
    assert "a root and a pole" in found.reason


def test_a_noisy_function():
    rng = np.random.default_rng(0)
    found = ma.find_roots(lambda z: (z - 1) / (z + 1) * (1 + 1e-10 * rng.normal()), DISC, poles="find")
    assert_found(found, {1: 1}, {-1: 1}, 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("f", "suspect"),
    [
        (lambda z: np.sqrt(z - 1) * np.sqrt(z + 1) - 2, "cut"),
        (lambda z: 1 / (np.sqrt(z - 1e-7) * np.sqrt(z + 1e-7)), "cut"),  # from afar, a simple pole
        (lambda z: np.exp(1 / z), "essential"),
        (lambda z: np.exp(1e-8 / (z - 1)), "essential"),  # from afar, a root beside a pole
        (lambda z: np.exp(1 / z**20), "essential"),
        (lambda z: abs(z) - 1, "not analytic"),
        (lambda z: np.nan, "not finite"),
    ],
)
def test_what_is_not_meromorphic_is_not_complete(f, suspect):
    found = ma.find_roots(f, DISC, poles="find")
    assert not found.complete
    assert suspect in found.reason
    assert not len(found.poles)


@pytest.mark.slow
def test_what_lies_beside_a_cut_is_still_found():
    found = ma.find_roots(lambda z: (np.sqrt(z) - 1) / (z - 2j), DISC, poles="find")
    assert not found.complete
    assert [*found.roots, *found.poles] == pytest.approx([1, 2j], abs=1e-12)


def test_a_spent_budget_is_not_complete(monkeypatch):
    monkeypatch.setattr(census, "_SAMPLES", 100)
    assert "could be told apart" in ma.find_roots(np.tan, ma.Circle(0, 31), poles="find").reason


@pytest.mark.parametrize("lost", [-1, 1])
def test_the_count_catches_what_the_survey_loses(monkeypatch, lost):
    def forgetful(function):
        found = census.survey(function)
        found.points = [point for point in found.points if point.order != lost]
        return found

    monkeypatch.setattr(finder, "survey", forgetful)
    assert not ma.find_roots(lambda z: (z - 1) / (z + 1), DISC, poles="find").complete


def test_an_undeclared_ring_of_poles_is_noticed():
    assert "pole" in ma.find_roots(lambda z: (z**8 - 100) / (z**8 - 200), DISC).reason


@pytest.mark.slow
@pytest.mark.parametrize("region", [ma.Rectangle(1 - 1e-6j, 7 + 1e-6j), regions.Interval(1, 7)])
def test_undeclared_poles_are_noticed_in_a_thin_region(region):
    assert "pole" in ma.find_roots(np.tan, region).reason


@pytest.mark.slow
def test_much_noise_is_not_taken_for_a_pole():
    rng = np.random.default_rng(0)
    assert_found(ma.find_roots(lambda z: (z - 1) * (1 + 1e-6 * rng.normal()), DISC), {1: 1}, {}, 1e-5)


def test_declared_poles_are_returned_if_they_lie_inside():
    poles = {1j: 2, 5: 1}
    assert_found(ma.find_roots(rational({1: 1}, poles), DISC, poles=poles), {1: 1}, {1j: 2})


@pytest.mark.parametrize("poles", [None, "find"])
@pytest.mark.parametrize(
    ("f", "ends", "roots"),
    [
        (np.sin, (0, 5 * np.pi), simple(np.pi * np.arange(6))),
        (lambda x: 1 - np.cos(x), (-1, 7), {0: 2, 2 * np.pi: 2}),
        (lambda x: jv(0, x) * np.exp(3j * x), (0, 20), simple(jn_zeros(0, 6))),
        (lambda x: (x - 1) * (x - 2 - 1e-9j) * (x * x + 1e-12), (-3, 3), {1: 1}),
        (lambda x: (x - 1) / (x * x + 1e-8), (-3, 3), {1: 1}),
        (lambda x: np.sqrt(x) - 1, (0, 3), {1: 1}),
    ],
    ids=[
        "ends",
        "touching",
        "complex",
        "roots off the axis",
        "poles off the axis",
        "ending at a branch point",
    ],
)
def test_an_interval_has_only_its_real_roots(f, ends, roots, poles):
    found = ma.find_roots(f, regions.Interval(*ends), poles=poles)
    assert_found(found, roots, {}, 1e-9)
    assert not found.roots.imag.any()


@pytest.mark.slow
def test_a_slabs_textbook_relation_between_its_poles():
    def relation(u):
        return u * np.tan(u) - np.sqrt(64 - u * u)

    roots = [brentq(relation, n * np.pi, (n + 0.499) * np.pi, xtol=1e-14) for n in range(3)]
    assert_found(
        ma.find_roots(relation, regions.Interval(0, 8), poles="find"), simple(roots), simple(HALVES[10:13])
    )
    assert "pole" in ma.find_roots(relation, regions.Interval(0, 8)).reason


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Casting complex")
def test_a_function_of_real_numbers_only_is_named():
    assert "not analytic" in ma.find_roots(math.sin, regions.Interval(1, 7), poles="find").reason


@pytest.mark.parametrize(
    "call",
    [
        *(
            lambda ends=ends: regions.Interval(*ends)
            for ends in [(1, 1), (2, 1), (0, 1j), (0, np.inf), ("0", 1)]
        ),
        lambda: ma.Rectangle(0, 3),
        lambda: ma.find_roots(np.sin, DISC, poles="auto"),
    ],
)
def test_bad_input(call):
    with pytest.raises(ValueError, match=r'Interval|"find"'):
        call()
