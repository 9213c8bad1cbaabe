"""The flags of a result, and those by which kernels know a boundary."""

from enum import IntEnum


# The numbers of these flags are written to stores, so none may ever change.
class Status(IntEnum):
    """The values of a result's `status`. Only at a COMPLETE point does an independent count agree.

    Examples
    --------
    >>> import modeatlas as ma
    >>> ds = ma.solve(ma.Slab(thickness=1, n_film=2), k=1)
    >>> bool((ds.status == ma.Status.COMPLETE).all())
    True
    """

    PENDING = 0
    COMPLETE = 1
    INCOMPLETE = 2
    FAILED = 3


class Reason(IntEnum):
    """Why a point is not complete."""

    NONE = 0
    ROOTS_MISSING = 1
    MORE_ROOTS_THAN_COUNTED = 2
    COUNT_UNCERTAIN = 3
    RELATION_NOT_FINITE = 4
    NO_BOUND_ON_MODES = 5
    TOO_MANY_MODES = 6
    ROOT_IMPRECISE = 7
    BLOCK_RAISED = 8
    BLOCK_TIMED_OUT = 9
    WORKER_DIED = 10


class Kind(IntEnum):
    NONE = 0
    BOUND = 1
    LEAKY = 2


class Family(IntEnum):
    NONE = 0
    TE = 1
    TM = 2
    HE = 3
    EH = 4
    LP = 5  # a fiber's scalar modes: only ever a polarization


class Conductor(IntEnum):
    """What a wall is made of."""

    NONE = 0
    PEC = 1
    PMC = 2


class RiemannSheet(IntEnum):
    """Which of the two transverse wavenumbers ±α of an open medium a mode may have."""

    OUTGOING = 0  # -π/4 < arg α ≤ 3π/4
    DECAYING = 1  # Im α > 0
    GROWING = 2  # Im α < 0
    ALL = 3
