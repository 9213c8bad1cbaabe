"""Names that are two folders on Linux and one on Windows or macOS, such as those of the layers H and h."""

import unicodedata
import uuid
from collections.abc import Callable, Iterable

from modeatlas.pipeline.store.folder import Folder
from modeatlas.solver.errors import InputError


def lookalikes(names: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs that differ only in case, in how an accent is encoded, or in dots and spaces at the end."""
    first: dict[str, str] = {}
    pairs = []
    for name in names:
        folded = unicodedata.normalize("NFD", name.upper().casefold()).rstrip(". ")
        if first.setdefault(folded, name) != name:
            pairs.append((first[folded], name))
    return pairs


def check_spelling(folder: Folder, names: Iterable[str], what: str, note: Callable[[str], None]) -> None:
    """Refuse names that this store cannot tell apart, as a trial in its scratch folder shows."""
    pairs = lookalikes(names)
    for one, other in pairs:
        trial = f"{folder.fence}/{uuid.uuid4().hex}"
        folder.write(f"{trial}/{one}", b"")
        if folder.exists(f"{trial}/{other}"):
            raise InputError(
                f"{what} {one!r} and {other!r} would share a folder, since the disk of {folder.location} "
                "ignores case. Rename one of the two."
            )
    if pairs:
        one, other = pairs[0]
        note(f"{what} {one!r} and {other!r} look alike to Windows and macOS: do not copy the atlas there.")
