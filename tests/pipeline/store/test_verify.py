"""`verify` finds damage, and the next run mends just that."""

import shutil

import numpy as np
import pytest
import zarr
from atlas_support import FILM_STUDY, cli, contents, flip_a_bit, plain

from modeatlas.pipeline.store.folder import open_folder
from modeatlas.pipeline.store.lock import locked

STUDY = FILM_STUDY.replace("stop = 12.0, num = 6000", "stop = 6.0, num = 12")


@pytest.fixture
def run(store, tmp_path, small_blocks):
    (tmp_path / "film.toml").write_text(STUDY)

    def run():
        assert cli("run", tmp_path / "film.toml", "-o", store, "--workers", 0).exit_code == 0

    run()
    return run


def test_a_sound_atlas_passes_untouched(store, run):
    before = contents(store)
    result = cli("verify", store, "--recount", 7)
    assert result.exit_code == 0
    assert result.stdout.splitlines()[1].split() == [
        "film",
        str(len(list(store.glob("film/status/c.*")))),
        "7",
        "0",
    ]
    assert contents(store) == before


def truncate(path):
    path.write_bytes(b"")


def misspell(path):
    path.write_text(path.read_text().replace("propagation", "propagatiom"))


@pytest.mark.parametrize(
    ("file", "damage", "blocks"),
    [
        ("film/beta/c.1.1.0", flip_a_bit, 1),
        ("film/kind/c.0.0.0", truncate, 1),
        ("film/neff/c.0.1.0", lambda path: path.unlink(), 1),
        ("film/count/c.1.0", flip_a_bit, 1),
        ("film/status/c.1.0", flip_a_bit, 1),
        ("film/k/c.0", flip_a_bit, 0),
        ("film/polarization/c.0", flip_a_bit, 0),
        ("film/thickness/c", lambda path: path.unlink(), 0),
        ("film/mode/c.0", truncate, 0),
        ("film/mode/zarr.json", truncate, 0),
        ("film/beta/zarr.json", misspell, 0),
        ("film/error", shutil.rmtree, None),
        (".modeatlas/studies/film/axes-*", truncate, 0),
    ],
)
def test_damage_is_found_and_mended(store, run, solved, file, damage, blocks):
    sound = contents(store)
    damage(next(store.glob(file)))
    result = cli("verify", store, "--recount", 0)
    assert result.exit_code == 1
    assert file.rstrip("*") in result.stdout or "metadata" in result.stdout
    assert cli("status", store).exit_code == 1
    solved.clear()
    run()
    assert blocks is None or len(solved) == blocks
    assert contents(store) == sound
    assert cli("verify", store, "--recount", 0).exit_code == 0


def test_plain_xarray_notices_a_flipped_bit(store, run):
    flip_a_bit(store / "film/beta/c.0.0.0")
    with pytest.raises(ValueError, match="checksum"):
        plain(store, "film")


def drop_last_mode(group, consistently):
    last = group["count"][1, 11] - 1
    group["beta"][1, 11, last] = complex(np.nan, np.nan)
    if consistently:
        group["count"][1, 11] = last


def move_a_mode(group):
    group["beta"][1, 11, 2] *= 1 + 1e-6


@pytest.mark.parametrize(
    ("edit", "recount", "message"),
    [
        (lambda group: drop_last_mode(group, False), 0, "has count 7, but 6 modes are stored"),
        (lambda group: drop_last_mode(group, True), 24, "has 6 modes, but a recount finds 7"),
        (move_a_mode, 24, "lacks the mode"),
    ],
)
def test_a_wrong_list_with_good_checksums_is_found(store, run, edit, recount, message):
    # V = 6·√11 lies between 6π and 7π, so the last point has 7 modes.
    sound = contents(store)
    edit(zarr.open_group(store / "film", mode="r+"))
    result = cli("verify", store, "--recount", recount)
    assert result.exit_code == 1
    assert f"[film] isel(polarization=1, k=11) {message}" in result.stdout
    run()
    assert contents(store) == sound


def test_nothing_is_marked_on_request_or_during_a_run(store, run):
    flip_a_bit(store / "film/beta/c.0.0.0")
    damaged = contents(store)
    assert cli("verify", store, "--read-only").exit_code == 1
    with locked(open_folder(store)):
        result = cli("verify", store)
    assert result.exit_code == 1
    assert "could not be marked" in result.stderr
    assert contents(store) == damaged
