"""Fields of layered fibers and spheres, against Maxwell's equations, boundary conditions and quadrature."""

import itertools
from functools import cache
from typing import NamedTuple

import mpmath
import numpy as np
import pytest
from field_checks import assert_maxwell, gauss
from scipy import special

import modeatlas as ma

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.slow]

Z0 = 376.730313412


class Case(NamedTuple):
    """Layers are (outer radius, ε, μ, Z₀σ of a sheet outside it). An ε of None is the unknown."""

    build: type
    layers: list
    outside: tuple
    keywords: dict

    def structure(self):
        entries = []
        for radius, eps, mu, sheet in self.layers:
            given = {"radius": radius, "eps": eps, "mu": None if mu == 1 else mu}
            entries.append({key: value for key, value in given.items() if value is not None})
            entries += [{"conductivity": sheet / Z0}] * bool(sheet)
        name = "clad" if self.build is ma.Fiber else "background"
        magnetic = {f"mu_{name}": self.outside[1]} if self.outside[1] != 1 else {}
        return self.build(layers=entries, **{f"eps_{name}": self.outside[0]}, **magnetic)

    def media(self, one):
        """(from, to, ε, μ); the surroundings are cut short."""
        radii = [0, *(layer[0] for layer in self.layers)]
        constants = [(complex(one.eps) if eps is None else eps, mu) for _, eps, mu, _ in self.layers]
        spans = itertools.pairwise([*radii, 1.5 * radii[-1]])
        return [(*span, *pair) for span, pair in zip(spans, [*constants, self.outside], strict=True)]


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


def solved(case):
    ds = ma.solve(case.structure(), **case.keywords)
    assert ds.status == 1 and ds["count"] > 0
    return [ds.isel(mode=mode) for mode in range(min(int(ds["count"]), case.keywords.get("modes", 2)))]


@cache
def modes_of(name):
    return solved(CASES[name])


def assert_boundary_conditions(case, one, tolerance=1e-8):
    """Each interface is held to the size of the field on it, however small that is."""
    media = case.media(one)
    faces = np.array([medium[1] for medium in media[:-1]])
    extra = {"theta": 1.5, "m": int(one.order)} if case.build is ma.Sphere else {}
    f = one.atlas.fields(r=np.outer(faces, [1 - 2e-13, 1 + 2e-13]), **extra)
    for i, (inner, outer) in enumerate(itertools.pairwise(media)):
        e, h, sheet = f.E.values[:, i], f.H.values[:, i], case.layers[i][3]
        size = max(abs(e).max(), abs(h).max())
        current = sheet * (e[1:, 1] if isinstance(inner[2], str) else e[1:, 0])
        jumps = {"pec": e[1:, 1] - e[1:, 0], "pmc": h[1:, 1] - h[1:, 0] - current[::-1] * [1, -1]}
        walls = [eps for eps in (inner[2], outer[2]) if isinstance(eps, str)]
        assert size > 0 and all(abs(jumps[wall]).max() < tolerance * size for wall in walls or jumps)
        if walls:
            assert not e[:, int(isinstance(outer[2], str))].any()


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


BRAGG = [(4.0, 1, 1, 0)]
for _ in range(99):
    BRAGG += [(BRAGG[-1][0] + 0.09, 21.16, 1, 0), (BRAGG[-1][0] + 0.43, 2.56, 1, 0)]
RINGS = [(0.05 * (i + 1), 2.1 + 0.4 * (i % 2) + 3 * (90 < i < 110), 1, 0) for i in range(200)]
GOLD = -115 + 11j
EXTREMES = {
    "200 layers": (RINGS, 1, {"k": 4.0, "order": 3, "modes": 2}),
    "order 1000": (
        [(60, 1, 1, 0), (98, 2.0, 1, 0), (100, 2.25, 1, 0)],
        1,
        {"k": 10.0, "order": 1000, "modes": 2},
    ),
    "thick metal": ([(1, 4, 1, 0), (9, GOLD, 1, 0)], 2, {"k": 4.0, "order": 1, "modes": 3}),
    "1 nm": ([(3, 2.1, 1, 0), (3.001, GOLD, 1, 0)], 1, {"k": 4.0, "order": 1, "modes": 2}),
    "Bragg": (BRAGG, 2.56, {"k": 4.054, "order": 1, "window": {"re": [0.98, 0.995], "im": [-1e-3, 1e-3]}}),
}


@pytest.mark.parametrize("name", EXTREMES)
def test_extreme_fibers(name):
    layers, outside, keywords = EXTREMES[name]
    case = Case(ma.Fiber, layers, (outside, 1), keywords)
    for one in solved(case):
        assert_boundary_conditions(case, one, 1e-7)
        # The norm, on panels no longer than a twentieth of a micrometre.
        edges = np.union1d([layer[0] for layer in layers], np.arange(0, layers[-1][0] + 8, 0.05))
        r, weight = gauss(edges[:-1, None], edges[1:, None], 10)
        f = one.atlas.fields(r=r)
        flux = (f.E[0] * f.H[1] + f.E[1] * f.H[0]).values * 4 * np.pi * r * weight
        assert flux.sum() == pytest.approx(1, abs=1e-7)


def test_a_coated_sphere_of_enormous_q_has_a_tail_that_carries_its_loss():
    """Poynting's theorem: the power that leaves is -2·Im k times the stored energy, or half the norm."""
    sphere = ma.Sphere(layers=[{"radius": 20, "eps": 2.085}, {"radius": 20.15, "eps": 2.53}])
    window = {"re": [7.0, 7.3], "im": [-1e-3, 1e-3]}
    one = ma.solve(sphere, eigenvalue="k", order=200, polarization="TE", window=window).isel(mode=0)
    assert one.q_factor > 5e29
    cos, weight = gauss(-1, 1, 201)
    f = one.atlas.fields(r=60.0, theta=np.arccos(cos), m=200)
    leaving = 2 * np.pi * 60**2 * (f.E[1] * f.H[2].conj() - f.E[2] * f.H[1].conj()).real.values @ weight
    assert leaving == pytest.approx(-float(one.k.imag), rel=1e-8, abs=0)


@pytest.mark.parametrize("k", [1e-9, 0.5, 300])
def test_the_tem_mode_of_a_coax_in_closed_form(k):
    coax = ma.Fiber(layers=[{"radius": 1, "eps": "pec"}, {"radius": 2.3, "eps": 2.25}], eps_clad="pec")
    one = ma.solve(coax, k=k, order=0, modes=1).isel(mode=0)
    r = np.array([1, 1.7, 2.3])
    f = one.atlas.fields(r=r)
    expected = 1 / (r * np.sqrt(4 * np.pi * 1.5 * np.log(2.3)))
    np.testing.assert_allclose(abs(f.E.values), [expected, 0 * r, 0 * r], atol=1e-10)
    np.testing.assert_allclose(f.H.values[1], 1.5 * f.E.values[0], rtol=1e-10)
    assert float(one.atlas.group_index()) == pytest.approx(1.5, rel=1e-11)
    area = 4 * np.pi * np.log(2.3) ** 2 / (1 - 2.3**-2)
    assert float(one.atlas.effective_area()) == pytest.approx(area, rel=1e-9)


@pytest.mark.parametrize("wall", [[{"radius": 1.1, "eps": -1e20}], [{"conductivity": 1e9}]])
def test_a_nearly_perfect_shell_or_sheet_holds_the_field_of_a_pipe(wall):
    fiber = ma.Fiber(layers=[{"radius": 1, "eps": 2}, *wall])
    one = ma.solve(fiber, k=3.0, order=1, window={"re": [1.1, 1.4], "im": [-0.01, 0.01]}).isel(mode=0)
    u, r = special.jnp_zeros(1, 1)[0], np.array([0.5, 1])
    h_z = one.atlas.fields(r=r).H.sel(component="z").values
    assert h_z[0] / h_z[1] == pytest.approx(special.j1(u / 2) / special.j1(u), rel=1e-8)
    assert float(one.atlas.group_index()) == pytest.approx(6 / np.sqrt(18 - u**2), rel=1e-8)


def test_padding_changes_no_permittivity_mode_on_the_light_line():
    """There EH1n and HE1(n+1) share an ε."""
    keywords = {
        "eigenvalue": "eps",
        "k": 2.0,
        "neff": 1.0,
        "order": 1,
        "window": {"re": [0, 6], "im": [-1, 1]},
    }
    plain, padded = (
        ma.solve(fiber, **keywords).atlas.fields(r=[0.3, 0.8, 1.2, 3]).E.values
        for fiber in (ma.Fiber(radius=1), ma.Fiber(layers=[{"radius": 1}, {"radius": 1.5, "eps": 1}]))
    )
    assert len(plain) == 3
    np.testing.assert_allclose(padded**2, plain**2, atol=1e-11)


def test_scalar_permittivity_modes_are_orthonormal():
    fiber = ma.Fiber(layers=[{"radius": 1}, {"radius": 2, "eps": 2.2}], eps_clad=2.1)
    window = {"re": [0, 12], "im": [-1, 1]}
    ds = ma.solve(fiber, eigenvalue="eps", k=4.0, neff=1.5, order=-1, polarization="LP", window=window)
    r, weight = gauss(0, 1)
    e_r = ds.atlas.fields(r=r).E.sel(component="r").values
    np.testing.assert_allclose(-2 * np.pi * (e_r * r * weight) @ e_r.T, np.eye(4), atol=1e-10)


def test_splitting_and_padding_change_no_field():
    keywords, r = {"k": 3.0, "order": [0, 1, 2], "modes": 4}, np.linspace(0, 2.1, 23)
    whole = ma.solve(ma.Fiber(radius=1, eps_core=6, eps_clad=2), **keywords).atlas.fields(r=r)
    layers = [{"radius": radius, "eps": eps} for radius, eps in ((1e-3, 6), (0.7, 6), (1, 6), (1.5, 2))]
    split = ma.solve(ma.Fiber(layers=layers, eps_clad=2), **keywords).atlas.fields(r=r)
    np.testing.assert_allclose(split.E**2, whole.E**2, atol=1e-9)


@pytest.mark.parametrize("order", [0, 2])
def test_an_lp_mode_of_one_core_in_closed_form(order):
    """A. W. Snyder and J. D. Love, Optical Waveguide Theory (1983), table 14-6."""
    fiber = ma.Fiber(radius=2, eps_core=2.2, eps_clad=2.1)
    one = ma.solve(fiber, k=8.0, order=order, polarization="LP", modes=1).isel(mode=0)
    w, beta = 2 * float(one.alpha_clad.imag), float(one.beta.real)
    u = np.sqrt(25.6 - w**2)
    spread = special.kv(order - 1, w) * special.kv(order + 1, w) / special.kv(order, w) ** 2
    norm = 2 * beta / 8 * 4 * np.pi * 25.6 / u**2 * spread
    shape = [
        special.jv(order, u / 2) / special.jv(order, u),
        special.kv(order, 1.5 * w) / special.kv(order, w),
    ]
    f = one.atlas.fields(r=[1, 3], phi=0.7, cartesian=True)
    expected = np.array(shape) * np.exp(0.7j * order) / np.sqrt(norm)
    np.testing.assert_allclose(f.E.values**2, np.outer([1, 0, 0], expected**2), atol=1e-13)
    np.testing.assert_allclose(f.H.values[1], beta / 8 * f.E.values[0], rtol=1e-12)
    assert float(one.atlas.confinement()) == pytest.approx(1 - u**2 / 25.6 * (1 - 1 / spread), rel=1e-10)
