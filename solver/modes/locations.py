"""Between `RootBatch` and the places of the dispersion relation."""

from dataclasses import replace

import numpy as np

from modeatlas.solver.engine import relation
from modeatlas.solver.engine.relation import Places
from modeatlas.solver.model.problem import Points
from modeatlas.solver.modes.roots import Complex, Index, Mask, RootBatch

# A root whose offset from a light line is smaller than this is too near for Newton's method to move it.
_DEEP = 1e-50


def places_of(roots: RootBatch) -> Places:
    return relation.locate(roots.problem, roots.points, roots.value, roots.alpha, roots.family)


def roots_at(like: RootBatch, points: Points, places: Places) -> RootBatch:
    """The modes `like`, moved to other points and places."""
    visit = relation.evaluate(like.problem, points, places)
    return moved(like, points, visit.z, visit.alpha)


def moved(like: RootBatch, points: Points, z: Complex, alpha: Complex) -> RootBatch:
    return replace(like, points=points, value=relation.eigenvalue(like.problem, points, z), alpha=alpha)


def is_deep(anchor: Index, offset: Complex) -> Mask:
    return (anchor >= 0) & (np.abs(offset) < _DEEP)


def polished(roots: RootBatch) -> RootBatch:
    """Close guesses made exact. Those that Newton's method cannot improve stay as they are."""
    places = places_of(roots)
    visit = relation.polish(roots.problem, roots.points, places)
    exact = moved(roots, roots.points, visit.z, visit.alpha)
    converged = visit.converged & ~is_deep(places.anchor, places.offset)
    return replace(
        roots,
        value=np.where(converged, exact.value, roots.value),
        alpha=np.where(converged[:, None], exact.alpha, roots.alpha),
    )
