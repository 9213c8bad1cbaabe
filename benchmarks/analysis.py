"""Time the analysis of a result against another installation, such as the last release, in one run.

    python benchmarks/analysis.py --against OTHER_ENVIRONMENT/bin/python

The two take turns, and each time is the least of several, in processor seconds.
"""

import argparse
import json
import os
import subprocess
import sys
import time

import numpy as np

import modeatlas as ma

GOALS = {"track": 2, "dispersion": 2, "cutoffs": 2, "effective_area": 15}


def results():
    """A sweep as one would plot it, a map, and a lossy film with leaky modes."""
    silica, guided = "main/SiO2/Malitson", {"order": [0, 1, 2], "modes": "guided"}
    line, long_line = np.linspace(0.8, 1.8, 51), np.linspace(0.6, 1.8, 2000)
    yield "fiber, one line", ma.solve(ma.Fiber(radius=0.6, eps_core=silica), wavelength=line, **guided)
    fibers = ma.Fiber(radius=np.linspace(0.5, 1, 20), eps_core=silica)
    yield "fiber, a map", ma.solve(fibers, wavelength=np.linspace(0.6, 1.8, 300), **guided)
    yield "lossy film", ma.solve(ma.Slab(thickness=0.5, eps_film=12 + 1j), wavelength=long_line, modes=8)


def least_time(job, repeats):
    job()
    times = []
    for _ in range(repeats):
        started = time.process_time()
        job()
        times.append(time.process_time() - started)
    return min(times)


def measure(repeats):
    """(job, result, modes, seconds) of the installation that runs this."""
    for name, ds in results():
        jobs = {"track": lambda ds=ds: ds.atlas.track("wavelength"), "dispersion": ds.atlas.dispersion}
        jobs["cutoffs"] = lambda ds=ds: ds.atlas.cutoffs("wavelength")
        for job, call in jobs.items():
            yield job, name, int(ds["count"].sum()), least_time(call, repeats)
        if name == "fiber, a map":
            part = ds.isel(wavelength=slice(None, None, 15))
            yield (
                "effective_area",
                name,
                int(part["count"].sum()),
                least_time(part.atlas.effective_area, repeats),
            )


def measured_by(python, repeats, environment):
    command = [python, __file__, "--measure", "--repeats", str(repeats)]
    return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    mode = parser.add_mutually_exclusive_group(required=True)
    mode.add_argument("--against", metavar="PYTHON", help="the Python of the other installation")
    mode.add_argument("--measure", action="store_true", help="print this installation's times as JSON")
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--turns", type=int, default=2)
    options = parser.parse_args()
    if options.measure:
        print(json.dumps(list(measure(options.repeats))))
        return 0
    # The other Python must not find this checkout.
    foreign = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    ours, theirs = [], []
    for _ in range(options.turns):
        ours.append(measured_by(sys.executable, options.repeats, os.environ))
        theirs.append(measured_by(options.against, options.repeats, foreign))
    print("| job | result | modes | time | the other's | ratio | goal |\n|---|---|---:|---:|---:|---:|---:|")
    missed = False
    for row, (job, name, modes, _) in sorted(
        enumerate(ours[0]), key=lambda item: list(GOALS).index(item[1][0])
    ):
        own, other = (min(turn[row][-1] for turn in turns) for turns in (ours, theirs))
        missed |= other / own < GOALS[job]
        times = f"{1e3 * own:,.1f} ms | {1e3 * other:,.1f} ms"
        print(f"| `{job}` | {name} | {modes:,} | {times} | {other / own:.1f}× | {GOALS[job]}× |")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
