"""Blocks travel in batches, so that a thousand workers ask little of the driver."""

from contextlib import nullcontext
from math import prod

import numpy as np
import pytest
import xarray as xr
from atlas_support import FILM, contents, plain

import modeatlas as ma
from modeatlas.pipeline.run import batch
from modeatlas.pipeline.run.blocks import cut, plan_layout
from modeatlas.pipeline.run.dispatch import Dispatcher
from modeatlas.pipeline.run.driver import Options, fill_store
from modeatlas.pipeline.run.executors import InProcess
from modeatlas.pipeline.run.ledger import Ledger
from modeatlas.pipeline.run.task import Failure, Task, Written
from modeatlas.pipeline.store.folder import open_folder
from modeatlas.pipeline.store.group import Group
from modeatlas.pipeline.store.skeleton import new_entry
from modeatlas.pipeline.store.survey import StatusTally
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.model.flags import Reason, Status
from modeatlas.workflows.display import ProgressDisplay


def whole(study, store):
    group = Group(open_folder(store), "study", new_entry(study, plan_layout(study)))
    return Task(group, (), study, 1, False, 1.0, "token", "release")


def test_each_block_of_a_batch_gets_its_own_points(store, small_blocks):
    radius = xr.DataArray(1 + np.arange(35).reshape(5, 7) / 35, dims=["a", "b"])
    study = Study.build(ma.Fiber(radius=radius, eps_core=4), k=np.linspace(1, 2, 23), order=[0, 3], modes=4)
    everything = whole(study, store)
    layout = everything.group.layout
    blocks = list(layout)[2::17]
    tasks = batch.BlockBatch.of(blocks, everything).tasks()
    assert [task.block for task in tasks] == blocks
    assert len({task.part.shape for task in tasks}) > 1
    for task in tasks:
        given, expected = task.part.points(), study.points(layout.slices(task.block))
        for name in ("size", "k", "order"):
            np.testing.assert_array_equal(getattr(given, name), getattr(expected, name))


def test_a_batch_of_a_very_long_axis_stays_small(store):
    study = Study.build(FILM, k=np.linspace(1, 3, 3_000_000), modes=1)
    layout = plan_layout(study)
    most = batch.most_blocks(study, layout)
    assert 1 < most < layout.counts[-1]
    assert most * cut(study, layout.slices((0, 0))).grid.parameters["k"].values.nbytes <= 4e6


class Simulated(InProcess):
    """A thousand workers and a clock. Every block takes a second."""

    threads = 1000

    def __init__(self):
        self.free_at, self.held, self.calls = np.zeros(self.threads), [], 0

    def submit(self, sent):
        self.free_at[worker := self.free_at.argmin()] += len(sent.blocks)
        self.held.append((self.free_at[worker], sent))
        self.calls += 1

    def collect(self, blocks_left):
        now, written = min(end for end, _ in self.held), Written(1, None, 1.0, StatusTally([], {}))
        ended = [sent for end, sent in self.held if end == now]
        self.held = [pair for pair in self.held if pair[0] > now]
        return [(sent, batch.Answer([written] * len(sent.blocks), len(sent.blocks))) for sent in ended]


@pytest.mark.slow
def test_a_thousand_workers_need_few_calls_and_finish_together(store):
    fiber = ma.Fiber(radius=np.linspace(1, 2, 400), eps_core=4)
    everything = whole(Study.build(fiber, k=np.linspace(1, 3, 500), order=range(150), modes=500), store)
    layout, workers = everything.group.layout, Simulated()
    ledger = Ledger(everything.group, {block: prod(layout.extent(block)) for block in layout}, 1, 1.0)
    Dispatcher(workers, {"study": ledger}, {"study": everything}, lambda _: None).run()
    assert ledger.done.keys() == ledger.todo.keys()
    assert workers.calls < 125 * workers.free_at.max()
    assert workers.free_at.mean() > 0.85 * workers.free_at.max()


def test_blocks_that_seem_cheap_are_still_shared_among_all_workers():
    assert batch.batch_length(1e-4, 64, 64, 64) == 1


class Fragile(InProcess):
    """One worker, which dies of a certain block and takes all its batches with it."""

    threads = 1

    def __init__(self, fatal):
        self.fatal, self.held, self.longest = fatal, [], 0

    def submit(self, sent):
        self.held.append(sent)
        self.longest = max(self.longest, len(sent.blocks))

    def collect(self, blocks_left):
        if self.fatal not in self.held[0].blocks:
            return [(sent := self.held.pop(0), batch.run_batch(sent))]
        lost, self.held = self.held, []
        return [(sent, batch.Answer([], lost=Failure(Reason.WORKER_DIED, "died"))) for sent in lost]


def test_only_the_block_that_kills_its_worker_is_blamed(store, tmp_path, small_blocks, monkeypatch):
    monkeypatch.setattr(batch, "_MAX_BLOCKS", 3)
    studies = {"study": Study.build(FILM, k=np.linspace(1, 2, 40), polarization="TE", modes=12)}

    def run(target, executor, **options):
        start = lambda _: nullcontext(executor)  # noqa: E731
        fill_store(studies, open_folder(target), start, Options(**options), ProgressDisplay(False))

    run(store, worker := Fragile((1,)))
    assert worker.longest == 3
    expected = np.full(40, Status.COMPLETE)
    expected[plan_layout(studies["study"]).slices((1,))] = Status.FAILED
    np.testing.assert_array_equal(plain(store).status, expected)
    run(store, Fragile(None), retry=True)
    run(tmp_path / "undisturbed", InProcess())
    assert contents(store) == contents(tmp_path / "undisturbed")
