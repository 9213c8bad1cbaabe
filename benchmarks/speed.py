"""The cost of a point, against other packages and against itself, as Markdown tables.

    python benchmarks/speed.py [peers] [growth] [start] [--against OTHER_ENVIRONMENT/bin/python]

Everything runs on one core. Each time is the best of several; a peer's is its mean over a few points.
With --against, this installation and another, such as the last release, also take turns at the same jobs.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import timeit
import warnings
from functools import cache
from pathlib import Path

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

import numpy as np
import peers
import speed_jobs
from speed_jobs import JOBS, problem, seconds_a_point

import modeatlas as ma
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.engine.solving import find_modes

PEER_POINTS = [500, 1500, 2500, 3500, 4500]
AGREEMENT = 1e-6
TURNS = 9

RACES = [
    ("fiber ε", "skzeros", peers.skzeros_eps, "10,000×"),
    ("fiber ε", "grpfpy", peers.grpfpy_eps, ""),
    ("fiber ε", "cxroots", peers.cxroots_eps, ""),
    ("fiber ε, one point", "skzeros", peers.skzeros_eps, "20×"),
    ("guided fiber", "anafibre", peers.anafibre_neff, "5,000×"),
    ("guided film", "PyMoosh", peers.pymoosh_film, "200,000×"),
    ("four layers", "PyMoosh", peers.pymoosh_stack, "2,000×"),
    ("ring core", "camfr3", peers.camfr_ring, "150×"),
]
RELEASE_GOALS = {
    "fiber ε": "2.5×",
    "guided fiber": "2.5×",
    "guided film": "2.5×",
    "four layers": "",
    "leaky fiber": "",
    "fiber ε, one point": "1×",
}
GROWTH = [
    ("leaky fiber", "fiber ε", "10×"),
    ("fiber ε, 100 modes", "fiber ε, 10 modes", "30×"),
    ("leaky fiber, 100 modes", "leaky fiber", "30×"),
    ("fiber ε, order 100", "fiber ε, 10 modes", "10×"),
    ("leaky fiber, order 100", "leaky fiber", "10×"),
    ("200 layers", "20 layers", "10× an evaluation"),
]


@cache
def solved(job):
    """The Dataset, and the seconds and evaluations for each value of k."""
    structure, keywords = problem(job)
    ds = ma.solve(structure, **keywords)
    if not (ds.status == 1).all():
        sys.exit(f"{job}: not every point is complete")
    seconds = min(seconds_a_point(job) for _ in range(5))
    study = Study.build(structure, **keywords)
    evaluations = find_modes(study.problem, study.points(), study.selection, shape=study.shape).evaluations
    return ds, seconds, evaluations.sum() / ds.k.size


def race(job, peer):
    """The peer's seconds for a point, and how many of our modes it found."""
    ds = solved(job)[0]
    points = [ds.isel(k=index) for index in PEER_POINTS] if "k" in ds.dims else [ds] * 3
    values = (p.get("eps", p.get("neff")).values for p in points)
    answers = [(float(p.k), v[np.isfinite(v)]) for p, v in zip(points, values, strict=True)]
    peer(*answers[0])  # pays for imports
    seconds, agreed, total = 0.0, 0, 0
    for k, ours in answers:
        started = time.process_time()
        theirs = np.ravel(peer(k, ours))
        seconds += time.process_time() - started
        gaps = abs(ours[:, None] - theirs).min(axis=1, initial=np.inf)
        agreed, total = agreed + (gaps < AGREEMENT * abs(ours)).sum(), total + len(ours)
    if agreed < total / 2:
        sys.exit(f"{job}: {peer.__name__} agrees on only {agreed} of {total} modes")
    return seconds / len(answers), f"{agreed} of {total}"


def peers_table():
    yield "job", "a point", "evaluations", "peer", "its time", "modes it agrees on", "ratio", "goal"
    for job, name, peer, goal in RACES:
        (theirs, agreed), (_, ours, evaluations) = race(job, peer), solved(job)
        own = f"{1e6 * ours:,.1f} µs", f"{evaluations:.0f}"
        yield job, *own, name, f"{theirs:.3g} s", agreed, f"{theirs / ours:,.0f}×", goal


def release_table(python):
    yield "job", "a point", "the other's", "ratio", "goal"
    foreign = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}  # not this checkout
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([python, speed_jobs.__file__], env=foreign, **pipes) as other:
        for job, goal in RELEASE_GOALS.items():
            solved(job)  # checks that every point is complete
            turns = []
            for _ in range(TURNS):
                print(list(JOBS).index(job), file=other.stdin, flush=True)
                turns.append((float(other.stdout.readline()), seconds_a_point(job)))
            theirs, ours = np.min(turns, axis=0)
            yield job, f"{1e6 * ours:,.1f} µs", f"{1e6 * theirs:,.1f} µs", f"{theirs / ours:.2f}×", goal


def growth_table():
    yield "job", "a point", "evaluations", "against", "ratio", "ratio for an evaluation", "limit"
    for job, base, limit in GROWTH:
        (_, seconds, evaluations), (_, base_seconds, base_evaluations) = solved(job), solved(base)
        ratio = seconds / base_seconds
        ratios = f"{ratio:.1f}×", f"{ratio * base_evaluations / evaluations:.1f}×"
        yield job, f"{1e6 * seconds:,.0f} µs", f"{evaluations:.0f}", base, *ratios, limit


def start_table():
    def seconds(*command, repeat):
        def launch():
            subprocess.run(
                command, env=os.environ | {"NUMBA_CACHE_DIR": folder}, check=True, capture_output=True
            )

        return f"{min(timeit.repeat(launch, number=1, repeat=repeat)):.2f} s"

    script = "import modeatlas as ma; ma.solve(ma.{}(1, eps_{}=12), k=1{})"
    fiber, slab = script.format("Fiber", "core", ", order=1"), script.format("Slab", "film", "")
    yield "in a new process", "time", "limit"
    with tempfile.TemporaryDirectory() as folder:
        yield (
            "`modeatlas --help`",
            seconds(Path(sys.executable).with_name("modeatlas"), "--help", repeat=3),
            "0.5 s",
        )
        yield "the first `solve` ever, which compiles", seconds(sys.executable, "-c", fiber, repeat=1), "45 s"
        yield "the first of a second geometry", seconds(sys.executable, "-c", slab, repeat=1), ""
        yield "a small `solve` after that", seconds(sys.executable, "-c", fiber, repeat=3), "2.5 s"


def main():
    tables = {"peers": peers_table, "growth": growth_table, "start": start_table}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(tables))
    parser.add_argument("--against", metavar="PYTHON", help="the Python of another installation")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(tables):
        parser.error(f"no such table: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore")  # the peers are talkative
    chosen = [tables[name]() for name in options.tables or tables]
    for table in [release_table(options.against), *chosen] if options.against else chosen:
        for number, row in enumerate(table):
            print(f"| {' | '.join(row)} |" + f"\n|{'---|' * len(row)}" * (number == 0), flush=True)
        print()


if __name__ == "__main__":
    main()
