"""The planar film or layer stack."""

from modeatlas.solver.problem import Geometry

SLAB = Geometry(
    "slab",
    "thickness",
    "film",
    ("cover", "substrate"),
    propagates=True,
    polarized=True,
    orders=None,
    layered=True,
)
