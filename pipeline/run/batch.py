"""Blocks travel to a worker in batches, since each call through Dask costs the driver milliseconds.

How blocks are batched follows timings and the number of workers, and leaves no trace in the atlas.
"""

import pickle
import threading
import time
from collections.abc import Callable, Sequence
from concurrent import futures
from dataclasses import dataclass, replace
from math import prod
from typing import NamedTuple, Self

import numpy as np

from modeatlas.pipeline.run.blocks import Block, Layout, cut
from modeatlas.pipeline.run.task import Failure, Outcome, Stopped, Task, Written, run_task
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.model.flags import Reason

ANSWERS = "modeatlas"  # the topic of Dask's events under which workers report

# The length of a batch, in seconds for each worker thread. The driver then gets about 50 batches a second,
# and 125 while the last blocks are shared out.
_USUAL_SECONDS, _SHORTEST_SECONDS = 0.02, 0.008
_FEW_WORKERS_SECONDS = 2.0  # keeps the progress bar moving
_MAX_BLOCKS, _MAX_BYTES = 256, 4_000_000
_SPARE_SECONDS = 900.0  # beyond a block's timeout, for compiling the kernels and for the store


@dataclass(frozen=True)
class BlockBatch:
    blocks: tuple[Block, ...]
    shared: Task  # that of the first block, but with the axis values of all

    @classmethod
    def of(cls, blocks: Sequence[Block], whole: Task) -> Self:
        """`whole` has all of the study as its part."""
        layout = whole.group.layout
        rows = []
        for positions, step, length in zip(_positions(blocks), layout.block_shape, layout.shape, strict=True):
            numbers = (np.array(positions)[:, None] * step + np.arange(step)).ravel()
            rows.append(numbers[numbers < length])
        return cls(tuple(blocks), replace(whole, block=blocks[0], part=cut(whole.part, rows)))

    def tasks(self) -> list[Task]:
        part = self.shared.part
        layout = replace(self.shared.group.layout, shape=part.shape)
        positions = _positions(self.blocks)
        within = (tuple(map(list.index, positions, block)) for block in self.blocks)
        return [
            replace(self.shared, block=block, part=cut(part, layout.slices(place)))
            for block, place in zip(self.blocks, within, strict=True)
        ]


class Answer(NamedTuple):
    outcomes: list[Outcome]  # of a batch's first blocks: it ends at one that is not written
    seconds: float = 0.0  # that they took
    worker: str = ""
    lost: Failure | Stopped | None = None  # why the batch as a whole gave no answer


def _positions(blocks: Sequence[Block]) -> list[list[int]]:
    """Along each dimension, the positions that some block has."""
    return [sorted(set(positions)) for positions in zip(*blocks, strict=True)]


def most_blocks(study: Study, layout: Layout) -> int:
    """The most blocks in a row whose axis values make a message of modest size."""

    def size(blocks: int) -> int:
        rows = {}
        for dim, count, step in reversed(
            list(zip(study.dims, layout.counts, layout.block_shape, strict=True))
        ):
            rows[dim], blocks = min(blocks, count) * step, -(-blocks // count)
        return sum(
            p.values.itemsize * prod(map(rows.__getitem__, p.dims)) for p in study.grid.parameters.values()
        )

    most = _MAX_BLOCKS
    while most > 1 and size(most) > _MAX_BYTES:
        most //= 2
    return most


def batch_length(block_seconds: float, unsent: int, total: int, threads: int) -> int:
    """Long while much is left, and shorter toward the end, so that the workers finish together."""
    if not threads:  # the driver is its own worker
        return 1
    usual = max(_USUAL_SECONDS * threads, _FEW_WORKERS_SECONDS) / block_seconds
    shortest = _SHORTEST_SECONDS * threads / block_seconds
    # However cheap the blocks seem, every thread gets its part of them: the estimate may be far off.
    first_share, share = total / (2 * threads + 1), unsent / (2 * threads + 1)
    return max(1, int(min(max(share, shortest), first_share, usual)))


def run_batch(batch: BlockBatch, run: Callable[[Task], Outcome] = run_task) -> Answer:
    started, outcomes = time.monotonic(), []
    for task in batch.tasks():
        outcomes.append(run(task))
        if not isinstance(outcomes[-1], Written):
            break
    return Answer(outcomes, time.monotonic() - started)


def run_on_worker(batch: bytes) -> Answer:
    from distributed import get_worker

    worker = get_worker()
    answer = run_batch(pickle.loads(batch), _run_watched)._replace(worker=worker.address)
    # An event rides on the worker's standing connection. To fetch a result takes a new one, and six messages.
    worker.log_event(ANSWERS, (repr(worker.get_current_task()), pickle.dumps(answer)))
    return answer


def _run_watched(task: Task) -> Outcome:
    """A task times its own solving. This limit is for one that hangs elsewhere, as on a dead file server."""
    answer: futures.Future[Outcome] = futures.Future()

    def run() -> None:
        try:
            answer.set_result(run_task(task))
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    limit = min(task.timeout + _SPARE_SECONDS, threading.TIMEOUT_MAX)
    if futures.wait([answer], limit).done:
        return answer.result()
    return Failure(Reason.BLOCK_TIMED_OUT, f"The store gave no answer in {limit:g} s.")
