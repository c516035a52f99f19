"""One part on its own: benchmarks, replayed histories, shapes, and decks run in CalculiX."""

import math
import shutil

import calculix
import numpy as np
import pytest
import random_parts
from helpers import CASES, MODELS, STEEL, model_of, run_case, simulate, warns
from pytest import approx

import impactfem

needs_calculix = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")


def solid(name, overrides=None, **loads):
    return impactfem.analyse_part(impactfem.load(CASES / "solids.toml", overrides), name, **loads)


@pytest.mark.parametrize("seed", range(26))
def test_random_rods_and_seats_mesh_soundly(seed):
    assert list(random_parts.faults(random_parts.random_part(seed))) == []


def test_a_tube_has_the_stiffness_and_stress_of_a_bar():
    tube = solid("lame", {"parts.lame.faces.top": [[0.1, 0.05], [0.2, 0.05]]}, forces={"top": -1e6})
    area = math.pi * 0.03
    assert (tube.stiffness["top"], tube.displacement["top"]) == approx(
        (200e9 * area / 0.05, -1e6 * 0.05 / 200e9 / area)
    )
    assert (tube.nominal_stress, tube.stress_concentration) == approx((1e6 / area, 1))
    assert "base" not in tube.stiffness


def test_an_unloaded_part_has_frequencies_and_no_stress():
    ring = solid("fv41")
    assert len(ring.frequencies) >= 6
    assert list(ring.frequencies) == sorted(ring.frequencies)
    assert (ring.peak_von_mises, ring.warnings) == (None, ())


def test_a_free_part_is_told_when_its_loads_do_not_balance():
    free = {"parts.bar.held": []}
    assert warns(solid("bar", free, forces={"top": 1e3}), "accelerates it")
    assert not warns(solid("bar", free, forces={"top": 1e3, "base": -1e3}), "accelerates it")


def test_a_groove_and_a_chamfer_have_their_volume():
    """A half-round groove of radius 1 in a bar of radius 5, by Pappus; and a 1 mm chamfer."""
    points = [[2, 0], [5, 0], [5, 4], [4, 5, "arc"], [5, 6], [5, 9], [4, 10], [2, 10]]
    volume = math.pi * 21 * 10 - math.pi**2 * (5 - 4 / (3 * math.pi)) - math.pi * (5 - 1 / 3)
    assert solid("fv41", {"parts.fv41.points": points, "parts.fv41.unit": "mm"}).mass == approx(8e-6 * volume, rel=1e-6)


@pytest.mark.parametrize(
    "loads, message",
    [
        ({"forces": {"tip": 1}}, "no face 'tip'. The part's faces are: base, top"),
        ({"forces": {"base": 1}}, "'base' is fixed"),
        ({"forces": {"top": math.nan}}, "finite"),
        ({"window": (0, 1)}, "there is none"),
    ],
)
def test_loads_that_cannot_be_applied(loads, message):
    with pytest.raises(impactfem.InputError, match=message):
        solid("bar", **loads)


def test_a_slow_history_is_static_and_gives_the_life_of_its_cycle(tmp_path):
    (tmp_path / "h.csv").write_text("time [s];top [kN]\n0;0\n10;2\n20;-2\n30;0")
    bar = solid("bar", {"parts.bar.material": "08Kh18N10T", "life.mean_stress": "none"}, history=tmp_path / "h.csv")
    assert bar.peak_principal == approx(2 * 315.3e6, rel=5e-3)
    (strain,), reversals = bar.counted_cycles.strain_amplitude, 2 * bar.life.cycles
    assert 984 / 198e3 * reversals**-0.117 + 0.166 * reversals**-0.396 == approx(strain)
    assert strain * bar.counted_cycles.stress_amplitude[0] == approx(bar.peak_principal**2 / 198e9, rel=1e-3)


@pytest.mark.parametrize("damping, overshoot", [(0, 1), (0.2, math.exp(-0.2 * math.pi / math.sqrt(0.96)))])
def test_a_sudden_load_overshoots_as_an_oscillator_does(tmp_path, damping, overshoot):
    """A thin ring under pressure has one mode that matters."""
    (tmp_path / "h.csv").write_text("time [us],bore pressure [MPa]\n0,0\n1,0\n1,1\n150,1")
    ring = {
        "points": [[0.1, 0], [0.101, 0], [0.101, 0.001], [0.1, 0.001]],
        "damping_ratio": damping,
        "mesh_refinement": 0.3,
    }
    ring |= {"faces": {"base": [[0.1, 0], [0.101, 0]], "bore": [[0.1, 0], [0.1, 0.001]]}, "modes": 2}
    found = solid("lame", {f"parts.lame.{key}": value for key, value in ring.items()}, history=tmp_path / "h.csv")
    assert found.peak_principal == approx(100.5e6 * (1 + overshoot), rel=3e-3)


def test_a_history_s_columns_can_be_chosen_and_the_others_are_named(tmp_path):
    (tmp_path / "h.csv").write_text("x-axis,1,2\nsecond,Volt,Volt\n9,9,9\n0,0,0\n10,4,1\n20,0,0")
    bar = solid("bar", history=tmp_path / "h.csv", columns={"top": "#2 [500 N]"}, skip_rows="3-3")
    assert bar.load_history.values[:, 0] == approx([0, 2000, 0])
    assert "not used: '2'" in bar.warnings[0]


def test_a_misspelt_column_of_loads_is_not_passed_over(tmp_path):
    (tmp_path / "h.csv").write_text("time [s],top [N],tpo pressure [MPa]\n0,0,0\n1,1,1")
    with pytest.raises(impactfem.InputError, match=r"'tpo pressure \[MPa\]' is not known. Did you mean 'top pressure'"):
        solid("bar", history=tmp_path / "h.csv")


@pytest.mark.slow
def test_replaying_a_runs_loads_gives_its_stress_and_damage(tmp_path):
    model = impactfem.load(MODELS / "latching-valve.toml")
    result = impactfem.run(model, integrator="compiled", cycles=1)
    result.write(tmp_path, plots=False)
    rod = impactfem.analyse_part(model, "rod", history=tmp_path / "rod-loads.csv", window=(0.026, 0.04))
    assert rod.peak_von_mises == approx(result.parts["rod"].peak_von_mises, rel=5e-3)
    assert rod.life.cycles == approx(result.parts["rod"].life.cycles, rel=0.05)
    seat = impactfem.analyse_part(model, "seat", history=tmp_path / "seat-loads.csv", window=(0.11, 0.115))
    assert seat.peak_von_mises == approx(result.parts["seat"].peak_von_mises, rel=0.02)
    rod.write(tmp_path / "part")
    assert len(list((tmp_path / "part").glob("*.png"))) == 2


def test_the_washer_can_be_an_elastic_part():
    text = (CASES / "struck-rod.toml").read_text().split('start = "as_drawn"')[1]
    text += '[parts.washer]\nmaterial = "steel"\nshape = "outline"\nunit = "mm"\n'
    text += "points = [[1.5, 0], [2.5, 0], [2.5, 1], [1.5, 1]]\n"
    text += "faces = { under = [[1.5, 0], [2.5, 0]], over = [[1.5, 1], [2.5, 1]] }\n"
    text += '[contacts.bearing]\nbelow = "washer.over"\nabove = "rod.head"\nstiffness = "5e8 N/m"'
    result = simulate(text, {"contacts.strike.above": "washer.under"})
    force = result.strokes["strike"].links["bearing"].max_force
    assert result.parts["washer"].section_stress == approx(force / (math.pi * 4e-6), rel=0.05)


@needs_calculix
def test_a_free_parts_static_deck_gives_the_same_stress_in_calculix(tmp_path):
    bar = solid("bar", {"parts.bar.held": []}, forces={"top": 1e3})
    bar.write_deck(tmp_path / "bar.inp")
    calculix.run_deck(tmp_path / "bar.inp")
    assert calculix.peak_principal(tmp_path / "bar.inp") == approx(bar.peak_principal, rel=0.01)
    moved = calculix.frames(tmp_path / "bar.inp", "DISP")[0][:, 1]
    assert np.ptp(moved) == approx(np.ptp(bar.stress_field.displacement[:, 1]), rel=5e-3)


@needs_calculix
def test_a_transient_deck_gives_the_same_motion_in_calculix(tmp_path):
    shape = (
        'shape = "outline"\nunit = "mm"\npoints = [[1, 0], [3, 0], [3, 20], [1, 20]]\nfaces.top = [[1, 20], [3, 20]]'
    )
    model = model_of(f'{STEEL}[parts.p]\nmaterial = "steel"\n{shape}\nmesh_refinement = 0.25\ndamping_ratio = 0')
    (tmp_path / "h.csv").write_text("time [us],top force [kN]\n100,0\n104,1\n108,0\n110,0")
    tube = impactfem.analyse_part(model, "p", history=tmp_path / "h.csv")
    tube.write_deck(tmp_path / "tube.inp")
    calculix.run_deck(tmp_path / "tube.inp")
    assert calculix.peak_principal(tmp_path / "tube.inp") == approx(tube.peak_principal, rel=0.02)


def test_a_deck_never_replaces_a_file(tmp_path):
    (tmp_path / "mine.inp").write_text("mine")
    with pytest.raises(impactfem.InputError, match="exists already"):
        solid("fv41").write_deck(tmp_path / "mine.inp")
    assert (tmp_path / "mine.inp").read_text() == "mine"


@pytest.mark.slow
def test_the_meshed_valve_is_the_drawn_one():
    meshed, drawn = (run_case(name, cycles=1).parts["rod"] for name in ("latching-valve-meshed", "latching-valve"))
    assert (meshed.mass, meshed.first_blow_stress) == approx((drawn.mass, drawn.first_blow_stress), rel=1e-3)
