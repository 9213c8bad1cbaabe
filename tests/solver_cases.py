"""One-point cases as plain study keywords, and their comparison with the oracle."""

import numpy as np
from oracle import MEDIA, Arithmetic, Oracle
from planar_oracle import PlanarOracle
from radial_oracle import RadialOracle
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


def oracle_for(case, arithmetic=Arithmetic, half_turns=(0, 0)):
    """The simplest oracle that knows all parts of a case."""
    entries = [case, *case.get("layers", [])]
    special = any(half_turns) or any(
        key == "conductivity" or (key.startswith("eps") and isinstance(value, str | dict))
        for entry in entries
        for key, value in entry.items()
    )
    if case["geometry"] == "slab":
        plain = not special and case.get("layers") != []
        return Oracle(case, arithmetic) if plain else PlanarOracle(case, arithmetic, half_turns)
    if special or "layers" in case or case.get("polarization") == "LP":
        return RadialOracle(case, arithmetic, [*half_turns, 0][0])
    return Oracle(case, arithmetic)


def on_sheets(case, z, alpha, half_turns):
    """Which roots of one Riemann sheet, at neff² = z, a case asks for: the definitions of docs/sheets.md."""
    names = [name for name in MEDIA[case["geometry"]][1:] if not isinstance(case.get(f"eps_{name}"), str)]
    guided = case.get("modes") == "guided"
    wanted = z.real > 0 if guided else np.ones(len(z), bool)
    for name, own, turns in zip(names, alpha.T, half_turns, strict=True):
        word = case["sheet"].get(name, "outgoing") if isinstance(case["sheet"], dict) else case["sheet"]
        own = np.where(own == 0, 1j * (-1) ** turns, own)  # it has underflowed
        steep = (abs(own.imag) > abs(own.real)) | (not guided)
        decays, grows = own.imag > 0, (own.imag < 0) & steep
        either = decays | grows | (not guided)
        wanted &= {"outgoing": steep & (decays | (not guided)), "decaying": decays, "growing": grows}.get(
            word, either
        )
        if case["geometry"] == "fiber" and turns:  # -π/2 < arg α ≤ 3π/2
            wanted &= ((own.real > 0) & (own.imag < 0)) == (turns < 0)
    return wanted


def oracle_places(case):
    """The oracle, and where it finds each mode of the solver."""
    ds, oracle = solve(case), oracle_for(case)
    alphas = [ds[name].values for name in ds.data_vars if name.startswith("alpha_")]
    values = ds[ds.eigenvalue].values[: int(ds["count"])]
    return oracle, [oracle.place_of(value, [alpha[n] for alpha in alphas]) for n, value in enumerate(values)]
