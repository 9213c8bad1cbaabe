"""The `quantities` keyword, and the other variables and notes that only some results have."""

import numpy as np
import pytest
import xarray as xr

import modeatlas as ma
from modeatlas.pipeline.study.definition import Study

FIBER = ma.Fiber(radius=[0.5, 1.0], n_core=1.45 + 1e-6j)
PLATES = ma.Slab(thickness=1, n_film=1.5, eps_cover="pec", eps_substrate="pec")
GRAPHENE = ma.Graphene(fermi_ev=[0.3, 0.4], damping_ev=0.003)
BAND = {"wavelength": [1.0, 3.0], "q_min": 1}


def test_quantities_between_plates_have_their_closed_forms():
    quantities = ["Labels", "group_index", "effective_area", "confinement_film", "label", "neff"]
    ds = ma.solve(PLATES, k=[1, 5], polarization="TE", modes="guided", quantities=quantities)
    assert ds.label.values.tolist() == [["", ""], ["TE1", "TE2"]]
    assert ds.group_index.values[1] == pytest.approx(
        2.25 / np.sqrt(2.25 - (np.pi / 5 * np.array([1, 2])) ** 2)
    )
    assert ds.effective_area.values[1] == pytest.approx([2 / 3] * 2)
    assert ds.confinement_film.values[1] == pytest.approx([1, 1])
    assert ds.group_index[0].isnull().all() and list(ds.data_vars)[-1] == "status"


def test_each_is_what_the_accessor_gives():
    methods = ["group_index", "dispersion", "loss", "confinement", "effective_area", "mode_field_diameter"]
    keywords = {"wavelength": 1.0, "order": [0, 1], "modes": 3}
    ds = ma.solve(FIBER, **keywords, quantities=[*methods, "label", "lp_label", "confinement_clad"])
    bare = ma.solve(FIBER, **keywords).atlas
    expected = [*(getattr(bare, method)() for method in methods), bare.labels(), bare.labels("LP")]
    for array in (*expected, bare.confinement("clad").rename("confinement_clad")):
        xr.testing.assert_identical(ds[array.name], array)
    assert "clad" in ds.confinement_clad.long_name


def test_stored_names_serve_the_accessor_even_after_a_join():
    named, bare = (ma.solve(PLATES, k=[k], modes=2, quantities=q) for k, q in ((5, "label"), (6, None)))
    assert (xr.concat([named, bare], "k").atlas.labels().sel(polarization="TE") == ["TE1", "TE2"]).all()
    named.label.values[0, 0, 1] = "TE7"
    assert named.atlas.sel("TE7").mode_index == 1


def test_quantities_make_no_other_study():
    bare, more = (Study.build(FIBER, k=1, order=1, quantities=q) for q in (None, ["loss"]))
    assert (bare.describe(), bare.description.attrs) == (more.describe(), more.description.attrs)


@pytest.mark.parametrize(
    ("quantities", "message"),
    [
        (["group index"], "did you mean 'group_index'"),
        (["mode_volume"], "belongs to a sphere"),
        (["mode_field_diameter"], "belongs to a fiber"),
        ({"label": True}, "list of names"),
        ([1], "list of names"),
    ],
)
def test_a_quantity_without_meaning_is_refused(quantities, message):
    with pytest.raises(ma.InputError, match=message):
        Study.build(PLATES, k=1, quantities=quantities)


def test_a_window_of_wavelengths_gives_them():
    # Fabry-Perot: 2·n·d is a whole number of wavelengths.
    keywords = {"eigenvalue": "k", "beta": 0, "polarization": "TE"}
    film = ma.Slab(thickness="450 nm", n_film=3)
    ds = ma.solve(film, **keywords, window=BAND)
    assert ds.wavelength.values == pytest.approx([2.7, 1.35])
    assert (ds.wavelength.units, ds.k.units) == ("µm", "1/µm")
    assert "wavelength" not in ma.solve(film, **keywords, window={"re": [2, 5], "im": [-1, 0]})


def test_the_units_of_k_and_of_the_wavelength():
    ds = ma.solve(ma.Slab(thickness="220 nm", n_film=3), wavelength=1.5)
    assert (ds.k.units, ds.wavelength.units, ds.k.item()) == ("1/µm", "µm", 2 * np.pi / 1.5)


def test_graphene_shows_the_conductivity_used():
    sheet = ma.Slab(layers=[{"conductivity": GRAPHENE, "name": "top"}])
    ds = ma.solve(sheet, wavelength=[8, 10, 12], polarization="TM", modes=1)
    assert ds.conductivity_top.units == "S" and "approximation" not in ds.attrs
    # A free sheet's plasmon has α = -2k/(Z₀σ).
    assert (-2 * ds.k / (376.730313412 * ds.alpha_cover[..., 0])).T.values == pytest.approx(
        ds.conductivity_top.values
    )
    window = {"re": [0.1, 2], "im": [-0.1, 0]}
    ds = ma.solve(sheet, eigenvalue="k", beta=10, polarization="TM", window=window)
    assert "intraband" in ds.attrs["approximation"] and "conductivity_top" not in ds.coords
