"""Contact between drawn faces, against Hertz, CalculiX's own contact, and a measured pulse in a Hopkinson bar."""

import math
from typing import NamedTuple

import numpy as np
from calculix_contact import FEET, WasherStack
from findings import Finding, Findings, case, study

import impactfem
from impactfem.analysis.setup.surface_contacts import solve_contacts
from impactfem.solid.contact.statics import LoadCase
from impactfem.solid.elasticity import face_load, largest_principal, load_vector

_CONTACT_MODULUS = 198e9 / (2 * (1 - 0.3**2))  # Pa, of the cases' steel on itself
_PUSH = 300.0  # N
BLOW_DURATION = 72e-6  # s, by when the armature has left
_CALCULIX = "CalculiX's own contact"


@study("exact", "Hertz's impact, with the stiffness found from the drawing", is_slow=True)
def two_balls() -> Findings:
    radius, speed = 5e-3, 0.1
    reduced_mass, stiffness = 7900 * 2 / 3 * math.pi * radius**3, 4 / 3 * _CONTACT_MODULUS * math.sqrt(radius / 2)
    approach = (5 * reduced_mass * speed**2 / (4 * stiffness)) ** 0.4
    force = stiffness * approach**1.5
    pressure = 1.5 * force / (math.pi * approach * radius / 2)
    hit = impactfem.run(case("balls"), integrator="compiled").strokes["hit"]
    touch, duration = hit.links["touch"], hit.impacts["touch"][0].duration
    yield Finding("Two balls: peak force, N", touch.max_force, force, 0.02)
    yield Finding("Two balls: duration, µs", 1e6 * duration, 1e6 * 2.943275 * approach / speed, 0.02)
    yield Finding("Two balls: peak pressure, MPa", touch.max_pressure / 1e6, pressure / 1e6, 0.05)


@study("exact", "Hertz's line contact", is_slow=True)
def ball_in_cone() -> Findings:
    radius, force, half_angle = 1.5e-3, 100.0, math.pi / 4
    line_load = force / math.sin(half_angle) / (2 * math.pi * radius * math.cos(half_angle))
    pressure = math.sqrt(line_load * _CONTACT_MODULUS / (math.pi * radius))
    seal = impactfem.run(case("ball-in-cone"), integrator="compiled").strokes["rest"].links["seal"]
    yield Finding("Ball in a cone: peak pressure, MPa", seal.max_pressure / 1e6, pressure / 1e6, 0.05)


def _pushed_stack(friction: float) -> tuple[float, float]:
    """Return the mean travel of the armature's foot and the neck's stress, with the rod's foot held."""
    contacts = ("strike", "under_head")
    overrides = FEET | {"parts.rod.held": ["foot"]} | {f"contacts.{name}.friction": friction for name in contacts}
    loads = LoadCase(dict.fromkeys(contacts, _PUSH), {("armature", "foot"): _PUSH})
    structures, solutions = solve_contacts(case("washer-stack", overrides).spec, dict.fromkeys(contacts, loads), {})
    armature, rod = structures["armature"], structures["rod"]
    foot, lip = face_load(armature.mesh, "foot"), load_vector(armature.mesh, solutions["strike"].loads_on(0)["strike"])
    approach = sum(np.interp(_PUSH, solution.forces, solution.approaches) for solution in solutions.values())
    stretched = rod.solve_static(_PUSH * load_vector(rod.mesh, solutions["under_head"].loads_on(1)["under_head"]))
    return approach + foot @ armature.solve_static(_PUSH * (foot - lip)), largest_principal(rod.stress(stretched)).max()


@study("program", _CALCULIX, needs_calculix=True, is_slow=True)
def washer_stack_pushed() -> Findings:
    for friction in (0.0, 0.2):
        (travel, stress), (their_travel, their_stress) = _pushed_stack(friction), WasherStack(1, friction).push(_PUSH)
        label, to_compliance = f"Washer stack under {_PUSH:g} N, friction {friction:g}", 1e9 / _PUSH
        yield Finding(f"{label}: compliance, nm/N", to_compliance * travel, to_compliance * their_travel, 0.01)
        yield Finding(f"{label}: neck stress, MPa", stress / 1e6, their_stress / 1e6, 0.01)


@study("program", f"{_CALCULIX}, in steps of 1 µs", needs_calculix=True, is_slow=True)
def washer_stack_struck() -> Findings:
    result = impactfem.run(case("washer-stack", {"strokes.0.duration": f"{BLOW_DURATION} s"}), integrator="compiled")
    theirs, stress = WasherStack(0.7).blow(1e-6, BLOW_DURATION), result.parts["rod"].peak_principal
    yield Finding("Washer stack struck: neck stress, MPa", stress / 1e6, theirs.neck_stress / 1e6, 0.04)
    for name in ("rod", "armature"):
        speed = result.strokes["blow"].bodies[name].velocity
        yield Finding(f"Washer stack struck: the {name} leaves at, m/s", speed, theirs.speeds[name], 0.02)


class PulseShape(NamedTuple):
    rise: float  # µs, from 10 to 90% of the plateau
    first_peak: float  # over the plateau
    ripple: float  # the standard deviation on the plateau, over it


MEASURED_PULSE = PulseShape(9.3, 1.166, 0.069)  # `pulse_shape` of the record
_PULSE_TOLERANCES = PulseShape(0.15, 0.03, 0.25)
_PULSE_MISSES = (False, True, True)
_PULSE_LABELS = ("rise time, µs", "first peak over the plateau", "ripple over the plateau")


def pulse_shape(time: np.ndarray, strain: np.ndarray) -> PulseShape:
    """Measure a positive pulse, with time in µs. Its plateau is the mean from 20 to 100 µs after half its rise."""

    def reaches(level: float) -> float:
        after = int(np.argmax(strain > level))
        return float(np.interp(level, strain[after - 1 : after + 1], time[after - 1 : after + 1]))

    plateau = strain.max()
    for _ in range(3):
        start = reaches(plateau / 2)
        flat = strain[(time >= start + 20) & (time <= start + 100)]
        plateau = flat.mean()
    peak = strain[time < start + 20].max()
    return PulseShape(reaches(0.9 * plateau) - reaches(0.1 * plateau), peak / plateau, flat.std() / plateau)


def predicted_pulse(overrides: dict[str, object]) -> PulseShape:
    """Return the shape of the pulse at the Hopkinson bar's gauge."""
    gauge = impactfem.run(case("hopkinson", overrides), integrator="compiled").strokes["shot"].gauges["incident"]
    time = np.arange(0, 1e6 * gauge.time[-1], 0.1)
    return pulse_shape(time, -np.interp(time, 1e6 * gauge.time, gauge.strain))


@study("blind", "The measured record", is_slow=True)
def hopkinson_bar() -> Findings:
    damped = {f"parts.{name}.damping_ratio": 6e-4 for name in ("striker", "bar")}
    settings = {
        "By default": {},
        "Damping of 0.0006": damped,
        "That, and 256 modes": damped | {"parts.bar.modes": 256, "parts.striker.modes": 52},
    }
    for setting, overrides in settings.items():
        columns = _PULSE_LABELS, predicted_pulse(overrides), MEASURED_PULSE, _PULSE_TOLERANCES, _PULSE_MISSES
        for label, *figures in zip(*columns, strict=True):
            yield Finding(f"{setting}: {label}", *figures)
