"""Seats: thin-wall theory against exact solutions and the solid model, and the optimiser."""

import math

import numpy as np
import pytest
from helpers import MODELS, STEEL, model_of, simulate, warns
from pytest import approx

import impactfem
from impactfem.analysis.seat.design import optimised_seat
from impactfem.analysis.seat.loads import Duty
from impactfem.analysis.seat.rating import by_theory
from impactfem.solid.reduction import elastic_of

DUTY = {"force": 450, "energy": 0.1, "allowed": 260e6}
SHELL = f"""{STEEL}[parts.seat]
material = "steel"
shell_radius = "20 mm"
shell_thickness = "0.4 mm"
cone_half_angle = "20 deg"
friction = 0.1
"""
SHAPES = {
    "toroidal_seat": {"torus_radius": "3 mm"},
    "bellows_seat": {"convolutions": 2, "convolution_depth": "4 mm", "convolution_pitch": "4 mm"},
}


def _set(keys):
    return {f"parts.seat.{key}": value for key, value in keys.items()}


def published(keys=None, **options):
    return impactfem.design_seat(
        impactfem.load(MODELS / "shell-plate-seat.toml", _set(keys or {})), "seat", **DUTY | options
    )


def test_the_published_seat_matches_an_independent_solution():
    seat = published()
    found = seat.theory.stiffness, seat.theory.peak_force, seat.theory.shell_stress, seat.theory.plate_stress
    assert found == approx((2147.6e3, 1245.0, 354.5e6, 137.8e6), rel=5e-4)
    assert (seat.fe.stiffness, seat.fe.peak_stress) == approx((2237.7e3, 470e6), rel=0.01)
    assert warns(seat, "thin-wall theory sees at most 354 MPa", "fillet")


@pytest.mark.parametrize("parameter", [8, 13.9, 14.1, 60])
def test_a_long_shell_has_the_edge_stiffness_and_hoop_stress_of_the_textbooks(parameter):
    model = model_of(
        SHELL, _set({"shape": "shell_seat", "shell_parameter": parameter}) | {"materials.steel.poisson_ratio": 0}
    )
    theory = by_theory(model.spec.parts["seat"], elastic_of(model.spec.materials["steel"]), Duty(0, 1, 0, 0, 1e6, None))
    beta, rigidity = 3**0.25 / math.sqrt(0.02 * 4e-4), 200e9 * 4e-4**3 / 12
    assert theory.c2 == approx(2 * math.pi * 0.02 * 2 * beta**3 * rigidity, rel=1e-4)
    assert theory.static.shell.moment[0] == approx(1e6 / (2 * beta**2), rel=1e-4)
    assert theory.static.shell.deflection[-1] == approx(1e6 * 0.02**2 / (200e9 * 4e-4), rel=2e-3)


@pytest.mark.parametrize("rim", ["clamped", "held"])
@pytest.mark.parametrize("side", ["above", "below"])
def test_theory_and_solid_model_meet_as_the_walls_thin(rim, side):
    thin = {"shell_thickness": "0.15 mm", "plate_thickness": "0.2 mm", "fillet": "0.02 mm", "clamped": [], rim: ["rim"]}
    seat = published(thin, force=10, energy=None, flange=True, pressure=2e4, pressure_from=side)
    assert seat.fe.stiffness == approx(seat.theory.stiffness, rel=0.04)
    lift = seat.fe.stress_field.displacement[:, 1]
    plate = seat.theory.static.plate.deflection
    assert np.abs(lift).max() == approx(np.abs(plate).max(), rel=0.04)
    assert (seat.theory.peak_force, seat.sealing_force_per_length) == (None, approx(10 / (2 * math.pi * 0.019)))


def test_the_stiffnesses_and_energies_combine_as_published():
    seat = published(form_energy=0.03, drive_stiffness=1e6)
    wedging = seat.theory.c2 * math.tan(math.radians(15)) * math.tan(math.radians(15) + math.atan(0.1))
    stiffness = 1 / (1 / (1e6 + wedging) + 1 / seat.theory.c3)
    assert seat.theory.peak_force == approx(450 + math.sqrt(450**2 + 2 * 0.07 * stiffness))


@pytest.mark.slow
def test_the_optimum_is_softer_than_any_feasible_design_on_a_fine_grid(tmp_path):
    seat = published(optimise="theory")
    assert (seat.shell_thickness, seat.plate_thickness) == approx((1.360e-3, 1.360e-3), rel=2e-3)
    assert (seat.feasible, seat.fe.passes) == (True, True)
    model = impactfem.load(MODELS / "shell-plate-seat.toml").spec
    for shell in np.geomspace(3e-4, 4e-3, 25):
        for plate in np.geomspace(3e-4, 4e-3, 25):
            other = model.parts["seat"].model_copy(update={"shell_thickness": shell, "plate_thickness": plate})
            rating = by_theory(other, elastic_of(model.material_of("seat")), seat.duty)
            assert max(rating.stresses) > 260e6 or rating.stiffness >= seat.theory.stiffness
    seat.write(tmp_path)
    assert len(list(tmp_path.glob("*.png"))) == 2


@pytest.mark.slow
@pytest.mark.parametrize("drawn", ["0.3 mm", "0 mm"])
def test_theorys_optimum_gets_the_fillet_with_which_the_solid_model_passes(drawn):
    seat = published({"fillet": drawn}, optimise="theory")
    assert (seat.feasible, seat.optimised, seat.shell_thickness) == (True, "theory", approx(1.36e-3, rel=2e-3))
    assert "fillet-enlarged" in [warning.code for warning in seat.warnings]
    walls = {key: f"{getattr(seat, key)} m" for key in ("shell_thickness", "plate_thickness")}
    for share, passes in ((1, True), (0.9, False)):
        assert published(walls | {"fillet": f"{share * seat.fillet} m"}).fe.passes is passes


def test_a_seat_with_no_fillet_is_optimised_on_the_solid_model_where_that_fails_theorys():
    model = model_of(SHELL, _set({"shape": "shell_seat", "shell_parameter": 3, "mesh_refinement": 0.3}))
    seat = impactfem.design_seat(model, "seat", force=2000, flange=True, allowed=100e6, optimise="theory")
    assert (seat.optimised, seat.feasible) == ("solid", True)
    assert 97e6 < seat.fe.peak_stress <= 100e6


def test_an_optimum_that_the_solid_model_fails_is_not_feasible(monkeypatch):
    monkeypatch.setattr("impactfem.analysis.seat.design._passed_by_solid", lambda seat, *_: (seat, "theory"))
    seat = published(optimise="theory")
    assert (seat.theory_passes, seat.fe.passes, seat.feasible) == (True, False, False)


def test_a_flange_is_optimised_on_its_static_check():
    model, duty = impactfem.load(MODELS / "shell-plate-seat.toml").spec, Duty(450, None, 0, 0, -1e6, 260e6)
    material = elastic_of(model.material_of("seat"))
    theory = by_theory(optimised_seat(model.parts["seat"], material, duty, "theory"), material, duty)
    assert max(theory.static_shell_stress, theory.static_plate_stress) == approx(260e6, rel=1e-4)


@pytest.mark.slow
def test_the_solid_optimum_holds_at_the_fillet_too():
    seat = published({"mesh_refinement": 0.5}, optimise="solid")
    assert seat.feasible
    assert 255e6 < seat.fe.peak_stress <= 260e6


def test_no_feasible_design_is_said_first():
    seat = published(optimise="theory", allowed=2e6)
    assert seat.feasible is False
    assert seat.summary().startswith("NO DESIGN")


def test_thick_walls_and_large_deflections_are_warned_of():
    assert warns(published({"shell_thickness": "3 mm"}), "too thick")
    assert warns(published({"plate_thickness": "0.5 mm"}), "too far")
    assert not warns(published(), "too ")


@pytest.mark.parametrize("shape", SHAPES)
def test_a_curved_seat_is_softer_than_its_shell_and_takes_a_blow_as_rated(shape):
    keys = _set({"shape": shape, "shell_parameter": 3, "mesh_refinement": 0.6, **SHAPES[shape]})
    seat = impactfem.design_seat(model_of(SHELL, keys), "seat", force=0, energy=0.05)
    plain = impactfem.design_seat(
        model_of(SHELL, _set({"shape": "shell_seat", "shell_parameter": 3})), "seat", force=0, energy=0.05
    )
    assert seat.theory is None
    assert seat.fe.stiffness < plain.fe.stiffness
    blow = '[bodies]\nb.mass = "10 kg"\n[contacts.c]\nbelow = "seat.lip"\nabove = "b"\nstiffness = "1e10 N/m"\n'
    blow += 'damping = "100 N*s/m"\n[[strokes]]\nname = "s"\nduration = "8 ms"\nvelocities.b = "-0.1 m/s"'
    struck = simulate(SHELL + blow, keys | {"parts.seat.damping_ratio": 0.3})
    assert struck.parts["seat"].peak_von_mises == approx(seat.fe.peak_stress, rel=0.02)


def test_force_and_energy_come_from_the_closing_stroke():
    seat = impactfem.design_seat(impactfem.load(MODELS / "latching-valve.toml"), "seat")
    assert (seat.duty.force, seat.duty.energy) == approx((52, 0.5 * 0.0148 * 0.578**2), rel=0.03)
    with pytest.raises(impactfem.InputError, match="Give --force and --energy"):
        published(force=None)


def test_a_rim_cannot_be_both_held_and_clamped():
    assert published({"held": ["rim"]}).theory.stiffness < 0.5 * published().theory.stiffness
    with pytest.raises(impactfem.InputError, match="clamped too"):
        published({"held": ["rim"], "clamped": ["rim"]})
