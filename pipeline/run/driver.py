"""Run studies into a store: lock it, hand out the blocks that are left, and deal with what comes back."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import dataclass, replace
from math import prod
from typing import Protocol

from modeatlas.pipeline.run.blocks import Block, cut
from modeatlas.pipeline.run.executors import Executor, InProcess
from modeatlas.pipeline.run.plan import count_unfinished, make_plans, prepare_store, unfinished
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
from modeatlas.pipeline.store.group import Group, notes_path
from modeatlas.pipeline.store.lock import check_lease, locked
from modeatlas.pipeline.store.survey import Survey, survey
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.errors import InputError
from modeatlas.solver.model.flags import Reason, Status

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
            catalog = Catalog.find(folder) or Catalog(folder)
            plans = make_plans(catalog, studies, overwrite=options.overwrite, retry=options.retry)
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
        dispatcher = _Dispatcher(executor, token, options, display)
        dispatcher.run([(group, studies[group.name]) for group in groups])
        check_lease(folder, token)
        for group in groups:
            if not group.fixed_width:
                group.resize(group.longest_list())
        surveys = {group.name: survey(group) for group in groups}
        for plan in plans:
            if plan.action != "create" and not surveys[plan.group.name].points[Status.FAILED]:
                folder.remove(f"{notes_path(plan.group.name)}/failures")
    others = [name for name in catalog.select() if name not in studies]
    return Report(surveys, dispatcher.solved, dispatcher.solver_seconds, others)


def _remove_if_unused(folder: Folder, existed: bool) -> None:
    """Take back what locking a new store wrote."""
    with suppress(OSError):
        if not folder.exists(METADATA) and folder.names(BOOKKEEPING) == [METADATA]:
            folder.remove(BOOKKEEPING)
            if not existed and isinstance(folder, LocalFolder):
                folder.path().rmdir()


class _Dispatcher:
    """Keeps a bounded window of tasks under way. A block that fails gets one more attempt."""

    def __init__(self, executor: Executor, token: str, options: Options, display: Display) -> None:
        self.executor, self.token, self.options, self.display = executor, token, options, display
        self.solved, self.solver_seconds, self.blocks_left = 0, 0.0, 0
        self.widths: dict[str, int] = {}
        self.second_attempts: set[tuple[str, Block]] = set()
        self.again: deque[Task] = deque()
        self.suspects: deque[Task] = deque()

    def run(self, work: list[tuple[Group, Study]]) -> None:
        left = [count_unfinished(group, self.options.retry) for group, _ in work]
        self.blocks_left = sum(blocks for _, blocks in left)
        if not self.blocks_left:
            return
        self.display.begin(sum(points for points, _ in left))
        tasks = (
            task
            for pair, (_, blocks) in zip(work, left, strict=True)
            if blocks
            for task in self._tasks(*pair)
        )
        try:
            self._work_through(tasks)
            # A dying worker takes its other tasks with it, so only a block that runs alone can be blamed.
            while self.suspects:
                self._work_through(iter([self.suspects.popleft()]))
        finally:
            self.executor.cancel()

    def _tasks(self, group: Group, study: Study) -> Iterator[Task]:
        retry, layout = self.options.retry, group.layout
        expected = estimate_workload(study).seconds * prod(layout.block_shape)
        timeout = self.options.timeout or round(max(_LEAST_TIMEOUT, _TIMEOUT_FACTOR * expected))
        self.widths[group.name] = group.read_width()
        for block, points in unfinished(group, retry):
            part = cut(study, layout.slices(block))
            yield Task(group, block, part, points, 0, retry, timeout, self.token, release())

    def _work_through(self, tasks: Iterator[Task]) -> None:
        under_way = 0
        while True:
            while under_way < self.executor.window:
                task = self.again.popleft() if self.again else next(tasks, None)
                if task is None:
                    break
                self.executor.submit(replace(task, width=self.widths[task.group.name]))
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
            record_failure(task, outcome)
        else:
            self.solver_seconds += outcome.seconds
            if outcome.status is not None:
                check_lease(group.folder, self.token)
                if outcome.width > self.widths[group.name]:
                    self.widths[group.name] = group.room_for(outcome.width)
                    group.resize(self.widths[group.name])
                group.write_status(task.block, outcome.status)
            if task.retry:
                group.folder.remove(group.failure_key(task.block))
        self.second_attempts.discard(identity)
        self.blocks_left -= 1
        self.solved += task.points
        self.display.advance(task.points)
