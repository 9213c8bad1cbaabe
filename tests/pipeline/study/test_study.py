import dataclasses
import json
import pickle
import tracemalloc

import numpy as np
import pytest
import xarray as xr

import modeatlas as ma
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.errors import GainWarning
from modeatlas.solver.model.flags import Family
from modeatlas.solver.model.problem import Guided, Leading, Window

FIBER = ma.Fiber(radius=1.0, eps_core=12)
FILM = ma.Slab(thickness=1.0, eps_film=12)
WINDOW = {"re": [1, 2], "im": [-1, 0]}


def test_sequences_form_an_outer_product_in_c_order():
    fiber = ma.Fiber(radius=(1, 2), n_core=2, eps_clad=1.5, mu_clad=3)
    study = Study.build(fiber, wavelength=np.array([np.pi, 2 * np.pi]), order=range(2))
    points = study.points()
    assert study.dims == ("order", "radius", "wavelength")
    assert points.order.tolist() == [0, 0, 0, 0, 1, 1, 1, 1]
    assert points.size[:, 0].tolist() == [1, 1, 2, 2] * 2
    assert points.k.tolist() == [2, 1] * 4
    assert points.eps.tolist() == [[4, 1.5]] * 8
    assert points.mu.tolist() == [[1, 3]] * 8
    assert study.continuous_dims == ("radius", "wavelength")


def test_a_block_takes_slices_and_index_arrays():
    study = Study.build(FILM, k=[1, 2, 3, 4])
    points = study.points((slice(1, 2), np.array([3, 0])))
    assert points.k.tolist() == [4, 1]
    assert points.polarization.tolist() == [Family.TM] * 2


def test_batches_tile_the_grid():
    study = Study.build(FIBER, k=np.arange(1, 8), order=range(5))
    batches = [study.points(index) for index in study.grid.batches(16)]
    assert max(map(len, batches)) <= 16
    seen = [pair for points in batches for pair in zip(points.order, points.k, strict=True)]
    assert sorted(seen) == [(order, k) for order in range(5) for k in range(1, 8)]


def test_dataarrays_that_share_a_dimension_vary_together():
    design = {"dims": "design", "coords": {"design": ["a", "b", "c"]}}
    fiber = ma.Fiber(radius=xr.DataArray([1, 1, 2], **design), eps_core=xr.DataArray([4, 5, 6], **design))
    study = Study.build(fiber, k=1, order=1)
    assert study.shape == (3,)
    assert study.points().size[:, 0].tolist() == [1, 1, 2]
    assert study.points().eps[:, 0].tolist() == [4, 5, 6]
    assert study.coords["design"].values.tolist() == ["a", "b", "c"]


def test_a_two_dimensional_dataarray_is_matched_by_name():
    eps = xr.DataArray([[2, 3, 4], [5, 6, 7]], dims=("k", "radius"))
    points = Study.build(ma.Fiber(radius=[1, 2, 3], eps_core=eps), k=[1, 2], order=1).points()
    assert points.eps[:, 0].real.tolist() == (1 + points.size[:, 0] + 3 * (points.k - 1)).tolist()


def test_k_may_be_computed_from_labelled_wavelengths():
    wavelength = xr.DataArray([1.3, 1.55], coords={"wavelength": [1.3, 1.55]})
    study = Study.build(ma.Fiber(radius=1, n_core=1 + wavelength), k=2 * np.pi / wavelength, order=1)
    assert study.dims == ("wavelength",)
    assert study.coords["wavelength"].values.tolist() == [1.3, 1.55]
    assert study.points().eps[:, 0] == pytest.approx([2.3**2, 2.55**2])


def test_neff_is_multiplied_by_each_k():
    points = Study.build(ma.Fiber(radius=1), eigenvalue="eps", k=[1, 2], neff=[0.5, 3], order=1).points()
    assert points.beta.tolist() == [0.5, 1, 3, 6]


@pytest.mark.parametrize(
    ("keywords", "selection"),
    [
        ({}, Leading(10)),
        ({"modes": "4"}, Leading(4)),
        ({"modes": np.int64(4)}, Leading(4)),
        ({"modes": "Guided"}, Guided()),
        ({"window": {"re": (1, 2), "im": np.array([-1, 0])}}, Window(1 - 1j, 2)),
    ],
)
def test_selectors(keywords, selection):
    assert Study.build(FILM, k=1, **keywords).selection == selection


def test_a_structure_is_a_read_only_value():
    radii = [1.0, 2.0]
    fiber = ma.Fiber(radius=radii, eps_core=12)
    radii[0] = 7.0
    same = ma.Fiber(np.array([1, 2]), eps_core="12", eps_clad=1)
    assert fiber == same == pickle.loads(pickle.dumps(fiber))
    assert len({fiber, same, dataclasses.replace(same, eps_core=13)}) == 2
    with pytest.raises(AttributeError):
        fiber.radius = 3


def test_a_billion_points_take_only_their_axes():
    axis = np.linspace(1, 2, 1000)
    tracemalloc.start()
    study = Study.build(ma.Fiber(radius=axis, eps_core=axis), k=axis, order=1)
    assert study.coords["wavelength"].values.shape == (1000,)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert study.size == 10**9
    assert peak < 1e6


def test_growing_an_axis_leaves_the_settings_alone():
    def describe(**keywords):
        fiber = ma.Fiber(radius=1, eps_core=12 + 1j, n_clad=lambda wavelength: 1 + wavelength / 10)
        return json.loads(json.dumps(Study.build(fiber, **keywords).describe()))

    before, grown, other = (
        describe(k=[1, 2], order=1),
        describe(k=[1, 2, 3], order=1),
        describe(k=[1, 2], order=2),
    )
    assert before["settings"] == grown["settings"] != other["settings"]
    assert {name: values[:2] for name, values in grown["axes"]["k"].items()} == before["axes"]["k"]


def test_gain_is_kept_and_noted_once():
    with pytest.warns(GainWarning, match=r"exp\(-iωt\)") as notes:
        study = Study.build(ma.Fiber(radius=1, eps_core=[12 - 1j, 11 - 1j], n_clad=1 - 0.5j), k=1, order=1)
    assert [note.filename for note in notes] == [__file__]
    assert study.points().eps[0].tolist() == [12 - 1j, 0.75 - 1j]


def test_layers_sweep_under_their_names():
    layers = [
        {"thickness": [0.1, 0.2], "n": 2},
        {"thickness": 1, "eps": [2, 3], "mu": 5, "name": "buried oxide"},
    ]
    study = Study.build(ma.Slab(layers=layers, eps_substrate=9), k=1, polarization="te")
    assert study.dims == ("thickness_layer1", "eps_buried_oxide")
    last = study.points()[-1:]
    assert (last.size.tolist(), last.eps.tolist()) == ([[0.2, 1]], [[4, 3, 1, 9]])
    assert last.mu.tolist() == [[1, 5, 1, 1]]


def test_layers_that_share_a_name_vary_together():
    pair = [{"thickness": [0.1, 0.2], "n": 2, "name": "high"}, {"thickness": 0.3, "n": 1.5, "name": "low"}]
    study = Study.build(ma.Slab(layers=pair * 2), k=1, polarization="TE")
    assert study.points().size.tolist() == [[0.1, 0.3, 0.1, 0.3], [0.2, 0.3, 0.2, 0.3]]


def test_the_layer_without_a_permittivity_is_the_unknown():
    slab = ma.Slab(layers=[{"thickness": 1, "n": 2}, {"thickness": 1}, {"thickness": 1, "eps": 2}])
    assert Study.build(slab, eigenvalue="eps", k=1, beta=0).problem.unknown_layer == 1


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"eps_core": 2}, "radius is missing"),
        ({"radius": 0}, "radius = 0: must be above 0"),
        ({"radius": [1, -2.5]}, "radius = -2.5: must be above 0"),
        ({"radius": float("nan")}, "radius = nan: must be finite"),
        ({"radius": 10**400}, "must be finite"),
        ({"radius": True}, "radius = True: must be a number"),
        ({"radius": 1j}, "must be real"),
        ({"radius": []}, "at least one value"),
        ({"radius": [[1, 2]]}, "must be a number"),
        ({"radius": np.ones((2, 2))}, "DataArray"),
        ({"radius": "1,5"}, "decimal point"),
        ({"radius": [1, 2.5, 3, 2.5]}, "radius repeats the value 2.5"),
        ({"radius": range(1, 10**30)}, "the limit for one keyword is 20,000,000"),
        ({"radius": {"start": 0, "stop": 1, "num": 3, "spacing": "log"}}, "one side of zero"),
        ({"radius": {"start": 1, "stop": 2}}, "needs the key 'num'"),
        ({"radius": 1, "eps_cor": 2}, "eps_cor = 2: .*did you mean 'eps_core'"),
        ({"radius": 1, "eps_core": 4, "n_core": 2}, "eps_core is given too"),
        ({"radius": 1, "n_core": 2, "mu_core": [1, 2]}, "needs μ = 1"),
        ({"radius": 1, "n_core": -2}, "negative index"),
        ({"radius": 1, "eps_core": [2, "2.0"]}, "eps_core repeats"),
    ],
)
def test_a_bad_structure_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        ma.Fiber(**keywords)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"layers": "film"}, "a list of layers"),
        ({"layers": [(1, 2)]}, "layer 1 .*must be a table"),
        ({"layers": [{"n": 2}]}, "needs the key 'thickness'"),
        ({"layers": [{"thickness": 1, "epsilon": 2}]}, "did you mean 'eps'"),
        ({"layers": [{"thickness": 1}], "thickness": 1}, "take the place of the film"),
        ({"layers": [{"thickness": 1, "name": "../up"}]}, "letters, digits"),
        ({"layers": [{"thickness": 1, "name": "cover"}]}, "half space"),
        ({"layers": [{"thickness": 1, "name": "a"}, {"thickness": 2, "name": "a"}]}, "must be equal"),
        ({"layers": [{"thickness": 1}] * 1001}, "the limit is 1,000"),
    ],
)
def test_bad_layers_are_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        ma.Slab(**keywords)


def along(dim, values=(1, 2), **coords):
    return xr.DataArray(list(values), dims=dim, coords=coords)


@pytest.mark.parametrize(
    ("structure", "keywords", "message"),
    [
        ("fiber", {}, "must be a Fiber, Slab or Sphere"),
        (FILM, {}, "k or wavelength is missing"),
        (FILM, {"k": 1, "wavelength": 1}, "k is given too"),
        (FILM, {"wavelenght": 1}, "did you mean 'wavelength'"),
        (FILM, {"k": 1, "thickness": 2}, r"give it to Slab\(\)"),
        (FILM, {"k": 1, "beta": 1}, "beta = 1: is a result"),
        (FILM, {"k": 1, "order": 1}, "a slab has no order"),
        (FILM, {"k": 1, "polarization": "HE"}, "polarization = 'HE'"),
        (FILM, {"k": 1, "polarization": ["TE", "te"]}, "repeats the value 'te'"),
        (FILM, {"k": 1, "modes": 0}, "from 1 to 20,000"),
        (FILM, {"k": 1, "modes": 10**9}, "from 1 to 20,000"),
        (FILM, {"k": 1, "modes": "all"}, '"guided"'),
        (FILM, {"k": 1, "modes": 3, "window": WINDOW}, "keep one"),
        (FILM, {"k": 1, "window": {"re": [1, 1], "im": [0, 1]}}, "two different numbers"),
        (FILM, {"k": 1, "window": {"re": [1, 2], "im": [1, 0.1]}}, "lower one first"),
        (FILM, {"k": 1, "window": {"re": [1, 2]}}, "needs the key 'im'"),
        (FILM, {"k": 1, "method": "newton"}, "auto, contours"),
        (FILM, {"eigenvalue": "eps", "k": 1, "beta": 0}, "leave out eps_film"),
        (FILM, {"eigenvalue": "k", "beta": 0}, "window is missing"),
        (FILM, {"eigenvalue": "k", "window": WINDOW}, "beta is missing"),
        (FILM, {"eigenvalue": "k", "beta": 0, "k": 1, "window": WINDOW}, "leave k out"),
        (FILM, {"eigenvalue": "k", "beta": 0, "window": {"re": [-1, 1], "im": [-1, 0]}}, "Re k ≥ 0"),
        (FIBER, {"k": 1}, "order is missing"),
        (FIBER, {"k": 1, "order": 1.5}, "order = 1.5: must be a whole number"),
        (FIBER, {"k": 1, "order": 10**6}, "to 20,000"),
        (FIBER, {"k": 1, "order": "all"}, '"guided"'),
        (FIBER, {"k": 1, "order": 1, "polarization": "TE"}, "`family` is a result"),
        (FIBER, {"k": along("mode"), "order": 1}, "named 'mode'"),
        (FIBER, {"k": along("radius"), "order": 1}, "named 'radius'"),
        (FIBER, {"k": along("a/b"), "order": 1}, "named 'a/b'"),
        (FIBER, {"k": along("x"), "order": along("x", [1, 2, 3])}, "lengths must agree"),
        (FIBER, {"k": along("x", x=[0, 1]), "order": along("x", x=[1, 0])}, "disagree"),
        (FIBER, {"k": along("order", order=[0, 1]), "order": [1, 2]}, "disagree"),
        (FIBER, {"k": along("wavelength", wavelength=[1, 2]), "order": 1}, "disagree"),
        (FIBER, {"k": np.arange(1, 10**6), "order": range(10**4)}, "the limit is 2,000,000,000"),
        (FIBER, {"k": np.arange(1, 10**5), "order": range(10**3)}, r"Use sweep\("),
        (ma.Fiber(1), {"k": 1, "order": 1}, "eps_core is missing"),
        (
            ma.Fiber(1),
            {"eigenvalue": "eps", "k": 1, "beta": 0, "order": 1, "modes": "guided"},
            "only eigenvalue",
        ),
        (ma.Fiber(1, mu_core=0), {"eigenvalue": "eps", "k": 1, "beta": 0, "order": 1}, "must not be 0"),
        (ma.Sphere(1, eps_core=4), {"k": 1, "order": 1}, "no propagation constant"),
        (ma.Sphere(1), {"eigenvalue": "eps", "k": 1, "order": 0}, "from 1 to"),
        (
            ma.Slab(layers=[{"thickness": 1}] * 2),
            {"eigenvalue": "eps", "k": 1, "beta": 0},
            "2 layers have neither",
        ),
    ],
)
def test_a_bad_study_is_refused(structure, keywords, message):
    with pytest.raises(ValueError, match=message):
        ma.solve(structure, **keywords)
