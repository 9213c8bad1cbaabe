"""Workers that take a task and never answer: paused for memory, or hung outside the solver."""

import logging
import pickle
import threading
from types import SimpleNamespace

import pytest
from atlas_support import FILM, sweep
from distributed import Client, LocalCluster

import modeatlas as ma
from modeatlas.cluster.pool import LOOPBACK, PRIVATE_DASHBOARD
from modeatlas.pipeline.run import batch, executors, paused
from modeatlas.solver.model.flags import Reason


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(paused, "LOOK_SECONDS", 0.5)
    monkeypatch.setattr(paused, "PATIENCE_SECONDS", 2.0)


@pytest.mark.slow
def test_a_paused_worker_is_restarted_or_ends_the_run(store, impatient):
    def pause(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = 1e-6

    options = {
        "host": LOOPBACK,
        "scheduler_kwargs": dict(PRIVATE_DASHBOARD),
        "silence_logs": logging.CRITICAL,
    }
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, scheduler_port=0, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        precious = client.scatter([42])[0]
        client.run(pause)
        while client.run(lambda dask_worker: dask_worker.status.name).popitem()[1] != "paused":
            pass
        with pytest.raises(OSError, match="Every worker is paused for lack of memory"):
            sweep(store, k=[1.0, 2.0], client=client, workers=None)
        assert precious.result() == 42
        del precious
        assert sweep(store, k=[1.0, 2.0], client=client, workers=None).identical(ma.solve(FILM, k=[1.0, 2.0]))


class Future(SimpleNamespace):
    __hash__ = object.__hash__

    def add_done_callback(self, callback):
        self.finish = lambda: callback(self)

    def cancel(self):
        self.finish()


@pytest.mark.parametrize(("executing", "submissions"), [(0, 2), (1, 1)])
def test_a_task_that_waits_on_a_paused_worker_goes_to_another(monkeypatch, executing, submissions):
    monkeypatch.setattr(paused, "LOOK_SECONDS", 0)
    monkeypatch.setattr(executors, "_POLL_SECONDS", 0)
    futures, notes = [], []
    workers = {
        name: {"status": name, "nanny": None, "metrics": {"task_counts": {"executing": executing}}}
        for name in ("paused", "running")
    }
    client = SimpleNamespace(
        status="running",
        nthreads=lambda: dict.fromkeys(workers, 1),
        scheduler_info=lambda n_workers: {"workers": workers},
        processing=lambda: {"paused": [future.key for future in futures[:1]]},
        map=lambda function, sent, key, pure: (
            futures.append(Future(key=key[0], sent=sent[0])) or futures[-1:]
        ),
    )
    executor = executors.OnDask(client, lambda blocks: None, 10, notes.append)
    executor.submit(sent := SimpleNamespace(shared=SimpleNamespace(token="t")))
    assert [executor.collect(1) for _ in range(4)] == [[]] * 4
    assert [pickle.loads(future.sent) for future in futures] == [sent] * submissions
    assert len(notes) == submissions - 1


def test_a_task_that_hangs_outside_the_solver_times_out(monkeypatch):
    never = threading.Event()
    monkeypatch.setattr(batch, "run_task", lambda task: never.wait(60))
    monkeypatch.setattr(batch, "_SPARE_SECONDS", 0.01)
    outcome = batch._run_watched(SimpleNamespace(timeout=0.01))
    never.set()
    assert outcome.reason == Reason.BLOCK_TIMED_OUT
