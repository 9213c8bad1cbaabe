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


class InputError(ValueError):
    """Input that cannot be solved as given. Nothing has been computed or written."""

    def __str__(self) -> str:
        return abridged(super().__str__())


class InputNote(UserWarning):
    """Input was accepted in a way that its author may not expect."""


class GainWarning(UserWarning):
    """A medium amplifies, which is often loss written in the other sign convention."""


def abridged(message: str) -> str:
    """A message that fits a screen, however much of the input it quotes. The cause and the advice stay."""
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
    """A question that names the choice nearest to a misspelt word, or else all the choices."""
    from difflib import get_close_matches

    known = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(word.lower()[:100], known, n=1):
        return f"did you mean {known[nearest[0]]!r}?"
    return "choose from " + ", ".join(known.values())


def check_keys(given: Mapping[Any, Any], known: Iterable[str], owner: str) -> None:
    """Refuse the first key that `owner` does not take."""
    known = tuple(known)
    for key, value in given.items():
        if key not in known:
            raise refusal(str(key), value, f"{owner} has no such key; {suggestion(str(key), known)}")
