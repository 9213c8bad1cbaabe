"""The `quantities` keyword: names and derived values that are computed with the modes, and stored."""

from collections.abc import Callable, Container, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from modeatlas.pipeline.result.coordinates import length_unit
from modeatlas.pipeline.result.variables import ResultVariable
from modeatlas.pipeline.study.grid import Grid
from modeatlas.pipeline.study.tabulated import refuse_tabulated, tabulated_media
from modeatlas.solver.errors import InputError, refusal, suggestion
from modeatlas.solver.model.parameters import Array

if TYPE_CHECKING:
    from modeatlas.pipeline.analysis.per_mode import Derived
    from modeatlas.pipeline.study.definition import Study

_EXAMPLE = '["label", "group_index"]'
_SPELLINGS = {"labels": "label", "label_lp": "lp_label", "lp": "lp_label", "mfd": "mode_field_diameter"}


def read_quantities(grid: Grid, given: object, present: Container[str]) -> tuple[str, ...]:
    """The names as they are stored, each once. Variables that are `present` anyway are left out."""
    if not isinstance(given, Iterable) or isinstance(given, Mapping | bytes):
        raise refusal("quantities", given, "must be a list of names", _EXAMPLE)
    words = [given] if isinstance(given, str) else sorted(given, key=str) if isinstance(given, set) else given
    known, names = _catalogue(grid), []
    for word in words:
        if not isinstance(word, str):
            raise refusal("quantities", word, "must be a list of names", _EXAMPLE)
        name = word if word in known else _SPELLINGS.get(plain := word.strip().lower(), plain)
        if name in present:
            continue
        if name not in known:
            raise refusal("quantities", word, f"is no derived quantity; {suggestion(word, known)}")
        if name in grid.sizes:
            raise refusal("quantities", word, "a dimension of the sweep has that name; rename the dimension")
        try:
            if known[name]().needs_dispersion:
                refuse_tabulated(tabulated_media(grid), name)
        except InputError as error:
            raise InputError(f"quantities: {error}") from None
        names.append(name)
    return tuple(dict.fromkeys(names))


def quantity_variables(study: "Study") -> dict[str, ResultVariable]:
    return {
        name: ResultVariable(("mode",), np.dtype(quantity.dtype), quantity.fill, quantity.attrs)
        for name, quantity in _chosen(study).items()
    }


def quantity_arrays(study: "Study", arrays: Mapping[str, Array]) -> dict[str, Array]:
    """The values of `quantity_variables`, from the other variables in the study's shape and `mode`."""
    if not study.quantities:
        return {}
    from modeatlas.pipeline.analysis.table import ModeTable, mode_variables

    columns = {name: arrays[name] for name in mode_variables(study.problem)}
    shape = columns[study.problem.eigenvalue].shape
    table = ModeTable(study.grid, columns | {"rank": np.broadcast_to(np.arange(shape[-1]), shape)})
    with np.errstate(all="ignore"):
        return {name: quantity.work(table) for name, quantity in _chosen(study).items()}


def _chosen(study: "Study") -> dict[str, "Derived"]:
    known = _catalogue(study.grid) if study.quantities else {}
    return {name: known[name]() for name in study.quantities}


def _catalogue(grid: Grid) -> dict[str, Callable[[], "Derived"]]:
    from modeatlas.pipeline.analysis import per_mode

    problem, unit = grid.problem, length_unit(grid)
    return {
        "label": per_mode.label,
        "lp_label": partial(per_mode.lp_label, problem),
        "group_index": partial(per_mode.group_index, problem),
        "dispersion": partial(per_mode.dispersion, problem),
        "loss": partial(per_mode.loss, problem, unit),
        "confinement": partial(per_mode.confinement, problem),
        "effective_area": partial(per_mode.effective_area, problem, unit),
        "mode_field_diameter": partial(per_mode.mode_field_diameter, problem, unit),
        "mode_volume": partial(per_mode.mode_volume, problem, unit),
        **{f"confinement_{medium}": partial(per_mode.confinement, problem, medium) for medium in grid.media},
    }
