"""What the driver knows of a study's blocks during a run.

It goes by what the workers report. On a network file system it may not see their files for a minute.
"""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from math import prod
from typing import Self

from modeatlas.pipeline.run.blocks import Block
from modeatlas.pipeline.run.plan import Plan, unfinished
from modeatlas.pipeline.run.task import Written
from modeatlas.pipeline.run.workload import estimate_workload
from modeatlas.pipeline.store import folder
from modeatlas.pipeline.store.group import Group, notes_path
from modeatlas.pipeline.store.lock import check_lease
from modeatlas.pipeline.store.survey import StatusTally, Survey, survey
from modeatlas.solver.model.flags import Status


@dataclass
class Ledger:
    group: Group
    todo: dict[Block, int]  # the blocks that this run hands out, and their points to solve, if any
    width: int  # of `mode` in the store
    block_seconds: float  # estimated at first, then measured
    done: dict[Block, StatusTally] = field(default_factory=dict)
    longest: int = 1  # list of modes in those
    unadded: str = ""  # why some block lacks the quantities that are being added

    @classmethod
    def open(cls, group: Group, plan: Plan, retry: bool) -> Self:
        layout = group.layout
        if plan.action == "create":  # to look for a file that is yet to come makes NFS overlook it later
            todo = {block: prod(layout.extent(block)) for block in layout}
        else:
            todo = unfinished(group, retry)
        seconds = estimate_workload(plan.study).seconds * prod(layout.block_shape)
        return cls(group, todo, group.read_width(), seconds)

    def share(self, block: Block) -> int:
        """The points that a block counts for in the progress."""
        return prod(self.group.layout.extent(block)) if self.group.entry.adding else self.todo[block]

    def enter(self, block: Block, written: Written, token: str) -> None:
        if written.status is not None:
            check_lease(self.group.folder, token)
            if written.width > self.width:
                self.width = self.group.room_for(written.width)
                self.group.resize(self.width)
            self.group.write_status(block, written.status)
        self.done[block] = written.tally
        self.longest = max(self.longest, written.width)
        self.unadded = self.unadded or written.unadded

    def close(self) -> Survey:
        """Cut `mode` to the longest list, once every block has been entered."""
        group = self.group
        if not group.fixed_width:
            group.resize(max(self.longest, group.certain().longest_list(without=self.done)))
        found = survey(group, self.done)
        if not found.points[Status.FAILED] and not self.unadded:
            with suppress(OSError):
                group.folder.remove(f"{notes_path(group.name)}/failures")
        return found


def await_blocks(ledgers: Iterable[Ledger], note: Callable[[str], None]) -> None:
    """Return when this machine sees what the workers wrote, so that whatever reads it next does too."""
    deadline, told = time.monotonic() + folder.LAG_SECONDS, False
    for ledger in ledgers:
        unseen = [block for block, tally in ledger.done.items() if not tally.points[Status.PENDING]]
        while unseen := [block for block, status in ledger.group.statuses(unseen) if not status.all()]:
            ledger.group.folder.check_fence()  # they never will if another run has replaced them
            if time.monotonic() > deadline:
                note("Some finished blocks are not visible here yet. Until they are, they read as pending.")
                return
            if not told:
                note("Waiting for the file system to show what the workers wrote.")
                told = True
            time.sleep(folder.LOOK_SECONDS)
