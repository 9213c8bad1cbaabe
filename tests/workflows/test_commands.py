import numpy as np
import pytest
from click.testing import CliRunner

import modeatlas as ma
from modeatlas.workflows.cli import main


def run(line):
    return CliRunner().invoke(main, line, catch_exceptions=False)


def column(result, name):
    header, *rows, _ = (line.split() for line in result.stdout.splitlines())
    return [row[header.index(name)] for row in rows]


def test_solve_prints_a_fabry_perot_resonance():
    result = run("solve slab --thickness 1 --n-film 3 --eigenvalue k --beta 0 --window 0.5 1.5 -1 0")
    assert result.exit_code == 0
    assert column(result, "polarization") == ["TE", "TM"]
    assert list(map(complex, column(result, "k"))) == pytest.approx(
        [(np.pi - 1j * np.log(2)) / 3] * 2, rel=1e-11
    )
    assert "2 modes; complete" in result.stdout


def test_solve_names_families_and_takes_underscores():
    result = run("solve --geometry Fibre --radius 30 --eps_core 1.01 --k 1 --order 0,1,2 --modes guided")
    assert column(result, "family") == ["TE", "TM", "HE", "HE"]
    assert column(result, "order") == ["0", "0", "1", "2"]
    assert set(column(result, "kind")) == {"bound"}


def test_solve_takes_layers_and_materials():
    result = run(
        "solve slab --layer thickness=0.2,n=2 --layer thickness=0.05,eps=main/Au/Johnson --wavelength 0.8 "
        """--eps-cover '{model="drude", plasma_ev=0.1}' """
        "--eps-substrate -18+0.5i --polarization tm --modes 2"
    )
    layers = [{"thickness": 0.2, "n": 2}, {"thickness": 0.05, "eps": "main/Au/Johnson"}]
    slab = ma.Slab(layers=layers, eps_substrate=-18 + 0.5j, eps_cover=ma.Drude(plasma_ev=0.1))
    expected = ma.solve(slab, wavelength=0.8, polarization="TM", modes=2).neff.values
    assert list(map(complex, column(result, "neff"))) == pytest.approx(expected, rel=1e-11)


def test_solve_exits_1_and_gives_the_reason_for_a_list_that_is_not_complete():
    result = run("solve slab --thickness 1e6 --n-film 2 --k 1 --polarization TE --modes guided")
    assert result.exit_code == 1
    assert "NOT complete" in result.stdout and "too many modes" in result.stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve --radius 1", "geometry is missing"),
        ("solve fiber --radius -1 --eps-core 2 --k 1 --order 1", "must be above 0"),
        ("solve slab --layer 0.2 --k 1", "key=value"),
        ("solve slab --thickness [1, --k 1", "not a TOML list"),
    ],
)
def test_solve_refuses_bad_flags(line, message):
    result = run(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize("words", ["gold", "Au", "johnson christy", "main/au"])
@pytest.mark.slow
def test_materials_shows_range_and_source(words):
    (row,) = (line for line in run(f"materials {words}").stdout.splitlines() if "main/Au/Johnson" in line)
    assert "0.1879 to 1.937" in row and "R. W. Christy" in row


def test_materials_filters_by_wavelength():
    assert "0.14+3.697j" in run("materials Au Johnson --wavelength 0.6595").stdout
    assert "No entry" in run("materials Au Johnson --wavelength 5").stdout
