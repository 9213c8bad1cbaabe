"""Names, group index, dispersion, loss, confinement and effective area."""

import mpmath
import numpy as np
import pytest
from scipy import special
from scipy.integrate import quad

import modeatlas as ma

pytestmark = pytest.mark.filterwarnings("error")

# Fused silica: I. H. Malitson, J. Opt. Soc. Am. 55, 1205 (1965).
B, RESONANCES = (0.6961663, 0.4079426, 0.8974794), (0.0684043, 0.1162414, 9.896161)
SILICA = ma.Sellmeier(b=B, resonance_um=RESONANCES)
TO_PS_PER_NM_KM = 1e12 / 299792458  # of λ·d²n/dλ² in 1/µm


def silica(wavelength):
    return 1 + sum(b * wavelength**2 / (wavelength**2 - c**2) for b, c in zip(B, RESONANCES, strict=True))


def fiber_relation(neff, k, radius, core, clad, m):
    """The textbook determinant for a bound mode."""
    u, w = k * radius * mpmath.sqrt(core - neff**2), k * radius * mpmath.sqrt(neff**2 - clad)
    j = mpmath.besselj(m, u, derivative=1) / (u * mpmath.besselj(m, u))
    h = -mpmath.besselk(m - 1, w) / (w * mpmath.besselk(m, w)) - m / w**2
    return (j + h) * (core * j + clad * h) - (m * neff * (1 / u**2 + 1 / w**2)) ** 2


def film_relation(neff, k, thickness, film, outer):
    """TM modes of a symmetric film, both parities."""
    inside, decay = k * mpmath.sqrt(neff**2 - film), k * mpmath.sqrt(neff**2 - outer)
    ratio = (inside * outer - decay * film) / (inside * outer + decay * film)
    return 1 / ratio**2 - mpmath.exp(-2 * inside * thickness)


def by_mpmath(relation, one):
    """Group index and D from roots of relation(neff, wavelength) at three wavelengths, in 40 digits."""
    with mpmath.workdps(40):
        wavelength, step = mpmath.mpf(float(one.wavelength)), mpmath.mpf(10) ** -9
        guess = mpmath.mpc(complex(one.neff))
        below, here, above = (
            mpmath.findroot(
                lambda n, at=at: relation(n, at), (guess, guess + 1e-12), tol=1e-60, verify=False
            ).real
            for at in (wavelength - step, wavelength, wavelength + step)
        )
        group = here - wavelength * (above - below) / (2 * step)
        return float(group), float(-wavelength * (above - 2 * here + below) / step**2) * TO_PS_PER_NM_KM


def test_silica_nanofiber_with_material_dispersion():
    one = ma.solve(ma.Fiber(radius=0.45, eps_core=SILICA), wavelength=1.3, order=1, modes=1).isel(mode=0)
    group, dispersion = by_mpmath(
        lambda n, wl: fiber_relation(n, 2 * mpmath.pi / wl, 0.45, silica(wl), 1, 1), one
    )
    assert float(one.atlas.group_index()) == pytest.approx(group, rel=1e-12)
    assert float(one.atlas.dispersion()) == pytest.approx(dispersion, rel=1e-7)
    assert one.atlas.dispersion().units == "ps/(nm km)"


def test_telecom_fiber_with_a_function_for_its_core():
    fiber = ma.Fiber(radius=4.1, eps_core=lambda wl: silica(wl) + 0.015, eps_clad=SILICA)
    one = ma.solve(fiber, wavelength=[1.3, 1.55], order=1, modes="guided").isel(mode=0).sel(wavelength=1.55)
    group, dispersion = by_mpmath(
        lambda n, wl: fiber_relation(
            n, 2 * mpmath.pi / wl, 4.1, silica(wl) + mpmath.mpf("0.015"), silica(wl), 1
        ),
        one,
    )
    assert float(one.atlas.group_index()) == pytest.approx(group, rel=1e-11)
    assert float(one.atlas.dispersion()) == pytest.approx(dispersion, abs=1e-3)


def test_both_plasmons_of_a_drude_film():
    def drude(wavelength):
        energy = 0.1973269804593025 * 2 * mpmath.pi / wavelength
        return 1 - 81 / (energy**2 + 0.07j * energy)

    metal = ma.Drude(eps_inf=1, plasma_ev=9, damping_ev=0.07)
    slab = ma.Slab(thickness=0.03, eps_film=metal, eps_cover=2.25, eps_substrate=2.25)
    ds = ma.solve(slab, wavelength=0.8, polarization="TM", modes=2)
    assert list(ds.atlas.labels().values) == ["TM1", "TM0"]
    for one in (ds.isel(mode=0), ds.isel(mode=1)):
        expected = by_mpmath(lambda n, wl: film_relation(n, 2 * mpmath.pi / wl, 0.03, drude(wl), 2.25), one)
        assert float(one.atlas.group_index()) == pytest.approx(expected[0], rel=1e-11)
        assert float(one.atlas.dispersion()) == pytest.approx(expected[1], rel=1e-6)


def test_just_above_cutoff():
    k = special.jn_zeros(0, 1)[0] * (1 + 1e-6)
    one = ma.solve(ma.Fiber(radius=1, eps_core=2), k=k, order=0, modes=1).isel(mode=0)

    def te(neff, wavelength):
        u, w = (2 * mpmath.pi / wavelength * mpmath.sqrt(x) for x in (2 - neff**2, neff**2 - 1))
        return u * mpmath.besselj(0, u) / mpmath.besselj(1, u) + w * mpmath.besselk(0, w) / mpmath.besselk(
            1, w
        )

    group, dispersion = by_mpmath(te, one)
    assert float(one.atlas.group_index()) == pytest.approx(group, rel=1e-8)
    assert float(one.atlas.dispersion()) == pytest.approx(dispersion, rel=1e-4)


def test_a_mode_on_the_light_line_has_the_dispersion_of_the_cladding():
    ds = ma.solve(
        ma.Fiber(radius=[0.002, 0.03], eps_core=4, eps_clad=SILICA), wavelength=1.55, order=1, modes=1
    )
    group, dispersion = by_mpmath(lambda n, wl: n**2 - silica(wl), ds.isel(radius=0, mode=0))
    np.testing.assert_allclose(ds.atlas.group_index(), group, rtol=1e-11)
    np.testing.assert_allclose(ds.atlas.dispersion(), dispersion, atol=1e-3)


@pytest.mark.parametrize(
    "structure",
    [
        ma.Fiber(radius=0.7, eps_core=9 + 1j, mu_core=1.2),
        ma.Slab(thickness=0.7, eps_film=9 + 1j, eps_substrate=2),
    ],
)
def test_leaky_modes_agree_with_differences_along_the_sweep(structure):
    step, extra = 1e-3, {"order": -2} if isinstance(structure, ma.Fiber) else {}
    ds = ma.solve(structure, k=2.5 + step * np.arange(-2, 3), modes=5, **extra)
    beta, centre = ds.beta.real.transpose(..., "k").values, ds.isel(k=2)
    assert (centre.kind == 2).sum() >= 3
    np.testing.assert_allclose(centre.atlas.group_index(), beta @ [1, -8, 0, 8, -1] / (12 * step), rtol=1e-6)
    curvature = beta @ [-1, 16, -30, 16, -1] / (12 * step**2)
    expected = -(2.5**2) * curvature / (2 * np.pi) * TO_PS_PER_NM_KM
    np.testing.assert_allclose(centre.atlas.dispersion(), expected, rtol=1e-5)


def test_a_frequency_mode_has_the_derivatives_of_the_same_beta_mode():
    fiber = ma.Fiber(radius=0.45, eps_core=SILICA)
    one = ma.solve(fiber, k=5.0, order=1, modes=1).isel(mode=0)
    window = {"re": [4.9, 5.1], "im": [-0.1, 0.1]}
    same = ma.solve(fiber, eigenvalue="k", beta=float(one.beta.real), order=1, window=window).isel(mode=0)
    for quantity in ("group_index", "dispersion", "confinement", "effective_area"):
        assert float(getattr(same.atlas, quantity)()) == pytest.approx(
            float(getattr(one.atlas, quantity)()), rel=1e-7
        )
    assert same.atlas.labels() == "HE11"


def test_distant_twins_have_the_dispersion_of_one_guide():
    guide, sides = {"thickness": 0.22, "eps": 12.08}, {"eps_cover": 2.085, "eps_substrate": 2.085}
    keywords = {"wavelength": 1.55, "polarization": "TE", "modes": "guided"}
    twins = ma.solve(
        ma.Slab(layers=[guide, {"thickness": [2.5, 3.5, 8], "eps": 2.085}, guide], **sides), **keywords
    )
    single = ma.solve(ma.Slab(layers=[guide], **sides), **keywords).isel(mode=0)
    np.testing.assert_allclose(twins.atlas.group_index(), float(single.atlas.group_index()), rtol=1e-8)
    np.testing.assert_allclose(twins.atlas.dispersion(), float(single.atlas.dispersion()), rtol=1e-4)


def test_loss_and_its_units():
    ds = ma.solve(ma.Slab(thickness=1, eps_film=12 + 0.01j), k=2.0, polarization="TE", modes=1)
    expected = -10 * np.log10(abs(np.exp(1j * ds.beta.item())) ** 2)  # over one unit of length
    assert ds.atlas.loss().item() == pytest.approx(expected) and ds.atlas.loss().units == "dB/length"
    assert (
        ds.atlas.loss("cm").item() == pytest.approx(1e4 * expected) and ds.atlas.loss("cm").units == "dB/cm"
    )
    assert ds.atlas.loss("m", length_unit="mm").item() == pytest.approx(1e3 * expected)
    assert ds.atlas.dispersion(length_unit="nm").item() == pytest.approx(1e3 * ds.atlas.dispersion().item())

    window = {"re": [1.9, 2.1], "im": [-0.1, 0.1]}
    slab = ma.Slab(thickness=1, eps_film=12 + 0.01j)
    in_time = ma.solve(slab, eigenvalue="k", beta=ds.beta.item().real, polarization="TE", window=window)
    assert in_time.atlas.loss().item() == pytest.approx(expected, rel=1e-5)


def test_confinement_and_effective_thickness_of_a_film_in_closed_form():
    thickness = 0.7
    ds = ma.solve(
        ma.Slab(thickness=thickness, eps_film=6, eps_cover=2, eps_substrate=2),
        k=3.0,
        polarization="TE",
        modes=4,
    )
    one = ds.isel(mode=0)
    kappa, gamma = np.sqrt(54 - float(one.beta.real) ** 2), float(one.alpha_cover.imag)
    phase, edge = kappa * thickness, np.cos(kappa * thickness / 2)
    inside, outside = (phase + np.sin(phase)) / (2 * kappa), edge**2 / gamma
    fourth = (6 * phase + 8 * np.sin(phase) + np.sin(2 * phase)) / (16 * kappa) + edge**4 / (2 * gamma)
    assert float(one.atlas.confinement()) == pytest.approx(inside / (inside + outside), rel=1e-12)
    assert float(one.atlas.confinement("cover")) == pytest.approx(outside / 2 / (inside + outside), rel=1e-12)
    assert float(one.atlas.effective_area()) == pytest.approx((inside + outside) ** 2 / fourth, rel=1e-9)
    for quantity in (ds.atlas.confinement("cover"), ds.atlas.effective_area()):
        np.testing.assert_array_equal(quantity.notnull(), ds.kind == 1)


@pytest.mark.parametrize(
    ("core", "k", "order"),
    [
        (6, 3, 1),
        (6 + 1j, 3, 0),
        (6 + 1e-4j, 3, -2),
        (6 + 1e-7j, 3, 1),
        (-8 + 1j, 3, 1),
        (6, 0.7, 1),
        (6, 40, 50),
    ],
)
def test_fiber_confinement_and_area_by_adaptive_quadrature(core, k, order):
    one = ma.solve(ma.Fiber(radius=0.7, eps_core=core, mu_clad=1.1), k=k, order=order, modes=1).isel(mode=0)
    nodes, weights = np.polynomial.legendre.leggauss(150)
    edges = np.append(0, np.geomspace(0.7, 0.7 + 25 / float(one.alpha_clad.imag), 30))
    half = np.diff(edges)[:, None] / 2
    r = edges[:-1, None] + half * (nodes + 1)
    weight = 2 * np.pi * r * half * weights
    f = one.atlas.fields(r=r)
    power = ((f.E[0] * f.H[1].conj() - f.E[1] * f.H[0].conj()).real.values * weight).sum(1)
    intensity = (abs(f.E) ** 2).sum("component").values
    assert float(one.atlas.confinement()) == pytest.approx(power[0] / power.sum(), rel=1e-8)
    area = (intensity * weight).sum() ** 2 / (intensity**2 * weight).sum()
    assert float(one.atlas.effective_area()) == pytest.approx(area, rel=1e-8)


def test_weak_guidance_gives_the_confinement_of_gloge():
    """Γ = 1 - (u/V)²·(1 - K0²/K1²) for LP01: D. Gloge, Appl. Opt. 10, 2252 (1971)."""
    one = ma.solve(ma.Fiber(radius=1, eps_core=2 + 1e-6, eps_clad=2), k=2000.0, order=1, modes=1).isel(mode=0)
    w = float(one.alpha_clad.imag)
    expected = 1 - (1 - w**2 / 4) * (1 - (special.k0(w) / special.k1(w)) ** 2)
    assert float(one.atlas.confinement()) == pytest.approx(expected, rel=1e-6)


def test_area_of_a_thin_fiber_mode_is_that_of_its_tail():
    one = ma.solve(ma.Fiber(radius=1, eps_core=12), k=0.1, order=1, modes=1).isel(mode=0)
    second, fourth = (quad(lambda x, n=n: special.k0(x) ** n * x, 0, 40, epsrel=1e-11)[0] for n in (2, 4))
    expected = 2 * np.pi * second**2 / fourth / float(one.alpha_clad.imag) ** 2
    assert float(one.atlas.effective_area()) == pytest.approx(expected, rel=1e-8)


def test_confinement_in_the_layers_of_a_stack():
    layers = [
        {"thickness": 0.2, "eps": 12 + 0.1j, "name": "rail"},
        {"thickness": 0.03, "eps": 2, "name": "slot"},
    ]
    one = ma.solve(ma.Slab(layers=[*layers, layers[0]]), k=4.0, polarization="TM", modes=1).isel(mode=0)
    shares = {name: float(one.atlas.confinement(name)) for name in ("rail", "slot", "cover", "substrate")}
    assert sum(shares.values()) == pytest.approx(1) and one.atlas.confinement() == pytest.approx(
        shares["rail"] + shares["slot"]
    )
    nodes, weights = np.polynomial.legendre.leggauss(30)
    power = []
    for centre, half in ((-0.1, 0.1), (-0.215, 0.015)):
        f = one.atlas.fields(x=centre + half * nodes)
        power.append((f.E[0] * f.H[1].conj()).real.values @ weights * half)
    assert shares["slot"] / shares["rail"] == pytest.approx(power[1] / (2 * power[0]), rel=1e-10)


@pytest.mark.parametrize("core", [1.01, 2.1, 12, 12 + 0.3j, 100])
def test_fiber_names_follow_the_order_of_the_guided_modes(core):
    """Within one m the guided modes alternate HE, EH (TE, TM for m = 0), with n rising every pair."""
    ds = ma.solve(
        ma.Fiber(radius=1, eps_core=core),
        k=17.3 / np.sqrt(core.real - 1),
        order=[0, 1, -2, 11],
        modes="guided",
    )
    for m, names, count in zip(
        abs(ds.order.values), ds.atlas.labels().values, ds["count"].values, strict=True
    ):
        families = ("HE", "EH") if m else ("TE", "TM")
        expected = [f"{families[i % 2]}{m}{',' * int(m > 9)}{i // 2 + 1}" for i in range(count)]
        assert count and list(names) == expected + [""] * (len(names) - count)


@pytest.mark.parametrize(
    ("structure", "keywords"),
    [
        (ma.Fiber(radius=1, eps_core=12), {"order": 1}),
        (ma.Slab(thickness=2, eps_film=12 + 0.5j, eps_substrate=2), {"polarization": "TM"}),
    ],
)
def test_names_do_not_depend_on_what_else_was_selected(structure, keywords):
    everything = ma.solve(structure, k=5.0, modes="guided", **keywords)
    part = ma.solve(structure, k=5.0, window={"re": [1.5, 3], "im": [-1, 1]}, **keywords)
    inside = (everything.neff.real > 1.5) & (everything.neff.real < 3)
    assert not inside[0] and list(part.atlas.labels().values) == list(
        everything.atlas.labels()[inside].values
    )


@pytest.mark.parametrize("polarization", ["TE", "TM"])
def test_the_nth_guided_mode_of_a_dielectric_stack_has_n_nodes(polarization):
    """Sturm's oscillation theorem; the symmetric stack has nodes exactly on its middle interface."""
    random = np.random.default_rng(3)
    layers = [{"thickness": t, "eps": e} for t, e in random.uniform([0.05, 1], [0.6, 9], (15, 2))]
    for stack in (
        layers,
        layers[:5] + layers[4::-1],
        layers[:4] + layers[3::-1],
        [{"thickness": 1, "eps": 9}] * 2,
    ):
        ds = ma.solve(ma.Slab(layers=stack), k=4.0, polarization=polarization, modes="guided")
        assert ds["count"] >= 5
        assert list(ds.atlas.labels().values) == [f"{polarization}{n}" for n in range(int(ds["count"]))]


def test_names_of_leaky_modes():
    capillary = ma.Fiber(radius=100, eps_core=1, eps_clad=2.1)
    ds = ma.solve(capillary, wavelength=0.8, order=1, window={"re": [0.99997, 1], "im": [0, 1e-4]})
    assert list(ds.atlas.labels().values) == ["HE11", "EH11", "HE12"]  # u = 2.405, 5.136, 5.520

    layers = [{"thickness": 0.22, "n": 3.476}, {"thickness": 0.5, "n": 1.444}]
    window = {"re": [1.6, 3.4], "im": [0, 0.01]}
    on_silicon = ma.solve(ma.Slab(layers=layers, n_substrate=3.476), wavelength=1.55, window=window)
    assert on_silicon.atlas.labels().values.tolist() == [["TE0"], ["TM0"]]

    below_cutoff = ma.solve(ma.Fiber(radius=1, eps_core=12), k=0.5, order=1, modes=4)
    names = below_cutoff.atlas.labels().values
    assert names[0] == "HE11" and list(names != "") == list(below_cutoff.alpha_clad.values.imag > 0)


def test_wire_plasmons_have_no_radial_order():
    ds = ma.solve(ma.Fiber(radius=0.2, eps_core=-18 + 0.5j), wavelength=0.633, order=[0, 1], modes=1)
    assert ds.atlas.labels().values.tolist() == [["TM0"], ["HE1"]]


@pytest.mark.parametrize("polarization", ["TE", "TM"])
def test_radial_order_of_a_sphere_counts_the_maxima_inside(polarization):
    window = {"re": [43, 56], "im": [-0.01, 0.01]}
    ds = ma.solve(
        ma.Sphere(radius=1, n_core=1.6), eigenvalue="k", order=60, polarization=polarization, window=window
    )
    assert ds["count"] >= 3
    for mode, name in enumerate(ds.atlas.labels().values):
        f = ds.isel(mode=mode).atlas.fields(r=np.linspace(0.5, 1, 400), theta=1.0)
        height = abs((f.E if polarization == "TE" else f.H).sel(component="phi").values)
        maxima = ((height[1:-1] > height[:-2]) & (height[1:-1] > height[2:])).sum()
        assert maxima > 1 and name == f"{polarization}(l=60,n={maxima})"


def test_the_plasmon_of_a_sphere_has_radial_order_0():
    ds = ma.solve(ma.Sphere(radius=1), eigenvalue="eps", k=0.3, order=1, polarization="TM", modes=3)
    assert list(ds.atlas.labels().values) == [f"TM(l=1,n={n})" for n in range(3)]


def test_quantities_that_do_not_apply_are_refused():
    sphere = ma.solve(ma.Sphere(radius=1), eigenvalue="eps", k=1.0, order=1, modes=1)
    film = ma.solve(ma.Slab(thickness=1), eigenvalue="eps", k=1.0, neff=2.0, modes=1)
    glass = ma.solve(ma.Slab(thickness=1, eps_film=SILICA), wavelength=1.0, modes=1)
    for call, message in [
        (sphere.atlas.group_index, "a sphere has none"),
        (sphere.atlas.effective_area, "a sphere has none"),
        (film.atlas.loss, "have both given"),
        (lambda: film.atlas.confinement("core"), "film, cover, substrate"),
        (lambda: glass.atlas.loss("furlong"), "must be one of"),
        (lambda: glass.atlas.dispersion(length_unit="nm"), "its lengths are in µm"),
        (glass.drop_vars("alpha_cover").atlas.labels, "has lost 'alpha_cover'"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
