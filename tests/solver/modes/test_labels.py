"""A label follows from a mode and its point, whatever was selected, and `sel` never chooses in silence."""

import warnings

import numpy as np
import pytest
from scipy.special import jn_zeros

import modeatlas as ma
from modeatlas.solver.modes.labels import Label, read_label

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::modeatlas.GainWarning")]

GOLD = "main/Au/Johnson"
SILVER = ma.Drude(eps_inf=3.7, plasma_ev=9.1, damping_ev=0.02)
TUBE = ma.Fiber(layers=[{"radius": 15, "n": 1}, {"thickness": 0.42, "n": "main/SiO2/Malitson"}])
SENSOR = ma.Slab("50 nm", n_film=GOLD, n_cover=1.33, n_substrate=1.515)
SHELL = ma.Sphere(layers=[{"radius": 0.05, "eps": 2.1}, {"radius": 0.06, "eps": SILVER}])
GUIDE, GAP = {"thickness": 0.3, "n": 3.0}, {"thickness": 8, "n": 1}


def layered(*pairs):
    return [{"radius": radius, "eps": eps} for radius, eps in pairs]


# In each of these lists, convention gives two modes one name.
CONTESTED = {
    "tube": (TUBE, {"wavelength": 1.55, "order": 1}, {"modes": 6}),
    "ring with a hole": (
        ma.Fiber(layers=layered((6, 1), (8, 2.2)), eps_clad=2.1),
        {"wavelength": 1.55, "order": 1},
        {"window": {"re": [0.95, 1.5], "im": [0, 0.01]}},
    ),
    "prism": (SENSOR, {"wavelength": 0.633, "polarization": "TM", "sheet": "all"}, {"modes": 5}),
    "absorbing fiber": (
        ma.Fiber(1, eps_core=12 + 1j),
        {"k": 2, "order": 0, "sheet": "decaying"},
        {"modes": 5},
    ),
    "metal tube": (ma.Fiber(layers=layered((2, 1), (2.1, -20 + 1j))), {"k": 8, "order": 0}, {"modes": 3}),
    "hyperbolic film": (
        ma.Slab(0.1, eps_film={"x": -4 + 0.01j, "y": 2, "z": 2}),
        {"k": 3, "polarization": "TM"},
        {"window": {"re": [1, 40], "im": [-1, 1]}},
    ),
    "nanoshell": (
        SHELL,
        {"eigenvalue": "k", "order": 1, "polarization": "TM"},
        {"window": {"re": [3, 25], "im": [-12, 0.1]}},
    ),
    "permittivity of a shell": (
        ma.Sphere(layers=[{"radius": 1, "eps": 2}, {"radius": 1.2}]),
        {"eigenvalue": "eps", "k": 0.1, "order": 1, "polarization": "TM"},
        {"modes": 3},
    ),
}


@pytest.mark.parametrize("case", CONTESTED)
def test_a_mode_that_is_selected_alone_keeps_its_label(case):
    structure, point, selection = CONTESTED[case]
    ds = ma.solve(structure, **point, **selection)
    variable = "neff" if ds.eigenvalue == "beta" else ds.eigenvalue
    named = dict(zip(ds.atlas.labels().values, ds[variable].values, strict=True))
    named.pop("", None)
    assert len(named) == (ds.atlas.labels() != "").sum() > len({read_label(one).name for one in named})
    for label, value in named.items():
        reach = 1e-5 * abs(value) * np.array([-1, 1])
        alone = ma.solve(structure, **point, window={"re": value.real + reach, "im": value.imag + reach})
        assert set(alone.atlas.labels().values) - {""} == {label}
        # A program that asks for the plain name still gets the only mode that has it.
        assert alone.atlas.sel(read_label(label).name)[variable].item() == pytest.approx(value)
        with (
            pytest.warns(ma.InputNote)
            if label == read_label(label).name and rivals(label, named)
            else quiet()
        ):
            assert ds.atlas.sel(label)[variable].item() == value


def rivals(label, labels):
    return [other for other in labels if other != label and read_label(other).name == label]


def quiet():
    return warnings.catch_warnings(action="error", category=ma.InputNote)


def test_the_plain_name_of_a_tube_is_that_of_its_bore():
    """Its transverse wavenumber is near j₀₁/a: Marcatili and Schmeltzer, Bell Syst. Tech. J. 43, 1783."""
    ds = ma.solve(TUBE, wavelength=1.55, order=1, modes=4)
    assert ds.atlas.labels().values.tolist() == ["HE11[wall]", "EH11[wall]", "HE11", "EH11"]
    assert ds.atlas.labels("LP").values.tolist() == ["LP01[wall]", "LP21[wall]", "LP01", "LP21"]
    for name in ("HE11", "LP01"):
        with pytest.warns(ma.InputNote, match=rf"also holds {name}\[wall\]"):
            bore = ds.chunk().atlas.sel(name).compute()
        assert 15 * bore.alpha_clad.item().real == pytest.approx(jn_zeros(0, 1)[0], rel=0.01)
    assert ds.atlas.sel("he11 [Wall]").neff.real > 1


def test_a_film_s_plasmon_is_the_same_root_on_every_sheet():
    point = {"wavelength": 0.633, "polarization": "TM"}
    leaky = ma.solve(SENSOR, **point).atlas.sel("TM0")
    every = ma.solve(SENSOR, **point, sheet="all")
    with pytest.warns(ma.InputNote, match=r"TM0\[incoming\]"):
        assert every.atlas.sel("TM0").neff.item() == pytest.approx(leaky.neff.item(), rel=1e-12)
    assert every.atlas.sel("TM0[incoming]").alpha_substrate.real < 0 < leaky.alpha_substrate.real


def test_a_name_that_only_other_labels_share_is_refused():
    window = {"re": [20, 25], "im": [-12, 0]}
    ds = ma.solve(SHELL, eigenvalue="k", order=1, polarization="TM", window=window)
    with pytest.raises(ma.InputError, match=r"several modes.*n=0\)''"):
        ds.atlas.sel("TM(l=1,n=0)")
    with pytest.raises(ma.InputError, match="did you mean 'wall'"):
        ds.atlas.sel("TM(l=1,n=0)[wal]")


def test_a_name_that_stands_for_different_modes_along_a_sweep_gets_a_note():
    ds = ma.solve(TUBE, wavelength=[0.5, 1.55], order=1, modes=1).atlas.sel("HE11")
    assert (ds.neff.real > 1).all()
    ds = ma.solve(TUBE, wavelength=[0.5, 1.55], order=1, modes=5).isel(mode=[2, 4])
    with pytest.warns(ma.InputNote, match=r"taken to mean HE12\[wall\], HE12,"):
        ds.atlas.sel("HE12")


def test_a_prime_still_means_the_second_mode_of_a_name():
    ds = ma.solve(TUBE, wavelength=1.55, order=1, modes=4)
    with pytest.warns(ma.InputNote, match="taken to mean HE11,"):
        assert ds.atlas.sel("HE11'").mode_index == 2


def test_stored_labels_get_their_suffixes_anew():
    ds = ma.solve(TUBE, wavelength=1.55, order=1, modes=3, quantities="label")
    ds.label.values[:] = ["HE11", "EH11", "HE11'"]  # as an earlier release stored them
    assert ds.atlas.labels().values.tolist() == ["HE11[wall]", "EH11[wall]", "HE11"]


def test_the_members_of_a_multiple_root_differ():
    triplet = ma.solve(ma.Slab(layers=[GUIDE, GAP] * 2 + [GUIDE]), k=4, polarization="TE", modes=3)
    assert np.ptp(triplet.neff.values.real) < 1e-12 and len(set(triplet.atlas.labels().values)) == 3


@pytest.mark.parametrize(
    "label", [Label("TM0"), Label("HE1,12", ("wall", "incoming"), 2), Label("HE1", (), 12)]
)
def test_a_label_is_read_as_it_is_written(label):
    assert read_label(str(label)) == label
