"""Variables of the login that the queue's commands take for options, and that would undo the run's own."""

import os
import re
import shlex
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dask_jobqueue.core import Job

# These make a command pass over some jobs, wait, ask a question, submit many jobs, or ignore the script.
_HARMFUL = re.compile(r"(SQUEUE|SCANCEL|PBS_QSTAT)_.*|SBATCH_(WAIT|ARRAY_INX)|PBS_DPREFIX")
# sbatch prefers these to the script's options. Sites set them as defaults, so they stay where it has none.
_OVERRIDING = {
    "SBATCH_PARTITION": "-p|--partition",
    "SBATCH_ACCOUNT": "-A|--account",
    "SBATCH_TIMELIMIT": "-t|--time",
    "SBATCH_JOB_NAME": "-J|--job-name",
    "SBATCH_OUTPUT": "-o|--output",
    "SBATCH_ERROR": "-e|--error",
    "SBATCH_QOS": "-q|--qos",
    "SBATCH_CONSTRAINT": "-C|--constraint",
    "SBATCH_RESERVATION": "--reservation",
    "SBATCH_GRES": "--gres",
    "SBATCH_EXPORT": "--export",
    **dict.fromkeys(("SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_GPU"), "--mem"),
}


def queue_environment(script: str = "") -> dict[str, str]:
    """The environment for a command of the queue, which may be one that submits this script."""
    stated = {name for name, option in _OVERRIDING.items() if has_directive(script, option)}
    return {
        name: text for name, text in os.environ.items() if name not in stated and not _HARMFUL.fullmatch(name)
    }


def has_directive(script: str, option: str) -> bool:
    """`option` is a pattern for its spellings."""
    return bool(re.search(rf"^#(SBATCH|PBS)(\s.*)?\s({option})", script, re.MULTILINE))


def shield(job: "Job") -> None:
    """dask-jobqueue gives its commands the whole environment, so `env` takes those variables out again."""
    if dropped := sorted(os.environ.keys() - queue_environment(job.job_script()).keys()):
        prefix = shlex.join(["env", *(word for name in dropped for word in ("-u", name))])
        for command in ("submit_command", "cancel_command"):
            setattr(job, command, f"{prefix} {getattr(job, command)}")
