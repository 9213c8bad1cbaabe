"""Hand out the blocks that are left, and deal with what comes back."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace

from modeatlas.pipeline.run.batch import Answer, BlockBatch, batch_length, most_blocks
from modeatlas.pipeline.run.blocks import Block
from modeatlas.pipeline.run.executors import Executor
from modeatlas.pipeline.run.ledger import Ledger
from modeatlas.pipeline.run.task import Failure, Outcome, Stopped, Task, Written, record_failure
from modeatlas.pipeline.store.lock import check_lease
from modeatlas.solver.model.flags import Reason

_MEMORY = 0.9  # of the running mean of a block's seconds


class Dispatcher:
    """Keeps a bounded window of batches under way. A block that fails gets one more attempt, by itself.

    `wholes` has, for each study, a task with all its points, from which those of its blocks are cut.
    """

    def __init__(
        self,
        executor: Executor,
        ledgers: Mapping[str, Ledger],
        wholes: Mapping[str, Task],
        advance: Callable[[int], None],
    ) -> None:
        self._executor, self._ledgers, self._wholes, self._advance = executor, ledgers, wholes, advance
        self._unsent = {name: deque(ledger.todo) for name, ledger in ledgers.items() if ledger.todo}
        self._total = self._sendable = self._blocks_left = sum(map(len, self._unsent.values()))
        self._most = {name: most_blocks(whole.part, whole.group.layout) for name, whole in wholes.items()}
        self._again: deque[tuple[str, Block]] = deque()
        self._suspects: deque[tuple[str, Block]] = deque()
        self._second_attempts: set[tuple[str, Block]] = set()
        self.solver_seconds = 0.0

    def run(self) -> None:
        try:
            self._work_through()
            # A dying worker takes its other tasks with it, so only a block that runs alone can be blamed.
            while self._suspects:
                self._again.append(self._suspects.popleft())
                self._work_through()
        finally:
            self._executor.cancel()

    def _work_through(self) -> None:
        under_way = 0
        while True:
            # One batch running on each thread and one waiting, so that no worker waits for the driver.
            while under_way <= 2 * self._executor.threads and (self._again or self._unsent):
                self._executor.submit(self._next_batch())
                under_way += 1
            if not under_way:
                return
            for batch, answer in self._executor.collect(self._blocks_left):
                under_way -= 1
                self._settle(batch, answer)

    def _next_batch(self) -> BlockBatch:
        if self._again:
            name, block = self._again.popleft()
            blocks = [block]
        else:
            name, unsent = next(iter(self._unsent.items()))
            seconds, threads = self._ledgers[name].block_seconds, self._executor.threads
            length = batch_length(seconds, self._sendable, self._total, threads)
            blocks = [unsent.popleft() for _ in range(min(length, self._most[name], len(unsent)))]
            self._sendable -= len(blocks)
            if not unsent:
                del self._unsent[name]
        return BlockBatch.of(blocks, replace(self._wholes[name], width=self._ledgers[name].width))

    def _settle(self, batch: BlockBatch, answer: Answer) -> None:
        name = batch.shared.group.name
        ledger, outcomes = self._ledgers[name], answer.outcomes
        if answer.lost and len(batch.blocks) == 1:
            outcomes = [answer.lost]
        # What was not reached, or was lost with others, has had no attempt of its own.
        self._again.extend((name, block) for block in batch.blocks[len(outcomes) :])
        points = 0
        for block, outcome in zip(batch.blocks, outcomes, strict=False):
            if written := self._final(name, block, outcome):
                ledger.enter(block, written, batch.shared.token)
                self.solver_seconds += written.seconds
                self._blocks_left -= 1
                points += ledger.share(block)
        if len(outcomes) == len(batch.blocks) and isinstance(outcomes[-1], Written):
            ledger.block_seconds += (1 - _MEMORY) * (answer.seconds / len(outcomes) - ledger.block_seconds)
        self._advance(points)

    def _final(self, name: str, block: Block, outcome: Outcome) -> Written | None:
        """None if the block gets another attempt."""
        if isinstance(outcome, Written):
            return outcome
        if (name, block) not in self._second_attempts:
            self._second_attempts.add((name, block))
            died = isinstance(outcome, Failure) and outcome.reason == Reason.WORKER_DIED
            (self._suspects if died else self._again).append((name, block))
            return None
        if isinstance(outcome, Stopped):
            raise OSError(outcome.text)
        task = BlockBatch.of([block], self._wholes[name]).shared
        check_lease(task.group.folder, task.token)
        return record_failure(task, outcome)
