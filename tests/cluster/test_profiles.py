"""Profiles as people write them, and the job scripts that they give."""

import shlex
import subprocess
import sys

import pytest
from cluster_support import LOOPBACK, write_command, write_profile

from modeatlas.cluster.job_script import job_script
from modeatlas.cluster.profile import EXAMPLES
from modeatlas.workflows.profile_file import read_profile

AWKWARD = ["my env", "Ada's", 'a "b" c', "x;touch spoiled", "$(touch spoiled) `id`", "größe #1 [a]*"]


@pytest.fixture
def script(tmp_path):
    return lambda kind="slurm", **settings: job_script(
        read_profile(write_profile(tmp_path, kind, **settings))
    )


def recorder(path):
    """Stands in for Python, and prints its arguments."""
    return write_command(path, 'printf "%s\\n" "$@"')


def arguments(text, folder, **environment):
    done = subprocess.run(["bash", "-c", text], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.stderr == ""
    assert not (folder / "spoiled").exists()
    return done.stdout.splitlines()


def directive(text, option):
    words = (shlex.split(line[1:], comments=True) for line in text.splitlines() if line.startswith("#"))
    (found,) = (line[2:] for line in words if line[1:2] == [option])
    return found


@pytest.mark.slow
def test_a_dry_run_prints_the_job_script(run, queue, store):
    script = run("slurm", "--dry-run", cores=4, prologue=["module load python"], log_directory="logs").stdout
    for text in ("#SBATCH -t 00:10:00", "logs/", "module load python", "--nworkers 4", "--lifetime 540s"):
        assert text in script
    assert sorted(path.name for path in store.parent.iterdir()) == ["one.toml", "profile.toml", "queue"]
    assert not list(queue.glob("*.job"))


@pytest.mark.parametrize(("kind", "directive"), [("slurm", "#SBATCH"), ("pbs", "#PBS")])
def test_the_example_profiles_hold_with_every_line_uncommented(tmp_path, kind, directive):
    lines = (EXAMPLES / f"{kind}.toml").read_text().splitlines()
    settings = [line.removeprefix("# ") for line in lines if " = " in line or line == "# [jobqueue]"]
    (tmp_path / "all.toml").write_text("\n".join(settings))
    assert f"{directive} -A photonics" in job_script(read_profile(tmp_path / "all.toml"))


@pytest.mark.parametrize("name", AWKWARD)
def test_every_path_reaches_the_worker_whole(script, tmp_path, monkeypatch, name):
    python = recorder(tmp_path / name / "python")
    extra = {"local_directory": f"/scratch/{name}", "worker_extra_args": ["--preload", f"/{name}.py"]}
    given = arguments(script(python=str(python), jobqueue=extra), tmp_path)
    assert given[given.index("--local-directory") + 1] == f"/scratch/{name}"
    assert given[-4:-2] == ["--preload", f"/{name}.py"]
    monkeypatch.setattr(sys, "executable", str(python))
    assert arguments(script(), tmp_path)[:2] == ["-m", "distributed.cli.dask_worker"]


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize(("kind", "file"), [("slurm", "modeatlas-%J.err"), ("pbs", "")])
def test_every_directive_has_one_value(script, tmp_path, kind, file, name):
    text = script(kind, log_directory=str(tmp_path / name), account=name)
    assert directive(text, "-e") == [f"{tmp_path / name}/{file}"]
    assert directive(text, "-A") == [name]


@pytest.mark.parametrize(
    "python", ["~/my env/python", "$HOME/my env/python", "${HOME}/my env/python", '"$HOME/my env/python"']
)
def test_the_jobs_shell_still_expands_variables(script, tmp_path, python):
    recorder(tmp_path / "my env" / "python")
    text = script(python=python, jobqueue={"local_directory": "$TMPDIR/dask"})
    assert "/node 7/dask" in arguments(text, tmp_path, HOME=str(tmp_path), TMPDIR="/node 7")


@pytest.mark.parametrize("launcher", ["apptainer", "./apptainer"])
def test_python_may_be_a_command(script, tmp_path, launcher):
    recorder(tmp_path / "apptainer")
    text = script(python=f"{launcher} exec image.sif python")
    assert arguments(text, tmp_path, PATH=f"{tmp_path}:/bin")[:4] == ["exec", "image.sif", "python", "-m"]


def test_a_jobs_workers_never_pause_and_directives_stay_ahead_of_commands(script, tmp_path):
    python = write_command(tmp_path / "python", 'echo "$DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE"')
    text = script(python=str(python), prologue=["#SBATCH --qos=low", "true\ntrue"])
    assert arguments(text, tmp_path) == ["False"]
    assert text.index("--qos") < text.index("export")


def test_a_newline_in_the_current_folder_is_refused(script, tmp_path, monkeypatch):
    (tmp_path / "a\nb").mkdir()
    monkeypatch.chdir(tmp_path / "a\nb")
    with pytest.raises(ValueError, match="holds a newline"):
        script()


@pytest.mark.parametrize("settings", [{"walltime": "1-02:03:04"}, {"jobqueue": {"walltime": "1-02:03:04"}}])
def test_pbs_gets_its_wall_time_in_hours(script, settings):
    text = script("pbs", **settings)
    assert "#PBS -l walltime=26:03:04\n" in text
    assert "--lifetime 84406s" in text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_spellings(script, tmp_path, encoding):
    text = (
        f'# für µm\r\nKind = " SLURM "\r\nINTERFACE = "{LOOPBACK}"\r\ncores = "2"\r\nMemory\xa0= "4gb"\r\n'
        'walltime = 00:10:00\r\nmax-jobs = 1.0\r\naccount = 123\r\nTLS = "False"\r\n'
        'directives = "--qos=low"\r\n[JobQueue]\r\nDeath-Timeout = "2 minutes"\r\n'
    )
    (tmp_path / "dressed.toml").write_bytes(text.encode(encoding))
    plain = script(
        cores=2, account="123", tls=False, directives=["--qos=low"], jobqueue={"death_timeout": 120}
    )
    assert job_script(read_profile(tmp_path / "dressed.toml")) == plain


def assert_refused(result, message, store):
    assert result.exit_code == 2
    assert message in result.stderr
    assert len(result.stderr) < 1_000
    assert not store.exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kind": "lsf"}, 'must be "slurm", "pbs" or "mpi"'),
        ({"Kind": "pbs"}, "'kind' twice"),
        ({"core": 2}, "did you mean 'cores'"),
        ({"cores": "two"}, "cores = 'two': must be a whole number"),
        ({"cores": True}, "For example: cores = 16"),
        ({"cores": 10**400}, "at most 1,000,000"),
        ({"max_jobs": 0}, "at least 1"),
        ({"memory": "much"}, "much"),
        ({"memory": "16000"}, "with its unit"),
        ({"memory": 16000}, "with its unit"),
        ({"jobqueue": {"memory": "16000"}}, "with its unit"),
        ({"memory": "16 MB"}, "too little to start"),
        ({"memory": "1.4 GB", "cores": 4}, "Allow 1 GB a core (512 MB at least)"),
        ({"cores": 4, "jobqueue": {"job_mem": 1000}}, "512 MB or more"),
        ({"jobqueue": {"worker_extra_args": ["--memory-limit", "300MB"]}}, "512 MB or more"),
        ({"memory": "1 GB", "cores": 64}, "is for a whole job"),
        ({"walltime": "1h"}, "hours:minutes:seconds"),
        ({"walltime": "9" * 9_000 + ":00:00"}, "hours:minutes:seconds"),
        ({"interface": None}, "interface is missing"),
        ({"directives": ["--qos=low\nid"]}, "newline"),
        *(
            ({key: "a\nid"}, "newline")
            for key in ("queue", "account", "python", "log_directory", "interface")
        ),
        *(({"jobqueue": {key: "a\rid"}}, "newline") for key in ("job_name", "job_mem", "worker_extra_args")),
        ({"jobqueue": {"processes": 0}}, "[jobqueue] processes = 0: must be a whole number, at least 1"),
        ({"jobqueue": {"processes": 2}}, "at most cores"),
        ({"jobqueue": {"cores": 0}}, "at least 1"),
        ({"jobqueue": {"death_timeout": "soon"}}, "number of seconds"),
        ({"jobqueue": {"n_workers": 3}}, "set max_jobs"),
        ({"jobqueue": {"security": True}}, "set tls"),
        ({"jobqueue": {"procesess": 1}}, "[jobqueue] has no key 'procesess'"),
        ({"jobqueue": {"k" * 900: {"a": ["b" * 900] * 900}}}, "must be text"),
    ],
)
def test_bad_profiles_are_refused(run, store, changes, message):
    changes = {"kind": "slurm"} | changes
    assert_refused(run(changes.pop("kind"), "--dry-run", **changes), message, store)


@pytest.mark.parametrize(
    "line",
    ["x = " + "[" * 5_000 + "]" * 5_000, "jobqueue" + ".a" * 600 + " = 1", "a." * 40_000 + "a = 1"],
    ids=["brackets", "deep key", "long key"],
)
def test_deep_profiles_are_refused(run, store, tmp_path, line):
    profile = write_profile(tmp_path, "slurm")
    profile.write_text(profile.read_text() + line)
    assert_refused(run(profile), "too deeply nested", store)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"interface": "absent0"}, "this machine has only"),
        ({"jobqueue": {"shared_temp_directory": "absent"}}, "absent"),
        ({"jobqueue": {"scheduler_options": {"prot": 1}}}, "prot"),
    ],
)
def test_what_this_machine_cannot_do_is_refused(run, store, settings, message):
    assert_refused(run("slurm", **settings), message, store)
