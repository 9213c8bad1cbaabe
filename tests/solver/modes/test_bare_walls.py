import numpy as np
import pytest

import modeatlas as ma

pytestmark = pytest.mark.slow


def test_a_conducting_ball_rings_at_thomsons_frequency():
    """ka = (√3 - i)/2 (Stratton, Electromagnetic Theory, section 9.22)."""
    window = {"re": [0.1, 2], "im": [-2, 0]}
    ds = ma.solve(ma.Sphere(1, eps_core="pec"), eigenvalue="k", order=1, polarization="TM", window=window)
    assert ds.k.item() == pytest.approx((np.sqrt(3) - 1j) / 2, rel=1e-12)
    assert ds.atlas.labels().item() == ""


@pytest.mark.parametrize("convention", [None, "LP"])
def test_waves_round_a_conducting_wire_have_no_names(convention):
    ds = ma.solve(ma.Fiber(1, eps_core="pec"), k=1, order=2, modes=2)
    assert ds["count"] == 1
    assert ds.atlas.labels(convention).values.tolist() == ["", ""]
