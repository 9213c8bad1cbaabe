"""Check a stored study: every file against its checksum, and some points against a new search."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from modeatlas.pipeline.run.blocks import Block
from modeatlas.pipeline.store.catalog import Catalog
from modeatlas.pipeline.store.changes import axes_key, read_axes
from modeatlas.pipeline.store.encoding import METADATA, DamagedFile, checked
from modeatlas.pipeline.store.folder import Folder
from modeatlas.pipeline.store.group import Arrays, Group, open_group
from modeatlas.pipeline.store.lock import locked
from modeatlas.pipeline.store.reading import open_dataset
from modeatlas.pipeline.store.skeleton import coordinate_chunks, read_metadata
from modeatlas.solver.errors import InputError
from modeatlas.solver.model.flags import Status
from modeatlas.solver.model.parameters import Array

# Two searches agree far better than this. It is there to tell one mode from another.
_SAME_MODE = 1e-8
_ERROR_MARGIN = 10


@dataclass
class Findings:
    group: Group
    skeleton: list[str] = field(default_factory=list)  # faults of metadata and coordinates
    blocks: dict[Block, str] = field(default_factory=dict)  # the first fault of each damaged block
    unreadable: set[Block] = field(default_factory=set)  # those whose fault is a file's
    checked: int = 0  # blocks
    recounted: int = 0  # points
    lacking: int = 0  # points that are not complete

    @property
    def faults(self) -> list[str]:
        return [*self.skeleton, *self.blocks.values()]


def verify(group: Group, recount: int) -> Findings:
    """Reads only. `recount` complete points, drawn at random, are solved again without neighbours."""
    findings = Findings(group, list(_skeleton_faults(group)))
    complete = {block: int(np.sum(status == Status.COMPLETE)) for block, status in group.statuses()}
    findings.lacking = int(np.prod(group.layout.shape)) - (total := sum(complete.values()))
    search = _Recount(group) if recount and total and not findings.skeleton else None
    random, undrawn = np.random.default_rng(), min(recount, total) if search else 0
    for block, in_block in complete.items():
        # Each block gets its share of what is yet to be drawn, and chance settles the fraction.
        drawn = int(undrawn * in_block / total + random.random()) if in_block else 0
        undrawn, total = undrawn - drawn, total - in_block
        if not group.folder.exists(group.key("status", block)):
            continue
        findings.checked += 1
        try:
            arrays = group.read_block(block)
        except DamagedFile as damage:
            findings.blocks[block] = str(damage)
            findings.unreadable.add(block)
            continue
        fault = None if findings.skeleton else _count_fault(group, block, arrays)
        if search and not fault:
            for row in random.choice(np.argwhere(arrays["status"] == Status.COMPLETE), drawn, replace=False):
                fault = fault or search.fault(block, tuple(row), arrays)
                findings.recounted += 1
        if fault:
            findings.blocks[block] = fault
    return findings


def mark_for_repair(folder: Folder, damaged: list[Findings]) -> None:
    """Erase damaged blocks and flag damaged groups, so that the next run writes them again."""
    with locked(folder) as token:
        catalog = Catalog.read(folder.fenced(token))
        for findings in damaged:
            group = replace(findings.group, folder=catalog.folder)
            if open_group(catalog, group.name) != group:
                raise InputError(f"[{group.name}] changed while it was being checked. Check it again.")
            for block in findings.blocks:
                # A file that seemed missing may only have been slow to show.
                if block not in findings.unreadable or not _is_readable(group.certain(), block):
                    group.erase_block(block)
            if findings.skeleton and group.entry.state == "ready":
                catalog.commit({group.name: replace(group.entry, state="damaged")})


def _is_readable(group: Group, block: Block) -> bool:
    try:
        group.read_block(block)
    except DamagedFile:
        return False
    return True


def _skeleton_faults(group: Group) -> Iterator[str]:
    entry, folder = group.entry, group.folder
    if read_axes(group) is None:
        yield f"{axes_key(group.name, entry)} is missing or damaged"
    try:
        documents = read_metadata(group, check=True)
        keys = [group.key("mode", (0,))]
        for name in entry.coordinates:
            chunks = coordinate_chunks(tuple(documents[f"{name}/{METADATA}"]["shape"]))
            keys += [group.key(name, position) for position in chunks]
        for key in keys:
            checked(key, folder.read(key))
    except DamagedFile as damage:
        yield str(damage)
    except (KeyError, TypeError):
        yield f"The metadata of {group.path} is not that of Zarr arrays"


def _count_fault(group: Group, block: Block, arrays: Arrays) -> str | None:
    stored = np.isfinite(arrays[group.entry.settings["eigenvalue"]][..., : group.read_width()]).sum(axis=-1)
    wrong = np.argwhere((stored != arrays["count"]) & (arrays["status"] == Status.COMPLETE))
    if not len(wrong):
        return None
    row = tuple(wrong[0])
    return f"{_place(group, block, row)} has count {arrays['count'][row]}, but {stored[row]} modes are stored"


def _place(group: Group, block: Block, row: tuple[int, ...]) -> str:
    return f"[{group.name}] {group.selector(block, row)}"


class _Recount:
    """Solves single points from what the store itself says of them."""

    def __init__(self, group: Group) -> None:
        from modeatlas.pipeline.result.recover import grid_of, selection_of

        ds = open_dataset(group)
        self._group, self._grid, self._selection = group, grid_of(ds), selection_of(ds)

    def fault(self, block: Block, row: tuple[int, ...], arrays: Arrays) -> str | None:
        from modeatlas.solver.engine.solving import find_modes

        problem, place = self._grid.problem, _place(self._group, block, row)
        point = self._grid.points([slice(n, n + 1) for n in self._group.index(block, row).values()])
        fresh, count = find_modes(problem, point, self._selection), int(arrays["count"][row])
        if fresh.status[0] != Status.COMPLETE:  # it proves nothing either way
            return None
        if fresh.count[0] != count:
            return f"{place} has {count} modes, but a recount finds {fresh.count[0]}"
        stored, found = arrays[problem.eigenvalue][row][:count], fresh.value[0, :count]
        slack = _ERROR_MARGIN * np.nan_to_num(arrays["error"][row][:count] + fresh.error[0, :count])
        # β and ε may lie near zero, where their own size is no measure.
        scale = {"beta": point.k[0], "eps": 1.0, "k": 0.0}[problem.eigenvalue]
        missing = _unmatched(found, stored, slack + _SAME_MODE * np.maximum(abs(found), scale))
        return None if missing is None else f"{place} lacks the mode {missing:.12g}, which a recount finds"


def _unmatched(found: Array, stored: Array, tolerance: Array) -> complex | None:
    """A found value with no stored one of its own. Modes that tie may stand in either order."""
    unsettled = np.flatnonzero(~(abs(found - stored) <= tolerance))
    free = list(stored[unsettled])
    for number in unsettled:
        distances = abs(np.array(free) - found[number])
        if not distances.min() <= tolerance[number]:
            return complex(found[number])
        del free[int(distances.argmin())]
    return None
