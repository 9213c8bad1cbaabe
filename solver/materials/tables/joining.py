"""Makes one curve of the samples of a quantity, unless they are those of several tables."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from modeatlas.solver.errors import InputError
from modeatlas.solver.materials.measured import Curve, repeats_note
from modeatlas.solver.materials.tables.columns import Measurement

_Part = list[Measurement]


def join_samples(role: str, samples: _Part, captions: set[int], notes: list[str]) -> Curve:
    """`captions` are the lines that have a note above them."""
    _check_one_table(role, samples, captions, notes)
    wavelength, values = np.array([sample[:2] for sample in samples]).T
    distinct, first, group = np.unique(wavelength, return_index=True, return_inverse=True)
    if len(distinct) < 2:
        raise InputError(f"{role} is given at one wavelength only. Add rows, or give a number instead.")
    differs = np.bincount(group, values != values[first][group]) > 0
    if differs.all():
        raise InputError(
            f"every wavelength has several values of {role}, as from several samples. Keep one in a file."
        )
    notes += repeats_note(role, wavelength, values)
    # The mean of equal numbers can differ from them in the last bit.
    return Curve(distinct, np.where(differs, Curve.averaged(wavelength, values).values, values[first]))


def _check_one_table(role: str, samples: _Part, captions: set[int], notes: list[str]) -> None:
    """Rows may come in any order, so it takes a sign to see two tables: the weaker, the more it must show."""
    headed = _split(samples, lambda before, after: before.block != after.block)
    captioned = _split(samples, lambda _, after: after.line in captions)
    spaced = _split(samples, lambda before, after: after.line > before.line + 1)
    for parts in (headed, _if_sorted(captioned, 2), _if_sorted(spaced, 3)):
        for lower, upper in _neighbours(parts):
            if _overlap(lower, upper):
                raise _two_tables(role, lower, upper)
    for lower, upper in _neighbours(_if_sorted(_sorted_runs(samples), 3)):
        if 3 * len(_overlap(lower, upper)) > min(len(lower), len(upper)) and not _interleave(lower, upper):
            raise _two_tables(role, lower, upper)
    # Under a header and a caption of its own, another range is often the same sample, but must look it.
    for lower, upper in _neighbours(headed):
        if max(_first_line(lower), _first_line(upper)) in captions:
            steps = [abs(a.value - b.value) for part in (lower, upper) for a, b in pairwise(part)]
            if steps and abs(upper[0].value - lower[-1].value) > 3 * max(steps):
                raise _two_tables(role, lower, upper)
            notes.append(f"the tables at lines {_first_line(lower)} and {_first_line(upper)} are joined")


def _split(samples: _Part, parts_at: Callable[[Measurement, Measurement], bool]) -> list[_Part]:
    parts = [samples[:1]]
    for before, after in pairwise(samples):
        if parts_at(before, after):
            parts.append([])
        parts[-1].append(after)
    return parts


def _sorted_runs(samples: _Part) -> list[_Part]:
    runs, direction = [samples[:1]], 0.0
    for before, after in pairwise(samples):
        step = after.wavelength - before.wavelength
        if step * direction < 0:
            runs.append([])
            direction = 0.0
        else:
            direction = step or direction
        runs[-1].append(after)
    return runs


def _if_sorted(parts: list[_Part], least: int) -> list[_Part]:
    """The parts that are sorted tables of at least so many rows, if nearly all rows are in such."""
    tables = [part for part in parts if len(part) >= least and len(_sorted_runs(part)) == 1]
    return tables if sum(map(len, tables)) >= 0.8 * sum(map(len, parts)) else []


def _neighbours(parts: list[_Part]) -> list[tuple[_Part, _Part]]:
    return list(pairwise(sorted(map(sorted, parts))))


def _overlap(lower: _Part, upper: _Part) -> _Part:
    """The samples of the upper part that lie among those of the lower one, and do not merely repeat them."""
    known = {sample[:2] for sample in lower}
    return [s for s in upper if s.wavelength < lower[-1].wavelength and s[:2] not in known]


def _interleave(lower: _Part, upper: _Part) -> bool:
    """Whether each value of the upper part lies between its neighbours in the lower, as in a finer scan."""
    wavelength = [sample.wavelength for sample in lower]
    for sample in _overlap(lower, upper):
        after = int(np.searchsorted(wavelength, sample.wavelength))
        if wavelength[after] == sample.wavelength:
            return False
        if (sample.value - lower[after - 1].value) * (sample.value - lower[after].value) > 0:
            return False
    return True


def _first_line(part: _Part) -> int:
    return min(sample.line for sample in part)


def _two_tables(role: str, *parts: _Part) -> InputError:
    first, second = (
        f"from line {_first_line(part)} ({part[0].wavelength:g} to {part[-1].wavelength:g} µm)"
        for part in sorted(parts, key=_first_line)
    )
    return InputError(
        f"there are two tables of {role}, {first} and {second}. Keep one material in a file; "
        "if both are of one, sort their rows into one table."
    )
