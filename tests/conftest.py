from modeatlas.solver.geometries import GEOMETRIES
from modeatlas.solver.modes import compile_kernels


def pytest_configure(config):
    """Compile before the workers start, or each of them would."""
    if not hasattr(config, "workerinput"):
        for geometry in GEOMETRIES.values():
            compile_kernels(geometry)
