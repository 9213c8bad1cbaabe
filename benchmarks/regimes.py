"""Random cases from every regime that the solver claims, as plain study keywords."""

import math

import numpy as np
from scipy.special import jn_zeros

import modeatlas as ma

HBAR_C = 0.19732698045930246  # in eV·µm, from the SI's defining constants


def drude(background, plasma, damping):
    """A metal, from wavenumbers. The oracle calls it for ε at a complex k, and so uses this formula."""

    class Metal(ma.Drude):
        def __call__(self, k):
            return background - plasma**2 / (k * (k + 1j * damping))

    return Metal(eps_inf=background, plasma_ev=plasma * HBAR_C, damping_ev=damping * HBAR_C)


class Draw:
    """Seeded random parameters. Each public method is one regime."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def _log(self, low, high):
        return float(math.exp(self.rng.uniform(math.log(low), math.log(high))))

    def _pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def _lossy(self, value, most=0.3):
        """Lossless, lossy or amplifying."""
        return complex(value, self._pick(0, 0, 1, 1, -1) * abs(value) * self._log(1e-7, most))

    def _outer(self):
        return self._pick(1.0, self._log(1, 4), self._lossy(self._log(1, 4), 0.1))

    def _metal(self):
        size = self._log(1.2, 3000)
        return complex(-size, size * self._pick(0, self._log(1e-4, 0.5), self._log(1e-2, 0.5)))

    def _order(self):
        return int(self._pick(0, 1, 1, 2, self.rng.integers(-3, 15)))

    def _selector(self):
        return self._pick(*[int(self.rng.integers(1, 14))] * 3, "guided")

    def _guide(self, inner, outer, k, mu=(1, 1)):
        """A fiber or a film, for β modes."""
        size = self._log(0.1, 10)
        case = {"eigenvalue": "beta", "k": k / size, "modes": self._selector()}
        if self.rng.random() < 0.55:
            media = {"eps_core": inner, "eps_clad": outer, "mu_core": mu[0], "mu_clad": mu[1]}
            return case | media | {"geometry": "fiber", "radius": size, "order": self._order()}
        media = {"eps_film": inner, "eps_cover": outer, "eps_substrate": self._pick(outer, self._outer())}
        media |= {"mu_film": mu[0], "mu_cover": mu[1], "mu_substrate": self._pick(mu[1], 1)}
        return case | media | {"geometry": "slab", "thickness": size, "polarization": self._pick("TE", "TM")}

    def _as_fiber(self, inner, outer, k, order):
        media = {"eps_core": inner, "eps_clad": outer}
        return media | {
            "geometry": "fiber",
            "eigenvalue": "beta",
            "radius": 1.0,
            "k": k,
            "order": order,
            "modes": self._selector(),
        }

    def _any_body(self, inner, k):
        """A fiber, film or sphere with a β, for ε and k modes."""
        outer, mu = (
            self._outer(),
            self._pick((1, 1), (1, 1), (self._lossy(self._log(0.5, 3)), self._log(1, 2))),
        )
        if self.rng.random() < 0.3:
            case = {
                "geometry": "sphere",
                "radius": 1.0,
                "k": k,
                "order": self._pick(1, 2, int(self._log(1, 60))),
            }
            media = {"eps_core": inner, "eps_background": outer, "mu_core": mu[0], "mu_background": mu[1]}
            return case | media | {"polarization": self._pick("TE", "TM")}
        case = self._guide(inner, outer, k, mu)
        del case["modes"]
        light = case["k"] * math.sqrt((outer * mu[1]).real)
        return case | {"beta": light * self._pick(0, self._log(0.01, 1), self._log(1, 10), self._log(0.5, 2))}

    def dielectric(self):
        return self._guide(self._lossy(self._log(1.2, 16)), self._outer(), self._log(0.05, 12))

    def thin(self):
        return self._guide(self._lossy(self._log(1.5, 16)), self._outer(), self._log(1e-3, 0.3))

    def weak_guidance(self):
        outer = self._log(1, 12)
        inner = outer * (1 + self._pick(1, 1, -1) * self._lossy(self._log(1e-6, 3e-2)))
        return self._guide(inner, outer, self._pick(self._log(1e-3, 1), self._log(1, 300)))

    def near_cutoff(self):
        outer, contrast = self._log(1, 4), self._log(1e-3, 12)
        nearness = (1 + self._pick(1, -1) * self._log(1e-10, 1e-4)) / math.sqrt(contrast)
        index = int(self.rng.integers(4))
        if self.rng.random() < 0.7:
            order = int(self.rng.integers(5))
            return self._as_fiber(outer + contrast, outer, jn_zeros(order, 4)[index] * nearness, order)
        media = {"eps_film": outer + contrast, "eps_cover": outer, "eps_substrate": outer}
        film = {
            "geometry": "slab",
            "eigenvalue": "beta",
            "thickness": 1.0,
            "polarization": self._pick("TE", "TM"),
        }
        return media | film | {"k": (index + 1) * math.pi * nearness, "modes": self._selector()}

    def metal_core(self):
        return self._guide(self._metal(), self._outer(), self._log(3e-3, 10))

    def metal_cladding(self):
        return self._guide(self._lossy(self._log(1, 12)), self._metal(), self._log(3e-3, 10))

    def surface_resonance(self):
        outer = self._log(1, 4)
        detuning = self._log(1e-5, 0.3) * self._pick(1, -1, np.exp(-1j * self.rng.uniform(0, math.pi)))
        pair = (complex(-outer * (1 + detuning)), outer)
        return self._guide(*self._pick(pair, pair, pair[::-1]), self._log(0.01, 5))

    def magnetic(self):
        sign = self._pick(1, -1)
        mu = (
            self._lossy(self._pick(sign, 1, -1) * self._log(0.3, 5)),
            self._pick(1, self._lossy(self._log(0.5, 3))),
        )
        return self._guide(self._lossy(sign * self._log(0.3, 12)), self._outer(), self._log(0.05, 6), mu)

    def high_order(self):
        order = int(self._log(15, 1000))
        return self._as_fiber(
            self._lossy(self._log(2, 12), 0.05), self._outer(), order * self._log(0.02, 1), order
        )

    def large_core(self):
        outer, contrast, v = self._log(1, 3), self._log(1e-2, 1), self._log(30, 2000)
        case = self._as_fiber(
            outer + self._lossy(contrast, 1e-3), outer, v / math.sqrt(contrast), self._order()
        )
        return case | {"order": self._pick(case["order"], int(self._log(1, min(v, 1000))))}

    def capillary(self):
        case = self._as_fiber(
            1.0, self._pick(self._lossy(2.25, 0.01), self._metal()), self._log(10, 7000), self._order()
        )
        return case | {"modes": int(self.rng.integers(1, 8))}

    def stack(self):
        def layer():
            eps = self._pick(self._log(1, 13), self._lossy(self._log(1, 13)), self._log(1, 13), self._metal())
            return {"thickness": self._log(0.005, 1.5 if eps.real > 0 else 0.3), "eps": eps}

        layers = [layer() for _ in range(self.rng.integers(2, 6))]
        layers = self._pick(layers, layers, layers[:2] + layers[:1])  # twins
        case = {"geometry": "slab", "eigenvalue": "beta", "layers": layers, "k": self._log(1, 10)}
        cover = self._outer()
        outer = {"eps_cover": cover, "eps_substrate": self._pick(cover, self._outer(), 12.0)}
        return case | outer | {"polarization": self._pick("TE", "TM"), "modes": self._selector()}

    def permittivity(self):
        case = self._any_body(None, self._log(1e-3, 30)) | {
            "eigenvalue": "eps",
            "modes": int(self.rng.integers(1, 14)),
        }
        if "order" in case and self.rng.random() < 0.05:
            case["order"] = int(self._log(30, 1000))
        return {key: value for key, value in case.items() if value is not None}

    def runaway_plasmon(self):
        case = self._guide(None, self._pick(1.0, self._log(1, 4)), self._log(0.01, 5))
        light = case["k"] * math.sqrt(case.get("eps_clad") or case["eps_cover"])
        case |= {
            "eigenvalue": "eps",
            "modes": 5,
            "beta": light * (1 + self._pick(1, -1) * self._log(1e-9, 1e-2)),
        }
        return {key: value for key, value in case.items() if value is not None}

    def twins(self):
        """Pairs of modes that differ by anything from much to less than rounding."""
        k, outer = self._log(1, 8), self._outer()
        case = {"geometry": "slab", "eigenvalue": "beta", "k": k, "eps_cover": outer, "eps_substrate": outer}
        if self.rng.random() < 0.5:
            metal = self._metal()
            film = {"thickness": self._log(5, 60) / (k * abs(metal) ** 0.5), "eps_film": metal}
            return case | film | {"polarization": "TM", "modes": self._selector()}
        guide = {"thickness": self._log(1, 4) / k, "eps": self._lossy(self._log(5, 13), 1e-2)}
        gap = {"thickness": self._log(3, 25) / k, "eps": outer}
        stack = [guide, gap] * self._pick(1, 1, 2) + [guide]
        return case | {"layers": stack, "polarization": self._pick("TE", "TM"), "modes": self._selector()}

    def frequency(self):
        case = self._any_body(
            self._pick(*[self._lossy(self._log(1.2, 16))] * 4, self._metal()), self._log(0.05, 6)
        )
        size = case.get("radius") or case["thickness"]
        start = self._log(0.01, 4) + 0.3 * abs(case.get("order", 0))
        window = {
            "re": [start / size, (start + self._log(1, 10)) / size],
            "im": [-self._log(0.1, 5) / size, 0.3 / size],
        }
        del case["k"]
        return case | {"eigenvalue": "k", "window": window}

    def dispersive(self):
        """The plasmons of a metal sphere or wire, and its resonances above the plasma frequency."""
        plasma, around = self._log(10, 70), self._outer()
        metal = drude(self._log(1, 10), plasma, plasma * self._log(1e-4, 0.05))
        start = plasma * self._log(0.02, 0.3)
        window = {"re": [start, start * self._log(1.5, 10)], "im": [-plasma * self._log(0.01, 0.3), 0.3]}
        case = {"eigenvalue": "k", "radius": self._log(0.005, 0.5), "eps_core": metal, "window": window}
        if self.rng.random() < 0.5:
            ball = {"geometry": "sphere", "order": int(self._log(1, 30)), "eps_background": around}
            return case | ball | {"polarization": self._pick("TM", "TM", "TE")}
        wire = {"geometry": "fiber", "order": self._order(), "eps_clad": around}
        return case | wire | {"beta": plasma * self._log(0.01, 3)}

    def stack_with_given_beta(self):
        case = self.stack() | {"beta": 0.0, "modes": int(self.rng.integers(1, 9))}
        case["beta"] = case["k"] * self._pick(0, self._log(0.1, 4), self._log(0.1, 4))
        if self.rng.random() < 0.5:
            index, layers = self.rng.integers(len(case["layers"])), list(case["layers"])
            layers[index] = {"thickness": layers[index]["thickness"]}
            return case | {"eigenvalue": "eps", "layers": layers}
        k, _ = case.pop("k"), case.pop("modes")
        return case | {"eigenvalue": "k", "window": {"re": [0.3 * k, k], "im": [-self._log(0.1, 3), 0.3]}}

    def window(self):
        case = self._pick(self.dielectric, self.metal_core, self.stack)()
        del case["modes"]
        start = self._pick(0.0, 1.0, self._log(0.1, 2))
        return case | {
            "window": {
                "re": [start, start + self._log(0.3, 4)],
                "im": [self._pick(0.0, -0.5), self._log(0.01, 3)],
            }
        }
