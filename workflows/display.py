"""What a run shows: notes and progress on standard error, tables on standard output."""

import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from types import TracebackType
from typing import TYPE_CHECKING, Self

from modeatlas.pipeline.progress import PATIENCE_SECONDS, duration
from modeatlas.pipeline.store.survey import Survey
from modeatlas.solver.model.flags import Status

if TYPE_CHECKING:
    from rich.progress import Progress

_LOG_SECONDS = 30.0
_COLUMNS = (Status.COMPLETE, Status.INCOMPLETE, Status.FAILED, Status.PENDING)


class ProgressDisplay:
    """A bar in a terminal or notebook; in a log, a line now and then, and the first one soon if `eager`."""

    def __init__(self, shown: bool = True, *, eager: bool = False) -> None:
        self._shown, self._eager = shown, eager
        self._bar: Progress | None = None
        self._total = self._done = 0
        self._logged = 0.0
        self._first: tuple[float, int] | None = None  # when the first points were done, and how many

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._bar:
            self._bar.stop()

    def note(self, text: str) -> None:
        if self._shown:
            print(text, file=sys.stderr, flush=True)

    def begin(self, points: int) -> None:
        from rich import progress
        from rich.console import Console

        self._total = points
        self._logged = time.monotonic() - (_LOG_SECONDS - PATIENCE_SECONDS if self._eager else 0)
        console = Console(stderr=True)
        if self._shown and (console.is_terminal or console.is_jupyter):
            self._bar = progress.Progress(
                progress.SpinnerColumn(),
                progress.BarColumn(),
                progress.TextColumn("{task.completed:,} of {task.total:,} points"),
                progress.TimeElapsedColumn(),
                progress.TextColumn("left"),
                progress.TimeRemainingColumn(),
                console=console,
                transient=True,
                refresh_per_second=4,
            )
            self._bar.add_task("", total=points)
            self._bar.start()

    def advance(self, points: int) -> None:
        self._done += points
        if self._bar:
            self._bar.advance(self._bar.task_ids[0], points)
            return
        now = time.monotonic()
        # The pace is taken from the first points on, since those also waited for libraries to load.
        began, early = self._first = self._first or (now, self._done)
        if now - self._logged > _LOG_SECONDS and early < self._done < self._total:
            self._logged = now
            left = (now - began) * (self._total - self._done) / (self._done - early)
            self.note(f"{self._done:,} of {self._total:,} points, about {duration(left)} left")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Names to the left and figures to the right, never cut to the width of a terminal."""
    cells = [header, *([f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row] for row in rows)]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    return "\n".join("  ".join([name.ljust(first), *map(str.rjust, rest, widths)]) for name, *rest in cells)


def describe_surveys(surveys: Mapping[str, Survey]) -> str:
    """The points of each study by status, then why any are not complete."""
    header = ("study", "points", *(status.name.lower() for status in _COLUMNS))
    rows = [
        (name, s.points.total(), *(s.points[status] for status in _COLUMNS)) for name, s in surveys.items()
    ]
    lines = [table(header, rows)]
    for name, found in surveys.items():
        for reason, points in found.reasons.most_common():
            where = f", first at {found.first[reason]}" if found.points.total() > 1 else ""
            lines.append(f"[{name}] {reason.name.lower()}: {counted(points, 'point')}{where}")
        lines += [f"[{name}] {text}" for text in found.notes]
    if any(found.notes for found in surveys.values()):
        lines.append("Run again with --retry to try the failed points once more.")
    return "\n".join(lines)
