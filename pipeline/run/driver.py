"""Run studies into a store: lock it, hand out the blocks that are left, and deal with what comes back."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import dataclass, replace
from math import prod
from typing import Protocol

from modeatlas.pipeline.run.blocks import Block, cut
from modeatlas.pipeline.run.executors import Executor, InProcess
from modeatlas.pipeline.run.ledger import Ledger, await_blocks
from modeatlas.pipeline.run.plan import check_store, make_plans, prepare_store, read_catalog
from modeatlas.pipeline.run.task import (
    Failure,
    Outcome,
    Stopped,
    Task,
    Written,
    load_kernels,
    record_failure,
    release,
)
from modeatlas.pipeline.run.workload import estimate_workload
from modeatlas.pipeline.store.catalog import Catalog
from modeatlas.pipeline.store.encoding import METADATA
from modeatlas.pipeline.store.folder import BOOKKEEPING, Folder, LocalFolder
from modeatlas.pipeline.store.lock import check_lease, locked
from modeatlas.pipeline.store.survey import Survey
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.errors import InputError
from modeatlas.solver.model.flags import Reason

# The default limit on a block: generous, because the estimate of its cost is rough.
_LEAST_TIMEOUT = 600.0
_TIMEOUT_FACTOR = 300


class Display(Protocol):
    def note(self, text: str) -> None: ...

    def begin(self, points: int) -> None: ...

    def advance(self, points: int) -> None: ...


@dataclass(frozen=True)
class Options:
    overwrite: bool = False
    retry: bool = False
    timeout: float | None = None


@dataclass(frozen=True)
class Report:
    surveys: dict[str, Survey]
    solved: int  # points, in this run
    solver_seconds: float
    others: list[str]  # the store's studies that were no part of the run


def fill_store(
    studies: Mapping[str, Study],
    folder: Folder,
    start_workers: Callable[[int], AbstractContextManager[Executor]],
    options: Options,
    display: Display,
) -> Report:
    """Bring the store up to date with the studies. `start_workers` is told how many blocks await them.

    InputError leaves the store as it was. OSError says that the run stopped, and can be resumed.
    """
    existed = Catalog.find(folder) is not None or folder.exists("")
    with ExitStack() as stack:
        try:
            token = stack.enter_context(locked(folder, display.note))
        except OSError as error:
            raise InputError(f"{folder.location} cannot be written: {error}") from None
        try:
            catalog = read_catalog(folder, studies)
            plans = make_plans(catalog, studies, overwrite=options.overwrite, retry=options.retry)
            check_store(catalog, plans, display.note)
            executor: Executor = InProcess()
            if blocks := sum(plan.blocks for plan in plans):
                # Here first, so that the workers find the kernels in the cache.
                for problem in dict.fromkeys(plan.study.problem for plan in plans if plan.points):
                    load_kernels(problem, display.note)
                executor = stack.enter_context(start_workers(blocks))
                executor.check_workers(folder, token, blocks)
            check_lease(folder, token)
        except BaseException:
            stack.close()
            _remove_if_unused(folder, existed)
            raise
        groups = prepare_store(catalog, plans, display.note)
        ledgers = {
            group.name: Ledger.open(group, options.retry, is_new=plan.action == "create")
            for group, plan in zip(groups, plans, strict=True)
        }
        dispatcher = _Dispatcher(executor, token, options, display, ledgers)
        dispatcher.run(studies)
        check_lease(folder, token)
        surveys = {name: ledger.close() for name, ledger in ledgers.items()}
        await_blocks(ledgers.values(), display.note)
    others = [name for name in catalog.select() if name not in studies]
    return Report(surveys, dispatcher.solved, dispatcher.solver_seconds, others)


def _remove_if_unused(folder: Folder, existed: bool) -> None:
    """Take back what locking a new store wrote."""
    with suppress(OSError):
        if not folder.exists(METADATA) and folder.names(BOOKKEEPING) == [METADATA]:
            folder.remove(f"{BOOKKEEPING}/{METADATA}")
            if isinstance(folder, LocalFolder):
                folder.path(BOOKKEEPING).rmdir()
                if not existed:
                    folder.path().rmdir()


class _Dispatcher:
    """Keeps a bounded window of tasks under way. A block that fails gets one more attempt."""

    def __init__(
        self,
        executor: Executor,
        token: str,
        options: Options,
        display: Display,
        ledgers: Mapping[str, Ledger],
    ) -> None:
        self.executor, self.token, self.options, self.display = executor, token, options, display
        self.solved, self.solver_seconds, self.blocks_left = 0, 0.0, 0
        self.ledgers = ledgers
        self.second_attempts: set[tuple[str, Block]] = set()
        self.again: deque[Task] = deque()
        self.suspects: deque[Task] = deque()

    def run(self, studies: Mapping[str, Study]) -> None:
        self.blocks_left = sum(len(ledger.todo) for ledger in self.ledgers.values())
        if not self.blocks_left:
            return
        self.display.begin(sum(sum(ledger.todo.values()) for ledger in self.ledgers.values()))
        tasks = (task for name, ledger in self.ledgers.items() for task in self._tasks(ledger, studies[name]))
        try:
            self._work_through(tasks)
            # A dying worker takes its other tasks with it, so only a block that runs alone can be blamed.
            while self.suspects:
                self._work_through(iter([self.suspects.popleft()]))
        finally:
            self.executor.cancel()

    def _tasks(self, ledger: Ledger, study: Study) -> Iterator[Task]:
        retry, group, layout = self.options.retry, ledger.group, ledger.group.layout
        expected = estimate_workload(study).seconds * prod(layout.block_shape)
        timeout = self.options.timeout or round(max(_LEAST_TIMEOUT, _TIMEOUT_FACTOR * expected))
        for block, points in ledger.todo.items():
            part = cut(study, layout.slices(block))
            yield Task(group, block, part, points, 0, retry, timeout, self.token, release())

    def _work_through(self, tasks: Iterator[Task]) -> None:
        under_way = 0
        while True:
            while under_way < self.executor.window:
                task = self.again.popleft() if self.again else next(tasks, None)
                if task is None:
                    break
                self.executor.submit(replace(task, width=self.ledgers[task.group.name].width))
                under_way += 1
            if not under_way:
                return
            if ended := self.executor.collect(self.blocks_left):
                under_way -= 1
                self._settle(*ended)

    def _settle(self, task: Task, outcome: Outcome) -> None:
        group, identity = task.group, (task.group.name, task.block)
        if not isinstance(outcome, Written) and identity not in self.second_attempts:
            self.second_attempts.add(identity)
            died = isinstance(outcome, Failure) and outcome.reason == Reason.WORKER_DIED
            (self.suspects if died else self.again).append(task)
            return
        if isinstance(outcome, Stopped):
            raise OSError(outcome.text)
        if isinstance(outcome, Failure):
            check_lease(group.folder, self.token)
            outcome = record_failure(task, outcome)
        elif task.retry:
            with suppress(OSError):  # a note is shown only for a block that has failed points
                group.folder.remove(group.failure_key(task.block))
        self.solver_seconds += outcome.seconds
        self.ledgers[group.name].enter(task, outcome)
        self.second_attempts.discard(identity)
        self.blocks_left -= 1
        self.solved += task.points
        self.display.advance(task.points)
