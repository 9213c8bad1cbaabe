"""The homogeneous sphere."""

from modeatlas.solver.problem import MAX_ORDER, Geometry

SPHERE = Geometry(
    "sphere",
    "radius",
    "core",
    ("background",),
    propagates=False,
    polarized=True,
    orders=range(1, MAX_ORDER + 1),
)
