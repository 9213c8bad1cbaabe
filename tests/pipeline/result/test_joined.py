"""A result that was joined or relabelled gives the right value, or is refused."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import xarray as xr
from atlas_support import cli

import modeatlas as ma

GLASSES = [ma.Sellmeier(b=[b], resonance_um=[0.1]) for b in (1.1, 1.45)]
WAVELENGTHS = np.array([1.0, 1.3, 1.55])


def plates(medium, wavelength=WAVELENGTHS, key="eps_film", run=ma.solve):
    """Between magnetic walls the first TE mode is a plane wave, whose group index is that of the bulk."""
    slab = ma.Slab(thickness=0.2, eps_cover="pmc", eps_substrate="pmc", **{key: medium})
    return run(slab, wavelength=wavelength, polarization="TE", modes=1)


def sellmeier_group_index(b, wavelength=WAVELENGTHS):
    index = np.sqrt(1 + b * wavelength**2 / (wavelength**2 - 0.01))
    return index + b * 0.01 * wavelength**2 / (wavelength**2 - 0.01) ** 2 / index


BOTH = np.array([sellmeier_group_index(1.1), sellmeier_group_index(1.45)])


def group_index(ds):
    return ds.atlas.group_index().squeeze("mode").values


def test_different_materials_of_one_name():
    joined = xr.concat([plates(glass) for glass in GLASSES], "glass")
    assert group_index(joined) == pytest.approx(BOTH, rel=1e-9)
    assert group_index(joined.isel(glass=1)) == pytest.approx(BOTH[1], rel=1e-9)
    assert group_index(joined.chunk(glass=1)) == pytest.approx(BOTH, rel=1e-9)
    assert group_index(joined.atlas.track().rename(branch="mode")) == pytest.approx(BOTH, rel=1e-9)
    assert joined.atlas.sel("TE0").atlas.group_index().values == pytest.approx(BOTH, rel=1e-9)


def test_different_materials_along_an_axis_that_exists():
    parts = [plates(GLASSES[0], WAVELENGTHS[:2]), plates(GLASSES[1], WAVELENGTHS[2:], "n_film")]
    joined = xr.concat(parts, "wavelength", coords="different", compat="equals")
    assert group_index(joined) == pytest.approx([*BOTH[0, :2], BOTH[1, 2]], rel=1e-9)


def test_different_lists_of_materials():
    joined = xr.concat([plates(GLASSES), plates(GLASSES[::-1])], "design")
    assert group_index(joined) == pytest.approx(np.array([BOTH, BOTH[::-1]]), rel=1e-9)


@pytest.mark.filterwarnings("error")
def test_a_function_at_different_wavelengths():
    parts = [plates(lambda w: 1.5 + 0.2 / w**2, some, "n_film") for some in ([1.0], [1.3, 1.55])]
    assert group_index(xr.concat(parts, "wavelength")) == pytest.approx(1.5 + 0.6 / WAVELENGTHS**2, rel=1e-8)
    padded = group_index(xr.concat(parts, "part", join="outer"))
    assert np.nansum(padded, 0) == pytest.approx(1.5 + 0.6 / WAVELENGTHS**2, rel=1e-8)


def test_functions_that_differ_only_in_slope():
    parts = [plates(lambda w, s=slope: 1.5 + s * (w - 1), 1.0, "n_film") for slope in (-0.1, -0.2)]
    assert group_index(xr.concat(parts, "slope")) == pytest.approx([1.6, 1.7], rel=1e-9)


def stack(thickness, count=14, **optical):
    """A film of equal layers, which is a plain film of their total thickness."""
    slab = ma.Slab(layers=[{"thickness": thickness / count, **optical}] * count)
    return ma.solve(slab, wavelength=1.55, polarization="TE", modes=1)


def test_different_long_stacks():
    cases = [(0.5, {"n": 2}), (0.7, {"eps": 3}), (0.6, {"eps": 2, "mu": 2}), (0.9, {"eps": GLASSES[0]})]
    films = [ma.Slab(thickness=d, **{f"{key}_film": value for key, value in m.items()}) for d, m in cases]
    expected = [group_index(ma.solve(film, wavelength=1.55, polarization="TE", modes=1)) for film in films]
    expected = np.array(expected)
    parts = [stack(thickness, **medium) for thickness, medium in cases]
    assert group_index(xr.concat(parts[:3], "stack")) == pytest.approx(expected[:3], rel=1e-9)
    assert group_index(xr.concat(parts[::3], "stack")) == pytest.approx(expected[::3], rel=1e-9)


def test_stacks_of_different_lengths_work_one_at_a_time():
    joined = xr.concat([stack(0.5, n=2), stack(0.5, 15, n=2)], "stack")
    with pytest.raises(ma.InputError, match="layers differ"):
        joined.atlas.group_index()
    assert joined.isel(stack=1).atlas.confinement("layer15") == pytest.approx(
        joined.isel(stack=0).atlas.confinement("layer1") * 14 / 15, rel=0.02
    )


@pytest.mark.parametrize("step", [1, -1])
def test_a_material_joined_to_a_constant_is_refused(step):
    frozen = plates(GLASSES[0].n(1.0), 1.0, "n_film")  # it has the same roots, but no dispersion
    joined = xr.concat([plates(GLASSES[0], 1.0), frozen][::step], "glass")
    with pytest.raises(ma.InputError, match="join"):
        joined.atlas.group_index()


@pytest.mark.slow
def test_atlases_and_files_that_another_process_wrote(tmp_path):
    for number, glass in enumerate(GLASSES):
        place = {"store": tmp_path / "atlas", "name": f"glass{number}", "workers": 0, "progress": False}
        plates(glass, run=lambda *slab, place=place, **keywords: ma.sweep(*slab, **keywords, **place))
    script = """
import modeatlas as ma, pytest, xarray as xr
parts = [xr.open_zarr("atlas", group=f"glass{n}", consolidated=False) for n in range(2)]
with pytest.raises(ma.InputError, match="drop_conflicts"):
    xr.concat(parts, "glass").atlas.group_index().compute()
print(*xr.concat(parts, "glass", combine_attrs="drop_conflicts").atlas.group_index().values.ravel())
parts = [node.to_dataset() for node in ma.open_atlas("atlas").children.values()]
print(*xr.concat(parts, "glass").atlas.group_index().values.ravel())
"""
    printed = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert np.array(printed.stdout.split(), float) == pytest.approx(np.tile(BOTH.ravel(), 2)), printed.stderr


def test_the_fingerprint_stays_out_of_the_way():
    assert "fingerprint" not in plates(2.0).coords
    ds = plates(GLASSES[0])
    assert len(ds.fingerprint.item()) < 20
    assert "fingerprint" not in {*ds.atlas.group_index().coords, *ds.atlas.fields(x=0).coords}


@pytest.fixture(scope="module")
def fiber():
    return ma.solve(ma.Fiber(radius=[0.9, 1.0], n_core=1.45), wavelength=1.5, order=1, modes="guided")


@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        *((name, {}) for name in ("labels", "group_index", "dispersion", "loss", "confinement", "track")),
        *((name, {}) for name in ("effective_area", "mode_field_diameter", "cutoffs")),
        *(pytest.param(name, {}, marks=pytest.mark.slow) for name in ("plot", "plot_fields", "plot_search")),
        ("sel", {"name": "HE11"}),
        ("sensitivity", {"parameter": "radius"}),
        ("fields", {"r": 0.5}),
    ],
)
def test_every_method_refuses_another_wavelength(fiber, method, arguments):
    with pytest.raises(ma.InputError, match=r"no longer matches.*wavelength = 1500"):
        getattr(fiber.assign_coords(wavelength=1500).atlas, method)(**arguments)


@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds.assign_coords(radius=ds.radius * (1 + 1e-6)),
        lambda ds: ds.assign_coords(n_core=1.45 + 1e-7j),
        lambda ds: ds.assign_coords(order=2),
        lambda ds: ds.assign(beta=ds.beta * 1.0001),
        lambda ds: ds.interp(radius=[0.95]),
        lambda ds: ds.roll(radius=1),
    ],
)
def test_small_changes_are_refused_too(fiber, change):
    with pytest.raises(ma.InputError, match="no longer matches"):
        change(fiber).atlas.loss()


def test_a_lazy_result_is_checked_when_it_is_computed(fiber):
    lazy = fiber.chunk(radius=1).assign_coords(wavelength=1500).atlas.loss()
    with pytest.raises(ma.InputError, match="no longer matches"):
        lazy.compute()


@pytest.mark.parametrize(
    "keywords",
    [
        {"eigenvalue": "eps", "k": 1, "modes": 3},
        {"eigenvalue": "k", "window": {"re": [1, 4], "im": [-1, 0]}},
    ],
)
def test_other_eigenvalues_are_checked(keywords):
    bead = ma.Sphere(radius=1, eps_core=None if "k" in keywords else 4)
    with pytest.raises(ma.InputError, match="no longer matches"):
        ma.solve(bead, order=1, **keywords).assign_coords(radius=1.001).atlas.labels()


def test_a_mode_close_to_the_light_line_is_checked():
    capillary = ma.Fiber(radius=500, n_core=1, n_clad=1.45)
    ds = ma.solve(capillary, wavelength=1, order=1, window={"re": [0.9999995, 1], "im": [0, 1e-6]})
    assert ds.atlas.labels().item() == "HE11"
    with pytest.raises(ma.InputError, match="no longer matches"):
        ds.assign_coords(radius=510).atlas.labels()


def test_a_mode_whose_distance_from_the_light_line_underflows_is_accepted():
    thread = ma.Fiber(layers=[{"thickness": 0.5, "eps": 2}] * 2)
    ds = ma.solve(thread, k=np.linspace(0.05, 0.1, 20), order=1, modes="guided")
    assert ((abs(ds.alpha_clad) > 1e-280) & (abs(ds.alpha_clad) < 1e-170)).any()
    assert ds.atlas.group_index().values == pytest.approx(1)


def test_harmless_changes_are_accepted(fiber):
    rounded = fiber.assign_coords(wavelength=1.5 * (1 + 1e-13), note="mine").drop_vars("error")
    assert rounded.atlas.labels().values[:, 0].tolist() == ["HE11"] * 2


def joins(parts):
    """Along a new dimension and along a parameter, under xarray's present and its announced defaults."""
    for announced in (False, True):
        for dim in ("part", "wavelength"):
            with xr.set_options(use_new_combine_kwarg_defaults=announced):
                try:
                    yield xr.concat(parts, dim), dim
                except (
                    xr.MergeError
                ):  # xarray's own refusal, of one part with a scalar ε and one with an array
                    continue


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("wavelength", [1.0, [1.0]])
def test_a_constant_of_equal_eps_never_gets_a_material_s_group_index(step, wavelength):
    parts = [plates(GLASSES[0], wavelength), plates(GLASSES[0].eps(1.0), wavelength)][::step]
    for joined, dim in joins(parts):
        for ds in (joined, joined.isel({dim: 1 if step == 1 else 0}), joined.chunk()):
            with pytest.raises(ma.InputError, match="join"):
                ds.atlas.group_index().compute()


def test_under_the_announced_defaults_a_join_is_right_or_refused():
    parts = [plates(lambda w, s=slope: 1.5 + s * (w - 1), 1.0, "n_film") for slope in (-0.1, -0.2)]
    with xr.set_options(use_new_combine_kwarg_defaults=True):
        joined = xr.concat(parts, "slope")
        same = xr.concat([plates(GLASSES[0], one) for one in WAVELENGTHS], "wavelength")
    for ds in (joined, joined.isel(slope=1), joined.drop_vars("media_checksum")):
        for method in (ds.atlas.group_index, ds.atlas.dispersion, partial(ds.atlas.sensitivity, "k")):
            with pytest.raises(ma.InputError, match="which points are whose"):
                method()
    assert joined.atlas.labels().values.tolist() == [["TE0"]] * 2
    assert group_index(same) == pytest.approx(BOTH[0], rel=1e-9)


def test_graphene_joined_to_its_own_conductivity_is_refused():
    def sheet(conductivity):
        slab = ma.Slab(layers=[{"conductivity": conductivity}])
        return ma.solve(slab, wavelength="10 um", polarization="TM", modes=1)

    model = sheet(ma.Graphene(fermi_ev=0.4, damping_ev=0.003))
    with pytest.raises(ma.InputError, match="which points are whose"):
        xr.concat([model, sheet(model.conductivity_layer1.item())], "part").atlas.group_index()


def test_a_join_does_not_depend_on_what_was_solved_before(tmp_path):
    for number, glass in enumerate(GLASSES):
        plates(glass).to_zarr(tmp_path / f"{number}", consolidated=False)
    parts = [xr.open_zarr(tmp_path / f"{number}", consolidated=False) for number in range(2)]
    with pytest.raises(ma.InputError, match="drop_conflicts"):
        xr.concat(parts, "glass").atlas.group_index().compute()


@pytest.mark.slow
def test_a_store_keeps_the_checksum_through_growth_and_verify_guards_it(tmp_path):
    run = partial(ma.sweep, store=tmp_path, workers=0, progress=False)
    for wavelength in (WAVELENGTHS[:2], WAVELENGTHS):
        plates(np.poly1d([-0.1, 1.6]), wavelength, "n_film", run)
    plain = xr.open_zarr(tmp_path, group="study", consolidated=False)
    assert group_index(plain) == pytest.approx(1.6, rel=1e-9)
    constant = plates(plain.eps_film.values[0], [1.0])
    with pytest.raises(ma.InputError, match="which points are whose"):
        joined = xr.concat(
            [plain.isel(wavelength=[0]), constant], "part", coords="minimal", compat="override"
        )
        joined.isel(part=1).atlas.group_index().compute()
    assert cli("verify", tmp_path).exit_code == 0
    document = tmp_path / "study/media_checksum/zarr.json"
    document.write_text(document.read_text().replace('"fill_value": ', '"fill_value": -'))
    assert "media_checksum does not hold" in cli("verify", tmp_path).stdout
