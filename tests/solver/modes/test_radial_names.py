"""Names of the modes of layered fibers, pipes and layered spheres."""

import numpy as np
import pytest
from scipy import special

import modeatlas as ma

slow = pytest.mark.slow
COPPER = 1 + 7e7j


def layered(*pairs):
    return [{"radius": radius, "eps": eps} for radius, eps in pairs]


def names(structure, scheme=None, **keywords):
    ds = ma.solve(structure, **keywords)
    assert (ds.status == 1).all()
    labels = ds.atlas.labels(scheme) if scheme else ds.atlas.labels()
    return labels.values.tolist()


@slow
@pytest.mark.parametrize(
    ("core", "clad", "keywords"),
    [
        (12, 1, {"k": 4.0, "order": [0, 1, 3], "modes": 9}),
        (2.2, 2.1, {"k": 30.0, "order": [0, 2], "modes": 4, "polarization": "LP"}),
        (-18 + 0.5j, 2, {"k": 3.0, "order": [0, 1], "modes": 1}),
        (1, 2.1, {"k": 300.0, "order": [0, 1], "window": {"re": [0.9996, 1], "im": [0, 1e-3]}}),
    ],
)
def test_splitting_and_padding_a_fiber_changes_no_name(core, clad, keywords):
    expected = names(ma.Fiber(radius=1, eps_core=core, eps_clad=clad), **keywords)
    split = ma.Fiber(layers=layered((0.3, core), (1, core), (1.01, clad)), eps_clad=clad)
    assert all(row[0] for row in expected) and names(split, **keywords) == expected


@slow
def test_a_faint_layer_changes_no_name():
    """The rules for layers agree with that for one core."""
    keywords = {"k": 5.0, "order": [0, 1, 2, 5], "modes": "guided"}
    expected = names(ma.Fiber(radius=1, eps_core=12), **keywords)
    assert names(ma.Fiber(layers=layered((0.4, 12.000001), (1, 12))), **keywords) == expected
    keywords = {"eigenvalue": "k", "order": [3, 20], "window": {"re": [1, 16], "im": [-0.1, 0.1]}}
    expected = names(ma.Sphere(radius=1, eps_core=9), **keywords)
    assert names(ma.Sphere(layers=layered((0.4, 9.000001), (0.999, 9), (1, 9))), **keywords) == expected


@slow
@pytest.mark.parametrize(
    "layers",
    [
        layered((4, 2.1), (10, 2.104)),
        layered((4, 2.108), (7, 2.096), (12, 2.1), (16, 2.105)),
        layered(*((r, 2.11 - 0.01 * r / 17) for r in range(1, 17))),
    ],
)
def test_a_weakly_guided_vector_mode_has_the_name_of_the_scalar_mode_beside_it(layers):
    fiber = ma.Fiber(layers=layers, eps_clad=2.1)
    scalar = ma.solve(fiber, k=8.0, order=range(5), polarization="LP", modes="guided")
    expected = {f"LP{m}{n + 1}": beta for (m, n), beta in np.ndenumerate(scalar.beta) if np.isfinite(beta)}
    assert set(scalar.atlas.labels().values.ravel()) - {""} == set(expected)
    vector = ma.solve(fiber, k=8.0, order=range(4), modes="guided")
    present = vector.beta.notnull().values
    found = vector.atlas.labels("LP").values[present]
    np.testing.assert_allclose([expected[name] for name in found], vector.beta.values[present], atol=2e-5)
    assert len(set(vector.atlas.labels().values[present])) == present.sum() > 5


@slow
def test_cladding_modes_have_the_same_names_in_any_window():
    fiber, keywords = (
        ma.Fiber(layers=layered((4.1, 2.10366), (62.5, 2.08716))),
        {"wavelength": 1.55, "order": 1},
    )
    first = names(fiber, modes=40, **keywords)
    assert first[:5] == ["HE11", "HE12", "EH11", "HE13", "EH12"]
    assert len(set(first)) == 40 and not any("'" in name or not name for name in first)
    part = names(fiber, window={"re": [1.44, 1.443], "im": [-1e-4, 1e-4]}, **keywords)
    assert len(part) > 3 and part == first[first.index(part[0]) :][: len(part)]


@slow
def test_leaky_modes_of_a_tube_and_of_a_trench():
    tube, window = ma.Fiber(layers=layered((15, 1), (15.5, 2.1))), {"re": [0.9988, 0.99995], "im": [0, 1e-3]}
    assert names(tube, wavelength=0.8, order=1, window=window) == ["HE11", "EH11", "HE12"]
    trench = ma.Fiber(layers=layered((3, 2.16), (7, 2.06)), eps_clad=2.15)
    window = {"re": [1.44, 1.47], "im": [-1e-4, 1e-4]}
    assert names(trench, "LP", wavelength=1.3, order=2, window=window) == ["LP11"]


@slow
@pytest.mark.parametrize("wall", ["pec", "pmc", COPPER])
def test_microwave_names_in_a_pipe(wall):
    """TE_mn has the nth zero of J′_m, and TM_mn that of J_m. A magnetic wall swaps them."""
    window = {"re": [0.05, 1], "im": [-0.01, 0.01]}
    ds = ma.solve(ma.Fiber(radius=15, eps_core=1, eps_clad=wall), k=0.8, order=[0, 1, 2], window=window)
    assert (ds["count"] >= 6).all()
    for m, row, labels in zip(range(3), ds.beta.values, ds.atlas.labels().values, strict=True):
        for beta, name in zip(row[np.isfinite(row)], labels, strict=False):
            zeros = special.jnp_zeros if name.startswith("TE") != (wall == "pmc") else special.jn_zeros
            assert name[2] == str(m)
            assert 15 * np.sqrt(0.64 - beta**2) == pytest.approx(zeros(m, int(name[3]))[-1], abs=0.01)


@slow
@pytest.mark.parametrize("metal", ["pec", COPPER])
def test_names_in_a_coax(metal):
    coax = ma.Fiber(layers=layered((1, metal), (1.5, 2.25), (2.3, 2.1)), eps_clad=metal)
    found = names(coax, k=2.5, order=[0, 1], window={"re": [0.1, 1.6], "im": [-0.01, 0.01]})
    assert found == [["TEM", "TM01", "TE01"], ["TE11", "TM11", "TE12"]]


@slow
@pytest.mark.parametrize("wall", ["pec", COPPER])
def test_a_loaded_pipe_keeps_the_order_of_the_empty_one(wall):
    pipe = ma.Fiber(layers=layered((6.35, 10), (10, 1)), eps_clad=wall)
    found = names(pipe, k=0.2, order=1, window={"re": [0.01, 3.2], "im": [-0.01, 0.01]})
    assert found == ["TE11", "TM11"]


@slow
def test_evanescent_modes_and_surface_waves_have_names():
    assert names(ma.Fiber(radius=1, eps_core=1, eps_clad="pec"), k=0.5, order=1, modes=3) == [
        "TE11",
        "TM11",
        "TE12",
    ]
    goubau = ma.Fiber(layers=layered((1, "pec"), (1.5, 2.25)))
    assert names(goubau, k=0.5, order=0, modes="guided") == ["TM0"]
    window = {"re": [0.9, 1.1], "im": [0, 0.2]}
    assert names(ma.Fiber(radius=5, eps_core=38 + 30j), k=1.0, order=0, window=window, sheet="decaying") == [
        "TM0"
    ]


@slow
def test_the_plasmons_of_a_nanoshell_are_told_apart():
    shell = ma.Sphere(
        layers=layered((0.05, 2.1), (0.06, ma.Drude(eps_inf=3.7, plasma_ev=9.1, damping_ev=0.02)))
    )
    found = names(shell, eigenvalue="k", order=1, polarization="TM", window={"re": [3, 25], "im": [-3, 0.1]})
    assert found == ["TM(l=1,n=0)", "TM(l=1,n=0)'"]
