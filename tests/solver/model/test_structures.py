"""How structures are written: layers, walls, sheets, crystals and units."""

import itertools
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import modeatlas as ma
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.model.section import CrossSection

CORE, SHEET = {"radius": 1, "n": 2}, {"conductivity": 1e-4}
CRYSTAL = {"x": 2, "y": 3, "z": 4}
SILICON = ma.Sellmeier(b=[10.7], c=[0.09])


def points(structure, **keywords):
    return Study.build(structure, **keywords).points()


@pytest.mark.parametrize("make", [np.array, list, xr.DataArray, lambda values: iter(values)])
def test_a_structure_does_not_follow_the_callers_array(make):
    radii, entry = make([1.0, 2.0]), {"thickness": 1.0, "n": [1.5, 2.0]}
    fiber, slab = ma.Fiber(radius=radii, eps_core=4), ma.Slab(layers=[entry])
    before = repr(fiber), repr(slab)
    if hasattr(radii, "__setitem__"):
        radii[0] = 7.0
    entry["n"][0], entry["thickness"] = 3.0, 9.0
    assert (repr(fiber), repr(slab)) == before
    assert replace(fiber, eps_core=5).parameters[0].values.tolist() == [1, 2]
    assert replace(slab) == slab


def test_radii_and_thicknesses_mix():
    entries = [
        {"radius": [1, 2], "n": 2},
        {"thickness": 0.5, "n": 3},
        {"radius": 4, "n": 1.5},
        {"thickness": 1, "n": 2},
    ]
    assert points(ma.Fiber(layers=entries), k=1, order=1).size.tolist() == [
        [1, 0.5, 2.5, 1],
        [2, 0.5, 1.5, 1],
    ]


@pytest.mark.parametrize(
    "structure",
    [
        ma.Fiber(1, eps_core="pec"),
        ma.Fiber(layers=[CORE, SHEET, {"thickness": 1, "n": 2}], n_clad="PMC"),
        ma.Slab(layers=[]),
        ma.Slab(
            layers=[SHEET | {"name": "top"}, {"thickness": 1, "eps": CRYSTAL}],
            eps_cover="pmc",
            n_substrate=CRYSTAL,
        ),
    ],
)
def test_a_cross_section_follows_from_its_description(structure):
    section = Study.build(
        structure, k=1, sheet="all", **{"order": 1} if structure.geometry.radial else {}
    ).problem.section
    assert CrossSection.described(section.geometry, section.description()) == section
    assert pickle.loads(pickle.dumps(structure)) == structure


@pytest.mark.parametrize(
    ("kind", "keywords", "message"),
    [
        (ma.Fiber, {"layers": []}, "one or more layers"),
        (ma.Fiber, {"layers": [{"n": 2}]}, "needs the key 'radius' or 'thickness'"),
        (ma.Fiber, {"layers": [CORE | {"thickness": 1}]}, "not both"),
        (ma.Fiber, {"layers": [CORE], "radius": 1}, "take the place of the core"),
        (ma.Fiber, {"layers": [SHEET, CORE]}, "lies on the axis"),
        (ma.Fiber, {"layers": [CORE, {"radius": 2, "eps": "pec"}]}, "innermost medium or an outer"),
        (ma.Fiber, {"radius": 1, "eps_core": "pec", "eps_clad": "pec"}, "nothing lies between"),
        (ma.Fiber, {"radius": 1, "eps_core": CRYSTAL}, "only a slab"),
        (ma.Sphere, {"radius": 1, "n_background": CRYSTAL}, "only a slab"),
        (ma.Slab, {"thickness": 1, "eps_film": "pec"}, "wall is an outer medium"),
        (ma.Slab, {"thickness": 1, "eps_cover": ["pec", 1]}, "a wall stands alone"),
        (ma.Slab, {"thickness": 1, "eps_cover": "pec", "mu_cover": 2}, "no field enters"),
        (ma.Slab, {"thickness": 1, "eps_film": CRYSTAL | {"xz": 0.1}}, "off-diagonal"),
        (ma.Slab, {"thickness": 1, "eps_film": np.eye(3)}, "off-diagonal"),
        (ma.Slab, {"thickness": 1, "eps_film": {"x": 1, "y": 2}}, "needs the key 'z'"),
        (ma.Slab, {"thickness": 1, "eps_film": [CRYSTAL, CRYSTAL]}, "swept by their components"),
        (ma.Slab, {"thickness": 1, "mu_film": CRYSTAL}, "same in all directions"),
        (ma.Slab, {"layers": [SHEET, SHEET]}, "on one interface"),
        (ma.Slab, {"layers": [SHEET | {"thickness": 1}]}, "no such key"),
        (ma.Slab, {"layers": [{"conductivity": {"model": "graphene", "fermi_ev": 1}}]}, "damping_ev"),
        (
            ma.Slab,
            {"layers": [{"thickness": 1, "eps": CRYSTAL, "name": "a"}, {"thickness": 1, "name": "a_x"}]},
            "Rename",
        ),
        (ma.Slab, {"thickness": "220 furlongs"}, "the unit must be"),
        (ma.Slab, {"thickness": ["200", "300 nm"]}, "each value its unit"),
        (ma.Slab, {"thickness": {"start": 100, "stop": "300 nm", "num": 3}}, "each value its unit"),
        (ma.Slab, {"thickness": "-2 nm"}, "above 0"),
    ],
)
def test_what_cannot_be_built_is_refused(kind, keywords, message):
    with pytest.raises(ma.InputError, match=message):
        kind(**keywords)


def test_radii_that_cross_anywhere_in_a_sweep_are_refused():
    entries = [{"radius": [1, 2, 3], "n": 2}, {"radius": [5, 2.5], "n": 1.5, "name": "ring"}]
    with pytest.raises(
        ma.InputError, match=r"radius_ring = 2\.5 is not above the radius of layer1 inside it, 3"
    ):
        points(ma.Sphere(layers=entries), eigenvalue="k", order=1, window={"re": [1, 2], "im": [-1, 0]})


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("220 nm", [0.22]),
        ("1.55um", [1.55]),
        ("15 mm", [15000]),
        ("2e-7m", [0.2]),
        (["3 Å", "1 µm"], [3e-4, 1]),
        ({"start": "100 nm", "stop": "0.3 μm", "num": 2}, [0.1, 0.3]),
        (xr.DataArray(["1 nm", "2 nm"], dims="design"), [0.001, 0.002]),
    ],
)
def test_lengths_with_units_become_micrometres(given, expected):
    study = Study.build(ma.Slab(given, n_film=2), wavelength=1, polarization="TE")
    assert study.points().size.ravel().tolist() == expected
    assert study.coords["k"].attrs["units"] == "1/µm"


def test_a_wavelength_takes_a_unit_too():
    assert points(ma.Slab(1, n_film=2), wavelength="1550 nm").k[0] == 2 * np.pi / 1.55


@pytest.mark.parametrize(
    ("thickness", "film"), [(220, SILICON), (220e-9, SILICON), (20, ma.Drude(plasma_ev=9))]
)
def test_an_absurd_bare_length_gets_a_note(thickness, film):
    with pytest.warns(ma.InputNote, match="is in µm"):
        points(ma.Slab(thickness, n_film=film), wavelength=1.55)


def test_meant_lengths_get_none():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for thickness, film in (("220 um", SILICON), (220, 3.48), (62.5, SILICON)):
            assert len(points(ma.Slab(thickness, n_film=film), wavelength=1.55)) == 2


def test_a_sheet_that_amplifies_is_warned_of():
    with pytest.warns(ma.GainWarning, match="conductivity_layer1 has a negative real part"):
        points(ma.Slab(layers=[{"conductivity": -1e-5 + 1e-4j}]), k=1)


@pytest.mark.parametrize(
    ("keyword", "item"),
    [("layers", {"thickness": 1, "n": 2}), ("layers", 1.0), ("eps_film", {"material": "main/Au/Johnson"})],
)
def test_an_endless_iterator_is_refused_early(keyword, item):
    def endless():
        yield from itertools.repeat(item, 200_000)
        raise AssertionError("read on")

    with pytest.raises(ma.InputError, match=f"{keyword} (has at least|yields more than)"):
        ma.Slab(**{keyword: endless()})


@pytest.mark.parametrize("name", ["coe\u0301ur", "परत", "ชั้น"])
def test_a_layer_s_name_may_have_combining_marks(name):
    slab = ma.Slab(layers=[{"thickness": [1, 2], "n": 2, "name": name}], eps_cover="pec", eps_substrate="pec")
    ds = ma.solve(slab, k=3, polarization="TE", modes=1)
    assert ds.atlas.confinement(name).sel({f"thickness_{name}": 2}) == pytest.approx(1)
