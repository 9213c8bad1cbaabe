"""The one place where a user's file becomes text, and the letters of the names in it."""

import codecs
import unicodedata
from pathlib import Path

from modeatlas.solver.errors import InputError

MAX_FILE_BYTES = 20_000_000

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Invisible marks go; no-break spaces and old Mac line ends become plain ones.
_PLAIN = str.maketrans({"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " ", "\r": "\n"})
_JOINERS = "\u200c\u200d"  # part of the spelling in Persian and in Indic scripts


def without_marks(name: str) -> str:
    """A name without the accents and vowel signs that combine with its letters, which are no letters."""
    return name[:1] + "".join(c for c in name[1:] if unicodedata.category(c)[0] != "M" and c not in _JOINERS)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot read {path}: {getattr(error, 'strerror', error)}. Check the path."
        ) from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")
    return data


def decode(data: bytes) -> tuple[str, bool]:
    """Text in UTF-8, UTF-16, UTF-32 or a Windows code page, with plain line ends.

    Also returns whether the code page had to be guessed.
    """
    try:
        text, guessed = data.decode(_encoding(data)), False
    except UnicodeDecodeError:
        # Keys and numbers are ASCII, and µ is the same byte in nearly every Windows code page.
        text, guessed = data.decode("cp1252", errors="replace"), True
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").translate(_PLAIN), guessed


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by a zero in every other byte.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else "utf-8"
