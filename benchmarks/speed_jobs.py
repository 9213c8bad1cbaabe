"""The problems that speed.py times. As a script, in any release, it times those whose numbers it reads."""

import sys
import time

import numpy as np
import peers

import modeatlas as ma

K = np.linspace(0.5, 3, 5000)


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


def ring_core():
    layers = [
        {"radius": r, "n": n}
        for r, n in zip(peers.RING_RADII, (peers.RING_CLADDING, peers.RING_INDEX), strict=True)
    ]
    fiber = ma.Fiber(layers=layers, n_clad=peers.RING_CLADDING)
    return fiber, {
        "order": peers.RING_ORDERS,
        "modes": "guided",
        "k": 2 * np.pi / np.linspace(1.5, 1.6, len(K)),
    }


def problem(job):
    """The structure and the keywords. The ring core is built only if asked for: older releases lack it."""
    return ring_core() if job == "ring core" else JOBS[job]


def seconds_a_point(job):
    """Processor time for each value of k, as the least of enough calls to fill 30 ms."""
    structure, keywords = problem(job)
    times = []
    while sum(times) < 0.03:
        started = time.process_time()
        ma.solve(structure, **keywords)
        times.append(time.process_time() - started)
    return min(times) / np.size(keywords["k"])


if __name__ == "__main__":
    for line in sys.stdin:
        print(seconds_a_point(list(JOBS)[int(line)]), flush=True)
