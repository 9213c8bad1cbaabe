"""Fields of layered fibers and spheres, against Maxwell's equations, boundary conditions and quadrature."""

import itertools
from functools import cache

import mpmath
import numpy as np
import pytest
from field_checks import assert_maxwell, gauss
from layered_field_cases import Case, assert_boundary_conditions, solved

import modeatlas as ma

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.slow]

MIXED = [(0.4, 2 + 0.1j, 1.3, 0), (0.41, -15 + 1j, 1, 0), (0.8, 7, 0.9 + 0.05j, 0), (1.0, 3, 1, 0)]
SHEETS = [(0.5, 5, 1, 0.1 + 0.6j), (1.0, 3, 1.2, 0.05 - 0.3j)]
UNKNOWN = [(0.4, 2, 1.3, 0), (0.8, None, 1.5, 0.2j), (1.0, 3, 1, 0)]
OPEN = (1.2, 1.1)
STRUCTURES = {
    "mixed": (MIXED, OPEN),
    "sheets": (SHEETS, OPEN),
    "pec inside": ([(0.3, "pec", 1, 0), *MIXED[2:]], OPEN),
    "pmc inside": ([(0.3, "pmc", 1, 0.4j), *MIXED[2:]], ("pec", 1)),
    "pmc outside": (SHEETS, ("pmc", 1)),
}
K = {"eigenvalue": "k", "window": {"re": [0.6, 4.5], "im": [-1, 0.1]}}
EPS = {"eigenvalue": "eps", "k": 2.0, "window": {"re": [-30, 80], "im": [-30, 5]}}
CASES = {}
for name, (layers, outside) in STRUCTURES.items():
    for m in (0, 1, -2) if name == "mixed" else (0, 2):
        CASES[f"fiber {name} {m}"] = Case(ma.Fiber, layers, outside, {"k": 3.1, "order": m, "modes": 2})
    for p in ("TE", "TM"):
        CASES[f"sphere {name} {p}"] = Case(ma.Sphere, layers, outside, K | {"order": 2, "polarization": p})
for m in (0, 1):
    CASES[f"fiber k {m}"] = Case(ma.Fiber, SHEETS, OPEN, K | {"order": m, "beta": 4.0})
    for neff in (0, 0.7, np.sqrt(3), np.sqrt(1.32)):  # the last two are light lines
        CASES[f"fiber eps {m} {neff:.1f}"] = Case(ma.Fiber, UNKNOWN, OPEN, EPS | {"order": m, "neff": neff})
CASES["sphere eps"] = Case(ma.Sphere, UNKNOWN, OPEN, EPS | {"order": 1, "polarization": "TM"})
CASES["every sheet"] = Case(ma.Fiber, SHEETS, OPEN, {"k": 1.5, "order": 1, "modes": 8, "sheet": "all"})


@cache
def modes_of(name):
    return solved(CASES[name])


def integrals(case, one, other=None):
    """(media, 5) ∫E†·E, ∫H†·H, the β norm, the power and ∫|E|², then ∫|E|⁴, by brute force."""
    spans = [medium[:2] for medium in case.media(one)[:-1]]
    if not isinstance(case.outside[0], str) and case.build is ma.Fiber and one.eigenvalue != "eps":
        far = spans[-1][1] + 25 / abs(float(one.alpha_clad.imag))
        spans += itertools.pairwise(np.geomspace(spans[-1][1], far, 9))
    r, weight = np.transpose([gauss(*span, 40) for span in spans], (1, 0, 2))
    f, g = (mode.atlas.fields(r=r) for mode in (one, one if other is None else other))
    e, h, e2, h2 = f.E.values, f.H.values, g.E.values, g.H.values
    sign, intensity = np.array([-1, 1, 1])[:, None, None], (abs(e) ** 2).sum(0)
    densities = [
        (sign * e * e2).sum(0),
        (sign * h * h2).sum(0),
        2 * (e[0] * h2[1] + e[1] * h2[0]),
        (e[0] * h[1].conj() - e[1] * h[0].conj()).real,
        intensity,
        intensity**2,
    ]
    found = (np.array(densities) * 2 * np.pi * r * weight).sum(-1).T
    return np.vstack([found[: len(case.layers)], found[len(case.layers) :].sum(0)])


def decays(one):
    return "alpha_clad" not in one or one.alpha_clad.imag > 0


@pytest.mark.parametrize("name", CASES)
def test_maxwells_equations_and_boundary_conditions(name):
    case = CASES[name]
    extra = {"m": 1} if case.build is ma.Sphere else {}
    direction = np.array([0.48, 0.64, 0.6] if extra else [0.6, 0.8, 0])
    for one in modes_of(name):
        assert_boundary_conditions(case, one)
        for low, high, eps, mu in case.media(one):
            if not isinstance(eps, str):
                assert assert_maxwell(one, direction * (0.4 * low + 0.6 * high), eps, mu, 1e-4, **extra) > 0


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "eigenvalue" not in case.keywords])
def test_norm_power_and_area_of_modes_that_decay(name):
    case, modes = CASES[name], [one for one in modes_of(name) if decays(one)]
    assert modes
    for one in modes:
        _, _, flux, power, second, fourth = integrals(case, one).T
        assert flux.sum() == pytest.approx(1, abs=1e-9)
        shell = one.inner_media.split()[1]
        assert float(one.atlas.confinement(shell)) == pytest.approx(power[1] / power.sum(), rel=1e-8)
        assert float(one.atlas.confinement()) == pytest.approx(1 - power[-1] / power.sum(), rel=1e-8)
        assert float(one.atlas.effective_area()) == pytest.approx(second.sum() ** 2 / fourth.sum(), rel=1e-8)
    assert len(modes) < 2 or abs(integrals(case, *modes[:2])[:, 2].sum()) < 1e-8


@pytest.mark.parametrize("name", [name for name in CASES if "fiber eps" in name])
def test_permittivity_modes_are_biorthonormal_in_the_unknown_shell(name):
    modes = modes_of(name)[:2]
    gram = [[integrals(CASES[name], a, b)[1, 0] for a in modes] for b in modes]
    np.testing.assert_allclose(gram, np.eye(len(modes)), atol=1e-9)


def test_the_cladding_holds_the_hankel_function_of_the_modes_own_sheet():
    modes = modes_of("every sheet")
    assert any(one.alpha_clad.real < 0 and one.alpha_clad.imag < 0 for one in modes)
    for one in modes:
        field = one.atlas.fields(r=[1.1, 2.5]).E.sel(component="z").values
        near, far = (mpmath.besselk(1, -1j * complex(one.alpha_clad) * r) for r in (1.1, 2.5))
        assert field[1] / field[0] == pytest.approx(complex(far / near), rel=1e-10)


@pytest.mark.parametrize("polarization", ["TE", "TM"])
@pytest.mark.parametrize("geometry", [ma.Sphere, ma.Fiber])
def test_quasinormal_norm_with_graphene_predicts_the_shift_of_a_resonance(geometry, polarization):
    """δk = -k·δε·∫E†·E over the changed layer holds only for the right norm, with its surface term."""

    def solve(change):
        graphene = {"conductivity": ma.Graphene(fermi_ev=6.0, damping_ev=0.05)}
        layers = [{"radius": 2.0, "eps": 6}, graphene, {"radius": 4.0, "eps": 4 + change}]
        own = {"polarization": polarization} if geometry is ma.Sphere else {"beta": 0.3}
        window = {"re": [0.4, 1.5], "im": [-0.3, 0.1]}
        ds = ma.solve(geometry(layers=layers), eigenvalue="k", order=2, window=window, **own)
        return ds.isel(mode=int(polarization == "TE" and geometry is ma.Fiber))

    one, (r, weight) = solve(0), gauss(2, 4, 30)
    if geometry is ma.Sphere:
        cos, angle_weight = gauss(-1, 1, 8)
        square = (one.atlas.fields(r=r, theta=np.arccos(cos)).E.values ** 2).sum(0) @ angle_weight * r
    else:
        square = [-1, 1, 1] @ one.atlas.fields(r=r).E.values ** 2
    slope = complex(solve(1e-4).k - solve(-1e-4).k) / 2e-4
    assert slope == pytest.approx(-complex(one.k) * 2 * np.pi * (square * r) @ weight, rel=1e-7)
