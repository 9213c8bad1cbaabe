"""What the search reports. The numbers are written to stores, so none may ever change."""

from enum import IntEnum

MAX_MODES = 20_000  # roots in one region


class Verdict(IntEnum):
    """How the roots found compare with the count."""

    AGREED = 0
    ROOTS_MISSING = 1
    MORE_ROOTS_THAN_COUNTED = 2
    COUNT_UNCERTAIN = 3
    NOT_FINITE = 4
    UNBOUNDED = 5
    TOO_MANY_ROOTS = 6


class Stage(IntEnum):
    """The part of the search that found a root."""

    NONE = 0
    CONTINUATION = 1
    POLE_CONTOUR = 2
    FIRST_CONTOUR = 3
    PLASMONIC_CONTOUR = 4
    SHIFTED_CIRCLE = 5
    HANKEL_CONTOUR = 6
    EXTENSION = 7
    BRANCH_POINT = 8
    SUBDIVISION = 9
