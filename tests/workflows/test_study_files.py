import numpy as np
import pytest

from modeatlas.solver.errors import GainWarning
from modeatlas.workflows.study_file import read_studies

CLEAN = """\
# Größe in µm
[rod]
geometry = "fiber"
eigenvalue = "beta"
radius = 1.0
eps_core = "12+1j"
order = [0, 3]
k = { start = 1.0, stop = 3.0, num = 3 }
modes = 8

[film]
geometry = "slab"
thickness = 0.5
n_film = 2.0
polarization = "TE"
wavelength = 1.5
modes = "guided"
"""
ROD = CLEAN.partition("[film]")[0]


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "study.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_studies(tmp_path / "study.toml")

    return read


def described(studies):
    return {name: study.describe() for name, study in studies.items()}


def test_each_table_is_a_study(read):
    studies = read(CLEAN)
    assert list(studies) == ["rod", "film"]
    points = studies["rod"].points()
    assert (points.order.tolist(), points.k.tolist()) == ([0, 0, 0, 3, 3, 3], [1, 2, 3] * 2)
    assert points.eps[0].tolist() == [12 + 1j, 1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, line_end):
    assert described(read(CLEAN.replace("\n", line_end).encode(encoding))) == described(read(CLEAN))


@pytest.mark.parametrize(
    ("clean", "ordinary"),
    [
        ("12+1j", "12+1i"),
        ("12+1j", "12 + i"),
        ("12+1j", "(12+1j)"),
        ('"TE"', '"te"'),
        ('"fiber"', '"Fiber"'),
        ('"fiber"', '"FIBRE"'),
        ('"beta"', '" Beta"'),
        ('"guided"', '"Guided"'),
        ("radius", "Radius"),
        ("[0, 3]", '["0", 3.0]'),
        ("radius = 1.0", 'radius = "1"'),
        ("modes = 8", 'modes = "8"'),
        ("num = 3", 'num = "3.0", Spacing = "Linear"'),
        ("{ start = 1.0, stop = 3.0, num = 3 }", "[1, 2, 3]"),
        ("radius = 1.0", "radius\xa0=\xa01.0"),
    ],
)
def test_ordinary_spellings(read, clean, ordinary):
    assert described(read(CLEAN.replace(clean, ordinary))) == described(read(CLEAN))


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        ("{ start = 3, stop = 1, num = 3 }", [3, 2, 1]),
        ("[2, 0.1, 7]", [2, 0.1, 7]),
        ('{ start = 100, stop = 1, num = 3, spacing = "log" }', [100, 10, 1]),
    ],
)
def test_axes_keep_their_order(read, axis, values):
    study = read(ROD.replace("{ start = 1.0, stop = 3.0, num = 3 }", axis))["rod"]
    assert study.coords["k"].values == pytest.approx(values)


def test_files_are_relative_to_the_study_and_known_by_their_content(read, tmp_path):
    (tmp_path / "data").mkdir()
    table = tmp_path / "data" / "glass.csv"
    text = CLEAN.replace("n_film = 2.0", r"n_film = { file = 'data\glass.csv' }")
    table.write_text("wl,n\n1,2\n2,3")
    before = read(text)["film"]
    assert before.points().eps[0, 0] == pytest.approx(2.5**2)
    table.write_text("nm;n\n2000;3,0\n1000;2,0")
    assert read(text)["film"].describe() == before.describe()
    table.write_text("wl,n\n1,2\n2,3.001")
    assert read(text)["film"].describe() != before.describe()


def test_layers_and_models(read):
    study = read("""
        [coated]
        geometry = "slab"
        wavelength = 0.6595
        eps_cover = { model = "Drude", eps_inf = 1.0, plasma_ev = 0.1, damping_ev = 0.01 }
        [[coated.layers]]
        thickness = { start = 0.1, stop = 0.2, num = 2 }
        n = 2.0
        [[coated.layers]]
        thickness = 0.05
        eps = { material = "main/Au/Johnson" }
    """)["coated"]
    energy = 0.1973269804593025 * 2 * np.pi / 0.6595
    cover = 1 - 0.01 / (energy**2 + 0.01j * energy)
    assert study.dims == ("polarization", "thickness_layer1")
    assert study.points().eps[0] == pytest.approx([4, (0.14 + 3.697j) ** 2, cover, 1], rel=1e-13)


def test_gain_is_noted_once_for_a_file(read):
    with pytest.warns(GainWarning, match=r"\[rod\]: eps_core") as notes:
        read(CLEAN.replace("12+1j", "12-1j").replace("2.0", '"2-0.1j"'))
    assert len(notes) == 1


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("radius", "raduis", r"\[rod\]: raduis = 1.0: .*did you mean 'radius'"),
        ("radius", "thickness", r"\[rod\]: thickness = 1.0: a fiber study has no such key"),
        ("geometry", "geomtry", "did you mean 'geometry'"),
        ('geometry = "fiber"', "", "geometry is missing"),
        ('"fiber"', '"cube"', "choose from fiber, slab, sphere"),
        ("radius = 1.0", "radius = -1.0", r"\[rod\]: radius = -1.0: must be above 0"),
        ("radius = 1.0", "radius = 2024-01-01", "must be a number"),
        ("radius = 1.0", "radius = 1.0\nRADIUS = 2", "repeats the key"),
        ("radius = 1.0", "radius = 1,5", "line 5.*decimal point"),
        ("radius = 1.0", "radius = .5", "digit on both sides"),
        ("radius = 1.0", "radius = " + "[" * 5000, "too deeply nested"),
        ('"12+1j"', "12+1j", "Complex numbers go in quotes"),
        ('"fiber"', "fiber", "Words go in quotes"),
        ('"12+1j"', "\"__import__('os').getpid()\"", "must be one number"),
        ("[0, 3]", "[0, 3, 3.0]", "order repeats the value 3"),
        ("num = 3", "num = 1e12", "k.num = .* to 20,000,000"),
        (
            "num = 3 }",
            "num = 1e7 }\neps_clad = { start = 1, stop = 2, num = 1e7 }",
            "the limit is 2,000,000,000",
        ),
        ("[rod]", "", "outside any study"),
        ("[rod]", "[rod.thin]", r"Name it \[rod_thin\]"),
        ("[rod]", "[Rod]\nk = 1\n[rod]", "differ only in case"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_gives_one_message_that_locates_it(read, right, wrong, message):
    with pytest.raises(ValueError, match=f"study.toml.*{message}") as refusal:
        read(ROD.replace(right, wrong))
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    "name", ["..", ".", "../up", "/root", "a/b", r"a\b", "C:", "", ".hidden", "zarr.json"]
)
def test_a_name_cannot_lead_outside_the_store(read, name):
    with pytest.raises(ValueError, match="becomes a folder of the store"):
        read(ROD.replace("[rod]", f"['{name}']"))


@pytest.mark.parametrize("name", ["film.mat", "film.n_k", "2024 film.out", "film", "a/b/film.ref"])
def test_a_bare_file_name_is_relative_to_the_study(read, tmp_path, monkeypatch, name):
    for folder, index in ((tmp_path, 2), (tmp_path / "elsewhere", 3)):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"wl,n\n1,{index}\n2,{index}")
    monkeypatch.chdir(tmp_path / "elsewhere")
    text = CLEAN.replace("n_film = 2.0", f'n_film = "{name}"')
    assert read(text)["film"].points().eps[0, 0] == 4
    (tmp_path / name).unlink()
    with pytest.raises(ValueError, match=r"cannot read|no such entry"):
        read(text)


def test_words_and_numbers_are_no_file_names(read, tmp_path):
    for name in ("2.0", "TE", "guided"):
        (tmp_path / name).write_text("wl,n\n1,3\n2,3")
    assert described(read(CLEAN.replace("2.0", '"2.0"'))) == described(read(CLEAN))


@pytest.mark.parametrize("name", ["तंतु", "เส้นใย", "e\u0301tude"])
def test_a_name_may_have_combining_marks(read, name):
    assert list(read(ROD.replace("[rod]", f"['{name}']"))) == [name]


def test_walls_lengths_crystals_and_models_pass_among_the_files(read, tmp_path):
    for name in ("pec", "220 nm", "film.e"):
        (tmp_path / name).write_text("wl,n\n1,3\n2,3")
    study = read("""
        [stack]
        geometry = "slab"
        wavelength = "1.5um"
        polarization = "TE"
        eps_substrate = "pec"
        layers = [
            { conductivity = { model = "graphene", fermi_ev = 0.4, damping_ev = 0.01 } },
            { thickness = "220 nm", n = { x = "main/SiO2/Malitson", y = "film.e", z = 2 } },
        ]
    """)["stack"]
    assert study.problem.outer == ("cover",)
    assert (study.points().size[0, 0], study.points().eps[0, 0]) == (0.22, 9)
