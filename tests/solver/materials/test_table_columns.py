"""Columns that hold n in another form, gaps, and the options that choose columns and a second file."""

import pytest
from atlas_support import cli

import modeatlas as ma
from modeatlas.solver.errors import InputNote

pytestmark = pytest.mark.filterwarnings("error")

STATED = {"columns": ["wavelength", "n", "k"], "unit": "nm"}
SAMPLES = "nm,Oxide_n,Oxide_k,Dye_n,Dye_k\n400,1.5,0,1.6,0.1\n600,1.4,0,1.9,0.2"


@pytest.fixture
def read(tmp_path):
    def read(content, k=None, **options):
        (tmp_path / "n.txt").write_text(content, encoding="utf-8")
        if k:
            (tmp_path / "k.txt").write_text(k, encoding="utf-8")
            options["k_file"] = "k.txt"
        return ma.material(tmp_path / "n.txt", **options)

    return read


@pytest.mark.parametrize("options", [{}, STATED])
@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize(
    ("titles", "real"),
    [
        *((f"{title},k", 1.25) for title in ("n-1", "n - 1", "(n-1)", "n–1", "n_minus_1")),
        *((titles, 0.75) for titles in ("1-n,k", "Delta,Beta", "δ,β", "Si_delta,Si_beta")),
        ("1-delta,beta", 0.25),
    ],
)
def test_a_column_may_hold_the_difference_of_n_from_1(read, titles, real, delimiter, options):
    content = f"wavelength (nm),{titles}\n400,0.5,0.1\n600,0.25,0.2".replace(",", delimiter)
    assert read(content, **options).n(0.6) == pytest.approx(real + 0.2j)


@pytest.mark.parametrize(
    "header",
    [
        "nm,n²,k",
        "nm,n^2,k",
        "nm,n(λ)-1,k",
        "nm,n-n0,k",
        "nm,n,2nk",
        "nm,Film n-1,k",
        "nm,Δn,k",
        "nm,delta,k",
        "# first λ and then n-1",
    ],
)
def test_a_derived_column_cannot_be_stated_to_be_n_or_k(read, header):
    with pytest.raises(ValueError, match=r"but the header says|no column holds n"):
        read(f"{header}\n400,0.5,0.1\n600,0.25,0.2", **STATED)


@pytest.mark.parametrize(
    ("content", "columns", "index"),
    [
        ("nm,n - ik\n400,1-2j\n600,2-3j", None, 2 + 3j),
        ("nm n - jk\n400 1-2j\n600 2-3j", None, 2 + 3j),
        ("# N = n - ik\nnm,n\n400,1-2j\n600,2-3j", None, 2 + 3j),
        ("# N = n - ik\nnm,n,k\n400,1,2\n600,2,3", None, 2 + 3j),
        ("nm,ε'-jε''\n400,1-2j\n600,3-4j", None, 2 + 1j),
        ("nm,n+ik\n400,1-2j\n600,2-3j", None, 2 - 3j),
        ("400,1-2j\n600,2-3j", "nm n-ik", 2 + 3j),
        ("400,1-2j\n600,2-3j", "nm n+ik", 2 - 3j),
        ("400,1-2j\n600,3-4j", "nm eps1-ieps2", 2 + 1j),
        ("nm,n,k\n400,1,-2\n600,2,-3", "nm n -k", 2 + 3j),
        ("nm,n,-k\n400,1,-2\n600,2,-3", "nm n -k", 2 + 3j),
        ("nm,n,k\n400,1,-2\n600,2,-3", "nm n +k", 2 - 3j),
        ("nm,n,k\n400,1,2\n600,2,-3", None, 2 - 3j),
    ],
)
def test_the_sign_of_loss_follows_what_is_written(read, content, columns, index):
    assert read(content, columns=columns).n(0.6) == pytest.approx(index)


@pytest.mark.parametrize(
    "content",
    [
        "nm,n\n400,1-0.001j\n600,2-0.002j",
        "nm,n,k\n400,1,-2\n600,2,-3",
        "nm,eps1,eps2\n400,-5,-2\n600,-9,-1",
        "# N = n - ik\nnm,n,Im(n)\n400,1,-0.001\n600,2,-0.002",
    ],
)
def test_what_may_be_loss_or_gain_is_refused(read, content):
    with pytest.raises(ValueError, match=r"for loss, or .* for gain"):
        read(content)


def test_weak_gain_is_read_with_a_note(read):
    with pytest.warns(InputNote, match="which is gain"):
        assert read("nm,n,k\n400,3,-0.001\n600,3,-0.002").n(0.6) == pytest.approx(3 - 0.002j)


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize("gap", ["NaN", "n/a", "#N/A", "NA", "-"])
def test_a_gap_is_a_value_that_was_not_measured(read, gap, delimiter):
    content = "nm,n,k\n300,?,?\n400,1,0.1\n500,2,?\n?,?,?\n550,?,0.25\n600,3,0.3\n700,4,?"
    material = read(content.replace("?", gap).replace(",", delimiter))
    assert material.wavelength_range == (0.4, 0.6)
    assert material.n(0.5) == pytest.approx(2 + 0.2j)


@pytest.mark.parametrize(
    "content",
    [
        "nm,n,nm,k\n400,1,400,0.1\n600,2,600,0.2\n700,3,0,0",
        "nm,n,k,A film https://example.org/10.1000/7\n400,1,0.1\n600,2,0.2",
        "nm,n,k,thickness 100 nm,5% humidity,index of gold\n400,1,0.1\n600,2,0.2",
        "nm\tn\tk\tRef: J. Opt. 12, 345 (2010)\n400\t1\t0.1\n600\t2\t0.2",
        "Waveleng (mic)\tReal Index\tImag Index\n0.4\t1\t0.1\n0.6\t2\t0.2",
    ],
)
def test_padding_remarks_and_clipped_titles(read, content):
    assert read(content).n(0.6) == pytest.approx(2 + 0.2j)


@pytest.mark.parametrize("remark", ["x10^-4", "all values times 1e-4", "the loss is in 1/cm"])
def test_a_factor_is_no_remark(read, remark):
    with pytest.raises(ValueError, match="ambiguous"):
        read(f"nm,n,k,{remark}\n400,1,0.1\n600,2,0.2")


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (SAMPLES, {"n": "Dye_n", "k": "Dye_k"}),
        (SAMPLES.replace(",", " ").replace("_", " "), {"N": "dye n", "k": "dye k"}),
        ("x (nm),A,B,C\n400,7,0.1,1.6\n600,8,0.2,1.9", {"wavelength": "x", "n": "C", "k": "B"}),
        ("nm,n1,n2,k1,k2\n400,1.6,1,0.1,0\n600,1.9,2,0.2,0", {"n": "n1", "k": "k1"}),
        ("nm,n,k,k_fit\n400,1.6,0,0.1\n600,1.9,0,0.2", {"k": "k_fit"}),
        ("nm,A_n,nm,B_n,B_k\n1,1,400,1.6,0.1\n2,1,600,1.9,0.2", {"n": "B_n", "k": "B_k"}),
        ("wl,A,wl.1,B\n0.4,1.6,0.6,0.2\n0.6,1.9,0.4,0.1", {"wavelength": "wl", "n": "A", "k": "B"}),
        ("nm,A_n\n400,1\n600,1\nnm,B_n,B_k\n400,1.6,0.1\n600,1.9,0.2", {"n": "B_n", "k": "B_k"}),
    ],
)
def test_columns_are_chosen_by_their_titles(read, content, columns):
    assert read(content, columns=columns).n(0.6) == pytest.approx(1.9 + 0.2j)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"n": "Dey_n", "k": "Dye_k"}, "did you mean 'Dye_n'"),
        ({"n": "Dye_k", "k": "Dye_n"}, "but the header says"),
        ({"n": "Dye_n", "k": "Dye_n"}, "a different title"),
        ({"height": "Dye_n"}, "a different title"),
    ],
)
def test_a_wrong_choice_is_refused(read, columns, message):
    with pytest.raises(ValueError, match=message):
        read(SAMPLES, columns=columns)


def test_a_choice_without_the_loss_gets_a_note(read):
    with pytest.warns(InputNote, match="'Dye_k' is not used"):
        assert read(SAMPLES, columns={"n": "Dye_n"}).n(0.6) == pytest.approx(1.9)


@pytest.mark.parametrize(
    ("n", "k", "options"),
    [
        ("nm,n\n400,1.6\n600,1.9", "k,wl\n0.1,0.5\n0.3,0.7", {}),
        ("400 1.6\n600 1.9", "500 0.1\n700 0.3", {"columns": "wavelength n", "unit": "nm"}),
        ("400 1.6\n600 1.9", "500 0.1\n700 0.3", STATED),
        ("400 1.6\n600 1.9", "wl,Film_k\n0.5,0.1\n0.7,0.3", {"columns": "nm n"}),
        (SAMPLES, "nm,k,B\n500,0,0.1\n700,0,0.3", {"columns": {"n": "Dye_n", "k": "B"}}),
        ("nm,n\n400,1.6\n600,1.9", "DATA:\n- type: tabulated k\n  data: |\n    0.5 0.1\n    0.7 0.3", {}),
    ],
)
def test_k_may_come_from_a_second_file(read, n, k, options):
    material = read(n, k, **options)
    assert material.wavelength_range == (0.5, 0.6)
    assert material.n(0.6) == pytest.approx(1.9 + 0.2j)


@pytest.mark.parametrize(
    ("n", "k", "message"),
    [
        ("nm,n,k\n400,1,0\n600,2,0", "nm,k\n400,1\n600,2", "gives a loss too"),
        ("nm,n\n400,1\n600,2", "nm,n\n400,1\n600,2", "k.txt must give k"),
        ("nm,eps1\n400,1\n600,2", "nm,k\n400,1\n600,2", "k.txt must give eps"),
    ],
)
def test_a_second_file_must_complete_the_first(read, n, k, message):
    with pytest.raises(ValueError, match=message):
        read(n, k)


@pytest.mark.slow
@pytest.mark.filterwarnings("default")
def test_a_study_file_finds_its_k_file_and_sees_it_change(tmp_path):
    (tmp_path / "n.txt").write_text("nm,n.a,n.b\n400,1,2\n600,1,2")
    (tmp_path / "k.txt").write_text("nm,k\n400,0.1\n600,0.1")
    (tmp_path / "study.toml").write_text(
        '[film]\ngeometry = "slab"\nthickness = 0.2\nwavelength = 0.5\nmodes = 1\n'
        'n_film = { file = "n.txt", k_file = "k.txt", columns = { n = "n.b" } }'
    )
    command = ("run", tmp_path / "study.toml", "--output", tmp_path / "atlas.zarr", "--workers", "0")
    assert cli(*command).exit_code == 0
    assert "with the loss from k.txt" in ma.open_atlas(tmp_path / "atlas.zarr")["film"].attrs["materials"]
    (tmp_path / "k.txt").write_text("nm,k\n400,0.1\n600,0.2")
    assert "differs from the one in" in cli(*command).output
