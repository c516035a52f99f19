"""Impacts, friction and drives against exact solutions and other programs."""

import math
from collections.abc import Iterator

from findings import Finding, Findings, case, study
from st_venant import ST_VENANT, as_elastic_part, by_characteristics

import impactfem
from impactfem.dynamics.results import StrokeResult


def _on_both(name: str, overrides: dict[str, object] | None = None) -> Iterator[tuple[str, StrokeResult]]:
    """The first stroke, by each integrator."""
    for integrator in ("solve_ivp", "compiled"):
        yield integrator, next(iter(impactfem.run(case(name, overrides), integrator=integrator).strokes.values()))


@study("exact", "Hertz's impact of a sphere")
def hertz() -> Findings:
    mass, stiffness = 4.11025e-3, 1.08786e10
    deepest = (5 * mass / (4 * stiffness)) ** 0.4
    for integrator, stroke in _on_both("hertz"):
        (impact,) = stroke.impacts["flat"]
        yield Finding(f"Peak force, N ({integrator})", impact.peak_force, stiffness * deepest**1.5, 2e-4)
        yield Finding(f"Duration, µs ({integrator})", impact.duration * 1e6, 2.943275e6 * deepest, 1e-4)


@study("exact", "A geometric series of bounces, at a restitution of 0.5")
def chatter() -> Findings:
    for integrator, stroke in _on_both("bouncing", {"contacts.floor.stiffness": "1e12 N/m"}):
        first, *_, last = stroke.impacts["floor"]
        yield Finding(f"First rebound ratio ({integrator})", first.rebound_speed / first.speed, 0.5, 2e-3)
        yield Finding(f"Time until rest, ms ({integrator})", 1e3 * (last.time - first.time), 2 * math.sqrt(2), 0.01)


@study("exact", "Coulomb's oscillator, which loses 2F/k each half period")
def stick_slip() -> Findings:
    for integrator, stroke in _on_both("stick-slip"):
        yield Finding(f"Where the block sticks, mm ({integrator})", 1e3 * stroke.bodies["block"].position, 9.6, 1e-5)


@study("exact", "St Venant's struck bar, by characteristics with the contact's stiffness", is_slow=True)
def st_venant() -> Findings:
    for ratio in ST_VENANT:
        names = "contact time over L/c", "peak stress over ρcv", "rebound over v"
        for name, computed, exact in zip(
            names, as_elastic_part(ratio, 50)[0], by_characteristics(ratio, 50), strict=True
        ):
            yield Finding(f"M/m = {ratio}: {name}", computed, exact, 0.02)


@study("program", "Dymola's published run of the Modelica Standard Library's solenoid (second-hand)")
def solenoid() -> Findings:
    for integrator, stroke in _on_both("solenoid"):
        impact = stroke.impacts["pole"][0]
        yield Finding(f"Pull-in time, ms ({integrator})", 1e3 * impact.time, 13.53167, 1e-3)
        yield Finding(f"Speed at the pole, m/s ({integrator})", impact.speed, 1.35454, 1e-3)


@study("program", "Runge-Kutta in fixed steps of 2 ns or less, with no events")
def lumped_valve() -> Findings:
    stroke = impactfem.run(case("lumped-valve"), integrator="compiled").strokes["open"]
    yield Finding("Valve of four masses: strike speed, m/s", stroke.impacts["strike"][0].speed, 1.06592, 1e-5)
    yield Finding("Valve of four masses: the neck's force, N", -stroke.links["neck"].min_force, 1281.4, 5e-4)


@study("program", "Direct integration of the full mesh, and CalculiX (stored results)")
def struck_rod() -> Findings:
    for integrator in ("solve_ivp", "compiled"):
        result = impactfem.run(case("struck-rod"), integrator=integrator)
        rod, force = result.parts["rod"], result.strokes["strike"].links["strike"].max_force
        yield Finding(f"Struck rod: principal stress, MPa ({integrator})", rod.peak_principal / 1e6, 502, 0.01)
        yield Finding(f"Struck rod: von Mises stress, MPa ({integrator})", rod.peak_von_mises / 1e6, 446, 0.01)
        yield Finding(f"Struck rod: force, N ({integrator})", force, 747.2, 0.01)
