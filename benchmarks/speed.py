"""The cost of a point, against other packages and against itself, as Markdown tables.

    python benchmarks/speed.py [peers] [growth] [start]

Everything runs on one core. Each time is the best of several; a peer's is its mean over a few points.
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

import modeatlas as ma
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.engine.solving import find_modes

K = np.linspace(0.5, 3, 5000)
PEER_POINTS = [500, 1500, 2500, 3500, 4500]
AGREEMENT = 1e-6


def stack(layers):
    media = [{"thickness": 2 / layers, "eps": (2.7556, 2.3409)[n % 2]} for n in range(layers)]
    return ma.Slab(layers=media, eps_substrate=2.25), GUIDED_TE | {"k": 4 * K}


EPS = {"eigenvalue": "eps", "order": 1, "neff": 0.5, "k": K}
LEAKY = {"order": 1, "k": K}
GUIDED_TE = {"polarization": "TE", "modes": "guided", "k": K}
ROD, LOSSY_ROD = ma.Fiber(radius=1), ma.Fiber(radius=1, eps_core=12 + 1j)
JOBS = {
    "fiber ε": (ROD, EPS | {"modes": 11}),
    "fiber ε, one point": (ROD, EPS | {"modes": 11, "k": K[2500]}),
    "guided fiber": (ma.Fiber(radius=1, eps_core=12), {"order": 1, "modes": "guided", "k": K}),
    "guided film": (ma.Slab(thickness=1, eps_film=12 + 1j), GUIDED_TE),
    "four layers": (
        ma.Slab(layers=peers.FOUR_LAYERS, eps_substrate=2.25),
        GUIDED_TE | {"k": 2 * np.pi / np.linspace(0.6, 0.66, len(K))},
    ),
    "leaky fiber": (LOSSY_ROD, LEAKY),
    "leaky fiber, 100 modes": (LOSSY_ROD, LEAKY | {"modes": 100}),
    "leaky fiber, order 100": (LOSSY_ROD, LEAKY | {"order": 100}),
    "fiber ε, 10 modes": (ROD, EPS),
    "fiber ε, 100 modes": (ROD, EPS | {"modes": 100}),
    "fiber ε, order 100": (ROD, EPS | {"order": 100}),
    "20 layers": stack(20),
    "200 layers": stack(200),
}
RACES = [
    ("fiber ε", "skzeros", peers.skzeros_eps, "1,000×"),
    ("fiber ε", "grpfpy", peers.grpfpy_eps, ""),
    ("fiber ε", "cxroots", peers.cxroots_eps, ""),
    ("fiber ε, one point", "skzeros", peers.skzeros_eps, "20×"),
    ("guided fiber", "anafibre", peers.anafibre_neff, "500×"),
    ("guided film", "PyMoosh", peers.pymoosh_film, "20,000×"),
    ("four layers", "PyMoosh", peers.pymoosh_stack, "2,000×"),
]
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
    """The Dataset, and the seconds and evaluations that a point takes."""
    structure, keywords = JOBS[job]
    ds = ma.solve(structure, **keywords)
    if not (ds.status == 1).all():
        sys.exit(f"{job}: not every point is complete")
    repeats = 3 if ds.status.size > 1 else 100
    seconds = min(timeit.repeat(lambda: ma.solve(structure, **keywords), number=1, repeat=repeats))
    study = Study.build(structure, **keywords)
    evaluations = find_modes(study.problem, study.points(), study.selection).evaluations.mean()
    return ds, seconds / ds.status.size, evaluations


def race(job, peer):
    """The peer's seconds for a point, and how many of our modes it found."""
    ds = solved(job)[0]
    points = [ds.isel(k=index) for index in PEER_POINTS] if "k" in ds.dims else [ds] * 3
    answers = [(float(p.k), p.get("eps", p.get("neff")).dropna("mode").values) for p in points]
    peer(*answers[0])  # pays for imports
    seconds, agreed, total = 0.0, 0, 0
    for k, ours in answers:
        started = time.perf_counter()
        theirs = np.ravel(peer(k, ours))
        seconds += time.perf_counter() - started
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
        yield "the first `solve` ever, which compiles", seconds(sys.executable, "-c", fiber, repeat=1), "60 s"
        yield "the first of a second geometry", seconds(sys.executable, "-c", slab, repeat=1), ""
        yield "a small `solve` after that", seconds(sys.executable, "-c", fiber, repeat=3), "3 s"


def main():
    tables = {"peers": peers_table, "growth": growth_table, "start": start_table}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(tables))
    warnings.simplefilter("ignore")  # the peers are talkative
    for name in parser.parse_args().tables or tables:
        for number, row in enumerate(tables[name]()):
            print(f"| {' | '.join(row)} |" + f"\n|{'---|' * len(row)}" * (number == 0), flush=True)
        print()


if __name__ == "__main__":
    main()
