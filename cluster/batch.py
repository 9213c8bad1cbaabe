"""Workers in SLURM or PBS jobs, through dask-jobqueue."""

import asyncio
import logging
import math
import shutil
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from modeatlas.cluster.ended_jobs import ended_in_queue, exit_status, last_words
from modeatlas.cluster.environment import shield
from modeatlas.cluster.job_script import (
    CLUSTER_KEYWORDS,
    cluster_class,
    job_class,
    job_script,
    log_folder,
    make_job,
    shared_folder,
)
from modeatlas.cluster.pool import PRIVATE_DASHBOARD, Pool
from modeatlas.cluster.profile import ClusterProfile, interface_fault

if TYPE_CHECKING:
    from dask_jobqueue.core import Job, JobQueueCluster

__all__ = ["batch_pool", "job_script"]

GONE_SECONDS = 15.0  # a job without workers for this long has ended; a restart takes less
ASK_SECONDS = 15.0  # between questions to the queue, which all of a site's users share
_RESUBMIT_SECONDS = 60.0
_MOST_FAILURES = 3  # jobs in a row that end without connecting
_TLS_FILES = ("ca_file", "cert", "key")


@contextmanager
def batch_pool(profile: ClusterProfile) -> Iterator[Pool]:
    """A scheduler in this process. `Pool.tend` submits its jobs, and leaving cancels them."""
    from distributed import Client

    job_script(profile)  # refuses bad options before anything listens
    options = _cluster_options(profile)
    if not shutil.which(submit := str(job_class(profile).submit_command)):
        raise profile.error(f"{submit} is not on the PATH. Run this where jobs can be submitted.")
    with ExitStack() as stack:
        try:
            if logs := log_folder(profile):
                logs.mkdir(parents=True, exist_ok=True)
            cluster = stack.enter_context(cluster_class(profile)(**options))
        except (ImportError, OSError, RuntimeError, TypeError, ValueError) as error:
            raise profile.error(str(error)) from None
        for name in _TLS_FILES:  # dask-jobqueue would leave them to the garbage collector
            if file := getattr(cluster, f"_job_{name}", None):
                stack.push(file)
        exits = None
        with suppress(
            OSError
        ):  # without TLS the folder need not be writable, and the queue can still be asked
            folder = tempfile.TemporaryDirectory(
                prefix=".modeatlas-jobs.", dir=shared_folder(profile), ignore_cleanup_errors=True
            )
            exits = Path(stack.enter_context(folder))
        jobs = _Jobs(profile, cluster, exits)
        stack.callback(jobs.cancel_all)
        yield Pool(stack.enter_context(Client(cluster, set_as_default=False)), jobs.tend)


def _cluster_options(profile: ClusterProfile) -> dict[str, Any]:
    """The scheduler's side only: `make_job` makes the jobs."""
    settings = profile.settings
    given = {key: value for key, value in settings.get("jobqueue", {}).items() if key in CLUSTER_KEYWORDS}
    scheduler = given.get("scheduler_options", {})
    if not scheduler.get("host"):
        side = "scheduler_interface" if "scheduler_interface" in settings else "interface"
        scheduler = {"interface": settings[side]} | scheduler
        if fault := interface_fault(scheduler["interface"]):
            raise profile.error(f"the scheduler cannot use {scheduler['interface']!r}: this machine {fault}.")
    options = {
        "silence_logs": logging.CRITICAL,
        **given,
        **{key: settings[key] for key in ("cores", "memory")},
        "scheduler_options": PRIVATE_DASHBOARD | {"dashboard": "dashboard_address" in scheduler} | scheduler,
        # The TLS keys reach the jobs as private files in this folder, which they must be able to see.
        "shared_temp_directory": str(shared_folder(profile)),
        "protocol": settings.get("jobqueue", {}).get("protocol"),
    }
    return options | ({"security": True} if settings.get("tls", True) else {})


class _Jobs:
    """Keeps as many jobs as the work left can use, and replaces those that end.

    Dask's own adaptive scaling sees only the few tasks under way, and never replaces a job of several
    processes that was killed.
    """

    def __init__(self, profile: ClusterProfile, cluster: "JobQueueCluster", exits: Path | None) -> None:
        self._profile, self._cluster, self._exits = profile, cluster, exits
        security = cluster.new_spec["options"]["security"]
        files = security.get_tls_config_for_role("worker") if security else {}
        self._tls_files = {name: files[name] for name in _TLS_FILES if name in files}
        self._jobs: dict[str, Job] = {}
        self._last_seen: dict[str, float] = {}  # of the jobs that have connected
        self._submitted, self._ever_connected = 0, False
        self._failures: list[str] = []  # of the jobs that ended without connecting, since one last connected
        self._held_until, self._asked = -math.inf, time.monotonic()
        self._busy, self._closed = asyncio.Lock(), False

    def tend(self, tasks: int) -> None:
        # Dask cancels what an interrupt finds it waiting for, which would lose a job in mid-submission.
        self._cluster.sync(lambda: asyncio.shield(self._tend(tasks)))

    def cancel_all(self) -> None:
        self._closed = True
        self._cluster.sync(self._cancel_all)

    async def _cancel_all(self) -> None:
        async with self._busy:  # an interrupt leaves `_tend` running, perhaps in the midst of a submission
            await self._cancel(list(self._jobs))

    async def _tend(self, tasks: int) -> None:
        settings, now = self._profile.settings, time.monotonic()
        ended = await self._ended_unseen()
        async with self._busy:
            # A worker has its job's name, with a dash and a number after it if the job has several.
            workers = self._cluster.scheduler.workers.values()
            present = {str(worker.name).partition("-")[0] for worker in workers} & self._jobs.keys()
            if present - self._last_seen.keys():
                self._failures, self._ever_connected = [], True
            self._last_seen |= dict.fromkeys(present, now)
            await self._cancel([name for name, seen in self._last_seen.items() if now - seen > GONE_SECONDS])
            await self._report([name for name in self._queued() if name in ended])
            wanted = min(settings["max_jobs"], -(-tasks // settings["cores"]))
            await self._cancel(self._queued()[max(wanted - len(self._last_seen), 0) :])
            # After such failures, the jobs that are still queued decide whether any can connect.
            if len(self._failures) >= _MOST_FAILURES and not self._last_seen:
                if not self._jobs:
                    raise self._giving_up()
                return
            while len(self._jobs) < wanted and now > self._held_until and not self._closed:
                await self._submit()

    def _queued(self) -> list[str]:
        return [name for name in self._jobs if name not in self._last_seen]

    def _exit_file(self, name: str) -> Path | None:
        return self._exits / name if self._exits else None

    async def _ended_unseen(self) -> set[str]:
        """A script tells of its own end at once. Only the queue knows of one that was killed or never ran."""
        queued = {self._jobs[name].job_id: name for name in self._queued()}
        ended = {name for name in queued.values() if exit_status(self._exit_file(name))}
        if queued and time.monotonic() - self._asked > ASK_SECONDS:
            ended |= {queued[job_id] for job_id in await ended_in_queue(self._profile, queued)}
            self._asked = time.monotonic()
        return ended

    async def _report(self, names: list[str]) -> None:
        for name in names:
            job_id, status = self._jobs[name].job_id, exit_status(self._exit_file(name))
            how = f", with exit status {status}" if status else ""
            self._failures.append(
                f"Job {job_id} ended without ever connecting{how}. {last_words(self._profile, job_id)}"
            )
            if len(self._failures) == 1:
                warnings.warn(self._failures[0], stacklevel=1)
            if len(self._failures) >= _MOST_FAILURES and self._last_seen:  # some node is at fault
                self._held_until = time.monotonic() + _RESUBMIT_SECONDS
        await self._cancel(names)

    def _giving_up(self) -> Exception:
        text = f"{len(self._failures)} jobs in a row gave no worker. {self._failures[-1]}"
        return ConnectionError(text) if self._ever_connected else self._profile.error(text)

    async def _submit(self) -> None:
        name, address = f"job{self._submitted}", self._cluster.scheduler_address
        job = make_job(self._profile, address, name, self._tls_files, self._exit_file(name))
        shield(job)
        try:
            await job.start()
        except (OSError, RuntimeError, ValueError) as error:
            if not self._submitted:
                raise self._profile.error(f"the job was refused. {error}") from None
            # The profile is sound, so the queue is full or out of reach for now.
            self._held_until = time.monotonic() + _RESUBMIT_SECONDS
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
