"""Fiber, Slab and Sphere: the three ways of writing a structure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from modeatlas.solver.model.media import Medium
from modeatlas.solver.model.parameters import Numbers
from modeatlas.solver.model.section import FIBER, SLAB, SPHERE
from modeatlas.solver.model.structure import Structure


@dataclass(frozen=True, eq=False, repr=False)
class Fiber(Structure):
    """A circular core, or concentric layers, in a cladding. Fields vary as exp(imφ + iβz - iωt).

    Any number or material may be a sequence, which becomes a dimension of the result.

    Parameters
    ----------
    radius
        Of the core, in the unit of the wavelength, or with its own as in "4.1 um".
        With such a unit or a material anywhere in a study, bare lengths are in µm.
    eps_core, n_core
        Relative permittivity or refractive index: a number or a material. Loss is Im ε > 0.
        Give one of them, or neither to solve for ε. "pec" or "pmc" is a perfect conductor.
    eps_clad, n_clad
        The same for the unbounded cladding; vacuum by default.
    mu_core, mu_clad
        Relative permeability; 1 by default, and always with an index.
    layers
        In place of the core, from the centre outward: dicts with the outer `radius` or the `thickness`,
        and otherwise as for `Slab`.

    Examples
    --------
    >>> import modeatlas as ma
    >>> fiber = ma.Fiber(radius=4.1, n_core=1.4504, n_clad=1.4447)
    >>> ma.solve(fiber, wavelength=1.55, order=1, modes="guided").atlas.labels().item()
    'HE11'
    >>> coax = ma.Fiber(layers=[{"radius": 1, "eps": "pec"}, {"radius": 2.3, "n": 1.5}], eps_clad="pec")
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
    layers: Sequence[Mapping[str, Any]] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Slab(Structure):
    """A film or a stack of layers between a cover (x > 0) and a substrate. Fields vary as exp(iβz - iωt).

    Any number or material may be a sequence, which becomes a dimension of the result.

    Parameters
    ----------
    thickness
        Full thickness of the film, in the unit of the wavelength, or with its own as in "220 nm".
        With such a unit or a material anywhere in a study, bare lengths are in µm.
    eps_film, n_film
        Relative permittivity or refractive index: a number, a material, or for a crystal
        {"x": ..., "y": ..., "z": ...}. Loss is Im ε > 0. Give one of them, or neither to solve for ε.
    layers
        In place of the film, from the cover down: dicts with `thickness`, `eps` or `n`, and optionally
        `mu` and `name`. Their values appear in the result as `thickness_<name>`, `eps_<name>` and so on;
        the default names are layer1, layer2, ... Layers that share a name vary together.
        To solve for the ε of one layer, give it neither `eps` nor `n`.
        An entry {"conductivity": σ} is a conducting sheet, with σ in siemens or a `Graphene`.
        An empty list is a single interface.
    eps_cover, n_cover, eps_substrate, n_substrate
        The two half spaces; vacuum by default. "pec" or "pmc" is a perfect conductor.
    mu_film, mu_cover, mu_substrate
        Relative permeability; 1 by default, and always with an index.

    Examples
    --------
    >>> import modeatlas as ma
    >>> silicon = ma.Slab(thickness="220 nm", n_film=3.476, n_cover=1.444, n_substrate=1.444)
    >>> ds = ma.solve(silicon, wavelength=1.55, polarization="TE", modes="guided")
    >>> round(ds.neff.item().real, 3)
    2.848
    """

    geometry = SLAB

    thickness: Numbers = None
    _: KW_ONLY
    eps_film: Medium = None
    n_film: Medium = None
    mu_film: Numbers = None
    layers: Sequence[Mapping[str, Any]] | None = None
    eps_cover: Medium = None
    n_cover: Medium = None
    mu_cover: Numbers = None
    eps_substrate: Medium = None
    n_substrate: Medium = None
    mu_substrate: Numbers = None


@dataclass(frozen=True, eq=False, repr=False)
class Sphere(Structure):
    """A ball, or concentric shells, in a background. TE modes have no radial E, TM modes no radial H.

    Any number or material may be a sequence, which becomes a dimension of the result.

    Parameters
    ----------
    radius
        In the unit of the wavelength, or with its own as in "50 nm".
        With such a unit or a material anywhere in a study, bare lengths are in µm.
    eps_core, n_core
        Relative permittivity or refractive index: a number or a material. Loss is Im ε > 0.
        Give one of them, or neither to solve for ε. "pec" or "pmc" is a perfect conductor.
    eps_background, n_background
        The same for the surroundings; vacuum by default.
    mu_core, mu_background
        Relative permeability; 1 by default, and always with an index.
    layers
        In place of the core, from the centre outward: dicts with the outer `radius` or the `thickness`,
        and otherwise as for `Slab`.

    Examples
    --------
    >>> import modeatlas as ma
    >>> ds = ma.solve(ma.Sphere(radius=1), eigenvalue="eps", k=0.001, order=1, polarization="TM", modes=1)
    >>> round(ds.eps.item().real, 4)  # the dipole plasmon
    -2.0
    """

    geometry = SPHERE

    radius: Numbers = None
    _: KW_ONLY
    eps_core: Medium = None
    n_core: Medium = None
    mu_core: Numbers = None
    eps_background: Medium = None
    n_background: Medium = None
    mu_background: Numbers = None
    layers: Sequence[Mapping[str, Any]] | None = None


STRUCTURES: dict[str, type[Structure]] = {cls.geometry.name: cls for cls in (Fiber, Slab, Sphere)}
