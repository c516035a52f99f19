"""Models that run, but whose figures would mislead without a word."""

import numpy as np
import pytest
from helpers import CASES, MODELS, model_of, run_case, simulate, warns
from pytest import approx

import impactfem

SOLENOID = (
    (CASES / "solenoid.toml")
    .read_text()
    .split('start = "as_drawn"')[1]
    .replace('"solenoid-map.csv"', f"'{CASES / 'solenoid-map.csv'}'")
)
SOLENOID += """
[springs.return]
below = "armature"
above = "frame"
stiffness = "0 N/m"
preload = "1 N"
[contacts.seat]
below = "frame"
above = "armature"
stiffness = "1e8 N/m"
restitution = 0.2
[[strokes]]
name = "next"
duration = "80 ms"
"""


def test_a_lower_voltage_that_holds_is_no_failure():
    result = simulate(SOLENOID + 'voltages.main = "4 V"')
    assert (result.strokes["next"].stays_latched, result.strokes["next"].finishes, result.warnings) == (True, None, ())


def test_a_shock_that_knocks_a_held_valve_shut_is_one():
    result = simulate(
        SOLENOID + 'voltages.main = "1.5 V"\nshock = { peak = "100 g", width = "10 ms", start = "50 ms" }'
    )
    assert result.strokes["next"].stays_latched is False
    assert warns(result, "does not stay latched")


def test_a_release_ends_at_the_seat_even_from_half_way():
    stroke = simulate(SOLENOID, {"strokes.0.duration": "8 ms"}).strokes["next"]
    assert (stroke.ends_at, stroke.finishes) == ("seat", True)


def test_letting_go_after_a_pulse_is_not_a_bounce():
    result = simulate(
        SOLENOID, {"strokes.0.duration": "80 ms", "strokes.0.voltages.main": {"level": "12 V", "width": "25 ms"}}
    )
    assert (result.strokes["pull"].ends_at, result.warnings) == ("pole", ())
    assert result.strokes["pull"].bounce.height == approx(simulate(SOLENOID).strokes["pull"].bounce.height, rel=1e-3)


def test_the_drop_out_voltage_does_not_depend_on_the_strokes_length():
    found = [
        impactfem.least_voltages(model_of(SOLENOID, {"strokes.1.duration": d}))["next"].steady
        for d in ("1 ms", "80 ms")
    ]
    assert found[0] == approx(found[1], rel=0.02)


def test_flux_that_eddy_currents_carry_into_the_next_stroke_is_warned_of():
    assert warns(run_case("latching-valve", {"drive.eddy_lag": "1 us"}, cycles=1), "'close'", "eddy currents", "pauses")


def test_a_seal_that_never_closes_is_warned_of():
    assert warns(run_case("lumped-valve", {"contacts.seat.gap": "5 mm", "strokes.1.duration": "3 ms"}), "never seals")


def test_a_sealing_force_that_still_rings_is_warned_of():
    assert warns(
        run_case(
            "lumped-valve",
            {"contacts.seat.damping": "1 N*s/m", "springs.buffer.damping": "0 N*s/m", "strokes.1.duration": "30 ms"},
        ),
        "'close'",
        "Lengthen",
    )
    assert run_case("lumped-valve").warnings == ()


def test_a_misspelt_body_is_warned_of():
    assert warns(run_case("bouncing", {"bodies.bal.mass": "5 g"}), "Nothing is joined to 'bal'", "Did you mean 'ball'")


def test_an_unloaded_part_has_no_life():
    result = run_case("struck-rod", {"contacts.strike.gap": "5 mm", "parts.rod.material": "VT1-0"})
    assert (result.life.over, result.life.note) == (None, "Nothing loads 'rod'.")


def test_a_density_in_the_wrong_unit_is_warned_of():
    assert warns(run_case("struck-rod", {"materials.steel.density": "79000 kg/m^3"}), "density of 'rod'")


@pytest.mark.parametrize(
    "key, value, message",
    [
        ("strokes.shock.shock.width", "6 s", "past the stroke's end"),
        ("strokes.shock.vibration", {"amplitude": "1 g", "frequency": "5 Hz"}, "less than one period"),
        ("materials.IRP1338.hardness", 90, "changes nothing. Did you mean 'IRP-1338'"),
    ],
)
def test_what_would_silently_do_nothing_is_refused(key, value, message):
    with pytest.raises(impactfem.InputError, match=message):
        impactfem.load(MODELS / "spring-return-valve.toml", {key: value})


def test_numpy_numbers_are_taken_and_results_compare():
    first, second = (run_case("struck-rod", {"parts.rod.modes": np.int64(4)}, cycles=np.int64(1)) for _ in range(2))
    assert first == second


@pytest.mark.parametrize(
    "start, room, is_pressed", [("as_drawn", 1, True), ("settled", 0, True), ("settled", 1, False)]
)
def test_an_overlap_is_named_unless_settling_relieves_it(start, room, is_pressed):
    result = simulate(
        f"""
        bodies.a.mass = "10 g"
        contacts.floor = {{ below = "frame", above = "a", gap = "-0.1 mm", stiffness = "1e8 N/m" }}
        contacts.roof = {{ below = "a", above = "frame", gap = "{room} mm", stiffness = "1e8 N/m" }}
        springs.hold = {{ below = "a", above = "frame", stiffness = "1 N/mm", preload = "10 N" }}
        strokes = [{{ name = "rest", duration = "1 ms" }}]
        """,
        start=start,
    )
    assert (result.strokes["rest"].links["floor"].max_force > 4000) == is_pressed
    assert warns(result, "'floor' overlaps by 0.1 mm") == is_pressed
