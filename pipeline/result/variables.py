"""The data variables of a result."""

from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from modeatlas.solver.model.flags import Family, Kind, Reason, Status
from modeatlas.solver.model.problem import Problem, Selection, Window
from modeatlas.solver.search.flags import Stage


class ResultVariable(NamedTuple):
    dims: tuple[str, ...]  # beyond the sweep's
    dtype: np.dtype[Any]
    fill_value: Any
    attrs: dict[str, Any]


def _per_mode(long_name: str, units: str, dtype: type = complex) -> ResultVariable:
    fill = complex(np.nan, np.nan) if dtype is complex else np.nan
    return ResultVariable(("mode",), np.dtype(dtype), fill, {"long_name": long_name, "units": units})


def _flags(dims: tuple[str, ...], long_name: str, flags: type[IntEnum]) -> ResultVariable:
    members = [flag for flag in flags if flag is not Family.LP]
    words = (flag.name if flags is Family and flag else flag.name.lower() for flag in members)
    attrs = {
        "long_name": long_name,
        "units": "1",
        "flag_values": [int(flag) for flag in members],
        "flag_meanings": " ".join(words),
    }
    return ResultVariable(dims, np.dtype(np.int8), 0, attrs)


def alpha_names(problem: Problem) -> dict[str, str]:
    """The variables of transverse wavenumbers, each with its medium. Those of ε modes are not stored."""
    return {} if problem.eigenvalue == "eps" else {f"alpha_{medium}": medium for medium in problem.outer}


@lru_cache(maxsize=64)
def variables_of(
    problem: Problem, length_unit: str, selection: Selection | None = None
) -> dict[str, ResultVariable]:
    """Shared between callers: copy before changing."""
    inverse = f"1/{length_unit}"
    found = {
        "beta": {
            "beta": _per_mode("propagation constant", inverse),
            "neff": _per_mode("effective index", "1"),
        },
        "eps": {"eps": _per_mode("eigenpermittivity", "1")},
        "k": {
            "k": _per_mode("complex vacuum wavenumber", inverse),
            "q_factor": _per_mode("quality factor", "1", float),
        },
    }[problem.eigenvalue]
    if isinstance(selection, Window) and selection.wavelengths:
        found["wavelength"] = _per_mode("vacuum wavelength", length_unit, float)
    for name, medium in alpha_names(problem).items():
        found[name] = _per_mode(f"transverse wavenumber in the {medium}", inverse)
    found["kind"] = _flags(("mode",), "bound or leaky", Kind)
    if not problem.polarized:
        found["family"] = _flags(("mode",), "mode family", Family)
    units = found[problem.eigenvalue].attrs["units"]
    return found | {
        "error": _per_mode(f"estimated absolute error of {problem.eigenvalue}", units, float),
        "stage": _flags(("mode",), "stage of the search that found the mode", Stage),
        "count": ResultVariable((), np.dtype(np.int32), 0, {"long_name": "number of modes", "units": "1"}),
        "reason": _flags((), "why the point is not complete", Reason),
        "status": _flags((), "status of the point", Status),
    }
