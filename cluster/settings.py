"""The values of a profile, as people write them. Each reader raises ValueError with the broken rule."""

import datetime
import re
from typing import Any

MAX_COUNT = 1_000_000

_WALLTIME = re.compile(r"(?:(\d{1,4})-)?(\d{1,6}):([0-5]\d):([0-5]\d)")
_MEMORY = re.compile(r"(\d{1,15}(?:\.\d*)?(?:e\d)?)\s*([kmgt]i?b?|b)", re.IGNORECASE)
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}


def one_line(value: Any) -> str:
    """Text for a job script, in which a second line would run as a command."""
    if type(value) is int:  # accounts are often numbers
        return str(value)
    if not isinstance(value, str):
        raise ValueError("must be text in quotes")
    if re.search(r"[\n\r\0]", value):
        raise ValueError("must not hold a newline, since it goes into a job script")
    return value.strip()


def word(value: Any) -> str:
    if not (text := one_line(value)):
        raise ValueError("must not be empty")
    return text


def lines(value: Any) -> list[str]:
    return [one_line(item) for item in (value if isinstance(value, list) else [value])]


def shell_lines(value: Any) -> list[str]:
    """Shell text, where one entry may well span several lines."""
    items = value if isinstance(value, list) else [value]
    if not all(isinstance(item, str) and "\0" not in item for item in items):
        raise ValueError("must be a list of lines in quotes")
    return items


def count(value: Any) -> int:
    try:
        number = float(value) if type(value) in (int, float, str) else 0.0
    except (ValueError, OverflowError):
        number = 0.0
    if not (number.is_integer() and 1 <= number <= MAX_COUNT):
        raise ValueError(f"must be a whole number, at least 1 and at most {MAX_COUNT:,}")
    return int(number)


def truth(value: Any) -> bool:
    if not isinstance(value, bool | str) or (answer := _TRUTHS.get(str(value).strip().lower())) is None:
        raise ValueError("must be true or false")
    return answer


def table(value: Any) -> dict[str, Any]:
    """With its keys trimmed, in lower case, and with the dashes of Dask's own files as underscores."""
    if not isinstance(value, dict):
        raise ValueError("must be a table")
    lowered: dict[str, Any] = {}
    for key, item in value.items():
        if (name := key.strip().lower().replace("-", "_")) in lowered:
            raise ValueError(f"has the key {name[:60]!r} twice; keep one of them")
        lowered[name] = item
    return lowered


def memory(value: Any) -> str:
    # A bare number means bytes to Dask and to PBS, but megabytes to SLURM.
    if not (match := _MEMORY.fullmatch(str(value).strip())):
        raise ValueError("must be a number with its unit, such as MB or GB")
    return f"{match[1]} {match[2]}"


def duration(value: Any) -> str:
    from dask.utils import parse_timedelta

    try:
        if type(value) in (int, float, str) and 0 < (seconds := parse_timedelta(value)) < 1e9:
            return f"{seconds:g}"
    except (ValueError, KeyError, IndexError):
        pass
    raise ValueError("must be a number of seconds above 0")


def walltime(value: Any) -> str:
    """As hours:minutes:seconds, the one form that both SLURM and PBS read."""
    match = _WALLTIME.fullmatch(str(value).strip()) if isinstance(value, str | datetime.time) else None
    days, hours, minutes, seconds = (int(part or 0) for part in (match.groups() if match else "0000"))
    if not any((days, hours, minutes, seconds)):
        raise ValueError("must be hours:minutes:seconds, with any days and a dash before")
    return f"{24 * days + hours:02}:{minutes:02}:{seconds:02}"
