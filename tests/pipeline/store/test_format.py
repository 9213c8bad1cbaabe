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


def test_format_1_verifies_and_resumes(released, solved):
    before = contents(released)
    assert cli("verify", released).exit_code == 0
    assert cli("run", DATA / "format-1.toml", "-o", released, "--workers", 0).exit_code == 0
    assert not solved
    assert contents(released) == before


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
