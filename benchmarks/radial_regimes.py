"""Random fibers and spheres with shells, walls and sheets, as plain study keywords."""

import math

from regimes import Draw

IMPEDANCE = 376.730313412


class RadialDraw(Draw):
    """Each public method defined here is one regime."""

    def _fiber(self, layers, around, k, **keywords):
        case = {"geometry": "fiber", "eigenvalue": "beta", "layers": layers, "eps_clad": around, "k": k}
        return case | {"order": self._order(), "modes": self._selector()} | keywords

    def _layer(self, metals=True):
        dielectrics = self._log(1, 13), self._lossy(self._log(1, 13)), self._log(1, 13)
        eps = self._pick(*dielectrics, *[self._metal()] * metals)
        layer = {"thickness": self._log(0.005, 1.0 if eps.real > 0 else 0.3), "eps": eps}
        return layer | ({"mu": self._lossy(self._log(0.5, 3))} if self.rng.random() < 0.08 else {})

    def _layers(self, least=2, most=5):
        layers = [self._layer() for _ in range(self.rng.integers(least, most + 1))]
        layers[0]["thickness"] = self._log(0.05, 1.0)
        return layers

    def _sheet(self):
        """Inductive like graphene, capacitive or resistive."""
        phase = self._pick(1j, 1j + self._log(1e-3, 0.3), -1j + self._log(1e-3, 0.3), 1 + 0j)
        return {"conductivity": phase * self._log(0.02, 5) / IMPEDANCE}

    def _wall(self):
        return {"thickness": self._log(0.02, 1), "eps": self._pick("pec", "pec", "pmc")}

    def _wire(self):
        """A conductor or a sheet, with a coat or with none."""
        wall = self._wall()
        layers = self._pick([wall], [wall, self._layer()], [self._layer()]) + self._pick([], [self._sheet()])
        return self._fiber(layers, self._outer(), self._log(0.1, 8))

    def _with_given_beta(self, case, eigenvalue=None):
        """The ε or k modes of a fiber, or of the sphere with the same layers."""
        case, k = dict(case), case["k"]
        if self.rng.random() < 0.45 and "polarization" not in case:
            case["eps_background"] = case.pop("eps_clad")
            order = self._pick(1, 2, int(self._log(1, 30)))
            case |= {"geometry": "sphere", "order": order, "polarization": self._pick("TE", "TM")}
        else:
            case["beta"] = k * self._pick(0, self._log(0.1, 4), self._log(0.1, 4))
        if (eigenvalue or self._pick("eps", "k")) == "k":
            del case["k"], case["modes"]
            window = {"re": [self._pick(0.3, 0.01) * k, k], "im": [-self._log(0.1, 3), 0.3]}
            return case | {"eigenvalue": "k", "window": window}
        layers = list(case["layers"])
        index = self._pick(
            *(i for i, layer in enumerate(layers) if not isinstance(layer.get("eps", ""), str))
        )
        layers[index] = {"thickness": layers[index]["thickness"]}
        return case | {"eigenvalue": "eps", "layers": layers, "modes": int(self.rng.integers(1, 9))}

    def _any_eigenvalue(self, case):
        return case if self.rng.random() < 0.55 else self._with_given_beta(case)

    def shells(self):
        return self._fiber(self._layers(), self._outer(), self._log(0.3, 10))

    def weak_trenches(self):
        """Rings, trenches and pedestals, with V from 0.5 to 25."""
        around, contrast = self._log(2, 2.3), self._log(1e-4, 3e-2)
        steps = [self._pick(1, self.rng.uniform(-1, 1), 0, -0.5) for _ in range(self.rng.integers(2, 6))]
        steps[self.rng.integers(2)] = 1
        layers = [{"thickness": self._log(0.15, 1), "eps": around + contrast * step} for step in steps]
        return self._fiber(layers, around, self._log(0.5, 12) / math.sqrt(contrast))

    def tubes(self):
        """Antiresonant walls, one or two, round a wide hollow core."""
        wall = {"thickness": self._log(0.005, 0.2), "eps": self._pick(2.1, self._lossy(2.1, 1e-3), 6.0)}
        layers = [{"thickness": 1.0, "eps": 1.0}, wall]
        layers += self._pick([], [], [{"thickness": self._log(0.3, 1), "eps": 1.0}, wall])
        k, order = self._log(20, 300), int(self.rng.integers(4))
        left, right = (math.sqrt(1 - (u / k) ** 2) for u in (self._log(5, 14), 0.7))
        case = self._fiber(layers, 1.0, k, order=order)
        if self.rng.random() < 0.3:
            return case
        del case["modes"]
        return case | {
            "window": {"re": [left, right], "im": [-0.1 * (1 - left), self._log(0.05, 1) * (1 - left)]}
        }

    def bragg_claddings(self):
        high, low, k = self._log(4, 22), self._log(1.5, 3), self._log(8, 60)
        pair = [{"thickness": math.pi / (2 * k * math.sqrt(eps - 1)), "eps": eps} for eps in (high, low)]
        layers = [{"thickness": 1.0, "eps": 1.0}, *pair * int(self._log(2, 16))]
        case = self._fiber(layers, self._pick(low, high), k, order=int(self.rng.integers(3)))
        del case["modes"]
        left = math.sqrt(1 - min(self._log(5, 12) / k, 0.8) ** 2)
        return case | {"window": {"re": [left, 1 - 0.2 / k**2], "im": [-0.01, self._log(0.003, 0.05)]}}

    def metal_shells(self):
        """From a nanometre to micrometres of metal, at optical wavelengths in µm."""
        core = {"thickness": self._log(0.02, 2), "eps": self._pick(self._log(1, 12), self._metal())}
        metal = {"thickness": self._log(1e-3, 3), "eps": self._metal()}
        gap = {"thickness": self._log(1e-3, 0.3), "eps": self._log(1, 12)}
        layers = self._pick([core, metal], [core, gap, metal], [core, metal, gap])
        return self._any_eigenvalue(self._fiber(layers, self._outer(), self._log(2, 12)))

    def coated_resonators(self):
        """Whispering-gallery modes of spheres and discs, up to Q far past 1e30."""
        order, inner = int(self._log(10, 400)), self._pick(self._log(1.8, 6), self._lossy(2.1, 1e-5))
        coats = [
            {"thickness": self._log(1e-4, 0.1), "eps": self._log(1.2, 6)} for _ in range(self._pick(1, 1, 2))
        ]
        start = 0.85 * order / math.sqrt(inner.real)
        window = {"re": [start, 1.2 * start + 4 * order ** (1 / 3)], "im": [-self._log(0.01, 1), 0.1]}
        case = {"eigenvalue": "k", "layers": [{"thickness": 1.0, "eps": inner}, *coats], "order": order}
        if self.rng.random() < 0.6:
            return case | {"geometry": "sphere", "polarization": self._pick("TE", "TM"), "window": window}
        return case | {
            "geometry": "fiber",
            "beta": self._pick(0, self._log(0.01, 0.5) * start),
            "window": window,
        }

    def graded(self):
        """A power-law profile in many steps."""
        steps, power, contrast = int(self._log(8, 200)), self._log(1, 6), self._log(3e-3, 1)
        layers = [
            {"thickness": 1 / steps, "eps": 2.1 + contrast * (1 - ((step + 0.5) / steps) ** power)}
            for step in range(steps)
        ]
        case = self._fiber(layers, 2.1, self._log(1, 25) / math.sqrt(contrast))
        return case | self._pick({}, {"polarization": "LP", "order": abs(case["order"])})

    def high_order_rings(self):
        order, eps = int(self._log(15, 1000)), self._lossy(self._log(2, 12), 0.01)
        layers = [{"thickness": 1.0, "eps": self._log(1, 2)}, {"thickness": self._log(0.01, 0.5), "eps": eps}]
        return self._fiber(layers, self._outer(), order * self._log(0.1, 1), order=order)

    def thin_shells(self):
        """Far smaller than the wavelength."""
        return self._any_eigenvalue(self.shells() | {"k": self._log(2e-3, 0.3)})

    def resonant_shells(self):
        """Negative indices, ε near 0, and neighbours of nearly opposite ε."""
        layers = self._layers(2, 3)
        index = int(self.rng.integers(1, len(layers)))
        opposite = -layers[index - 1]["eps"] * (1 + self._pick(1, -1, 1j) * self._log(1e-4, 0.3))
        negative = {"eps": self._lossy(-self._log(0.3, 8)), "mu": self._lossy(-self._log(0.3, 3))}
        layers[index] |= self._pick({"eps": opposite}, {"eps": self._lossy(self._log(1e-9, 0.1))}, negative)
        return self._any_eigenvalue(self._fiber(layers, self._outer(), self._log(0.3, 6)))

    def radial_walls(self):
        if self.rng.random() < 0.15:
            return self._wire()
        inner, outer = self._pick((0, 1), (1, 0), (1, 1))
        layers, around = (
            [self._wall()] * inner + self._layers(1, 3),
            self._wall()["eps"] if outer else self._outer(),
        )
        return self._any_eigenvalue(self._fiber(layers, around, self._log(0.1, 8)))

    def radial_sheets(self):
        around = self._outer()
        layers = self._pick(self._layers(1, 3), self._layers(1, 3), [{"thickness": 0.5, "eps": around}])
        layers = self._pick([], [], [], [self._wall()]) + layers
        for index in sorted(set(self.rng.integers(1, len(layers) + 1, self._pick(1, 1, 2))), reverse=True):
            layers.insert(index, self._sheet())
        around = self._pick(*[around] * 4, self._wall()["eps"])
        return self._any_eigenvalue(self._fiber(layers, around, self._log(0.1, 8)))

    def scalar(self):
        case = self._pick(self.weak_trenches, self.weak_trenches, self.shells, self.tubes)()
        case |= {"polarization": "LP", "order": abs(case["order"])}
        case["layers"] = [{key: layer[key] for key in ("thickness", "eps")} for layer in case["layers"]]
        case["layers"] = case["layers"][: self._pick(1, None, None)] if "modes" in case else case["layers"]
        return self._pick(case, case, self._with_given_beta(case)) if "modes" in case else case

    def layered_permittivity(self):
        return self._with_given_beta(self.shells() | {"k": self._log(0.01, 10)}, "eps")

    def layered_frequency(self):
        return self._with_given_beta(self.shells(), "k")

    def layered_riemann_sheets(self):
        case = self._pick(self.shells, self.shells, self.weak_trenches, self._wire)()
        sheet = self._pick("all", "growing", "decaying")
        return case | {"sheet": sheet} | ({"modes": "guided"} if sheet == "decaying" else {})
