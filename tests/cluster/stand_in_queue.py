"""Stands in for sbatch and qsub (`submit SCRIPT`), and for scancel and qdel (`cancel JOB`).

A job is a real process, in a session of its own whose id is the job's. Its script is kept in $QUEUE.
"""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

action, argument = sys.argv[1:]
queue = Path(os.environ["QUEUE"])
if action == "submit":
    script = Path(argument).read_text()
    if "closed" in script.split():
        sys.exit("error: the queue is closed")
    with (queue / "log").open("a") as log:
        job = subprocess.Popen(["bash", "-c", script], stdout=log, stderr=log, start_new_session=True)
    (queue / f"{job.pid}.job").write_text(script)
    print(f"Submitted batch job {job.pid}")
else:
    (queue / f"{argument}.job").rename(queue / f"{argument}.cancelled")
    with suppress(ProcessLookupError):
        os.killpg(int(argument), signal.SIGKILL)
