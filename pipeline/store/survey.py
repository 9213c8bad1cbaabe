"""How far a stored study has come. Nothing here needs the lock."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from modeatlas.pipeline.run.blocks import Block
from modeatlas.pipeline.store.encoding import DamagedFile
from modeatlas.pipeline.store.group import Group
from modeatlas.solver.model.flags import Reason, Status
from modeatlas.solver.model.parameters import Array

_MAX_FAILURES_READ = 100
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


class StatusTally(NamedTuple):
    """One block's share of a survey, small enough for a worker to send."""

    points: list[int]  # by status
    reasons: dict[int, tuple[int, str]]  # how many points have each, and how to select the first


def tally(group: Group, block: Block, status: Array, reason: Array | None = None) -> StatusTally:
    """`reason` is read from the store if it is needed and not given."""
    found = StatusTally(np.bincount(status.ravel(), minlength=len(Status)).tolist(), {})
    if not any(found.points[Status.INCOMPLETE :]):
        return found
    try:
        reason = group.read_variable("reason", block) if reason is None else reason
    except DamagedFile:  # `verify` reports it
        return found
    reasons = np.where(status >= Status.INCOMPLETE, reason, -1)
    for code in np.unique(reasons[reasons >= 0]):
        rows = np.argwhere(reasons == code)
        found.reasons[int(code)] = (len(rows), group.selector(block, rows[0]))
    return found


def survey(group: Group, known: Mapping[Block, StatusTally] | None = None) -> Survey:
    """The store is asked only about the blocks that are not `known`."""
    tallies, found = dict(known or {}), Survey()
    for block, status in group.statuses([block for block in group.layout if block not in tallies]):
        tallies[block] = tally(group, block, status)
    failed = []
    for block, (points, reasons) in sorted(tallies.items()):
        found.points.update({state: points[state] for state in Status})
        for code, (number, first) in reasons.items():
            found.reasons[Reason(code)] += number
            found.first.setdefault(Reason(code), first)
        if points[Status.FAILED]:
            failed.append(group.failure_key(block))
    texts = group.folder.read_many(failed[:_MAX_FAILURES_READ])
    lines = (text.decode(errors="replace").partition("\n")[0] for text in texts if text)
    found.notes = list(dict.fromkeys(lines))[:_MAX_NOTES]
    return found
