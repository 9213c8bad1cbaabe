"""Other packages, each asked for the modes of one point. They need the extra `peers`.

Every function takes k and the answer of modeatlas, from which root finders get a tight box.
"""

import os
import sys
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

import numpy as np
from scipy.special import hankel1, jv

FOUR_LAYERS = [{"thickness": 0.5, "eps": n**2} for n in (1.66, 1.53, 1.60, 1.66)]
RING_RADII, RING_INDEX, RING_CLADDING, RING_ORDERS = (4, 10), 1.4489, 1.4444, [0, 1, 2, 3]


def fiber_relation(k, neff=0.5):
    """The m = 1 relation of a unit fiber in vacuum, free of poles, and its derivative: functions of ε."""
    w2 = k**2 * (1 - neff**2)
    w = np.sqrt(w2)
    q = hankel1(0, w) / (w * hankel1(1, w))

    def relation(eps, derivative=False):
        z = k**2 * (np.asarray(eps, complex) - neff**2)
        u = np.sqrt(z)
        a, b = jv(1, u) / u, jv(2, u) / z
        s, t = b + q * a, eps * b + q * a
        mixed = (w2 + z) * t + (eps * w2 + z) * s
        if not derivative:
            return 2 * (eps + 1) * a * a - mixed * a + z * w2 * s * t
        da, db = -(k**2) * b / 2, -(k**2) * (4 * b - a) / (2 * z)
        ds, dt = db + q * da, b + eps * db + q * da
        dmixed = k**2 * t + (w2 + z) * dt + (w2 + k**2) * s + (eps * w2 + z) * ds
        product = w2 * (k**2 * s * t + z * (ds * t + s * dt))
        return 2 * a * a + 4 * (eps + 1) * a * da - dmixed * a - mixed * da + product

    return relation, lambda eps: relation(eps, derivative=True)


def tight_box(roots):
    margin = 0.4 * (roots[-1] - roots[-2]).real
    low = complex(roots.real.min() - margin, roots.imag.min() - margin)
    return low, complex(roots.real.max() + margin, roots.imag.max() + margin)


def skzeros_eps(k, known):
    import skzeros

    box = skzeros.Rectangle(*tight_box(known))
    return skzeros.find_zeros(
        box, *fiber_relation(k), max_arg_principle=7, rng=np.random.default_rng(0)
    ).zeros


def grpfpy_eps(k, known):
    import grpfpy

    low, high = tight_box(known)
    mesh = (high - low).real / 100
    parameters = grpfpy.AnalyseParams(mesh, low.real, high.real, low.imag, high.imag, 1e-9 * abs(high))
    search = grpfpy.GRPFAnalyse(fiber_relation(k)[0], parameters, "rect", False)
    search.self_adaptive_run()
    return search.result.z_roots


def cxroots_eps(k, known):
    import cxroots

    low, high = tight_box(known)
    return cxroots.Rectangle((low.real, high.real), (low.imag, high.imag)).roots(*fiber_relation(k)).roots


def anafibre_neff(k, known):
    import anafibre

    fiber, wavelength = anafibre.StepIndexFibre(1e-6, eps_core=12, eps_clad=1), 2e-6 * np.pi / k
    return [fiber.neff(1, n + 1, wl=wavelength) for n in range(fiber.m_max(1, wavelength))]


def pymoosh_film(k, known):
    return _pymoosh_neff(k, [{"thickness": 1.0, "eps": 12 + 1j}], 1.0)


def pymoosh_stack(k, known):
    return _pymoosh_neff(k, FOUR_LAYERS, 2.25)


def _pymoosh_neff(k, layers, substrate):
    import PyMoosh
    from PyMoosh.modes import guided_modes

    media = [1.0, *(layer["eps"] for layer in layers), substrate]
    nanometres = [0, *(1e3 * layer["thickness"] for layer in layers), 0]
    stack = PyMoosh.Structure(media, list(range(len(media))), nanometres, verbose=False)
    with redirect_stdout(None):  # it prints a warning for each start that does not converge
        return guided_modes(stack, 2e3 * np.pi / k, 0, np.sqrt(substrate), np.sqrt(np.real(media).max()))


def camfr_ring(k, known):
    """CAMFR closes the cladding by a wall, here at a radius of 40, and solves TE and TM apart at order 0."""
    (inner, outer), found = RING_RADII, []
    with _silenced():
        import camfr

        camfr.set_lambda(2 * np.pi / k)
        camfr.set_N(4)
        ring, cladding = camfr.Material(RING_INDEX), camfr.Material(RING_CLADDING)
        for order, polarization in [(0, camfr.TM), *((order, camfr.TE) for order in RING_ORDERS)]:
            camfr.set_circ_order(order)
            camfr.set_polarisation(polarization)
            guide = camfr.Circ(cladding(inner) + ring(outer - inner) + cladding(40 - outer))
            guide.calc()
            found += [guide.mode(n).n_eff() for n in range(guide.N())]
    return found


@contextmanager
def _silenced():
    """Drop what compiled code prints."""
    sys.stdout.flush()
    kept = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            sys.stdout.flush()
            os.dup2(kept, 1)
            os.close(kept)
