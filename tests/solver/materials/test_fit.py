import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from atlas_support import cli, contents
from click.testing import CliRunner

import modeatlas as ma
from modeatlas.solver.errors import InputError, InputNote
from modeatlas.solver.model.limits import MAX_OSCILLATORS
from modeatlas.workflows.cli import main
from modeatlas.workflows.study_file import build_study

HBAR_C = 0.1973269804593025
GOLD, WATER, GLASS = "main/Au/Johnson", "main/H2O/Hale", "specs/SCHOTT-optical/N-BK7"
DATA = Path(__file__).with_name("data")

pytestmark = pytest.mark.slow


def poles(fit):
    """In 1/µm, from the parameters that a user sees."""
    lines = [(0, fit.parameters.get("damping_ev", 0))]
    lines += [(one["resonance_ev"], one["damping_ev"]) for one in fit.parameters["oscillators"]]
    return np.concatenate([np.roots([-1, -1j * damping, at**2]) for at, damping in lines]) / HBAR_C


@pytest.mark.filterwarnings("error", "ignore:.*times the loss of the data")
@pytest.mark.parametrize(
    ("name", "span", "limit"),
    [
        (GOLD, (0.5, 1.0), 0.03),
        ("main/Ag/Johnson", (0.4, 1.0), 0.015),
        ("main/Si/Green-2008", (0.5, 1.0), 0.005),
        ("main/Si/Li-293K", (1.2, 2.0), 2e-4),
    ],
)
def test_a_fit_is_passive_keeps_its_poles_clear_and_tells_its_error(name, span, limit):
    data = ma.material(name)
    fit, wavelength = data.fit(span), np.linspace(*span, 3_000)
    assert isinstance(fit, ma.DrudeLorentz)
    assert fit.error == pytest.approx(abs(fit.eps(wavelength) / data.eps(wavelength) - 1).max(), rel=0.01)
    assert fit.error < limit
    assert len(fit._oscillators().terms) <= MAX_OSCILLATORS
    assert (ma.DrudeLorentz(**fit.parameters).eps(np.geomspace(0.01, 100, 3_000)).imag >= 0).all()
    assert not ((poles(fit).real >= 2 * np.pi / span[1]) & (poles(fit).real <= 2 * np.pi / span[0])).any()


def test_an_absorption_band_in_the_range_gets_deep_poles_and_a_note():
    with pytest.warns(InputNote, match="must keep to Q ≥ 6"):
        fit = ma.material(GOLD).fit((0.4, 0.8))
    assert fit.error < 0.05
    most = 2 * np.pi / 0.4
    beneath = poles(fit)[(poles(fit).real > most / 2) & (poles(fit).real < most)]
    assert beneath.imag.max() < -most / (2 * 6)
    with pytest.warns(InputNote, match="misses ε by up to 2"):
        assert ma.material(GOLD, fit={"wavelength": [0.4, 0.8], "q_min": 0}).q_min == 0


class Sampled(ma.Material):
    """Another material's real wavelengths alone, with the last bits of another machine."""

    def __init__(self, model, seed=0):
        self.model, self.random = model, np.random.default_rng(seed)

    def eps(self, wavelength):
        return self.model.eps(wavelength) * (1 + 1e-15 * self.random.normal(size=np.shape(wavelength)))


@pytest.mark.filterwarnings("ignore:the fit of")
@pytest.mark.parametrize("name", [GOLD, "main/Si/Green-2008", WATER, GLASS])
def test_rounding_does_not_change_the_fit(name):
    data = ma.material(name)
    assert Sampled(data).fit((0.5, 1.0))._digest == data.fit(["1 um", "500 nm"])._digest


def test_a_fit_to_real_wavelengths_gives_the_resonance_of_the_model_behind_them(tmp_path):
    line = {"strength": 1.2, "resonance_ev": 2.9, "damping_ev": 0.7}
    metal = ma.DrudeLorentz(eps_inf=6.0, plasma_ev=8.7, damping_ev=0.07, oscillators=[line])
    wavelength = np.linspace(0.45, 1.1, 131)
    rows = "".join(f"{w},{e.real},{e.imag}\n" for w, e in zip(wavelength, metal.eps(wavelength), strict=True))
    (tmp_path / "metal.csv").write_text("wl,e1,e2\n" + rows)
    study = {
        "eigenvalue": "k",
        "order": 1,
        "polarization": "TM",
        "window": {"re": [6.3, 12.5], "im": [-2, 0]},
    }
    exact, fitted = (
        ma.solve(ma.Sphere(radius=0.05, eps_core=core, n_background=1.33), **study).k.values.ravel()
        for core in (metal, {"file": tmp_path / "metal.csv", "fit": [0.5, 1.0]})
    )
    assert len(exact) == 1
    assert fitted == pytest.approx(exact, rel=1e-3)


def test_a_model_that_serves_is_its_own_fit():
    assert ma.Drude(plasma_ev=9, damping_ev=0.07).fit((0.5, 1.0)).error < 1e-13


def test_a_study_file_and_the_command_line_give_the_same_fit(tmp_path):
    fit = ma.material(GOLD).fit((0.5, 1.0))
    printed = CliRunner().invoke(main, ["materials", GOLD, "--fit", "0.5", "1"]).output
    assert f"error {fit.error:.2%}" in printed
    pasted = tomllib.loads("eps = " + printed.partition("\n")[2])["eps"]
    table = {"geometry": "slab", "thickness": 0.02, "wavelength": 0.7, "polarization": "TM"}
    for written in (pasted, {"material": GOLD, "fit": [0.5, 1.0]}):
        assert build_study(table | {"eps_film": written}, tmp_path).points().eps[0, 0] == fit.eps(0.7)


def test_use_outside_the_fitted_range_is_noted():
    with pytest.warns(InputNote, match="outside 0.5 to 1 µm"):
        ma.material(GOLD, fit=(0.5, 1.0)).eps(1.55)


@pytest.mark.parametrize(
    ("span", "message"),
    [
        (0.5, "two different"),
        ((1, 1), "two different"),
        ((0, 1), "two different"),
        ((500, 1000), "write 0.5"),
    ],
)
def test_a_bad_range_is_refused(span, message):
    with pytest.raises(InputError, match=message):
        ma.material(GOLD).fit(span)


@pytest.mark.parametrize(("name", "span"), [(WATER, (0.9, 1.05)), (WATER, (0.5, 0.7)), (GLASS, (0.5, 1.0))])
def test_a_weak_loss_is_followed(name, span):
    data, wavelength = ma.material(name), np.linspace(*span, 500)
    with pytest.warns(InputNote, match="to follow the loss, so a window of k modes must keep to Q"):
        fit = data.fit(span)
    assert fit.eps(wavelength).imag == pytest.approx(data.eps(wavelength).imag, rel=0.15)
    assert fit.eps(wavelength).real == pytest.approx(data.eps(wavelength).real, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "span", "q_min"),
    [
        (WATER, (0.9, 1.05), 0),
        ("main/Si/Green-2008", (0.5, 1.0), None),
        ("main/Ag/Johnson", (0.5, 1.0), None),
    ],
)
def test_a_missed_loss_is_told_wherever_the_error_is(name, span, q_min):
    data, wavelength = ma.material(name), np.linspace(*span, 3_000)
    with pytest.warns(InputNote, match="times the loss of the data"):
        fit = data.fit(span, q_min=q_min)
    ratio = fit.eps(wavelength).imag / data.eps(wavelength).imag
    assert fit.loss_ratio == pytest.approx((ratio.min(), ratio.max()), rel=1e-3)
    told = f"{ratio.min():.3g} to {ratio.max():.3g} times the loss"
    assert told in repr(fit)
    assert told in fit.source
    if q_min is None:
        assert told in cli("materials", name, "--fit", *span).stdout


@pytest.mark.filterwarnings("ignore:the fit of")
def test_a_window_that_holds_the_poles_of_a_weak_loss_is_solved_without_them():
    drop = ma.Sphere(radius=1.5, eps_core={"material": WATER, "fit": [0.9, 1.05]})
    with pytest.warns(InputNote, match="another fit is used.*0.63 to 3.29 times the loss.*Q ≥ 30"):
        ds = ma.solve(
            drop, eigenvalue="k", order=5, polarization="TE", window={"re": [6, 6.9], "im": [-2, 0]}
        )
    assert ds.status == 1


@pytest.mark.filterwarnings("ignore:the fit of")
def test_an_atlas_keeps_the_fit_that_it_was_solved_with(store):
    # Written by a release that did not repeat a fit.
    shutil.unpack_archive(DATA / "first-fit.zip", store)
    before = contents(store)
    water = ma.material(WATER).fit((0.9, 1.05))

    def sweep(wavelength, thickness=1.0):
        film = ma.Slab(thickness, n_film=[water, ma.material(GOLD).fit((0.5, 1.0))])
        keywords = {"polarization": "TE", "modes": 1, "workers": 0, "progress": False}
        return ma.sweep(film, wavelength=wavelength, store=store, **keywords).compute(scheduler="synchronous")

    with pytest.warns(InputNote, match="stored with an earlier fit.*0.63 to 3.29 times the loss"):
        sweep([0.95, 1.0])
    assert contents(store) == before
    with pytest.raises(InputError, match=r"thickness: 1.0 in the atlas, 2.0 now\nA stored study"):
        sweep([0.95, 1.0], thickness=2.0)
    with pytest.warns(InputNote, match="stored with an earlier fit"):
        grown = sweep([0.95, 0.982, 1.0]).isel(n_film=0)
    loss = grown.eps_film.sel(wavelength=0.982).item().imag
    assert loss / ma.material(WATER).eps(0.982).imag == pytest.approx(0.68, abs=0.01)
