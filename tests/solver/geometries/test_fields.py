"""Fields against Maxwell's equations, the boundary conditions and quadrature of the norms."""

import itertools
from functools import cache

import mpmath
import numpy as np
import pytest
from field_checks import assert_maxwell, gauss
from scipy.integrate import simpson

import modeatlas as ma

pytestmark = pytest.mark.filterwarnings("error")

A = 0.7  # the radius or thickness of most cases
CORE = {"eps_core": 5 + 0.3j, "mu_core": 1.6 + 0.1j}
CLAD = {"eps_clad": 1.4, "mu_clad": 1.2}
BACKGROUND = {"eps_background": 1.4, "mu_background": 1.2}
SIDES = {"eps_cover": 1.1, "mu_cover": 1.3, "eps_substrate": 2.0, "mu_substrate": 0.9}
FILM = {"eps_film": 5 + 0.3j, "mu_film": 1.6 + 0.1j}
LAYERS = [
    {"thickness": 0.3, "eps": 6 + 0.2j, "mu": 1.3},
    {"thickness": 0.02, "eps": -20 + 1j, "mu": 1},
    {"thickness": 0.38, "eps": 3.0, "mu": 0.8},
]
WINDOW = {"re": [0.5, 7], "im": [-1.2, 0.1]}
EPS = {"eigenvalue": "eps", "k": 2.3, "modes": 3}
K = {"eigenvalue": "k", "window": WINDOW}
BETA = {"k": 3.1, "modes": 5}

CASES = {}
for m in (0, 1, -2):
    CASES[f"fiber beta {m}"] = (ma.Fiber(radius=A, **CORE, **CLAD), BETA | {"order": m})
    CASES[f"fiber eps {m}"] = (ma.Fiber(radius=A, mu_core=1.6, **CLAD), EPS | {"order": m, "beta": 1.1})
    CASES[f"fiber k {m}"] = (ma.Fiber(radius=A, **CORE, **CLAD), K | {"order": m, "beta": 3.0})
for name, neff in {"at beta 0": 0, "on the light line": 1, "beyond the light line": 1.5}.items():
    for m in (1, 2):
        CASES[f"fiber eps {m} {name}"] = (ma.Fiber(radius=A), EPS | {"order": m, "neff": neff})
CASES["metal wire"] = (ma.Fiber(radius=A, eps_core=-8 + 0.5j, **CLAD), BETA | {"order": 1, "modes": 2})
for p in ("TE", "TM"):
    one = {"polarization": p}
    CASES[f"slab beta {p}"] = (ma.Slab(thickness=A, **FILM, **SIDES), BETA | one)
    CASES[f"slab eps {p}"] = (ma.Slab(thickness=A, mu_film=1.6, **SIDES), EPS | one | {"beta": 1.1})
    CASES[f"slab k {p}"] = (ma.Slab(thickness=A, **FILM, **SIDES), K | one | {"beta": 3.0})
    CASES[f"stack beta {p}"] = (ma.Slab(layers=LAYERS, **SIDES), BETA | one)
    CASES[f"stack k {p}"] = (ma.Slab(layers=LAYERS[::2], **SIDES), K | one | {"beta": 5.0})
    unknown = [{"thickness": A, "mu": 1.6}, *LAYERS[1:]]
    CASES[f"stack eps {p}"] = (ma.Slab(layers=unknown, **SIDES), EPS | one | {"beta": 1.1})
    CASES[f"sphere eps {p}"] = (ma.Sphere(radius=A, mu_core=1.6, **BACKGROUND), EPS | one | {"order": 1})
    CASES[f"sphere k {p}"] = (ma.Sphere(radius=A, **CORE, **BACKGROUND), K | one | {"order": 3})


@cache
def modes_of(case):
    structure, keywords = CASES[case]
    ds = ma.solve(structure, **keywords)
    assert ds.status == 1 and ds["count"] >= 2
    return [ds.isel(mode=mode) for mode in range(min(int(ds["count"]), 5))]


def regions(one):
    """(from, to, ε, μ) along r or x; the unbounded ones are cut short."""

    def medium(name):
        eps = one.get(f"eps_{name}", one.get("eps"))
        return complex(eps), complex(one.get(f"mu_{name}", 1))

    if one.geometry != "slab":
        return [
            (0, A, *medium("core")),
            (A, 2 * A, *medium("clad" if one.geometry == "fiber" else "background")),
        ]
    found, top = [(0, A, *medium("cover"))], 0
    for name in one.inner_media.split():
        bottom = top - float(one.get(f"thickness_{name}", one.get("thickness")))
        found.append((bottom, top, *medium(name)))
        top = bottom
    return [*found, (top - A, top, *medium("substrate"))]


def profile(one, position):
    return one.atlas.fields(**{"x" if one.geometry == "slab" else "r": position})


def overlaps(first, second, low, high, count=80):
    """∫E†·E, ∫H†·H and the β norm's integrand over part of the cross-section."""
    position, weight = gauss(low, high, count)
    if first.geometry == "sphere":
        cos, angle_weight = gauss(-1, 1, 12)
        where = {"r": position, "theta": np.arccos(cos), "m": 0}  # for m = 0 the angular part is real
        weight = 2 * np.pi * np.outer(weight * position**2, angle_weight)
        f, g = first.atlas.fields(**where), second.atlas.fields(**where)
        return np.array([(f.E * g.E * weight).values.sum(), (f.H * g.H * weight).values.sum(), 0])
    f, g = profile(first, position), profile(second, position)
    weight = weight * (2 * np.pi * position if first.geometry == "fiber" else 1)
    flux = 2 * (f.E[0] * g.H[1] + f.E[1] * g.H[0]).values
    return np.array([[-1, 1, 1] @ (f.E * g.E).values, [-1, 1, 1] @ (f.H * g.H).values, flux]) @ weight


def whole_regions(one):
    """Like `regions`, with each unbounded one cut into pieces out to where a bound mode has died."""
    found = regions(one)
    decay = min(complex(one[name]).imag for name in one.data_vars if name.startswith("alpha"))
    reach = np.geomspace(A, A + 20 / decay, 6) - A
    pieces = list(itertools.pairwise(reach))
    if one.geometry == "fiber":
        return [found[0], *((A + near, A + far, *found[1][2:]) for near, far in pieces)]
    bottom = found[-1][1]
    above = [(near, far, *found[0][2:]) for near, far in pieces]
    return [*above, *found[1:-1], *((bottom - far, bottom - near, *found[-1][2:]) for near, far in pieces)]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_maxwells_equations_hold_in_every_medium(case):
    extra = {"m": -1} if "sphere" in case else {}
    for one in modes_of(case):
        direction = np.array(
            [1, 0, 0] if one.geometry == "slab" else [0.6, 0.8, 0] if not extra else [0.48, 0.64, 0.6]
        )
        sizes = [
            assert_maxwell(one, direction * (0.4 * low + 0.6 * high), eps, mu, **extra)
            for low, high, eps, mu in regions(one)
        ]
        assert max(sizes) > 1e-2
        if one.geometry != "slab":
            assert_maxwell(one, [0, 0, 0], *regions(one)[0][2:], size=max(sizes), **extra)


@pytest.mark.parametrize("case", CASES)
def test_boundary_conditions(case):
    for one in modes_of(case):
        ordered = sorted(regions(one), key=lambda region: region[0])
        extra = {"theta": 0.9, "m": 1} if one.geometry == "sphere" else {}
        for (_, face, *below), (_, _, *above) in itertools.pairwise(ordered):
            sides = [face - 1e-13, face + 1e-13, face - 0.01]
            f = one.atlas.fields(**{"x" if one.geometry == "slab" else "r": sides}, **extra)
            size = max(abs(f.E).max(), abs(f.H).max())
            for field, low, high in zip((f.E.values, f.H.values), below, above, strict=True):
                assert abs(field[:, 0] * [low, 1, 1] - field[:, 1] * [high, 1, 1]).max() < 1e-8 * size


@pytest.mark.parametrize("case", [case for case in CASES if " eps " in case])
@pytest.mark.slow
def test_permittivity_modes_are_biorthonormal(case):
    modes = modes_of(case)
    low, high = (-A, 0) if modes[0].geometry == "slab" else (0, A)
    gram = [[overlaps(a, b, low, high)[0] for a in modes] for b in modes]
    np.testing.assert_allclose(gram, np.eye(len(modes)), atol=1e-10)


@pytest.mark.parametrize(
    "case", [case for case in CASES if CASES[case][1].get("eigenvalue") != "eps" and "sphere" not in case]
)
@pytest.mark.slow
def test_bound_modes_are_biorthonormal(case):
    modes = [one for one in modes_of(case) if one.kind == 1][:2]
    assert modes
    for i, first in enumerate(modes):
        for second in modes[i:]:
            total = 0
            for low, high, eps, mu in whole_regions(second):
                electric, magnetic, flux = overlaps(first, second, low, high, 40)
                total += flux if first.eigenvalue == "beta" else eps * electric - mu * magnetic
            assert total == pytest.approx(float(first is second), abs=1e-9)


def outer_tail(one, integrand, start):
    """∫ from `start` to infinity along the ray on which an outgoing wave decays, by mpmath.

    `integrand(position)` is analytic, so this is the analytic continuation of the real integral.
    """
    alpha = next(complex(one[name]) for name in one.data_vars if name.startswith("alpha"))
    ray = 1j / alpha
    return complex(mpmath.quad(lambda s: integrand(start + ray * s, alpha) * ray, [0, 2, 8, 25], maxdegree=3))


@pytest.mark.slow
def test_leaky_fiber_mode_is_normalised_by_analytic_continuation():
    one = next(one for one in modes_of("fiber beta 1") if one.kind == 2)
    assert one.alpha_clad.imag < 0
    edge, k, beta = profile(one, A), complex(one.k), complex(one.beta)
    e_z, h_z, eps, mu = complex(edge.E[2]), complex(edge.H[2]), *CLAD.values()

    def flux(r, alpha):  # the textbook's transverse fields, for m = 1
        at_edge = mpmath.hankel1(1, alpha * A)
        f = mpmath.hankel1(1, alpha * r) / at_edge
        slope = alpha * mpmath.hankel1(0, alpha * r) / at_edge - f / r
        e_r, e_phi = (
            1j * beta * e_z * slope - k * mu * h_z * f / r,
            -beta * e_z * f / r - 1j * k * mu * h_z * slope,
        )
        h_r, h_phi = (
            1j * beta * h_z * slope + k * eps * e_z * f / r,
            -beta * h_z * f / r + 1j * k * eps * e_z * slope,
        )
        return 4 * np.pi * r * (e_r * h_phi + e_phi * h_r) / alpha**4

    with mpmath.workdps(20):
        assert overlaps(one, one, 0, A)[2] + outer_tail(one, flux, A) == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize("polarization", ["TE", "TM"])
@pytest.mark.slow
def test_leaky_slab_modes_are_biorthonormal(polarization):
    modes = modes_of(f"slab beta {polarization}")
    assert sum(one.kind == 2 for one in modes) >= 2
    for first in modes:
        for second in modes:
            total = overlaps(first, second, -A, 0)[2]
            for side, x in (("cover", 1e-15), ("substrate", -A - 1e-15)):
                f, g = profile(first, x), profile(second, x)
                rate = complex(first[f"alpha_{side}"] + second[f"alpha_{side}"])
                total += 2j * complex(f.E[0] * g.H[1] + f.E[1] * g.H[0]) / rate
            assert total == pytest.approx(float(first is second), abs=1e-10)


@pytest.mark.parametrize("polarization", ["TE", "TM"])
@pytest.mark.parametrize("structure", ["sphere", "fiber", "slab"])
def test_quasinormal_norm_predicts_the_shift_of_a_dispersive_resonance(structure, polarization):
    """δk = -k·δε·∫E†·E over the changed medium holds only for the right norm, leaky or not."""

    def solve(change):
        medium = ma.Drude(eps_inf=4 + change, plasma_ev=0.3, damping_ev=0.02)
        keywords = {"eigenvalue": "k", "window": {"re": [1.5, 6], "im": [-0.6, 0.1]}}
        if structure == "fiber":
            fiber = ma.Fiber(radius=A, eps_core=medium, mu_core=1.6, **CLAD)
            return ma.solve(fiber, beta=0.8, order=2, **keywords).isel(mode=int(polarization == "TE"))
        if structure == "slab":
            slab = ma.Slab(thickness=A, eps_film=medium, mu_film=0.9, **SIDES)
            keywords["window"]["im"][0] = -2
            return ma.solve(slab, beta=0.8, polarization=polarization, **keywords).isel(mode=0)
        sphere = ma.Sphere(radius=A, eps_core=medium, mu_core=1.6, **BACKGROUND)
        return ma.solve(sphere, order=2, polarization=polarization, **keywords).isel(mode=0)

    one = solve(0)
    slope = complex(solve(1e-4).k - solve(-1e-4).k) / 2e-4
    inside = overlaps(one, one, *((-A, 0) if structure == "slab" else (0, A)))[0]
    assert slope == pytest.approx(-complex(one.k) * inside, rel=1e-7)


def test_sphere_norm_conjugates_only_the_angular_part():
    one = modes_of("sphere k TM")[0]
    r, weight = gauss(0, A, 30)
    cos, angle_weight = gauss(-1, 1, 12)
    weight = 2 * np.pi * np.outer(weight * r**2, angle_weight)
    for m in (-3, 1, 2):
        # Conjugating the harmonics turns m into -m, with the sign (-1)^m.
        f, partner = (one.atlas.fields(r=r, theta=np.arccos(cos), phi=0.4, m=sign * m) for sign in (1, -1))
        assert (-1) ** m * (f.E * partner.E * weight).values.sum() == pytest.approx(
            overlaps(one, one, 0, A)[0]
        )


@pytest.mark.slow
def test_expansion_in_permittivity_modes_converges_to_the_direct_solution():
    """A plane wave on a film: E = E0 + Σ Eₙ·(ε - ε_b)/(εₙ - ε)·∫Eₙ†·E0, against the Airy formula."""
    k, beta, eps = 2.0, 0.9, 6 + 0.5j
    ds = ma.solve(ma.Slab(thickness=A), eigenvalue="eps", k=k, beta=beta, polarization="TE", modes=64)
    x, weight = gauss(-A, 0, 200)
    outer, inner = np.sqrt(k**2 - beta**2), np.sqrt(k**2 * eps - beta**2)
    incident = np.exp(-1j * outer * x)
    reflection = (outer - inner) / (outer + inner)
    round_trip = np.exp(2j * inner * A)
    direct = (1 + reflection) * (np.exp(-1j * inner * x) - reflection * round_trip * np.exp(1j * inner * x))
    direct /= 1 - reflection**2 * round_trip

    total, errors = incident.copy(), []
    for mode in range(64):
        one = ds.isel(mode=mode)
        field = profile(one, x).E.sel(component="y").values
        total += field * (eps - 1) / (complex(one.eps) - eps) * (field * incident @ weight)
        errors.append(abs(total - direct).max())
    # The terms fall as n⁻⁴, so the remainder falls eightfold each time their number doubles.
    assert errors[63] < errors[31] / 7 < errors[15] / 49
    assert errors[63] < 3e-6


@pytest.mark.parametrize("k", [0.1, 0.05, 0.3])
def test_thin_fiber_is_normalised_over_its_enormous_tail(k):
    one = ma.solve(ma.Fiber(radius=1, eps_core=12), k=k, order=1, modes="guided").isel(mode=0)
    decay = float(one.alpha_clad.imag)
    assert 0 < decay < 2e-5
    log_r = np.linspace(1e-14, np.log(25 / decay), 20001)
    r = np.exp(log_r)
    f = profile(one, r)
    e, h = f.E.values * r, f.H.values * r
    tail = 4 * np.pi * simpson(e[0] * h[1] + e[1] * h[0], x=log_r)
    assert tail + overlaps(one, one, 0, 1)[2] == pytest.approx(1, abs=1e-7)
    edge = profile(one, [1, 1 + 1e-14])
    np.testing.assert_allclose(edge.E[:, 0] * [12, 1, 1], edge.E[:, 1], rtol=1e-8)
    np.testing.assert_allclose(edge.H[:, 0], edge.H[:, 1], rtol=1e-8)


def test_mode_on_the_light_line_has_zero_fields_and_says_so():
    one = ma.solve(ma.Fiber(radius=1, eps_core=12), k=1e-3, order=1, modes="guided").isel(mode=0)
    with pytest.warns(UserWarning, match="light line"):
        assert not profile(one, [0, 1, 2]).E.values.any()


@pytest.mark.parametrize(
    ("structure", "keywords"),
    [
        (ma.Fiber(radius=A, eps_core=2.25), {"k": 1350, "modes": "guided"}),
        (ma.Fiber(radius=A), {"eigenvalue": "eps", "k": 3.0, "beta": 1.0, "modes": 2}),
        (ma.Sphere(radius=A), {"eigenvalue": "eps", "k": 30.0, "polarization": "TM", "modes": 2}),
    ],
)
@pytest.mark.slow
def test_order_1000(structure, keywords):
    ds = ma.solve(structure, order=1000, **keywords)
    for one in (ds.isel(mode=0), ds.isel(mode=1)):
        extra = {"m": 990} if one.geometry == "sphere" else {}
        f = one.atlas.fields(r=np.linspace(0, 3 * A, 301), **extra)
        assert np.isfinite(f.E).all() and np.isfinite(f.H).all() and not f.E.sel(r=0).any()
        for r, region in ((0.999 * A, 0), (1.001 * A, 1)):
            assert (
                assert_maxwell(one, [0.6 * r, 0.8 * r, 0.01], *regions(one)[region][2:], step=4e-6, **extra)
                > 1
            )
        if one.geometry == "fiber":
            inside, outside = overlaps(one, one, 0.9 * A, A, 150), overlaps(one, one, A, 1.1 * A, 150)
            norm = inside[0] if one.eigenvalue == "eps" else inside[2] + outside[2]
            assert norm == pytest.approx(1, abs=1e-8)


def test_spherical_harmonics_of_high_degree_match_mpmath():
    from modeatlas.solver.geometries.radial.sphere.harmonics import legendre

    for m, theta in ((0, 0.3), (-701, 1.2), (1000, 1.5), (300, 0.35)):
        expected = float(mpmath.spherharm(1000, m, theta, 0).real)
        assert legendre(1000, m, np.array([theta]))[0] == pytest.approx(expected, rel=1e-10)


def slab_norm(first, second, faces, reach=3.0):
    edges = [faces[-1] - reach, *faces[::-1], reach]
    x, weight = np.concatenate([gauss(low, high, 60) for low, high in itertools.pairwise(edges)], 1)
    f, g = profile(first, x), profile(second, x)
    return 2 * (f.E[0] * g.H[1] + f.E[1] * g.H[0]).values @ weight


@pytest.mark.slow
def test_stack_of_200_layers():
    mirror = [{"thickness": 0.3, "eps": 2.1}, {"thickness": 0.1, "eps": 4.0}] * 50
    layers = [*mirror, {"thickness": 0.5, "eps": 12.0}, *mirror[:99]]
    ds = ma.solve(ma.Slab(layers=layers), k=4.0, polarization="TM", modes=2)
    faces = -np.cumsum([0] + [layer["thickness"] for layer in layers])
    first, second = ds.isel(mode=0), ds.isel(mode=1)
    assert slab_norm(first, first, faces) == pytest.approx(1, abs=1e-10)
    assert abs(slab_norm(first, second, faces)) < 1e-10
    # The tails are right in relative terms, 80 decades below the peak.
    for face in (faces[0], faces[7], faces[-1]):
        f = profile(first, [face - 1e-13, face + 1e-13])
        assert 0 < abs(f.H[1, 0]) < 1e-70
        assert complex(f.E[2, 0] / f.E[2, 1]) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("substrate", [2.1, 2.3])
@pytest.mark.slow
def test_plasmons_of_a_metal_twenty_micrometres_thick(substrate):
    slab = ma.Slab(thickness=20, eps_film=-132 + 12.6j, eps_cover=2.1, eps_substrate=substrate)
    ds = ma.solve(slab, wavelength=1.55, polarization="TM", modes=2)
    modes, faces = [ds.isel(mode=0), ds.isel(mode=1)], [0, -0.5, -19.5, -20]
    gram = [[slab_norm(a, b, faces, reach=30) for a in modes] for b in modes]
    np.testing.assert_allclose(gram, np.eye(2), atol=1e-9)


@pytest.mark.parametrize("gap", [1.5, 6.0])
def test_twin_guides_have_an_even_and_an_odd_mode(gap):
    guide = {"thickness": 0.22, "eps": 12.08}
    slab = ma.Slab(
        layers=[guide, {"thickness": gap, "eps": 2.085}, guide], eps_cover=2.085, eps_substrate=2.085
    )
    ds = ma.solve(slab, wavelength=1.55, polarization="TE", modes="guided")
    for mode, parity in enumerate([1, -1]):
        one = ds.isel(mode=mode)
        upper, lower = profile(one, [-0.1, -0.34 - gap]).E.sel(component="y").values
        assert lower == pytest.approx(parity * upper, rel=1e-10)
        assert slab_norm(one, one, [0, -0.22, -0.22 - gap, -0.44 - gap]) == pytest.approx(1, abs=1e-9)


def test_splitting_a_layer_changes_nothing():
    layers = [
        {"thickness": part, "eps": FILM["eps_film"], "mu": FILM["mu_film"]} for part in (0.05, A - 0.05)
    ]
    split = ma.solve(ma.Slab(layers=layers, **SIDES), **BETA, polarization="TM")
    x = np.linspace(-1, 0.3, 50)
    for mode, whole in enumerate(modes_of("slab beta TM")):
        np.testing.assert_allclose(
            profile(split.isel(mode=mode), x).E ** 2, profile(whole, x).E ** 2, atol=1e-10
        )


def test_positions_become_labelled_dimensions():
    one = modes_of("fiber beta -2")[0]
    line = one.atlas.fields(r=[0.0, 0.5, 1.0])
    assert line.E.dims == ("component", "r") and list(line.component.values) == ["r", "phi", "z"]
    assert all({"units", "long_name"} <= set(line[name].attrs) for name in ("E", "H", "r"))

    x, y = np.linspace(-1, 1, 5), np.array([0.0, 0.5])
    grid = one.atlas.fields(x=x, y=y)
    assert grid.E.dims == ("component", "x", "y")
    np.testing.assert_allclose(grid.E.sel(x=0, y=0.5), line.E.sel(r=0.5) * np.exp(-2j * np.pi / 2))
    meshed = one.atlas.fields(**dict(zip("xy", np.meshgrid(x, y, indexing="ij"), strict=True)))
    np.testing.assert_array_equal(meshed.H, grid.H)
    assert one.atlas.fields(r=0.5, phi=[0, 1], z=[0, 1, 2]).E.shape == (3, 2, 3)


def test_both_faces_belong_to_the_film():
    e_x = profile(modes_of("slab beta TM")[0], [0, -1e-12, -A, -A + 1e-12]).E.sel(component="x").values
    np.testing.assert_allclose(e_x[[0, 2]], e_x[[1, 3]], rtol=1e-9)


@pytest.mark.parametrize(
    ("case", "positions", "message"),
    [
        ("fiber beta 1", {}, "fields takes r"),
        ("fiber beta 1", {"r": 1, "x": 1}, "fields takes r"),
        ("fiber beta 1", {"r": [-1, 1]}, "must not be negative"),
        ("fiber beta 1", {"r": [np.nan]}, "finite real"),
        ("slab beta TE", {"r": 1}, "fields takes x"),
        ("sphere eps TE", {"r": 1, "m": 2}, "between -l and l"),
        ("sphere eps TE", dict.fromkeys("xyz", np.arange(1000)), "the limit is"),
    ],
)
def test_bad_positions_are_refused(case, positions, message):
    with pytest.raises(ValueError, match=message):
        modes_of(case)[0].atlas.fields(**positions)


def test_a_single_mode_must_exist_and_has_no_dimensions():
    ds = ma.solve(ma.Fiber(radius=1, eps_core=2), k=[1.0, 5.0], order=1, modes="guided")
    with pytest.raises(ValueError, match="no mode here"):
        ds.isel(k=0, mode=1).atlas.fields(r=1)
    assert ds.isel(k=[0], mode=[0]).atlas.fields(r=1).E.shape == (3,)
