"""A scheduler that is already running."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from modeatlas.cluster.pool import ClusterError, Pool

_CONNECT_SECONDS = 10


@contextmanager
def scheduler_pool(address: str) -> Iterator[Pool]:
    """The scheduler and its workers are left running. TLS comes from Dask's own configuration."""
    from distributed import Client
    from distributed.utils import silence_logging_cmgr

    try:
        if not address.strip():  # as from an unset shell variable
            raise ValueError("the address is empty")
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise ClusterError(
            f"No Dask scheduler answers at {address!r}: {error}. "
            "Give the address that `dask scheduler` printed, such as tcp://10.0.0.5:8786."
        ) from None
    # The run reports a lost scheduler in one line, where Dask would log tracebacks.
    with silence_logging_cmgr(logging.CRITICAL), client:
        yield Pool(client)
