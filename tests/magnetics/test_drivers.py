"""Clamps, peak-and-hold, choppers, PWM and long tables of voltage, against exponentials."""

import math

import numpy as np
import pytest
from helpers import CASES, RELAY, both_integrators, model_of, only_stroke, simulate
from pytest import approx
from scipy.signal import lsim

import impactfem
from impactfem.analysis.setup.mode_convergence import prepare
from impactfem.dynamics.simulation import Simulation
from impactfem.dynamics.system.equilibrium import static_equilibrium

HENRY, OHM, LAG = 0.05, 20.0, 2.5e-3
COIL = """
bodies.a.mass = "1e9 kg"
drive = { kind = "force_table", on = "a", gap = "1 mm", current = "9 A", coils.c.resistance = "20 ohm" }
[[strokes]]
name = "on"
duration = "10 ms"
voltages.c = "24 V"
"""
OFF = '[[strokes]]\nname = "off"\nduration = "0.5 ms"\n[[strokes]]\nname = "later"\nduration = "3 ms"\n'
INJECT = {"boost": "65 V", "peak": "2 A", "level": "24 V", "hold": "0.6 A"}
PEAK_TIME = -LAG * math.log(1 - 2 * OHM / 65)
# Behind a magnet of almost no reluctance, the upper side is a circuit of its own: 50 mH beside a shorted turn of 1 ms.
EDDY = {
    "kind": "polarised",
    "on": "a",
    "pole_area": f"{1e-3 / (4e-7 * math.pi * 1.99e7)} m^2",
    **{"upper_gap": "1 mm", "lower_gap": "1 mm", "iron_reluctance": "1e5 A/Wb", "eddy_lag": "1 ms"},
    **{"magnet_mmf": "0 A", "magnet_reluctance": "1e-3 A/Wb"},
    "coils": {"c": {"side": "upper", "turns": 1000, "resistance": "20 ohm"}},
}


@pytest.fixture
def coil(tmp_path):
    (tmp_path / "f.csv").write_text(f"gap [mm],force [N],inductance [H]\n0.5,1,{HENRY}\n2,1,{HENRY}")
    return {"drive.table": str(tmp_path / "f.csv")}


def codes(result):
    return {warning.code for warning in result.warnings}


@both_integrators
@pytest.mark.parametrize("sign", [1, -1])
def test_the_current_dies_against_the_clamp_across_strokes_and_stays_at_zero(coil, integrator, sign):
    overrides = coil | {"drive.coils.c.clamp": "36 V", "strokes.0.voltages.c": f"{24 * sign} V"}
    on, off, later = (stroke.coils["c"] for stroke in simulate(COIL + OFF, overrides, integrator).strokes.values())
    start = 1.2 * (1 - math.exp(-4))
    assert (on.peak_current, on.peak_time, on.final_current) == approx((start, 10e-3, sign * start), rel=1e-5)
    assert off.final_current == approx(sign * ((start + 1.8) * math.exp(-0.2) - 1.8), rel=1e-5)
    assert (later.final_current, off.energy_drawn, on.clamp_loss) == (0, 0, 0)
    assert on.energy_drawn == approx(24 * (1.2 * 10e-3 - LAG * start), rel=1e-5)
    charge = LAG * (start - 1.8 * math.log(1 + start / 1.8))
    assert off.clamp_loss + later.clamp_loss == approx(36 * charge, rel=1e-5)
    assert sum(each.copper_loss + each.clamp_loss for each in (on, off, later)) == approx(on.energy_drawn, rel=1e-5)


@both_integrators
@pytest.mark.parametrize("sign", [1, -1])
def test_peak_and_hold_boosts_falls_and_holds(coil, integrator, sign):
    supply = INJECT | {"boost": f"{65 * sign} V", "level": f"{24 * sign} V", "start": "1 ms"}
    result = simulate(COIL, coil | {"strokes.0.voltages.c": supply}, integrator)
    history, drawn = only_stroke(result).history, only_stroke(result).coils["c"]
    assert (drawn.peak_current, drawn.peak_time, drawn.final_current) == approx((2, 1e-3 + PEAK_TIME, 0.6 * sign), 1e-4)
    falling = 2 * math.exp(-(4e-3 - PEAK_TIME) / LAG)
    assert np.interp(5e-3, history.time, history.currents["c"]) == approx(sign * falling, rel=3e-3)
    held = 9e-3 - PEAK_TIME - LAG * math.log(2 / 0.6)
    assert drawn.energy_drawn == approx(65 * (3.25 * PEAK_TIME - 2 * LAG) + OHM * 0.36 * held, rel=1e-4)
    assert not codes(result)


@both_integrators
def test_a_chopper_keeps_to_its_band_at_the_period_of_its_exponentials(coil, integrator):
    supply = {"level": "24 V", "hold": "0.6 A", "ripple": "0.2 A"}
    history = only_stroke(simulate(COIL, coil | {"strokes.0.voltages.c": supply}, integrator)).history
    current, first = history.currents["c"], -LAG * math.log(1 - 0.7 / 1.2)
    assert (current[history.time > first].min(), current.max()) == approx((0.5, 0.7), rel=2e-3)
    into_period = (10e-3 - first) % (2 * LAG * math.log(1.4))
    assert current[-1] == approx(1.2 - 0.7 * math.exp(-into_period / LAG) * 1.4, rel=1e-4)


@both_integrators
def test_pwm_settles_to_its_periodic_solution_and_counts_as_energised(coil, integrator):
    supply = {"level": "24 V", "duty": 0.3, "frequency": "1 kHz"}
    drawn = only_stroke(simulate(COIL, coil | {"strokes.0.voltages.c": supply}, integrator)).coils["c"]
    crest = 1.2 * (1 - math.exp(-0.12)) / (1 - math.exp(-0.4)) * (1 - math.exp(-4))
    assert (drawn.peak_current, drawn.peak_time) == approx((crest, 9.3e-3), rel=1e-5)
    assert drawn.final_current == approx(crest * math.exp(-0.28), rel=1e-5)


def test_a_boost_overrides_the_pauses_of_pwm_until_its_peak(coil):
    supply = {"boost": "65 V", "peak": "2 A", "level": "24 V", "duty": 0.3, "frequency": "1 kHz", "width": "3 ms"}
    stroke = only_stroke(simulate(COIL, coil | {"strokes.0.voltages.c": supply | {"then": "shorted"}}))
    assert stroke.coils["c"].final_current == approx(2 * math.exp(-(10e-3 - PEAK_TIME) / LAG), rel=1e-5)


@both_integrators
def test_a_coil_with_no_inductance_takes_the_held_current_at_once(tmp_path, integrator):
    (tmp_path / "f.csv").write_text("gap [mm],force [N]\n0.5,1\n2,1")
    overrides = {"drive.table": str(tmp_path / "f.csv"), "drive.coils.c.clamp": "36 V"}
    result = simulate(COIL + OFF, overrides | {"strokes.0.voltages.c": INJECT | {"ripple": "0.1 A"}}, integrator)
    on, off, _ = (stroke.coils["c"] for stroke in result.strokes.values())
    assert (on.peak_current, on.final_current, on.energy_drawn, off.peak_current) == approx((0.6, 0.6, 0.072, 0))
    assert "ripple-left-out" in codes(result)


@both_integrators
def test_eddy_currents_make_the_current_jump_and_the_driver_follows(integrator):
    """With m = NΦ/L, m' = (U/R − m)/3.5 ms and i = m + 1 ms · m'. An open or a held coil leaves the lag of 1 ms."""
    overrides = {"drive": EDDY, "drive.coils.c.clamp": "60 V", "strokes.0.voltages.c": INJECT}
    on, off, _ = simulate(COIL + OFF, overrides, integrator).strokes.values()
    peak_time = 3.5e-3 * math.log(3.25 * 2.5 / 3.5 / 1.25)
    assert (on.coils["c"].peak_current, on.coils["c"].peak_time) == approx((2, peak_time), rel=1e-5)
    assert on.coils["c"].final_current == approx(0.6, rel=1e-4)
    assert off.coils["c"].peak_current == 0, "the eddy currents take it all over, at less than the clamp's voltage"
    assert off.history.drive_force[-1] / on.history.drive_force[-1] == approx(math.exp(-1), rel=1e-4)


@both_integrators
def test_a_flux_with_no_lag_starts_afresh_after_the_clamp_has_let_go(integrator):
    again = '[[strokes]]\nname = "again"\nduration = "1 ms"\nvoltages.c = { level = "24 V", start = "0.5 ms" }'
    overrides = {"drive": EDDY, "drive.eddy_lag": "0 s", "drive.coils.c.clamp": "36 V"}
    final = simulate(COIL + OFF + again, overrides, integrator).strokes["again"].coils["c"].final_current
    assert final == approx(1.2 * (1 - math.exp(-0.2)), rel=1e-5)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 1e-9])
def test_the_small_inductance_of_solid_iron_does_not_make_the_regulator_chatter(tolerance):
    supply = {"boost": "60 V", "peak": "0.3 A", "level": "24 V", "hold": "0.15 A", "width": "20 ms"}
    overrides = {"strokes.0.voltages.main": supply, "drive.coils.main.clamp": "40 V", "solver.tolerance": tolerance}
    assembled = prepare(impactfem.load(CASES / "solid-iron.toml", overrides).spec, print).assembled
    simulation = Simulation(assembled, static_equilibrium(assembled), "compiled")
    simulation.begin(assembled.model.strokes[0])
    for time, current in [(10e-3, 0.15), (15e-3, 0.15), (19e-3, 0.15), (30e-3, 0)]:
        simulation.run_until(time)
        assert simulation.system.circuit.coils["current"][0] == approx(current, rel=1e-4)
    assert simulation.solver["steps"] < 10_000


@pytest.mark.parametrize("time", [1e-3, 4e-3, 6e-3, 7.2e-3])
def test_a_replay_goes_on_in_the_stage_that_it_finds(coil, time):
    overrides = {"strokes.0.voltages.c": INJECT | {"width": "7 ms"}, "drive.coils.c.clamp": "0.7 V"}
    assembled = prepare(model_of(COIL, coil | overrides).spec, print).assembled
    first = Simulation(assembled, static_equilibrium(assembled), "compiled")
    first.begin(assembled.model.strokes[0], effort=1.1)
    first.run_until(time)
    replay = Simulation(assembled, first.state, "compiled")
    replay.resume(first)
    replay.run_until(8e-3)
    assert replay.system.circuit.coils["current"][0] == approx((0.66 + 0.035) * math.exp(-0.4) - 0.035, rel=1e-4)


@pytest.mark.parametrize(
    "change, code", [({"peak": "4 A"}, "peak-not-reached"), ({"level": "11 V"}, "hold-out-of-reach")]
)
def test_a_driver_that_cannot_do_its_job_is_reported(coil, change, code):
    assert codes(simulate(COIL, coil | {"strokes.0.voltages.c": INJECT | change})) == {code}


@pytest.mark.parametrize(
    "supply, message",
    [
        ({"level": "9 V", "boost": "65 V"}, "boost: needs peak"),
        (INJECT | {"boost": "-65 V"}, "boost: must have the sign"),
        (INJECT | {"hold": "3 A"}, "hold: is above peak"),
        (INJECT | {"ripple": "1 uA"}, "ripple: must be"),
        ({"table": "u.csv", "hold": "1 A"}, "hold: needs a level"),
        ({"level": "9 V", "duty": 0.5}, "duty: and frequency go together"),
        ({"level": "9 V", "duty": 0.5, "frequency": "1 GHz"}, "frequency: gives over 50,000 periods"),
    ],
)
def test_a_driver_that_makes_no_sense_is_refused(coil, supply, message):
    with pytest.raises(impactfem.InputError, match=message):
        model_of(COIL, coil | {"strokes.0.voltages.c": supply})


def test_a_moving_armature_neither_upsets_the_hold_nor_the_balance_of_energy():
    supply = {"level": "30 V", "hold": "1 A", "width": "30 ms"}
    overrides = {"strokes.0.voltages.main": supply, "strokes.0.duration": "40 ms", "drive.coils.main.clamp": "50 V"}
    stroke = only_stroke(impactfem.run(impactfem.load(CASES / "solenoid.toml", overrides), integrator="compiled"))
    drawn = stroke.coils["main"]
    assert (drawn.peak_current, drawn.final_current) == (approx(1, rel=1e-3), 0) and stroke.impacts["pole"]
    assert drawn.energy_drawn - drawn.copper_loss - drawn.clamp_loss == approx(stroke.energy.drive_work, rel=0.01)


@pytest.mark.parametrize(
    "driver", [{"duty": 0.9, "frequency": "500 Hz"}, {"boost": "40 V", "peak": "2 A", "hold": "0.9 A"}]
)
def test_a_driven_stroke_leaves_its_coil_on_and_has_the_least_voltages_of_a_plain_one(tmp_path, driver):
    (tmp_path / "f.csv").write_text("gap [mm],force [N],inductance [mH]\n2.5,4,20\n2,9,20\n1,19,20\n0.5,24,20")
    overrides = {"drive.table": str(tmp_path / "f.csv"), "strokes.0.voltages.c": driver | {"level": "10 V"}}
    model = model_of(RELAY, overrides | {"drive.coils.c.clamp": "30 V"}, "settled")
    assert [stroke.ends_at for stroke in impactfem.run(model, integrator="compiled").strokes.values()] == [
        "pole",
        "rest",
    ]
    on, off = impactfem.least_voltages(model).values()
    assert (on.steady, off.steady) == approx((10 * math.sqrt(4 / 9), 10 * math.sqrt(4 / 19)), rel=3e-3)
    assert (on.nominal, off.nominal, off.releases, on.warnings) == (10, 10, True, ())


def test_a_noisy_export_of_many_rows_takes_few_phases_and_gives_the_same_current(coil, tmp_path):
    times = np.linspace(-1e-3, 10e-3, 22_001)
    volts = 24.0 * ((times > 0.5e-3) & (times < 7e-3)) + np.random.default_rng(0).normal(0, 0.3, len(times))
    np.savetxt(tmp_path / "u.csv", np.c_[times, volts], delimiter=",", header="time [s],voltage [V]", comments="")
    overrides = coil | {"strokes.0.voltages.c": {"table": str(tmp_path / "u.csv")}}
    phases = prepare(model_of(COIL, overrides).spec, print).assembled.phases["on"]
    assert len(phases) <= 70 and phases[-1].voltages["c"].polarity == 0
    exact = lsim(([1], [HENRY, OHM]), volts[2000:], times[2000:] - times[2000])[1]
    drawn = only_stroke(simulate(COIL, overrides)).coils["c"]
    assert (drawn.peak_current, drawn.final_current) == approx((exact.max(), exact[-1]), rel=2e-4)
