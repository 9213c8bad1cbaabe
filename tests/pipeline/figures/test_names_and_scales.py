"""Names on curves, legends, ticks and scales, read back from the drawn figure."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba

import modeatlas as ma
from modeatlas.pipeline.figures.names_on_curves import CurveNames

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")]


@pytest.fixture(scope="module")
def fiber():
    return ma.solve(ma.Fiber(radius=1, n_core=1.5), k=np.linspace(0.5, 5.8, 40), order="all", modes="guided")


@pytest.fixture(scope="module")
def slab():
    film = ma.Slab(thickness=1, n_film=2, n_substrate=1.45)
    return ma.solve(film, wavelength=np.linspace(0.35, 1.6, 40), modes="guided")


@pytest.fixture(scope="module")
def nanofiber():
    rod = ma.Fiber(radius=np.linspace(0.3, 1, 8), eps_core="main/SiO2/Malitson")
    return ma.solve(rod, wavelength=np.linspace(0.5, 1.2, 9), order=[0, 1], modes=2)


def names(ax):
    ax.figure.draw_without_rendering()
    return {text.get_text(): text for text in ax.texts if text.get_visible()}


def pixels(ax, x, y):
    fine = np.linspace(0, len(x) - 1, 40 * len(x))
    points = ax.transData.transform(np.column_stack([x, y]))
    return np.column_stack([np.interp(fine, np.arange(len(x)), column) for column in points.T])


def test_each_of_many_curves_is_named_where_it_runs(fiber):
    ax = fiber.atlas.plot("neff")
    assert len(set(fiber.atlas.labels().values.flat) - {""}) == len(ax.texts) > 10
    for limits in ((1, 1.5), (1.2, 1.4)):
        ax.set_ylim(limits)
        written = names(ax)
        assert {"HE11", "TE01", "TM01", "HE21"} <= written.keys()
        for name, text in written.items():
            curve = pixels(ax, fiber.k.values, fiber.atlas.sel(name).neff.values.real)
            centre = ax.transData.transform(text.get_position())
            assert np.nanmin(np.hypot(*(curve - centre).T)) < 30, name
            assert ax.bbox.contains(*centre)


def test_each_panel_names_its_own_curves_in_their_colours(slab):
    axes = slab.atlas.plot().figure.axes
    for ax, polarization in zip(axes, ("TE", "TM"), strict=True):
        written = names(ax)
        assert {f"{polarization}{nodes}" for nodes in range(6)} <= written.keys()
        assert all(name.startswith(polarization) for name in written)
        colours = {line.get_label(): line.get_color() for line in ax.lines}
        assert all(to_rgba(text.get_color()) == to_rgba(colours[name]) for name, text in written.items())
    assert all(text.get_text().startswith("light line") for text in axes[0].get_legend().get_texts())
    assert "TE0" in names(pickle.loads(pickle.dumps(axes[0].figure)).axes[0])


@pytest.mark.parametrize("quantity", ["neff", None])
def test_a_legend_covers_no_curve(fiber, quantity):
    ax = fiber.atlas.plot(quantity)
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert not any(box.count_contains(pixels(ax, *line.get_data())) for line in ax.lines)
    assert ax.figure.bbox.contains(*box.min) and ax.figure.bbox.contains(*box.max)


def test_a_difference_of_polarizations_is_drawn_once(slab):
    difference = (slab.neff.sel(polarization="TE") - slab.neff.sel(polarization="TM")).real
    broken = slab.copy(deep=True)
    broken["status"].loc[{"polarization": "TM", "wavelength": 1.6}] = 2
    ax = broken.atlas.plot(difference)
    assert (len(ax.figure.axes), ax.get_title()) == (1, "")
    assert ax.lines[0].get_ydata() == pytest.approx(difference.isel(mode=0))
    assert "mode 0" in names(ax) and "TE0" not in names(ax)
    assert "not complete" in ax.get_legend_handles_labels()[1]
    one = slab.isel(wavelength=0).atlas.plot(difference.isel(wavelength=0))
    assert "TE" not in one.get_title() and one.get_xlabel() != r"Re $n_\mathrm{eff}$"


def test_a_sum_over_orders_is_one_curve(fiber):
    ax = fiber.atlas.plot(total := fiber["count"].sum("order"))
    assert (len(ax.figure.axes), len(ax.lines), ax.get_legend()) == (1, 1, None)
    assert list(ax.lines[0].get_ydata()) == list(total.values)


def test_an_array_that_was_cut_keeps_its_place(slab):
    ax = slab.atlas.plot(slab.neff.sel(polarization="TM").real)
    assert (len(ax.figure.axes), ax.get_title()) == (1, "TM")
    assert "TM0" in names(ax)


def test_dispersion_diverges_from_its_zero_line(nanofiber):
    ax = nanofiber.atlas.plot("dispersion", x="wavelength", y="radius", mode="HE11")
    mesh, zero = ax.collections
    assert (mesh.norm(0), mesh.cmap.name, ax.get_title()) == (0.5, "RdBu_r", "HE11")
    wavelength, radius = zero.get_paths()[0].vertices[0]
    there = ma.solve(ma.Fiber(radius=radius, eps_core="main/SiO2/Malitson"), wavelength=wavelength, order=1)
    assert abs(there.atlas.dispersion()[0]) < 0.03 * abs(mesh.get_array()).max()
    curves = nanofiber.atlas.plot("dispersion", mode="HE11", radius=1)
    assert [0, 0] in [list(line.get_ydata()) for line in curves.lines]


def test_a_few_tiny_values_do_not_stretch_a_logarithmic_axis():
    ds = ma.solve(ma.Fiber(radius=1, n_core=1.5), k=np.linspace(0.11, 3, 60), order=1, modes=1)
    assert ds.alpha_clad.imag.min() < 1e-80
    ax = ds.atlas.plot("alpha_clad.imag")
    low, high = ax.get_ylim()
    assert ax.get_yscale() == "log" and 1e-10 < low < 1e-3 and high > ds.alpha_clad.imag.max()
    assert any("below the scale" in name for name in names(ax))


@pytest.mark.parametrize("spelling", ["confinement_clad", 'confinement("clad")', "array"])
def test_confinement_names_its_medium(fiber, spelling):
    one = fiber.atlas.sel("HE11")
    ax = one.atlas.plot(one.atlas.confinement("clad") if spelling == "array" else spelling)
    assert ax.get_ylabel() == "confinement factor of clad"
    assert ax.lines[0].get_ydata() == pytest.approx(1 - one.atlas.confinement())


def test_new_and_stored_quantities_go_by_name():
    fiber = ma.Fiber(radius=4, n_core=1.45, n_clad=1.445)
    ds = ma.solve(fiber, wavelength=[1.3, 1.5], order=1, modes=1, quantities=["label", "effective_area"])
    for name, expected in (
        ("mode_field_diameter", ds.atlas.mode_field_diameter()),
        ("effective_area", ds.effective_area),
        ("sensitivity(radius)", ds.atlas.sensitivity("radius").real),
    ):
        assert ds.atlas.plot(name).lines[0].get_ydata() == pytest.approx(expected.values.ravel())
    band = {"wavelength": [1.4, 1.7], "q_min": 100}
    bead = ma.Sphere(radius=[4, 4.1], n_core=1.5)
    ds = ma.solve(bead, eigenvalue="k", order=20, polarization="TE", window=band)
    for name, expected in (
        ("wavelength", 2 * np.pi / ds.k.real),
        ("mode_volume", ds.atlas.mode_volume().real),
    ):
        assert ds.atlas.plot(name, color=False).lines[0].get_ydata() == pytest.approx(expected.values.ravel())


def test_tick_labels_never_touch():
    ds = ma.solve(ma.Slab(thickness=1, n_film=2), wavelength=np.linspace(1.55, 1.55004, 5), modes=1)
    with pyplot.rc_context({"axes.formatter.useoffset": False}):
        _, ax = pyplot.subplots(figsize=(3.5, 2))
        ds.atlas.plot(ax=ax)
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) > 1 and not any(one.overlaps(other) for one, other in pairwise(boxes))


def test_line_keywords_pass_through(slab):
    ax = slab.atlas.sel("TE0").atlas.plot(lw=3, ls=":", c="k", alpha=0.5, marker="s", label="mine")
    line = ax.lines[0]
    assert (line.get_linewidth(), line.get_linestyle(), line.get_color()) == (3, ":", "k")
    assert (line.get_alpha(), line.get_marker(), len(ax.texts)) == (0.5, "s", 0)
    assert "mine" in [text.get_text() for text in ax.get_legend().get_texts()]
    coloured = slab.atlas.plot(mode="TE0", color="group_index", linewidth=4)
    assert [one.get_linewidth()[0] for one in coloured.collections if isinstance(one, LineCollection)] == [4]
    assert slab.atlas.plot_fields("Ey", linewidth=5).lines[0].get_linewidth() == 5


@pytest.mark.parametrize("keywords", [{"mode": "he11"}, {"quantity": "HE11"}])
def test_a_mode_goes_by_its_name(fiber, keywords):
    ax = fiber.chunk({"k": 20}).atlas.plot(x="k", **keywords)
    assert ax.lines[0].get_ydata() == pytest.approx(fiber.neff.sel(order=1, mode=0).real)
    assert list(names(ax)) == ["HE11"]


def test_fields_of_a_named_mode_are_drawn_where_it_exists(fiber):
    assert fiber.atlas.plot_fields(mode="HE12").get_title().startswith("HE12")
    assert fiber.atlas.plot_fields("TM01", k=4).get_title().startswith("TM01")
    with pytest.raises(ValueError, match="no mode HE12 here"):
        fiber.atlas.plot_fields(mode="HE12", k=1)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"linestyle": "wavy"}, "matplotlib does not take it"),
        ({"lw": 1, "linewidth": 2}, "aliases"),
        ({"mode": "HX11"}, "is no name"),
        ({"x": "wavelength", "y": "radius", "lw": 2}, "this figure is a map"),
    ],
)
def test_bad_keywords_are_refused_before_a_figure_opens(nanofiber, keywords, message):
    with pytest.raises(ValueError, match=message):
        nanofiber.atlas.plot(**keywords)
    assert not pyplot.get_fignums()


def nearest_modes(ax, ds, place):
    """The labels of a sweep's modes, and their distances in pixels from a place, nearest first."""
    x, y = xr.broadcast(ds[ds.status.dims[0]], ds.neff.real)
    pixels = ax.transData.transform(np.column_stack([x.values.ravel(), y.values.ravel()]))
    distance = np.nan_to_num(np.hypot(*(pixels - ax.transData.transform(place)).T), nan=np.inf)
    return ds.atlas.labels().values.ravel()[distance.argsort()], np.sort(distance)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fiber", "keywords", "expected"),
    [
        (
            # Where the wall resonates, near 0.88 µm, the branch of EH11 becomes that of HE13.
            ma.Fiber(layers=[{"radius": 15, "n": 1}, {"thickness": 0.42, "n": 1.45}]),
            {
                "wavelength": np.linspace(0.7, 1.7, 400),
                "order": 1,
                "window": {"re": [0.988, 1], "im": [0, 0.01]},
            },
            {"HE11", "EH11", "HE12", "EH12", "HE13"},
        ),
        (
            ma.Fiber(radius=1, eps_core=12 + 1j),
            {"k": np.linspace(0.5, 3, 600), "order": 0, "modes": "guided"},
            {"TE01", "TM01", "TE02", "TM02"},
        ),
    ],
)
def test_a_name_stands_by_the_mode_that_has_it_or_points_to_it(fiber, keywords, expected):
    ds = ma.solve(fiber, **keywords)
    ax = ds.atlas.plot("neff")
    ax.figure.canvas.draw()
    (names,) = (artist for artist in ax.artists if isinstance(artist, CurveNames))
    shown = [text for text in ax.texts if text.get_visible()]
    assert expected <= {text.get_text() for text in shown}
    for text in shown:
        has_leader = text in names.leaders
        labels, distance = nearest_modes(
            ax, ds, names.leaders[text][1] if has_leader else text.get_position()
        )
        assert labels[0] == text.get_text()
        assert has_leader or distance[labels != labels[0]][0] > 2 * distance[0]
