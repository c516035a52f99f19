"""Impacts against exact solutions, and each known trap of event handling."""

import math

import numpy as np
import pytest
from helpers import STEEL, both_integrators, model_of, only_stroke, run_case, simulate
from pytest import approx
from random_chains import faults, random_chain

import impactfem
from impactfem.core import limits

CHAIN_PEAKS = [2026.7, 2689.5, 2643.5, 1819.0]  # N, by symplectic Euler at 0.2 ns
BALL = """
bodies.ball.mass = "10 g"
contacts.wall = { below = "ball", above = "frame", gap = "1 um", stiffness = "1e8 N/m" }
[[strokes]]
name = "hit"
duration = "3 ms"
velocities.ball = "1 m/s"
"""


def test_hertz_stiffness_from_radius_and_materials():
    text = BALL.replace('stiffness = "1e8 N/m"', 'radius = "5 mm", materials = ["steel", "steel"]') + STEEL
    stiffness = 4 / 3 * 200e9 / (2 * (1 - 0.09)) * math.sqrt(5e-3)
    peak = stiffness * (5 * 0.01 / (4 * stiffness)) ** 0.6
    assert only_stroke(simulate(text)).links["wall"].max_force == approx(peak, rel=2e-4)


@pytest.mark.parametrize("restitution", [0.01, 0.1, 0.5, 0.9, 1])
@pytest.mark.parametrize("exponent, stiffness", [(1, "1e8 N/m"), (1.5, "1e11 N/m^1.5"), (3, "1e20 N/m^3")])
@pytest.mark.parametrize("speed", [0.002, 30])
def test_restitution_is_met_for_any_exponent_and_speed(restitution, exponent, stiffness, speed):
    law = {"restitution": restitution, "exponent": exponent, "stiffness": stiffness}
    overrides = {f"contacts.wall.{key}": value for key, value in law.items()}
    stroke = only_stroke(simulate(BALL, overrides | {"strokes.0.velocities.ball": f"{speed} m/s"}))
    assert -stroke.bodies["ball"].velocity == approx(restitution * speed, rel=2e-3)


@both_integrators
def test_a_dashpot_is_cut_off_where_it_would_pull(integrator):
    stroke = only_stroke(simulate(BALL, {"contacts.wall.damping": "600 N*s/m"}, integrator))
    assert stroke.impacts["wall"][0].rebound_speed == approx(
        math.exp(-0.6 * math.acos(0.3) / math.sqrt(0.91)), rel=1e-4
    )
    assert stroke.links["wall"].min_force == 0


def test_restitution_holds_for_a_body_thrown_into_a_closed_contact():
    overrides = {"contacts.wall.gap": "-1 nm", "contacts.wall.restitution": 0.5}
    assert only_stroke(simulate(BALL, overrides)).bodies["ball"].velocity == approx(-0.5, rel=2e-3)


@both_integrators
def test_endless_chatter_comes_to_rest_on_time(integrator):
    stroke = only_stroke(run_case("bouncing", {"contacts.floor.stiffness": "1e12 N/m"}, integrator))
    first, last = stroke.impacts["floor"][0], stroke.impacts["floor"][-1]
    assert last.time - first.time == approx(2 * 0.5 * first.speed / (1000 * 0.5), rel=0.01)
    assert stroke.links["floor"].final_force == approx(10, rel=1e-3)


@both_integrators
def test_lumped_valve_matches_fixed_step_runge_kutta(integrator):
    opening, closing = run_case("lumped-valve", integrator=integrator).strokes.values()
    assert opening.impacts["strike"][0].speed == approx(1.06592, rel=1e-5)
    assert opening.links["neck"].min_force == approx(-1281.4, rel=5e-4)
    assert closing.links["lower_stop"].max_force == approx(5209.2, rel=5e-4)
    assert (opening.ends_at, closing.ends_at) == ("upper_stop", "lower_stop")
    assert opening.lift == approx(7.996e-4, rel=1e-3)
    assert closing.sealing_force == approx(31.84, rel=1e-2)
    assert max(opening.energy_error, closing.energy_error) < 1e-5


@both_integrators
@pytest.mark.parametrize("overlap", [1e-6, 1e-9, 1e-11])
def test_a_touch_inside_one_step_is_found(integrator, overlap):
    """A thrown ball just brushes the ceiling, for a hundredth or less of the 5 ms step that its parabola allows."""
    overrides = {"contacts.wall.gap": f"{0.05 - overlap!r} m", "strokes.0.duration": "0.997 s"}
    stroke = only_stroke(simulate(BALL, overrides | {"strokes.0.forces.ball": "-0.1 N"}, integrator))
    static, speed = 0.1 / 1e8, math.sqrt(20 * overlap)
    assert stroke.links["wall"].max_force == approx(1e8 * (math.hypot(static, speed * 1e-5) - static), rel=0.02)


@both_integrators
def test_a_short_pulse_late_in_a_quiet_stroke_is_not_stepped_over(integrator):
    text = 'bodies.b.mass = "1 kg"\n[[strokes]]\nname = "s"\nduration = "10 s"\n'
    text += 'shock = { peak = "-1e6 m/s^2", width = "1 us", start = "7.3 s" }'
    assert only_stroke(simulate(text, None, integrator)).bodies["b"].velocity == approx(2 / math.pi, rel=1e-5)


@both_integrators
@pytest.mark.parametrize("gap", ["0 m", "1 um", "15 um", "3 mm"])
def test_roots_at_the_start_or_end_of_a_step_or_a_stroke(integrator, gap):
    """The first step is 1 µs, the longest 15 µs, and the stroke 3 ms."""
    text = BALL + '[[strokes]]\nname = "after"\nduration = "1 ms"'
    result = simulate(text, {"contacts.wall.gap": gap}, integrator)
    assert result.strokes["after"].bodies["ball"].velocity == approx(-1, rel=1e-4)
    assert sum(len(stroke.impacts["wall"]) for stroke in result.strokes.values()) == 1


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 1e-8])
def test_a_chattering_chain_neither_loops_nor_passes_through(tolerance):
    """The reference is a fixed-step integration of the same law, with no events at all."""
    overrides = {"solver.tolerance": tolerance}
    for integrator in ("solve_ivp", "compiled"):
        links = only_stroke(run_case("chain", overrides, integrator)).links
        assert [link.max_force for link in links.values()] == approx(CHAIN_PEAKS, rel=2.5e-3)


@both_integrators
@pytest.mark.parametrize("seed", range(24))
def test_random_chains_obey_the_conservation_laws(integrator, seed):
    assert list(faults(random_chain(seed), integrator)) == []


@pytest.mark.parametrize("integrator", [pytest.param("solve_ivp", marks=pytest.mark.slow), "compiled"])
def test_a_run_that_cannot_go_on_says_when_and_where(integrator):
    model = model_of(BALL, {"bodies.ball.mass": "1e-20 kg", "contacts.wall.stiffness": "1e25 N/m"})
    with pytest.raises(impactfem.SimulationError, match=r"'hit' cannot go on at 0\.001\d* ms.*'wall'"):
        impactfem.run(model, integrator=integrator)


def test_an_endless_run_is_stopped_at_the_limit(monkeypatch):
    monkeypatch.setitem(limits.STEPS, "compiled", 1000)
    with pytest.raises(impactfem.SimulationError, match="1,000 steps"):
        run_case("lumped-valve")


def test_thinned_histories_keep_the_peaks_and_the_impulse():
    stroke = only_stroke(run_case("hertz"))
    force = stroke.history.forces["flat"]
    assert force.max() == approx(stroke.links["flat"].max_force, rel=2e-3)
    assert np.trapezoid(force, stroke.history.time) == approx(2 * 4.11025e-3, rel=5e-3)
