"""What `plot` draws is read back from the artists, and compared with the Dataset or a closed form."""

import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.collections import LineCollection, QuadMesh

import modeatlas as ma

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")]


@pytest.fixture(scope="module")
def lossy():
    return ma.solve(
        ma.Fiber(radius=2.0, eps_core=12 + 1j), k=np.linspace(0.2, 1.5, 40), order=[0, 1], modes=4
    )


@pytest.fixture(scope="module")
def film():
    slab = ma.Slab(thickness=np.linspace(0.02, 0.5, 14), n_film=2.0, eps_substrate="main/SiO2/Malitson")
    return ma.solve(slab, wavelength=np.linspace(0.5, 1.6, 16), modes="guided")


def lines(ax, label):
    return [line for line in ax.lines if line.get_label().startswith(label)]


def coloured(ax):
    (found,) = [
        one for one in ax.collections if isinstance(one, LineCollection) and one.get_array() is not None
    ]
    return np.array(found.get_segments()), found.get_array()


def test_the_default_is_the_papers_diagram(lossy):
    first, second, bar = lossy.atlas.plot().figure.axes
    assert (first.get_xlabel(), first.get_ylabel()) == (r"Re $(\beta a)^2$", "$(ka)^2$")
    assert (second.get_title(), bar.get_ylabel()) == ("order = 1", r"Im $(\beta a)^2$")
    segments, colours = coloured(second)
    square = (2 * lossy.beta.sel(order=1).isel(mode=0, k=[-2, -1]).values) ** 2
    last = np.abs(segments[:, 1, 0] - square[1].real).argmin()
    assert segments[last] == pytest.approx(np.column_stack([square.real, (2 * lossy.k[-2:]) ** 2]))
    assert colours[last] == pytest.approx(square.imag.mean())
    for medium, eps in (("clad", 1), ("core", 12)):
        (line,) = lines(second, f"light line, {medium}")
        assert line.get_xdata() == pytest.approx(eps * line.get_ydata())


def test_no_curve_is_drawn_across_the_cut(lossy):
    segments, _ = coloured(lossy.atlas.plot(order=0))
    bound = segments[..., 0] > segments[..., 1]
    assert bound.any() and not bound.all()
    assert (bound[:, 0] == bound[:, 1]).all()


def test_real_curves_are_named_and_axes_have_units(film):
    one = film.isel(thickness=-1)
    ax = one.atlas.plot(polarization="te")
    assert ax.get_xlabel() == "vacuum wavelength (µm)"
    assert lines(ax, "TE0")[0].get_ydata() == pytest.approx(one.neff.sel(polarization="TE", mode=0).real)
    assert lines(ax, "light line, substrate")[0].get_ydata()[0] == pytest.approx(1.4623, abs=1e-4)  # Malitson


@pytest.mark.parametrize("spelling", ["neff.imag", "Im neff", "im(neff)", "NEFF_im", "array"])
def test_a_quantity_has_several_spellings(lossy, spelling):
    one = lossy.sel(order=1, k=slice(1, None)).isel(mode=0)
    ax = one.atlas.plot(one.neff.imag if spelling == "array" else spelling)
    assert ax.lines[0].get_ydata() == pytest.approx(one.neff.imag)


def test_derived_quantities_are_computed(film):
    one = film.isel(thickness=-1, polarization=0, mode=0)
    assert one.atlas.plot(y="group_index").lines[0].get_ydata() == pytest.approx(one.atlas.group_index())


def test_two_long_axes_make_a_map_with_blanks_beyond_cutoff(film):
    ax = film.atlas.plot()
    (mesh,) = [one for one in ax.collections if isinstance(one, QuadMesh)]
    expected = film.neff.isel(mode=0, polarization=0).real.transpose("wavelength", "thickness").values
    assert np.isnan(expected).any()
    np.testing.assert_array_equal(mesh.get_array().filled(np.nan), expected)
    assert (ax.get_ylabel(), ax.get_title()) == ("thickness (µm)", "TE, mode = 0")
    counts = film.atlas.plot("count", x="thickness", y="k", polarization="TM").collections[0].get_array()
    np.testing.assert_array_equal(counts, film["count"].sel(polarization="TM").transpose("thickness", ...))


def test_the_light_line_of_permittivity_modes_is_upright():
    slab = ma.Slab(thickness=1, eps_substrate=2.25)
    ax = ma.solve(slab, eigenvalue="eps", k=2, beta=np.linspace(0.1, 4, 20), modes=2).atlas.plot()
    assert [line.get_xdata()[0] for line in lines(ax, "light line")] == pytest.approx([2, 3])


def test_q_gets_a_logarithmic_axis():
    window = {"re": [1, 14], "im": [-0.5, 0.1]}
    ds = ma.solve(ma.Sphere(radius=1, n_core=2), eigenvalue="k", order=range(2, 20, 3), window=window)
    ax = ds.atlas.plot("Q", polarization="TE")
    assert ax.get_yscale() == "log"
    assert np.nanmax(ax.lines[0].get_ydata()) == ds.q_factor.sel(polarization="TE").max()


def test_one_point_is_shown_in_the_complex_plane(lossy):
    one = lossy.isel(k=-1, order=1)
    ax = one.atlas.plot()
    assert ax.lines[0].get_xydata()[::2] @ [1, 1j] == pytest.approx(one.neff.values)
    assert list(one.atlas.plot(x="mode").lines[0].get_ydata()) == list(one.neff.values.real)
    assert "HE11" in [text.get_text() for text in ax.texts]


@pytest.mark.parametrize("k", [0.1, [0.1], np.linspace(0.1, 0.5, 5)])
def test_a_result_without_modes_says_so(k):
    ax = ma.solve(ma.Fiber(radius=1, eps_core=2), k=k, order=3, modes="guided").atlas.plot()
    assert [text.get_text() for text in ax.texts] == ["no modes"]


def test_points_that_are_not_complete_are_marked(lossy, film):
    ds = lossy.sel(order=1).copy(deep=True)
    ds["status"][7], ds["status"][9] = 2, 0
    ax = ds.atlas.plot("neff")
    assert lines(ax, "not complete")[0].get_xdata() == pytest.approx([ds.k[7].item()] * 4)
    assert {"not complete", "pending"} <= {text.get_text() for text in ax.get_legend().get_texts()}
    assert not lines(lossy.atlas.plot(), "not complete")

    ds = film.isel(polarization=0).copy(deep=True)
    ds["status"][{"thickness": 3, "wavelength": 5}] = 3
    (marks,) = lines(ds.atlas.plot(), "not complete")
    assert marks.get_xydata().tolist() == [[ds.wavelength[5], ds.thickness[3]]]


def test_a_long_lazy_sweep_is_thinned_but_keeps_its_marks():
    slab = ma.Slab(thickness=1, eps_film=4)
    ds = ma.solve(slab, wavelength=np.linspace(4, 5, 9000), polarization="TE", modes="guided")
    ds["status"][4001] = 2
    ax = ds.chunk({"wavelength": 1000}).atlas.plot()
    assert len(lines(ax, "TE0")[0].get_xdata()) == 1800
    assert lines(ax, "not complete")[0].get_xdata() == pytest.approx([ds.wavelength[4000].item()])


def test_only_the_blocks_that_are_drawn_are_read(film):
    read = []

    def spy(block, block_id=None):
        read.append(block_id)
        return block

    lazy = film.chunk({"thickness": 1})
    lazy["neff"] = lazy.neff.copy(data=lazy.neff.data.map_blocks(spy, meta=np.array((), complex)))
    ax = lazy.atlas.plot("neff", polarization="TE", mode=0)
    assert len(read) == 8
    assert "8 of 14 values of thickness" in ax.get_title()


def test_dimensions_that_do_not_fit_are_named_in_the_title():
    fiber = ma.Fiber(radius=np.linspace(1, 2, 7), eps_core=np.linspace(4, 12, 9))
    ds = ma.solve(fiber, k=np.linspace(0.5, 1, 8), order=range(7), modes="guided")
    assert ds.atlas.plot().get_title() == r"radius = 1.5, $\varepsilon_\mathrm{core}$ = 8"


def test_other_kinds_of_axis():
    metals = ["main/Au/Johnson", "main/Ag/Johnson", "main/Cu/Johnson"]
    ds = ma.solve(ma.Slab(thickness=0.03, eps_film=metals), wavelength=1.0, polarization="TM", modes=2)
    assert [label.get_text() for label in ds.atlas.plot().get_xticklabels()] == metals
    paired = {"radius": [1, 1.5, 2], "eps_core": [12, 8, 4]}
    fiber = ma.Fiber(**{name: xr.DataArray(values, dims="design") for name, values in paired.items()})
    assert ma.solve(fiber, k=1, order=1, modes=1).atlas.plot().get_xlabel() == "radius (length)"
    jumbled = ma.solve(ma.Slab(thickness=1, eps_film=4), k=[3, 1, 2], polarization="TE", modes="guided")
    for ds in (jumbled, jumbled.atlas.track("k")):
        assert list(lines(ds.atlas.plot("neff"), "TE0")[0].get_xdata()) == [1, 2, 3]


def test_the_callers_axes_are_used_and_no_setting_changes(lossy):
    settings = dict(matplotlib.rcParams)
    figure, (alone, *pair) = pyplot.subplots(1, 3)
    assert lossy.atlas.plot(ax=alone) is alone
    assert lines(alone, "order = 0") and lines(alone, "order = 1")
    lossy.atlas.plot(ax=pair, color="family")
    assert [ax.get_title() for ax in pair] == ["order = 0", "order = 1"]
    assert pyplot.get_fignums() == [figure.number]
    assert dict(matplotlib.rcParams) == settings


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"y": "nef"}, "did you mean 'neff'"),
        ({"x": "radius"}, "is not swept"),
        ({"x": "k", "y": "wavelength"}, "same dimension"),
        ({"order": 5}, "runs from 0 to 1"),
        ({"k": 3}, "runs from 0.2 to 1.5"),
        ({"oder": 1}, "did you mean 'order'"),
        ({"panels": "k"}, "on no axis"),
        ({"cmap": "virdis"}, "did you mean 'viridis'"),
        ({"ax": "left"}, "must be a matplotlib Axes"),
        ({"y": xr.DataArray([1, 2, 3], dims="k")}, "Select from the Dataset first"),
    ],
)
def test_bad_input_is_refused_before_a_figure_opens(lossy, keywords, message):
    with pytest.raises(ValueError, match=message):
        lossy.atlas.plot(**keywords)
    assert not pyplot.get_fignums()


def test_an_empty_selection_is_refused(lossy):
    for dim in ("k", "mode"):
        with pytest.raises(ValueError, match=f"along {dim} is empty"):
            lossy.isel({dim: slice(0)}).atlas.plot()


def test_masked_modes_are_left_out_and_nothing_else_changes():
    ds = ma.solve(ma.Fiber(radius=1, eps_core=12 + 1j), k=np.linspace(0.1, 3, 40), order=0, modes=8)
    whole, bound = ds.atlas.plot(), ds.where(ds.kind == 1).atlas.plot()
    assert [ax.get_ylabel() for ax in bound.figure.axes] == [ax.get_ylabel() for ax in whole.figure.axes]
    assert "pending" not in bound.get_legend_handles_labels()[1]
    assert bound.dataLim.x0 > -1 > whole.dataLim.x0


def test_the_search_can_be_drawn_at_a_masked_point():
    ds = ma.solve(ma.Slab(thickness=1, eps_film=4), k=[1, 2], polarization="TE", modes=3)
    assert "root" in ds.where(ds.k == 1).atlas.plot_search(k=2, resolution=20).get_legend_handles_labels()[1]


@pytest.mark.parametrize("chosen", [{}, {"mode": 0}])
def test_the_wavelength_of_resonances_has_light_lines(chosen):
    band = {"wavelength": [1, 5], "q_min": 1}
    ds = ma.solve(
        ma.Slab(1, n_film=3.5), eigenvalue="k", beta=np.linspace(1, 5, 9), polarization="TE", window=band
    )
    ax = ds.isel(chosen).atlas.plot("wavelength")
    (line,) = (line for line in ax.lines if line.get_label() == "light line, film")
    assert line.get_ydata() == pytest.approx(2 * np.pi * 3.5 / ds.beta.values)
