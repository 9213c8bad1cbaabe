"""A worker's attempt to store a block, which may go on after the driver has given the worker up."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from modeatlas.pipeline.run.blocks import Block
from modeatlas.pipeline.store.catalog import Catalog
from modeatlas.pipeline.store.encoding import chunk_key, short_digest
from modeatlas.pipeline.store.folder import LeaseLost, LocalFolder
from modeatlas.pipeline.store.group import Group
from modeatlas.pipeline.store.lock import check_lease


@contextmanager
def storing(group: Group, block: Block, token: str) -> Iterator[Group]:
    """The group through which a worker changes one block.

    On a disk the block gets a fence of its own, inside that of the run. In an object store a check before
    each upload would be slow and still not certain, so the worker checks before and after them all.
    """
    folder = group.folder
    check_lease(folder, token)
    if isinstance(folder, LocalFolder):
        fence = _fence_of(group, block)
        folder.check_fence()
        folder.path(fence).mkdir(exist_ok=True)
        try:
            yield replace(group, folder=replace(folder, fence=fence))
        finally:
            with suppress(OSError):
                folder.path(fence).rmdir()
        return
    unfenced = replace(group, folder=replace(folder, fence=""))
    try:
        yield unfenced
    finally:
        try:
            folder.check_fence()
        except LeaseLost:
            _take_back(unfenced, block)
            raise


def bar_workers(group: Group, block: Block) -> None:
    """Keep a worker that hangs from waking and writing among what the driver now writes for the block."""
    if isinstance(group.folder, LocalFolder):
        fence = _fence_of(group, block)
        group.folder.remove(fence)
        group.folder.write(fence, b"")  # a file in its place keeps the folder from being made again


def _fence_of(group: Group, block: Block) -> str:
    return f"{group.folder.fence}/{short_digest([chunk_key(group.name, block).encode()])}"


def _take_back(group: Group, block: Block) -> None:
    """If the chunks may have landed in another study, leave that study's block pending."""
    catalog = Catalog.find(group.folder)
    entry = catalog.entries.get(group.name) if catalog else None
    if not entry or not entry.same_points(group.entry):
        group.erase_block(block)
