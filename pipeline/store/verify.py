"""Check a stored study: every file against its checksum, and every block against its own points."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from math import prod

import numpy as np

from modeatlas.pipeline.result.provenance import MEDIA_CHECKSUM
from modeatlas.pipeline.run.blocks import Block
from modeatlas.pipeline.store.axis_values import on_stored_axes
from modeatlas.pipeline.store.catalog import Catalog
from modeatlas.pipeline.store.changes import axes_key, read_axes
from modeatlas.pipeline.store.encoding import METADATA, DamagedFile, checked, decode_chunk
from modeatlas.pipeline.store.folder import Folder
from modeatlas.pipeline.store.group import Group, open_group
from modeatlas.pipeline.store.lock import locked
from modeatlas.pipeline.store.reading import unwatched_dataset
from modeatlas.pipeline.store.recheck import Recheck
from modeatlas.pipeline.store.skeleton import (
    MODE_NUMBERS,
    checksum_key,
    checksum_metadata,
    coordinate_chunks,
    read_metadata,
)
from modeatlas.pipeline.store.stored_study import study_of, wrong_coordinates
from modeatlas.pipeline.store.watch import Watch
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.errors import InputError
from modeatlas.solver.model.flags import Status


@dataclass
class Findings:
    group: Group
    skeleton: list[str] = field(default_factory=list)  # faults of metadata and coordinates
    blocks: dict[Block, str] = field(default_factory=dict)  # the first fault of each damaged block
    unreadable: set[Block] = field(default_factory=set)  # those whose fault is a file's
    width: int = 1  # of `mode`
    checked: int = 0  # blocks
    recounted: int = 0  # points
    lacking: int = 0  # points that are not complete

    @property
    def faults(self) -> list[str]:
        return [*self.skeleton, *self.blocks.values()]


def verify(
    group: Group, recount: int, *, quick: bool = False, advance: Callable[[int], None] = lambda _: None
) -> Findings:
    """Reads only. `recount` complete points, drawn at random, are solved again without neighbours.

    Unless it is `quick`, every block is solved again too. `advance` is told of the points that are done.
    """
    watch = Watch(group)
    with watch.reading():
        findings = Findings(group, list(_skeleton_faults(group)))
        study = None if findings.skeleton else _checked_study(findings)
        width = findings.width = group.read_width() if study else 1
        complete = {block: int(np.sum(status == Status.COMPLETE)) for block, status in group.statuses()}
    findings.lacking = prod(group.layout.shape) - (total := sum(complete.values()))
    recheck = Recheck(group, study, quick=quick) if study else None
    random, undrawn = np.random.default_rng(), min(recount, total)
    for block, in_block in complete.items():
        advance(prod(group.layout.extent(block)))
        # Each block gets its share of what is yet to be drawn, and chance settles the fraction.
        share = int(undrawn * in_block / total + random.random()) if in_block else 0
        undrawn, total = undrawn - share, total - in_block
        try:
            with watch.reading():
                if not group.folder.exists(group.key("status", block)):
                    continue
                findings.checked += 1
                arrays = group.read_block(block, width)
        except DamagedFile as damage:
            findings.blocks[block] = str(damage)
            findings.unreadable.add(block)
            continue
        if recheck:
            drawn = random.permutation(np.flatnonzero(arrays["status"] == Status.COMPLETE))[:share]
            findings.recounted += len(drawn)
            with watch.reading():
                if fault := recheck.fault(block, arrays, drawn):
                    findings.blocks[block] = fault
    findings.blocks |= dict(recheck.misplaced() if recheck else ())
    return findings


def _checked_study(findings: Findings) -> Study | None:
    """None if its coordinates are at fault, since sound blocks would then seem wrong."""
    group, axes = findings.group, read_axes(findings.group) or {}
    try:
        ds = unwatched_dataset(group)
        study = study_of(ds, group.entry.quantities)
        wrong = dict.fromkeys(wrong_coordinates(ds, study, group.entry, axes))
    except InputError:
        findings.skeleton.append(f"The coordinates of {group.path} do not describe its points")
        return None
    if group.folder.read(checksum_key(group)) not in (None, checksum_metadata(group, ds.coords, ds.attrs)):
        wrong[MEDIA_CHECKSUM] = None
    findings.skeleton += [f"{group.path}/{name} does not hold the values of this study" for name in wrong]
    return None if wrong else on_stored_axes(study, axes)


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
                if block not in findings.unreadable or not _is_readable(
                    group.certain(), block, findings.width
                ):
                    group.erase_block(block, findings.width)
            if findings.skeleton and group.entry.state == "ready":
                catalog.commit({group.name: replace(group.entry, state="damaged")})


def _is_readable(group: Group, block: Block, width: int) -> bool:
    try:
        group.read_block(block, width)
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
        numbers = decode_chunk(keys[0], folder.read(keys[0]), (MODE_NUMBERS,), np.dtype(np.int64))
        if not np.array_equal(numbers, np.arange(MODE_NUMBERS)):
            yield f"{keys[0]} does not hold the numbers of the modes"
    except DamagedFile as damage:
        yield str(damage)
    except (KeyError, TypeError):
        yield f"The metadata of {group.path} is not that of Zarr arrays"
