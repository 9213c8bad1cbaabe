"""Add quantities to a stored study.

Their chunks are written beside the others, block by block. They get their metadata, and so become arrays
of the study, only when every block has them: no reader takes a value that is yet to come for a missing one.
"""

from dataclasses import replace

from modeatlas.pipeline.result.dataset import result_variables
from modeatlas.pipeline.run.blocks import Block
from modeatlas.pipeline.store.catalog import Catalog, Entry
from modeatlas.pipeline.store.encoding import METADATA, encode_json
from modeatlas.pipeline.store.group import Group
from modeatlas.pipeline.store.skeleton import metadata_digest, read_metadata, result_metadata
from modeatlas.pipeline.study.definition import Study


def to_add(study: Study, entry: Entry) -> dict[str, str]:
    """The study's quantities that the entry lacks, with their types."""
    lacking = [name for name in study.quantities if name not in entry.quantities]
    return {name: result_variables(study)[name].dtype.name for name in lacking}


def begin_adding(catalog: Catalog, name: str, adding: dict[str, str]) -> None:
    """Keep what an earlier run computed of these, and drop what it began of others."""
    folder, entry = catalog.folder, catalog.entries[name]
    if adding == entry.adding:
        return
    dropped = entry.adding.keys() - adding.keys()
    for quantity in dropped:
        folder.remove(f"{name}/{quantity}/{METADATA}")
    for quantity in adding.keys() - entry.adding.keys():
        folder.remove(f"{name}/{quantity}")  # the catalog does not vouch for it
    catalog.commit({name: replace(entry, adding=adding)})
    for quantity in dropped:
        folder.remove(f"{name}/{quantity}")


def blocks_with_added(group: Group) -> set[Block]:
    """Those that already have every quantity that is being added. A block's first chunk is written last."""
    blocks = set(group.layout)
    for quantity in group.entry.adding:
        files = set(group.folder.names(f"{group.path}/{quantity}"))
        blocks = {block for block in blocks if group.key(quantity, (*block, 0)).rpartition("/")[2] in files}
    return blocks


def finish_adding(catalog: Catalog, group: Group, study: Study) -> None:
    entry = group.entry
    arrays = result_metadata(study, group.layout, group.read_width())
    added = {f"{name}/{METADATA}": arrays[name] for name in entry.adding}
    digest = metadata_digest(read_metadata(group, check=True) | added)
    group.folder.write_many({f"{group.path}/{key}": encode_json(d) for key, d in added.items()})
    finished = replace(
        entry,
        mode_variables=entry.mode_variables | entry.adding,
        quantities=[*entry.quantities, *entry.adding],
        adding={},
        metadata_digest=digest,
    )
    catalog.commit({group.name: finished})
