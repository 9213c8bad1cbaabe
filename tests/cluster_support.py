"""Profiles and a stand-in batch system, for the tests of clusters."""

import json
import os
import signal
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

LOOPBACK = next(name for name, links in psutil.net_if_addrs().items() if links[0].address == "127.0.0.1")
ONE_POINT = '[one]\ngeometry = "slab"\nthickness = 1\neps_film = 12\nk = 1\n'


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value)


def write_profile(folder, kind, **changes):
    settings = {"kind": kind, "interface": LOOPBACK}
    if kind != "mpi":
        settings |= {"cores": 1, "memory": "4 GB", "walltime": "00:10:00", "max_jobs": 1}
    lines = (f"{key} = {toml(value)}\n" for key, value in (settings | changes).items() if value is not None)
    (folder / "profile.toml").write_text("".join(lines))
    return folder / "profile.toml"


def write_command(path, body):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


@contextmanager
def stand_in_queue(folder, monkeypatch):
    """A batch system whose commands are first on the PATH, and whose jobs end with it."""
    script = Path(__file__).parent / "cluster" / "stand_in_queue.py"
    for name, action in {"sbatch": "submit", "qsub": "submit", "scancel": "cancel", "qdel": "cancel"}.items():
        write_command(folder / name, f'exec "{sys.executable}" -S "{script}" {action} "$@"')
    for name in ("squeue", "qstat"):
        write_command(folder / name, "echo the server does not answer >&2; exit 1")
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("QUEUE", str(folder))
    monkeypatch.chdir(folder.parent)
    try:
        yield folder
    finally:
        for job in folder.glob("*.job"):
            with suppress(ProcessLookupError):
                os.killpg(int(job.stem), signal.SIGKILL)
