"""What a study may be called."""

import re
from typing import Any

from modeatlas.solver.errors import refusal


def check_study_name(name: Any) -> None:
    """Refuse a name that is not one plain folder inside a store."""
    plain = isinstance(name, str) and re.fullmatch(r"(?!__)\w([\w .+=,()-]*[\w)])?", name)
    if not plain or len(name.encode()) > 200 or name.lower() == "zarr.json":
        rule = "a study's name becomes a folder of the store, so use up to 200 letters, digits, _ and -"
        raise refusal("name", name, rule, "lossy_fiber")
