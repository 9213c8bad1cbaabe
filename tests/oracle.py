"""An independent view of the problems: boundary-condition determinants in high precision.

Nothing is shared with the solver. A case is a dict of plain study keywords for one point. The arithmetic
is mpmath's, or any `Arithmetic` like it. A count uses double precision wherever that is enough.
"""

import cmath
import copy
import math
from contextlib import suppress
from functools import cached_property

import mpmath
import numpy as np
from oracle_arrays import Arrays, Scaled
from oracle_count import count_roots, wrapped

MEDIA = {"fiber": ("core", "clad"), "slab": ("film", "cover", "substrate"), "sphere": ("core", "background")}
_MOST_NOISE = 3e-5  # in log F, for double precision to serve a count


class Arithmetic:
    number, sqrt, cosh, sinh = map(staticmethod, (mpmath.mpc, mpmath.sqrt, mpmath.cosh, mpmath.sinh))
    besseli, besselk, log = map(staticmethod, (mpmath.besseli, mpmath.besselk, mpmath.log))
    either_root = sqrt  # where the sign does not matter

    @staticmethod
    def det(rows):
        """By elimination; mpmath's own calls a badly scaled matrix singular."""
        rows, total = [list(row) for row in rows], 1
        for i in range(len(rows)):
            pivot = max(range(i, len(rows)), key=lambda j: abs(rows[j][i]))
            rows[i], rows[pivot], total = (
                rows[pivot],
                rows[i],
                total * rows[pivot][i] * (1 if pivot == i else -1),
            )
            for row in rows[i + 1 :]:
                if row[i] != 0:
                    row[i:] = [a - row[i] / rows[i][i] * b for a, b in zip(row[i:], rows[i][i:], strict=True)]
        return total

    @staticmethod
    def precisely(function, digits=30):
        """Raise the precision until that no longer changes the result."""
        last = mpmath.inf
        for _ in range(9):
            with mpmath.workdps(digits), suppress(ZeroDivisionError):
                result = function()
                if abs(result - last) < 1e-6 * abs(result):
                    return result
                last = result
            digits += digits // 2
        raise ArithmeticError("the determinant cannot be evaluated here")


class Oracle:
    """One point's determinant, as a function of z = neff², ε or k, written as anchor + offset."""

    def __init__(self, case, arithmetic=Arithmetic):
        self.case, self.lib, self.eigenvalue = case, arithmetic, case.get("eigenvalue", "beta")
        inner, *outer = MEDIA[case["geometry"]]
        self.outer = [self._medium(f"eps_{name}", f"mu_{name}", case, 1) for name in outer]
        layers = case.get("layers")
        self.inner = [self._medium("eps", "mu", layer, None) for layer in layers or []]
        self.inner = self.inner or [self._medium(f"eps_{inner}", f"mu_{inner}", case, None)]
        self.sizes = [layer["thickness"] for layer in layers or []] or [
            case.get("radius") or case["thickness"]
        ]
        self.k, self.beta, self.order = case.get("k"), case.get("beta", 0.0), case.get("order", 0)
        self.tm = case.get("polarization") == "TM"

    @staticmethod
    def _medium(eps, mu, table, default):
        return table.get(eps, default), table.get(mu, 1)

    def branch_points(self):
        if self.eigenvalue == "k":
            return [self.beta / cmath.sqrt(eps * mu) for eps, mu in self.outer]
        return [complex(eps * mu) for eps, mu in self.outer] if self.eigenvalue == "beta" else []

    def determinant(self, anchor, offset):
        """Free of poles, and analytic away from the cuts."""
        lib = self.lib
        z = self._exact(anchor) + offset
        k = z if self.eigenvalue == "k" else lib.number(self.k)
        beta2 = k * k * z if self.eigenvalue == "beta" else lib.number(self.beta) ** 2
        inner = [(self._permittivity(eps, z, lib.number), lib.number(mu)) for eps, mu in self.inner]
        inner = [(eps, mu, lib.sqrt(beta2 - k * k * eps * mu)) for eps, mu in inner]
        outer = [
            (lib.number(eps), lib.number(mu), self._decay(eps, mu, k, beta2, anchor, offset))
            for eps, mu in self.outer
        ]
        return getattr(self, f"_{self.case['geometry']}")(k, beta2, inner, outer)

    @staticmethod
    def _permittivity(eps, z, number):
        """None is the unknown of an ε problem. A core's ε may be a function of a k problem's z."""
        return z if eps is None else eps(z) if callable(eps) else number(eps)

    def _exact(self, anchor):
        """At a branch point, the offset counts from the exact product εμ rather than from its rounding."""
        media = self.outer if self.eigenvalue == "beta" else []
        products = (self.lib.number(eps) * mu for eps, mu in media if eps * mu == anchor)
        return next(products, self.lib.number(anchor))

    def _decay(self, eps, mu, k, beta2, anchor, offset):
        """-i·α, on the sheet of docs/method.md."""
        lib, product = self.lib, self.lib.number(eps) * self.lib.number(mu)
        eighth = lib.sqrt(lib.number(1j))
        if self.eigenvalue == "k":
            n = lib.sqrt(product)
            light = lib.number(self.beta) / n
            return -1j * n * eighth * lib.sqrt(-1j * (k - light)) * lib.sqrt(k + light)
        if self.eigenvalue == "eps":
            square = beta2 - k * k * product
        else:
            square = k * k * (offset if anchor == eps * mu else offset + (self._exact(anchor) - product))
        return lib.sqrt(1j * square) / eighth

    def _fiber(self, k, beta2, inner, outer):
        """E_z, H_z, E_φ and H_φ at the surface, for fields E_z or H_z ∝ I_m inside and K_m outside."""
        lib, a, m = self.lib, self.sizes[0], abs(self.order)
        (eps, mu, gamma), (eps_b, mu_b, x) = inner[0], outer[0]
        i, di = (
            lib.besseli(m, gamma * a),
            gamma * (lib.besseli(m + 1, gamma * a) + lib.besseli(abs(m - 1), gamma * a)) / 2,
        )
        h, dh = lib.besselk(m, x * a), -x * (lib.besselk(m + 1, x * a) + lib.besselk(abs(m - 1), x * a)) / 2
        turn, g2, x2 = m * lib.sqrt(beta2) / a, gamma * gamma, x * x
        rows = [
            [i, 0, -h, 0],
            [0, i, 0, -h],
            [turn * i / g2, 1j * k * mu * di / g2, -turn * h / x2, -1j * k * mu_b * dh / x2],
            [-1j * k * eps * di / g2, turn * i / g2, 1j * k * eps_b * dh / x2, -turn * h / x2],
        ]
        return lib.det(rows) * x2 * (g2 * (x2 / g2) ** m if m else x2)

    def _sphere(self, k, beta2, inner, outer):
        """The tangential fields at the surface, for r·f ∝ √r·I_ν inside and √r·K_ν outside."""
        lib, a, nu = self.lib, self.sizes[0], self.order + 0.5
        (eps, mu, gamma), (eps_b, mu_b, x) = inner[0], outer[0]
        i, h = lib.besseli(nu, gamma * a), lib.besselk(nu, x * a)
        di = i / 2 + gamma * a * (lib.besseli(nu + 1, gamma * a) + lib.besseli(nu - 1, gamma * a)) / 2
        dh = h / 2 - x * a * (lib.besselk(nu + 1, x * a) + lib.besselk(nu - 1, x * a)) / 2
        p, p_b = (eps, eps_b) if self.tm else (mu, mu_b)
        return lib.det([[i, -h], [di * p_b, -dh * p]]) * (lib.sqrt(x) / lib.sqrt(gamma)) ** (
            2 * self.order + 1
        )

    def _slab(self, k, beta2, inner, outer):
        """The field and its weighted slope at each interface, for a cosh and a sinh in each layer."""
        lib, size, side = self.lib, 2 * len(inner) + 2, 0 if self.tm else 1
        rows = [[0] * size for _ in range(size)]
        rows[0][0], rows[1][0] = 1, outer[0][2] / outer[0][side]
        rows[-2][-1], rows[-1][-1] = -1, outer[1][2] / outer[1][side]
        for j, (layer, d) in enumerate(zip(inner, self.sizes, strict=True)):
            p, gamma, n = layer[side], layer[2], 2 * j
            cosh, sinh = lib.cosh(gamma * d), lib.sinh(gamma * d)
            rows[n][n + 1], rows[n + 1][n + 2] = -1, -1 / p
            rows[n + 2][n + 1 : n + 3] = cosh, sinh / gamma
            rows[n + 3][n + 1 : n + 3] = gamma * sinh / p, cosh / p
        unknown = [layer[0] for layer, given in zip(inner, self.inner, strict=True) if given[0] is None]
        # The sinh column brings 1/ε, which is a pole once more where γ²/ε has one.
        return lib.det(rows) * math.prod(eps ** (2 if self.beta else 1) for eps in unknown if self.tm)

    def place_of(self, value, alpha=None):
        """Anchor and offset of a stored β, ε or k. Close to a light line, only α tells the offset."""
        if self.eigenvalue != "beta":
            return 0j, complex(value)
        z = (value / self.k) ** 2
        anchor, alpha = min(zip(self.branch_points(), alpha, strict=True), key=lambda pair: abs(pair[1]))
        return (anchor, -((alpha / self.k) ** 2)) if abs(z - anchor) < 1e-3 * abs(z) else (0j, z)

    def distance_to_root(self, anchor, offset):
        """The length of one secant step."""

        def step():
            here, shift = self.lib.number(offset), 1e-13 * offset
            value = self.determinant(anchor, here)
            return shift * value / (self.determinant(anchor, here + shift) - value)

        return abs(complex(self.lib.precisely(step)))

    def root_near(self, anchor, offset, digits=60):
        """The offset of the determinant's root, by the secant method from a close guess."""

        def iterate():
            old, new = self.lib.number(offset) * (1 + 1e-13), self.lib.number(offset)
            f_old, f_new = self.determinant(anchor, old), self.determinant(anchor, new)
            for _ in range(40):
                step = f_new * (new - old) / (f_new - f_old)
                old, f_old, new = new, f_new, new - step
                if abs(complex(step / new)) < 10.0 ** (-0.4 * digits):
                    break
                f_new = self.determinant(anchor, new)
            return new

        return complex(self.lib.precisely(iterate, digits))

    def count(self, low, high, core=1e-30):
        """The roots in a rectangle of z, but for those within `core` of a branch point."""
        return count_roots(self, low, high, core)

    def exponents(self, z):
        """(media, ...) γ·d of each layer, and γ·r of a fiber's or sphere's surroundings."""
        k = z if self.eigenvalue == "k" else self.k
        beta2 = k * k * z if self.eigenvalue == "beta" else self.beta**2
        return np.array(
            [
                size * np.sqrt(stretch * (beta2 - k * k * level) + 0 * z)
                for size, stretch, level in self._waves(z)
            ]
        )

    def _waves(self, z):
        """The size, ε_z/ε_x and εμ of each of those."""
        sizes = self.sizes + [sum(self.sizes) * (self.case["geometry"] != "slab")] * len(self.outer)
        media = zip(sizes, self.inner + self.outer, strict=True)
        return [(size, 1, self._permittivity(eps, z, complex) * mu) for size, (eps, mu) in media]

    def log(self, anchor, offset):
        """log F, in high precision."""
        lib, digits = self.lib, 30 + int(max(0, -math.log10(abs(offset) or 1)))
        return complex(lib.precisely(lambda: lib.log(self.determinant(anchor, lib.number(offset))), digits))

    def quick_logs(self, anchor, offsets):
        """log F in double precision. Two calls differ by about its error."""
        with np.errstate(all="ignore"):
            return self._in_arrays.determinant(anchor, Scaled(offsets)).log()

    @cached_property
    def _in_arrays(self):
        getattr(self, "_order_at_zero", None)  # measured in high precision, and kept in the copy
        twin = copy.copy(self)
        twin.lib = Arrays
        return twin

    def logs_and_rises(self, anchor, offsets, probes):
        """log F, and its change over each probe; each in the precision that it needs."""
        places = np.concatenate([offsets, offsets, offsets + probes])
        logs, again, beside = self.quick_logs(anchor, places).reshape(3, -1)
        with np.errstate(invalid="ignore"):
            sound = (abs(wrapped(logs - again)) < _MOST_NOISE) & np.isfinite(beside)
        if not (self.eigenvalue == "beta" and anchor in self.branch_points()):
            sound &= abs(probes) > 1e-12 * abs(anchor + offsets)
        self.sound_places += [(anchor, offset) for offset in offsets[sound][:: 1 + len(offsets) // 4]]
        for i in np.flatnonzero(~sound):
            logs[i], beside[i] = self.log(anchor, offsets[i]), self.log(anchor, offsets[i] + probes[i])
        return logs, wrapped(beside - logs)

    @cached_property
    def sound_places(self):
        """A sample of the places at which a count relied on double precision."""
        return []
