"""The constructors of the model, by the name of their geometry."""

from modeatlas.solver.model.fiber import Fiber
from modeatlas.solver.model.slab import Slab
from modeatlas.solver.model.sphere import Sphere
from modeatlas.solver.model.structure import Structure

STRUCTURES: dict[str, type[Structure]] = {cls.geometry.name: cls for cls in (Fiber, Slab, Sphere)}
GEOMETRIES = {name: cls.geometry for name, cls in STRUCTURES.items()}
