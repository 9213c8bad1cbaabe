"""Layered fibers and spheres against values from elsewhere.

In reference.jsonl, `roots` is a whole list of β², ε or k from the textbook relations in ball arithmetic
(FLINT), isolated by winding number. `contains` has values from the `source` on its line.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from solver_cases import ACCURACY, assert_same, solve

pytestmark = pytest.mark.filterwarnings("ignore::modeatlas.GainWarning")
CASES = [json.loads(line) for line in Path(__file__).with_name("reference.jsonl").read_text().splitlines()]


def numbers(pairs):
    return np.array([complex(*pair) for pair in pairs])


@pytest.mark.parametrize("case", [case for case in CASES if "roots" in case], ids=lambda case: case["name"])
def test_whole_lists(case):
    ds, expected = solve(case["study"]), numbers(case["roots"])
    found = ds[ds.eigenvalue].values.ravel()[: int(ds["count"].sum())]
    if ds.eigenvalue == "beta":
        found, expected = (found / float(ds.k)) ** 2, expected / float(ds.k) ** 2
    assert_same(found, expected, ACCURACY)
    if ds.eigenvalue == "k":
        np.testing.assert_allclose(
            found.imag, expected.imag, rtol=1e-6, atol=1e-12 * (expected.imag == 0).all()
        )
    if "alpha_clad" in case:
        np.testing.assert_allclose(ds.alpha_clad.values.ravel(), numbers(case["alpha_clad"]), rtol=1e-8)


@pytest.mark.parametrize(
    "case", [case for case in CASES if "contains" in case], ids=lambda case: case["name"]
)
def test_published_values(case):
    ds = solve(case["study"])
    assert ds["count"].sum() == case.get("count", ds["count"].sum())
    for value in numbers(case["contains"]):
        assert np.nanmin(abs(ds.neff.values - value)) <= case["tolerance"]
