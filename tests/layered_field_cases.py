"""Layered fibers and spheres as plain numbers, and the boundary conditions that their fields must meet."""

import itertools
from typing import NamedTuple

import numpy as np

import modeatlas as ma

Z0 = 376.730313412


class Case(NamedTuple):
    """Layers are (outer radius, ε, μ, Z₀σ of a sheet outside it). An ε of None is the unknown."""

    build: type
    layers: list
    outside: tuple
    keywords: dict

    def structure(self):
        entries = []
        for radius, eps, mu, sheet in self.layers:
            given = {"radius": radius, "eps": eps, "mu": None if mu == 1 else mu}
            entries.append({key: value for key, value in given.items() if value is not None})
            entries += [{"conductivity": sheet / Z0}] * bool(sheet)
        name = "clad" if self.build is ma.Fiber else "background"
        magnetic = {f"mu_{name}": self.outside[1]} if self.outside[1] != 1 else {}
        return self.build(layers=entries, **{f"eps_{name}": self.outside[0]}, **magnetic)

    def media(self, one):
        """(from, to, ε, μ); the surroundings are cut short."""
        radii = [0, *(layer[0] for layer in self.layers)]
        constants = [(complex(one.eps) if eps is None else eps, mu) for _, eps, mu, _ in self.layers]
        spans = itertools.pairwise([*radii, 1.5 * radii[-1]])
        return [(*span, *pair) for span, pair in zip(spans, [*constants, self.outside], strict=True)]


def solved(case):
    ds = ma.solve(case.structure(), **case.keywords)
    assert ds.status == 1 and ds["count"] > 0
    return [ds.isel(mode=mode) for mode in range(min(int(ds["count"]), case.keywords.get("modes", 2)))]


def assert_boundary_conditions(case, one, tolerance=1e-8):
    """Each interface is held to the size of the field on it, however small that is."""
    media = case.media(one)
    faces = np.array([medium[1] for medium in media[:-1]])
    extra = {"theta": 1.5, "m": int(one.order)} if case.build is ma.Sphere else {}
    f = one.atlas.fields(r=np.outer(faces, [1 - 2e-13, 1 + 2e-13]), **extra)
    for i, (inner, outer) in enumerate(itertools.pairwise(media)):
        e, h, sheet = f.E.values[:, i], f.H.values[:, i], case.layers[i][3]
        size = max(abs(e).max(), abs(h).max())
        current = sheet * (e[1:, 1] if isinstance(inner[2], str) else e[1:, 0])
        jumps = {"pec": e[1:, 1] - e[1:, 0], "pmc": h[1:, 1] - h[1:, 0] - current[::-1] * [1, -1]}
        walls = [eps for eps in (inner[2], outer[2]) if isinstance(eps, str)]
        assert size > 0 and all(abs(jumps[wall]).max() < tolerance * size for wall in walls or jumps)
        if walls:
            assert not e[:, int(isinstance(outer[2], str))].any()
