"""Workers in SLURM or PBS jobs, through dask-jobqueue."""

import logging
import math
import shutil
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from modeatlas.cluster.pool import PRIVATE_DASHBOARD, Pool
from modeatlas.cluster.profile import Profile, check_interface

GONE_SECONDS = 15.0  # a job without workers for this long has ended; a restart takes less
_RESUBMIT_SECONDS = 60.0
_LIFETIME_SHARE = 0.9  # of the wall time, after which workers leave of their own accord
_JOBQUEUE_NAMES = {"directives": "job_extra_directives", "prologue": "job_script_prologue"}
_PASSED_ON = ("cores", "memory", "walltime", "queue", "account", "python", "log_directory", "interface")


def job_script(profile: Profile) -> str:
    """The script of one job, but for the scheduler's address and any TLS files. Nothing is written."""
    options = _job_options(profile)
    with tempfile.TemporaryDirectory() as stand_in:  # a job makes its log folder at once
        logs = options.get("log_directory")
        try:
            job = _cluster_class(profile).job_cls(
                "SCHEDULER_ADDRESS", name="NAME", **options | {"log_directory": logs and stand_in}
            )
        except (TypeError, ValueError) as error:
            raise profile.error(str(error)) from None
        return str(job.job_script()).replace(stand_in, logs or "")


@contextmanager
def batch_pool(profile: Profile) -> Iterator[Pool]:
    """A scheduler in this process. `Pool.tend` submits its jobs, and leaving cancels them."""
    from distributed import Client

    settings, cluster_class = profile.settings, _cluster_class(profile)
    job_script(profile)  # refuses bad options before anything listens
    side = "scheduler_interface" if "scheduler_interface" in settings else "interface"
    check_interface(profile, side)
    if not shutil.which(submit := cluster_class.job_cls.submit_command):
        raise profile.error(f"{submit} is not on the PATH. Run this where jobs can be submitted.")
    with ExitStack() as stack:
        options = _job_options(profile)
        if settings.get("tls", True):
            # Its keys reach the jobs as private files in this folder, which they must be able to see.
            options = {"security": True, "shared_temp_directory": str(Path.cwd())} | options
        try:
            cluster = cluster_class(
                scheduler_options={"interface": settings[side], **PRIVATE_DASHBOARD},
                silence_logs=logging.CRITICAL,
                **options,
            )
        except (ImportError, OSError, RuntimeError) as error:
            raise profile.error(str(error)) from None
        stack.enter_context(cluster)
        jobs = _Jobs(profile, cluster)
        stack.callback(jobs.cancel_all)
        yield Pool(stack.enter_context(Client(cluster, set_as_default=False)), jobs.tend)


def _cluster_class(profile: Profile) -> Any:
    return getattr(import_module("dask_jobqueue"), f"{profile.kind.upper()}Cluster")


def _job_options(profile: Profile) -> dict[str, Any]:
    settings, extra = profile.settings, dict(profile.settings.get("jobqueue", {}))
    lifetime = ["--lifetime", f"{_LIFETIME_SHARE * profile.walltime_seconds:.0f}s"]
    return {
        **{key: settings[key] for key in _PASSED_ON if key in settings},
        **{name: settings[key] for key, name in _JOBQUEUE_NAMES.items() if key in settings},
        "job_name": "modeatlas",
        "processes": settings["cores"],
        "worker_extra_args": [
            *lifetime,
            "--no-dashboard",
            "--dashboard-address",
            PRIVATE_DASHBOARD["dashboard_address"],
            *extra.pop("worker_extra_args", []),
        ],
        **extra,
    }


class _Jobs:
    """Keeps as many jobs as the work left can use, and replaces those that end.

    Dask's own adaptive scaling sees only the few tasks under way, and never replaces a job of several
    processes that was killed.
    """

    def __init__(self, profile: Profile, cluster: Any) -> None:
        self._profile, self._cluster = profile, cluster
        self._jobs: dict[str, Any] = {}
        self._last_seen: dict[str, float] = {}  # of the jobs that have started
        self._submitted = 0
        self._refused_at = -math.inf

    def tend(self, tasks: int) -> None:
        self._cluster.sync(self._tend, tasks)

    def cancel_all(self) -> None:
        self._cluster.sync(self._cancel, list(self._jobs))

    async def _tend(self, tasks: int) -> None:
        settings, now = self._profile.settings, time.monotonic()
        # A worker has its job's name, with a dash and a number after it if the job has several.
        present = {str(worker.name).partition("-")[0] for worker in self._cluster.scheduler.workers.values()}
        self._last_seen |= dict.fromkeys(present & self._jobs.keys(), now)
        await self._cancel([name for name, seen in self._last_seen.items() if now - seen > GONE_SECONDS])
        wanted = min(settings["max_jobs"], -(-tasks // settings["cores"]))
        queued = [name for name in self._jobs if name not in self._last_seen]
        await self._cancel(queued[max(wanted - len(self._last_seen), 0) :])
        while len(self._jobs) < wanted and now - self._refused_at > _RESUBMIT_SECONDS:
            await self._submit()

    async def _submit(self) -> None:
        cluster, name = self._cluster, f"job{self._submitted}"
        job = cluster.job_cls(cluster.scheduler_address, name=name, **cluster.new_spec["options"])
        try:
            await job.start()
        except (OSError, RuntimeError, ValueError) as error:
            if not self._submitted:
                raise self._profile.error(f"the job was refused. {error}") from None
            # The profile is sound, so the queue is full or out of reach for now.
            self._refused_at = time.monotonic()
            warnings.warn(
                f"A job was refused, and will be submitted again: {_last_line(error)}", stacklevel=1
            )
        else:
            self._jobs[name] = job
            self._submitted += 1

    async def _cancel(self, names: list[str]) -> None:
        for name in names:
            self._last_seen.pop(name, None)
            await self._jobs.pop(name).close()


def _last_line(error: Exception) -> str:
    return str(error).strip().rpartition("\n")[2]
