"""A store holds what `solve` gives, opens without modeatlas, and harms nothing around it."""

import json
import warnings

import numpy as np
import pytest
import xarray as xr
import zarr
from atlas_support import FILM, assert_same_modes, cli, contents, plain, sweep
from dask.callbacks import Callback

import modeatlas as ma
from modeatlas.pipeline.run.blocks import cut, plan_layout
from modeatlas.pipeline.study.definition import Study

K = np.linspace(0.5, 3, 23)
DESIGN = {"dims": "design", "coords": {"design": ["thin", "dünn", "thick"]}}
STUDIES = {
    "fiber": (ma.Fiber(radius=1.0, eps_core=12 + 1j), {"k": K, "order": [0, 1], "modes": 4}),
    "guided": (FILM, {"k": K * 3, "modes": "guided"}),
    "nothing guided": (ma.Slab(thickness=1.0, eps_film=0.5), {"k": K, "modes": "guided"}),
    "one point": (ma.Sphere(radius=1.0), {"eigenvalue": "eps", "k": 1.0, "order": 1, "polarization": "TM"}),
    "window": (
        ma.Sphere(radius=[1.0, 1.5, 2.0], eps_core=[4, 9 + 0.1j]),
        {"eigenvalue": "k", "order": [1, 2], "window": {"re": [0.1, 4], "im": [-1, 0]}},
    ),
    "materials": (
        ma.Slab(thickness=0.2, eps_film=[12, "main/Au/Johnson"], n_substrate=lambda um: 1.4 + 0.01 / um),
        {"wavelength": np.linspace(0.6, 1, 9), "modes": "guided"},
    ),
    "no layer": (ma.Slab(layers=[], eps_substrate=-20 + 1j), {"k": K, "modes": "guided"}),
    "two walls": (
        ma.Slab(thickness=1.0, eps_film=4, eps_cover="pec", eps_substrate="pmc"),
        {"k": K, "modes": "guided"},
    ),
    "all sheets": (FILM, {"k": K[:5], "sheet": "all", "window": {"re": [0.1, 3.5], "im": [-1, 1]}}),
    "together": (
        ma.Fiber(radius=xr.DataArray([1.0, 1.1, 2.0], **DESIGN), eps_core=xr.DataArray([4, 5, 4], **DESIGN)),
        {"k": K[:7], "order": "all", "modes": "guided"},
    ),
}


@pytest.mark.parametrize("case", STUDIES)
@pytest.mark.slow
def test_a_single_block_is_identical_to_solve(store, case):
    structure, keywords = STUDIES[case]
    expected = ma.solve(structure, **keywords)
    ds = sweep(store, structure, **keywords)
    xr.testing.assert_identical(ds, expected)
    assert list(ds.data_vars) == list(expected.data_vars)
    assert {name: ds[name].dtype for name in ds.variables} == {
        name: expected[name].dtype for name in ds.variables
    }
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        xr.testing.assert_identical(plain(store), expected)
        assert list(xr.open_datatree(store, engine="zarr", consolidated=False).children) == ["study"]


@pytest.mark.parametrize("case", [case for case in STUDIES if case != "one point"])
@pytest.mark.slow
def test_many_blocks_agree_with_solve(store, small_blocks, solved, case):
    structure, keywords = STUDIES[case]
    assert_same_modes(sweep(store, structure, **keywords), ma.solve(structure, **keywords))
    assert len(solved) > 1


def test_lists_longer_than_foreseen_take_several_chunks(store, small_blocks):
    # The corners of the grid, from which the layout is guessed, guide little.
    film, keywords = ma.Slab(thickness=[0.1, 9.0, 0.2], eps_film=12), {"k": [1.0, 2.0], "modes": "guided"}
    assert_same_modes(sweep(store, film, **keywords), ma.solve(film, **keywords))
    beta = zarr.open_array(store / "study/beta")
    assert beta.shape[-1] > 3 * beta.chunks[-1]
    assert np.isnan(beta[0, 0, 0, -1].imag)


def test_results_are_lazy_and_coordinates_are_not(film_atlas):
    ds = ma.open_atlas(film_atlas)["film"].to_dataset()
    assert all(variable.chunks for variable in ds.data_vars.values())
    assert not any(coordinate.chunks for coordinate in ds.coords.values())
    read = []
    with Callback(pretask=lambda key, *_: read.append(key)):
        ds.neff.sel(polarization="TE").isel(k=0, mode=0).compute()
    assert 0 < len(read) < ds.neff.data.npartitions


def test_the_root_describes_the_store(film_atlas):
    attrs = zarr.open_group(film_atlas, mode="r").attrs
    assert attrs["modeatlas_format"] == 2
    assert "exp(-iωt)" in attrs["conventions"]
    film = attrs["studies"]["film"]
    assert film["settings"].items() >= {"geometry": "slab", "eps_film": 12.0, "modes": "guided"}.items()
    assert film["written_by"][0].items() >= {"modeatlas": ma.__version__, "numpy": np.__version__}.items()
    for _, array in zarr.open_group(film_atlas / "film", mode="r").arrays():
        assert array.metadata.codecs[-1].to_dict()["name"] == "crc32c"


@pytest.mark.parametrize(
    ("structure", "keywords"),
    [
        (
            ma.Fiber(radius=np.linspace(1, 2, 100), eps_core=12),
            {"k": np.linspace(1, 3, 5000), "order": range(20)},
        ),
        (FILM, {"k": np.linspace(1, 30, 5_000_000), "modes": "guided"}),
        (ma.Slab(thickness=np.linspace(1, 2, 2237), eps_film=4), {"k": np.linspace(1, 3, 2237), "modes": 60}),
    ],
)
def test_ten_million_points_make_few_files_and_small_tasks(structure, keywords):
    study = Study.build(structure, **keywords)
    layout = plan_layout(study)
    assert study.size >= 10_000_000
    assert len(layout) * 11 < 50_000
    assert study.dims[layout.run_axis] == "k"
    assert layout.block_shape[layout.run_axis] > 1000
    assert np.prod(layout.block_shape) * layout.mode_chunk * 16 <= 8e6
    part = cut(study, layout.slices(next(iter(layout))))
    assert sum(given.values.nbytes for given in part.grid.parameters.values()) < 1e6


@pytest.mark.parametrize(
    ("simple", "richer", "keywords"),
    [
        (FILM, FILM, {"sheet": "all"}),
        (ma.Fiber(radius=1, eps_core=4), ma.Fiber(radius=1, eps_core=4), {"sheet": "growing"}),
        (ma.Fiber(radius=1, eps_core=4), ma.Fiber(layers=[{"radius": r, "eps": 4} for r in (0.5, 1)]), {}),
    ],
)
def test_costlier_points_make_shorter_blocks(simple, richer, keywords):
    common = {"k": np.linspace(1, 3, 2_000_000), **({} if simple is FILM else {"order": 1})}
    few, many = (
        plan_layout(Study.build(simple, **common)),
        plan_layout(Study.build(richer, **common, **keywords)),
    )
    assert len(many) > 2 * len(few)


def test_blocks_cover_each_point_once(small_blocks):
    study = Study.build(ma.Fiber(radius=[1, 2, 3], eps_core=4), k=K[:5], order=range(7), modes=1)
    layout, owners = plan_layout(study), np.zeros(study.shape, int)
    for block in layout:
        owners[layout.slices(block)] += 1
    assert len(layout) > 1
    assert (owners == 1).all()


@pytest.mark.parametrize("file", ["thesis.tex", "zarr.json", "study/zarr.json"])
@pytest.mark.parametrize("overwrite", [False, True])
def test_a_folder_that_is_no_atlas_is_left_alone(store, file, overwrite):
    (store / file).parent.mkdir(parents=True)
    (store / file).write_text('{"zarr_format": 3, "node_type": "group", "attributes": {}}')
    with pytest.raises(ValueError, match="not an atlas"):
        sweep(store, k=1.0, overwrite=overwrite)
    assert [path.name for path in store.iterdir()] == [file.partition("/")[0]]
    assert list(contents(store)) == [file]


def test_overwrite_discards_only_its_own_study(store, tmp_path):
    sweep(store, k=K, name="kept")
    sweep(store, k=K, modes="guided")
    (store / "notes.txt").write_text("mine")
    (store / "figures").mkdir()
    kept = contents(store / "kept")
    sweep(store, k=1.0, modes=2, overwrite=True)
    sweep(tmp_path / "fresh", k=1.0, modes=2)
    assert contents(store / "study") == contents(tmp_path / "fresh/study")
    assert contents(store / "kept") == kept
    assert (store / "notes.txt").read_text() == "mine"
    with pytest.raises(ValueError, match="no study of this atlas"):
        sweep(store, k=1.0, name="figures", overwrite=True)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"name": "../outside"}, "name"),
        ({"workers": -1}, "workers"),
        ({"workers": 1.5}, "workers"),
        ({"timeout": 0}, "timeout"),
        ({"timeout": float("nan")}, "timeout"),
        ({"client": "tcp://127.0.0.1:1", "workers": None}, "Dask client"),
        ({"wokers": 2}, "did you mean 'workers'"),
        ({"modes": 0}, "modes"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, keywords, message):
    with pytest.raises(ValueError, match=message):
        sweep(tmp_path / "deep/atlas.zarr", k=1.0, **keywords)
    assert not list(tmp_path.iterdir())


def test_bad_stores_are_refused(tmp_path):
    (tmp_path / "file").write_text("mine")
    for store, message in [
        (tmp_path / "file", "is a file"),
        (tmp_path / "file/atlas.zarr", "cannot be"),
        ("", "path or a URL"),
        ("nowhere://atlas.zarr", "cannot be opened"),
    ]:
        with pytest.raises(ValueError, match=message):
            sweep(store, k=1.0)
    with pytest.raises(ValueError, match="no atlas"):
        ma.open_atlas(tmp_path / "missing")
    assert contents(tmp_path) == {"file": b"mine"}


def test_a_later_format_is_refused(store):
    sweep(store, k=1.0)
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["modeatlas_format"] = 3
    (store / "zarr.json").write_text(json.dumps(root))
    result = cli("status", store)
    assert result.exit_code == 2
    assert "Upgrade modeatlas" in result.stderr


def test_the_root_keeps_a_users_attributes_and_notices_damage(store):
    sweep(store, k=1.0)
    zarr.open_group(store).attrs["title"] = "Films"
    sweep(store, k=[1.0, 2.0])
    assert ma.open_atlas(store).attrs["title"] == "Films"
    root = store / "zarr.json"
    root.write_text(root.read_text().replace('"mode_chunk": 10', '"mode_chunk": 11'))
    with pytest.raises(ValueError, match="lost its catalog"):
        sweep(store, k=[1.0, 2.0])


def test_a_study_deleted_by_hand_is_made_again(store):
    expected = sweep(store, k=K)
    (store / "study").rename(store.parent / "gone")
    xr.testing.assert_identical(sweep(store, k=K), expected)
