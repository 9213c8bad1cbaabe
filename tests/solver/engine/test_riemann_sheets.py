"""The `sheet` keyword."""

import numpy as np
import pytest
from solver_cases import ACCURACY, assert_same, attempt, fiber, layers, oracle_for, roots, slab, solve, window

import modeatlas as ma
from modeatlas.solver.engine.riemann import _distance_to_light_line

WINDOW = window(0.2, 6, -3, 3)
GUIDES = [
    slab(eps_film=12 + 1j, eps_cover=1.2, eps_substrate=2.1 + 0.4j, k=2.0),
    slab(layers=layers((0.3, 4.0), (0.05, -20 + 1j)), eps_substrate=2.0, polarization="TM", k=3.0),
    slab(eps_film=10 + 0.1j, eps_substrate="pec", polarization="TM", k=1.7),
    *(fiber(eps_core=12 + 1j, k=1.5, order=order) for order in range(3)),
    fiber(eps_core=4.0, eps_clad=1 + 3j, k=2.0),
]


def marked(case):
    """Each mode as one number that also tells its sheet."""
    ds = solve(case).dropna("mode")
    return (ds.neff + sum((n + 2) * ds[name] for n, name in enumerate(ds) if name.startswith("alpha"))).values


@pytest.mark.parametrize("guide", GUIDES)
def test_all_is_the_union_of_its_parts_and_holds_the_outgoing_sheet(guide):
    case = guide | {"window": WINDOW}
    everything, words = marked(case | {"sheet": "all"}), ("decaying", "growing")
    if guide["geometry"] == "slab" and guide.get("eps_substrate") != "pec":
        words = [{"cover": cover, "substrate": substrate} for cover in words for substrate in words]
    assert_same(np.concatenate([marked(case | {"sheet": word}) for word in words]), everything)
    outgoing = marked(case)
    assert 0 < len(outgoing) < len(everything)
    assert abs(outgoing[:, None] - everything).min(1).max() < 1e-9


@pytest.mark.parametrize("guide", GUIDES)
@pytest.mark.parametrize("sheet", ["all", "growing", "decaying"])
def test_the_first_modes_are_the_first_of_a_wide_window(guide, sheet):
    first, wide = (
        roots(guide | {"sheet": sheet} | one) for one in ({"modes": 3}, {"window": window(0, 70, -70, 70)})
    )
    assert_same(first, wide[:3])


@pytest.mark.slow
@pytest.mark.parametrize("guide", [GUIDES[0], GUIDES[2], GUIDES[4], GUIDES[5]])
def test_each_root_solves_the_determinant_of_its_own_sheet(guide):
    ds = solve(guide | {"sheet": "all", "modes": 6})
    alphas = np.transpose([ds[name].values for name in ds if name.startswith("alpha")])
    for beta, alpha in zip(ds.beta.values, alphas, strict=True):
        turns = [int(a.real + a.imag < 0) * (-1 if "order" in guide and a.real > 0 else 1) for a in alpha]
        oracle = oracle_for(guide, half_turns=turns)
        anchor, offset = oracle.place_of(beta, alpha)
        assert oracle.distance_to_root(anchor, offset) < ACCURACY * max(abs(anchor + offset), 1)


@pytest.mark.parametrize("structure", [{"eps_film": 1.0}, {"layers": []}])
@pytest.mark.parametrize("selector", [{"modes": "guided"}, {"modes": 10}, {"window": window(0.5, 2, -1, 1)}])
def test_the_zenneck_wave(structure, selector):
    ground = 38 + 10.7j
    ds = solve(
        slab(eps_substrate=ground, polarization="TM", k=1.0, sheet="decaying", **structure, **selector)
    )
    assert ds["count"] == 1
    assert ds.neff[0].item() == pytest.approx(np.sqrt(ground / (1 + ground)), rel=1e-12)
    assert ds.atlas.labels()[0] == "TM0"
    # The power in each half space goes as Re(β/ε)·|H|²/Im α.
    shares = [
        (ds.beta[0] / eps).real / ds[f"alpha_{side}"][0].imag
        for side, eps in (("cover", 1), ("substrate", ground))
    ]
    assert ds.atlas.confinement("substrate")[0].item() == pytest.approx(shares[1].item() / sum(shares).item())


@pytest.mark.parametrize(
    "guide",
    [
        slab(eps_film=4.0, k=4.0),
        slab(eps_film=4 + 0.1j, eps_substrate=2 + 0.01j, k=4.0),
        fiber(eps_core=2.25, k=4.0),
    ],
)
def test_a_transparent_guide_has_no_decaying_modes_but_its_guided_ones(guide):
    assert_same(roots(guide | {"sheet": "decaying", "modes": 10}), roots(guide | {"modes": "guided"}))


def test_where_decaying_modes_may_never_end_the_point_says_so():
    crystal = {"x": 4, "y": 4, "z": 4 + 1e-6j}  # far enough left, it turns any wave into one that gains
    ds = attempt(slab(eps_film=crystal, polarization="TM", k=1.0, sheet="decaying"))
    assert ds.reason.flag_meanings.split()[int(ds.reason)] == "no_bound_on_modes"
    assert ds["count"] >= 1


def test_a_copper_pipe_has_decaying_modes_though_none_is_above_its_walls_light_line():
    pipe = fiber(radius=15.0, eps_core=1.0, eps_clad=1 + 7e7j, k=0.2, modes="guided", sheet="decaying")
    # 1.841184 is the first zero of J₁′.
    assert roots(pipe) == pytest.approx([1 - (1.841184 / 3) ** 2], abs=2e-4)
    every = solve(pipe | {"order": "all"})
    assert list(every["count"].values) == [1, 1]  # TM01 and TE11; TE21 sets in at ka = 3.054


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"k": 1, "sheet": "decay"}, "did you mean 'decaying'"),
        ({"k": 1, "sheet": {"covr": "all"}}, "did you mean 'cover'"),
        ({"k": 1, "sheet": {"substrate": "all"}}, "is a wall"),
        ({"k": 1, "sheet": ["all"]}, "is not known"),
        ({"eigenvalue": "k", "beta": 1, "window": WINDOW, "sheet": "all"}, "poles reached from real k"),
    ],
)
def test_bad_sheets_are_refused(keywords, message):
    with pytest.raises(ma.InputError, match=message):
        ma.solve(ma.Slab(1, eps_film=4, eps_substrate="pec"), **keywords)


def test_the_distance_to_a_light_line_needs_no_long_double():
    from fractions import Fraction

    k, eps = 1.2345678901234567, 2.0851359999999997
    beta = k * eps**0.5 * (1 + 1e-13)
    exact = Fraction(beta) ** 2 - Fraction(k) ** 2 * Fraction(eps)
    assert _distance_to_light_line(*map(np.array, (beta, k, eps + 0j))) == pytest.approx(
        float(exact), rel=1e-14, abs=0
    )


@pytest.mark.parametrize("shortfall", [1e-6, 1e-7, 1e-8, 1e-9, 1e-10])
def test_a_faint_leak_just_below_cutoff_is_not_taken_for_decay(shortfall):
    """EH42 is cut off at the second zero of J₄, and below it only three modes of that order are guided."""
    k = 11.064709488501185 / 3 * (1 - shortfall * np.linspace(1, 9, 12))
    for one in k:
        assert len(roots(fiber(eps_core=12.7, eps_clad=3.7, order=4, k=one, sheet="decaying", modes=60))) == 3
