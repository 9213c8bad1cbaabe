"""Cluster profiles: small tables that say how to get workers from SLURM, PBS or MPI."""

import re
import reprlib
import socket
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from modeatlas.cluster import settings as read
from modeatlas.cluster.pool import ClusterError

EXAMPLES = Path(__file__).parent

# For each key: its reader, and a value that would do.
Keys = Mapping[str, tuple[Callable[[Any], Any], str]]
_EVERYWHERE = {"kind": (read.word, '"slurm"'), "interface": (read.word, '"ib0"'), "tls": (read.truth, "true")}
_BATCH: Keys = {
    **_EVERYWHERE,
    "cores": (read.count, "16"),
    "memory": (read.memory, '"16 GB"'),
    "walltime": (read.walltime, '"01:00:00"'),
    "max_jobs": (read.count, "10"),
    "queue": (read.word, '"normal"'),
    "account": (read.word, '"photonics"'),
    "directives": (read.lines, '["--constraint=avx2"]'),
    "prologue": (read.shell_lines, '["module load python"]'),
    "python": (read.word, '"/opt/venv/bin/python"'),
    "log_directory": (read.word, '"logs"'),
    "scheduler_interface": (read.word, '"eth0"'),
    "jobqueue": (read.table, "{ death_timeout = 120 }"),
}
_MPI: Keys = {**_EVERYWHERE, "nanny": (read.truth, "false")}
_KEYS = {"slurm": _BATCH, "pbs": _BATCH, "mpi": _MPI}
# dask-jobqueue's keywords that are keys of the profile too, with their names here.
SHARED_KEYWORDS = {"job_extra_directives": "directives", "job_script_prologue": "prologue"} | {
    key: key
    for key in ("cores", "memory", "walltime", "queue", "account", "python", "log_directory", "interface")
}
# Its other keywords. Any that is not listed goes to it as one line of text.
_JOBQUEUE: Keys = {
    "processes": (read.count, "4"),
    "job_cpu": (read.count, "16"),
    "nanny": (read.truth, "true"),
    "death_timeout": (read.duration, "120"),
    "job_name": (read.one_line, '"modes"'),
    "local_directory": (read.word, '"$TMPDIR"'),
    "shared_temp_directory": (read.word, '"/shared/tmp"'),
    "scheduler_options": (read.table, "{ port = 8786 }"),
    "silence_logs": (lambda level: level, '"error"'),
    "env_extra": (read.shell_lines, '["module load python"]'),
    **dict.fromkeys(("worker_extra_args", "extra"), (read.lines, '["--resources", "licence=1"]')),
    **dict.fromkeys(("job_directives_skip", "header_skip", "job_extra"), (read.lines, '["--mem"]')),
}
_MANAGED = {
    "n_workers": "the run submits its own jobs; set max_jobs",
    "security": "set tls, above [jobqueue]",
    **dict.fromkeys(("host", "dashboard_address"), "it belongs in scheduler_options"),
    **dict.fromkeys(("asynchronous", "loop", "job_cls", "scheduler_cls", "scheduler"), "the run sets it"),
}
_REQUIRED = ("interface", "cores", "memory", "walltime", "max_jobs")
_PACKAGES = {"slurm": ("dask_jobqueue",), "pbs": ("dask_jobqueue",), "mpi": ("dask_mpi", "mpi4py")}
# In bytes. A worker that compiles one solver peaks near 400 MB, and near 490 MB with those of all three
# geometries. Its nanny ends it at 95% of its share.
_LEAST_MEMORY = 512e6
_LONGEST_MESSAGE = 700
_BRIEF = reprlib.Repr()
_BRIEF.maxstring, _BRIEF.maxother, _BRIEF.maxlevel = 80, 80, 2


@dataclass(frozen=True)
class ClusterProfile:
    path: Path
    kind: str
    settings: Mapping[str, Any]

    @property
    def walltime_seconds(self) -> int:
        hours, minutes, seconds = map(int, self.settings["walltime"].split(":"))
        return (hours * 60 + minutes) * 60 + seconds

    def error(self, text: str) -> ClusterError:
        return _error(self.path, text)

    def refusal(self, key: str, rule: str) -> ClusterError:
        given = f"{key} = {_BRIEF.repr(self.settings[key])}:" if key in self.settings else key
        return self.error(f"{given} {rule}. For example: {key} = {_KEYS[self.kind][key][1]}")


def make_profile(path: Path, table: dict[str, Any]) -> ClusterProfile:
    """The profile that a file's table describes. `path` names it in messages."""
    try:
        table = read.table(table)
    except ValueError as error:
        raise _error(path, f"the profile {error}.") from None
    given = table.get("kind")
    if (kind := given.strip().lower() if isinstance(given, str) else "") not in _KEYS:
        stated = "kind is missing, and" if given is None else f"kind = {_BRIEF.repr(given)}:"
        raise _error(path, f'{stated} must be "slurm", "pbs" or "mpi".')
    known = _KEYS[kind]
    for key in table:
        if key not in known:
            raise _error(path, f"a {kind} profile has no key {_BRIEF.repr(key)}; {_suggestion(key, known)}")
    settings = _read_values(path, table, known)
    if "jobqueue" in settings:
        settings |= _read_jobqueue(path, settings["jobqueue"])
    profile = ClusterProfile(path, kind, settings)
    for key in _REQUIRED:
        if key in known and key not in settings:
            raise profile.refusal(key, "is missing")
    if kind != "mpi":
        _check_shares(profile)
    if not all(find_spec(package) for package in _PACKAGES[kind]):
        packages = " ".join(package.replace("_", "-") for package in _PACKAGES[kind])
        raise profile.error(f"this kind of cluster needs more packages: pip install {packages}")
    return profile


def interface_fault(name: str) -> str | None:
    """Why this machine cannot use a network interface, if it cannot."""
    import psutil

    usable = [
        present
        for present, links in psutil.net_if_addrs().items()
        if any(link.family == socket.AF_INET for link in links)
    ]
    return None if name in usable else f"has only {', '.join(usable)} with an IPv4 address"


def _read_values(path: Path, table: Mapping[str, Any], known: Keys, place: str = "") -> dict[str, Any]:
    values = {}
    for key, value in table.items():
        reader, example = known.get(key, (read.one_line, ""))
        try:
            values[key] = reader(value)
        except ValueError as rule:
            advice = f" For example: {key} = {example}" if example else ""
            raise _error(path, f"{place}{key[:80]} = {_BRIEF.repr(value)}: {rule}.{advice}") from None
    return values


def _read_jobqueue(path: Path, table: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that [jobqueue] makes. It overrides the profile's own keys, and is held to their rules."""
    for key in sorted(table.keys() & _MANAGED.keys()):
        raise _error(path, f"[jobqueue] cannot take {key}: {_MANAGED[key]}.")
    shared = {keyword: _BATCH[key] for keyword, key in SHARED_KEYWORDS.items()}
    values = _read_values(path, table, {**_JOBQUEUE, **shared}, "[jobqueue] ")
    own = {key: values.pop(keyword) for keyword, key in SHARED_KEYWORDS.items() if keyword in values}
    return own | {"jobqueue": values}


def _check_shares(profile: ClusterProfile) -> None:
    """Each worker process of a job needs a core, and memory enough to start."""
    from dask.utils import format_bytes, parse_bytes

    cores, least = profile.settings["cores"], f"{_LEAST_MEMORY / 1e6:.0f} MB"
    processes = profile.settings.get("jobqueue", {}).get("processes", cores)
    if processes > cores:
        raise profile.error(f"[jobqueue] processes = {processes}: must be at most cores, which is {cores}.")
    if (share := parse_bytes(profile.settings["memory"]) // processes) < _LEAST_MEMORY:
        raise profile.refusal(
            "memory",
            f"is for a whole job, and leaves a worker {format_bytes(share)}, too little to start and "
            f"compile the solver. Allow 1 GB a core ({least} at least), or use fewer cores",
        )
    # These two take the place of that share: the first for the queue, the second for Dask.
    options = profile.settings.get("jobqueue", {})
    # To SLURM, a bare number is megabytes, and 0 is all that the node has.
    match = re.fullmatch(r"([1-9]\d*)([kmgt]?)b?", options.get("job_mem", ""), re.IGNORECASE)
    if match and parse_bytes(f"{match[1]} {match[2] or 'M'}iB") // processes < _LEAST_MEMORY:
        raise profile.error(f"[jobqueue] job_mem = {match[0]!r} must allow each worker {least} or more.")
    arguments = " ".join(options.get("worker_extra_args", ()))
    for limit in re.findall(
        r"--memory-limit[ =]+['\"]?(\d+(?:\.\d*)? ?[kmgt]i?b?)\b", arguments, re.IGNORECASE
    ):
        if parse_bytes(limit) < _LEAST_MEMORY:
            raise profile.error(f"[jobqueue] --memory-limit {limit} must allow each worker {least} or more.")


def _suggestion(key: str, known: Iterable[str]) -> str:
    nearest = get_close_matches(key[:100], list(known), n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}."


def _error(path: Path, text: str) -> ClusterError:
    """Libraries and queues may answer at any length, and most often end with the cause."""
    if len(text) > _LONGEST_MESSAGE:
        text = f"{text[: _LONGEST_MESSAGE // 2]} ... {text[-_LONGEST_MESSAGE // 2 :]}"
    return ClusterError(f"{path}: {' '.join(text.splitlines())}")
