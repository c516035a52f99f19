"""A pulsed stroke has an operating time, a bounce and a landing. The coil is quick, so the flights are parabolas."""

import math

import pytest
from helpers import both_integrators, only_stroke, simulate
from pytest import approx

MASS, SPRING, TRAVEL, RESTITUTION = 0.01, 2.0, 1e-3, 0.5
FALL = SPRING / MASS


@pytest.fixture
def valve(tmp_path):
    """The pull is 6 N at 1 A, at any gap, and the return spring's force is constant."""
    rows = "".join(f"{gap},{current},{6 * current},{1e-5 * current}\n" for gap in (0, 2, 4) for current in (0, 1, 2))
    (tmp_path / "map.csv").write_text(f"gap [mm],current [A],force [N],flux linkage [Wb]\n{rows}")
    contact = f'stiffness = "1e10 N/m", restitution = {RESTITUTION}'
    return f"""
bodies.armature.mass = "{MASS} kg"
springs.return = {{ below = "armature", above = "frame", stiffness = "0 N/m", preload = "{SPRING} N" }}
contacts.seat = {{ below = "frame", above = "armature", {contact} }}
contacts.pole = {{ below = "armature", above = "frame", gap = "{TRAVEL} m", {contact} }}
[drive]
kind = "map"
on = "armature"
gap = "3 mm"
table = '{tmp_path / "map.csv"}'
coils.main.resistance = "10 ohm"
[[strokes]]
name = "pulse"
duration = "30 ms"
voltages.main = {{ level = "10 V", width = "12 ms" }}
"""


@both_integrators
def test_a_long_pulse_bounces_at_the_pole_and_then_on_the_seat(valve, integrator):
    result = simulate(valve, integrator=integrator)
    stroke, rise = only_stroke(result), (6 - SPRING) / MASS
    assert (stroke.ends_at, stroke.finishes, stroke.release.ends_at) == ("pole", True, "seat")
    assert stroke.operating_time == approx(math.sqrt(2 * TRAVEL / rise), rel=0.01)
    assert stroke.release.delay == approx(math.sqrt(2 * TRAVEL / FALL), rel=0.01)
    assert stroke.release.time == approx(12e-3 + stroke.release.delay)
    for bounce, flight in ((stroke.bounce, stroke.operating_time), (stroke.release.bounce, stroke.release.delay)):
        assert bounce.height == approx(RESTITUTION**2 * TRAVEL, rel=0.03)
        assert bounce.duration == approx(2 * flight * RESTITUTION / (1 - RESTITUTION), rel=0.03)
    assert "stop-reopens" not in [warning.code for warning in result.warnings]
    assert "after its pulse" in result.summary()


@pytest.mark.parametrize("has_pole", [True, False])
def test_a_short_pulse_is_timed_to_its_landing_on_the_seat(valve, has_pole):
    text = valve if has_pole else "\n".join(line for line in valve.splitlines() if "pole" not in line)
    stroke = only_stroke(simulate(text, {"strokes.0.voltages.main.width": "1 ms"}))
    speed, lift = 400 * 1e-3, 400 * 1e-3**2 / 2
    apex = lift + speed**2 / (2 * FALL)
    assert (stroke.ends_at, stroke.finishes) == ("seat", False if has_pole else None)
    assert stroke.operating_time == approx(1e-3 + speed / FALL + math.sqrt(2 * apex / FALL), rel=0.01)
    assert stroke.bounce.height == approx(RESTITUTION**2 * apex, rel=0.03)


def test_a_coil_left_on_and_then_switched_off_bounces_on_the_seat(valve):
    held = '[[strokes]]\nname = "open"\nduration = "12 ms"\nvoltages.main = "10 V"\n[[strokes]]'
    stroke = simulate(valve.replace("[[strokes]]", held)).strokes["pulse"]
    assert (stroke.ends_at, stroke.release.delay) == ("seat", approx(math.sqrt(2 * TRAVEL / FALL), rel=0.01))
    assert stroke.bounce.height == approx(RESTITUTION**2 * TRAVEL, rel=0.03)


def test_the_strike_estimate_holds_when_the_pulse_ends_before_the_strike(valve):
    result = simulate(valve, {"strokes.0.voltages.main.width": "1.5 ms"})
    (check,) = (check for check in result.checks if check.name == "strike speed")
    work = 6 * 400 * 1.5e-3**2 / 2 - SPRING * TRAVEL
    assert (check.simulated, check.estimate) == approx((math.sqrt(2 * work / MASS),) * 2, rel=0.04)


def test_a_strike_that_the_formula_cannot_explain_has_no_estimate():
    text = """
bodies.ball.mass = "10 g"
contacts.lid = { below = "ball", above = "frame", gap = "1 mm", stiffness = "1e8 N/m" }
[[strokes]]
name = "shock"
duration = "5 ms"
shock = { peak = "-200 g", width = "2 ms" }
"""
    result = simulate(text)
    assert only_stroke(result).impacts["lid"]
    assert [check.name for check in result.checks] == ["two-mass force"]
