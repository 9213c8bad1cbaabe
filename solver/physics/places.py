"""Between `Roots` and the places of the dispersion relation."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from modeatlas.solver import relation
from modeatlas.solver.physics.roots import Mask, Roots
from modeatlas.solver.problem import Points
from modeatlas.solver.relation import Places

# A root whose offset from a light line is smaller than this is too near for Newton's method to move it.
_DEEP = 1e-50


def places_of(roots: Roots) -> Places:
    return relation.locate(roots.problem, roots.points, roots.value, roots.alpha, roots.family)


def roots_at(like: Roots, points: Points, places: Places) -> Roots:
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


def polished(roots: Roots) -> Roots:
    """Close guesses made exact. Those that Newton's method cannot improve stay as they are."""
    places = places_of(roots)
    rows = np.flatnonzero(~is_deep(places))
    better, converged = relation.polish(roots.problem, roots.points[rows], take(places, rows))
    rows = rows[converged]
    exact = roots_at(roots[rows], roots.points[rows], take(better, converged))
    value, alpha = roots.value.copy(), roots.alpha.copy()
    value[rows], alpha[rows] = exact.value, exact.alpha
    return replace(roots, value=value, alpha=alpha)
