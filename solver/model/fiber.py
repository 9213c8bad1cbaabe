"""The step-index fiber."""

from dataclasses import KW_ONLY, dataclass

from modeatlas.solver.model.limits import MAX_ORDER
from modeatlas.solver.model.problem import Geometry
from modeatlas.solver.model.structure import Medium, Numbers, Structure

FIBER = Geometry(
    "fiber",
    "radius",
    "core",
    ("clad",),
    propagates=True,
    polarized=False,
    orders=range(-MAX_ORDER, MAX_ORDER + 1),
)


@dataclass(frozen=True, eq=False, repr=False)
class Fiber(Structure):
    """A circular core in an unbounded cladding. Fields vary as exp(imφ + iβz - iωt).

    Any keyword may be a sequence, which becomes a dimension of the result.

    Parameters
    ----------
    radius
        Of the core, in the unit of the wavelength; in µm if any medium is a material.
    eps_core, n_core
        Relative permittivity or refractive index: a number or a material. Loss is Im ε > 0.
        Give one of them, or neither to solve for ε.
    eps_clad, n_clad
        The same for the cladding; vacuum by default.
    mu_core, mu_clad
        Relative permeability; 1 by default, and always with an index.
    """

    geometry = FIBER

    radius: Numbers = None
    _: KW_ONLY
    eps_core: Medium = None
    n_core: Medium = None
    mu_core: Numbers = None
    eps_clad: Medium = None
    n_clad: Medium = None
    mu_clad: Numbers = None
