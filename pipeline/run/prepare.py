"""Carry out plans, up to where the blocks can be handed out. The caller holds the lock."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from modeatlas.pipeline.run.plan import Plan
from modeatlas.pipeline.store.adding import begin_adding
from modeatlas.pipeline.store.catalog import Catalog
from modeatlas.pipeline.store.encoding import METADATA
from modeatlas.pipeline.store.folder import Folder
from modeatlas.pipeline.store.group import Group, notes_path, staging_path
from modeatlas.pipeline.store.growth import finish_move, grow, remove_leftovers
from modeatlas.pipeline.store.rebuild import find_or_rebuild
from modeatlas.pipeline.store.skeleton import new_entry, write_skeleton
from modeatlas.pipeline.store.spelling import check_spelling
from modeatlas.solver.errors import InputError


def read_catalog(folder: Folder, names: Iterable[str], note: Callable[[str], None]) -> Catalog:
    """The catalog for a run, once this machine sees all that a plan would otherwise take for gone."""
    certain = folder.certain()
    certain.read(METADATA)
    catalog = find_or_rebuild(folder, note) or Catalog(folder)
    for name in catalog.entries.keys() & set(names):
        certain.read(f"{name}/{METADATA}")
        if catalog.entries[name].state == "moving":
            certain.read(f"{staging_path(name)}/{METADATA}")
    return catalog


def check_store(catalog: Catalog, plans: list[Plan], note: Callable[[str], None]) -> None:
    """Refuse plans that this store cannot carry out."""
    folder = catalog.folder
    changed = [plan.group for plan in plans if plan.action in ("create", "grow")]
    check_spelling(folder, [plan.group.name for plan in plans], "The studies", note)
    for group in (plan.group for plan in plans if plan.action != "resume"):
        check_spelling(
            folder, [*group.entry.arrays, *group.entry.adding], f"In [{group.name}], the names", note
        )
    if replaced := [group.name for group in changed if group.name in catalog.entries]:
        folder.write(probe := f"{folder.fence}/removable", b"")
        try:
            folder.remove(probe)
        except OSError as error:
            raise InputError(
                f"[{replaced[0]}] cannot be overwritten or grown, since {folder.location} allows no "
                f"deleting: {error}. Give the study another name, or use another atlas."
            ) from None


def prepare_store(catalog: Catalog, plans: list[Plan], note: Callable[[str], None]) -> list[Group]:
    """Give each study a group that awaits its blocks."""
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
        if plan.action == "create":
            write_skeleton(group, plan.study)
            entries[name] = group.entry
            continue
        if catalog.entries[name].state == "moving":
            finish_move(catalog, name)
        remove_leftovers(catalog, name)
        entry = replace(group.entry, state="ready", adding=catalog.entries[name].adding)
        if plan.positions is not None:
            note(f"[{name}] has grown: moving its stored results onto the new axes.")
            entry = replace(entry, adding={})
            grow(catalog, replace(group, entry=entry), plan.study, plan.positions)
        elif group.entry.state == "damaged" or not folder.read(f"{name}/{METADATA}"):
            entry = replace(
                new_entry(plan.study, group.layout, entry), written_by=entry.written_by, adding=entry.adding
            )
            write_skeleton(replace(group, entry=entry), plan.study, group.certain().longest_list())
        entries[name] = entry
    if any(catalog.entries[name] != entry for name, entry in entries.items()):
        catalog.commit(entries)
    for group in (plan.group for plan in plans):
        begin_adding(catalog, group.name, group.entry.adding)
        if group.entry.adding:
            note(f"[{group.name}] gains {', '.join(group.entry.adding)}, from its stored modes.")
    return [Group(folder, name, catalog.entries[name]) for name in entries]
