import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import modeatlas as ma
from modeatlas.workflows.cli import main
from modeatlas.workflows.cli.selections import read_selections

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def atlas(tmp_path_factory):
    store = tmp_path_factory.mktemp("plot") / "guides.zarr"
    common = {"k": [1, 1.5, 2], "modes": 2, "store": store, "workers": 0, "progress": False}
    ma.sweep(ma.Fiber(radius=1, eps_core=12), order=[0, 1], name="fiber", **common)
    ma.sweep(ma.Slab(thickness=1, eps_film=12), name="slab", **common)
    return store


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


def written():
    return sorted(path.as_posix() for path in Path().rglob("*") if path.is_file())


def test_plot_writes_a_file_for_each_study(atlas):
    assert run("plot", atlas).exit_code == 0
    assert written() == ["guides-figures/fiber.png", "guides-figures/slab.png"]
    assert Path(written()[0]).read_bytes().startswith(b"\x89PNG")
    assert run("plot", atlas, "--kind", "fields", "--study", "slab").exit_code == 0
    assert written()[1:] == ["guides-figures/slab-fields.png", "guides-figures/slab.png"]


@pytest.mark.parametrize(
    ("options", "texts"),
    [
        ("", ["fiber", "slab", "light line, clad"]),
        ("--study slab --quantity group_index -x wavelength", ["group index", "vacuum wavelength"]),
        ("--study fiber --kind fields --select order=1 --select k=2 --plane xy", ["HE11"]),
        ("--study fiber --select HE11 --quantity mode_field_diameter", ["HE11", "mode-field diameter"]),
        ("--study slab --kind fields --select mode=TM1", ["TM1"]),
        ("--kind search --select k=1 --sheet outgoing", ["root", "branch point"]),
    ],
)
def test_plot_writes_one_file(atlas, options, texts):
    assert run("plot", atlas, "-o", "new/one.svg", *options.split()).exit_code == 0
    assert written() == ["new/one.svg"]
    assert all(f"<!-- {text}" in Path("new/one.svg").read_text(encoding="utf-8") for text in texts)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--study slap", "did you mean 'slab'"),
        ("--select order=1", "study [slab]: order"),
        ("--select order", "NAME=VALUE"),
        ("--select HE11", "study [slab]: name"),
        ("--select k=1 --select k=2", "already held"),
        ("--plane xy", "belongs to --kind fields"),
        ("-o modes.docx", "must be a folder, or end in"),
    ],
)
def test_a_refused_plot_writes_nothing(atlas, options, message):
    result = run("plot", atlas, *options.split())
    assert (result.exit_code, list(Path().iterdir())) == (2, [])
    assert message in result.stderr


def test_a_spheres_name_is_not_taken_for_a_coordinate():
    assert read_selections(["TE(l=40,n=1)", "radius = 2"]) == {"mode": "TE(l=40,n=1)", "radius": "2"}


def test_plot_marks_an_unfinished_atlas_and_exits_with_1(atlas):
    shutil.copytree(atlas, "unfinished.zarr")
    next(Path("unfinished.zarr/slab/status").glob("c*")).unlink()
    result = run("plot", "unfinished.zarr", "--study", "slab", "-o", "a.svg")
    assert result.exit_code == 1
    assert "not complete" in result.stderr
    assert "<!-- pending" in Path("a.svg").read_text(encoding="utf-8")


def test_demo_refuses_a_file_as_its_folder():
    Path("taken").write_text("notes")
    result = run("demo", "-o", "taken")
    assert (result.exit_code, written()) == (2, ["taken"])
    assert "is a file, not a folder" in result.stderr


def test_the_whole_demo_is_complete_on_a_local_cluster():
    line = [sys.executable, "-m", "modeatlas", "demo", "--workers", "2"]
    result = subprocess.run(line, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    atlas = ma.open_atlas("modeatlas-demo/atlas.zarr")
    assert [bool((study["status"] == 1).all()) for study in atlas.children.values()] == [True] * 4
    assert len(list(Path("modeatlas-demo").glob("*.png"))) == 4
