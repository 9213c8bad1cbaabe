"""How far a stored study has come. Nothing here needs the lock."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from modeatlas.pipeline.store.encoding import DamagedFile
from modeatlas.pipeline.store.group import Group, notes_path
from modeatlas.solver.model.flags import Reason, Status

_MAX_NOTES = 3


@dataclass
class Survey:
    points: Counter[Status] = field(default_factory=Counter)
    reasons: Counter[Reason] = field(default_factory=Counter)
    first: dict[Reason, str] = field(default_factory=dict)  # how to select the first such point
    notes: list[str] = field(default_factory=list)  # what some of the failed blocks said

    @property
    def lacking(self) -> int:
        """The number of points that are not complete."""
        return self.points.total() - self.points[Status.COMPLETE]


def survey(group: Group) -> Survey:
    found = Survey()
    for block, status in group.statuses():
        counts = np.bincount(status.ravel(), minlength=len(Status))
        found.points.update({state: int(counts[state]) for state in Status})
        if not counts[Status.INCOMPLETE :].any():
            continue
        try:
            reasons = np.where(status >= Status.INCOMPLETE, group.read_variable("reason", block), -1)
        except DamagedFile:  # `verify` reports it
            continue
        for code in np.unique(reasons[reasons >= 0]):
            rows = np.argwhere(reasons == code)
            found.reasons[Reason(code)] += len(rows)
            found.first.setdefault(Reason(code), group.selector(block, rows[0]))
    if found.points[Status.FAILED]:
        folder = f"{notes_path(group.name)}/failures"
        keys = [f"{folder}/{name}" for name in group.folder.names(folder)[:100]]
        lines = (
            text.decode(errors="replace").partition("\n")[0] for text in group.folder.read_many(keys) if text
        )
        found.notes = list(dict.fromkeys(lines))[:_MAX_NOTES]
    return found
