"""Readers take no lock, so a run may replace the study that they are reading."""

from collections.abc import Iterator
from contextlib import contextmanager

from modeatlas.pipeline.store.catalog import Catalog
from modeatlas.pipeline.store.encoding import METADATA, short_digest
from modeatlas.pipeline.store.group import Group, open_group


class StudyChanged(OSError):
    """What was just read may belong to another study than the one that was opened."""

    def __init__(self, group: Group, change: str) -> None:
        self.what = f"The study [{group.name}] in {group.folder.location} {change}"
        super().__init__(f"{self.what} while it was being read. Give the command again.")


class Watch:
    """Vouches that what is read belongs to the study that was opened."""

    def __init__(self, group: Group) -> None:
        self._group = group
        self._approved = ""  # the digest of a catalog that still held this study

    @contextmanager
    def reading(self) -> Iterator[None]:
        """The check comes afterwards, since a run changes the catalog before it replaces any chunk."""
        try:
            yield
        except Exception:  # a change would be its cause
            self._check()
            raise
        self._check()

    def _check(self) -> None:
        group = self._group
        digest = short_digest([group.folder.read(METADATA) or b""])
        if digest == self._approved and not group.staged:
            return
        catalog = Catalog.find(group.folder)
        entry = catalog.entries.get(group.name) if catalog else None
        if not catalog or not entry:
            raise StudyChanged(group, "has been removed")
        moved = open_group(catalog, group.name).staged != group.staged
        lost = set(group.entry.arrays) - set(entry.arrays)
        if entry.state == "creating" or not entry.same_points(group.entry) or moved or lost:
            raise StudyChanged(group, "has been overwritten or has grown")
        self._approved = digest
