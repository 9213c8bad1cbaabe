"""A known table, written in a random dress, is read back or refused, and never misread."""

import csv
import io
import math
import random
import warnings

import numpy as np
import pytest

import modeatlas as ma
from modeatlas.solver.errors import InputError

HC = 6.62607015e-34 * 299792458 / 1.602176634e-19 * 1e6  # eV·µm, from the exact SI constants
AXES = [
    (["wavelength", "Wavelength", "lambda", "λ", "wl", "Vacuum wavelength"], unit, convert)
    for unit, convert in {
        "nm": lambda w: w * 1e3,
        "µm": lambda w: w,
        "microns": lambda w: w,
        "Å": lambda w: w * 1e4,
        "mm": lambda w: w / 1e3,
        "m": lambda w: w / 1e6,
    }.items()
] + [
    (["Energy", "Photon energy", "E"], "eV", lambda w: HC / w),
    (["energy"], "meV", lambda w: 1e3 * HC / w),
    (["Wavenumber"], "cm⁻¹", lambda w: 1e4 / w),
    (["wavenumber"], "1/cm", lambda w: 1e4 / w),
    (["Frequency", "f"], "THz", lambda w: 299.792458 / w),
    (["freq"], "Hz", lambda w: 299.792458e12 / w),
]
INDEX_TITLES = [
    ("n", "k"),
    ("N", "K"),
    ("Film_n", "Film_k"),
    ("Au n", "Au k"),
    ("n (fit)", "k (fit)"),
    ("Refractive index", "Extinction coefficient"),
    ("Re(n)", "Im(n)"),
]
EPS_TITLES = [("e1", "e2"), ("ε'", "ε''"), ("eps_re", "eps_im"), ("e1 Gen-Osc", "e2 Gen-Osc")]
REMARKS = ["Sample 7, batch 2", "# measured at 20 °C", "% n and k of a film", "Thickness: 120 nm", "", "2024"]
# Each makes the file mean something other than its plainest reading.
TRAPS = ["unknown unit", "scaled loss", "unknown loss", "empty cell", "second sample", "own axis"]


def dressed(rng, trap):
    """The bytes of a file, and the wavelengths at which it must give these indices."""
    size = rng.randint(5, 9)
    wavelength = [w / 100 for w in sorted(rng.sample(range(30, 200), size))]
    index = [complex(rng.randint(1100, 3900), rng.randint(1, 900)) / 1000 for _ in wavelength]
    names, unit, convert = rng.choice(AXES)
    is_eps = rng.random() < 0.3
    real, imag = rng.choice(EPS_TITLES if is_eps else INDEX_TITLES)
    values = [n * n if is_eps else n for n in index]
    # Each column is its title, its unit and its values.
    axis = [rng.choice(names), unit, [convert(w) for w in wavelength]]
    loss = [imag, "", [value.imag for value in values]]
    columns = [axis, [real, "", [value.real for value in values]], loss]
    if trap == "unknown unit":
        axis[1:] = rng.choice(["mil", "?m", "10^-7 m", "pm", "x10 nm"]), [7 * x for x in axis[2]]
    elif trap == "scaled loss":
        loss[1:] = rng.choice(["x10^-4", "×10⁴", "1e-4", "%", "1/cm", "ppm"]), [1e4 * k for k in loss[2]]
    elif trap == "unknown loss":
        loss[0] = rng.choice(["loss", "", "kk", "Abs"])
    elif trap == "empty cell":
        gap = rng.randrange(1, size - 1)
        loss[2][gap] = None
        del wavelength[gap], index[gap]
    elif trap == "own axis":
        loss[2].reverse()
        columns.insert(2, [rng.choice([axis[0], "x", ""]), rng.choice([unit, ""]), axis[2][::-1]])
    elif rng.random() < 0.2:
        rng.shuffle(columns)
    if rng.random() < 0.3:
        columns.append([rng.choice(["R", "T", "err", "depol"]), "", [rng.random() for _ in range(size)]])
    if rng.random() < 0.1:
        columns.insert(0, [rng.choice(["", "No."]), "", list(range(size))])

    delimiter = rng.choice([",", ";", "\t", "\t\t", " ", "   ", ", "])
    mark = "," if delimiter[0] != "," and rng.random() < 0.2 else "."
    form = rng.choice([".15g", ".14e", ".14E"])

    def line(cells):
        if delimiter != ",":
            return delimiter.join(cells)
        csv.writer(text := io.StringIO(), lineterminator="").writerow(cells)
        return text.getvalue()

    def cell(value):
        return "" if value is None else format(value, "d" if type(value) is int else form).replace(".", mark)

    if rng.random() < 0.25:
        header = [line([c[0] for c in columns]), line([c[1] or rng.choice(["", "-"]) for c in columns])]
    else:
        style = rng.choice(["{} ({})", "{}({})", "{} [{}]", "{}_{}", "{} {}"])
        header = [line([style.format(title, unit) if unit else title for title, unit, _ in columns])]
    if rng.random() < 0.3:
        mark_of_comment = rng.choice(["# ", "#", "% "])
        header[0] = rng.choice(["", "Columns: "]) + header[0]
        header = [mark_of_comment + text for text in header]
    rows = [line(list(map(cell, row))) for row in zip(*(c[2] for c in columns), strict=True)]
    if trap == "second sample":
        other = [[x * (1.013 if c is axis else 1.3) for x in c[2]] for c in columns]
        rows += rng.choice([header, ["# other"], [""], ["Other", *header]])
        rows += [line(list(map(cell, row))) for row in zip(*other, strict=True)]
    else:
        rng.choice([rng.shuffle, list.reverse, list, list])(rows)
    lines = [*rng.sample(REMARKS, rng.randint(0, 3)), *header, *rows, rng.choice(["", "# end", "Source: us"])]
    text = rng.choice(["\n", "\r\n"]).join(lines)
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])), wavelength, index


@pytest.mark.slow
@pytest.mark.parametrize("trap", [None, *TRAPS])
def test_a_table_in_any_dress_comes_back_or_is_refused(tmp_path, trap):
    trials, refused = 200 if trap else 600, 0
    for seed in range(trials):
        content, wavelength, index = dressed(random.Random(f"{trap} {seed}"), trap)
        (tmp_path / "table.txt").write_bytes(content)
        try:
            with warnings.catch_warnings(action="ignore"):
                material = ma.material(tmp_path / "table.txt")
        except InputError:
            refused += 1
            continue
        span = material.wavelength_range
        assert all(map(math.isclose, span, (wavelength[0], wavelength[-1]))), (seed, content)
        assert np.allclose(material.n(wavelength), index, rtol=1e-9), (seed, content)
    if trap is None:  # refusing everything would pass the rest
        assert refused < 0.1 * trials
