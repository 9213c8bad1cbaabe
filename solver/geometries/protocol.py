"""What each geometry provides, and the one place where it is looked up. Each part is imported when used."""

from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.model.problem import Guided, Points, Problem, Window

if TYPE_CHECKING:
    from modeatlas.solver.engine.point import Point
    from modeatlas.solver.modes.profile import Profile
    from modeatlas.solver.modes.roots import RootBatch


class Kernels(Protocol):
    """A dispersion relation. Its four functions are compiled, and speak through the point's record.

    A module may add `evaluate_lanes`: an `evaluate` that can be compiled for lanes (see `numerics.lanes`).
    A sweep then samples it eight places at a time.
    """

    def prepare(self, point: "Point") -> None:
        """Complete a newly loaded point with all that does not depend on the eigenvalue."""

    def evaluate(self, point: "Point") -> None:
        """The relation, free of poles, and its derivative."""

    def bound(self, point: "Point") -> None:
        """Limits that close the half plane right of `point.plane.left`; NaN where none can be derived."""

    def find_pole(self, point: "Point") -> None:
        """A pole of the relation as the paper writes it, on which to centre a contour."""


class Naming(Protocol):
    """The convention by which modes are named."""

    def identify(self, roots: "RootBatch") -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Each mode's `Family`, and its radial order or node count: -1 where no convention applies."""

    def spell(self, family: str, order: int, number: int, /) -> str: ...


def is_layered(problem: Problem) -> bool:
    """Whether a fiber or sphere needs more than the quicker relation of one core."""
    return problem.geometry.radial and (problem.scalar or not problem.section.is_one_core)


def kernels_of(problem: Problem) -> Kernels:
    if is_layered(problem):
        from modeatlas.solver.geometries.radial.layered import kernels as layered

        return layered
    if problem.geometry.name == "slab":
        from modeatlas.solver.geometries.planar import kernels as slab

        return slab
    if problem.geometry.name == "fiber":
        from modeatlas.solver.geometries.radial.fiber import kernels as fiber

        return fiber
    from modeatlas.solver.geometries.radial.sphere import kernels as sphere

    return sphere


def profile_type(problem: Problem) -> type["Profile"]:
    if problem.geometry.name == "slab":
        from modeatlas.solver.geometries.planar.fields import SlabProfile

        return SlabProfile
    if problem.scalar:
        from modeatlas.solver.geometries.radial.fiber.scalar_fields import ScalarProfile

        return ScalarProfile
    if problem.geometry.name == "fiber":
        from modeatlas.solver.geometries.radial.fiber.fields import FiberProfile

        return FiberProfile
    from modeatlas.solver.geometries.radial.sphere.fields import SphereProfile

    return SphereProfile


def naming_of(problem: Problem) -> Naming:
    if problem.geometry.name == "slab":
        from modeatlas.solver.geometries.planar import names as slab

        return slab
    if problem.geometry.name == "fiber":
        from modeatlas.solver.geometries.radial.fiber import names as fiber

        return fiber
    from modeatlas.solver.geometries.radial.sphere import names as sphere

    return sphere


def order_limits(problem: Problem, points: Points, selection: Guided | Window) -> NDArray[np.float64]:
    """For each point, an order past a fiber's last guided mode, or a sphere's last one in a window."""
    if isinstance(selection, Window):
        from modeatlas.solver.geometries.radial.sphere import orders as sphere

        return sphere.order_limits(problem, points, selection)
    if is_layered(problem):
        from modeatlas.solver.geometries.radial.layered import orders as layered

        return layered.order_limits(problem, points)
    from modeatlas.solver.geometries.radial.fiber import orders as fiber

    return fiber.order_limits(problem, points)
