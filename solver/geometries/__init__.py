"""The register of geometries. Each is a package with the same modules: `kernels`, `fields`, ..."""

from modeatlas.solver.geometries.fiber import FIBER
from modeatlas.solver.geometries.slab import SLAB
from modeatlas.solver.geometries.sphere import SPHERE

GEOMETRIES = {geometry.name: geometry for geometry in (FIBER, SLAB, SPHERE)}
