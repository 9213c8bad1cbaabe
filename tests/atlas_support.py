"""What the tests of atlases share."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr
from click.testing import CliRunner

import modeatlas as ma
from modeatlas.pipeline.store.folder import SCRATCH
from modeatlas.pipeline.store.lock import LEASE
from modeatlas.workflows.cli import main

MODEATLAS = [sys.executable, "-m", "modeatlas"]
FILM = ma.Slab(thickness=1.0, eps_film=12.0)
# Several blocks at the default sizes, and more modes in the later ones.
FILM_STUDY = """
[film]
geometry = "slab"
thickness = 1.0
eps_film = 12.0
k = { start = 0.5, stop = 12.0, num = 6000 }
modes = "guided"
"""


def cli(*arguments):
    """Run a command in this process."""
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def sweep(store, structure=FILM, **keywords):
    keywords = {"workers": 0, "progress": False} | keywords
    return ma.sweep(structure, store=store, **keywords).compute(scheduler="synchronous")


def plain(store, name="study"):
    """A study as xarray alone reads it."""
    return xr.open_zarr(store, group=name, consolidated=False, chunks=None).load()


def contents(folder):
    found = {}
    for parent, _, names in os.walk(folder):
        inside = parent[len(str(folder)) + 1 :]
        for name in names:
            with open(f"{parent}/{name}", "rb", buffering=0) as file:  # noqa: PTH123 (pathlib takes 3 times as long)
                found[f"{inside}/{name}".lstrip("/")] = file.read()
    return found


def restore(folder, files):
    """Leave the folder with just these contents."""
    present = contents(folder)
    for key in present.keys() - files.keys():
        (folder / key).unlink()
    for parent, _, _ in os.walk(folder, topdown=False):
        with suppress(OSError):
            Path(parent).rmdir()
    for key, data in files.items() - present.items():
        (folder / key).parent.mkdir(parents=True, exist_ok=True)
        (folder / key).write_bytes(data)


def states_during(store, action):
    """All that a kill could leave: the store's files before each change that `action` makes, and after."""
    states = {}

    def note():
        files = contents(store)
        files.pop(LEASE, None)  # its process, which is this one, lives on
        lasting = frozenset(item for item in files.items() if not item[0].startswith(SCRATCH))
        states.setdefault(lasting, files)

    def watched(call):
        return lambda *arguments, **keywords: note() or call(*arguments, **keywords)

    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "rename", "link", "unlink", "rmdir"):
            patch.setattr(os, name, watched(getattr(os, name)))
        action()
    note()
    return list(states.values())


def assert_same_modes(ds, expected):
    """Equal but for rounding: a root's last digits, and the stage that found it, depend on its neighbours."""
    assert (ds.status == 1).all()
    xr.testing.assert_identical(ds.coords.to_dataset(), expected.coords.to_dataset())
    assert ds.attrs == expected.attrs
    exact = ["count", "kind", "reason", "status"]
    xr.testing.assert_equal(ds[exact], expected[exact])
    rough = [*exact, "error", "stage"]
    xr.testing.assert_allclose(ds.drop_vars(rough), expected.drop_vars(rough), rtol=1e-10, atol=1e-13)


def assert_nothing_wrong(ds, finished):
    """Every point that says it is complete holds the bits that it has in the finished atlas."""
    done, width = ds.status.values == 1, min(ds.sizes["mode"], finished.sizes["mode"])
    for name in ("beta", "alpha_cover", "kind", "error"):
        np.testing.assert_array_equal(
            *(d[name].values[done][:, :width] for d in (ds, finished)), err_msg=name
        )
    np.testing.assert_array_equal(np.isfinite(ds.beta.values[done]).sum(-1), finished["count"].values[done])


def te_group_index(ds, thickness, eps=12):
    """Of a film in air, in closed form: neff·n_g is the mean of ε, weighted by |E|²."""
    neff = ds.neff.real
    inside, outside = (ds.k * np.sqrt(square) for square in (eps - neff**2, neff**2 - 1))
    in_air = inside**2 / (inside**2 + outside**2) / (1 + outside * thickness / 2)
    return ((eps - (eps - 1) * in_air) / neff).transpose(*neff.dims)


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


@contextmanager
def started(command, quiet=False, **options):
    """A process in a session of its own, which ends with all its children."""
    process = subprocess.Popen(
        list(map(str, command)),
        stdout=subprocess.DEVNULL if quiet else subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        **options,
    )
    with process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def finish(process, status=0):
    output = process.communicate(timeout=100)[0]
    assert process.returncode == status, output
    assert "Traceback" not in output, output
    return output


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def listening_hosts(pid):
    """The addresses on which a process and its children accept connections."""
    hosts = set()
    for process in [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            hosts |= {c.laddr.ip for c in process.net_connections("tcp") if c.status == psutil.CONN_LISTEN}
    return hosts


def with_faults(folder, **faults):
    """An environment whose Dask workers misbehave at given values of k: see faulty_worker.py."""
    script = Path(__file__).with_name("faulty_worker.py")
    settings = {f"FAULT_{name.upper()}": str(k) for name, k in faults.items()}
    return (
        os.environ | settings | {"DASK_DISTRIBUTED__WORKER__PRELOAD": f"['{script}']", "FAULTS": str(folder)}
    )
