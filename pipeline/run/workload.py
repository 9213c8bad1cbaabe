"""A rough guess at the cost of a study's points, from its parameters alone. It sizes blocks, nothing else."""

from typing import NamedTuple

import numpy as np

from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.model.flags import RiemannSheet
from modeatlas.solver.model.parameters import Array
from modeatlas.solver.model.problem import Guided, Leading, Points
from modeatlas.solver.search.flags import MAX_MODES

_SECONDS_PER_MODE = 1.6e-6  # continued from a neighbour, for a small structure of one layer
_SHELL_COST = 1.5  # of a fiber's or sphere's layer, which needs both kinds of Bessel function at both faces
_HYBRID_COST = 1.5  # of carrying a fiber's two polarizations through it together
_TERMS_PER_LAYER = 25  # of a Bessel recurrence, which cost as much as one layer does
_SPARE_MODES = 2  # plasmons and fundamental modes, which need no room to oscillate
_SAMPLED_DIMS = 6


class Workload(NamedTuple):
    modes: int  # of the richest point
    seconds: float  # of an average point that has a neighbour


def estimate_workload(study: Study) -> Workload:
    points, problem = _corners(study), study.problem
    if isinstance(study.selection, Leading):
        modes = np.full(len(points), float(study.selection.number))
        longest = modes.max()
    else:
        families = 1 if problem.polarized else 2
        modes = np.minimum(families * _selected_phase(study, points) / np.pi + _SPARE_MODES, MAX_MODES)
        longest = min(modes.max() * 2 ** problem.sheets.count(RiemannSheet.ALL), MAX_MODES)
    # One search for each sign of an open medium's α. Round a fiber the other sign lies on either side.
    searches = (3 if problem.geometry.radial else 2) ** sum(map(bool, problem.sheets))
    seconds = (
        _SECONDS_PER_MODE * searches * np.mean((modes + _SPARE_MODES) * _evaluation(study, points, modes))
    )
    return Workload(int(np.ceil(longest)), float(seconds))


def _evaluation(study: Study, points: Points, modes: Array) -> Array:
    """The cost of the dispersion relation, in layers of a slab."""
    problem = study.problem
    cost = np.full(len(points), float(max(points.size.shape[1], 1)))
    if not problem.geometry.radial:
        return cost
    k = points.k if problem.eigenvalue != "k" else abs(getattr(study.selection, "high", 0))
    terms = (k * _optical_size(points, 0.0) + abs(points.order) + modes) / _TERMS_PER_LAYER
    if problem.section.is_one_core:
        return np.asarray(cost + terms)
    return np.asarray(cost * (1 + terms) * _SHELL_COST * (1 if problem.polarized else _HYBRID_COST))


def _corners(study: Study) -> Points:
    longest = np.argsort(study.shape, kind="stable")[-_SAMPLED_DIMS:]
    ends = [[0, length - 1] if axis in longest else [length - 1] for axis, length in enumerate(study.shape)]
    return study.points([np.array(rows) for rows in ends])


def _selected_phase(study: Study, points: Points) -> Array:
    """The range of transverse phase across the structure that the selection spans: π for each mode."""
    selection, layers = study.selection, points.size.shape[1]
    assert not isinstance(selection, Leading)
    if isinstance(selection, Guided):
        # On a decaying sheet, modes below that medium's light line count too.
        bounding = [sheet in (RiemannSheet.OUTGOING, RiemannSheet.GROWING) for sheet in study.problem.sheets]
        outside = (points.eps * points.mu).real[:, layers:]
        light_line = outside.max(axis=1, keepdims=True, initial=0, where=np.array(bounding, bool))
        return points.k * _optical_size(points, light_line)
    low, high = max(selection.low.real, 0), max(selection.high.real, 0)
    if study.problem.eigenvalue == "k":
        return (high - low) * _optical_size(points, 0.0)
    if study.problem.eigenvalue == "eps":
        return points.k * points.size[:, study.problem.unknown_layer] * (high**0.5 - low**0.5)
    lowest = low**2 - max(selection.low.imag**2, selection.high.imag**2)
    return points.k * (_optical_size(points, lowest) - _optical_size(points, high**2))


def _optical_size(points: Points, neff_squared: Array | float) -> Array:
    inner = (points.eps * points.mu).real[:, : points.size.shape[1]]
    return np.sum(points.size * np.sqrt(np.fmax(inner - neff_squared, 0)), axis=1)
