"""What a study may be called."""

import re

from modeatlas.solver.errors import refusal
from modeatlas.solver.input.text import without_marks

# Windows takes these for devices, in any letter case and with any suffix.
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\..*)?")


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
    return re.fullmatch(r"(?!__)\w([\w .+=,()-]*[\w)])?", without_marks(name)) is not None
