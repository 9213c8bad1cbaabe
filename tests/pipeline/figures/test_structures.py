"""Figures of layers, walls, conducting sheets, crystals and other Riemann sheets."""

import numpy as np
import pytest
from matplotlib import pyplot

import modeatlas as ma

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")]


def labelled(ax, label):
    return [line for line in ax.lines if line.get_label().startswith(label)]


def places(ax, label):
    return np.concatenate([line.get_xydata() @ [1, 1j] for line in labelled(ax, label)])


def size_at(ax, z):
    picture, (left, right, bottom, top) = ax.images[0].get_array(), ax.images[0].get_extent()
    place = np.array([(z.imag - bottom) / (top - bottom), (z.real - left) / (right - left)])
    return picture[tuple((place * picture.shape).astype(int))]


def test_a_coaxial_line_has_walls_and_only_its_filling_has_a_light_line():
    layers = [{"radius": 0.3, "eps": "pec"}, {"radius": 1, "eps": 0.5, "name": "filling"}]
    ds = ma.solve(ma.Fiber(layers=layers, eps_clad="pec"), k=[1, 2, 3], order=0, modes=1)
    (light,) = labelled(ds.atlas.plot("neff"), "light line")
    assert (light.get_label(), light.get_ydata()) == ("light line, filling", pytest.approx([0.5**0.5] * 3))
    ax = ds.atlas.plot_fields("|E|", mode="TEM")
    assert [text.get_text() for text in ax.texts] == ["PEC", "filling", "PEC"]
    assert [bool(patch.get_hatch()) for patch in ax.patches] == [True, False, True]
    r, field = ax.lines[0].get_data()
    assert (r * field)[(r > 0.3) & (r < 1)] == pytest.approx(0.3 * field.max())
    plane = ds.atlas.plot_fields(plane="xy")
    assert [text.get_text() for text in plane.get_legend().get_texts()] == ["PEC"]
    search = ds.atlas.plot_search(resolution=20)
    assert places(search, "root") == pytest.approx([0.5]) and not labelled(search, "cut")


def test_a_layered_sphere_shows_its_interfaces_and_its_sheet():
    layers = [{"radius": 0.5, "n": 2}, {"conductivity": 1e-4, "name": "coat"}, {"thickness": 0.4, "n": 1.5}]
    window = {"re": [2, 4], "im": [-1, 0]}
    ds = ma.solve(ma.Sphere(layers=layers), eigenvalue="k", order=1, polarization="TE", window=window)
    ax = ds.atlas.plot_fields("|E|")
    assert [line.get_xdata()[0] for line in ax.lines[2:]] == pytest.approx([0.5, 0.9])
    assert labelled(ax, "sheet: coat") == [ax.lines[2]]
    _, bare, sheet = ds.atlas.plot_fields(plane="xy").collections
    for outline, radius in ((bare, 0.9), (sheet, 0.5)):
        assert np.hypot(*outline.get_paths()[0].vertices.T) == pytest.approx(radius, abs=1e-3)


def test_lp_modes_are_named_and_lie_along_x():
    fiber = ma.Fiber(radius=6, n_core=1.45, n_clad=1.44)
    ds = ma.solve(fiber, wavelength=[1.5, 1.6], order=[0, 1], polarization="LP", modes="guided")
    assert {"LP01", "LP11"} <= {text.get_text() for text in ds.atlas.plot("neff").texts}
    assert ds.atlas.plot_fields(mode="LP11").get_ylabel().startswith("Re $E_{x}$")


@pytest.mark.parametrize(
    ("slab", "sheet"),
    [
        (ma.Slab(layers=[], eps_substrate=-100 + 3j), "outgoing"),
        (ma.Slab(thickness=0.01, eps_film=-100 + 3j), "outgoing"),
        (ma.Slab(layers=[{"conductivity": 2e-4j}]), "outgoing"),
        (ma.Slab(layers=[], eps_substrate=38 + 10.7j), "decaying"),
    ],
)
def test_a_surface_wave_is_shown_to_the_end_of_its_tail(slab, sheet):
    ds = ma.solve(slab, k=[3, 4], polarization="TM", sheet=sheet, modes="guided")
    assert np.isfinite(ds.atlas.plot("neff", color=False).lines[0].get_ydata()).all()
    last = ds.isel(k=1, mode=-1)
    field = last.atlas.plot_fields("|H|").lines[0].get_ydata()
    assert field[0] < 0.02 * field.max() and field[-1] == pytest.approx(np.exp(-4) * field.max(), rel=0.01)
    assert places(last.atlas.plot_search(resolution=20), "root")[-1] == pytest.approx(last.neff.item() ** 2)


def test_a_crystal_has_a_light_line_for_each_polarization():
    film = ma.Slab(thickness=1, eps_film={"x": 4, "y": 6.25, "z": 5}, eps_substrate="pmc")
    ds = ma.solve(film, k=[2, 4, 8], modes="guided")
    lines = {
        one.get_label(): one.get_ydata()[0] for one in labelled(ds.atlas.plot("neff", panels=False), "light")
    }
    assert lines == {"light line, cover": 1, "light line, film (TE)": 2.5, "light line, film (TM)": 2}
    assert [text.get_text() for text in ds.atlas.plot_fields().texts] == ["PMC", "film", "cover"]


@pytest.fixture(scope="module")
def every_sheet():
    window = {"re": [0.3, 1.99], "im": [-1, 1]}
    k = np.linspace(1.4, 2.4, 30)
    return ma.solve(ma.Slab(thickness=1, eps_film=4), k=k, polarization="TE", sheet="all", window=window)


def test_a_branch_is_unbroken_at_its_cutoff_and_dashed_below_it(every_sheet):
    ax = every_sheet.atlas.plot("neff", mode="TE1")
    solid, dashed = (line.get_xydata()[np.isfinite(line.get_ydata())] for line in ax.lines[:2])
    assert [line.get_linestyle() for line in ax.lines[:2]] == ["-", "--"]
    assert dashed[-2, 0] < np.pi / 3**0.5 < solid[0, 0]  # V = π
    assert list(dashed[-1]) == list(solid[0]) and len(solid) + len(dashed) == 31
    assert {"decays", "grows"} <= {text.get_text() for text in ax.get_legend().get_texts()}
    whole = every_sheet.atlas.plot("neff", color="neff.imag")
    assert "grows in cover" in whole.get_legend_handles_labels()[1]


def test_the_search_has_a_panel_for_each_sheet(every_sheet):
    one = every_sheet.isel(k=3)
    *axes, _ = one.atlas.plot_search(resolution=20).figure.axes
    assert [ax.get_title().splitlines()[1] for ax in axes[::3]] == ["decaying sheet", "growing sheet"]
    assert sum(len(places(ax, "root")) for ax in axes if labelled(ax, "root")) == one["count"]
    # An odd mode that grows on both sides has u·cot(u/2) = w, where one that decays has -w.
    (z,) = places(axes[3], "root").real
    u, w = one.k.item() * np.sqrt([4 - z, z - 1])
    assert u / np.tan(u / 2) == pytest.approx(w)
    near = {"resolution": 50, "xlim": (z - 0.2, z + 0.2), "ylim": (-0.1, 0.1)}
    growing, decaying = (one.atlas.plot_search(sheet=word, **near) for word in ("growing", "decaying"))
    assert (
        size_at(growing, z + 0j) < growing.images[0].get_array().min() + 0.3 < size_at(decaying, z + 0j) - 1
    )
    assert places(axes[0], "cut") == pytest.approx([1, axes[0].get_xlim()[0]])
    _, given = pyplot.subplots()
    mixed = one.atlas.plot_search(sheet={"cover": "growing"}, resolution=20, ax=given)
    assert mixed.get_title().endswith("growing in cover, decaying in substrate")
    with pytest.raises(ValueError, match="was not searched"):
        one.atlas.plot_search(sheet="outgoing")


def test_a_fibers_growing_sheet_shows_both_roots_of_a_leaky_pair():
    window = {"re": [0.5, 2], "im": [-1, 1]}
    ds = ma.solve(ma.Fiber(radius=1, eps_core=4), k=2.5, order=0, sheet="growing", window=window)
    ax = ds.atlas.plot_search(resolution=100)
    roots = places(ax, "root")
    assert (roots.imag > 0).sum() == (roots.imag < 0).sum() > 0 and len(labelled(ax, "cut")) == 2
    assert all(size_at(ax, root) < size_at(ax, root + 0.15) - 0.3 for root in roots[roots.real > 0.5])
