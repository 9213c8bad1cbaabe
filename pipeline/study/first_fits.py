"""Where a study uses a material's first fit in place of the one that was repeated to follow the loss.

The repeated fit may have poles that a window cannot avoid, and an atlas may have been solved with the first.
"""

from dataclasses import replace

from modeatlas.pipeline.study.grid import Grid
from modeatlas.pipeline.study.notes import warn_caller
from modeatlas.solver.errors import InputNote
from modeatlas.solver.materials.base import Material
from modeatlas.solver.materials.fitted import Fitted
from modeatlas.solver.model.problem import Window


def first_fit(material: Material) -> Material:
    """The material itself, unless it is a repeated fit."""
    if isinstance(material, Fitted) and material._first:
        return material._first.renamed(material.name)
    return material


def with_first_fits(grid: Grid) -> Grid:
    parameters = {
        name: replace(parameter, materials=tuple(map(first_fit, parameter.materials)))
        for name, parameter in grid.parameters.items()
    }
    return replace(grid, parameters=parameters)


def note_first_fits(grid: Grid, study: str) -> None:
    for material in dict.fromkeys(m for parameter in grid.parameters.values() for m in parameter.materials):
        if (first := first_fit(material)) is not material:
            warn_caller(
                f"[{study}] was stored with an earlier fit, {first!r}, and keeps it. "
                "To solve with the fit that follows the loss better, give the study another name "
                "or use --overwrite (overwrite=True in Python).",
                InputNote,
            )


def fit_for_window(material: Material, window: Window) -> Material:
    first = first_fit(material)
    if not isinstance(material, Fitted) or not _has_pole(material, window) or _has_pole(first, window):
        return material
    least_q = f" and to Q ≥ {material.q_min:g}" if material.q_min else ""
    warn_caller(
        f"the window holds a pole that {material.name} needs to follow the loss, so another fit is used: "
        f"{first!r}. To follow the loss, keep the window within that range{least_q}.",
        InputNote,
    )
    return first


def _has_pole(material: Material, window: Window) -> bool:
    model = material._oscillators()
    assert model is not None
    return any(map(window.holds, model.poles()))
