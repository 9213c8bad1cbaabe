"""An independent view of the problems: boundary-condition determinants in high precision.

Nothing is shared with the solver. A case is a dict of plain study keywords for one point. The arithmetic
is mpmath's, or any `Arithmetic` like it.
"""

import cmath
import itertools
import math
from contextlib import suppress

import mpmath
import numpy as np

MEDIA = {"fiber": ("core", "clad"), "slab": ("film", "cover", "substrate"), "sphere": ("core", "background")}


class Arithmetic:
    number, sqrt, cosh, sinh = map(staticmethod, (mpmath.mpc, mpmath.sqrt, mpmath.cosh, mpmath.sinh))
    besseli, besselk, log = map(staticmethod, (mpmath.besseli, mpmath.besselk, mpmath.log))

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
        # At a branch point, the offset counts from the exact product εμ rather than from its rounding.
        exact = [
            lib.number(eps) * mu for eps, mu in self.outer if self.eigenvalue == "beta" and eps * mu == anchor
        ]
        z = (exact[0] if exact else lib.number(anchor)) + offset
        k = z if self.eigenvalue == "k" else lib.number(self.k)
        beta2 = k * k * z if self.eigenvalue == "beta" else lib.number(self.beta) ** 2
        inner = [(z if eps is None else lib.number(eps), lib.number(mu)) for eps, mu in self.inner]
        inner = [(eps, mu, lib.sqrt(beta2 - k * k * eps * mu)) for eps, mu in inner]
        outer = [
            (lib.number(eps), lib.number(mu), self._decay(eps, mu, k, beta2, anchor, offset))
            for eps, mu in self.outer
        ]
        return getattr(self, f"_{self.case['geometry']}")(k, beta2, inner, outer)

    def _decay(self, eps, mu, k, beta2, anchor, offset):
        """-i·α, on the sheet of docs/method.md."""
        lib, product = self.lib, self.lib.number(eps) * self.lib.number(mu)
        eighth = lib.sqrt(lib.number(1j))
        if self.eigenvalue == "k":
            n = lib.sqrt(product)
            light = lib.number(self.beta) / n
            return -1j * n * eighth * lib.sqrt(-1j * (k - light)) * lib.sqrt(k + light)
        square = (
            k * k * offset if self.eigenvalue == "beta" and anchor == eps * mu else beta2 - k * k * product
        )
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
        """The roots in a rectangle of z, by dense sampling of its edge and both banks of each cut."""
        up = self.eigenvalue != "k"
        cuts = {b for b in self.branch_points() if low.real <= b.real < high.real}
        edges = sorted({low.real, high.real, *(b.real for b in cuts)})
        total = 0.0
        for left, right in itertools.pairwise(edges):
            path = []
            for x, inward, start, end in ((right, -1, low.imag, high.imag), (left, 1, high.imag, low.imag)):
                on_side = sorted(
                    (b for b in cuts if b.real == x and low.imag < b.imag < high.imag),
                    key=lambda b: -inward * b.imag,
                )
                bank = inward * (core**2 if up else 1e-14 * abs(x)) if any(b.real == x for b in cuts) else 0
                anchors = on_side or [complex(x)]
                path.append((anchors[0], complex(bank, start - anchors[0].imag)))
                for b in on_side:
                    near = core if up else 1e-13 * abs(b)
                    approach = np.geomspace(abs(b) * 1e-3 + near, near, 15)
                    path += [(b, bank + 1j * inward * d) for d in approach] + [(b, complex(inward * near))]
                    path += [(b, bank - 1j * inward * d) for d in approach[::-1]]
                path.append((anchors[-1], complex(bank, end - anchors[-1].imag)))
            samples = [(*place, self._log(*place)) for place in path]
            total += sum(self._phase(a, b) for a, b in zip(samples, samples[1:] + samples[:1], strict=True))
        return round(total / (2 * math.pi))

    def _log(self, anchor, offset):
        return complex(
            self.lib.precisely(lambda: self.lib.log(self.determinant(anchor, self.lib.number(offset))))
        )

    def _exponents(self, z):
        """γ·d of each medium: no step may change one by much, or a whole turn could pass unseen."""
        k = z if self.eigenvalue == "k" else self.k
        beta2 = k * k * z if self.eigenvalue == "beta" else self.beta**2
        sizes = self.sizes + [self.sizes[0] * (self.case["geometry"] != "slab")] * len(self.outer)
        media = [(z if eps is None else eps) * mu for eps, mu in self.inner + self.outer]
        return np.sqrt(beta2 - k * k * np.array(media, complex)) * sizes

    def _phase(self, start, end, depth=0):
        """The change of phase along a straight piece, halved until both halves change little."""
        near, far = sorted((start, end), key=lambda sample: abs(sample[1]))
        anchor, offset = near[0], (near[1] + far[1] + (far[0] - near[0])) / 2
        if near[0] == far[0] and near[1].real == far[1].real and near[1].imag * far[1].imag > 0:
            offset = complex(near[1].real, math.copysign(math.sqrt(near[1].imag * far[1].imag), near[1].imag))
        middle = (anchor, offset, self._log(anchor, offset))
        changes = [b[2] - a[2] for a, b in ((start, middle), (middle, end))]
        changes = [complex(c.real, math.remainder(c.imag, 2 * math.pi)) for c in changes]
        ends = [self._exponents(sample[0] + sample[1]) for sample in (start, middle, end)]
        swing = sum(np.minimum(abs(a - b), abs(a + b)).sum() for a, b in itertools.pairwise(ends))
        if swing < 1.2 and max(abs(c.imag) for c in changes) < 1.3 and abs(changes[0] - changes[1]) < 0.25:
            return changes[0].imag + changes[1].imag
        if depth > 120:
            raise ArithmeticError(f"a root or a jump lies on the contour, near {anchor + offset}")
        return self._phase(start, middle, depth + 1) + self._phase(middle, end, depth + 1)
