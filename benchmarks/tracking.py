"""Sweep cases from every regime, and check that a coarse grid is linked into branches as a fine one is.

    python benchmarks/tracking.py [--cases 2000] [--seed 0] [--regime NAME ...] [--sheet all]

Each case is solved on a fine grid along one of its parameters, and tracked there and on every 32nd point.
Both could break a branch alike, so the fine one is also searched for ends that plainly belong together.
"""

import argparse
import sys
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from every_regime import REGIMES

import modeatlas as ma
from modeatlas.solver.errors import GainWarning, InputNote

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from solver_cases import split

warnings.simplefilter("ignore", GainWarning)
warnings.simplefilter("ignore", InputNote)
np.seterr(invalid="ignore")

INTERVALS, STRIDE = 3, 32  # of the coarse grid, and of the fine one in each of those
MOST_MODES = 40
TWINS = 2e-3  # roots that stay nearer to each other than this share of their move may change places
AXES = (
    "k",
    "beta",
    "radius",
    "thickness",
    "conductivity",
    "eps",
    "eps_core",
    "eps_film",
    "eps_clad",
    "eps_substrate",
)
FAULTS = ("broken on the coarse grid", "linked differently", "broken on the fine grid")


def swept(seed, regime, sheet=None):
    """A drawn case with one of its numbers made the dimension `step`."""
    draw = REGIMES[regime](seed)
    case = getattr(draw, regime)()
    if sheet and case["eigenvalue"] == "beta":
        case |= {"sheet": sheet} | ({"modes": 8} if case.get("modes") == "guided" else {})
    if case.get("modes") == "guided" and regime in ("large_core", "high_order"):
        case["modes"] = MOST_MODES
    layers = [dict(layer) for layer in case.get("layers", [])]
    case |= {"layers": layers} if layers else {}
    # Radii must stay in order, so of a structure that has them no size is swept.
    keys = [
        key for key in AXES if not (key in ("radius", "thickness") and any("radius" in one for one in layers))
    ]
    numbers = [(table, key) for table in [case, *layers[:1], *layers[-1:]] for key in keys if key in table]
    numbers = [
        (table, key) for table, key in numbers if isinstance(table[key], float | complex) and table[key]
    ]
    table, key = draw._pick(*numbers)
    span = draw._log(1e-9, 1e-2) if regime in ("near_cutoff", "runaway_plasmon") else draw._log(1e-2, 1)
    values = table[key] * (1 + span * np.linspace(-0.4, 0.6, INTERVALS * STRIDE + 1))
    table[key] = xr.DataArray(values[:: draw._pick(1, -1)], dims="step")
    return case


def with_axis(case, change):
    """The case with `change` applied to its swept values."""
    if isinstance(case, list):
        return [with_axis(item, change) for item in case]
    if isinstance(case, dict):
        return {key: with_axis(value, change) for key, value in case.items()}
    return change(case) if isinstance(case, xr.DataArray) else case


def solved(case, stride):
    """The result on every `stride`th point, or None if it is of no use here."""
    structure, keywords = split(with_axis(case, lambda values: values[::stride]))
    ds = ma.solve(structure, **keywords)
    return ds if (ds.status == 1).all() and ds.sizes["mode"] <= 5 * MOST_MODES else None


def successors(tracked, stride):
    """(intervals, modes) the mode that each one has become `stride` points later, or -1."""
    index = tracked.mode_index.transpose(..., "branch").values[::stride]
    result = np.full((len(index) - 1, index.max(initial=0) + 1), -1)
    interval, branch = np.nonzero(index[:-1] >= 0)
    result[interval, index[interval, branch]] = index[interval + 1, branch]
    return result


def plain_breaks(ds, links):
    """Ends and starts of branches that are far nearer to each other, in every α too, than to all else."""
    values = ds[ds.eigenvalue].values
    alphas = [ds[name].values for name in ds.data_vars if name.startswith("alpha_")]
    for point, mode in zip(
        *np.nonzero((links < 0) & np.isfinite(values[:-1, : links.shape[1]])), strict=True
    ):
        distance = np.nan_to_num(abs(values[point + 1] - values[point, mode]), nan=np.inf)
        nearest = distance.argmin()
        others = np.delete(abs(values[point] - values[point, mode]), mode)
        room = min(np.nanmin(others, initial=np.inf), 0.3 * abs(values[point, mode]))
        alike = all(abs(a[point + 1, nearest] - a[point, mode]) < 0.1 * abs(a[point, mode]) for a in alphas)
        # The last of a list may have changed places with a mode that is not in it.
        alike &= not mode == ds.sizes["mode"] - 1 > 0
        # Where a ladder of modes moves by a rung, being near means nothing.
        came_from = values[point - 1, : links.shape[1]][links[point - 1] == mode] if point else []
        alike &= all(abs(value - values[point, mode]) < 0.2 * room for value in came_from)
        if nearest not in links[point] and alike and distance[nearest] < 0.1 * room:
            yield point, mode


def all_but_meet(tracked, first, last):
    """Whether the branch that starts as mode `first` and that which ends as `last` pass within TWINS."""
    index, values = tracked.mode_index.values, tracked[tracked.eigenvalue].values
    values = (values / tracked.k.values[..., None]) ** 2 if tracked.eigenvalue == "beta" else values
    one, other = values[:, index[0] == first].ravel(), values[:, index[-1] == last].ravel()
    limit = max(TWINS * np.nansum(abs(np.diff([one, other]))) / 2, 1e-8 * abs(one[0]))
    # At a near miss the squared gap is a parabola, whose least value may lie between the points.
    square = np.nan_to_num((one - other) ** 2, nan=np.inf)
    middle = np.clip(abs(square).argmin(), 1, len(square) - 2)
    before, at, after = square[middle - 1 : middle + 2]
    t = np.linspace(-1, 1, 20001)
    between = at + t * (after - before) / 2 + t**2 * (after + before - 2 * at) / 2
    return np.fmin(abs(between).min(), abs(square).min()) < limit**2


def soak_case(seed, regime, sheet=None):
    """Tallies and complaints for one drawn case."""
    case, tally, complaints = swept(seed, regime, sheet), Counter(), []
    # A case that the solver cannot complete is slow, so the coarse grid is tried first.
    if solved(case, STRIDE) is None or (ds := solved(case, 1)) is None:
        return regime, Counter(skipped=1), complaints
    started = time.process_time()
    fine, sparse = ds.atlas.track("step"), ds.isel(step=slice(None, None, STRIDE))
    expected, found = successors(fine, STRIDE), successors(sparse.atlas.track("step"), 1)
    tally.update(cases=1, links=int((expected >= 0).sum()), seconds=time.process_time() - started)

    faults = [(FAULTS[2], *where) for where in plain_breaks(ds, successors(fine, 1))]
    for interval, mode in zip(*np.nonzero((expected >= 0) & (found != expected)), strict=True):
        span = fine.isel(step=slice(interval * STRIDE, (interval + 1) * STRIDE + 1))
        if found[interval, mode] < 0:
            faults.append((FAULTS[0], interval, mode))
        else:
            excused = all_but_meet(span, mode, found[interval, mode])
            faults.append(("twins changed places" if excused else FAULTS[1], interval, mode))
    tally.update(fault for fault, *_ in faults)
    if faults := [fault for fault in faults if fault[0] in FAULTS]:
        shown = with_axis(case, lambda values: (values[0].item(), values[-1].item()))
        complaints.append("{} {}: {} at interval {}, mode {}\n    {}".format(regime, seed, *faults[0], shown))
    return regime, tally, complaints


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--cases", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--regime", nargs="+", default=list(REGIMES), choices=REGIMES)
    parser.add_argument("--sheet", help="solve all β modes on this Riemann sheet")
    options = parser.parse_args()
    seeds = [(options.seed, i) for i in range(options.cases)]
    regimes = [options.regime[i % len(options.regime)] for i in range(options.cases)]
    tallies = {regime: Counter() for regime in [*options.regime, "all"]}
    with ProcessPoolExecutor(options.workers) as pool:
        for regime, tally, complaints in pool.map(
            partial(soak_case, sheet=options.sheet), seeds, regimes, chunksize=4
        ):
            tallies[regime].update(tally)
            tallies["all"].update(tally)
            print(*complaints, end="\n" * bool(complaints), flush=True)
    columns = ("cases", "skipped", "links", *FAULTS, "twins changed places", "seconds")
    print(f"| regime | {' | '.join(columns)} |\n|---|{'---:|' * len(columns)}")
    for regime, tally in tallies.items():
        print(f"| {regime.replace('_', ' ')} | {' | '.join(f'{tally[column]:,.0f}' for column in columns)} |")
    return int(any(tallies["all"][fault] for fault in FAULTS))


if __name__ == "__main__":
    sys.exit(main())
