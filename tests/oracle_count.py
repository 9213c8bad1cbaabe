"""The number of roots of an oracle's determinant in a rectangle, from the turning of its phase."""

import itertools
from collections import defaultdict

import numpy as np

CORE_IN_K = 1e-13  # the relative distance at which a k problem's branch point is passed
_PARTS = 4  # into which a piece of the path is cut, until each part is plain
_PROBE = 1e-3  # the share of a part over which the rate of log F is measured
_MOST_BEND = 0.8  # of that rate over a part, times its length. A root beside the part adds 4 or more
_MOST_SURPRISE = 0.2  # by which log F may differ from what the rates foretell
_MOST_SWING = 1.2  # of γ·d, in the media where two waves interfere
_ONE_WAVE = 8.0  # from this Re γ·d on they do not
_DEEPEST = 60


def count_roots(oracle, low, high, core):
    """Each cut is followed on both banks, and each branch point is passed at the distance `core`."""
    pieces = defaultdict(list)
    for path in _strips(oracle, low, high, core):
        for (first, start), (second, end) in zip(path, path[1:] + path[:1], strict=True):
            if first == second:
                pieces[first].append((start, end))
                continue
            middle = (start + end + (second - first)) / 2
            if first.real == second.real:  # keep to the bank
                middle = complex(start.real, middle.imag)
            pieces[first].append((start, middle))
            pieces[second].append((middle + (first - second), end))
    turns = sum(_phase(oracle, anchor, *np.array(own).T) for anchor, own in pieces.items()) / (2 * np.pi)
    if abs(turns - round(turns)) > 0.01:
        raise ArithmeticError("the determinant jumps on the contour")
    return round(turns)


def _strips(oracle, low, high, core):
    """The corners of each strip between the cuts, anticlockwise, as (anchor, offset)."""
    exact = oracle.eigenvalue != "k"  # a k problem's branch points are known only to rounding
    cuts = {b for b in oracle.branch_points() if low.real <= b.real < high.real}
    for left, right in itertools.pairwise(sorted({low.real, high.real, *(b.real for b in cuts)})):
        path = []
        for x, inward, start, end in ((right, -1, low.imag, high.imag), (left, 1, high.imag, low.imag)):
            passed = [b for b in cuts if b.real == x and low.imag < b.imag < high.imag]
            passed.sort(key=lambda b: -inward * b.imag)
            bank = (
                inward * (core**2 if exact else 0.1 * CORE_IN_K * abs(x))
                if any(b.real == x for b in cuts)
                else 0
            )
            anchors = passed or [complex(x)]
            path.append((anchors[0], complex(bank, start - anchors[0].imag)))
            for b in passed:
                near = inward * (core if exact else CORE_IN_K * abs(b))
                path += [(b, complex(bank, near)), (b, complex(near)), (b, complex(bank, -near))]
            path.append((anchors[-1], complex(bank, end - anchors[-1].imag)))
        yield path


def _phase(oracle, anchor, starts, ends):
    """The change of phase along straight pieces, whose ends are offsets from `anchor`."""
    total, rng = 0.0, np.random.default_rng(0)
    for _ in range(_DEEPEST):
        # A piece that runs straight at the anchor is measured in log(offset), and so crosses decades at once.
        radial = ((starts.real == ends.real) & (starts.imag * ends.imag > 0))[:, None]
        heights = np.geomspace(*(np.where(radial[:, 0], z.imag, 1) for z in (starts, ends)), _PARTS + 1).T
        places = np.where(
            radial, starts.real[:, None] + 1j * heights, np.linspace(starts, ends, _PARTS + 1).T
        )
        # Probes run along the cuts. Their lengths differ, so that no two can miss a whole turn alike.
        room = np.where(radial, abs(places), np.inf).clip(max=abs(np.gradient(places, axis=1)))
        probes = 1j * _PROBE * room * rng.uniform(0.5, 1, places.shape)
        logs, rises = oracle.logs_and_rises(anchor, places.ravel(), probes.ravel())
        with np.errstate(all="ignore"):
            steps = np.where(radial, np.log(places[:, 1:] / places[:, :-1]), np.diff(places))
            rates = rises.reshape(places.shape) / np.where(radial, np.log(1 + probes / places), probes)
        foretold = (rates[:, 1:] + rates[:, :-1]) / 2 * steps
        surprise = wrapped(np.diff(logs.reshape(places.shape)) - foretold)
        plain = (abs(np.diff(rates) * steps) < _MOST_BEND) & (abs(surprise) < _MOST_SURPRISE)
        plain &= _swing(oracle.exponents(anchor + places)) < _MOST_SWING
        total += (foretold + surprise).imag[plain].sum()
        starts, ends = places[:, :-1][~plain], places[:, 1:][~plain]
        if plain.all():
            return total
        if (abs(ends - starts) < 1e-15 * abs(starts)).any():
            break
    raise ArithmeticError(f"a root or a jump lies on the contour, near {anchor + starts[0]}")


def _swing(exponents):
    """How far each part moves the waves that interfere. A row of roots could otherwise pass unseen."""
    first, second = exponents[..., :-1], exponents[..., 1:]
    direct, mirrored = abs(first - second), abs(first + second)
    interfere = (np.minimum(first.real, second.real) < _ONE_WAVE) | (mirrored < direct)
    return (np.minimum(direct, mirrored) * interfere).sum(0)


def wrapped(change):
    """A change of a logarithm, without whole turns."""
    return change - 2j * np.pi * np.round(change.imag / (2 * np.pi))
