"""Slabs with walls, conducting sheets and crystals, and single interfaces."""

from itertools import pairwise

import numpy as np
import pytest
from field_checks import assert_maxwell, gauss
from solver_cases import ACCURACY, assert_same, layers, oracle_places, roots, slab, solve, split, window

import modeatlas as ma

Z0 = 376.730313412
SIGMA = 3e-5 + 4e-4j
CRYSTAL = {"x": 4.9 + 0.01j, "y": 4.2, "z": 6.1}
TWO = layers((0.4, 4.0), (0.7, 9 + 0.1j))
PARTS = {
    "plates": slab(layers=TWO, eps_cover="pec", eps_substrate="pec"),
    "grounded": slab(layers=TWO, eps_substrate="pec"),
    "magnetic cover": slab(layers=TWO, eps_cover="pmc", eps_substrate=2.0),
    "sheets": slab(layers=[{"conductivity": 2e-4 + 2e-3j}, *TWO, {"conductivity": 1e-3}], eps_substrate=2.0),
    "sheet on a wall": slab(layers=[{"conductivity": 2e-4 - 1e-3j}, *TWO], eps_cover="pmc"),
    "crystals": slab(layers=layers((0.8, CRYSTAL), (0.3, 3.0)), eps_substrate={"x": 2.0, "y": 2.3, "z": 1.6}),
}
EACH_PART = pytest.mark.parametrize("part", PARTS)
BOTH = pytest.mark.parametrize("polarization", ["TE", "TM"])


def with_unknown(case):
    """The last layer's ε left out."""
    last = max(i for i, entry in enumerate(case["layers"]) if "thickness" in entry)
    entries = [{"thickness": e["thickness"]} if i == last else e for i, e in enumerate(case["layers"])]
    return case | {"layers": entries, "eigenvalue": "eps"}


@EACH_PART
@BOTH
@pytest.mark.parametrize("question", ["beta", "eps", "k", "k at normal incidence"])
def test_roots_are_those_of_maxwells_equations(part, polarization, question):
    case = PARTS[part] | {"polarization": polarization}
    case = {
        "beta": case | {"k": 2.0, "modes": 4},
        "eps": with_unknown(case) | {"k": 2.0, "beta": 1.1, "modes": 3},
    }.get(
        question, case | {"eigenvalue": "k", "beta": 0.9 * (question == "k"), "window": window(1, 4, -2, 0.1)}
    )
    oracle, places = oracle_places(case)
    assert len(places) >= 2
    for anchor, offset in places:
        assert oracle.distance_to_root(anchor, offset) <= ACCURACY * max(abs(anchor + offset), 1)


@pytest.mark.slow
@EACH_PART
def test_no_resonance_is_missing(part):
    case = PARTS[part] | {
        "polarization": "TM",
        "eigenvalue": "k",
        "beta": 0.3,
        "window": window(1, 3, -1, 0.1),
    }
    oracle, places = oracle_places(case)
    assert oracle.count(1 - 1j, 3 + 0.1j) == len(places)


@pytest.mark.parametrize(
    ("cover", "substrate", "polarization", "first", "names"),
    [
        ("pec", "pec", "TE", 1, "TE1 TE2 TE3"),
        ("pec", "pec", "TM", 0, "TM0 TM1 TM2"),
        ("pmc", "pmc", "TM", 1, "TM1 TM2 TM3"),
        ("pec", "pmc", "TE", 0.5, "TE1 TE2 TE3"),
        ("pec", "pmc", "TM", 0.5, "TM1 TM2 TM3"),
    ],
)
def test_parallel_plates_hold_whole_half_waves(cover, substrate, polarization, first, names):
    plates = slab(eps_cover=cover, eps_substrate=substrate, polarization=polarization, k=3.0, modes=3)
    across = ((first + np.arange(3)) * np.pi / 3) ** 2
    ds = solve(plates | {"eps_film": 2.25})
    assert_same(ds.neff.values**2, 2.25 - across)
    assert not [name for name in ds.data_vars if name.startswith("alpha")]
    assert list(ds.atlas.labels().values) == names.split()
    assert_same(roots(plates | {"eigenvalue": "eps", "neff": 0.5}), 0.25 + across)


def test_a_single_interface_has_one_plasmon_and_no_other_mode():
    gold = -18.3 + 0.48j
    ds = ma.solve(ma.Slab(layers=[], eps_substrate=gold), wavelength=0.633)
    assert (ds.status == 1).all()
    assert list(ds["count"].values) == [0, 1]
    plasmon = ds.sel(polarization="TM", mode=0)
    assert plasmon.neff.item() == pytest.approx(np.sqrt(gold / (1 + gold)), rel=1e-12)
    assert plasmon.atlas.group_index().item() == pytest.approx(plasmon.neff.item().real, rel=1e-10)
    assert plasmon.atlas.labels().item() == "TM0"


@pytest.mark.parametrize(("polarization", "sigma"), [("TM", SIGMA), ("TE", 1e-5 - 2e-4j)])
def test_a_free_sheet(polarization, sigma):
    """Hanson, J. Appl. Phys. 103, 064302, equations 23 and 24."""
    s = Z0 * sigma
    expected = 1 - (2 / s) ** 2 if polarization == "TM" else 1 - (s / 2) ** 2
    free = slab(layers=[{"conductivity": sigma}], polarization=polarization, k=0.6)
    assert_same(roots(free), [expected])
    assert_same(roots(free | {"sheet": "all"}), [expected])


@BOTH
def test_each_part_agrees_with_its_limit(polarization):
    base = slab(layers=TWO, polarization=polarization, k=2.0, window=window(1.2, 3.2, -0.5, 0.5))
    for wall, stand_in in (("pec", {"eps_cover": -1e20}), ("pmc", {"mu_cover": -1e20})):
        assert_same(roots(base | {"eps_cover": wall}), roots(base | stand_in), 1e-8)
    thin = {"thickness": 1e-12, "eps": 1j * Z0 * SIGMA / (2.0 * 1e-12)}
    sheet, layer = (base | {"layers": [TWO[0], entry, TWO[1]]} for entry in ({"conductivity": SIGMA}, thin))
    assert len(roots(sheet))
    assert_same(roots(sheet), roots(layer))
    glass = {
        "layers": [TWO[0] | {"eps": dict.fromkeys("xyz", 4.0)}, TWO[1]],
        "n_cover": dict.fromkeys("xyz", 1),
    }
    assert np.array_equal(roots(base | glass), roots(base))


@EACH_PART
@BOTH
@pytest.mark.slow
def test_fields_solve_maxwells_equations_and_the_boundary_conditions(part, polarization):
    case = PARTS[part] | {"polarization": polarization, "k": 2.0, "modes": 2}
    one, top = solve(case).isel(mode=1), 0.0
    sigma = {0.0: 0}
    for entry in case["layers"]:
        if "conductivity" in entry:
            sigma[top] = entry["conductivity"]
            continue
        eps = (
            np.array([entry["eps"][axis] for axis in "xyz"])
            if isinstance(entry["eps"], dict)
            else entry["eps"]
        )
        assert_maxwell(one, [top - 0.4 * entry["thickness"], 0.1, 0.2], eps, 1)
        top -= entry["thickness"]
        sigma[top] = 0
    size = abs(one.atlas.fields(x=np.linspace(top, 0, 9)).E).max().item()
    for x, conductivity in sigma.items():
        sides = one.atlas.fields(x=[x + 1e-12, x - 1e-12])
        (e, h), wall = (sides[name].transpose("x", ...).values[:, 1:] for name in "EH"), None
        wall = case.get({0.0: "eps_cover", top: "eps_substrate"}.get(x))
        if wall != "pmc":
            assert abs(e[0] - e[1]).max() < 1e-9 * size
        if wall != "pec":  # x̂ × (H above - H below) = Z₀σE
            jump, along = h[0] - h[1], e[abs(e).sum(1).argmax()]
            assert abs(np.array([-jump[1], jump[0]]) - Z0 * conductivity * along).max() < 1e-9 * size


@EACH_PART
@BOTH
def test_group_index_and_confinement(part, polarization):
    case = PARTS[part] | {"polarization": polarization, "modes": 1}
    ds = solve(case | {"k": 2.0 + 1e-5 * np.arange(-1, 2)}).isel(mode=0)
    one = ds.isel(k=1)
    assert one.atlas.group_index().item() == pytest.approx(
        ds.beta.real.differentiate("k")[1].item(), rel=1e-8
    )
    edges = [-30, -1.1, -0.8, -0.4, 0, 30]
    x, weights = np.concatenate([gauss(a, b, 200) for a, b in pairwise(edges)], axis=1)
    fields = one.atlas.fields(x=x)
    e, h = (fields[name].transpose("x", ...).values for name in "EH")
    power, intensity = np.cross(e, h.conj())[:, 2].real * weights, (abs(e) ** 2).sum(1)
    assert one.atlas.confinement().item() == pytest.approx(power[(x > -1.1) & (x < 0)].sum() / power.sum())
    assert one.atlas.effective_area().item() == pytest.approx(
        (intensity @ weights) ** 2 / (intensity**2 @ weights)
    )


@BOTH
def test_dispersive_crystals_and_walls_at_complex_k(polarization):
    """A resonance is a β mode of the same structure, with each ε taken at its k."""
    models = {"x": ma.Sellmeier(b=[1.2], c=[0.01]), "y": ma.Sellmeier(b=[1.4], c=[0.02]), "z": 1.9}
    metal = ma.Drude(plasma_ev=0.9)  # its ε passes through 0 in the window, which is no mode
    stack = [
        {"thickness": 0.1, "eps": metal},
        {"thickness": 1.0, "eps": models | {"z": 9.0, "y": 9.0, "x": 8.0}},
    ]
    guide = ma.Slab(layers=stack, eps_cover="pmc", eps_substrate=models)
    ds = ma.solve(
        guide, eigenvalue="k", beta=11.0, polarization=polarization, window=window(3.5, 6.5, -0.2, 0.2)
    )
    assert ds.status == 1
    assert ds["count"] >= 3
    again = ma.solve(guide, k=ds.k.real.values, polarization=polarization, modes="guided")
    assert abs(again.beta - 11).min("mode").max() < 1e-9
    assert ds.atlas.group_index().values == pytest.approx(
        again.atlas.group_index().isel(mode=abs(again.beta - 11).argmin("mode")).values, rel=1e-7
    )


def test_a_hyperbolic_layer_has_a_ladder_that_only_a_window_selects():
    case = slab(eps_film={"x": 2.0, "y": 2.0, "z": -8.0}, eps_cover="pec", eps_substrate="pec", k=1.0)
    ladder = roots(case | {"polarization": "TM", "window": window(0, 10, -1, 1)})
    assert_same(ladder, 2 + (np.arange(7) * np.pi) ** 2 / 4)
    structure, keywords = split(case)
    for modes in (3, "guided"):
        with pytest.raises(ma.InputError, match=r"hyperbolic.*window"):
            ma.solve(structure, **keywords | {"polarization": "TM", "modes": modes})
    assert len(roots(case | {"modes": 3})) == 3
