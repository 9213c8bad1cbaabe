"""Each workflow is run small, and its headline numbers are found again from textbook relations in mpmath."""

import mpmath as mp
import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.image import imread
from radial_oracle import RadialOracle
from scipy.interpolate import AAA

import modeatlas as ma
from modeatlas.workflows.cli import main
from modeatlas.workflows.gallery.listing import analysis_of, studies_of

# Sellmeier strengths and resonances (µm) of Malitson (1965) and Fleming (1984), from refractiveindex.info.
SILICA = (0.6961663, 0.4079426, 0.8974794, 0.0684043, 0.1162414, 9.896161)
GERMANIA = (0.8068664, 0.7181585, 0.8541683, 0.0689726, 0.15396605, 11.841931)
# Congruent lithium niobate: Zelmon, Small and Jundt (1997), whose resonances are given as squares.
ORDINARY = (2.6734, 1.2290, 12.614, 0.01764**0.5, 0.05914**0.5, 474.60**0.5)
EXTRAORDINARY = (2.9804, 0.5981, 8.9543, 0.02047**0.5, 0.0666**0.5, 416.08**0.5)
FINE_STRUCTURE = 7.2973525643e-3  # CODATA 2022

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(40):
        yield


def sheet_conductivity(wavelength, level, damping, temperature=300):
    """Z₀σ of graphene, from Kubo's integrals over the energies of the electrons, in eV."""
    photon, thermal = 1.239841984332003 / wavelength + 1j * damping, 8.617333262145e-5 * temperature

    def blocking(energy):
        return mp.sinh(energy / thermal) / (mp.cosh(level / thermal) + mp.cosh(energy / thermal))

    intraband = 8 * thermal * mp.log(2 * mp.cosh(level / (2 * thermal))) / photon
    pieces = [0, photon.real / 2, level - 0.1, level, level + 0.1, 2, mp.inf]
    interband = 4 * photon * mp.quad(lambda energy: blocking(energy) / (photon**2 - 4 * energy**2), pieces)
    return 1j * FINE_STRUCTURE * (intraband + interband)


def run(name, folder, points, figures=1):
    result = CliRunner().invoke(
        main, ["demo", name, "-o", str(folder), "--workers", "0", "--points", str(points)]
    )
    assert result.exit_code == 0, result.output
    pictures = [imread(path) for path in folder.glob("*.png")]
    assert len(pictures) == figures
    assert all((picture[..., :3].std(-1) > 0.1).mean() > 0.002 for picture in pictures)  # coloured curves
    headlines = analysis_of(name).headlines(ma.open_atlas(folder / "atlas.zarr"))
    assert all(f"{quantity}: {value:.7g}" in result.stdout for quantity, value in headlines.items())
    return list(headlines.values())


def root(function, guess):
    return mp.findroot(function, (guess, guess * (1 + mp.mpf("1e-6"))))


def sellmeier(terms, wavelength):
    return 1 + sum(
        b * wavelength**2 / (wavelength**2 - c**2) for b, c in zip(terms[:3], terms[3:], strict=True)
    )


def he11(ka, core, clad, u):
    """neff, from the vector equation of a step-index fiber for m = 1 and a guess of u."""

    def relation(u):
        w = mp.sqrt(ka**2 * (core - clad) - u**2)
        j = (mp.besselj(0, u) / mp.besselj(1, u) - 1 / u) / u
        k = (-mp.besselk(0, w) / mp.besselk(1, w) - 1 / w) / w
        return (j + k) * (core * j + clad * k) - (core - (u / ka) ** 2) * (1 / u**2 + 1 / w**2) ** 2

    return mp.sqrt(core - (root(relation, u) / ka) ** 2)


def riccati_slope(bessel, degree, x):
    """The logarithmic derivative of √x·Z(degree + 1/2, x)."""
    return bessel(degree - 0.5, x) / bessel(degree + 0.5, x) - degree / x


def test_the_demo_is_large_enough():
    assert sum(study.size for study in studies_of("paper").values()) >= 5000


def test_paper(tmp_path):
    fiber, slab, film, sphere = run("paper", tmp_path, 25, figures=4)
    assert fiber == pytest.approx(he11(3, 12 + 1j, 1, 2.3).real, rel=1e-11)
    # Even TE modes of a film: u·tan(u/2) = w.
    u = root(lambda u: u * mp.tan(u / 2) - mp.sqrt(25 * (11 + 1j) - u**2), 2.8)
    assert slab == pytest.approx(mp.sqrt(12 + 1j - u**2 / 25).real, rel=1e-11)
    u = root(lambda u: u * mp.tan(u / 2) - mp.sqrt(16 - 4), 2)
    assert film == pytest.approx((u**2 + 16) / 4, rel=1e-11)
    # The pole of Mie's a₁, and its expansion for a small sphere.
    x = mp.mpf(0.05)
    outside = riccati_slope(mp.hankel1, 1, x)
    index = root(lambda n: riccati_slope(mp.besselj, 1, n * x) / n - outside, 1.41j)
    assert sphere == pytest.approx((index**2).real, rel=1e-11)
    assert sphere == pytest.approx(-2 - 12 / 5 * 0.05**2, abs=2 * 0.05**4)


def test_zero_dispersion(tmp_path):
    zero, at_1550 = run("zero-dispersion", tmp_path, 31)
    core = [round(a + 0.035 * (b - a), 7) for a, b in zip(SILICA, GERMANIA, strict=True)]

    def dispersion(wavelength, step=1e-6):
        places = [mp.mpf(wavelength) + shift for shift in (-step, 0, step)]
        n = [he11(2 * mp.pi / at * 4.1, sellmeier(core, at), sellmeier(SILICA, at), 1.55) for at in places]
        return float(-wavelength * (n[0] - 2 * n[1] + n[2]) / step**2 * 1e12 / 299_792_458)

    assert dispersion(zero - 1e-6) < 0 < dispersion(zero + 1e-6)
    assert at_1550 == pytest.approx(dispersion(1.55), rel=1e-6)


def test_gold_film(tmp_path):
    lengths = run("gold-film", tmp_path, 8)
    gold = ma.open_atlas(tmp_path / "atlas.zarr")["gold_film"]["eps_film"].item()
    # Between Johnson and Christy's rows at 1.393 µm (0.43 + 9.519i) and 1.610 µm (0.56 + 11.21i).
    assert gold == pytest.approx((0.524 + 10.742j) ** 2, rel=3e-3)
    glass, k = 1.444**2, 2 * mp.pi / 1.55
    for length, parity, guess in zip(lengths, (mp.coth, mp.tanh), (2, 0.3), strict=True):

        def relation(decay, parity=parity):
            inside = mp.sqrt(decay**2 + k**2 * (glass - gold))
            return inside / gold * parity(inside * 0.01) + decay / glass

        beta = mp.sqrt(root(relation, guess) ** 2 + k**2 * glass)
        assert length == pytest.approx(0.5 / beta.imag, rel=1e-9)


def test_whispering_gallery(tmp_path):
    q, degree, wavelength = run("whispering-gallery", tmp_path, 4)

    def resonance(degree):
        def relation(x):  # the pole of Mie's b_l
            n = mp.sqrt(sellmeier(SILICA, 2 * mp.pi * 20 / x))
            return n * riccati_slope(mp.besselj, degree, n * x) - riccati_slope(mp.hankel1, degree, x)

        # The first radial order, from its expansion in the first zero of Airy's function.
        nu, n = degree + 0.5, 1.4445
        return root(relation, (nu + 2.338 * (nu / 2) ** (1 / 3) - n / mp.sqrt(n * n - 1) + 0.4) / n) / 20

    k = resonance(degree)
    assert q == pytest.approx(-k.real / (2 * k.imag), rel=1e-8)
    assert wavelength == pytest.approx(2 * mp.pi / k.real, rel=1e-11)
    assert resonance(degree + 1).real > 4.189  # the next has a higher Q, but is outside the band


def test_oxide_leakage(tmp_path):
    headlines = run("oxide-leakage", tmp_path, 17)
    k, media = 2 * mp.pi / 1.55, (1, 3.476**2, sellmeier(SILICA, mp.mpf(1.55)), 3.476**2)

    def loss(oxide, tm):
        def round_trip(neff):
            """Fresnel's coefficients at both faces of the film."""
            across = [k * mp.sqrt(eps - neff**2) for eps in media]
            across[0], across[2] = (1j * k * mp.sqrt(neff**2 - media[j]) for j in (0, 2))
            y = [q / (eps if tm else 1) for q, eps in zip(across, media, strict=True)]
            up, down, wafer = ((y[i] - y[j]) / (y[i] + y[j]) for i, j in ((1, 0), (1, 2), (2, 3)))
            echo = wafer * mp.exp(2j * across[2] * oxide)
            return up * (down + echo) / (1 + down * echo) * mp.exp(2j * across[1] * 0.22) - 1

        return float(20 / mp.log(10) * 1e4 * k * root(round_trip, 1.89 if tm else 2.83).imag)

    for tm, (leakage, needed) in enumerate((headlines[:2], headlines[2:])):
        assert leakage == pytest.approx(loss(2, tm), rel=1e-8, abs=0)
        assert loss(needed, tm) == pytest.approx(0.01, rel=1e-4)


def test_antiresonant_tube(tmp_path):
    (loss,) = run("antiresonant-tube", tmp_path, 24)  # its steps of 0.05 µm meet 1 µm
    k, glass = 2 * mp.pi, float(sellmeier(SILICA, 1))
    layers = [{"radius": 15.0, "eps": 1}, {"thickness": 0.7, "eps": glass}]
    tube = RadialOracle({"geometry": "fiber", "layers": layers, "k": float(k), "order": 1})
    zero, scale = mp.besseljzero(0, 1), 20e6 / mp.log(10) * k
    offset = root(lambda offset: tube.determinant(1, offset), -((zero / (15 * k)) ** 2) + 1e-6j)
    assert loss == pytest.approx(scale * mp.sqrt(1 + offset).imag, rel=1e-8)
    # A wide bore's rays graze a flat wall, which passes TM waves ε² times as well as TE.
    passed = (1 + glass**2) / 2 / (glass - 1) / mp.sin(0.7 * k * mp.sqrt(glass - 1)) ** 2
    assert loss == pytest.approx(scale * zero**3 / (15 * k) ** 4 * passed, rel=0.03)


def test_nanoshell(tmp_path):
    wavelength, q = run("nanoshell", tmp_path, 5)
    k = 2 * np.pi / wavelength * (1 - 0.5j / q)
    # The fit is a rational function, so its real wavelengths tell its value at a complex k.
    lengths = np.linspace(0.55, 1.2, 60)
    gold = AAA(2 * np.pi / lengths, ma.material("main/Au/Johnson").fit((0.55, 1.2)).eps(lengths))
    assert gold(2 * np.pi / 0.984) == pytest.approx((0.22 + 6.35j) ** 2, rel=0.02)  # Johnson and Christy
    layers = [{"radius": 0.06, "eps": 1.45**2}, {"thickness": 0.005, "eps": complex(gold(k))}]
    shell = {"geometry": "sphere", "layers": layers, "eps_background": 1.33**2, "eigenvalue": "k"}
    oracle = RadialOracle(shell | {"order": 1, "polarization": "TM"})
    assert k == pytest.approx(complex(root(lambda k: oracle.determinant(0j, k), 1.001 * k)), rel=1e-7)


def test_graphene_plasmon(tmp_path):
    length, periods = run("graphene-plasmon", tmp_path, 5)
    with mp.workdps(15):
        s = sheet_conductivity(10, 0.6, 0.003)
    neff = root(lambda n: 1 / mp.sqrt(n * n - 1) + 1.35**2 / mp.sqrt(n * n - 1.35**2) + 1j * s, 20)
    assert length == pytest.approx(1e4 / neff.real, rel=1e-7)
    assert periods == pytest.approx(neff.real / (2 * mp.pi * neff.imag), rel=1e-6)


def test_lithium_niobate(tmp_path):
    matched, period = run("lithium-niobate", tmp_path, 41)

    def neff(wavelength, thickness, nodes, guess):
        """The TM modes of a uniaxial film whose axis is its normal."""
        normal, along, silica = (sellmeier(terms, wavelength) for terms in (EXTRAORDINARY, ORDINARY, SILICA))

        def phase(n):
            inside = mp.sqrt(along / normal * (normal - n * n))
            faces = sum(mp.atan(along / eps * mp.sqrt(n * n - eps) / inside) for eps in (1, silica))
            return 2 * mp.pi / wavelength * thickness * inside - faces - nodes * mp.pi

        return root(phase, guess)

    assert matched == pytest.approx(
        root(lambda d: neff(0.775, d, 1, 1.9) - neff(1.55, d, 0, 1.9), 0.6), rel=1e-6
    )
    assert period == pytest.approx(0.775 / (neff(0.775, 0.6, 0, 2.1) - neff(1.55, 0.6, 0, 1.9)), rel=1e-9)
