"""Jobs that never give a worker, a driver that is told to end, and MPI ranks that cannot take part."""

import asyncio
import signal
import socket
import sys
from importlib.machinery import ModuleSpec
from types import SimpleNamespace
from unittest.mock import Mock

import dask
import pytest
from atlas_support import MODEATLAS, finish, free_port, started, wait_until
from cluster_support import ONE_POINT, write_command, write_profile

from modeatlas.cluster import batch
from modeatlas.cluster.ended_jobs import ended_in_queue
from modeatlas.workflows.profile_file import read_profile
from modeatlas.workflows.signals import ending_in_order


@pytest.mark.slow
def test_jobs_that_end_without_connecting_end_the_run(run, queue, store, tmp_path):
    (tmp_path / "my logs").mkdir()
    fail = ['echo "module: not found" > "my logs/modeatlas-$$.err"', "exit 127"]
    result = run("slurm", prologue=fail, log_directory="my logs")
    assert result.exit_code == 2
    assert "3 jobs in a row gave no worker" in result.stderr
    assert (
        result.stderr.count("ended without ever connecting, with exit status 127") == 2
    )  # at once, and last
    assert "ends: module: not found" in result.stderr
    assert not store.exists()
    assert not list(tmp_path.glob(".*"))


@pytest.mark.slow
def test_the_queue_tells_of_jobs_that_were_killed_outright(run, queue, monkeypatch):
    monkeypatch.setattr(batch, "ASK_SECONDS", 0)
    write_command(queue / "squeue", "true")
    result = run("slurm", prologue=["kill -9 $$"], tls=False)
    assert result.exit_code == 2
    assert "ended without ever connecting. Look for its log" in result.stderr


@pytest.mark.parametrize(
    ("kind", "answer", "ended"),
    [
        ("slurm", "echo 11 PENDING; echo 12 FAILED", {"12", "13"}),
        ("slurm", "echo slurm_load_jobs error: Invalid job id specified >&2; exit 1", {"11", "12", "13"}),
        ("slurm", "echo Unable to contact slurm controller >&2; exit 1", set()),
        ("pbs", "echo 11.head m ada 0 Q workq; echo 12.head m ada 00:00:01 C workq", {"12"}),
        (
            "pbs",
            "echo qstat: 11.head7 Job has finished >&2; echo qstat: Unknown Job Id 13.h >&2",
            {"11", "13"},
        ),
        ("pbs", "echo qstat: cannot connect to server 11 >&2; exit 1", set()),
    ],
)
def test_only_a_clear_answer_of_the_queue_counts(queue, tmp_path, kind, answer, ended):
    write_command(queue / {"slurm": "squeue", "pbs": "qstat"}[kind], answer)
    profile = read_profile(write_profile(tmp_path, kind))
    assert asyncio.run(ended_in_queue(profile, ["11", "12", "13"])) == ended


@pytest.mark.parametrize(
    ("kind", "settings", "variable"),
    [
        ("slurm", {"directives": ["--clusters=other"]}, "UNRELATED"),
        ("slurm", {}, "SBATCH_CLUSTERS"),
        ("pbs", {"queue": "long@other"}, "UNRELATED"),
    ],
)
def test_a_job_sent_to_another_cluster_is_not_missed_here(
    queue, tmp_path, monkeypatch, kind, settings, variable
):
    monkeypatch.setenv(variable, "other")
    write_command(queue / "squeue", "true")
    write_command(queue / "qstat", "echo qstat: Unknown Job Id 11 >&2")
    profile = read_profile(write_profile(tmp_path, kind, **settings))
    assert not asyncio.run(ended_in_queue(profile, ["11"]))


@pytest.mark.parametrize("variable", ["SQUEUE_PARTITION", "SQUEUE_STATES", "SQUEUE_USERS"])
def test_a_filter_of_the_login_hides_no_pending_job(queue, tmp_path, monkeypatch, variable):
    monkeypatch.setenv(variable, "other")
    write_command(queue / "squeue", f'[ -n "${variable}" ] || echo 11 PENDING')
    profile = read_profile(write_profile(tmp_path, "slurm"))
    assert asyncio.run(ended_in_queue(profile, ["11", "12"])) == {"12"}


@pytest.mark.slow
def test_the_login_overrides_no_option_but_gives_its_defaults(run, queue, monkeypatch):
    for variable in ("SBATCH_PARTITION", "SBATCH_ACCOUNT", "SBATCH_WAIT", "SCANCEL_STATE"):
        monkeypatch.setenv(variable, "1")
    for command in ("sbatch", "scancel"):
        (queue / command).rename(queue / f"real-{command}")
        listing = f'env | grep -E "^(SBATCH|SCANCEL)_" > "$QUEUE/{command}.env"'
        write_command(queue / command, f'{listing}; exec real-{command} "$@"')
    run("slurm", prologue=["exit 1"], tls=False, queue="normal")
    for command in ("sbatch", "scancel"):
        assert (queue / f"{command}.env").read_text() == "SBATCH_ACCOUNT=1\n"


@pytest.mark.slow
def test_a_dropped_login_cancels_the_jobs_and_removes_the_keys(queue, store, tmp_path):
    (tmp_path / "one.toml").write_text(ONE_POINT)
    (keys := tmp_path / "shared keys").mkdir()
    options = {"shared_temp_directory": keys.name, "scheduler_options": {"port": (port := free_port())}}
    profile = write_profile(tmp_path, "slurm", prologue=["sleep 600"], jobqueue=options)
    # The signal comes while sbatch has queued the job, but has not yet told its number.
    (queue / "sbatch").rename(queue / "submit")
    write_command(queue / "sbatch", 'answer=$(submit "$@"); sleep 1; echo "$answer"')
    previous = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # nohup would pass on its deafness
    with started([*MODEATLAS, "run", "one.toml", "-o", store, "--cluster", profile]) as driver:
        signal.signal(signal.SIGHUP, previous)
        (job,) = wait_until(lambda: driver.poll() or [j for j in queue.glob("*.job") if j.read_text()])
        (key,) = keys.glob("*.key.*")
        assert f"tls://127.0.0.1:{port} " in job.read_text()
        assert f"--tls-key '{key}'" in job.read_text()
        driver.send_signal(signal.SIGHUP)
        assert "Interrupted" in finish(driver, 130)
    assert not list(queue.glob("*.job"))
    assert not list(keys.iterdir())
    assert not store.exists()


def test_a_second_signal_does_not_cut_the_cleaning_up_short():
    cleaned = []

    def work():
        try:
            signal.raise_signal(signal.SIGUSR1)
        finally:
            signal.raise_signal(signal.SIGTERM)
            cleaned.append(True)

    with pytest.raises(KeyboardInterrupt, match="advice"), ending_in_order("advice"):
        work()
    assert cleaned
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_nohup_is_respected():
    previous = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with ending_in_order("advice"):
            assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    finally:
        signal.signal(signal.SIGHUP, previous)


@pytest.fixture
def mpi(monkeypatch):
    """This process as rank 0 of 4, with mocks for mpi4py and dask-mpi."""
    world = Mock(Get_size=lambda: 4, Get_rank=lambda: 0, allgather=Mock(side_effect=lambda own: [own] * 4))
    initialize = Mock(return_value=False)
    contents = {"mpi4py": {"MPI": SimpleNamespace(COMM_WORLD=world)}, "dask_mpi": {"initialize": initialize}}
    for name, members in contents.items():
        monkeypatch.setitem(sys.modules, name, SimpleNamespace(__spec__=ModuleSpec(name, None), **members))
    with dask.config.set(
        {f"distributed.worker.memory.{limit}": 0.8 for limit in ("target", "spill", "pause")}
    ):
        yield SimpleNamespace(world=world, initialize=initialize)


def test_a_sound_rank_leaves_when_another_lacks_the_interface(run, mpi):
    assert run("mpi", interface="absent0").exit_code == 2
    (fault,) = mpi.world.allgather.call_args.args  # it told the others before it left
    mpi.world.allgather.side_effect = lambda own: [own, None, fault, None]
    result = run("mpi")
    assert result.exit_code == 2
    assert f"rank 2 on {socket.gethostname()} cannot use interface = 'absent0'" in result.stderr
    mpi.initialize.assert_not_called()


def test_ranks_without_certificates_leave_together(run, mpi):
    assert "4 of 4 ranks cannot take part" in run("mpi", tls=True).stderr


def test_a_rank_that_fails_later_aborts_the_job(run, mpi):
    mpi.initialize.side_effect = OSError("address in use")
    assert "rank 0" in run("mpi").stderr
    mpi.world.Abort.assert_called_once()


def test_ranks_never_pause(run, mpi):
    mpi.initialize.side_effect = lambda **_: print(dask.config.get("distributed.worker.memory.pause"))
    assert run("mpi").stdout == "False\n"
