"""A scheduler that is already running."""

from collections.abc import Iterator
from contextlib import contextmanager

from modeatlas.cluster.pool import ClusterError, Pool

_CONNECT_SECONDS = 10


@contextmanager
def scheduler_pool(address: str) -> Iterator[Pool]:
    """The scheduler and its workers are left running. TLS comes from Dask's own configuration."""
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise ClusterError(
            f"No Dask scheduler answers at {address!r}: {error}. "
            "Give the address that `dask scheduler` printed, such as tcp://10.0.0.5:8786."
        ) from None
    with client:
        yield Pool(client)
