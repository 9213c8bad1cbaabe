"""The script of a batch job. dask-jobqueue joins its parts without quotes, so they are quoted here."""

import os
import re
import shlex
import shutil
import sys
import tempfile
from collections.abc import Mapping
from importlib import import_module
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from modeatlas.cluster.pool import NEVER_PAUSE, PRIVATE_DASHBOARD
from modeatlas.cluster.profile import SHARED_KEYWORDS, ClusterProfile

if TYPE_CHECKING:
    from dask_jobqueue.core import Job, JobQueueCluster

# Keywords of [jobqueue] that are for the scheduler's side, and unknown to a job.
CLUSTER_KEYWORDS = ("scheduler_options", "shared_temp_directory", "silence_logs", "name")
_LIFETIME_SHARE = 0.9  # of the wall time, after which workers leave of their own accord
_VARIABLE = re.compile(r"(\$\w+|\$\{\w+(?::?-[\w/.$-]*)?\})", re.ASCII)


def cluster_class(profile: ClusterProfile) -> "type[JobQueueCluster]":
    cls: type[JobQueueCluster] = getattr(import_module("dask_jobqueue"), f"{profile.kind.upper()}Cluster")
    return cls


def job_class(profile: ClusterProfile) -> "type[Job]":
    cls: type[Job] = vars(cluster_class(profile))["job_cls"]
    return cls


def job_script(profile: ClusterProfile) -> str:
    """The script of one job, but for what only a run knows: its address and its files. Nothing is written."""
    if profile.settings.get("tls", True):
        _literal(profile, str(shared_folder(profile)))
    return str(make_job(profile, "SCHEDULER_ADDRESS", "NAME").job_script())


def shared_folder(profile: ClusterProfile) -> Path:
    """Where the run leaves files for its jobs."""
    return _folder(profile.settings.get("jobqueue", {}).get("shared_temp_directory", "."))


def log_folder(profile: ClusterProfile) -> Path | None:
    import dask

    settings = profile.settings
    folder = settings.get("log_directory") or dask.config.get(f"jobqueue.{profile.kind}.log-directory", None)
    return _folder(folder) if folder else None


def make_job(
    profile: ClusterProfile,
    address: str,
    name: str,
    tls_files: Mapping[str, str] | None = None,
    exit_file: Path | None = None,
) -> "Job":
    """A job, not yet submitted. If its script ends, it writes its exit status to `exit_file`."""
    options, logs = _job_options(profile), log_folder(profile)
    options["job_script_prologue"] = _prologue(profile, exit_file)
    for option, file in (tls_files or {}).items():
        options["worker_extra_args"] += [f"--tls-{option.replace('_', '-')}", _literal(profile, file)]
    if tls_files:
        options.setdefault("protocol", "tls://")
    with tempfile.TemporaryDirectory() as stand_in:  # a job makes its log folder at once, quotes and all
        try:
            job = job_class(profile)(address, name=name, **options | {"log_directory": logs and stand_in})
        except (TypeError, ValueError) as error:
            unknown = re.search(r"unexpected keyword argument (.+)", str(error))
            raise profile.error(f"[jobqueue] has no key {unknown[1]}." if unknown else str(error)) from None
    if logs:
        job.job_header = job.job_header.replace(stand_in, _literal(profile, str(logs)))
    return job


def _prologue(profile: ClusterProfile, exit_file: Path | None) -> list[str]:
    """Our lines come first, so that the user's may undo them, and may fail. Only directives precede them."""
    import dask

    text = "\n".join(
        profile.settings.get("prologue")
        or profile.settings.get("jobqueue", {}).get("env_extra")
        or dask.config.get(f"jobqueue.{profile.kind}.job-script-prologue", None)
        or ()
    )
    directives = list(takewhile(lambda line: line.startswith("#"), lines := text.split("\n")))
    settings = (f"DASK_{key.upper().replace('.', '__')}={value}" for key, value in NEVER_PAUSE.items())
    own = [f"export {' '.join(settings)}"]
    if exit_file:
        own.append(f"trap {shlex.quote(f'echo $? > {_literal(profile, str(exit_file))}')} EXIT")
    return directives + own + lines[len(directives) :]


def _job_options(profile: ClusterProfile) -> dict[str, Any]:
    import dask

    settings = profile.settings
    options = {
        "job_name": "modeatlas",
        "processes": settings["cores"],
        **{keyword: settings[key] for keyword, key in SHARED_KEYWORDS.items() if key in settings},
        **{key: value for key, value in settings.get("jobqueue", {}).items() if key not in CLUSTER_KEYWORDS},
    }
    for key in ("job_name", "queue", "account", "project"):
        if key in options:
            options[key] = shlex.quote(options[key])
    if "local_directory" in options:
        options["local_directory"] = _shell_word(options["local_directory"])
    python = options.get("python") or dask.config.get(f"jobqueue.{profile.kind}.python", None)
    options["python"] = _python_command(python) if python else _literal(profile, sys.executable)
    options["interface"] = _shell_word(options["interface"])
    options["worker_extra_args"] = [
        *("--lifetime", f"{_LIFETIME_SHARE * profile.walltime_seconds:.0f}s"),
        *("--no-dashboard", "--dashboard-address", PRIVATE_DASHBOARD["dashboard_address"]),
        # An entry may be an option together with its value, as dask-jobqueue's manual writes them.
        *(item if item[:1] == "-" else _shell_word(item) for item in options.get("worker_extra_args", [])),
    ]
    return options


def _folder(text: str) -> Path:
    """Absolute, since a PBS job starts in the home folder."""
    return Path(os.path.expandvars(os.path.expanduser(text))).absolute()  # noqa: PTH111


def _literal(profile: ClusterProfile, path: str) -> str:
    """A path of this machine, as one word of which the shell changes nothing."""
    if re.search(r"[\n\r]", path):
        raise profile.error(f"the path {path!r} holds a newline, and cannot go into a job script. Rename it.")
    return shlex.quote(path)


def _shell_word(text: str) -> str:
    """What the user typed, as one word in which only a leading ~ and $VARIABLES expand in the job."""
    if re.fullmatch(r"""'[^']*'|"[^"]*\"""", text):  # quoted already
        return text
    home = match[0] if (match := re.match(r"~[\w.-]*(/|$)", text)) else ""
    parts = _VARIABLE.split(text.removeprefix(home))
    quoted = (f'"{part}"' if i % 2 else shlex.quote(part) for i, part in enumerate(parts) if part)
    return home + "".join(quoted) or "''"


def _python_command(text: str) -> str:
    """`python` is a path, which may hold spaces, or a command such as `apptainer exec image.sif python`."""
    if os.path.isfile(text):  # noqa: PTH113  # Path.is_file raises for a long name
        return shlex.quote(text)
    first, *rest = text.split()
    is_command = (
        "/" not in first
        or first[0] in "'\""
        or first.endswith("\\")
        or (rest and (shutil.which(first) or "/" not in rest[-1] or rest[-1][0] in "/~$"))
    )
    return text if is_command else _shell_word(text)
