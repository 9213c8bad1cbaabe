"""The `modes` and `window` keywords."""

from typing import Any

from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.input.values import is_word, parse_number, read_integer, read_reals, read_table
from modeatlas.solver.model.problem import Eigenvalue, Guided, Leading, Selection, Window
from modeatlas.solver.search.flags import MAX_MODES

DEFAULT_MODES = 10

_WINDOW_EXAMPLE = "window = { re = [1.0, 3.0], im = [-0.5, 0.1] }"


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
    table = read_table("window", window, ("re", "im"), (), _WINDOW_EXAMPLE)
    sides = []
    for part in ("re", "im"):
        ends = read_reals(f"window.{part}", table[part])
        # Ends in the wrong order are more often a lost minus sign than meant.
        if len(ends) != 2 or ends[0] >= ends[1]:
            rule = "must be two different numbers, the lower one first"
            raise refusal(f"window.{part}", table[part], rule, _WINDOW_EXAMPLE)
        sides.append(ends)
    (left, right), (bottom, top) = sides
    if eigenvalue == "k" and left < 0:
        raise refusal("window.re", table["re"], "frequency modes have Re k ≥ 0", _WINDOW_EXAMPLE)
    if eigenvalue == "beta" and right < 0:
        raise refusal("window.re", table["re"], "modes have Re neff ≥ 0", _WINDOW_EXAMPLE)
    return Window(complex(left, bottom), complex(right, top))


def selection_keywords(selection: Selection) -> dict[str, Any]:
    """The keywords that `read_selection` turns into this selection."""
    if isinstance(selection, Window):
        low, high = selection.low, selection.high
        return {"window": {"re": [low.real, high.real], "im": [low.imag, high.imag]}}
    return {"modes": selection.number if isinstance(selection, Leading) else "guided"}
