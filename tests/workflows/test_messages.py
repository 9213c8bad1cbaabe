"""What the command line says to someone who has made an ordinary mistake."""

import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

import modeatlas as ma
from modeatlas.pipeline import progress
from modeatlas.solver.errors import InputError
from modeatlas.workflows.cli import main


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("solve slab --thickness 1 --n-core 2 --k 1", "did you mean 'n_film'"),
        ("solve slab --thickness 1 --n-film 2 --n-clad 1 --k 1", "did you mean 'n_cover'"),
        ("solve sphere --radius 1 --eps-clad 2 --k 1", "did you mean 'eps_background'"),
        ("solve fiber --diameter 2", "did you mean '--radius', which is half the diameter"),
        ("solve fiber --bend-radius 2", "guides are straight"),
        ("solve slab --width 2", "a slab is infinitely wide"),
        ("solve slab --length 2", "uniform and endless"),
        ("solve fiber --cladding-radius 2", "goes into `layers`"),
        ("solve slab --layer oxide_thickness=2,n=2 --k 1", "goes into `layers`"),
        ("solve fiber --wave-length 2", "did you mean '--wavelength'"),
        ("solve fiber --radios 2", "did you mean '--radius'?"),
        ("solve fiber --radius 1 --n-core 2 --k {start=1,stop=2,step=0.1}", "did you mean 'num'"),
        ("solve fiber --" + "x" * 80_000, "No such option"),
        ("materials gold --wavelength " + "x" * 80_000, "must be one number"),
        ("status a.zarr " + "x" * 80_000, "unexpected extra argument"),
        ("x" * 80_000, "There is no command"),
    ],
    ids=lambda text: text[:45],
)
def test_a_refusal_points_to_what_was_meant(arguments, advice):
    done = CliRunner().invoke(main, arguments.split())
    assert done.exit_code == 2
    assert advice in done.stderr
    assert len(done.output) < 24 * 80


@pytest.mark.slow
def test_a_wavelength_in_nm_is_pointed_to_micrometres():
    assert "write 0.633" in CliRunner().invoke(main, ["materials", "BK7", "--wavelength", "633"]).output


@pytest.mark.slow
def test_a_negative_index_is_refused_and_left_out_of_a_search():
    with pytest.raises(InputError, match="loses the sign of n"):
        ma.material("other/metamaterials/Valentine").n(1.7)
    done = CliRunner().invoke(main, ["materials", "Valentine", "--wavelength", "1.7"])
    assert (done.exit_code, "Valentine is left out" in done.stderr) == (0, True)


@pytest.mark.slow
def test_output_survives_a_windows_code_page():
    command = [sys.executable, "-m", "modeatlas", "materials", "gold", "--full"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 0
    assert "range (µm)" in done.stdout.decode("cp1252")


def test_slow_work_tells_how_far_it_is(monkeypatch, capsys):
    assert list(progress.with_progress(range(60), "Sampling")) == list(range(60))
    assert not capsys.readouterr().err
    seconds = iter(range(1_000))
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: next(seconds)}))
    list(progress.with_progress(range(60), "Sampling"))
    lines = capsys.readouterr().err.splitlines()
    assert lines[0] == "Sampling: 3 of 60, about 57.0 s left"
    assert 5 < len(lines) < 12


@pytest.mark.parametrize("name", ["aux", "NUL", "con.1", "com3", "lpt1 .x"])
def test_a_name_that_windows_reserves_is_refused_for_a_new_study(tmp_path, name):
    with pytest.raises(InputError, match="Windows reserves"):
        ma.sweep(ma.Fiber(radius=1, n_core=2), k=1, order=1, store=tmp_path / "a.zarr", name=name)
    assert not (tmp_path / "a.zarr" / name).exists()


@pytest.mark.parametrize(
    "text",
    ['"\\u001b[2J" = 1', '["a\\u001b[2J".b]\nk = 1', "[a]\nk = x\x1b[2J", '[a]\n"\\u001b[2J" = 1'],
)
def test_a_study_file_cannot_steer_the_terminal(text, tmp_path):
    (tmp_path / "study.toml").write_text(text)
    arguments = ["run", str(tmp_path / "study.toml"), "-o", str(tmp_path / "atlas")]
    result = CliRunner().invoke(main, arguments, color=True)
    assert result.exit_code == 2 and "\\x1b[2" in result.stderr and "\x1b" not in result.stderr
