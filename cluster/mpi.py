"""Workers on the ranks of an MPI job, through dask-mpi."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from modeatlas.cluster.pool import PRIVATE_DASHBOARD, Pool
from modeatlas.cluster.profile import Profile, check_interface

_LEAST_RANKS = 3
_PATIENCE = 300.0  # no rank is ever replaced


@contextmanager
def mpi_ranks(profile: Profile) -> Iterator[Pool | None]:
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
    check_interface(profile, "interface")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    is_driver = initialize(
        interface=profile.settings["interface"],
        protocol="tls" if profile.settings.get("tls") else None,
        # Under a nanny, a crash in a block does not end the rank, and with it the whole job.
        worker_class="distributed.Nanny" if profile.settings.get("nanny", True) else "distributed.Worker",
        worker_options={"silence_logs": logging.CRITICAL, "dashboard": False},
        exit=False,
        **PRIVATE_DASHBOARD,
    )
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
