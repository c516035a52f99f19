"""Drives and their circuits, against exact solutions and the Modelica solenoid."""

import math

import numpy as np
import pytest
from helpers import CASES, MODELS, RELAY, both_integrators, model_of, only_stroke, run_case, simulate, warns
from pytest import approx
from scipy.optimize import brentq

import impactfem

MU = 4e-7 * math.pi
POLARISED = """
bodies.a.mass = "1e9 kg"
[drive]
kind = "polarised"
on = "a"
pole_area = "100 mm^2"
upper_gap = "1 mm"
lower_gap = "0.2 mm"
iron_reluctance = "2e5 A/Wb"
magnet_mmf = "2000 A"
magnet_reluctance = "2e7 A/Wb"
coils.up = { side = "upper", turns = 1000, resistance = "20 ohm" }
[[strokes]]
name = "s"
duration = "4 ms"
"""
UPPER, LOWER, MAGNET = 2e5 + 1e-3 / (MU * 1e-4), 2e5 + 2e-4 / (MU * 1e-4), 2e7
INDUCTANCE = 1000**2 / (UPPER + 1 / (1 / LOWER + 1 / MAGNET))


def _fluxes(ampere_turns):
    return np.linalg.solve([[UPPER + MAGNET, MAGNET], [MAGNET, LOWER + MAGNET]], [2000 + ampere_turns, 2000])


def _pull(upper, lower):
    return (upper**2 - lower**2) / (2 * MU * 1e-4)


def _final(overrides, integrator="compiled"):
    history = only_stroke(simulate(POLARISED, overrides, integrator)).history
    return history.currents["up"][-1], history.drive_force[-1]


@both_integrators
def test_a_held_armature_makes_an_rl_circuit(integrator):
    current = 0.5 * (1 - math.exp(-4e-3 * 20 / INDUCTANCE))
    assert _final({"strokes.0.voltages.up": "10 V"}, integrator) == approx(
        (current, _pull(*_fluxes(1000 * current))), rel=1e-5
    )


def test_a_hot_coil_draws_less():
    overrides = {"strokes.0.voltages.up": "10 V", "strokes.0.duration": "1 s", "drive.coils.up.temperature": "120 degC"}
    assert _final(overrides)[0] == approx(0.5 / 1.393, rel=1e-5)


@pytest.mark.parametrize("then, left", [("shorted", 1), ("open", 0)])
def test_a_pulse_ends_open_or_shorted(then, left):
    pulse = {"level": "10 V", "start": "1 ms", "width": "2 ms", "then": then}
    peak = 0.5 * (1 - math.exp(-2e-3 * 20 / INDUCTANCE))
    assert _final({"strokes.0.voltages.up": pulse})[0] == approx(
        left * peak * math.exp(-1e-3 * 20 / INDUCTANCE), rel=1e-5
    )


def test_a_voltage_table_is_followed_in_straight_lines(tmp_path):
    (tmp_path / "u.csv").write_text("time [ms],voltage [V]\n0,0\n1,2\n5,10")
    lag = INDUCTANCE / 20
    current = 2000 / 20 * (4e-3 - lag * (1 - math.exp(-4e-3 / lag)))
    assert _final({"strokes.0.voltages.up": {"table": str(tmp_path / "u.csv")}})[0] == approx(current, rel=1e-5)


def test_a_stroke_does_not_inherit_the_flux_of_the_coil_before_it():
    down = {"side": "lower", "turns": 1000, "resistance": "20 ohm"}
    text = POLARISED + 'voltages.up = "10 V"\n[[strokes]]\nname = "back"\nduration = "1 ms"\nvoltages.down = "10 V"'
    assert simulate(text, {"drive.coils.down": down}).strokes["back"].history.currents["down"][0] == approx(0, abs=1e-9)


def test_saturated_iron_holds_the_flux_near_its_knee():
    overrides = {"strokes.0.voltages.up": "60 V", "strokes.0.duration": "1 s", "drive.magnet_mmf": "0 A"}
    overrides |= {"drive.magnet_reluctance": "1 A/Wb"}  # so the upper side is a circuit of its own
    linear, saturated = (_final(overrides | {"drive.saturation": knee})[1] for knee in ("50 T", "1.5 T"))
    assert linear == approx(_pull(3000 / UPPER, 0), rel=1e-3)
    assert saturated == approx(_pull(1.5e-4 + (3000 - UPPER * 1.5e-4) / (UPPER + 999 * 2e5), 0), rel=0.01)


@both_integrators
def test_eddy_currents_delay_the_flux_by_their_lag(integrator):
    """Between equal gaps and behind a magnet of great reluctance, the pull is linear in the flux that is shifted."""
    overrides = {"drive.lower_gap": "1 mm", "drive.magnet_reluctance": "2e10 A/Wb", "drive.magnet_mmf": "2e6 A"}
    overrides |= {"drive.eddy_lag": "2 ms", "strokes.0.voltages.up": "1 V", "strokes.0.duration": "0.2 s"}
    result = simulate(POLARISED + '[[strokes]]\nname = "off"\nduration = "2 ms"', overrides, integrator)
    pull = result.strokes["off"].history.drive_force
    assert pull[-1] / pull[0] == approx(math.exp(-1), rel=1e-3)


def _with_map(tmp_path, edit):
    lines = (CASES / "solenoid-map.csv").read_text().splitlines()
    (tmp_path / "map.csv").write_text("\n".join(edit(lines)))
    return run_case("solenoid", {"drive.table": str(tmp_path / "map.csv")})


def test_co_energy_gives_the_force_that_is_left_out(tmp_path):
    stroke = only_stroke(
        _with_map(tmp_path, lambda lines: [line.rpartition(",")[0] for line in (lines[0], *lines[:0:-1])])
    )
    assert (stroke.impacts["pole"][0].time, stroke.impacts["pole"][0].speed) == approx((13.53167e-3, 1.35454), rel=3e-3)


@pytest.mark.parametrize(
    "edit, message",
    [
        (lambda lines: lines[:5] + lines[6:], "no row for 0.15 mm and 0.4 A"),
        (lambda lines: [*lines, lines[3]], "repeats the gap and current of line 4"),
        (lambda lines: [*lines[:3], "0.15,0.2,0.001,5", *lines[4:]], "line 4: the flux linkage must rise"),
        (lambda lines: [lines[0], *(",-".join(line.rsplit(",", 1)) for line in lines[1:])], "opposes"),
        (lambda lines: ["gap,current [A],flux linkage [Wb],force [N]", *lines[1:]], "column 'gap': has no unit"),
    ],
)
def test_a_faulty_map_is_refused(tmp_path, edit, message):
    with pytest.raises(impactfem.InputError, match=message):
        _with_map(tmp_path, edit)


@pytest.mark.parametrize(
    "override, what", [({"strokes.0.voltages.main": "24 V"}, "current"), ({"drive.gap": "6 mm"}, "gap")]
)
def test_leaving_the_map_is_reported(override, what):
    assert warns(run_case("solenoid", override), f"the {what} reaches", "solenoid-map.csv")


def test_a_map_pulls_alike_on_either_polarity():
    times = [
        only_stroke(run_case("solenoid", {"strokes.0.voltages.main": u})).operating_time for u in ("12 V", "-12 V")
    ]
    assert times[0] == approx(times[1], rel=1e-6)


@pytest.fixture
def relay(tmp_path):
    (tmp_path / "f.csv").write_text("gap [mm],force [N]\n2.5,4\n2,9\n1,19\n0.5,24")
    return model_of(RELAY, {"drive.table": str(tmp_path / "f.csv")}, "settled")


def test_a_force_table_does_the_work_under_its_curve(relay):
    on, off = impactfem.run(relay, integrator="compiled").strokes.values()
    assert on.impacts["pole"][0].speed == approx(math.sqrt(2 * (14 - 4) * 1e-3 / 0.01), rel=1e-4)
    assert off.operating_time == approx(math.sqrt(2e-3 / 400), rel=1e-3)


def test_pull_in_and_drop_out_voltages_balance_the_spring(relay):
    on, off = impactfem.least_voltages(relay).values()
    assert (on.steady, off.steady) == approx((10 * math.sqrt(4 / 9), 10 * math.sqrt(4 / 19)), rel=3e-3)
    assert on.steady <= on.in_time < 10
    assert (on.releases, off.releases) == (False, True)


def test_the_least_voltage_of_a_latch_cancels_its_magnet():
    text = (
        POLARISED + 'voltages.up = "30 V"\n[contacts]\ndown = { below = "frame", above = "a", stiffness = "1e9 N/m" }\n'
    )
    text += 'top = { below = "a", above = "frame", gap = "0.8 mm", stiffness = "1e9 N/m", restitution = 0.1 }'
    model = model_of(
        text, {"bodies.a.mass": "20 g", "strokes.0.duration": "30 ms", "contacts.down.restitution": 0.1}, "settled"
    )
    turns = brentq(lambda ampere_turns: _pull(*_fluxes(ampere_turns)), 0, 2000)
    assert impactfem.least_voltages(model)["s"].steady == approx(turns / 1000 * 20, rel=5e-3)


def test_a_drive_too_weak_to_unlatch_is_a_warning_and_leads_the_summary():
    model = impactfem.load(MODELS / "spring-return-valve.toml", {"strokes.open.voltages.main": "5 V"})
    result = impactfem.run(model, integrator="compiled")
    assert warns(result, "'open'", "too weak to unlatch")
    assert "DOES NOT FINISH" in result.summary().splitlines()[1]
