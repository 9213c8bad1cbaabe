"""The register of geometries. Each is a package with the same modules: `kernels`, `fields`, ..."""

from modeatlas.solver.geometries.fiber import Fiber
from modeatlas.solver.geometries.slab import Slab
from modeatlas.solver.geometries.sphere import Sphere
from modeatlas.solver.structure import Structure

STRUCTURES: dict[str, type[Structure]] = {cls.geometry.name: cls for cls in (Fiber, Slab, Sphere)}
GEOMETRIES = {name: cls.geometry for name, cls in STRUCTURES.items()}
