"""Quantities with one value a mode. Each is defined once, for the accessor and for the workers of a run.

A function here refuses a problem for which its quantity has no meaning, and otherwise computes nothing.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light

from modeatlas.pipeline.analysis.table import ModeTable
from modeatlas.pipeline.study.grid import Grid
from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.model.parameters import Array
from modeatlas.solver.model.problem import Problem
from modeatlas.solver.model.quantities import OF_GRAPHENE
from modeatlas.solver.model.section import FIBER, SPHERE
from modeatlas.solver.modes import extent
from modeatlas.solver.modes.attenuation import attenuation
from modeatlas.solver.modes.derivatives import Dispersion, dispersion_of, first_derivative, second_derivative
from modeatlas.solver.modes.labels import read_label, suffixes, with_twins_primed
from modeatlas.solver.modes.names import Names, names_of, scalar_names_of
from modeatlas.solver.modes.roots import Real, RootBatch

METRES = {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3}

_DECIBELS = 20 / np.log(10)  # of power, for each neper of amplitude
_FILL = {float: np.nan, complex: complex(np.nan, np.nan), object: ""}
_QUADRATURE_COST = 20  # the memory that sampling a mode's field takes, in modes


class Derived(NamedTuple):
    name: str
    long_name: str
    units: str
    work: Callable[[ModeTable], Array]  # in the shape of the table's eigenvalues
    dtype: type = float
    more_attrs: tuple[tuple[str, str], ...] = ()
    needs_dispersion: bool = False  # it depends on how the media change with frequency

    @property
    def attrs(self) -> dict[str, str]:
        return {"long_name": self.long_name, "units": self.units, **dict(self.more_attrs)}

    @property
    def fill(self) -> object:
        return _FILL[self.dtype]


def label() -> Derived:
    return Derived("label", "mode name", "1", partial(_labels, naming=names_of, name="label"), object)


def lp_label(problem: Problem) -> Derived:
    if problem.geometry != FIBER:
        raise InputError(f"LP names belong to a fiber's modes, and this is a {problem.geometry.name}.")
    work = partial(_labels, naming=scalar_names_of, name="lp_label")
    return Derived("lp_label", "LP name", "1", work, object)


def group_index(problem: Problem) -> Derived:
    require_waveguide(problem, "group_index")
    return Derived("group_index", "group index", "1", _each(_group_index), needs_dispersion=True)


def dispersion(problem: Problem, unit: str = "µm") -> Derived:
    require_waveguide(problem, "dispersion")
    work = _each(partial(_dispersion, metres=METRES[unit]))
    described = "dispersion", "group-velocity dispersion D", "ps/(nm km)"
    return Derived(*described, work, more_attrs=(("length_unit", unit),), needs_dispersion=True)


def loss(problem: Problem, per: str, lengths: float = 1.0) -> Derived:
    """In dB over the distance `per`, which is this many of the problem's unit `lengths`."""
    require_waveguide(problem, "loss")
    return Derived("loss", "propagation loss", f"dB/{per}", _each(partial(_loss, lengths=lengths)))


def confinement(problem: Problem, medium: str | Sequence[str] | None = None) -> Derived:
    section = problem.section
    known = section.media[section.solid_core :]
    if medium is None and not section.inner:
        raise InputError(f"This slab has no layers to confine a mode. Name a medium: {', '.join(known)}.")
    chosen = section.inner if medium is None else [medium] if isinstance(medium, str) else medium
    if not (np.iterable(chosen) and len(chosen) and all(name in section.media for name in chosen)):
        rule = f"must name media of this structure: {', '.join(dict.fromkeys(known))}"
        raise refusal("medium", medium, rule, repr(known[0]))
    share = partial(_confinement, media=[i for i, name in enumerate(section.media) if name in chosen])
    where = "" if medium is None else f" ({', '.join(dict.fromkeys(chosen))})"
    of_energy = not problem.geometry.propagates
    return Derived("confinement", f"confinement factor{where}", "1", _each(share), needs_dispersion=of_energy)


def effective_area(problem: Problem, unit: str) -> Derived:
    _require_propagation(problem, "effective_area")
    described = ("effective area", f"{unit}^2") if problem.geometry.radial else ("effective thickness", unit)
    return Derived("effective_area", *described, _of_roots(extent.effective_area, cost=_QUADRATURE_COST))


def mode_field_diameter(problem: Problem, unit: str) -> Derived:
    if problem.geometry != FIBER:
        other = "effective_area" if problem.geometry.propagates else "mode_volume"
        raise InputError(
            f"mode_field_diameter belongs to a fiber. For a {problem.geometry.name}, use {other}."
        )
    work = _of_roots(extent.mode_field_diameter, cost=_QUADRATURE_COST)
    return Derived("mode_field_diameter", "mode-field diameter", unit, work)


def mode_volume(problem: Problem, unit: str) -> Derived:
    if problem.geometry != SPHERE:
        raise InputError(
            f"mode_volume belongs to a sphere. For a {problem.geometry.name}, use effective_area."
        )
    if problem.eigenvalue != "k":
        raise InputError('mode_volume belongs to a resonance. Solve with eigenvalue="k".')
    work = _of_roots(extent.mode_volume, complex, _QUADRATURE_COST)
    return Derived("mode_volume", "mode volume", f"{unit}^3", work, complex)


def require_waveguide(problem: Problem, quantity: str) -> None:
    """Refuse a problem whose modes do not lie on a curve of β against k."""
    _require_propagation(problem, quantity)
    if problem.eigenvalue == "eps":
        raise InputError(
            f"{quantity} belongs to a mode's curve of β against k, but ε modes have both given. "
            'Solve with eigenvalue="beta" or "k".'
        )


def _require_propagation(problem: Problem, quantity: str) -> None:
    if not problem.geometry.propagates:
        raise InputError(
            f"{quantity} needs a mode that travels along a guide, and a {problem.geometry.name} has none. "
            "Its resonances are described by q_factor, mode_volume and atlas.fields."
        )


def _each(
    compute: Callable[[RootBatch, Grid], Array], dtype: type = float, cost: int = 1
) -> Callable[[ModeTable], Array]:
    return partial(ModeTable.each_mode, compute=compute, fill=_FILL[dtype], cost=cost)


def _of_roots(
    compute: Callable[[RootBatch], Array], dtype: type = float, cost: int = 1
) -> Callable[[ModeTable], Array]:
    return _each(partial(_without_grid, compute), dtype, cost)


def _without_grid(compute: Callable[[RootBatch], Array], roots: RootBatch, _: Grid) -> Array:
    return compute(roots)


def _labels(table: ModeTable, naming: Callable[[RootBatch], Names], name: str) -> Names:
    names = _stored_names(table, name)
    names = _of_roots(naming, object)(table).reshape(table.value.shape) if names is None else names
    point, mode = np.nonzero(names != "")
    for rows in table.batches(len(point)):
        names[point[rows], mode[rows]] += suffixes(table.roots(point[rows], mode[rows]))
    # Vector modes share an LP name by design, however close their roots are.
    distinct = with_twins_primed(names, table.value, table.rank) if naming is names_of else names
    return distinct.reshape(table.shape)


def _stored_names(table: ModeTable, name: str) -> Names | None:
    """The names that a run stored, if the table has them. An earlier release's suffixes cannot be trusted."""
    stored = table.columns[name][table.present] if name in table.columns else [None]
    if not all(isinstance(label, str) for label in stored):  # `where` and `concat` leave NaN for a name
        return None
    names = np.full(table.value.shape, "", object)
    names[table.present] = [read_label(label).name for label in stored]
    return names


def _group_index(roots: RootBatch, grid: Grid) -> Real:
    slope = first_derivative(roots.off_normal(), _material_dispersion(roots, grid).slope).real
    # k is even in β, so dβ/dk is infinite at β = 0. It has the sign that it has just above.
    return np.where(roots.beta == 0, slope * np.inf, slope)


def _confinement(roots: RootBatch, grid: Grid, media: Sequence[int]) -> Real:
    materials = Dispersion() if roots.problem.geometry.propagates else _material_dispersion(roots, grid)
    return extent.confinement(roots, media, materials.slope)


def _dispersion(roots: RootBatch, grid: Grid, metres: float) -> Real:
    # D = -(λ/c)·d²neff/dλ² = -k²·(d²β/dk²)/(2πc), and 1 s/m² is 1e6 ps/(nm km).
    curvature = roots.k.real**2 * second_derivative(roots, _material_dispersion(roots, grid)).real
    return np.asarray(curvature * (-1e6 / (2 * np.pi * speed_of_light * metres)))


def _loss(roots: RootBatch, grid: Grid, lengths: float) -> Real:
    if roots.problem.eigenvalue == "beta":
        nepers = attenuation(roots)
    else:  # A pulse decays in time, and meanwhile travels with its group, forward or backward.
        nepers = np.where(roots.k.imag == 0, 0, -roots.k.imag * np.abs(_group_index(roots, grid)))
    return np.asarray(_DECIBELS * lengths * nepers + 0.0)  # adding 0 turns -0 into 0


def _material_dispersion(roots: RootBatch, grid: Grid) -> Dispersion:
    dispersive = any(
        given.materials or given.key.quantity in OF_GRAPHENE for given in grid.parameters.values()
    )
    if grid.frequency is None or not dispersive:
        return Dispersion()
    return dispersion_of(roots.points, lambda shift: grid.points(shift={"k": shift}))
