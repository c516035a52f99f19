"""The equations of motion, in the frame's axes. Both integrators call these."""

import math

from impactfem.core.jit import as_jitable, jitable, kernel
from impactfem.core.types import Array, Record
from impactfem.dynamics import laws
from impactfem.dynamics.system import ports
from impactfem.dynamics.system.arrays import (
    APPLIED_WORK,
    DISSIPATED,
    DRIVE_WORK,
    FLUX,
    NO_DRIVE,
    OPEN,
    POLARISED,
    STUCK,
    System,
)
from impactfem.dynamics.system.friction import hold
from impactfem.magnetics.flux_map import mapped
from impactfem.magnetics.reluctance_network import polarised


@jitable
def _frame_acceleration(clock: Record, time: float) -> float:
    """Gravity counts as an upward acceleration of the frame."""
    acceleration = clock.gravity
    if clock.shock:
        acceleration += clock.shock * math.sin(clock.shock_rate * (time - clock.shock_start))
    if clock.vibration:
        acceleration += clock.vibration * math.sin(clock.vibration_rate * time)
    return acceleration


@jitable
def _add_drive(system: System, time: float, state: Array, rate: Array) -> None:
    drive, count = system.drive[0], len(system.coordinates)
    flux = 2 * count + FLUX
    drive.travel = ports.read(system.terms, drive, state)
    if drive.kind == POLARISED:
        rate[flux], rate[flux + 1] = polarised(drive, system.coils, time, state[flux], state[flux + 1])
    else:
        rate[flux] = mapped(system, drive, time, state[flux])
    ports.load(system.terms, drive, drive.force, rate[count:])
    rate[2 * count + DRIVE_WORK] = drive.force * ports.read(system.terms, drive, state[count:])


@kernel
def rates(system: System, time: float, state: Array, rate: Array) -> None:
    """The state's rate of change, with every contact and friction kept in its present mode."""
    coordinates, terms, count = system.coordinates, system.terms, len(system.coordinates)
    frame = _frame_acceleration(system.clock[0], time)
    velocities, forces = state[count:], rate[count:]
    applied = dissipated = 0.0
    for i in range(count):
        own, velocity = coordinates[i], velocities[i]
        load, drag = own.load - own.weight * frame, own.damping * velocity
        rate[i], forces[i] = velocity, load - drag - own.stiffness * state[i]
        applied, dissipated = applied + load * velocity, dissipated + drag * velocity
    for link in system.links:
        if link.state != OPEN:
            ports.locate(terms, link, state, velocities)
            laws.evaluate(system.pieces, link)
            ports.load(terms, link, -link.force, forces)
            dissipated += (link.force - link.elastic_force) * link.rate
            if laws.is_source(link):
                applied -= link.elastic_force * link.rate
    any_stuck = False
    for friction in system.frictions:
        if friction.state == STUCK:
            any_stuck = True
        else:
            friction.force = -friction.state * friction.sliding
            ports.load(terms, friction, friction.force, forces)
            dissipated -= friction.force * ports.read(terms, friction, velocities)
    rate[2 * count + FLUX] = rate[2 * count + FLUX + 1] = rate[2 * count + DRIVE_WORK] = 0.0
    rate[2 * count + APPLIED_WORK], rate[2 * count + DISSIPATED] = applied, dissipated
    if system.drive[0].kind != NO_DRIVE:
        _add_drive(system, time, state, rate)
    for i in range(count):
        forces[i] *= coordinates[i].mobility
    if any_stuck:
        hold(system, forces)


inlined_rates = as_jitable(rates)


@kernel
def mechanical_energy(system: System, state: Array) -> float:
    """Kinetic and stored, for the state at which `rates` was last called."""
    count, energy = len(system.coordinates), 0.0
    for i in range(count):
        own = system.coordinates[i]
        energy += 0.5 * (own.mass * state[count + i] ** 2 + own.stiffness * state[i] ** 2)
    for link in system.links:
        energy += laws.stored_energy(system.pieces, link)
    return energy
