"""Ranges hold the decimals that a user would type, and atlases from before that was so go on."""

from decimal import Decimal

import numpy as np
import pytest
from atlas_support import FILM, cli, contents, sweep

import modeatlas as ma
from modeatlas.solver.model import parameters


def expanded(start, stop, num, spacing="linear"):
    return parameters.spread("x", {"start": start, "stop": stop, "num": num, "spacing": spacing})[1]


@pytest.mark.parametrize(
    ("start", "step", "num"),
    [
        ("0.7", "0.005", 201),
        ("1.7", "-0.005", 201),
        ("-0.3", "0.1", 11),
        ("1e-30", "1e-31", 31),
        ("1.55", "1e-15", 50),
    ],
)
def test_a_linear_range_holds_the_decimals(start, step, num):
    typed = [float(Decimal(start) + n * Decimal(step)) for n in range(num)]
    assert expanded(typed[0], typed[-1], num).tolist() == typed
    assert expanded(typed[0] * 1j + 2, typed[-1] * 1j + 2, num).tolist() == [
        2 + 1j * value for value in typed
    ]


@pytest.mark.parametrize(
    ("typed", "stride"),
    [
        ([3e-7, 3e-6, 3e-5, 3e-4, 3e-3], 7),
        ([0.1, 0.2, 0.4, 0.8, 1.6], 1),
        ([-0.9, -0.3, -0.1], 4),
        ([0.02j, 0.2j, 2j], 2),
    ],
)
def test_a_log_range_holds_the_decimals(typed, stride):
    num = (len(typed) - 1) * stride + 1
    values = expanded(typed[0], typed[-1], num, "log")
    assert values[::stride].tolist() == typed
    np.testing.assert_allclose(values, np.geomspace(typed[0], typed[-1], num), rtol=1e-14)


@pytest.mark.parametrize("spacing", ["linear", "log"])
def test_ends_and_order_are_kept(spacing):
    for start, stop, num in [
        (np.pi, 2 * np.pi, 1001),
        (1.0, 1 + 2**-40, 1025),
        (1e-200, 1e20, 12),
        (0.3, 7.0, 2),
    ]:
        values = expanded(start, stop, num, spacing)
        assert (values[0], values[-1], len(values)) == (start, stop, num)
        assert (np.diff(values) > 0).all()
    assert expanded(0.3, 7.0, 1, spacing).tolist() == [0.3]


def test_a_range_with_units_can_be_selected_from_and_an_array_is_kept():
    ds = ma.solve(FILM, wavelength={"start": "700 nm", "stop": "1700 nm", "num": 201}, modes=1)
    assert ds.sel(wavelength=1.55).wavelength == 1.55
    given = np.linspace(0.7, 1.7, 201)
    assert ma.solve(FILM, wavelength=given, modes=1).wavelength.values.tolist() == given.tolist()


# For each: the film, the keyword, a range, and a longer one that holds its values.
CASES = {
    "a function": (
        ma.Slab(thickness=1, n_film=3, n_cover=lambda um: 1.3 + 0.1 * np.sin(300 * um)),
        "wavelength",
        (0.7, 1.7, 21),
        (0.7, 2.2, 31),
    ),
    "through zero": (FILM, "beta", (-0.3, 0.7, 11), (-0.3, 0.9, 13)),
    "log": (FILM, "k", (0.1, 1.6, 9, "log"), (0.1, 3.2, 11, "log")),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_an_atlas_with_numpys_values_resumes_and_grows(store, small_blocks, solved, case):
    film, keyword, short, long = CASES[case]
    keywords = {"polarization": "TE", "modes": 2}
    if keyword == "beta":
        film, keywords = ma.Slab(thickness=1.0), keywords | {"eigenvalue": "eps", "k": 1.0}

    def run(values):
        solved.clear()
        return sweep(store, film, **keywords, **{keyword: values})

    def table(given):
        return dict(zip(("start", "stop", "num", "spacing"), given, strict=False))

    old = (np.geomspace if "log" in short else np.linspace)(*short[:3])
    assert old.tolist() != expanded(*short).tolist()
    run(old)
    whole = contents(store)
    run(table(short))
    assert (solved, contents(store)) == ([], whole)
    (store / "study/status/c.0").unlink()
    run(table(short))
    assert (len(solved), contents(store)) == (1, whole)
    assert run(table(long))[keyword].values.tolist() == expanded(*long).tolist()
    assert sum(solved) == long[2] - short[2]
    assert cli("verify", store).exit_code == 0
