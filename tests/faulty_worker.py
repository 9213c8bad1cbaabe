"""Preloaded into Dask workers. FAULT_<NAME>=<k> spoils each TE block whose range of k holds that value."""

import os
import signal
import time
from pathlib import Path


def hold():
    """Say which process has the block, and wait until the test lets it go on."""
    folder = Path(os.environ["FAULTS"])
    (folder / f"held-{os.getpid()}").touch()
    while not (folder / "go").exists():
        time.sleep(0.02)


FAULTS = {
    "RAISE": lambda: 1 / 0,
    "HANG": lambda: time.sleep(1000),
    "DIE": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "HOLD": hold,
}


def dask_setup(worker):
    from modeatlas.solver.engine import solving as modes
    from modeatlas.solver.model.flags import Family

    find_modes = modes.find_modes

    def faulty(problem, points, *arguments, **keywords):
        for name, fault in FAULTS.items():
            k = float(os.environ.get(f"FAULT_{name}", "nan"))
            if points.k.min() <= k <= points.k.max() and points.polarization[0] == Family.TE:
                fault()
        return find_modes(problem, points, *arguments, **keywords)

    modes.find_modes = faulty
