"""The `modes` and `window` keywords."""

import math
from collections.abc import Mapping
from typing import Any

from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.input.values import (
    is_word,
    lower_keys,
    parse_number,
    read_integer,
    read_real,
    read_reals,
    read_table,
)
from modeatlas.solver.model.lengths import in_micrometres
from modeatlas.solver.model.problem import Eigenvalue, Guided, Leading, Selection, Window
from modeatlas.solver.rootfinder.regions import Interval
from modeatlas.solver.search.flags import MAX_MODES

DEFAULT_MODES = 10

_WINDOW_EXAMPLE = "window = { re = [1.0, 3.0], im = [-0.5, 0.1] }"
_BAND_EXAMPLE = "window = { wavelength = [1.5, 1.6], q_min = 100 }"


def read_selection(eigenvalue: Eigenvalue, modes: Any = None, window: Any = None) -> Selection:
    if window is not None:
        if modes is not None:
            raise refusal(
                "modes", modes, "window is given too, and returns every mode in it; keep one of them"
            )
        return _read_window(eigenvalue, window)
    if eigenvalue == "k":
        raise InputError(
            'window is missing: eigenvalue = "k" selects modes by a rectangle of complex k, not by `modes`. '
            f"For example: {_WINDOW_EXAMPLE}"
        )
    if is_word(modes, "guided"):
        if eigenvalue != "beta":
            raise refusal("modes", modes, 'only eigenvalue = "beta" has guided modes', "modes = 10")
        return Guided()
    if isinstance(modes, list | tuple) or (isinstance(modes, str) and parse_number(modes) is None):
        raise refusal("modes", modes, 'must be one whole number or "guided"', "modes = 10")
    return Leading(DEFAULT_MODES if modes is None else read_integer("modes", modes, range(1, MAX_MODES + 1)))


def _read_window(eigenvalue: Eigenvalue, window: Any) -> Window:
    if isinstance(window, Interval):
        window = {"re": [window.a, window.b], "im": [0, 0]}
    if isinstance(window, Mapping) and {"wavelength", "q_min"} & lower_keys(window).keys():
        return _read_band(eigenvalue, window)
    table = read_table("window", window, ("re", "im"), (), _WINDOW_EXAMPLE)
    heights = read_reals("window.im", table["im"])
    sides = _ends("re", table["re"]), heights if heights == (0, 0) else _ends("im", table["im"])
    (left, right), (bottom, top) = sides
    if eigenvalue == "k" and left < 0:
        raise refusal("window.re", table["re"], "frequency modes have Re k ≥ 0", _WINDOW_EXAMPLE)
    if eigenvalue == "beta" and right < 0:
        raise refusal("window.re", table["re"], "modes have Re neff ≥ 0", _WINDOW_EXAMPLE)
    return Window(complex(left, bottom), complex(right, top))


def _read_band(eigenvalue: Eigenvalue, window: Mapping[str, Any]) -> Window:
    if eigenvalue != "k":
        raise refusal("window", window, 'selects resonances, so it needs eigenvalue = "k"')
    table = read_table("window", window, ("wavelength", "q_min"), (), _BAND_EXAMPLE)
    lengths, has_unit = in_micrometres("window.wavelength", table["wavelength"])
    shortest, longest = _ends("wavelength", lengths, _BAND_EXAMPLE)
    least_q = read_real("window.q_min", table["q_min"])
    if shortest <= 0 or least_q <= 0:
        raise refusal("window", window, "wavelengths and q_min must be above 0", _BAND_EXAMPLE)
    low, high = 2 * math.pi / longest, 2 * math.pi / shortest
    return Window(complex(low, -high / (2 * least_q)), complex(high), least_q, (shortest, longest), has_unit)


def _ends(part: str, given: Any, example: str = _WINDOW_EXAMPLE) -> tuple[float, ...]:
    ends = read_reals(f"window.{part}", given)
    # Ends in the wrong order are more often a lost minus sign than meant.
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise refusal(f"window.{part}", given, "must be two different numbers, the lower one first", example)
    return ends


def selection_keywords(selection: Selection) -> dict[str, Any]:
    """The keywords that `read_selection` turns into this selection."""
    if isinstance(selection, Window) and selection.wavelengths:
        return {"window": {"wavelength": list(selection.wavelengths), "q_min": selection.least_q}}
    if isinstance(selection, Window):
        low, high = selection.low, selection.high
        return {"window": {"re": [low.real, high.real], "im": [low.imag, high.imag]}}
    return {"modes": selection.number if isinstance(selection, Leading) else "guided"}
