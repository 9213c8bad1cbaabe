"""Workers from a separate scheduler, from batch queues and from MPI: real processes, all on loopback."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import pytest
from atlas_support import (
    FILM,
    MODEATLAS,
    cli,
    contents,
    finish,
    free_port,
    listening_hosts,
    started,
    sweep,
    wait_until,
    with_faults,
)
from cluster_support import write_profile
from distributed import Client

import modeatlas as ma
from modeatlas.cluster.profile import EXAMPLES
from modeatlas.workflows.profile_file import read_profile

DASK = [sys.executable, "-m", "dask"]
ON_LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]

pytestmark = pytest.mark.slow


@pytest.fixture
def scheduler(film_atlas):
    """A `dask scheduler`, with a function that adds a `dask worker` to it."""
    port = free_port()
    with ExitStack() as stack:
        process = stack.enter_context(started([*DASK, "scheduler", "--port", port, *ON_LOOPBACK], quiet=True))
        process.address = f"tcp://127.0.0.1:{port}"
        command = [*DASK, "worker", process.address, "--nthreads", 2, "--no-nanny", *ON_LOOPBACK]
        process.add_worker = lambda **options: stack.enter_context(
            started(command, quiet=True, cwd="/", **options)
        )
        wait_until(lambda: listening_hosts(process.pid))
        yield process


def test_a_running_scheduler(scheduler, store, film_file, film_atlas, monkeypatch):
    monkeypatch.chdir(store.parent)
    scheduler.add_worker()
    assert cli("run", film_file, "-o", store.name, "--scheduler", scheduler.address).exit_code == 0
    assert contents(store) == contents(film_atlas)

    with Client(scheduler.address, set_as_default=False) as client:
        ds = sweep(store, k=[1.0, 2.0], client=client, workers=None)
        assert ds.identical(ma.solve(FILM, k=[1.0, 2.0]))
        assert client.status == "running"

        # This store exists in the driver's memory alone.
        with pytest.raises(ValueError, match=r"tcp://127.0.0.1:\d+: the atlas is not visible"):
            sweep("memory://atlas.zarr", k=1.0, client=client, workers=None)

        client.run(
            exec, "import modeatlas.pipeline.store.catalog as c; c.package_versions()['modeatlas'] = '0.0'"
        )
        with pytest.raises(
            ValueError, match=f"it runs modeatlas 0.0 .* the driver modeatlas {ma.__version__}"
        ):
            sweep("other.zarr", k=1.0, client=client, workers=None)
        client.run(exec, "import sys; sys.modules['modeatlas.pipeline.run.task'] = None")
        with pytest.raises(ValueError, match="it cannot load modeatlas"):
            sweep("other.zarr", k=1.0, client=client, workers=None)
        assert not Path("other.zarr").exists()


def test_a_lost_scheduler_ends_the_run(scheduler, store, film_file, film_atlas):
    scheduler.add_worker(env=with_faults(store.parent, hold=6.0))
    command = [*MODEATLAS, "run", film_file, "-o", store, "--scheduler", scheduler.address]
    with started(command, env=os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "2s"}) as driver:
        wait_until(lambda: list(store.parent.glob("held-*")))
        scheduler.kill()
        assert "scheduler was lost" in finish(driver, 1)
    assert cli("run", film_file, "-o", store, "--workers", 0).exit_code == 0
    assert contents(store) == contents(film_atlas)


def test_a_slurm_job_killed_at_its_wall_time_is_replaced(queue, store, film_file, film_atlas):
    (here := store.parent / "Ada's  runs $1").mkdir()
    profile = write_profile(store.parent, "slurm", cores=2)
    impatient = "import modeatlas.cluster.batch as b, modeatlas.__main__ as m; b.GONE_SECONDS = 2; m.main()"
    command = [sys.executable, "-c", impatient, "run", film_file, "-o", store, "--cluster", profile]
    with started(command, env=with_faults(store.parent, hold=6.0), cwd=here) as driver:
        wait_until(lambda: list(store.parent.glob("held-*")))
        (job,) = queue.glob("*.job")
        assert "tls://127.0.0.1" in job.read_text()
        assert listening_hosts(driver.pid) | listening_hosts(int(job.stem)) == {"127.0.0.1"}
        os.killpg(int(job.stem), signal.SIGKILL)
        (store.parent / "go").touch()
        finish(driver)
    assert contents(store) == contents(film_atlas)
    assert len(list(queue.glob("*.cancelled"))) == 2
    assert not list(queue.glob("*.job"))
    assert not list(here.iterdir())  # the TLS keys


def test_pbs_gets_no_more_jobs_than_there_is_work_for(queue, store, tmp_path):
    (tmp_path / "one.toml").write_text('[one]\ngeometry = "slab"\nthickness = 1\neps_film = 12\nk = 1')
    profile = write_profile(tmp_path, "pbs", max_jobs=50, tls=False, queue="short")
    assert cli("run", "one.toml", "-o", store, "--cluster", profile).exit_code == 0
    (job,) = queue.glob("*.cancelled")
    assert "#PBS -q short" in job.read_text()


def test_a_refused_job_is_reported(queue, store, film_file):
    command = [
        *MODEATLAS,
        "run",
        film_file,
        "-o",
        store,
        "--cluster",
        write_profile(store.parent, "slurm", queue="closed"),
    ]
    with started(command) as driver:
        assert "the queue is closed" in finish(driver, 2)
    assert not store.exists()


@pytest.mark.skipif(
    not (
        all(map(shutil.which, ("mpirun", "unshare", "ip"))) and find_spec("dask_mpi") and find_spec("mpi4py")
    ),
    reason="needs Open MPI, iproute2 and the mpi extra",
)
@pytest.mark.parametrize(("ranks", "status"), [(3, 0), (2, 2)])
def test_mpi(store, film_file, film_atlas, ranks, status):
    assert read_profile(EXAMPLES / "mpi.toml").kind == "mpi"
    # mpirun listens on every interface, whatever it is told, so it gets a network that has only loopback.
    private = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
    private += ["sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    if subprocess.run([*private, "true"], capture_output=True).returncode:
        pytest.skip("needs a network namespace")
    settings = {"btl": "self,vader", "pml": "ob1", "oob_tcp_if_include": "lo", "plm": "isolated"}
    env = os.environ | {f"OMPI_MCA_{key}": value for key, value in settings.items()}
    env |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    env["HWLOC_COMPONENTS"] = "-gl"  # or it looks for X servers
    launch = [*private, "mpirun", "-n", ranks, "--oversubscribe", "--bind-to", "none"]
    profile = write_profile(store.parent, "mpi")
    with started([*launch, *MODEATLAS, "run", film_file, "-o", store, "--cluster", profile], env=env) as job:
        output = finish(job, status)
    if status:
        assert "MPI needs 3 ranks" in output
    else:
        assert output.count("every point is complete") == 1
        assert contents(store) == contents(film_atlas)
