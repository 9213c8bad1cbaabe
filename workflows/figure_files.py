"""Figures as files, for the command line."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg")

# STIX ships with matplotlib, and matches the Times of most journals.
_STYLE: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 12,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "axes.formatter.useoffset": False,
    "pdf.fonttype": 42,
    "figure.max_open_warning": 0,
}


@contextmanager
def journal_style() -> Iterator[None]:
    """Draw without a screen, in the style of a journal."""
    import matplotlib

    matplotlib.use("agg")
    with matplotlib.rc_context(_STYLE):
        yield


def save_figure(figure: "Figure", path: Path, dpi: int = 200) -> None:
    from matplotlib import pyplot

    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=dpi, bbox_inches="tight", pad_inches=0.06)
    pyplot.close(figure)


def check_folder(folder: Path, given: Path) -> None:
    """Refuse a folder that cannot be made or written, before any work is done."""
    from modeatlas.solver.errors import refusal

    nearest = next(one for one in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(one))
    if not nearest.is_dir():
        raise refusal("output", str(given), f"{nearest} is a file, not a folder", "-o figures")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise refusal("output", str(given), f"{nearest} cannot be written", "-o figures")
