"""Values from other people's work. Each line of published.jsonl names its source."""

import json
from pathlib import Path

import numpy as np
import pytest
from solver_cases import solve

CASES = [json.loads(line) for line in Path(__file__).with_name("published.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_published_values(case):
    ds = solve(case["study"])
    found = ds["neff" if "neff" in ds else "k"].values.ravel()
    assert ds["count"].sum() == case["count"]
    for value in case["contains"]:
        assert np.nanmin(abs(found - complex(*value))) <= case["tolerance"]
