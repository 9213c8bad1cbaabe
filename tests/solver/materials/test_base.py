import doctest
import inspect
import math

import pytest

import modeatlas as ma
from modeatlas.solver.materials import base, measured, models, reading


@pytest.mark.parametrize("module", [base, measured, models, reading])
def test_the_examples_run(module):
    result = doctest.testmod(module)
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize(
    "method", [ma.material, ma.Material.eps, ma.Material.n, ma.Material.fit, ma.Sellmeier]
)
def test_a_signature_is_short_enough_to_read(method):
    assert "numpy." not in str(inspect.signature(method))


class Cauchy(ma.Material):
    def __init__(self, a):
        super().__init__("glass", wavelength_range=(0.4, 2.0))
        self.a = a

    def eps(self, wavelength):  # for one wavelength at a time
        return math.pow(self.a + 0.004 / wavelength**2, 2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:thickness = 400")
def test_a_derived_class_is_solved_stored_and_differentiated():
    glass = Cauchy(1.5)
    assert glass.n([0.5, 1.0]) == pytest.approx([1.516, 1.504])
    ds = ma.solve(ma.Slab(thickness=400, eps_film=glass), wavelength=[0.4, 1.0], polarization="TE", modes=1)
    # So thick a film has the group index of its glass, n - λ dn/dλ.
    assert ds.atlas.group_index().values.real.ravel() == pytest.approx([1.575, 1.512], abs=1e-5)
    with pytest.raises(ValueError, match="outside the range of glass"):
        ma.solve(ma.Slab(thickness=1, eps_film=glass), wavelength=2.5)


def test_the_base_class_alone_is_no_material():
    with pytest.raises(TypeError, match="defines eps"):
        ma.Material("nothing", "nowhere")


def test_a_class_with_the_private_methods_keeps_its_content():
    class Constant(ma.Material):
        def _eps(self, wavelength):
            return 2 + 0j * wavelength

        def _content(self):
            return {"model": "oscillators", "constant": [2, 0], "terms": []}

    own = Constant("two", "a constant")
    assert reading.read_material("eps_film", own, is_index=False) is own
