import numpy as np
import pytest
from matplotlib import pyplot
from scipy.special import jn_zeros

import modeatlas as ma

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")]


@pytest.fixture(scope="module")
def fiber():
    return ma.solve(ma.Fiber(radius=1.5, eps_core=12), k=[0.8, 1.0, 1.2], order=1, modes=5)


@pytest.fixture(scope="module")
def stack():
    layers = [
        {"thickness": 0.2, "n": 3.4, "name": "silicon"},
        {"thickness": 0.3, "n": 2.0, "name": "nitride"},
    ]
    return ma.solve(
        ma.Slab(layers=layers, n_substrate=1.45), wavelength=1.55, polarization="TM", modes="guided"
    )


def marks(ax, label):
    return [line.get_xydata() @ [1, 1j] for line in ax.lines if line.get_label() == label]


def test_a_stack_shows_its_interfaces_and_the_jumps_at_them(stack):
    ax = stack.atlas.plot_fields("E_x")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$x$ (length)", "Re $E_{x}$ (length$^{-0.5}$)")
    assert [line.get_xdata()[0] for line in ax.lines[2:]] == pytest.approx([-0.5, -0.2, 0])
    assert [text.get_text() for text in ax.texts] == ["substrate", "nitride", "silicon", "cover"]
    x, field = ax.lines[0].get_data()
    assert field[x > 0][0] / field[x < 0][-1] == pytest.approx(3.4**2)  # D is continuous
    assert max(abs(field[[0, -1]])) < 0.05 * max(abs(field))


def test_a_plane_shows_the_field_and_the_core(fiber):
    one, x = fiber.isel(k=1, mode=0), np.linspace(-3, 3, 61)
    _, given = pyplot.subplots()
    assert one.atlas.plot_fields("Ex", part="abs", x=x, y=x[5:], ax=given) is given
    mesh, outline = given.collections
    expected = abs(one.atlas.fields(x=x, y=x[5:], cartesian=True).E.sel(component="x"))
    np.testing.assert_allclose(mesh.get_array(), expected)
    assert np.hypot(*outline.get_paths()[0].vertices.T) == pytest.approx(1.5, abs=2e-3)
    assert given.get_title().startswith("HE11")


def test_polar_grids_meshes_and_planes_along_the_guide(fiber, stack):
    polar = fiber.atlas.plot_fields(r=np.linspace(0, 2, 21), phi=np.linspace(0, 2 * np.pi, 41))
    assert polar.get_xlim() == pytest.approx((-2, 2))
    x, y = np.meshgrid(np.linspace(-2, 2, 9), np.linspace(-1, 1, 7))
    assert fiber.atlas.plot_fields("H", x=x, y=y).get_ylim() == pytest.approx((-1, 1))
    along = stack.atlas.plot_fields("Hy", plane="xz")
    assert along.get_xlim() == pytest.approx((0, 3 * 1.55 / stack.neff[0].item().real))
    assert list(along.collections[1].levels) == pytest.approx([-0.5, -0.2, 0])


def test_a_whispering_gallery_mode_is_cut_where_it_is_strong():
    window = {"re": [6, 8.5], "im": [-0.1, 0.1]}
    ds = ma.solve(ma.Sphere(radius=1, n_core=2), eigenvalue="k", order=12, polarization="TE", window=window)
    ax = ds.atlas.plot_fields("|E|")
    r, field = ax.lines[0].get_data()
    assert 0.8 < r[field.argmax()] < 1 and field.max() > 0.1
    assert "$m$ = 12" in ax.get_title()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"component": "Etheta"}, "must be E"),
        ({"component": ["Er", "Ex"]}, "takes components along"),
        ({"component": ["Er", "Ez"], "plane": "xy"}, "one component at a time"),
        ({"plane": "xx"}, "must be one of xy"),
        ({"part": "phase"}, "must be one of real"),
        ({"x": [0, 1], "y": [0, 1], "z": [0, 1]}, "span 3 dimensions"),
    ],
)
def test_bad_field_plots_are_refused(fiber, keywords, message):
    with pytest.raises(ValueError, match=message):
        fiber.atlas.plot_fields(**keywords)


def test_the_search_shows_roots_poles_and_the_cut(fiber):
    one = fiber.isel(k=1)
    ax = one.atlas.plot_search(resolution=200)
    (roots,), (poles,), (cut,) = (marks(ax, label) for label in ("root", "pole", "cut"))
    assert roots == pytest.approx(one.neff.values**2)
    # The search needs only estimates of the poles, and has them to far less than a pixel.
    assert poles == pytest.approx(12 - (jn_zeros(1, 1) / 1.5) ** 2, abs=1e-3)
    assert cut == pytest.approx([1, 1 + 1j * ax.get_ylim()[1]])
    assert marks(ax, "contour")

    def size(z):
        picture, (left, right, bottom, top) = ax.images[0].get_array(), ax.images[0].get_extent()
        place = np.array([(z.imag - bottom) / (top - bottom), (z.real - left) / (right - left)])
        return picture[tuple((place * picture.shape).astype(int))]

    assert size(roots[0]) + 2 < size(poles[0])


def test_the_search_of_a_sweep_goes_to_the_point_that_failed(fiber):
    ds = fiber.copy(deep=True)
    ds["status"][2], ds["reason"][2] = 2, 1
    ax = ds.atlas.plot_search(resolution=20, xlim=(0, 13), ylim=(-2, 2))
    assert ax.get_title() == "order = 1, $k$ = 1.2\nstored as incomplete: roots missing"
    assert ax.get_xlim() == (0, 13)
    with pytest.raises(ValueError, match="lower one first"):
        ds.atlas.plot_search(xlim=(3, 1))


def test_the_search_for_frequency_modes_is_in_the_plane_of_k():
    window = {"re": [0.5, 3.5], "im": [-1, 0.1]}
    ds = ma.solve(ma.Slab(thickness=1, n_film=3), eigenvalue="k", beta=0, polarization="TE", window=window)
    (roots,) = marks(ds.atlas.plot_search(resolution=20), "root")
    assert roots == pytest.approx((np.pi * np.arange(1, 4) - 1j * np.log(2)) / 3)  # Fabry-Pérot
