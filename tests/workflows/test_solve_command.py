"""The flags and the table of `modeatlas solve`, against closed forms."""

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.special import jn_zeros, jnp_zeros

from modeatlas.pipeline.study.keywords import KEYWORDS
from modeatlas.workflows.cli import main

GRAPHENE = """--layer 'conductivity={model="graphene", fermi_ev=0.4, damping_ev=0.003}'"""
WALLS = "--eps-cover pmc --eps-substrate pmc --polarization TE"


def run(line):
    return CliRunner().invoke(main, f"solve {line}", catch_exceptions=False)


def columns(line):
    result = run(line)
    assert result.exit_code == 0, result.stderr
    header, *rows, _ = (row.split() for row in result.stdout.splitlines() if not row.endswith(":"))
    return dict(zip(header, zip(*rows, strict=True), strict=True))


def numbers(column):
    return [complex(cell) for cell in column]


def test_every_keyword_has_a_flag():
    assert all(f"--{keyword} " in run("--help").stdout for keyword in (*KEYWORDS, "layers"))


def test_name_loss_and_group_index_of_a_plane_wave():
    table = columns(f"slab --thickness 220nm --n-film 2+0.001j --wavelength '1.5 um' --modes guided {WALLS}")
    assert table["label"] == ("TE0",)
    assert numbers(table["group_index"]) == pytest.approx([2])
    assert numbers(table["loss[dB/µm]"]) == pytest.approx([40 * np.pi / 1500 / np.log(10)], rel=1e-5)


@pytest.mark.parametrize(
    "window",
    ["--window 'wavelength=[1,3],q_min=1'", "'--window={wavelength=[1,3], q_min=1}'", "--window 2 6 -1 0"],
)
def test_wavelength_and_q_of_a_fabry_perot(window):
    table = columns(f"{window} slab --thickness 0.45 --n-film 3 --eigenvalue k --beta 0 --polarization TE")
    assert numbers(table["wavelength"]) == pytest.approx([2.7, 1.35])
    assert numbers(table["q_factor"]) == pytest.approx(np.pi * np.array([1, 2]) / np.log(4), rel=1e-6)


def test_leaky_roots_stand_apart():
    result = run("slab --thickness 1 --n-film 2 --k 1 --modes 3")
    guided, leaky = result.stdout.split("Leaky")
    assert (guided.count("bound"), guided.count("leaky"), leaky.count("leaky")) == (2, 0, 4)
    assert "decaying" not in result.stderr


def test_a_copper_pipe_is_not_called_leaky():
    result = run("fiber --radius 10mm --n-core 1 --eps-clad 1+1e8j --wavelength 25mm --order 1 --modes 2")
    starts = [line.split()[line[0].isdigit()] for line in result.stdout.splitlines()[1:-1]]
    assert starts == ["Below", "TE11", "Evanescent", "TM11"]


def test_the_zenneck_wave_is_announced_and_then_found():
    line = "slab --layers [] --eps-substrate 38+10.7j --k 1 --modes guided"
    assert "--sheet decaying" in run(line).stderr
    for sheet in ("decaying", "cover=decaying,substrate=decaying"):
        assert numbers(columns(f"{line} --sheet {sheet}")["neff"]) == pytest.approx(
            [np.sqrt((38 + 10.7j) / (39 + 10.7j))]
        )


def test_the_decaying_sheet_is_looked_at_even_beside_other_modes():
    result = run("slab --layers [] --eps-substrate '[-20, \"38+10.7j\"]' --k 1 --modes guided")
    assert "1 mode;" in result.stdout and "1 more mode, at neff = 0.988" in result.stderr


def test_a_pipe_from_layers_with_radii():
    table = columns(
        "fiber --layer radius=0.5,n=1 --layer radius=1,n=1 --eps-clad pec --k 4 --order 1 --modes 2"
    )
    assert table["label"] == ("TE11", "TM11")
    assert numbers(table["beta"]) == pytest.approx(np.sqrt(16 - np.r_[jnp_zeros(1, 1), jn_zeros(1, 1)] ** 2))


def test_lp_modes_and_more_quantities():
    line = "fiber --radius 30 --eps-core 1.01 --k 1 --order all --modes guided --polarization LP"
    table = columns(f"{line} --quantities confinement,confinement_clad")
    assert table["label"] == ("LP01", "LP11")
    assert np.add(numbers(table["confinement"]), numbers(table["confinement_clad"])) == pytest.approx(1)


@pytest.mark.parametrize(
    "crystal", ["--thickness 0.1 --n-film x=2,y=3,z=4", "--layer 'thickness=0.1,n={x=2, y=3, z=4}'"]
)
def test_a_crystal(crystal):
    assert numbers(columns(f"slab {crystal} --k 1 --modes 1 {WALLS}")["neff"]) == pytest.approx([3])


def test_conducting_sheets():
    table = columns("slab --layer conductivity=1e-3j --k 1 --polarization TM --modes guided")
    assert numbers(table["neff"]) == pytest.approx([np.hypot(1, 2 / 0.376730313412)])
    assert "intraband" in run(f"slab {GRAPHENE} --eigenvalue k --beta 10 --window 0.1 2 -0.1 0").stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--window 1 2", "four numbers"),
        ("--layer thickness=1,n=2 --layers []", "keep one"),
        ("--layer thickness=1,n=2,n=3", "twice"),
        ("--layer thickness=1,n=x=2,y=2,z=2", "braces"),
        ("--layers [] --quantities los", "did you mean 'loss'"),
    ],
)
def test_bad_flags(flags, message):
    result = run(f"slab --k 1 {flags}")
    assert (result.exit_code, result.stdout) == (2, "") and message in result.stderr


def test_the_words_of_a_list_need_no_quotes():
    film = "slab --n-film 2 --wavelength 1.5 --modes 1"
    bare = run(
        f"{film} --thickness '[200nm, 0.3um]' --polarization '[TE, TM]' --quantities '[dispersion, loss]'"
    )
    quoted = run(f"{film} --thickness '[0.2, 0.3]' --polarization TE,TM --quantities dispersion,loss")
    assert bare.exit_code == 0 and "dispersion" in bare.stdout
    assert [row.split() for row in bare.stdout.splitlines()[1:]] == [
        row.split() for row in quoted.stdout.splitlines()[1:]
    ]
    assert "is not a TOML list" in run(f"{film} --thickness '[0.2,, 0.3]'").stderr
