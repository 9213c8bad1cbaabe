"""The one reader of TOML, for study files and cluster profiles."""

import re
import tomllib
import warnings
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any

from modeatlas.solver.errors import InputError, InputNote, shown
from modeatlas.solver.input.text import decode, read_bytes

# Real files go five deep. The parser's time and memory grow as the square of a dotted key's depth.
MAX_DEPTH = 24
MAX_KEY_LENGTH = 1_000

# A string that is never closed runs to the end, so that no text is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.?|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\[^\n]?)*+"?'
    r"|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_HINTS = (
    (r"[“”„‘’]", 'Use plain quotes: "TE".'),
    (r"\\", "Write paths with forward slashes."),
    (r"^[-+]?\d+,\d+$", "Write numbers with a decimal point, and lists in [brackets]."),
    (r"(?<![\w.])\.\d|\d\.(?!\d)", "Write a digit on both sides of a decimal point: 0.5, 1.0."),
    (r"\d\s*[ij]\b", 'Complex numbers go in quotes: "12+1j".'),
    (r"^\{.*:", "Tables are written { key = value }."),
    (r"[*(]", "Nothing is evaluated: write the number, or { start = 0.1, stop = 3.0, num = 200 }."),
    (r"^(True|False|TRUE|FALSE)$", "Write true and false in lower case."),
    (r"^[^\W\d]", 'Words go in quotes: "VALUE".'),
    (r"^[\d.]+ ?[^\W\d]+$|^[\d-]+(:\d+)+$", 'A value with a unit, or a time, goes in quotes: "VALUE".'),
)


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a file in any usual encoding. Every fault is an InputError that names the file."""
    text, guessed = decode(read_bytes(path))
    if "\0" in text:
        raise InputError(f"{path} is not a text file.")
    return parse_toml(text, path, guessed)


def parse_toml(text: str, path: Path | str, guessed: bool = False) -> dict[str, Any]:
    """`path` names the text in messages; `guessed` says that its code page was."""
    _check_depth(path, text)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        line = line.strip()
        raise InputError(f"{path} is not valid TOML: {error}: {shown(line)}.{_syntax_hint(line)}") from None
    except ValueError:  # an integer of thousands of digits
        raise InputError(f"{path} holds a value that is far too long.") from None
    words = list(_words(path, document, 0))
    # µ is the same byte in nearly every code page.
    if guessed and (name := next((word for word in words if not word.replace("µ", "").isascii()), None)):
        warnings.warn(
            f"{path} is not UTF-8, so it was read as Western European (cp1252), which gives the name "
            f"{shown(name)}. If that is wrong, save the file as UTF-8.",
            InputNote,
            stacklevel=2,
        )
    return document


def _check_depth(path: Path | str, text: str) -> None:
    """Refuse, without parsing it, what would cost the parser minutes or gigabytes."""
    bare = _STRING_OR_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    if dotted := re.search(rf"\.(?:[^.=,\n]*+\.){{{MAX_DEPTH - 1}}}", bare):
        line = bare.count("\n", 0, dotted.start()) + 1
        raise InputError(
            f"{path}: line {line} is too deeply nested: it has over {MAX_DEPTH} parts joined by dots. "
            "If it is a list, put commas between its values."
        )
    steps = (1 if bracket in "[{" else -1 for bracket in re.findall(r"[\[\]{}]", bare))
    if any(depth > MAX_DEPTH for depth in accumulate(steps)):
        raise _too_deep(path)


def _words(path: Path | str, value: Any, depth: int) -> Iterator[str]:
    """Every key and string. Dots, headers and brackets may each be few and together too many."""
    if depth > MAX_DEPTH:
        raise _too_deep(path)
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        for key, item in value.items():
            if len(key) > MAX_KEY_LENGTH:
                raise InputError(f"{path}: the key {shown(key)} has over {MAX_KEY_LENGTH:,} characters.")
            yield key
            yield from _words(path, item, depth + 1)
    elif isinstance(value, list):
        for item in value:
            if not isinstance(item, int | float):
                yield from _words(path, item, depth + 1)


def _too_deep(path: Path | str) -> InputError:
    return InputError(f"{path} holds a value that is too deeply nested: the limit is {MAX_DEPTH} levels.")


def _syntax_hint(line: str) -> str:
    key, _, value = line[:500].partition("#")[0].partition("=")
    if not key.isascii() and not re.search("[\"']", key):
        return ' A name with letters beyond A to Z goes in quotes: ["größe"].'
    value = value.strip()
    hint = next((f" {hint}" for pattern, hint in _HINTS if re.search(pattern, value)), "")
    return hint.replace("VALUE", value[:40])
