"""Worker processes on this machine, reachable from it alone."""

import logging
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec

from modeatlas.cluster.pool import LOOPBACK, NEVER_PAUSE, PRIVATE_DASHBOARD, Pool

_PATIENCE = 120.0
_CONFIG = {
    # Otherwise Dask gives up on a worker that is slow to restart, and the run waits for ever.
    "distributed.deploy.lost-worker-timeout": "1000 days",
    # The driver retries a block itself, so a crashing one need not take down four workers first.
    "distributed.scheduler.allowed-failures": 1,
    **NEVER_PAUSE,
    # Diagnostics for a dashboard that is not shown.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.worker.memory.monitor-interval": "500ms",
    # Returning each freed array to the system, as Dask would have it, costs more than writing it.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 256 * 2**20,
}


def granted_cores() -> int:
    """The cores this process may use, given its affinity and any container's quota."""
    from dask.system import cpu_count

    return int(cpu_count())


@contextmanager
def local_pool(workers: int) -> Iterator[Pool]:
    import dask
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_CONFIG))
        stack.enter_context(_without_main_script())
        with _deaf_to_interrupts():
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=True,
                host=LOOPBACK,
                scheduler_port=0,
                scheduler_kwargs=dict(PRIVATE_DASHBOARD),
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(cluster)
        yield Pool(stack.enter_context(Client(cluster, set_as_default=False)), patience=_PATIENCE)


@contextmanager
def _without_main_script() -> Iterator[None]:
    """Keep new processes from running the user's script, which then needs no `__main__` guard."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)  # the one name that multiprocessing does not import
    try:
        yield
    finally:
        main.__spec__ = spec


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Threads and processes started meanwhile never see Ctrl-C, which leaves the driver to stop them."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # its start would lift the block
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)
