"""The oracle's arithmetic on FLINT's balls, with the precision raised until the result is certain."""

from functools import lru_cache

from flint import acb, acb_mat, ctx

_GUARD = 64  # bits
_MOST_BITS = 20_000


def _at_midpoint(function, z):
    """To the precision in use, however much FLINT's series cancel. The result is as wide as z was."""
    wanted, bits = ctx.prec, ctx.prec + _GUARD
    while bits < _MOST_BITS:
        with ctx.workprec(bits):
            value = function(z.mid())
        if value.rel_accuracy_bits() >= wanted:
            return value * (z / z.mid())
        bits *= 2
    raise ArithmeticError("a Bessel function cannot be evaluated here")


def _lowest_k(order, z):
    """FLINT's series is slow at whole orders, so the order is moved by less than the precision in use."""
    if order % 1 or abs(z) > 0.7 * ctx.prec:
        return _at_midpoint(lambda z: z.bessel_k(order), z)
    shift = acb(2) ** -ctx.prec
    with ctx.workprec(2 * ctx.prec + int(3 * float(abs(z)))):
        return z.mid().bessel_k((order + shift).mid())


class _Place:
    """An exact ball as a key."""

    def __init__(self, z):
        self.z, self.key = z, (z.real.man_exp(), z.imag.man_exp())

    def __hash__(self):
        return hash(self.key)

    def __eq__(self, other):
        return self.key == other.key


@lru_cache(maxsize=4)
def _k_ladder(first, place, bits):
    """K of the two lowest orders. The caller adds higher ones, which then serve its next calls too."""
    with ctx.workprec(bits + _GUARD // 2):
        return [_lowest_k(first + n, place.z).mid() for n in range(2)]


class Balls:
    number = acb
    sqrt, cosh, sinh = map(staticmethod, (acb.sqrt, acb.cosh, acb.sinh))

    @staticmethod
    def either_root(z):
        """A ball must not straddle the cut."""
        return z.sqrt() if z.real > 0 else 1j * (-z).sqrt()

    @staticmethod
    def log(z):
        return z.log() if z.real > 0 else (-z).log() + 1j * acb.pi()

    @staticmethod
    def det(rows):
        return acb_mat(rows).det()

    @staticmethod
    def besseli(order, z):
        return _at_midpoint(lambda z: z.bessel_i(order), z)

    @staticmethod
    def besselk(order, z):
        """Upward from the lowest orders, which is stable where Re z ≥ 0 (DLMF 10.29.1 and 10.34.2)."""
        if z.real < 0:
            turn = 1 if z.imag.mid() >= 0 else -1
            reflected = 1j * turn * acb.pi() * Balls.besseli(order, -z)
            return acb(-turn * order).exp_pi_i() * Balls.besselk(order, -z) - reflected
        ladder = _k_ladder(order % 1, _Place(z.mid()), ctx.prec)
        with ctx.workprec(ctx.prec + _GUARD):
            step = 2 / z.mid()
            for n in range(len(ladder) - 1, int(order)):
                ladder.append(ladder[-2] + (order % 1 + n) * step * ladder[-1])
        return ladder[int(order)].mid() * (z / z.mid())

    @staticmethod
    def precisely(function, digits=45):
        for doubling in range(5):
            with ctx.workdps(digits * 2**doubling):
                result = function()
                if result.rel_accuracy_bits() > 50:
                    return result
        raise ArithmeticError("the determinant cannot be evaluated here")
