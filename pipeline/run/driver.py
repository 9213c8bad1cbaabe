"""Run studies into a store: lock it, plan, have the blocks that are left solved, and sum up."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import dataclass
from typing import Protocol

from modeatlas.pipeline.run.dispatch import Dispatcher
from modeatlas.pipeline.run.executors import Executor, InProcess
from modeatlas.pipeline.run.ledger import Ledger, await_blocks
from modeatlas.pipeline.run.plan import Plan, make_plans
from modeatlas.pipeline.run.prepare import check_store, prepare_store, read_catalog
from modeatlas.pipeline.run.task import Task, load_kernels, release
from modeatlas.pipeline.store.adding import finish_adding
from modeatlas.pipeline.store.catalog import Catalog, LostCatalog
from modeatlas.pipeline.store.encoding import METADATA
from modeatlas.pipeline.store.folder import BOOKKEEPING, Folder, LocalFolder
from modeatlas.pipeline.store.lock import check_lease, locked
from modeatlas.pipeline.store.survey import Survey
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.errors import InputError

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
    try:
        existed = Catalog.find(folder) is not None or folder.exists("")
    except LostCatalog as lost:
        if lost.attrs:  # someone may have edited them, and should know that this is undone
            raise
        existed = True
    with ExitStack() as stack:
        try:
            token = stack.enter_context(locked(folder, display.note))
        except OSError as error:
            raise InputError(f"{folder.location} cannot be written: {error}") from None
        try:
            catalog = read_catalog(folder.fenced(token), studies, display.note)
            plans = make_plans(catalog, studies, overwrite=options.overwrite, retry=options.retry)
            check_store(catalog, plans, display.note)
            executor: Executor = InProcess()
            if blocks := sum(plan.blocks for plan in plans):
                # Here first, so that the workers find the kernels in the cache.
                for problem in dict.fromkeys(plan.study.problem for plan in plans if plan.blocks):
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
            group.name: Ledger.open(group, plan, options.retry)
            for group, plan in zip(groups, plans, strict=True)
        }
        wholes = {
            plan.group.name: _whole(ledgers[plan.group.name], plan.study, options, token) for plan in plans
        }
        dispatcher = Dispatcher(executor, ledgers, wholes, display.advance)
        if points := sum(ledger.share(block) for ledger in ledgers.values() for block in ledger.todo):
            display.begin(points)
        dispatcher.run()
        check_lease(folder, token)
        surveys = {name: ledger.close() for name, ledger in ledgers.items()}
        _finish_adding(catalog, plans, ledgers)
        await_blocks(ledgers.values(), display.note)
    solved = sum(sum(ledger.todo.values()) for ledger in ledgers.values())
    others = [name for name in catalog.select() if name not in studies]
    return Report(surveys, solved, dispatcher.solver_seconds, others)


def _finish_adding(catalog: Catalog, plans: list[Plan], ledgers: Mapping[str, Ledger]) -> None:
    for plan, ledger in zip(plans, ledgers.values(), strict=True):
        if ledger.group.entry.adding and not ledger.unadded:
            finish_adding(catalog, ledger.group, plan.study)
    for name, ledger in ledgers.items():
        if ledger.unadded:
            adding = ", ".join(ledger.group.entry.adding)
            raise OSError(f"[{name}] keeps its modes, but could not gain {adding}: {ledger.unadded}")


def _remove_if_unused(folder: Folder, existed: bool) -> None:
    """Take back what locking a new store wrote."""
    with suppress(OSError):
        if not folder.exists(METADATA) and folder.names(BOOKKEEPING) == [METADATA]:
            folder.remove(f"{BOOKKEEPING}/{METADATA}")
            if isinstance(folder, LocalFolder):
                folder.path(BOOKKEEPING).rmdir()
                if not existed:
                    folder.path().rmdir()


def _whole(ledger: Ledger, study: Study, options: Options, token: str) -> Task:
    timeout = options.timeout or round(max(_LEAST_TIMEOUT, _TIMEOUT_FACTOR * ledger.block_seconds))
    return Task(ledger.group, (), study, ledger.width, options.retry, timeout, token, release())
