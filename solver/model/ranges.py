"""The values of a range, such that each which is a short decimal is the very float that a user would type.

The ends are taken for the decimals that they print as, and values are rounded once, from exact arithmetic.
NumPy rounds at each step, so its range from 0.7 to 1.7 holds 1.5499999999999998 and no 1.55.
"""

from fractions import Fraction
from math import lcm
from typing import Any

import numpy as np
from numpy.typing import NDArray

_EXACT_INTEGERS = 2**53  # a float holds every whole number up to this


def linear_range(start: complex, stop: complex, length: int) -> NDArray[Any]:
    """Value i is start + (stop - start)·i / (length - 1)."""
    plain = np.linspace(start, stop, length)
    exact = plain.copy()
    for part, first, last in _parts(exact, start, stop):
        if first == last or length == 1:
            continue
        denominator = lcm(first.denominator, last.denominator) * (length - 1)
        low, high = int(first * denominator), int(last * denominator)
        step = (high - low) // (length - 1)
        # One division of whole numbers is rounded correctly: by NumPy if floats hold them, else by Python.
        if max(abs(low), abs(high), denominator) <= _EXACT_INTEGERS:
            part[:] = (low + step * np.arange(length, dtype=np.int64)) / denominator
        else:
            part[:] = np.fromiter((n / denominator for n in range(low, high + step, step)), float, length)
    return exact if _is_ordered(exact) else plain


def log_range(start: complex, stop: complex, length: int) -> NDArray[Any]:
    """Value i is start·ratio^(i / (length - 1)), which is a decimal only where that power is rational."""
    plain = np.geomspace(start, stop, length)
    exact = plain.copy()
    parts = [(part, first, last) for part, first, last in _parts(exact, start, stop) if first or last]
    ratios = {last / first if first else Fraction(0) for _, first, last in parts}
    if len(ratios) > 1 or length == 1:  # the range spirals in the complex plane
        return plain
    steps, factor = _highest_root(ratios.pop(), length - 1)
    for part, first, _ in parts:
        part[:: (length - 1) // steps] = [float(first * factor**n) for n in range(steps + 1)]
    return exact if _is_ordered(exact) else plain


def _parts(
    values: NDArray[Any], start: complex, stop: complex
) -> list[tuple[NDArray[Any], Fraction, Fraction]]:
    """A view of the real part of the values and one of any imaginary part, each with its ends as decimals."""
    takers = (np.real, np.imag) if values.dtype.kind == "c" else (np.real,)
    return [
        (take(values), Fraction(repr(float(take(start)))), Fraction(repr(float(take(stop)))))
        for take in takers
    ]


def _highest_root(ratio: Fraction, intervals: int) -> tuple[int, Fraction]:
    """The largest divisor of `intervals` for which that root of the ratio is rational, and the root."""
    terms = ratio.as_integer_ratio()
    for degree in range(min(intervals, max(terms).bit_length()), 1, -1):
        if intervals % degree == 0:
            root = Fraction(*(_whole_root(term, degree) for term in terms))
            if root**degree == ratio:
                return degree, root
    return 1, ratio


def _whole_root(number: int, degree: int) -> int:
    """The root, rounded down, by Newton's method from above."""
    root = 1 << -(-number.bit_length() // degree)
    while (lower := ((degree - 1) * root + number // root ** (degree - 1)) // degree) < root:
        root = lower
    return root


def _is_ordered(values: NDArray[Any]) -> bool:
    """Where a step is as small as rounding, exact values may fall together or pass their neighbours."""
    before, after = values[:-1], values[1:]
    return bool((before < after).all() or (before > after).all())
