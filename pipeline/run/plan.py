"""What a run must change in a store, decided before anything is changed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import prod
from typing import Literal

import numpy as np

from modeatlas.pipeline.result.fingerprint import FINGERPRINT
from modeatlas.pipeline.run.blocks import Block, plan_layout
from modeatlas.pipeline.store.adding import blocks_with_added, to_add
from modeatlas.pipeline.store.axis_values import differs_by_rounded_ranges, on_stored_axes
from modeatlas.pipeline.store.catalog import Catalog, package_versions
from modeatlas.pipeline.store.changes import locate_stored_points, read_axes
from modeatlas.pipeline.store.encoding import METADATA
from modeatlas.pipeline.store.group import Group, open_group
from modeatlas.pipeline.store.skeleton import new_entry
from modeatlas.pipeline.study.definition import Study
from modeatlas.pipeline.study.first_fits import note_first_fits, with_first_fits
from modeatlas.pipeline.study.naming import check_new_study_name
from modeatlas.solver.errors import InputError
from modeatlas.solver.model.flags import Status
from modeatlas.solver.model.parameters import Array


@dataclass(frozen=True)
class Plan:
    study: Study  # with the quantities that are stored, too
    group: Group  # as it will be
    action: Literal["create", "resume", "grow", "add"]
    points: int  # left to solve
    blocks: int  # that hold them or lack a quantity; for "grow", at most
    positions: dict[str, Array] | None = None  # of the stored axis values, for "grow"


def to_solve(status: Array, retry: bool) -> Array:
    return np.asarray(status != Status.COMPLETE if retry else status == Status.PENDING)


def unfinished(group: Group, retry: bool) -> dict[Block, int]:
    """Each block that has points to solve or lacks a quantity, and the number of those points."""
    added = blocks_with_added(group)
    left = {block: int(to_solve(status, retry).sum()) for block, status in group.statuses()}
    return {block: points for block, points in left.items() if points or block not in added}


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


def _as_stored(group: Group, study: Study) -> tuple[Study, dict[str, Array] | None]:
    """The study with the fits that its stored points were solved with, and the positions of those points."""
    try:
        return study, locate_stored_points(group, study)
    except InputError as error:
        earlier = replace(study, grid=with_first_fits(study.grid))
        try:
            positions = locate_stored_points(group, earlier)
        except InputError as other:  # the shorter list of differences has only those that the user made
            raise min(error, other, key=lambda refusal: len(str(refusal))) from None
    note_first_fits(study.grid, group.name)
    return earlier, positions


def _plan(catalog: Catalog, name: str, study: Study, overwrite: bool, retry: bool, present: bool) -> Plan:
    folder, entry = catalog.folder, catalog.entries.get(name)
    if overwrite or not entry or entry.state == "creating" or not (present or entry.state == "moving"):
        group = Group(folder, name, new_entry(study, plan_layout(study)))
        return Plan(study, group, "create", study.size, len(group.layout))
    old = open_group(catalog, name)
    study, positions = _as_stored(old, study)
    study = replace(study, fingerprinted=FINGERPRINT in entry.coordinates)
    # Nothing stored is dropped, so new points get the stored quantities whether or not they are asked for.
    study = replace(study, quantities=tuple(dict.fromkeys([*entry.quantities, *study.quantities])))
    if positions is not None and (study.dims, study.shape) == (tuple(entry.axes), entry.layout.shape):
        stored = read_axes(old) or {}
        if differs_by_rounded_ranges(stored, study.axes()):  # the study goes on as it was begun
            study, positions = on_stored_axes(study, stored), None
    adding = to_add(study, entry)
    for quantity in adding.keys() - entry.adding.keys():
        if folder.exists(f"{name}/{quantity}/{METADATA}"):
            raise InputError(
                f"{folder.location}/{name}/{quantity} exists, but modeatlas did not write it. Move it."
            )
    left = unfinished(replace(old, entry=replace(entry, adding=adding)), retry)
    points, writers = sum(left.values()), entry.written_by
    if (left or positions is not None) and package_versions() not in writers:
        writers = [*writers, package_versions()]
    if positions is not None:
        along = None if old.layout.run_axis is None else list(entry.axes)[old.layout.run_axis]
        entry = new_entry(study, plan_layout(study, along), entry)
    group = Group(folder, name, replace(entry, written_by=writers, adding=adding))
    if positions is None:
        return Plan(study, group, "add" if adding else "resume", points, len(left))
    points += study.size - prod(old.layout.shape)
    blocks = len(group.layout) if adding else min(points, len(group.layout))
    return Plan(study, group, "grow", points, blocks, positions)
