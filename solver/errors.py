"""How input is refused."""

import re
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 120
_BRIEF.maxlevel = 3
_SCREEN = 1_500  # characters
# What a terminal would obey instead of showing: control characters, and changes of the writing direction.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")

# Other names for what a key means, which spelling alone would lead elsewhere: step is not stop.
_OTHER_NAMES = {
    "radius": "diameter diam core_diameter core_radius r a size thickness",
    "thickness": "height d h t size radius diameter",
    "num": "step steps increment delta n points count length",
    "start": "from min first begin",
    "stop": "to max last end",
    "wavelength": "lambda wl lam wavelengths",
    "order": "m l azimuthal",
    "modes": "num_modes nmodes n_modes count",
    "polarization": "pol",
    "output": "store atlas out",
}
_CONVERSIONS = {
    ("diameter", "radius"): "which is half the diameter",
    ("step", "num"): "the number of values, both ends included",
}
# Sizes that no structure has. The nearest key would be taken without complaint, and mean another structure.
_NO_SUCH_SIZE = {
    "bend bending curvature ring loop coil": "guides are straight",
    "width ridge rib etch": "the media vary along one coordinate only, so a slab is infinitely wide",
    "length period pitch": "a guide is uniform and endless along its axis",
    "clad cladding cover substrate background outer inner wall shell coating oxide box hole": (
        "the outer media are infinite, and any further layer goes into `layers`"
    ),
}
# The same part in each geometry, as it ends the keys eps_, n_ and mu_.
_SAME_PART = (
    ("core", "film", "sphere", "slab", "fiber", "in", "inner", "inside"),
    (
        "clad",
        "background",
        "cover",
        "cladding",
        "superstrate",
        "top",
        "bg",
        "medium",
        "out",
        "outer",
        "outside",
    ),
    ("substrate", "clad", "background", "sub", "bottom"),
)


class InputError(ValueError):
    """Input that cannot be solved as given. Nothing has been computed or written.

    Examples
    --------
    >>> import modeatlas as ma
    >>> ma.Fiber(radius=-1)
    Traceback (most recent call last):
    modeatlas.solver.errors.InputError: radius = -1: must be above 0. For example: 1.5
    """

    def __str__(self) -> str:
        return abridged(super().__str__())


class InputNote(UserWarning):
    """Input was accepted in a way that its author may not expect.

    Examples
    --------
    >>> import warnings
    >>> import modeatlas as ma
    >>> with warnings.catch_warnings(action="error", category=ma.InputNote):
    ...     ma.solve(ma.Slab(220, n_film="main/Si/Salzberg"), wavelength=1.55)
    Traceback (most recent call last):
    modeatlas.solver.errors.InputNote: thickness = 220 is in µm, ...
    """


class GainWarning(UserWarning):
    """A medium amplifies, which is often loss written in the other sign convention.

    Examples
    --------
    >>> import warnings
    >>> import modeatlas as ma
    >>> with warnings.catch_warnings(action="ignore", category=ma.GainWarning):
    ...     laser = ma.solve(ma.Slab(1, n_film=3.4 - 0.001j), k=4, polarization="TE", modes=1)
    >>> laser.neff.item().imag < 0
    True
    """


def printable(text: str) -> str:
    """Text that is safe to print, with escapes such as \\x1b in place of its control characters."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def abridged(message: str) -> str:
    """A printable message that fits a screen, however much input it quotes. The cause and the advice stay."""
    message = printable(message)
    if len(message) <= _SCREEN:
        return message
    message = re.sub(r"\S{300,}", lambda word: f"{word[0][:60]}...{word[0][-60:]}", message)
    half = _SCREEN // 2 - 3
    return message if len(message) <= _SCREEN else f"{message[:half]} ... {message[-half:]}"


def shown(value: Any) -> str:
    """A value as the user wrote it, cut short if it is long."""
    if isinstance(value, np.generic):
        value = value.item()
    return _BRIEF.repr(value)


def refusal(key: str, value: Any, rule: str, example: str | None = None) -> InputError:
    """The error for one bad value: what was given, the rule it breaks and a value that would do."""
    ending = "" if rule.endswith("?") else "."
    advice = f" For example: {example}" if example else ""
    return InputError(f"{key} = {shown(value)}: {rule}{ending}{advice}")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A question that names the choice nearest to a word in meaning or spelling, or else all the choices."""
    from difflib import get_close_matches

    known = {choice.lower(): choice for choice in choices}
    word = word.lower()[:100]
    bare = word.lstrip("-").replace("-", "_")  # a flag is a key with hyphens
    keys = {choice.lstrip("-").replace("-", "_"): known[choice] for choice in known}
    for key in _same_meaning(bare):
        if key in keys and key != bare:
            how = next(
                (f", {text}" for (old, new), text in _CONVERSIONS.items() if old in bare and new == key), ""
            )
            return f"did you mean {keys[key]!r}{how}?"
    nearest = get_close_matches(bare, keys, n=1)
    is_structure = not {"radius", "thickness"}.isdisjoint(keys)
    if is_structure and set(nearest) <= {"radius", "thickness", "wavelength"}:
        parts = set(bare.split("_"))
        for words, reason in _NO_SUCH_SIZE.items():
            if not parts.isdisjoint(words.split()) and "wave" not in parts:
                return reason
    if nearest:
        return f"did you mean {keys[nearest[0]]!r}?"
    return "choose from " + ", ".join(known.values())


def _same_meaning(word: str) -> list[str]:
    quantity, _, part = word.partition("_")
    quantity = {"index": "n", "epsilon": "eps"}.get(quantity, quantity)
    parts = [other for group in _SAME_PART if part in group for other in (part, *group)]
    return [key for key, names in _OTHER_NAMES.items() if word in names.split()] + [
        f"{quantity}_{other}" for other in parts
    ]


def check_keys(given: Mapping[Any, Any], known: Iterable[str], owner: str) -> None:
    """Refuse the first key that `owner` does not take."""
    known = tuple(known)
    for key, value in given.items():
        if key not in known:
            raise refusal(str(key), value, f"{owner} has no such key; {suggestion(str(key), known)}")
