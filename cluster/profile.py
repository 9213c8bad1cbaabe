"""Cluster profiles: small TOML files that say how to get workers from SLURM, PBS or MPI."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from modeatlas.cluster.pool import ClusterError

EXAMPLES = Path(__file__).parent

# For each key: its type, and a value that would do.
_EVERYWHERE = {"kind": (str, '"slurm"'), "interface": (str, '"ib0"'), "tls": (bool, "true")}
_BATCH = _EVERYWHERE | {
    "cores": (int, "16"),
    "memory": (str, '"16 GB"'),
    "walltime": (str, '"01:00:00"'),
    "max_jobs": (int, "10"),
    "queue": (str, '"normal"'),
    "account": (str, '"photonics"'),
    "directives": (list, '["--constraint=avx2"]'),
    "prologue": (list, '["module load python"]'),
    "python": (str, '"/opt/venv/bin/python"'),
    "log_directory": (str, '"logs"'),
    "scheduler_interface": (str, '"eth0"'),
    "jobqueue": (dict, "{ death_timeout = 120 }"),
}
_KEYS = {"slurm": _BATCH, "pbs": _BATCH, "mpi": _EVERYWHERE | {"nanny": (bool, "false")}}
_REQUIRED = ("interface", "cores", "memory", "walltime", "max_jobs")
_PACKAGES = {"slurm": ("dask_jobqueue",), "pbs": ("dask_jobqueue",), "mpi": ("dask_mpi", "mpi4py")}
_WALLTIME = re.compile(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)")


@dataclass(frozen=True)
class Profile:
    path: Path
    kind: str
    settings: Mapping[str, Any]

    @property
    def walltime_seconds(self) -> int:
        match = _WALLTIME.fullmatch(self.settings["walltime"])
        days, hours, minutes, seconds = (int(part or 0) for part in (match.groups() if match else "0000"))
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds

    def error(self, text: str) -> ClusterError:
        return ClusterError(f"{self.path}: {text}")

    def refusal(self, key: str, rule: str) -> ClusterError:
        given = f"{key} = {self.settings[key]!r}:" if key in self.settings else key
        return self.error(f"{given} {rule}. For example: {key} = {_KEYS[self.kind][key][1]}")


def read_profile(path: Path) -> Profile:
    examples = ", ".join(str(example) for example in sorted(EXAMPLES.glob("*.toml")))
    try:
        settings = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise ClusterError(
            f"The profile {path} cannot be read: {error}. Start from one of {examples}."
        ) from None
    kind = str(settings.get("kind", "")).lower()
    if kind not in _KEYS:
        raise ClusterError(f'{path}: kind = {settings.get("kind")!r}: must be "slurm", "pbs" or "mpi".')
    profile = Profile(path, kind, settings)
    _check_keys(profile)
    if not all(find_spec(package) for package in _PACKAGES[kind]):
        packages = " ".join(package.replace("_", "-") for package in _PACKAGES[kind])
        raise profile.error(f"this kind of cluster needs more packages: pip install {packages}")
    return profile


def _check_keys(profile: Profile) -> None:
    known, settings = _KEYS[profile.kind], profile.settings
    for key, value in settings.items():
        if key not in known:
            nearest = get_close_matches(key, known, n=1)
            advice = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}."
            raise profile.error(f"a {profile.kind} profile has no key {key!r}; {advice}")
        expected = known[key][0]
        items = value if isinstance(value, list) else []
        if type(value) is not expected or not all(isinstance(item, str) for item in items):
            raise profile.refusal(key, "has the wrong type")
        if expected is int and settings[key] < 1:
            raise profile.refusal(key, "must be at least 1")
    for key in _REQUIRED:
        if key in known and key not in settings:
            raise profile.refusal(key, "is missing")
    if "walltime" in settings and not profile.walltime_seconds:
        raise profile.refusal("walltime", "must be hours:minutes:seconds, with any days and a dash before")


def check_interface(profile: Profile, key: str) -> None:
    """Refuse a network interface that this machine lacks."""
    import psutil

    if profile.settings[key] not in (present := psutil.net_if_addrs()):
        raise profile.refusal(key, f"this machine has only {', '.join(present)}")
