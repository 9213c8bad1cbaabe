"""One-point cases as plain study keywords, and their comparison with the oracle."""

import numpy as np
from oracle import Oracle
from scipy.optimize import linear_sum_assignment

import modeatlas as ma
from modeatlas.pipeline.study.keywords import KEYWORDS

ACCURACY = 1e-10


def fiber(**keywords):
    return {"geometry": "fiber", "radius": 1.0, "order": 1} | keywords


def slab(**keywords):
    return (
        {"geometry": "slab", "polarization": "TE"}
        | ({} if "layers" in keywords else {"thickness": 1.0})
        | keywords
    )


def sphere(**keywords):
    return {"geometry": "sphere", "radius": 1.0, "order": 1, "polarization": "TM"} | keywords


def layers(*pairs):
    return [{"thickness": thickness} | ({} if eps is None else {"eps": eps}) for thickness, eps in pairs]


def window(left, right, bottom, top):
    return {"re": [left, right], "im": [bottom, top]}


def split(case):
    """The structure, and the keywords of `solve`."""
    shape = {key: value for key, value in case.items() if key not in (*KEYWORDS, "geometry")}
    return getattr(ma, case["geometry"].title())(**shape), {key: case[key] for key in KEYWORDS if key in case}


def attempt(case):
    structure, keywords = split(case)
    return ma.solve(structure, **keywords)


def solve(case):
    ds = attempt(case)
    assert (ds.status == 1).all(), f"reasons {np.unique(ds.reason)} for {case}"
    return ds


def roots(case):
    """neff², ε or k of one point."""
    ds = solve(case)
    values = ds.neff**2 if ds.eigenvalue == "beta" else ds[ds.eigenvalue]
    return values.values[: int(ds["count"])]


def assert_same(first, second, tolerance=ACCURACY):
    """The same roots, in any order."""
    assert len(first) == len(second)
    gaps = abs(np.subtract.outer(first, second)) / np.maximum(np.abs(second), 1)
    assert gaps[linear_sum_assignment(gaps)].max(initial=0) <= tolerance


def oracle_places(case):
    """The oracle, and where it finds each mode of the solver."""
    ds, oracle = solve(case), Oracle(case)
    alphas = [ds[name].values for name in ds.data_vars if name.startswith("alpha_")]
    values = ds[ds.eigenvalue].values[: int(ds["count"])]
    return oracle, [oracle.place_of(value, [alpha[n] for alpha in alphas]) for n, value in enumerate(values)]
