import csv
import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from atlas_support import cli, contents, flip_a_bit, sweep

import modeatlas as ma
from modeatlas.pipeline.export import tidy

pytestmark = pytest.mark.usefixtures("small_blocks")

FIBER = ma.Fiber(radius=1.0, eps_core=[4, 12 + 1j])
POINTS = {"k": np.linspace(0.3, 3, 11), "order": [0, 1], "modes": "guided", "name": "fiber"}
SPHERE = {"eigenvalue": "eps", "k": 1.0, "order": 1, "polarization": "TM", "modes": 3, "name": "sphere"}


def test_csv_has_a_row_for_each_mode_with_every_digit(store, tmp_path, monkeypatch):
    monkeypatch.setattr(tidy, "_ROWS_AT_ONCE", 4)
    ds = sweep(store, FIBER, **POINTS)
    assert cli("export", store, "-o", tmp_path / "modes.csv").exit_code == 0
    exact = ("k", "wavelength", "neff_re", "neff_im")
    table = pd.read_csv(
        tmp_path / "modes.csv", converters=dict.fromkeys(exact, lambda text: float(text or "nan"))
    )
    assert len(table) == np.maximum(ds["count"], 1).sum()
    assert not table.duplicated(["order", "eps_core_re", "k", "mode"]).any()
    assert table["mode"].isna().sum() == (ds["count"] == 0).sum() > 0
    for row in table.itertuples():
        point = ds.sel(order=row.order, eps_core=complex(row.eps_core_re, row.eps_core_im), k=row.k)
        assert (row.study, row.status, row.count) == ("fiber", "complete", point["count"])
        assert row.wavelength == point.wavelength
        if row.count:
            one = point.isel(mode=int(row.mode))
            assert complex(row.neff_re, row.neff_im) == one.neff
            assert row.family == one.family.flag_meanings.split()[int(one.family)]


def test_csv_joins_studies_or_takes_one(store):
    sweep(store, FIBER, **POINTS)
    sphere = sweep(store, ma.Sphere(radius=1.0), **SPHERE)
    both = pd.read_csv(io.StringIO(cli("export", store, "-o", "-").stdout)).set_index("study")
    np.testing.assert_allclose(both.loc["sphere"].eps_re, sphere.eps.real)
    assert both.loc["sphere"].neff_re.isna().all()
    assert both.loc["fiber"].eps_re.isna().all()
    one = pd.read_csv(io.StringIO(cli("export", store, "-o", "-", "--study", "sphere").stdout))
    assert len(one) == 3
    assert "neff_re" not in one


def test_text_stays_text_in_a_spreadsheet(store, tmp_path):
    risky = ["=1+1", "+A1", "-x", "@SUM(A1)", " =1", "\t1", "007", "1e5", "1-2", "3/4", "MAR1", "True", "5%"]
    safe = ["TE", "dünn", 'a "b", c', "main/Au/Johnson", "SF11", "may", "two\nlines"]
    thickness = xr.DataArray(np.linspace(1, 2, 20), coords={"design": risky + safe})
    sweep(store, ma.Slab(thickness=thickness, eps_film=-4 + 1j), k=1.0, polarization="TE", modes=1)
    cli("export", store, "-o", tmp_path / "modes.csv")
    assert (tmp_path / "modes.csv").read_bytes().startswith(b"\xef\xbb\xbfstudy,")
    with (tmp_path / "modes.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["design"] for row in rows] == [f"'{text}" for text in risky] + safe
    assert rows[0]["eps_film_re"] == "-4.0"


@pytest.mark.slow
def test_netcdf_holds_the_whole_dataset(store, tmp_path):
    expected = {
        "fiber": sweep(store, FIBER, **POINTS),
        "sphere": sweep(store, ma.Sphere(radius=1.0), **SPHERE),
    }
    assert cli("export", store, "-o", tmp_path / "all.nc").exit_code == 0
    assert cli("export", store, "-o", tmp_path / "one.nc", "--study", "fiber").exit_code == 0
    xr.testing.assert_identical(
        xr.load_dataset(tmp_path / "one.nc"), xr.load_dataset(tmp_path / "all.nc", group="fiber")
    )
    for study, ds in expected.items():
        back = xr.load_dataset(tmp_path / "all.nc", group=study)
        assert back.attrs == ds.attrs | {"study": study}
        for name, variable in ds.variables.items():
            parts = {name: variable}
            if variable.dtype.kind == "c":
                parts = {f"{name}_re": variable.real, f"{name}_im": variable.imag}
            for key, part in parts.items():
                assert back.variables[key].equals(part), key
                assert back[key].units == variable.attrs["units"]
                assert (key in back.coords) == (name in ds.coords)
        assert back.status.dtype == back.status.flag_values.dtype == np.int8


def test_pending_points_are_exported_as_such(store):
    sweep(store, FIBER, **POINTS)
    (store / "fiber/status/c.0.0.0").unlink()
    result = cli("export", store, "-o", "-")
    table = pd.read_csv(io.StringIO(result.stdout))
    assert result.exit_code == 1
    assert f"{(table.status == 'pending').sum()} points not complete" in result.stderr
    assert table.neff_re[table.status == "pending"].isna().all()


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["-o", "modes.xlsx"], 2, "must end in .csv or .nc"),
        (["-o", "missing/modes.csv"], 2, "does not exist"),
        (["-o", "atlas.zarr/modes.csv"], 2, "inside the atlas"),
        (["-o", "old.csv"], 2, "--overwrite"),
        (["-o", "modes.csv", "--study", "fibre"], 2, "did you mean 'fiber'"),
        (["-o", "old.csv", "--overwrite"], 1, "does not match its checksum"),
        (["-o", "modes.nc"], 1, "does not match its checksum"),
    ],
)
@pytest.mark.slow
def test_a_failed_export_changes_no_file(store, tmp_path, monkeypatch, arguments, status, message):
    monkeypatch.chdir(tmp_path)
    sweep(store, FIBER, **POINTS)
    flip_a_bit(store / "fiber/beta/c.1.1.0.0")
    (tmp_path / "old.csv").write_text("mine")
    before = contents(tmp_path)
    result = cli("export", store, *arguments)
    assert result.exit_code == status
    assert message in result.stderr
    assert contents(tmp_path) == before
