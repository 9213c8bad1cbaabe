"""TE_n and TM_n, where n counts the nodes of E_y or H_y."""

import numpy as np

from modeatlas.solver.geometries.planar.interfaces import Stack, interface_fields
from modeatlas.solver.modes.roots import Index, RootBatch

_MOST_PLASMON_LOSS = 0.1  # Im β / Re β; beyond it a plasmon's phase turns too much for a node to show


def identify(roots: RootBatch) -> tuple[Index, Index]:
    return roots.family.astype(np.intp), numbers(roots)


def numbers(roots: RootBatch) -> Index:
    stack = Stack(roots)
    # Nodes mean something only in a standing wave: on each side the mode must decay, or tunnel through
    # a barrier before it radiates.
    alpha, oscillates = stack.alpha, roots.inner_squared.real > 0
    barrier = ~oscillates[:, [0, -1]] if roots.layers else False
    enclosed = ((alpha.imag > 0) | (barrier & (alpha.real + alpha.imag > 0))).all(1)
    # And something must hold the mode: a layer in which it oscillates, or a surface.
    guides = oscillates.any(1) | (alpha.imag > np.abs(alpha.real)).any(1) | roots.decays
    metal, in_layers = stack.p.real < 0, _nodes(stack)
    # Where p changes sign from layer to layer, a node in a metal would give two modes one count.
    unique = metal.all(1) | ~(metal & (in_layers > 0)).any(1)
    unique &= ~metal.any(1) | (np.abs(roots.beta.imag) < _MOST_PLASMON_LOSS * np.abs(roots.beta.real))
    named = enclosed & guides & roots.travels & unique
    if roots.problem.eigenvalue == "eps":
        named &= ~metal[:, roots.problem.unknown_layer]
    else:  # below its cutoff, a mode between walls is still the one that it was above
        named |= roots.decays & (roots.travels | ~metal.any(1))
    # A node on one wall counts, as in the TE1 of a grounded slab. That on the cover is among the layers'.
    on_wall = stack.shorts[:, 1] & ~stack.shorts[:, 0]
    return np.where(named, in_layers.sum(1) + on_wall, -1)


def spell(polarization: str, _: int, nodes: int) -> str:
    return f"{polarization}{nodes}"


def _nodes(stack: Stack) -> Index:
    """(n, layers) zeros of the field, or what loss makes of them: minima across which the sign turns."""
    u, v = interface_fields(stack)
    scale = np.abs(stack.roots.k)[:, None]
    # A node exactly on an interface is moved down off it, so that one of the two layers counts it.
    u = np.where(u == 0, 1e-18 * v / scale, u)
    size = np.maximum(np.abs(u), np.abs(v) / scale)
    u, v = u / size, v / size
    top, bottom = stack.tops, stack.bottoms

    # Prüfer's angle in (0, π), of the real field nearest to the complex one, rises by π from node to node.
    angle = {}
    for name, face in (("top", top), ("bottom", bottom)):
        height, slope = np.abs(stack.kappa * u[face]), np.abs(stack.p * v[face])
        growth = np.sign(stack.p.real) * (u[face] * v[face].conj()).real
        angle[name] = np.arctan2(height, np.where(growth < 0, -slope, slope))
    turns = (np.abs(stack.kappa.real) * stack.thickness - angle["top"] + angle["bottom"]) / np.pi

    # An evanescent layer holds at most one node: where |u| has a minimum between faces of opposite sign.
    dips = (angle["bottom"] >= np.pi / 2) & (angle["top"] <= np.pi / 2)
    reverses = dips & ((u[top] * u[bottom].conj()).real < 0)
    oscillates = stack.roots.inner_squared.real > 0
    return np.nan_to_num(np.where(oscillates, np.round(turns), reverses)).astype(np.intp)
