"""Workers on the ranks of an MPI job, through dask-mpi."""

import logging
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from modeatlas.cluster.pool import NEVER_PAUSE, PRIVATE_DASHBOARD, Pool
from modeatlas.cluster.profile import ClusterProfile, interface_fault

_LEAST_RANKS = 3
_ROLES = ("scheduler", "client", "worker")
_PATIENCE = 300.0  # no rank is ever replaced


@contextmanager
def mpi_ranks(profile: ClusterProfile) -> Iterator[Pool | None]:
    """Every rank enters. Rank 1 gets the pool; the others serve it, and get None once it has left."""
    import dask
    from dask_mpi import initialize
    from distributed import Client
    from mpi4py import MPI

    if (ranks := MPI.COMM_WORLD.Get_size()) < _LEAST_RANKS:
        raise profile.error(
            f"MPI needs {_LEAST_RANKS} ranks or more (the scheduler, the driver and a worker), and this job "
            f"has {ranks}. For example: mpirun -n 16 modeatlas run ..."
        )
    # A rank that left alone would keep the others waiting for it, so all learn of any one's fault.
    faults = MPI.COMM_WORLD.allgather(_fault(profile))
    if unfit := [rank for rank, fault in enumerate(faults) if fault]:
        others = f" In all, {len(unfit)} of {ranks} ranks cannot take part." if len(unfit) > 1 else ""
        raise profile.error(f"rank {unfit[0]} on {faults[unfit[0]]}.{others}")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    dask.config.set(NEVER_PAUSE)
    try:
        is_driver = initialize(
            interface=profile.settings["interface"],
            protocol="tls" if profile.settings.get("tls") else None,
            # Under a nanny, a crash in a block does not end the rank, and with it the whole job.
            worker_class="distributed.Nanny" if profile.settings.get("nanny", True) else "distributed.Worker",
            worker_options={"silence_logs": logging.CRITICAL, "dashboard": False},
            exit=False,
            **PRIVATE_DASHBOARD,
        )
    except Exception as error:  # by now the others are waiting, and only an abort reaches them
        rank = MPI.COMM_WORLD.Get_rank()
        print(f"error: rank {rank} on {socket.gethostname()} failed: {error!r}", file=sys.stderr, flush=True)
        MPI.COMM_WORLD.Abort(1)
        raise
    if not is_driver:
        yield None
        return
    client = Client(dask.config.get("scheduler_address"), set_as_default=False)
    try:
        # A rank that connected after the end would wait for the scheduler for ever.
        client.wait_for_workers(ranks - 2, timeout=_PATIENCE)
        yield Pool(client, patience=_PATIENCE)
    finally:
        client.shutdown()


def _fault(profile: ClusterProfile) -> str | None:
    """This rank's host, and why it cannot take part, if it cannot."""
    from distributed import Security

    host, interface = socket.gethostname(), profile.settings["interface"]
    if fault := interface_fault(interface):
        return f"{host} cannot use interface = {interface!r}: it {fault}"
    if profile.settings.get("tls"):
        try:
            security = Security(require_encryption=True)
            if not all(security.get_connection_args(role)["ssl_context"] for role in _ROLES):
                raise ValueError("distributed.comm.tls does not name them all")
        except (OSError, ValueError) as error:
            return f"{host} has no certificates for tls = true: {error}"
    return None
