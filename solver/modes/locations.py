"""Between `RootBatch` and the places of the dispersion relation."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from modeatlas.solver.engine import relation
from modeatlas.solver.engine.relation import Places
from modeatlas.solver.model.problem import Points
from modeatlas.solver.modes.roots import Mask, RootBatch

# A root whose offset from a light line is smaller than this is too near for Newton's method to move it.
_DEEP = 1e-50


def places_of(roots: RootBatch) -> Places:
    return relation.locate(roots.problem, roots.points, roots.value, roots.alpha, roots.family)


def roots_at(like: RootBatch, points: Points, places: Places) -> RootBatch:
    """The modes `like`, moved to other points and places."""
    problem = like.problem
    z = relation.anchors(problem, points, places) + places.offset
    value, alpha = relation.eigenvalue(problem, points, z), relation.transverse(problem, points, places)
    return replace(like, points=points, value=value, alpha=alpha)


def take(places: Places, rows: Any) -> Places:
    return Places(**{field.name: getattr(places, field.name)[rows] for field in fields(places)})


def put(places: Places, rows: Any, new: Places) -> None:
    for field in fields(places):
        getattr(places, field.name)[rows] = getattr(new, field.name)


def is_deep(places: Places) -> Mask:
    return (places.anchor >= 0) & (np.abs(places.offset) < _DEEP)


def polished(roots: RootBatch) -> RootBatch:
    """Close guesses made exact. Those that Newton's method cannot improve stay as they are."""
    places = places_of(roots)
    better, converged = relation.polish(roots.problem, roots.points, places)
    exact, converged = roots_at(roots, roots.points, better), converged & ~is_deep(places)
    return replace(
        roots,
        value=np.where(converged, exact.value, roots.value),
        alpha=np.where(converged[:, None], exact.alpha, roots.alpha),
    )
