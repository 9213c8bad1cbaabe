"""What every way of getting workers hands over."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"
# Without this the scheduler's web server listens on every interface, whatever `host` says.
PRIVATE_DASHBOARD: dict[str, Any] = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
# Workers hold no results: there is nothing to spill, and one that paused would never go on.
NEVER_PAUSE = {f"distributed.worker.memory.{limit}": False for limit in ("target", "spill", "pause")}


class ClusterError(ValueError):
    """The workers cannot be had as asked."""


@dataclass(frozen=True)
class Pool:
    client: "Client"
    # To be called every second or so with the number of tasks left.
    tend: Callable[[int], None] = lambda tasks: None
    # Seconds without any worker after which none will come.
    patience: float = math.inf
