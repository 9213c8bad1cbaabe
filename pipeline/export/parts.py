"""What the two formats share."""

from collections.abc import Iterator

from modeatlas.pipeline.store.group import Arrays, Group
from modeatlas.solver.model.parameters import Array

PART_NAMES = {"_re": "real part", "_im": "imaginary part"}


def real_parts(values: Array) -> dict[str, Array]:
    """The values by the suffix of their name: none, unless they are complex."""
    if values.dtype.kind != "c":
        return {"": values}
    return dict(zip(PART_NAMES, (values.real, values.imag), strict=True))


def stored_blocks(group: Group) -> Iterator[tuple[tuple[slice, ...], Arrays]]:
    """Each block's place and arrays; blank ones for a block that is pending. Raises DamagedFile."""
    for block in group.layout:
        written = group.folder.exists(group.key("status", block))
        yield group.layout.slices(block), group.read_block(block) if written else group.blank_block(block)
