"""The step-index fiber."""

from modeatlas.solver.problem import MAX_ORDER, Geometry

FIBER = Geometry(
    "fiber",
    "radius",
    "core",
    ("clad",),
    propagates=True,
    polarized=False,
    orders=range(-MAX_ORDER, MAX_ORDER + 1),
)
