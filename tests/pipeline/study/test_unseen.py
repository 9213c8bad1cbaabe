"""Nobody is left thinking that there is no mode, where one lies behind the cut."""

import json
import re
from functools import partial

import numpy as np
import pytest

import modeatlas as ma

GROUND = ma.Slab(thickness=1, eps_film=1, eps_substrate=38 + 10.7j)
GOLD = ma.Slab(layers=[], eps_substrate="main/Au/Johnson")
ZENNECK = f"{np.sqrt((38 + 10.7j) / (39 + 10.7j)):.6g}".replace("+", r"\+")


@pytest.mark.parametrize("selection", [{"modes": "guided"}, {}, {"window": {"re": [0.9, 1], "im": [0, 0.1]}}])
def test_solve_announces_the_zenneck_wave(selection):
    with pytest.warns(ma.InputNote, match=f'1 mode, at neff = {ZENNECK}.*sheet="decaying"') as caught:
        ds = ma.solve(GROUND, k=1, **selection)
    assert not ds["count"].any() and caught[0].filename == __file__


def test_sweep_samples_its_points(tmp_path):
    with pytest.warns(ma.InputNote, match=f"at least .* {ZENNECK}"):
        ma.sweep(GROUND, k=np.linspace(1, 2, 64), modes="guided", store=tmp_path, workers=0, progress=False)


@pytest.mark.filterwarnings("error")
def test_no_note_where_nothing_is_missed():
    assert ma.solve(GROUND, k=1, modes="guided", sheet="decaying")["count"].sum() == 1
    assert ma.solve(GROUND, k=1, modes="guided", polarization="TE")["count"] == 0
    assert ma.solve(ma.Fiber(radius=1, n_core=1.5), k=1, order=3, modes="guided")["count"] == 0


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("polarization", ["TM", "both"])
def test_one_point_that_loses_its_plasmon_gets_a_note(stored, polarization, tmp_path):
    eps = ma.material("main/Au/Johnson").eps(0.2)
    plasmon = re.escape(f"{np.sqrt(eps / (1 + eps)):.6g}")
    run = partial(ma.sweep, store=tmp_path, workers=0, progress=False) if stored else ma.solve
    with pytest.warns(ma.InputNote, match=f"{plasmon} for .*wavelength = 0.2,"):
        run(GOLD, wavelength=[0.2, *np.linspace(0.6, 1, 200)], polarization=polarization)


def test_a_prism_s_plasmon_that_crosses_the_cut_gets_the_sheet_that_keeps_it():
    sensor = ma.Slab("50 nm", n_film="main/Au/Johnson", n_cover=1.33, n_substrate=1.515)
    keywords = {
        "wavelength": [0.555, 0.56],
        "polarization": "TM",
        "window": {"re": [1.35, 1.6], "im": [0, 0.1]},
    }
    with pytest.warns(ma.InputNote, match="crossed the cut.*wavelength = 0.555") as caught:
        lost = ma.solve(sensor, **keywords)
    (message,) = (str(one.message) for one in caught)
    kept = ma.solve(sensor, **keywords, sheet=json.loads(re.search(r"sheet=(\{.*\})", message)[1]))
    assert lost["count"].values.tolist() == [0, 1] and (kept["count"] == 1).all()
    assert kept.neff.values[1, 0] == pytest.approx(lost.neff.values[1, 0], rel=1e-12)
    assert kept.atlas.track().sizes["branch"] == 1


@pytest.mark.filterwarnings("error")
def test_no_note_for_ordinary_cutoffs():
    ma.solve(GOLD, wavelength=[0.6, 0.8])
    ma.solve(ma.Fiber(radius=1, eps_core=12 + 1j), k=np.linspace(0.1, 2, 100), order=[0, 1], modes="guided")
    ma.solve(ma.Slab(np.linspace(0.1, 2, 40), n_film=2, n_substrate="main/Au/Johnson"), k=5, modes="guided")
