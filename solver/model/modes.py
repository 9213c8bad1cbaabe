"""What the solver answers, as plain arrays."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

_MISSING = complex(math.nan, math.nan)


class ListTooLong(Exception):
    """A point has more modes than there is room for."""

    def __init__(self, length: int) -> None:
        self.length = length


class Modes(NamedTuple):
    """The modes of n points, in order. Short lists are padded with NaN + NaN·i, NaN or flag 0.

    The width is `number` for `Leading`, and otherwise the longest list's length, at least 1.
    """

    value: NDArray[np.complex128]  # (n, width) β, ε or k
    alpha: NDArray[np.complex128]  # (n, width, open media) transverse wavenumbers
    error: NDArray[np.float64]  # (n, width) estimate of the absolute error of `value`
    kind: NDArray[np.int8]  # (n, width)
    family: NDArray[np.int8]  # (n, width)
    stage: NDArray[np.int8]  # (n, width)
    count: NDArray[np.int32]  # type: ignore[assignment]  # (n,)
    status: NDArray[np.int8]  # (n,)
    reason: NDArray[np.int8]  # (n,)
    evaluations: NDArray[np.int64]  # (n,) of the dispersion relation
    edge: NDArray[np.float64]  # (n,) Re z down to which roots were counted; -inf if none lies further left

    @classmethod
    def empty(cls, points: int, width: int, open_media: int) -> Self:
        return cls(
            value=np.full((points, width), _MISSING),
            alpha=np.full((points, width, open_media), _MISSING),
            error=np.full((points, width), math.nan),
            kind=np.zeros((points, width), np.int8),
            family=np.zeros((points, width), np.int8),
            stage=np.zeros((points, width), np.int8),
            count=np.zeros(points, np.int32),
            status=np.zeros(points, np.int8),
            reason=np.zeros(points, np.int8),
            evaluations=np.zeros(points, np.int64),
            edge=np.zeros(points),
        )

    @property
    def width(self) -> int:
        return self.value.shape[1]

    def resized(self, width: int) -> Self:
        """With lists of another length. `count` stays as it is."""
        if width == self.width:
            return self
        resized = self.empty(len(self.count), width, self.alpha.shape[2])
        kept = np.s_[:, : min(width, self.width)]
        for target, source in zip(map(np.asarray, resized), map(np.asarray, self), strict=True):
            part = kept if source.ndim > 1 else np.s_[:]
            target[part] = source[part]
        return resized

    def put(self, rows: Any, part: Self) -> None:
        """Set some points' modes from lists of the same width."""
        for target, source in zip(map(np.asarray, self), part, strict=True):
            target[rows] = source
