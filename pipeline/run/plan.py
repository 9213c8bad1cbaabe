"""What a run must change in a store, decided before anything is changed."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from math import prod
from typing import Literal

import numpy as np

from modeatlas.pipeline.run.blocks import Block, plan_layout
from modeatlas.pipeline.store.catalog import Catalog, package_versions
from modeatlas.pipeline.store.changes import locate_stored_points
from modeatlas.pipeline.store.encoding import METADATA
from modeatlas.pipeline.store.folder import SCRATCH, Folder
from modeatlas.pipeline.store.group import Group, notes_path, open_group, staging_path
from modeatlas.pipeline.store.growth import finish_move, grow, remove_leftovers
from modeatlas.pipeline.store.skeleton import new_entry, write_skeleton
from modeatlas.pipeline.store.spelling import check_spelling
from modeatlas.pipeline.study.definition import Study
from modeatlas.pipeline.study.naming import check_new_study_name
from modeatlas.solver.errors import InputError
from modeatlas.solver.model.flags import Status
from modeatlas.solver.model.parameters import Array


@dataclass(frozen=True)
class Plan:
    study: Study
    group: Group  # as it will be
    action: Literal["create", "resume", "grow"]
    points: int  # left to solve
    blocks: int  # that hold them; for "grow", at most
    positions: dict[str, Array] | None = None  # of the stored axis values, for "grow"


def to_solve(status: Array, retry: bool) -> Array:
    return np.asarray(status != Status.COMPLETE if retry else status == Status.PENDING)


def unfinished(group: Group, retry: bool) -> Iterator[tuple[Block, int]]:
    """Each block with points to solve, and their number."""
    for block, status in group.statuses():
        if points := int(to_solve(status, retry).sum()):
            yield block, points


def count_unfinished(group: Group, retry: bool) -> tuple[int, int]:
    """Points and blocks."""
    points = blocks = 0
    for _, in_block in unfinished(group, retry):
        points, blocks = points + in_block, blocks + 1
    return points, blocks


def make_plans(catalog: Catalog, studies: Mapping[str, Study], *, overwrite: bool, retry: bool) -> list[Plan]:
    """Reads only. InputError says that a study conflicts with the store."""
    stored = {name.casefold(): name for name in catalog.entries}
    for name in studies:
        if stored.get(name.casefold(), name) != name:
            raise InputError(f"[{name}] differs only in case from the stored [{stored[name.casefold()]}].")
        if name not in catalog.entries:
            check_new_study_name(name)
            if catalog.folder.exists(name):
                raise InputError(
                    f"{catalog.folder.location}/{name} exists, but is no study of this atlas. "
                    "Move it, or give the study another name."
                )
    return [
        _plan(catalog, name, study, overwrite, retry, catalog.folder.exists(name))
        for name, study in studies.items()
    ]


def read_catalog(folder: Folder, names: Iterable[str]) -> Catalog:
    """The catalog for a run, once this machine sees all that a plan would otherwise take for gone."""
    certain = folder.certain()
    certain.read(METADATA)
    catalog = Catalog.find(folder) or Catalog(folder)
    for name in catalog.entries.keys() & set(names):
        certain.read(f"{name}/{METADATA}")
        if catalog.entries[name].state == "moving":
            certain.read(f"{staging_path(name)}/{METADATA}")
    return catalog


def check_store(catalog: Catalog, plans: list[Plan], note: Callable[[str], None]) -> None:
    """Refuse plans that this store cannot carry out. The caller holds the lock."""
    folder = catalog.folder
    changed = [plan.group for plan in plans if plan.action != "resume"]
    check_spelling(folder, [plan.group.name for plan in plans], "The studies", note)
    for group in changed:
        check_spelling(folder, group.entry.arrays, f"In [{group.name}], the names", note)
    if replaced := [group.name for group in changed if group.name in catalog.entries]:
        folder.write(probe := f"{SCRATCH}/removable", b"")
        try:
            folder.remove(probe)
        except OSError as error:
            raise InputError(
                f"[{replaced[0]}] cannot be overwritten or grown, since {folder.location} allows no "
                f"deleting: {error}. Give the study another name, or use another atlas."
            ) from None


def _plan(catalog: Catalog, name: str, study: Study, overwrite: bool, retry: bool, present: bool) -> Plan:
    folder, entry = catalog.folder, catalog.entries.get(name)
    if overwrite or not entry or entry.state == "creating" or not (present or entry.state == "moving"):
        group = Group(folder, name, new_entry(study, plan_layout(study)))
        return Plan(study, group, "create", study.size, len(group.layout))
    old = open_group(catalog, name)
    positions = locate_stored_points(old, study)
    points, blocks = count_unfinished(old, retry)
    writers = entry.written_by
    if (points or positions is not None) and package_versions() not in writers:
        writers = [*writers, package_versions()]
    if positions is None:
        return Plan(study, Group(folder, name, replace(entry, written_by=writers)), "resume", points, blocks)
    along = None if old.layout.run_axis is None else list(entry.axes)[old.layout.run_axis]
    group = Group(folder, name, replace(new_entry(study, plan_layout(study, along)), written_by=writers))
    points += study.size - prod(old.layout.shape)
    return Plan(study, group, "grow", points, min(points, len(group.layout)), positions)


def prepare_store(catalog: Catalog, plans: list[Plan], note: Callable[[str], None]) -> list[Group]:
    """Give each study a group that awaits its blocks. The caller holds the lock."""
    folder = catalog.folder
    created = [plan for plan in plans if plan.action == "create"]
    replaced = [plan.group.name for plan in created if plan.group.name in catalog.entries]
    if created:
        catalog.commit({plan.group.name: replace(plan.group.entry, state="creating") for plan in created})
    for name in replaced:
        for key in (f"{name}/{METADATA}", name, notes_path(name)):
            folder.remove(key)
    entries = {}
    for plan in plans:
        group, name = plan.group, plan.group.name
        entries[name] = replace(group.entry, state="ready")
        if plan.action == "create":
            write_skeleton(group, plan.study)
            continue
        if catalog.entries[name].state == "moving":
            finish_move(catalog, name)
        remove_leftovers(catalog, name)
        if plan.positions is not None:
            note(f"[{name}] has grown: moving its stored results onto the new axes.")
            grow(catalog, group, plan.study, plan.positions)
        elif group.entry.state == "damaged" or not folder.read(f"{name}/{METADATA}"):
            fresh = new_entry(plan.study, group.layout)
            entries[name] = replace(fresh, written_by=group.entry.written_by)
            write_skeleton(group, plan.study, group.certain().longest_list())
    if any(catalog.entries[name] != entry for name, entry in entries.items()):
        catalog.commit(entries)
    return [Group(folder, name, entry) for name, entry in entries.items()]
