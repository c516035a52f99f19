"""Dry friction that truly sticks: a stuck friction is a constraint, whose force is solved for."""

from impactfem.core.jit import jitable
from impactfem.core.types import Array, Record
from impactfem.dynamics.system import ports, skyline
from impactfem.dynamics.system.arrays import STUCK, System
from impactfem.model.forces.base import NO_EVENT, STANDSTILL

_BREAKAWAY = 1e-9  # hysteresis, as a fraction of the static level
_REDUNDANCY = 1e-9  # lets frictions that hold the same motion share its load, in proportion to their levels
# Their shares are then known only to the rounding error over _REDUNDANCY, and the hysteresis must stand clear of that.
_SHARED_BREAKAWAY = 1e-5


@jitable
def _coupling(system: System, one: Record, other: Record) -> float:
    total = 0.0
    for i in range(one.first, one.last):
        for j in range(other.first, other.last):
            a, b = system.terms[i], system.terms[j]
            if a.index == b.index:
                total += a.factor * b.factor * system.coordinates[a.index].inverse_mass
    return total


@jitable
def _are_coupled(system: System) -> bool:
    return len(system.stuck.values) > len(system.frictions)


@jitable
def factorise_stuck(system: System) -> None:
    frictions, matrix = system.frictions, system.stuck
    strongest = 0.0
    for friction in frictions:
        strongest = max(strongest, friction.static)
    for i in range(len(frictions)):
        for j in range(matrix.first[i], i + 1):
            both = frictions[i].state == STUCK and frictions[j].state == STUCK
            matrix.values[matrix.base[i] + j] = (
                _coupling(system, frictions[i], frictions[j]) if both else 1.0 * (i == j)
            )
        if frictions[i].state == STUCK and _are_coupled(system):
            matrix.values[matrix.base[i] + i] *= 1 + _REDUNDANCY * min(strongest / frictions[i].static, 1e3)
    skyline.factorise(matrix)


@jitable
def apply_sticking(system: System, motion: Array) -> None:
    """Take out of the accelerations (or velocities) in `motion` what the stuck frictions forbid."""
    frictions, terms, forces = system.frictions, system.terms, system.stuck.vector
    for correction in range(3 if _are_coupled(system) else 1):  # the later ones take out the creep that sharing allows
        for i in range(len(frictions)):
            forces[i] = -ports.read(terms, frictions[i], motion) if frictions[i].state == STUCK else 0.0
        skyline.solve(system.stuck)
        for i in range(len(frictions)):
            if frictions[i].state == STUCK:
                frictions[i].force = frictions[i].force + forces[i] if correction else forces[i]
                for k in range(frictions[i].first, frictions[i].last):
                    motion[terms[k].index] += (
                        terms[k].factor * system.coordinates[terms[k].index].inverse_mass * forces[i]
                    )


@jitable
def friction_event(system: System, friction: Record, state: Array, rate: Array) -> tuple[float, float]:
    """Return the event function for sticking or slipping, and its slope where that is known."""
    if friction.static == 0:
        return NO_EVENT, 0.0
    if friction.state == STUCK:
        hysteresis = _SHARED_BREAKAWAY if _are_coupled(system) else _BREAKAWAY
        return (abs(friction.force) / friction.static - 1) / hysteresis - 1, 0.0
    count, scale = len(system.coordinates), -friction.state / STANDSTILL
    speed = ports.read(system.terms, friction, state[count:])
    return scale * speed - 1, scale * ports.read(system.terms, friction, rate[count:])


@jitable
def stick_stopped(system: System, state: Array, rate: Array) -> None:
    for friction in system.frictions:
        if friction_event(system, friction, state, rate)[0] > -0.5:
            friction.state = STUCK
    factorise_stuck(system)
    apply_sticking(system, state[len(system.coordinates) :])


@jitable
def release_overloaded(system: System, state: Array, rate: Array) -> bool:
    """Let the most overloaded friction slip. One at a time, since each release changes the others' loads."""
    worst, excess = -1, -0.5
    for i in range(len(system.frictions)):
        if system.frictions[i].state == STUCK:
            event = friction_event(system, system.frictions[i], state, rate)[0]
            if event > excess:
                worst, excess = i, event
    if worst >= 0:
        system.frictions[worst].state = -1 if system.frictions[worst].force > 0 else 1
        factorise_stuck(system)
    return worst >= 0
