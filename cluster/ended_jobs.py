"""Which jobs have ended before any of their workers connected, and what they left to say why."""

import asyncio
import os
import re
import subprocess
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from modeatlas.cluster.environment import has_directive, queue_environment
from modeatlas.cluster.job_script import job_script, log_folder
from modeatlas.cluster.profile import ClusterProfile

_ANSWER_SECONDS = 20
_LOG_TAIL_BYTES = 2_000
_SLURM_ENDED = {"BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "OUT_OF_MEMORY", "TIMEOUT"}


async def ended_in_queue(profile: ClusterProfile, ids: Collection[str]) -> set[str]:
    """Those jobs that the queue says are over. A queue that cannot be asked says so of none."""
    slurm = profile.kind == "slurm"
    if _go_elsewhere(profile):
        return set()
    command = ["squeue", "-h", "-a", "-o", "%i %T", "-j", ",".join(ids)] if slurm else ["qstat", *ids]
    try:
        answer = await asyncio.to_thread(
            subprocess.run,
            command,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_ANSWER_SECONDS,
            env=queue_environment(),
        )
    except (OSError, subprocess.TimeoutExpired):
        return set()
    rows = [line.split() for line in answer.stdout.splitlines() if line.strip()]
    if slurm:
        if answer.returncode and "invalid job id" not in answer.stderr.lower():
            return set()
        return set(ids) - {row[0] for row in rows if row[-1] not in _SLURM_ENDED}
    # Torque lists an ended job for a while, with the state C. PBS Pro complains of it.
    over = [row[0] for row in rows if len(row) > 2 and row[-2] in ("C", "F")]
    over += re.findall(r"(?im)^.*(?:unknown job id|job has finished).*$", answer.stderr)
    return set(ids) & {match[0] for text in over if (match := re.search(r"\d+", text))}


def _go_elsewhere(profile: ClusterProfile) -> bool:
    """Whether the jobs go to another cluster or server, so that this one's queue does not list them."""
    if profile.kind == "slurm":
        return "SBATCH_CLUSTERS" in os.environ or has_directive(job_script(profile), "-M|--cluster")
    return has_directive(job_script(profile), r"-q\s*\S*@")


def exit_status(exit_file: Path | None) -> str | None:
    """What a job's script wrote as it ended, if it has."""
    with suppress(OSError):
        return (exit_file.read_text().strip() or None) if exit_file else None
    return None


def last_words(profile: ClusterProfile, job_id: str) -> str:
    """A sentence with the end of a job's log, or else with where to look for it."""
    folder = log_folder(profile) or Path.cwd()
    # SLURM writes NAME-ID.err or slurm-ID.out; PBS writes ID.SERVER.ER or NAME.eID.
    for pattern in (f"*-{job_id}.err", f"slurm-{job_id}.out", f"{job_id}.*ER", f"*.e{job_id}"):
        for log in folder.glob(pattern):
            with suppress(OSError), log.open("rb") as file:
                file.seek(max(log.stat().st_size - _LOG_TAIL_BYTES, 0))
                if text := file.read().decode(errors="replace").strip():
                    return f"Its log {log} ends: {text.splitlines()[-1][-200:]}"
    return f"Look for its log in {folder}."
