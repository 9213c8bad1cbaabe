"""The relation has neither poles nor false roots, and its bounds leave no root outside."""

import itertools

import numpy as np
import pytest
from radial_oracle import RadialOracle
from scipy.special import ive, kve
from solver_cases import ACCURACY, layers, roots, solve, split, window

import modeatlas as ma
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.engine.solving import find_modes
from modeatlas.solver.geometries.radial.layered.echoes import MOST_SLACK, slack_of_waves
from modeatlas.solver.search.strategy import new_search

SHEET = {"conductivity": 0.0002 + 0.003j}
WAVES = [
    *({"geometry": "fiber", "order": order, "beta": beta} for order in (0, 2) for beta in (0.0, 0.9)),
    *({"geometry": "sphere", "order": 1, "polarization": word} for word in ("TE", "TM")),
]


def structures(eps):
    """A layer of this ε as a core or a shell, with each kind of neighbour."""
    own, glass = layers((0.4, eps), (0.3, 2.3))
    walls = [[{"thickness": 0.3, "eps": wall}] for wall in ("pec", "pmc")]
    beyond = [([], 1.0), ([glass], "pmc"), ([], "pec"), ([], "pmc"), ([SHEET], "pmc")]
    for within, (rest, around) in itertools.product([[], [glass], *walls, [*walls[1], SHEET]], beyond):
        yield [*within, own, *rest], around


@pytest.mark.slow
@pytest.mark.parametrize("wave", WAVES, ids=str)
def test_a_vanishing_permittivity_is_neither_root_nor_pole(wave):
    """Either would make the count round it differ from 0."""
    around, plasma = "eps_clad" if wave["geometry"] == "fiber" else "eps_background", 0.4 / 0.1973269804
    unknown = {"eigenvalue": "eps", "k": 1.3, "window": window(-1e-4, 1e-4, -1e-4, 1e-4)}
    drude = {"eigenvalue": "k", "window": window(plasma - 1e-5, plasma + 1e-5, -1e-5, 1e-5)}
    for eps, keywords in ((None, unknown), (ma.Drude(plasma_ev=0.4), drude)):
        for stack, medium in structures(eps):
            assert solve(wave | keywords | {"layers": stack, around: medium})["count"] == 0, (stack, medium)


FIBER = {"geometry": "fiber", "eigenvalue": "beta", "k": 2.0, "order": 1, "modes": 4}
GLASS, SILICON, GOLD = layers((0.5, 2.25), (0.2, 12.0 + 0.1j), (0.02, -20 + 1j))
MAGNETIC_WALL, UNKNOWN = layers((0.3, "pmc"), (0.3, None))
CASES = {
    "metal shell": FIBER | {"layers": [GLASS, GOLD]},
    "near surface resonance": FIBER | {"layers": layers((0.5, 2.0), (0.3, -2.01 + 0.001j)), "order": 0},
    "magnetic": FIBER | {"layers": [GLASS | {"mu": -1.2 + 0.1j}, SILICON], "order": 2},
    "weak": FIBER | {"layers": layers((0.5, 2.11), (0.5, 2.09)), "eps_clad": 2.1, "k": 60.0},
    "free sheet": FIBER | {"layers": [{"thickness": 1.0, "eps": 1.0}, SHEET]},
    "sheet on a magnetic wire": FIBER | {"layers": [MAGNETIC_WALL, SHEET]},
    "sheet near a wall": FIBER | {"layers": [GLASS, SHEET, GLASS | {"thickness": 0.01}], "eps_clad": "pec"},
    "LP": FIBER | {"layers": [GLASS, GOLD], "polarization": "LP", "order": 0},
    "ε of a shell": FIBER | {"layers": [GLASS, SHEET, UNKNOWN, SILICON], "eigenvalue": "eps", "beta": 2.5},
    "ε of a nanoshell": FIBER
    | {
        "geometry": "sphere",
        "polarization": "TM",
        "eigenvalue": "eps",
        "layers": [GLASS, {"thickness": 1e-3}],
    },
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_far_wider_region_holds_no_more(case):
    structure, keywords = split(case)
    study, wide = Study.build(structure, **keywords), new_search()
    wide["widening"] = 100.0
    usual, again = (
        find_modes(study.problem, study.points(()), study.selection, search=search) for search in (None, wide)
    )
    assert usual.status == again.status == 1
    assert usual.count == again.count > 0
    np.testing.assert_allclose(usual.value, again.value, rtol=ACCURACY)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_first_mode_solves_the_boundary_conditions(case):
    ds, oracle = solve(case), RadialOracle(case)
    alpha = [ds.alpha_clad.values[0]] if "alpha_clad" in ds else []
    anchor, offset = oracle.place_of(ds[ds.eigenvalue].values[0], alpha)
    assert oracle.distance_to_root(anchor, offset) < ACCURACY * abs(anchor + offset)


@pytest.mark.parametrize("order", [0, 1, 1.5, 2, 7, 40, 300])
def test_the_slack_covers_bessel_functions(order):
    """Against SciPy's, for each of the approximations that the bounds make."""
    size, angle = np.meshgrid((2 * order + 4) * np.geomspace(1, 30, 25), np.linspace(0, 1.55, 40))
    w = (size * np.exp(1j * angle)).ravel()
    slack = np.array([slack_of_waves(order, abs(z), np.exp(-1.7 * z.real)) for z in w])
    w, slack = w[slack < MOST_SLACK], slack[slack < MOST_SLACK]
    regular = order + w * ive(order + 1, w) / ive(order, w)
    outgoing = order - w * kve(order + 1, w) / kve(order, w)
    assert len(w) > 300
    assert (abs(regular + outgoing + 1) < slack).all()
    assert ((regular - outgoing).real > 1.7 * w.real).all()
    for slope in (regular, -outgoing):
        assert (abs(slope / w - 1) < slack).all()
    for slope, sign in ((regular, 1), (outgoing, -1)):
        rate = (w * w + order * order - slope * slope) / w  # Riccati's equation
        assert (abs(sign * (2 * slope / w - rate) - 1) < slack).all()
        assert (abs(sign * rate - 1) < slack).all()


@pytest.mark.parametrize(
    "media",
    [
        {"layers": layers((1.0, 1.0), (0.3, 4.0))},
        {"layers": layers((1.0, 2.0), (0.02, -8.0))},
        {"layers": layers((1.0, -30.0), (0.02, 2.0)), "eps_clad": -30.0},
        {"layers": [GLASS, {"conductivity": 0.001j}]},
        {"layers": layers((0.5, "pec"), (0.5, 6.0)), "eps_clad": "pec"},
        {"layers": layers((0.5, 2.0), (0.5, 1.5)), "eps_clad": 38 + 10j, "k": 10.0, "sheet": "decaying"},
    ],
    ids=["ring", "metal shell", "gap", "sheet", "coax", "absorber"],
)
@pytest.mark.slow
def test_all_orders_reach_the_last_guided_mode(media):
    case = {"geometry": "fiber", "k": 3.0, "modes": "guided"} | media
    last = int(solve(case | {"order": "all"}).order.max())
    assert len(roots(case | {"order": last}))
    assert not solve(case | {"order": list(range(last + 1, 2 * last + 10))})["count"].any()
