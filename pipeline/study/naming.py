"""What a study may be called."""

import re
import unicodedata

from modeatlas.solver.errors import refusal

# Windows takes these for devices, in any letter case and with any suffix.
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\..*)?")
_JOINERS = "\u200c\u200d"  # part of the spelling in Persian and in Indic scripts


def check_study_name(name: object) -> None:
    """Refuse a name that is not one plain folder inside a store."""
    if not (isinstance(name, str) and _is_plain(name)):
        rule = "a study's name becomes a folder of the store, so use up to 200 letters, digits, _ and -"
        raise refusal("name", name, rule, "lossy_fiber")


def check_new_study_name(name: str) -> None:
    """Refuse also what would keep a new atlas from being copied to Windows. A stored study keeps its name."""
    check_study_name(name)
    if device := _DEVICES.fullmatch(name):
        rule = "a study's name becomes a folder of the store, and Windows reserves this one for a device"
        raise refusal("name", name, rule, f"{device[1]}_study")


def _is_plain(name: str) -> bool:
    if len(name.encode(errors="replace")) > 200 or name.lower() == "zarr.json":
        return False
    # A combining mark, such as a vowel sign of Hindi or Thai, belongs to the letter before it.
    bare = name[:1] + "".join(c for c in name[1:] if unicodedata.category(c)[0] != "M" and c not in _JOINERS)
    return re.fullmatch(r"(?!__)\w([\w .+=,()-]*[\w)])?", bare) is not None
