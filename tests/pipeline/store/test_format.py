"""A store of each released format opens, checks, resumes and grows. Its fixture is never written again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from atlas_support import cli, contents, plain, te_group_index

import modeatlas as ma

DATA = Path(__file__).with_name("data")


@pytest.fixture
def released(store):
    shutil.unpack_archive(DATA / "format-1.zip", store)
    return store


def test_format_1_opens_with_the_right_values(released):
    tree = ma.open_atlas(released)
    for name in ("film", "bead"):
        xr.testing.assert_identical(tree[name].to_dataset().compute(), plain(released, name))
        assert (tree[name].status == 1).all()
    # The dipole plasmon of a small sphere: ε = -2 - 12(ka)²/5 (Bohren and Huffman).
    assert complex(tree["bead"].eps[0]) == pytest.approx(-2 - 2.4e-6, abs=1e-8)
    # TE modes of a symmetric film: u = mπ + 2·atan(w/u).
    film = tree["film"].to_dataset().sel(polarization="TE").isel(eps_cover=0).compute()
    u, w = (0.4 * film.k * np.sqrt(square) for square in (12 - film.neff.real**2, film.neff.real**2 - 1))
    assert film["count"].values.tolist() == [4, 3, 2]
    assert abs(u - film["mode"] * np.pi - 2 * np.arctan(w / u)).max() < 1e-12


@pytest.mark.slow
def test_format_2_opens_with_the_right_values(store):
    shutil.unpack_archive(DATA / "format-2.zip", store)
    tree = ma.open_atlas(store)
    assert tree.attrs["modeatlas_format"] == 2
    plates, sheet, pipe, ring = (
        tree[name].to_dataset().compute() for name in ("plates", "sheet", "pipe", "ring")
    )
    for name, ds in zip(tree.children, (plates, sheet, pipe, ring), strict=True):
        xr.testing.assert_identical(ds, plain(store, name))
        assert (ds.status == 1).all()
    # TE modes between metal plates see ε_y alone, and fit whole half waves.
    neff = np.sqrt(4 - (np.pi / 4 * np.array([1, 2])) ** 2)
    np.testing.assert_allclose(plates.neff[1], neff, rtol=1e-12)
    np.testing.assert_allclose(plates.group_index[1], 4 / neff, rtol=1e-9)
    np.testing.assert_allclose(plates.atlas.group_index(), plates.group_index, rtol=1e-9)
    # The plasmon of a free sheet has neff² = 1 - (2/Z₀σ)².
    np.testing.assert_allclose(sheet.neff[:, 0], np.sqrt(1 + (2 / 0.376730313412) ** 2), rtol=1e-9)
    # TM01 and TE01 of a filled pipe, from the first zeros of J₀ and J₁ (Abramowitz and Stegun, table 9.5).
    np.testing.assert_allclose(
        pipe.beta[0], np.sqrt(18 - np.array([2.4048255577, 3.8317059702]) ** 2), rtol=1e-9
    )
    assert ring.label[:, 0].values.tolist() == ring.atlas.labels()[:, 0].values.tolist() == ["HE11"] * 2


@pytest.mark.parametrize("number", [1, 2])
def test_each_format_verifies_and_resumes(store, solved, number):
    shutil.unpack_archive(DATA / f"format-{number}.zip", store)
    before = contents(store)
    assert cli("verify", store).exit_code == 0
    assert cli("run", DATA / f"format-{number}.toml", "-o", store, "--workers", 0).exit_code == 0
    assert not solved
    assert contents(store) == before


def test_format_1_gains_quantities_and_becomes_format_2(released, tmp_path, solved):
    before = contents(released)
    (tmp_path / "more.toml").write_text(
        (DATA / "format-1.toml")
        .read_text()
        .replace("[film]", '[film]\nquantities = ["label", "group_index"]')
    )
    assert cli("run", tmp_path / "more.toml", "-o", released, "--workers", 0).exit_code == 0
    assert not solved
    assert {key for key, _ in before.items() - contents(released).items()} == {"zarr.json"}
    assert ma.open_atlas(released).attrs["modeatlas_format"] == 2
    film = plain(released, "film").isel(eps_cover=0).sel(polarization="TE")
    assert film.label[0, :4].values.tolist() == ["TE0", "TE1", "TE2", "TE3"]
    np.testing.assert_allclose(film.group_index, te_group_index(film, 0.4), rtol=1e-9)
    assert cli("verify", released).exit_code == 0


def test_an_unfinished_store_of_format_1_is_finished_in_format_1(released, solved):
    keys = json.loads((released / "zarr.json").read_text())["attributes"]["studies"]["bead"].keys()
    (released / "bead/status/c").unlink()
    assert cli("run", DATA / "format-1.toml", "-o", released, "--workers", 0).exit_code == 0
    root = json.loads((released / "zarr.json").read_text())["attributes"]
    assert (solved, root["modeatlas_format"], root["studies"]["bead"].keys()) == ([1], 1, keys)


def test_format_1_grows(released, tmp_path, solved):
    before = plain(released, "film")
    (tmp_path / "more.toml").write_text(
        (DATA / "format-1.toml").read_text().replace("1.0, 1.55", "1.0, 1.3, 1.55")
    )
    assert cli("run", tmp_path / "more.toml", "-o", released, "--workers", 0).exit_code == 0
    assert sum(solved) == 4
    xr.testing.assert_equal(plain(released, "film").beta.sel(wavelength=before.wavelength), before.beta)
