"""What the two formats share."""

from collections.abc import Callable, Iterator

from modeatlas.pipeline.store.group import Arrays, Group
from modeatlas.pipeline.store.watch import Watch
from modeatlas.solver.model.parameters import Array

OnBlock = Callable[[Array], None]  # is given the status of each block that has been exported

PART_NAMES = {"_re": "real part", "_im": "imaginary part"}


def real_parts(values: Array) -> dict[str, Array]:
    """The values by the suffix of their name: none, unless they are complex."""
    if values.dtype.kind != "c":
        return {"": values}
    return dict(zip(PART_NAMES, (values.real, values.imag), strict=True))


def stored_blocks(group: Group, on_block: OnBlock) -> Iterator[tuple[tuple[slice, ...], Arrays]]:
    """Each block's place and arrays; blank ones if it is pending. Raises DamagedFile and StudyChanged."""
    watch = Watch(group)
    for block in group.layout:
        with watch.reading():
            written = group.folder.exists(group.key("status", block))
            arrays = group.read_block(block) if written else group.blank_block(block)
        yield group.layout.slices(block), arrays
        on_block(arrays["status"])
