"""The paper's dispersion figures: β modes of a fiber and a slab, ε modes of a slab and a sphere."""

from typing import Any

from matplotlib.colors import LogNorm, Normalize, PowerNorm
from xarray import DataTree


def figures(atlas: DataTree) -> dict[str, Any]:
    fiber, slab, film, sphere = (
        atlas[name].to_dataset().compute().atlas
        for name in ("fiber_beta", "slab_beta", "slab_eps", "sphere_eps")
    )
    # Each view stops short of where the list of modes ends.
    return {
        "fiber-dispersion": _finish(
            fiber.plot(norm=PowerNorm(0.6, 0, 60)), "$m$ = 0", "$m$ = 1", xlim=(-80, 110)
        ),
        "slab-dispersion": _finish(slab.plot(norm=PowerNorm(0.6, 0, 100)), "TE", "TM", xlim=(-130, 305)),
        "slab-permittivity": _finish(
            film.plot(x="beta_a", norm=Normalize(-6, 0)),
            "TE",
            "TM",
            yscale="linear",
            xlim=(0, 4),
            ylim=(-12, 36),
        ),
        "sphere-permittivity": _finish(
            sphere.plot(x="ka", color="eps.imag.abs", norm=LogNorm(1e-2)), "TE", "TM", xlim=(0, 3)
        ),
    }


def _finish(first: Any, *titles: str, **settings: Any) -> Any:
    for ax, letter, title in zip(first.figure.axes, "ab", titles, strict=False):
        ax.set(title=f"({letter}) {title}", **settings)
    if first.get_legend():
        first.legend(loc="lower right", fontsize="small", frameon=False)
    return first.figure


def _first_mode(atlas: DataTree, study: str, variable: str, end: dict[str, int], **labels: Any) -> complex:
    return atlas[study].to_dataset()[variable].sel(labels).isel({"mode": 0} | end).values.item()


def headlines(atlas: DataTree) -> dict[str, float]:
    fiber = _first_mode(atlas, "fiber_beta", "neff", {"k": -1}, order=1)
    slab = _first_mode(atlas, "slab_beta", "neff", {"k": -1}, polarization="TE")
    film = _first_mode(atlas, "slab_eps", "eps", {"beta": -1}, polarization="TE")
    sphere = _first_mode(atlas, "sphere_eps", "eps", {"k": 0}, polarization="TM")
    return {
        "Fiber, Re neff of HE11 at ka = 3": fiber.real,
        "Slab, Re neff of TE0 at ka = 5": slab.real,
        "Slab, eps of TE0 at ka = 2 and beta a = 4": film.real,
        "Sphere, Re eps of the dipole plasmon at ka = 0.05": sphere.real,
    }
