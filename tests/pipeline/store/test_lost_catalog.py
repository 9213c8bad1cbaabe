"""An atlas whose root is damaged gets its catalog back, and loses no point."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr
from atlas_support import cli, contents, sweep

import modeatlas as ma
from modeatlas.solver.materials import function

DATA = Path(__file__).with_name("data")


def entries(store):
    studies = json.loads((store / "zarr.json").read_text())["attributes"]["studies"]
    # The groups tell neither who wrote them nor in which order their quantities came.
    return {
        name: entry | {"written_by": None, "quantities": set(entry.get("quantities", ()))}
        for name, entry in studies.items()
    }


@pytest.mark.parametrize("number", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kept", [0, 500, None], ids=["empty", "cut short", "missing"])
@pytest.mark.parametrize("command", ["verify", "run"])
def test_a_released_store_gets_its_catalog_back(store, solved, number, kept, command):
    shutil.unpack_archive(DATA / f"format-{number}.zip", store)
    before, catalog, root = contents(store), entries(store), store / "zarr.json"
    root.unlink() if kept is None else root.write_bytes(before["zarr.json"][:kept])
    assert "Run `modeatlas verify`" in cli("status", store).stderr
    run = ("run", DATA / f"format-{number}.toml", "-o", store, "--workers", 0)
    result = cli("verify", store) if command == "verify" else cli(*run)
    assert result.exit_code == 0
    assert "has been rebuilt" in result.stderr
    assert entries(store) == catalog
    assert cli(*run).exit_code == 0
    assert not solved
    assert contents(store) | {"zarr.json": b""} == before | {"zarr.json": b""}


def test_labels_functions_and_a_single_point_come_back(store, monkeypatch):
    monkeypatch.setattr(function, "MAX_STORED_SAMPLES", 3)
    thickness = xr.DataArray([1.0, 2.0], coords={"my design": ["thin", "dünn"]})
    film = ma.Slab(thickness=thickness, n_film=3, n_cover=lambda um: 1.3 + abs(um - 1.2))
    sweep(store, film, wavelength=np.linspace(1, 2, 7), modes="guided", quantities=["label"])
    sweep(store, k=1.0, polarization="TE", name="point")
    catalog = entries(store)
    (store / "zarr.json").write_bytes(b"")
    assert cli("verify", store).exit_code == 0
    assert entries(store) == catalog


def test_what_is_no_study_is_left_alone_and_attributes_are_kept(store):
    sweep(store, k=1.0)
    root = zarr.open_group(store)
    root.attrs["title"] = "Films"
    root.create_group("mine")
    path = store / "zarr.json"
    path.write_text(path.read_text().replace('"mode_chunk": 10', '"mode_chunk": 11'))
    damaged = contents(store)
    assert cli("verify", store, "--read-only").exit_code == 1
    assert contents(store) == damaged
    assert "mine cannot be read as a study" in cli("verify", store).stderr
    tree = ma.open_atlas(store)
    assert (list(tree.children), tree.attrs["title"]) == (["study"], "Films")
    assert (store / "mine/zarr.json").exists()
