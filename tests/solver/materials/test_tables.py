import numpy as np
import pytest

import modeatlas as ma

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
    "yaml": YAML,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
}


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
        ("wl (m),n,k\n" + ROWS, "ambiguous"),
        ("wl,n,loss\n" + ROWS, "'loss' is not known"),
        ("wl,n,eps2\n" + ROWS, "gives n and eps_im"),
        ("wl,n,n\n" + ROWS, "2 of them hold n"),
        ("wl,n\n0,4,1,47\n0,5,1,46", "line 2.*semicolons"),
        ("nm;n\n900;1.47\n1,200;1.46", "decimal mark is ambiguous"),
        (CLEAN + "0.55,1.5,0.001", "lines 3 and 5 repeat the wavelength 0.55"),
        (CLEAN + "2,n/a,0", "line 5: n = 'n/a' is not a number"),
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
