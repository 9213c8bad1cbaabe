"""Time, memory and overhead of a large run, as a Markdown table. Run it on an idle machine.

python benchmarks/scaling.py [--points 10000000] [--workers 1000] [--folder DIR]

The last rows are those of crowd.py, for blocks that take as long as they did here.
--workers 0 leaves them out.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import crowd
import psutil
from crowd import FREQUENCIES, study_of

import modeatlas as ma
from modeatlas.pipeline.run.driver import Options
from modeatlas.pipeline.store.folder import open_folder
from modeatlas.workflows import running


class Run(NamedTuple):
    seconds: float  # from launch to exit
    cpu_seconds: float  # of all its processes
    peak_bytes: int  # of the largest of them
    solver_seconds: float


def drive(store: str, points: int, workers: int) -> None:
    """The measured process: what `modeatlas run` does, and then its own account."""
    running.collect_seldom()
    report = running.fill({"study": study_of(points)}, open_folder(store), workers, Options(), progress=False)
    if lacking := report.surveys["study"].lacking:
        sys.exit(f"{lacking} points are not complete")
    print(report.solver_seconds)


def measure(store: Path, points: int, workers: int) -> Run:
    print(f"{points:,} points on {workers} workers", file=sys.stderr)
    command = [sys.executable, __file__, "--drive", json.dumps([str(store), points, workers])]
    started, cpu, peak = time.monotonic(), {}, 0
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        driver = psutil.Process(process.pid)
        # The driver is reaped last of all, so that its final time can still be read.
        while not os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT | os.WNOHANG):
            for member in [driver, *driver.children(recursive=True)]:
                with suppress(psutil.Error, OSError, StopIteration):
                    cpu[member.pid] = sum(member.cpu_times()[:2])
                    peak = max(peak, high_water_mark(member.pid))
            time.sleep(0.2)
        seconds, cpu[driver.pid] = time.monotonic() - started, sum(driver.cpu_times()[:2])
        account = process.communicate()[0]
    if process.returncode:
        sys.exit("The run failed.")
    return Run(seconds, sum(cpu.values()), peak, float(account))


def high_water_mark(pid: int) -> int:
    """The most memory that a process has ever had resident, as Linux records it."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith("VmHWM"))


def curve_seconds(store: Path) -> float:
    ds = ma.open_atlas(store)["study"]
    ds.eps.isel(radius=0, mode=0).compute()  # the first read pays for imports
    started = time.perf_counter()
    ds.eps.isel(radius=-1, mode=0).compute()
    return time.perf_counter() - started


def report(folder: Path, points: int, workers: int) -> None:
    measure(folder / "warm-up", 2 * FREQUENCIES, 0)  # compiles, if need be
    small = measure(folder / "small", points // 10, 2)
    large = measure(folder / "large", points, 2)
    alone = measure(folder / "alone", points, 1)
    files = [path.stat().st_size for path in (folder / "large").rglob("*") if path.is_file()]
    rows = [
        (f"{points:,} points on 2 workers, all complete", f"{large.seconds:.0f} s", ""),
        ("largest process", f"{max(large.peak_bytes, alone.peak_bytes) / 1e6:.0f} MB", "under 1,000 MB"),
        ("files", f"{len(files):,}, holding {sum(files) / 1e9:.2f} GB", "under 50,000"),
        ("time, against a tenth of the points", f"{large.seconds / small.seconds:.1f}×", "at most 11×"),
        ("largest process, against a tenth", f"{large.peak_bytes / small.peak_bytes:.2f}×", "at most 1.3×"),
        ("speed of 2 workers, against 1", f"{alone.seconds / large.seconds:.2f}×", "at least 1.8×"),
        (
            "processor time outside the solver",
            f"{1 - large.solver_seconds / large.cpu_seconds:.1%}",
            "under 15%",
        ),
        (
            f"reading one curve of {FREQUENCIES:,} points",
            f"{1e3 * curve_seconds(folder / 'large'):.0f} ms",
            "",
        ),
    ]
    if workers:
        print(f"A crowd of {workers:,} workers", file=sys.stderr)
        rows += crowd.measure(workers, large.solver_seconds / points).rows()
    crowd.print_table(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=10_000_000)
    parser.add_argument("--workers", type=int, default=1_000, help="in the crowd")
    parser.add_argument("--folder", help="where to put the stores, which are removed afterwards")
    parser.add_argument("--drive", type=json.loads, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.drive:
        drive(*arguments.drive)
        return
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        report(Path(folder), arguments.points, arguments.workers)


if __name__ == "__main__":
    main()
