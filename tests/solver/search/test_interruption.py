"""Ctrl-C within a point that would take minutes."""

import signal
import threading
import time

import numpy as np
import pytest

import modeatlas as ma

pytestmark = pytest.mark.slow

LAYERS = [{"thickness": 2, "eps": eps + 0.1j} for eps in np.random.default_rng(0).uniform(2, 12, 1000)]
PATIENCE = 20  # seconds; only so that a search which does not stop fails the test instead of hanging it
CALLS = {
    "slab": lambda layers, _: ma.solve(ma.Slab(layers=layers), k=6, modes="guided"),
    "every order": lambda layers, _: ma.solve(
        ma.Fiber(layers=layers[:300]), k=6, order="all", modes="guided"
    ),
    "sweep": lambda layers, store: ma.sweep(
        ma.Slab(layers=layers), k=6, modes="guided", store=store, workers=0, progress=False
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_ctrl_c_ends_the_search_and_leaves_the_solver_usable(name, tmp_path):
    before = CALLS[name](LAYERS[:1], tmp_path / "before.zarr").load()
    threads = set(threading.enumerate())
    ctrl_c = threading.Timer(2, signal.pthread_kill, (threading.get_ident(), signal.SIGINT))
    deadline = time.monotonic() + PATIENCE
    ctrl_c.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            CALLS[name](LAYERS, tmp_path / "costly.zarr")
    finally:
        ctrl_c.cancel()
    for thread in set(threading.enumerate()) - threads:
        if thread.daemon:
            thread.join(PATIENCE)
    assert time.monotonic() < deadline
    after = CALLS[name](LAYERS[:1], tmp_path / "after.zarr")
    np.testing.assert_array_equal(after.neff, before.neff)
