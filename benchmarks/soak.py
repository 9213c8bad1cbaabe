"""Draw points from every regime, report their statuses, and try to prove complete lists wrong.

    python benchmarks/soak.py [--points 100000] [--recheck 540] [--seed 0] [--regime NAME ...]

Every point is solved twice: as usual, and from nothing with a stricter count over a wider region.
A sample is then rechecked with the tests' boundary-condition determinant in ball arithmetic (FLINT).
"""

import argparse
import signal
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from operator import and_
from pathlib import Path

import flint
import numpy as np
from every_regime import REGIMES

from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.engine.solving import find_modes
from modeatlas.solver.engine.union import half_turns_of
from modeatlas.solver.errors import GainWarning
from modeatlas.solver.model.flags import Reason, RiemannSheet
from modeatlas.solver.model.problem import Leading
from modeatlas.solver.search.strategy import new_search

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from solver_cases import ACCURACY, on_sheets, oracle_for, split

warnings.simplefilter("ignore", GainWarning)

AXES = "k", "radius", "thickness", "eps_substrate", "eps_cover", "eps_clad", "eps_background", "beta"
SWEEP = 4  # points in each drawn case: the first starts from nothing, and the rest are continued
AFFORDABLE = 400  # the largest |γ·a| to which the slow count is taken
PATIENCE = 6  # seconds for one recheck; at high orders FLINT can take hours


class Balls:
    """The oracle's arithmetic on FLINT, with the precision raised until the result is certain."""

    number, log = (
        flint.acb,
        staticmethod(lambda z: z.log() if z.real > 0 else (-z).log() + 1j * flint.arb.pi()),
    )
    sqrt, cosh, sinh = (staticmethod(getattr(flint.acb, name)) for name in ("sqrt", "cosh", "sinh"))
    besseli = staticmethod(lambda n, z: z.bessel_i(n))

    @staticmethod
    def besselk(n, z):
        """FLINT is slow at whole orders, so the order is moved by less than the precision in use."""
        digits = flint.ctx.dps
        if abs(z) > 2 * digits:  # its asymptotic series applies
            return z.bessel_k(n)
        with flint.ctx.workdps(2 * digits + int(min(float(abs(z)), digits))):
            return z.mid().bessel_k((n + flint.acb(10) ** -digits).mid()) * (z / z.mid())

    det = staticmethod(lambda rows: flint.acb_mat(rows).det())

    @staticmethod
    def precisely(function, digits=45):
        for doubling in range(5):
            with flint.ctx.workdps(digits * 2**doubling):
                result = function()
                if result.rel_accuracy_bits() > 50:
                    return result
        raise ArithmeticError("the determinant cannot be evaluated here")


def comparable(case, values):
    """β² / k², ε or k: the quantity whose relative accuracy is promised."""
    return (values / case["k"]) ** 2 if case["eigenvalue"] == "beta" else values


def limits(case, z):
    return ACCURACY * np.maximum(abs(z), case["eigenvalue"] != "k")


def give_up(*_):
    raise ArithmeticError("the oracle is too slow here")


def recheck_sheets(case, study, point, modes, row, tally):
    """Recheck each sheet's own roots, and then that the list holds those of them which it should."""
    problem, windowed = study.problem, "window" in case
    outgoing = replace(
        problem, section=problem.section.on_sheets(dict.fromkeys(problem.outer, RiemannSheet.OUTGOING))
    )
    stored = comparable(case, modes.value[row, : modes.count[row]])
    number = min(len(stored), 40) + 12
    whole = {key: value for key, value in case.items() if key != "sheet"} | (
        {} if windowed else {"modes": number}
    )
    expected, edge, checks = [], -np.inf, []
    for half_turns in half_turns_of(problem):
        own = find_modes(
            outgoing, point, study.selection if windowed else Leading(number), half_turns=half_turns
        )
        if own.status[0] != 1:
            return ""
        checks.append(Counter())
        if fault := recheck(whole, own, 0, checks[-1], half_turns):
            return f"{fault}, with half turns {half_turns}"
        z, alpha = comparable(case, own.value[0, : own.count[0]]), own.alpha[0, : own.count[0]]
        expected += list(z[on_sheets(case, z, alpha, half_turns)])
        edge = edge if windowed else max(edge, own.edge[0])
    if len(stored) == case.get("modes"):
        edge = max(edge, stored[-1].real + 1e-9 * max(abs(stored[-1]), 1))
    tally.update(reduce(and_, checks))
    found, wanted = ((np.real(z) > edge).sum() for z in (stored, expected))
    return "" if found == wanted else f"wrong list: the sheets hold {wanted} such roots, and the list {found}"


def recheck(case, modes, row, tally, half_turns=(0, 0)):
    """What the oracle finds wrong with one complete point. Only a check that ends is tallied."""
    oracle, count = oracle_for(case, Balls, half_turns), modes.count[row]
    values, alphas = modes.value[row, :count], modes.alpha[row, :count]
    z = comparable(case, values)
    places = [oracle.place_of(value, alpha) for value, alpha in zip(values, alphas, strict=True)]
    seen = np.array([not (anchor and abs(offset) < 1e-30) for anchor, offset in places], bool)
    low, high, inside = counted_region(case, oracle, z)
    if -1 in half_turns:  # this sheet ends at the cut
        low = complex(max(low.real, oracle.branch_points()[0].real), low.imag)
        high = complex(max(high.real, low.real), high.imag)
    for (anchor, offset), limit, visible in list(zip(places, limits(case, z), seen, strict=True))[
        :: 1 + count // 15
    ]:
        if visible and not (distance := oracle.distance_to_root(anchor, offset)) <= limit:
            return f"inaccurate: {anchor + offset} is {distance:.1e} from a root"
    tally["roots checked"] += 1
    if max(abs(oracle._exponents(corner)).sum() for corner in (low, high)) > AFFORDABLE:
        return ""
    counted = oracle.count(low, high)
    tally["recounted"] += 1
    return (
        ""
        if counted == (inside & seen).sum()
        else f"wrong list: {counted} roots counted, {(inside & seen).sum()} stored"
    )


def counted_region(case, oracle, z):
    """A rectangle in which the stored modes must be all there are, and which of them lie in it."""
    if "window" in case and case["eigenvalue"] == "k":
        return *(complex(re, im) for re, im in zip(*case["window"].values(), strict=True)), np.ones(
            len(z), bool
        )
    if "window" in case:  # the largest rectangle of neff² about the real axis that is plainly inside
        (left, right), (bottom, top) = case["window"]["re"], case["window"]["im"]
        height = min(top, right / 3)
        left = max(left, right / 2)
        low, high = (
            complex(1.0001 * left**2, 2 * left * max(bottom, -height) + 1e-9),
            complex(right**2 - height**2, 2 * left * height),
        )
        high = complex(max(high.real, 1.001 * low.real) if high.real > low.real else low.real, high.imag)
        return (
            low,
            high,
            (z.real > low.real) & (z.real < high.real) & (z.imag > low.imag) & (z.imag < high.imag),
        )
    size = case["k"] * sum(oracle.sizes) or 1.0
    middle = oracle.branch_points()[0].real if case["eigenvalue"] == "beta" and oracle.outer else 0
    media = [abs(eps * mu - middle) for eps, mu in oracle.inner + oracle.outer if eps is not None]
    far = (
        4 * max(*media, *abs(z - middle), ((20 + abs(oracle.order)) / size) ** 2)
        + 4 * (oracle.beta / case["k"]) ** 2
    )
    if case["eigenvalue"] == "eps":  # ranked by Re εμ, so a lossy μ would turn the half plane
        mu = complex(case.get("mu_core", case.get("mu_film", 1)))
        edge = (
            z[-1].real - 1e-6 * max(abs(z[-1]), 1)
            if mu.imag == 0
            else (z[-1] * mu).real / abs(mu) - far * abs(mu.imag / mu)
        )
        return complex(-far, -far), complex(max(edge, -0.99 * far), far), z.real < edge
    guided = max([1e-9, *(branch.real for branch in oracle.branch_points())])
    edge = guided if case["modes"] == "guided" or not len(z) else z[-1].real + 1e-6 * max(abs(z[-1]), 1)
    if case["modes"] != "guided" and len(z) < case["modes"]:  # it says that there are no more
        edge = -far
    return complex(edge, -far), complex(max(middle, edge) + far, far), z.real >= edge


def soak_case(seed, regime, rechecked):
    """Tallies and complaints for one drawn case."""
    draw = REGIMES[regime](seed)
    case = getattr(draw, regime)()
    case |= (
        {} if any(isinstance(case.get(key), float | complex) and case[key] for key in AXES) else {"beta": 0.1}
    )
    axis = next(key for key in AXES if isinstance(case.get(key), float | complex) and case[key])
    step = 1e-7 if regime in ("near_cutoff", "runaway_plasmon") else draw._log(1e-4, 0.1)
    values = case[axis] * (1 + step * np.arange(SWEEP))
    structure, keywords = split(case | {axis: values})
    study = Study.build(structure, **keywords)
    points = study.points((slice(None),))
    modes = find_modes(study.problem, points, study.selection)
    strict = new_search()
    strict["caution"], strict["widening"] = 3.0, 9.0
    tally, complaints = Counter(points=SWEEP, evaluations=int(modes.evaluations.sum())), []
    for row, value in enumerate(values):
        point, count, fault = case | {axis: value.item()}, modes.count[row], ""
        again = find_modes(study.problem, points[row : row + 1], study.selection, search=strict)
        tally["complete"] += modes.status[row] == 1
        if modes.status[row] != 1:
            fault = f"status {modes.status[row]}: {Reason(modes.reason[row]).name}"
        elif again.status[0] == 1:
            tally["solved twice"] += 1
            first, second = (
                comparable(point, modes.value[row, :count]),
                comparable(point, again.value[0, : again.count[0]]),
            )
            if count != again.count[0] or (
                count and (abs(first[:, None] - second).min(axis=1) > 1e3 * limits(point, first)).any()
            ):
                fault = "wrong list: the stricter search disagrees"
            elif count and (abs(first[:, None] - second).min(axis=1) > 2 * limits(point, first)).any():
                fault = "inaccurate: the stricter search disagrees"
        if rechecked and row == seed[-1] % SWEEP and not fault:
            signal.signal(signal.SIGALRM, give_up)
            signal.alarm(PATIENCE)
            with suppress(ArithmeticError):
                if "sheet" in case:
                    fault = recheck_sheets(point, study, points[row : row + 1], modes, row, tally)
                else:
                    fault = recheck(point, modes, row, tally)
            signal.alarm(0)
        if fault:
            tally[fault.split(":")[0]] += 1
            complaints.append(f"{regime} {seed}: {fault}\n    {point}")
    return regime, tally, complaints


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--recheck", type=int, default=540)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--regime", nargs="+", default=list(REGIMES), choices=REGIMES)
    options = parser.parse_args()
    cases = range(options.points // SWEEP)
    seeds, regimes = (
        [(options.seed, i) for i in cases],
        [options.regime[i % len(options.regime)] for i in cases],
    )
    tallies = {regime: Counter() for regime in [*options.regime, "all"]}
    with ProcessPoolExecutor(options.workers) as pool:
        for regime, tally, complaints in pool.map(
            soak_case, seeds, regimes, [i < options.recheck for i in cases], chunksize=8
        ):
            tallies[regime].update(tally)
            tallies["all"].update(tally)
            print(*complaints[:1], end="\n" * bool(complaints), flush=True)
    columns = ("points", "complete", "solved twice", "roots checked", "recounted", "wrong list", "inaccurate")
    print(f"| regime | {' | '.join(columns)} | evaluations a point |\n|---|{'---:|' * (len(columns) + 1)}")
    for regime, tally in tallies.items():
        cells = [f"{tally[column]:,}" for column in columns]
        cells.append(f"{tally['evaluations'] / tally['points']:,.0f}")
        print(f"| {regime.replace('_', ' ')} | {' | '.join(cells)} |")
    total = tallies["all"]
    return int(total["wrong list"] > 0 or total["complete"] < 0.9999 * total["points"])


if __name__ == "__main__":
    sys.exit(main())
