"""Draw points from every regime, report their statuses, and try to prove complete lists wrong.

    python benchmarks/soak.py [--points 100000] [--recheck 20] [--seed 0] [--each] [--regime NAME ...]

Every point is solved twice: as usual, and from nothing with a stricter count over a wider region.
A sample is then rechecked against the tests' determinant of the boundary conditions.
"""

import argparse
import signal
import sys
import time
import warnings
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from itertools import count, islice

import numpy as np
from every_regime import FAMILIES, RARER, REGIMES
from recheck import Fault, comparable, limits, recheck  # this puts tests/ on the path
from solver_cases import split

from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.engine.solving import find_modes
from modeatlas.solver.errors import GainWarning, InputNote
from modeatlas.solver.model.flags import Reason, Status
from modeatlas.solver.search.strategy import new_search

warnings.simplefilter("ignore", GainWarning)
warnings.simplefilter("ignore", InputNote)

AXES = "k", "radius", "thickness", "eps_substrate", "eps_cover", "eps_clad", "eps_background", "beta"
SWEEP = 4  # points in each drawn case: the first starts from nothing, and the rest are continued
PATIENCE = 6.0  # processor seconds for one recheck
COLUMNS = (
    "points",
    "complete",
    "solved twice",
    "roots checked",
    "recounted",
    "dropped",
    "wrong list",
    "inaccurate",
)


@contextmanager
def limited_to(seconds):
    def give_up(*_):
        raise ArithmeticError("the oracle is too slow here")

    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def stretched(case, factor):
    """The case with one parameter multiplied: the first of AXES that it has, or else a layer's thickness."""
    for axis in AXES:
        if isinstance(case.get(axis), float | complex) and case[axis]:
            return case | {axis: case[axis] * factor}
    layers = list(case["layers"])
    index = next(index for index, entry in enumerate(layers) if "thickness" in entry)
    layers[index] = layers[index] | {"thickness": layers[index]["thickness"] * factor}
    return case | {"layers": layers}


def solve_again(case, study, point, stored, tally):
    """From nothing, with a count three times as strict over a region nine times as wide."""
    strict = new_search()
    strict["caution"], strict["widening"] = 3.0, 9.0
    again = find_modes(study.problem, point, study.selection, search=strict)
    if again.status[0] != Status.COMPLETE:
        return
    tally["solved twice"] += 1
    first, second = comparable(case, stored), comparable(case, again.value[0, : again.count[0]])
    gaps = abs(first[:, None] - second).min(axis=1, initial=np.inf) / limits(case, first)
    if len(first) != len(second) or (gaps > 1e3).any():
        raise Fault("wrong list: the stricter search disagrees")
    if (gaps > 2).any():
        raise Fault("inaccurate: the stricter search disagrees")


def soak_case(seed, regime, rechecked):
    """Tallies and complaints for one drawn case."""
    started = time.process_time()
    draw = REGIMES[regime](seed)
    case = getattr(draw, regime)()
    step = 1e-7 if regime in ("near_cutoff", "runaway_plasmon") else draw._log(1e-4, 0.1)
    factors = 1 + step * np.arange(SWEEP)
    structure, keywords = split(stretched(case, factors))
    study = Study.build(structure, **keywords)
    points = study.points((slice(None),))
    modes = find_modes(study.problem, points, study.selection)
    tally, complaints = Counter(points=SWEEP, evaluations=int(modes.evaluations.sum())), []
    for row, factor in enumerate(factors):
        own, point = stretched(case, factor.item()), points[row : row + 1]
        try:
            if modes.status[row] != Status.COMPLETE:
                raise Fault(f"status {modes.status[row]}: {Reason(modes.reason[row]).name}")
            tally["complete"] += 1
            solve_again(own, study, point, modes.value[row, : modes.count[row]], tally)
            if rechecked and row == seed[-1] % SWEEP:
                try:
                    with limited_to(PATIENCE):
                        recheck(own, study, point, modes, row, tally)
                except ArithmeticError as error:
                    raise Fault(f"dropped: {error}") from error
        except Fault as fault:
            tally[str(fault).split(":")[0]] += 1
            complaints.append(f"{regime} {seed}: {fault}\n    {str(own)[:1500]}")
    tally["seconds"] = time.process_time() - started
    return tally, complaints


def in_turn(regimes):
    """Endlessly, a regime and the number of its next case."""
    for turn in count():
        for regime in regimes:
            number, skipped = divmod(turn, RARER.get(regime, 1))
            if not skipped:
                yield regime, number


def print_table(tallies):
    print(f"| regime | {' | '.join(COLUMNS)} | evaluations a point | seconds |")
    print(f"|---|{'---:|' * (len(COLUMNS) + 2)}")
    for name, tally in tallies.items():
        cells = [
            *(tally[column] for column in COLUMNS),
            tally["evaluations"] / tally["points"],
            tally["seconds"],
        ]
        print(f"| {name.replace('_', ' ')} | {' | '.join(f'{cell:,.0f}' for cell in cells)} |")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--recheck", type=int, default=20, help="the cases of each regime to recheck")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--each", action="store_true", help="a row for each regime, not for each family")
    parser.add_argument("--regime", nargs="+", choices=REGIMES, metavar="NAME", help=", ".join(REGIMES))
    options = parser.parse_args()
    cases = islice(in_turn(options.regime or list(REGIMES)), options.points // SWEEP)
    regimes, numbers = zip(*cases, strict=True)
    # A case is named by its regime and its seed alone, whichever others are drawn.
    seeds = [(options.seed, list(REGIMES).index(name), n) for name, n in zip(regimes, numbers, strict=True)]
    rechecked = [number < options.recheck for number in numbers]
    tallies, total = defaultdict(Counter), Counter()
    with ProcessPoolExecutor(options.workers) as pool:
        results = pool.map(soak_case, seeds, regimes, rechecked, chunksize=8)
        for regime, (tally, complaints) in zip(regimes, results, strict=True):
            tallies[regime if options.each or options.regime else FAMILIES[regime]].update(tally)
            total.update(tally)
            print(*complaints[:1], end="\n" * bool(complaints), flush=True)
    print_table(tallies | {"all": total})
    return int(total["wrong list"] + total["oracle"] > 0 or total["complete"] < 0.9999 * total["points"])


if __name__ == "__main__":
    sys.exit(main())
