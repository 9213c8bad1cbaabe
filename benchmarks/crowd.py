"""What a thousand workers cost the driver and its scheduler, on a machine with far fewer cores.

python benchmarks/crowd.py [--workers 1000]

The driver, the scheduler and the Dask workers are real, each worker with its own connections and heartbeat.
But the workers share one process, and sleep for as long as their blocks would take, writing nothing.
A smaller crowd gets shorter batches, so its figure says nothing of a larger one.
"""

import argparse
import asyncio
import logging
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, nullcontext
from math import prod
from typing import NamedTuple

import numpy as np

import modeatlas as ma
from modeatlas.cluster.pool import LOOPBACK, PRIVATE_DASHBOARD
from modeatlas.pipeline.run import batch
from modeatlas.pipeline.run.blocks import plan_layout
from modeatlas.pipeline.run.driver import Options, fill_store
from modeatlas.pipeline.run.executors import OnDask
from modeatlas.pipeline.run.forecast import forecast
from modeatlas.pipeline.run.task import Written
from modeatlas.pipeline.store.folder import open_folder
from modeatlas.pipeline.store.survey import StatusTally
from modeatlas.pipeline.study.definition import Study
from modeatlas.workflows.running import collect_seldom

FREQUENCIES, RADII = 10_000, 1_000
MODES = 4
POINTS_A_WORKER = 2_000_000  # for 1,000 workers, the largest study that there can be
# A thousand workers' own housekeeping would not fit into one process. None of it reaches the scheduler.
QUIET_WORKERS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1h",
    "distributed.admin.tick.cycle": "1h",
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.log-length": 10,
}


class Crowd(NamedTuple):
    workers: int
    blocks: int
    work_seconds: float  # that the workers slept, in all
    seconds: float  # from the first block to the last
    driver_seconds: float  # of processor time meanwhile, with the scheduler's

    def rows(self) -> list[tuple[str, str, str]]:
        among = f"with {self.workers:,} workers"
        return [
            ("solver time for a block", f"{self.work_seconds / self.blocks:.2f} s", ""),
            (
                f"driver and scheduler time for a block, {among}",
                f"{1e3 * self.driver_seconds / self.blocks:.2f} ms",
                "",
            ),
            (
                "workers that one run can keep busy",
                f"about {self.work_seconds / self.driver_seconds:,.0f}",
                "1,000",
            ),
            (f"{self.work_seconds:,.0f} s of work took, {among}", f"{self.seconds:.0f} s", ""),
        ]


def study_of(points: int) -> Study:
    """Beyond ten million points it gains values of neff, so that its blocks keep their shape."""
    curves = max(points // FREQUENCIES, 2)
    radii, k = np.linspace(1, 1.5, min(curves, RADII)), np.linspace(0.5, 3, FREQUENCIES)
    neff = np.linspace(0.4, 0.6, curves // RADII) if curves >= 2 * RADII else 0.5
    return Study.build(ma.Fiber(radius=radii), eigenvalue="eps", order=1, neff=neff, k=k, modes=MODES)


class Finished(Exception):
    pass


class Clock:
    """A display that times the run, and ends it at its last block: there are no results to sum up."""

    def note(self, text: str) -> None:
        print(text, file=sys.stderr)

    def begin(self, points: int) -> None:
        self.left, self.began = points, np.array([time.monotonic(), time.process_time()])

    def advance(self, points: int) -> None:
        self.left -= points
        if not self.left:
            raise Finished(*(np.array([time.monotonic(), time.process_time()]) - self.began))


async def serve(address: str, workers: int, point_seconds: float) -> None:
    import dask
    from distributed import Worker

    def sleep(sent: batch.BlockBatch, run: object) -> batch.Answer:
        sizes = [prod(sent.shared.group.layout.extent(block)) for block in sent.blocks]
        time.sleep(seconds := sum(sizes) * point_seconds)
        outcomes = [
            Written(MODES, None, size * point_seconds, StatusTally([0, size, 0, 0], {})) for size in sizes
        ]
        return batch.Answer(list(outcomes), seconds)

    batch.run_batch = sleep  # type: ignore[assignment]
    logging.disable(logging.ERROR)
    sys.setswitchinterval(1)  # or a thousand threads do little but ask for the interpreter lock
    with dask.config.set(QUIET_WORKERS):
        options = {"nthreads": 1, "memory_limit": 0, "host": LOOPBACK, **PRIVATE_DASHBOARD}
        crowd = [await Worker(address, **options) for _ in range(workers)]
        await crowd[0].finished()


def measure(workers: int, point_seconds: float) -> Crowd:
    from distributed import Client, LocalCluster

    collect_seldom()  # as `modeatlas run` does
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    study, clock = study_of(workers * POINTS_A_WORKER), Clock()
    with ExitStack() as stack:
        store = open_folder(stack.enter_context(tempfile.TemporaryDirectory()))
        options = {
            "host": LOOPBACK,
            "scheduler_kwargs": dict(PRIVATE_DASHBOARD),
            "silence_logs": logging.CRITICAL,
        }
        cluster = stack.enter_context(LocalCluster(n_workers=0, scheduler_port=0, **options))
        client = stack.enter_context(Client(cluster, set_as_default=False))
        given = [
            f"--serve={cluster.scheduler_address}",
            f"--workers={workers}",
            f"--point-seconds={point_seconds}",
        ]
        host = stack.enter_context(subprocess.Popen([sys.executable, __file__, *given]))
        stack.callback(host.kill)
        while len(client.nthreads()) < workers:
            if host.poll() is not None:
                sys.exit("The workers did not start.")
            time.sleep(1)
        executor = OnDask(client, lambda blocks: None, 60, clock.note)
        try:
            fill_store({"study": study}, store, lambda _: nullcontext(executor), Options(), clock)
        except Finished as end:
            return Crowd(workers, len(plan_layout(study)), study.size * point_seconds, *map(float, end.args))
    sys.exit("The run ended before its last block.")


def print_table(rows: list[tuple[str, str, str]]) -> None:
    print("| quantity | measured | goal |\n|---|---|---|")
    for row in rows:
        print(f"| {' | '.join(row)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=1_000)
    parser.add_argument("--point-seconds", type=float, help="of the solver; by default it is measured")
    parser.add_argument("--serve", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        asyncio.run(serve(arguments.serve, arguments.workers, arguments.point_seconds))
        return
    study = study_of(arguments.workers * POINTS_A_WORKER)
    point_seconds = arguments.point_seconds or forecast(study, plan_layout(study)).seconds
    print_table(measure(arguments.workers, point_seconds).rows())


if __name__ == "__main__":
    main()
