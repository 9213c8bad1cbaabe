import numpy as np
import pytest

import modeatlas as ma
from modeatlas.solver.errors import InputNote

WAVELENGTH = [0.4, 0.55, 1.55]
INDEX = np.array([1.47 + 0.002j, 1.46 + 0.001j, 1.44 + 0.0005j])
ROWS = "0.4,1.47,0.002\n0.55,1.46,0.001\n1.55,1.44,0.0005\n"
ROWS_NM = "400,1.47,0.002\n550,1.46,0.001\n1550,1.44,0.0005\n"
CLEAN = "wavelength (µm),n,k\n" + ROWS
SPACED = ROWS.replace(",", " ")
YAML = "REFERENCES: <i>A. Author</i>\nDATA:\n  - type: tabulated nk\n    data: |\n" + "".join(
    f"        {row}\n" for row in SPACED.splitlines()
)


@pytest.fixture
def read(tmp_path):
    def read(content, file="glass.csv", **options):
        (tmp_path / file).write_bytes(content if isinstance(content, bytes) else content.encode())
        return ma.material(tmp_path / file, **options)

    return read


SAME_TABLE = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "Wavelength (um) n k\n" + SPACED,
    "aligned": "  lambda[um]     n     k\n" + SPACED.replace(" ", "    "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": "wl n k\n" + SPACED.replace(".", ","),
    "quoted decimal commas": 'wl,n,k\n"0,4","1,47","0,002"\n"0,55","1,46","0,001"\n"1,55","1,44","0,0005"',
    "title": "Glass 7, batch 2\nmeasured at 20 °C\n2024,5\n\n" + CLEAN,
    "comments": "# wl: wavelength\n% more\n" + CLEAN + "# end",
    "commented header": "# wavelength_um n k\n" + SPACED,
    "footnote": CLEAN + "\nSource: our own ellipsometer",
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "row order": "WL,N,K\n1.55,1.44,0.0005\n0.4,1.47,0.002\n0.55,1.46,0.001\n0.4,1.47,0.002",
    "column order": "k,n,wl\n0.002,1.47,0.4\n0.001,1.46,0.55\n0.0005,1.44,1.55",
    "nm": "Wavelength [nm],n,k\n" + ROWS_NM,
    "nm with wl": "wl_nm,n,k\n" + ROWS_NM,
    "nm alone": "nm n k\n" + ROWS_NM.replace(",", " "),
    "units row": "Wavelength,n,k\nnm,,\n" + ROWS_NM,
    "long titles": '"Wavelength, µm",Refractive index (n),Extinction coefficient\n' + ROWS,
    "greek": "λ/μm,n,κ\n" + ROWS,
    "notes column": "wl,n,k,note\n" + ROWS.replace("\n", ",good\n"),
    "pandas index": ",wl,n,k\n0,0.4,1.47,0.002\n1,0.55,1.46,0.001\n2,1.55,1.44,0.0005",
    "complex cells": "wl,n\n0.4,1.47+0.002i\n0.55,(1.46+0.001j)\n1.55,1.44+5e-4j",
    "two blocks": "wl,n\n0.4,1.47\n0.55,1.46\n1.55,1.44\n\nwl,k\n0.4,0.002\n0.55,0.001\n1.55,0.0005\n",
    "side by side": "wl,n,wl,k\n0.4,1.47,1.55,0.0005\n0.55,1.46,0.4,0.002\n1.55,1.44,0.55,0.001",
    "axes to the right": "n,wl,k,wl\n1.47,0.4,0.0005,1.55\n1.46,0.55,0.002,0.4\n1.44,1.55,0.001,0.55",
    "named axes": "λ_k (um),λ_n (um),n,k\n1.55,0.4,1.47,5e-4\n0.4,0.55,1.46,2e-3\n0.55,1.55,1.44,1e-3",
    "two forms of the axis": "wl,f (THz),n,k\n0.4,749,1.47,2e-3\n0.55,545,1.46,1e-3\n1.55,193,1.44,5e-4",
    "uncertainties": "wl,n,n_err,k,dk\n0.4,1.47,.1,2D-3,0\n0.55,1.46,.2,1×10^-3,0\n1.55,1.44,.3,5e-4,0",
    "header on each page": CLEAN.replace("1.55,", "wavelength (µm),n,k\n1.55,"),
    "settings": "Thickness,120.5\nMSE,3.1\nAngle,70\n" + CLEAN,
    "count": "wl n k\n3\n" + SPACED,
    "labels": "Wavelength (nm),Film_n,Film_k\n" + ROWS_NM,
    "labels and spaces": "wavelength (um) Au n Au k\n" + SPACED,
    "two rows of titles": "Wavelength,Refractive index,\n(nm),real,imaginary\n" + ROWS_NM,
    "sample above symbols": "Wavelength (nm),Glass,\n,n,k\n" + ROWS_NM,
    "units above symbols": "Wavelength (nm),Index,Extinction\nwl,n,k\n" + ROWS_NM,
    "origin": "Wavelength,n,k\nnm,a.u.,a.u.\n,run 1,run 2\n" + ROWS_NM,
    "numbered columns": "# Column 1: wavelength (um)\n# Column 2: n\n# Column 3: k\n" + SPACED,
    "unit in a sentence": "Opt. Const. of glass vs. nm\nWavelength,n,k\n" + ROWS_NM,
    "doubled tabs": "wl\tn\tk\n" + ROWS.replace(",", "\t\t"),
    "imd": "; glass\n;  Lambda (A)   n   k\n;-----\n4000 1.47 0.002\n5500 1.46 0.001\n15500 1.44 0.0005",
    "metres": "wavelength/m,n,k\n4e-7,1.47,0.002\n5.5e-7,1.46,0.001\n1.55e-6,1.44,0.0005",
    "woollam": "n, k vs. energy (eV)\nnm\nnk\n" + ROWS_NM.replace(",", "\t"),
    "woollam without a comment": "\nMicrons\nNK\n" + SPACED,
    "sopra": "VERSION*1*\nFORMAT*1*\nPOINTS*3*\n"
    + "".join(f"DATA1*{i}*{row.replace(',', '*')}*\n" for i, row in enumerate(ROWS_NM.split(), 1))
    + "COMMENT*glass*\nEOF*",
    "long preamble": "# wavelength, n and k of 12 samples\n" * 3_000 + CLEAN,
    "yaml": YAML,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAME_TABLE)
def test_an_ordinary_file_gives_the_same_result_as_a_clean_one(read, form):
    material, between = read(SAME_TABLE[form]), np.linspace(0.4, 1.55, 9)
    assert material.n(WAVELENGTH) == pytest.approx(INDEX, rel=1e-14)
    assert material.eps(between).tolist() == read(CLEAN).eps(between).tolist()


@pytest.mark.parametrize(
    "header",
    ["Photon energy (eV) eps1 eps2", "eV,Re(eps),Im(eps)", "E [eV];ε';ε''", "energy_ev eps_re eps_im"],
)
def test_permittivity_against_energy(read, header):
    material = read(f"{header}\n1 -70 6\n2 -10 1.5\n")
    assert material.eps([1.2398419843320026, 0.6199209921660013]) == pytest.approx([-70 + 6j, -10 + 1.5j])


def test_columns_and_unit_can_be_stated(read):
    assert read(ROWS_NM, columns=["wavelength", "n", "k"], unit="NM").n(WAVELENGTH) == pytest.approx(INDEX)
    assert read("x,y,z\n" + ROWS, columns=["wl", "n", "skip"]).n(WAVELENGTH) == pytest.approx(INDEX.real)
    assert read("wl,n,k\n" + ROWS_NM, unit="nm").n(WAVELENGTH) == pytest.approx(INDEX)


def test_yaml_with_a_formula_and_a_table_of_k(read):
    material = read(
        "DATA:\n  - type: formula 2\n    wavelength_range: 0.3 2.5\n    coefficients: 0 1.5 1\n"
        "  - type: tabulated k\n    data: |\n        1.5 0.1\n        3.5 0.5\n",
        file="glass.yml",
    )
    assert material.wavelength_range == (1.5, 2.5)
    assert material.n(2) == pytest.approx(3**0.5 + 0.2j)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ROWS, "no header.*columns = "),
        ("x,y,z\n" + ROWS, "'x,y,z' does not say.*columns = "),
        ("wavelength,n,k\n" + ROWS, "unit of 'wavelength' is ambiguous.*unit = "),
        ("wl (mil),n,k\n" + ROWS, r"unit of 'wl \(mil\)'.*none that is known"),
        ("wl (?m),n,k\n" + ROWS, r"wl \(\?m\)"),
        ("# wavelengths in nm\nwl,n,k\n" + ROWS_NM, "means µm, but the text above it says nm"),
        ("omega (THz),n,k\n" + ROWS, "cannot be THz"),
        ("wl,n,k (%)\n" + ROWS, r"'k \(%\)' is not known"),
        ("wl,n,-k\n" + ROWS, "'-k' is not known"),
        ("wl,n,Stage (K)\n" + ROWS, "is not known"),
        ("wl,eps1,sigma\n" + ROWS, "'sigma' is not known"),
        ("wl,n^2,k\n" + ROWS, r"Not known: 'n\^2'"),
        ("wl,n,\n" + ROWS, "column 3, which has no title"),
        ("wl n k x10^-4\n" + SPACED, r"x10\^-4"),
        ("wl,n,k\n,,x10^-4\n" + ROWS, r"'k \(x10\^-4\)' is not known"),
        (",,1e-4\nwl,n,k\n" + ROWS, "is not known"),
        ("# k is in units of 1e-4\n" + CLEAN, "line 1.*factor"),
        ("wl,n,Extinction coefficient\num,,1/cm\n" + ROWS, r"\(1/cm\)' is not known"),
        ("wl,n,alpha\n" + ROWS, "unit of 'alpha'"),
        ("wl,group index\n1,2\n2,3", "does not say"),
        ("wl,n_eff\n1,2\n2,3", "does not say"),
        ("wl,Au_n,Ag_n\n" + ROWS, "different samples"),
        ("wl,Au_n,Ag_k\n" + ROWS, "'Ag_k' is not known"),
        ("wl,n,x,k\n1,2,3,0\n2,3,4,0", "may be the axis of 'k'"),
        ("wl,wl,n,k\n1,3,2,0\n2,4,3,0", "second axis"),
        ("wl n k R\n1 2 3 0.1\n2 2 0.2\n3 2 1 0.3", "line 3.*Fill the row"),
        ("wl,n\n1,2\n3,2.1\nwl,n\n2,3\n4,3.1", "two tables of n, from line 2 .* from line 5"),
        ("wl,n\n1,2\n3,2.1\n# other\n2,3\n4,3.1", "two tables"),
        ("wl,n\n1,2\n3,2.1\n5,2.2\n2,3\n4,3.1\n6,3.2", "two tables"),
        ("A\nwl,n\n1,2\n2,2.1\nB\nwl,n\n3,4\n4,4.1", "two tables"),
        ("wl,n,sample\n1,2,A\n1,3,B\n2,2,A\n2,3,B", "several samples"),
        ("wl,n\n1,2\n2,3\n# wl,loss\n3,1\n4,1", "line 4.*another table"),
        ("wl,n,k\n5\n" + ROWS, "line 2.*no count of the 3 rows"),
        ("wl,n\n1,2\n2,-3", "line 3: n = -3 is negative"),
        (YAML.replace("1.46", "-1.46"), "n is negative"),
        ("film\nfurlongs\nNK\n" + SPACED, "line 2 gives the unit 'furlongs'"),
        ("VERSION*1*\nFORMAT*1*\nPOINTS*3*\nDATA1*1*400*1.5*0*\nDATA1*2*500*1.4*0*", "should be 3"),
        ("VERSION*1*FORMAT*2*4*1*245*2325*", "formula"),
        (b"MATLAB 5.0 MAT-file\0\0", "MATLAB array"),
        ("wl,n,loss\n" + ROWS, "'loss' is not known"),
        ("wl,n,eps2\n" + ROWS, "gives n and eps_im"),
        ("wl,n,n\n" + ROWS, "2 of them hold n"),
        ("wl,n\n0,4,1,47\n0,5,1,46", "line 2.*semicolons"),
        ("nm;n\n900;1.47\n1,200;1.46", "decimal mark is ambiguous"),
        (CLEAN + "2,high,0", "line 5: n = 'high' is not a number"),
        (CLEAN + "#DIV/0!,1.4,0", "line 5.*not a number"),
        ("wl,n,k\n0.3;1.5;0\n" + ROWS, "line 2"),
        (CLEAN + "2,1.4", "line 5"),
        (CLEAN + "0,1.4,0", "line 5.*above 0"),
        ("wl,eps1\n1,(1.65)\n2,3\n3,4", "line 2.*not a number"),
        ("wl,n\n1,2\n2,3\nwl,absorption\n3,1\n4,1", "line 4.*neither"),
        ("wl,n\n1,2\n2,3\nwl,k\n3,1\n4,1", "must overlap"),
        ("wl,n\n1,2", "one wavelength only"),
        ("", "no table"),
        (b"PK\x03\x04\x14\x00\x06\x00 a workbook", "save it as CSV"),
        ("DATA:\n  - type: formula 12", "'formula 12' is not known"),
        ("DATA:\n  - type: !!python/object/apply:os.getcwd []", "no text under 'type'"),
    ],
)
def test_an_ambiguous_or_damaged_table_is_refused_with_the_cause(read, content, message):
    with pytest.raises(ValueError, match=f"glass.csv.*{message}"):
        read(content)


def test_a_huge_file_is_refused(read):
    with pytest.raises(ValueError, match="limit of 20 MB"):
        read(b"1" * 20_000_001)


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("wl,k,n", {"columns": "wl n k"}, "calls column 2 'n', but the header says 'k'"),
        ("x,eps1,eps2", {"columns": "wl n k"}, "header says 'eps1'"),
        ("wl,n,k (x10^-4)", {"columns": "wl n k"}, "header says 'k"),
        ("wl,n,extinction (1/cm)", {"columns": "wl n k"}, "header says 'extinction"),
        ("Energy,a,b", {"columns": "wavelength n k", "unit": "um"}, "cannot be um"),
        ("x (nm),a,b", {"columns": "wavelength n k", "unit": "um"}, "says nm but unit = 'um'"),
        ("wavelength,n,k\nmm,,", {"unit": "um"}, "says mm but unit = 'um'"),
        ("", {"columns": "wl n"}, "does not match the 2 stated columns"),
    ],
)
def test_what_is_stated_must_agree_with_the_file(read, header, options, message):
    with pytest.raises(ValueError, match=message):
        read(f"{header}\n{ROWS}", **options)


def test_stated_columns_choose_one_of_two_samples(read):
    text = "wl (nm),Ag n,Ag k,Au n,Au k\n400,1,2,3,4\n500,5,6,7,8"
    assert read(text, columns="wavelength skip skip n k").n(0.5) == pytest.approx(7 + 8j)


def test_an_absorption_coefficient_gives_k(read):
    # 1/e of the intensity is left after 1 µm = λ, so k = 1/4π.
    assert read("nm,n,α (cm⁻¹)\n1000,3,10000\n1100,3,0").n(1.0) == pytest.approx(3 + 0.25j / np.pi)


def test_sopra_rows_are_evenly_spaced_in_their_unit(read):
    material = read("1 1.0 3.0 2\n1.5 0\n1.6 0.1\n1.7 0.3\n", file="glass.nk")
    assert material.n(1.2398419843320026 / 2) == pytest.approx(1.6 + 0.1j)
    with pytest.raises(ValueError, match="promises 3 steps"):
        read("1 1.0 3.0 3\n1.5 0\n1.6 0.1\n1.7 0.3\n", file="glass.nk")


@pytest.mark.parametrize("content", [CLEAN + "0.55,1.48,0.001", YAML + "        0.55 1.48 0.001"])
def test_a_repeated_wavelength_gives_the_mean_and_a_note_each_time(read, content):
    for _ in range(2):
        with pytest.warns(InputNote, match="1.46 and 1.48 at 0.55 µm; their mean"):
            assert read(content).n(0.55) == pytest.approx(1.47 + 0.001j)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("wl,n,k\n1,2,\n2,3,", "'k' is empty"),
        ("wl,n,k,depol\n1,2,0,5\n2,3,0,6", "'depol' is not used"),
        ("wl,n,k,n_e,k_e\n1,2,0,5,0\n2,3,0,6,0", "'n_e' is not used"),
        ("visible\nwl,n\n0.5,1.5\n1,2\ninfrared\nwl,n\n2,3\n3,4", "lines 3 and 7 are joined"),
    ],
)
def test_what_is_left_out_or_joined_gets_a_note(read, content, message):
    with pytest.warns(InputNote, match=message):
        assert read(content).n(2) == pytest.approx(3)


def test_tables_keep_the_digests_that_stored_atlases_hold(read):
    # From release 0.1.0.
    assert read("nm,n,k\n" + 3 * "632.8,0.1,-0.0\n" + "700.1,0.7,0.3")._digest == "a1403b2a052f44c3"
    assert read("wl,eV,e1,e2\n0.4,3.1,2,1\n0.62,2,3,1")._digest == "e97b498ace8c1f1d"
