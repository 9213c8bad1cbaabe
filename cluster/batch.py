"""Workers in SLURM or PBS jobs, through dask-jobqueue."""

import logging
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from modeatlas.cluster.pool import KEEP_LOST_WORKERS, PRIVATE_DASHBOARD, Pool
from modeatlas.cluster.profile import Profile, check_interface

if TYPE_CHECKING:
    from distributed import Client

GONE_SECONDS = 15.0  # a job without workers for this long has ended; a restart takes less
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
    import dask
    from distributed import Client

    settings, cluster_class = profile.settings, _cluster_class(profile)
    job_script(profile)  # refuses bad options before anything listens
    side = "scheduler_interface" if "scheduler_interface" in settings else "interface"
    check_interface(profile, side)
    if not shutil.which(submit := cluster_class.job_cls.submit_command):
        raise profile.error(f"{submit} is not on the PATH. Run this where jobs can be submitted.")
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(KEEP_LOST_WORKERS))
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
        client = stack.enter_context(Client(cluster, set_as_default=False))
        yield Pool(client, _Jobs(profile, cluster, client).tend)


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
        "worker_extra_args": [*lifetime, "--no-dashboard", *extra.pop("worker_extra_args", [])],
        **extra,
    }


class _Jobs:
    """Keeps as many jobs as the work left can use, and replaces those that end.

    Dask's own adaptive scaling sees only the few tasks under way, and never replaces a job of several
    processes that was killed.
    """

    def __init__(self, profile: Profile, cluster: Any, client: "Client") -> None:
        self._profile, self._cluster, self._client = profile, cluster, client
        self._last_seen: dict[str, float] = {}

    def tend(self, tasks: int) -> None:
        settings, cluster, now = self._profile.settings, self._cluster, time.monotonic()
        # A worker has its job's name, with a number after it if the job has several.
        names = {str(worker["name"]) for worker in list(cluster.scheduler_info["workers"].values())}
        names |= {name.rpartition("-")[0] for name in names}
        self._last_seen |= dict.fromkeys(names & cluster.worker_spec.keys(), now)
        ended = [job for job, seen in self._last_seen.items() if now - seen > GONE_SECONDS]
        queued = [job for job in cluster.worker_spec if job not in self._last_seen]
        running = len(self._last_seen) - len(ended)
        wanted = max(running, min(settings["max_jobs"], -(-tasks // settings["cores"])))
        dropped = ended + queued[wanted - running :]
        for job in ended:
            del self._last_seen[job]
        if dropped or len(cluster.worker_spec) < wanted:
            try:
                cluster.sync(self._adjust, dropped, wanted)
            except (RuntimeError, ValueError) as error:
                if not running:  # otherwise the queue may just be full, and the run goes on
                    raise ConnectionError(f"A job could not be submitted: {error}") from None

    async def _adjust(self, dropped: list[str], wanted: int) -> None:
        """Runs in the cluster's event loop, which owns its table of jobs."""
        cluster = self._cluster
        for job in dropped:
            del cluster.worker_spec[job]
        while len(cluster.worker_spec) < wanted:
            cluster.worker_spec.update(cluster.new_worker_spec())
        await cluster
