"""Finite elements and reduced parts, against exact solutions and published benchmarks."""

import math

import numpy as np
import pytest
from helpers import STEEL, model_of, run_case, simulate, warns
from pytest import approx
from st_venant import ST_VENANT, by_characteristics

from impactfem.analysis.setup.reduced_parts import reduce_part
from impactfem.analysis.setup.structures import build_structure
from impactfem.solid.elasticity import face_load, largest_principal, von_mises
from impactfem.solid.peak_stress import find_peak

SHOULDERED = "[[0, 0], [3, 0], [3, 12], [1.5, 12, 0.3], [1.5, 24], [0, 24]]"


def part(points, faces="", unit="mm", more=""):
    shape = f'shape = "outline"\nunit = "{unit}"\npoints = {points}'
    return f'{STEEL}[parts.p]\nmaterial = "steel"\n{shape}\n{faces}\n{more}\n'


def pulled_bar(points=SHOULDERED):
    """1 kN on its top, applied through a damper slowly enough to be static."""
    text = part(points, "faces = { foot = [[0, 0], [3, 0]], top = [[0, 24], [1.5, 24]] }", more='held = ["foot"]')
    text += '[springs.s]\nbelow = "frame"\nabove = "p.top"\nstiffness = "0 N/m"\npreload = "1 kN"\n'
    return text + '[[strokes]]\nname = "s"\nduration = "1 us"'


def test_a_shouldered_bar_has_its_stress_concentration_and_an_honest_mesh_error():
    nominal = 1e3 / (math.pi * 1.5e-3**2)
    for refinement in (0.3, 1):
        result = simulate(pulled_bar(), {"parts.p.mesh_refinement": refinement}, start="settled")
        part = result.parts["p"]
        error = max(abs(part.peak_principal / nominal / 2.229 - 1), abs(part.peak_von_mises / nominal / 2.007 - 1))
        assert error == approx(part.mesh_error, rel=0.5, abs=2e-3)
        assert warns(result, "mesh of 'p'") == (refinement < 1)
    assert error < 0.01
    assert part.section_stress == approx(nominal, rel=0.03)
    assert math.hypot(part.peak_place.r - 1.8e-3, part.peak_place.z - 12.3e-3) == approx(0.3e-3)


def test_a_sharp_corner_is_singular_and_gets_no_life():
    result = simulate(
        pulled_bar(SHOULDERED.replace(", 0.3]", "]")), {"parts.p.material": "08Kh18N10T"}, start="settled"
    )
    assert result.parts["p"].singular
    assert result.parts["p"].mesh_error is None
    assert (result.life.cycles, result.life.over) == (None, None)
    assert warns(result, "singular", "r 1.5 mm, z 12 mm")


@pytest.mark.parametrize("strength, yields", [("135 MPa", True), ("150 MPa", False)])
def test_only_a_whole_section_yielding_is_warned_of(strength, yields):
    result = simulate(pulled_bar(), {"materials.steel.yield_strength": strength}, start="settled")
    assert warns(result, "whole section") is yields


def test_a_reduced_part_is_statically_exact_between_its_faces():
    text = pulled_bar().replace('held = ["foot"]', "") + '\nforces."p.foot" = "1 N"'
    model = model_of(text).spec
    structure = build_structure(model, "p")
    reduced = reduce_part(model, "p", structure, 2)
    foot, top = (face_load(structure.mesh, face) for face in ("foot", "top"))
    modal = reduced.at_face("foot") @ (reduced.at_face("top") / reduced.angular_frequencies**2) / structure.mass
    assert modal == approx(foot @ structure.solve_static(top), rel=1e-6)


def test_too_few_stated_modes_are_warned_of():
    assert warns(run_case("struck-rod", {"parts.rod.modes": 1}), "twice the modes")


@pytest.mark.slow
@pytest.mark.parametrize("length", [60, 120])
def test_the_chosen_modes_suffice_for_a_long_rod(length):
    top = [[1, length, 0.3], [1, length + 4, 0.3], [2.5, length + 4], [2.5, length + 6], [0, length + 6]]
    overrides = {"parts.rod.points": [[0, 0], [7, 0], [7, 8], [2.5, 8, 1], [2.5, length], *top]}
    overrides |= {"parts.rod.faces.head": [[1.5, length + 4], [2.5, length + 4]], "parts.rod.mesh_refinement": 0.6}
    chosen, many = (run_case("struck-rod", overrides | more).parts["rod"] for more in ({}, {"parts.rod.modes": 80}))
    assert chosen.peak_von_mises == approx(many.peak_von_mises, rel=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("ratio", ST_VENANT)
def test_the_characteristics_reach_st_venants_values_with_a_stiff_contact(ratio):
    assert by_characteristics(ratio, 20_000) == approx(ST_VENANT[ratio], rel=3e-3)


@pytest.mark.slow
def test_a_front_too_sharp_for_the_modes_is_warned_of():
    """At 48 and 96 modes its highest stress agrees within 0.6%, and is 7% too high."""
    result = run_case("st-venant", {"parts.bar.damping_ratio": 0, "parts.bar.modes": 48, "strokes.0.duration": "64 us"})
    assert warns(result, "twice the modes")


@pytest.mark.parametrize("measure", [von_mises, largest_principal])
@pytest.mark.parametrize("seed", range(5))
def test_the_pruned_search_finds_the_true_peak(measure, seed):
    rng = np.random.default_rng(seed)
    stresses, coordinates = rng.normal(size=(300, 4, 5)) * rng.random((300, 1, 1)), rng.normal(size=(900, 5))
    everywhere = measure(stresses @ coordinates.T)
    peak = find_peak(stresses, coordinates, measure)
    assert peak.value == approx(everywhere.max()) == everywhere[peak.node, peak.sample]
