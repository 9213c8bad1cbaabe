"""A label is a mode's conventional name, and a suffix wherever two modes of one point may claim that name.

    HE11[wall], HE11[core]   where the mode lives in a hollow fiber
    TM0[incoming]            it is off the outgoing sheet, and an outgoing mode has its name
    TM0', TM0'', TM0'4       so many earlier modes have the same name and the same words

Like the name, the suffix follows from the mode and its point alone.
"""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from modeatlas.solver.geometries.radial.fiber.hollow import REGIONS, regions
from modeatlas.solver.geometries.radial.lobes import Core, conductors
from modeatlas.solver.model.section import SPHERE
from modeatlas.solver.modes.names import Names, names_of
from modeatlas.solver.modes.namesakes import COINCIDENT, namesakes_of
from modeatlas.solver.modes.roots import Complex, Index, Mask, RootBatch

WORDS = (*REGIONS, "incoming")

_MOST_PRIMES = 3  # more are written as a number
_LABEL = re.compile(
    r"(?P<name>.*?)\s*(?:\[(?P<words>[^][]*)\])?(?:(?P<primes>'*)|'(?P<count>[0-9]{1,6}))", re.DOTALL
)


class Label(NamedTuple):
    name: str
    words: tuple[str, ...] = ()
    primes: int = 0

    def __str__(self) -> str:
        words = f"[{','.join(self.words)}]" * bool(self.words)
        return self.name + words + ("'" * self.primes if self.primes <= _MOST_PRIMES else f"'{self.primes}")


@lru_cache(maxsize=100_000)
def read_label(text: str) -> Label:
    found = _LABEL.fullmatch(text)
    assert found  # any text is at least a name
    words = tuple(re.findall(r"[^,\s]+", (found["words"] or "").lower()))
    return Label(found["name"], words, int(found["count"] or len(found["primes"])))


def mode_labels(roots: RootBatch) -> Names:
    """The label of each mode, or "". The members of a multiple root may share one."""
    labels = names_of(roots)
    if (named := labels != "").any():
        labels[named] += suffixes(roots[named])
    return labels


def suffixes(roots: RootBatch) -> Names:
    """What follows the name of each of these modes, which all have one. Mostly it is nothing."""
    primes, incoming = np.zeros(len(roots), np.intp), np.zeros(len(roots), bool)
    if (contested := ~_has_unique_name(roots)).any():
        primes[contested], incoming[contested] = namesakes_of(roots[contested])
    region, result = regions(roots), np.full(len(roots), "", object)
    for row in np.flatnonzero((region != "") | incoming | (primes > 0)):
        words = filter(None, (region[row], WORDS[-1] if incoming[row] else ""))
        result[row] = str(Label("", tuple(words), int(primes[row])))
    return result


def with_twins_primed(labels: Names, value: Complex, rank: Index) -> Names:
    """(points, modes) labels in which the members of a multiple root differ too, by their rank."""
    point, mode = np.nonzero(labels != "")
    codes: dict[str, int] = {}
    code = np.array([codes.setdefault(one, len(codes)) for one in labels[point, mode]], np.intp)
    order = np.lexsort((rank[point, mode], code, point))
    point, mode, code, index = point[order], mode[order], code[order], np.arange(len(order))
    root = value[point, mode]
    is_first = (np.diff(point, prepend=-1) != 0) | (np.diff(code, prepend=-1) != 0)
    is_first |= np.abs(np.diff(root, prepend=0)) > COINCIDENT * np.abs(root)
    before = index - np.maximum.accumulate(np.where(is_first, index, 0))
    result = labels.copy()
    for twin in np.flatnonzero(before):
        label = read_label(labels[point[twin], mode[twin]])
        result[point[twin], mode[twin]] = str(label._replace(primes=label.primes + int(before[twin])))
    return result


def _has_unique_name(roots: RootBatch) -> Mask:
    """The commonest modes, whose points need not be solved again.

    The guided modes of transparent dielectrics are ordered by their nodes (Sturm's theorem). With one core or
    film, the phase across it orders them with loss too, and also orders the resonances of a sphere.
    """
    problem = roots.problem
    if problem.eigenvalue == "eps":
        return np.zeros(len(roots), bool)
    one_layer = Core.of(roots).alone if problem.geometry.radial else np.full(len(roots), roots.layers == 1)
    if problem.geometry == SPHERE:
        return one_layer
    mu, stretch = roots.points.mu, roots.stretch
    dielectric = ~(conductors(roots) | (mu.real <= 0) | (stretch.real <= 0)).any(1)
    if roots.conductivity is not None:
        dielectric &= ~roots.conductivity.any(1)
    transparent = ~(roots.eps.imag.any(1) | mu.imag.any(1) | stretch.imag.any(1))
    return np.asarray(dielectric & roots.bound & roots.travels & (one_layer | transparent))
