"""Records: the mutable structs of compiled code, declared as classes so that type checkers know their fields.

Such a class is never instantiated. `record_type` gives its NumPy dtype, and `new` a record of that.
An array is declared as `Annotated[Table[complex], rows]`, with a further length for each further axis.
A field declared as `PerLane[complex]` also has room for one value in each lane: see `lanes.memory`.
"""

import mmap
from functools import cache
from typing import Annotated, Any, Protocol, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

LANES = 8  # on every processor, so that all follow the same steps
LANES_SUFFIX = "_lanes"

Item = TypeVar("Item")
PerLane = Annotated[Item, LANES_SUFFIX]


class Table(Protocol[Item]):
    def __getitem__(self, index: Any, /) -> Item: ...
    def __setitem__(self, index: Any, item: Item, /) -> None: ...


@cache
def record_type(declared: type) -> np.dtype:
    fields, lanes = [], []
    for name, kind in get_type_hints(declared, include_extras=True).items():
        kind, *shape = get_args(kind) if get_origin(kind) is Annotated else (kind,)
        if shape == [LANES_SUFFIX]:
            lanes.append((name + LANES_SUFFIX, kind, (LANES,)))
            shape = []
        kind = get_args(kind)[0] if shape else kind
        is_number = kind in (bool, int, float, complex) or issubclass(kind, np.generic)
        fields.append((name, kind if is_number else record_type(kind), tuple(shape)))
    return np.dtype(fields + lanes, align=True)


def new(dtype: np.dtype) -> Any:
    """A zeroed record. Pages of its tables that are never touched cost nothing."""
    return np.frombuffer(mmap.mmap(-1, dtype.itemsize, access=mmap.ACCESS_COPY), dtype)[0]
