"""Squeeze films, against Stefan's and Reynolds's closed forms."""

import math

import numpy as np
import pytest
from helpers import STEEL, both_integrators, model_of, only_stroke, simulate
from pytest import approx
from scipy.integrate import solve_bvp

FILM = """
bodies.a.mass = "4 g"
films.pole = { below = "a", above = "frame", gap = "0.08 mm", outer_diameter = "6 mm", viscosity = "2 cP" }
[[strokes]]
name = "land"
duration = "5 ms"
"""
STEFAN, AREA = 1.5 * math.pi * 2e-3 * 3e-3**4, math.pi * 3e-3**2
STOP = {"contacts.stop": {"below": "a", "above": "frame", "gap": "0.08 mm", "stiffness": "1e9 N/m"}}
PLUNGER = f"""{FILM.replace('bodies.a.mass = "4 g"', "").replace('below = "a"', 'below = "a.top"')}{STEEL}
[parts.a]
shape = "outline"
material = "steel"
unit = "mm"
points = [[0, 0], [3, 0], [3, 18], [0, 18]]
faces.top = [[0, 18], [3, 18]]
mesh_refinement = 0.5
modes = 3
"""


def codes(result):
    return {warning.code for warning in result.warnings}


def test_a_ring_has_the_coefficient_that_reynolds_equation_gives():
    film = model_of(FILM, {"films.pole.inner_diameter": "2 mm"}).spec.films["pole"]
    radii = np.linspace(1, 3, 50)  # in mm, with the pressure, r p' and the force so far, for μ δ'/h³ = 1
    slopes = lambda r, y: np.array([y[1] / r, -12 * r, 2 * np.pi * r * y[0]])  # noqa: E731
    solved = solve_bvp(slopes, lambda a, b: np.array([a[0], b[0], a[2]]), radii, np.zeros((3, 50)), tol=1e-8)
    assert film.coefficient == approx(2e-3 * solved.y[2, -1] * 1e-12, rel=1e-6, abs=0)


@both_integrators
def test_a_landing_stops_where_the_film_has_taken_its_momentum(integrator):
    result = simulate(FILM, {"strokes.0.velocities.a": "1 m/s"}, integrator)
    height = (2 * 4e-3 / STEFAN + 80e-6**-2) ** -0.5
    assert 80e-6 - only_stroke(result).bodies["a"].position == approx(height, rel=1e-4)
    assert not codes(result)


@both_integrators
@pytest.mark.parametrize("gap, height", [("3 um", 3e-6), ("0 um", 1e-6)])
def test_a_thin_film_holds_back_a_release_as_its_height_or_its_roughness_says(integrator, gap, height):
    overrides = {"films.pole.gap": gap, "strokes.0.forces.a": "-1 N"}
    moved = -only_stroke(simulate(FILM, overrides, integrator)).bodies["a"].position
    exact = (height**-2 - 2 * 5e-3 / STEFAN) ** -0.5 - height if height > 1e-6 else 5e-3 * height**3 / STEFAN
    assert moved == approx(exact, rel=1e-3)


@both_integrators
def test_suction_stops_at_the_pressure_of_the_liquid(integrator):
    overrides = {"films.pole.gap": "1 um", "films.pole.pressure": "2 bar", "strokes.0.forces.a": "-9 N"}
    stroke = only_stroke(simulate(FILM, overrides | {"strokes.0.duration": "0.1 ms"}, integrator))
    assert stroke.links["pole"].min_force == approx(-2e5 * AREA, rel=1e-2)
    assert stroke.bodies["a"].velocity == approx(-(9 - 2e5 * AREA) / 4e-3 * 1e-4, rel=1e-3)


def test_a_film_with_no_stop_beside_it_is_reported():
    overrides = {"strokes.0.forces.a": "500 N", "strokes.0.duration": "0.1 s"}
    assert codes(simulate(FILM, overrides)) == {"film-passed-through"}
    assert codes(simulate(FILM, overrides | STOP)) == {"film-at-roughness"}


@both_integrators
def test_an_elastic_plunger_creeps_onto_its_stop_through_the_film(integrator):
    stop = {"contacts.stop": STOP["contacts.stop"] | {"below": "a.top", "gap": "0.078 mm"}}
    stroke = only_stroke(simulate(PLUNGER, stop | {"strokes.0.forces.a": "30 N"}, integrator))
    assert stroke.operating_time == approx(STEFAN / 60 * (2e-6**-2 - 80e-6**-2), rel=0.01)
    assert stroke.links["stop"].final_force == approx(30, rel=0.01) and stroke.energy_error < 1e-3


@both_integrators
def test_a_ringing_face_on_a_thin_film_is_given_no_force_that_its_load_cannot_explain(integrator):
    text = PLUNGER + '[[strokes]]\nname = "leave"\nduration = "10 us"\nforces.a = "-5 N"'
    film = (
        simulate(text, {"strokes.0.forces.a": "60 N", "parts.a.modes": 10}, integrator).strokes["leave"].links["pole"]
    )
    assert (film.max_force, film.min_force) == approx((60, -101325 * AREA), rel=0.01)
