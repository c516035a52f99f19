"""What is noted at each accepted state: extremes, impacts, and rows of history."""

from impactfem.core.jit import jitable, kernel
from impactfem.core.types import Array, Record
from impactfem.dynamics.system.arrays import APPLIED_WORK, CONE, DRIVE_WORK, LOGGED_SPEED, POWER, Log, System

SPARE_ROWS = 8  # more than one step writes


@kernel
def is_full(system: System, log: Log) -> bool:
    clock = system.clock[0]
    return clock.samples + SPARE_ROWS > len(log.times) or clock.impacts + len(system.links) > len(log.impacts)


@jitable
def begin_touch(link: Record, time: float) -> None:
    link.touch_time, link.entry_speed, link.touch_peak = time, max(link.rate, 0.0), 0.0
    link.first_touch = min(link.first_touch, time)
    if link.rate > LOGGED_SPEED:
        link.struck = 1


@jitable
def end_touch(clock: Record, log: Log, link: Record, index: int) -> None:
    # A touch that began in an earlier stroke has a negative time, and was logged there.
    if link.entry_speed > LOGGED_SPEED and link.touch_time >= 0:
        impact = log.impacts[clock.impacts]
        impact.link, impact.time, impact.duration = index, link.touch_time, clock.time - link.touch_time
        impact.speed, impact.rebound_speed, impact.peak_force = link.entry_speed, -link.rate, link.touch_peak
        clock.impacts += 1


@jitable
def _note_link(link: Record, earlier_step: float, last_step: float) -> None:
    force = extreme = link.force
    before, after = link.last_force - link.earlier_force, force - link.last_force
    if before * after < 0 and 0.02 * last_step < earlier_step < 50 * last_step:
        # The true extreme lies between samples: take the vertex of the parabola through the last three.
        curvature = (after / last_step - before / earlier_step) / (earlier_step + last_step)
        if before > 0 or link.law < POWER:
            extreme = link.last_force - (before / earlier_step + curvature * earlier_step) ** 2 / (4 * curvature)
    link.earlier_force, link.last_force = link.last_force, force
    link.touch_peak = max(link.touch_peak, force, extreme)
    link.max_force, link.min_force = max(link.max_force, force, extreme), min(link.min_force, force, extreme)
    link.deepest, link.widest = max(link.deepest, link.compression), max(link.widest, -link.compression)
    if link.struck:
        link.bounce = max(link.bounce, -link.compression)


@jitable
def nears_a_peak(system: System, step: float) -> bool:
    """Whether the step just taken brings a force toward a new extreme at under half its last pace."""
    clock = system.clock[0]
    for link in system.links:
        before, after = link.last_force - link.earlier_force, link.force - link.last_force
        if before * (after * (clock.sampled - clock.sampled_before) - 0.6 * before * step) < 0:
            extreme = link.min_force if before < 0 else link.max_force if link.law < POWER else link.touch_peak
            if abs(link.last_force - extreme) <= abs(before) and abs(before) > 1e-3 * abs(extreme) > 0:
                return True
    return False


@jitable
def _write_history(system: System, row: Array, state: Array) -> None:
    rigid, count = system.clock[0].rigid, len(system.coordinates)
    for i in range(rigid):
        row[i], row[rigid + i] = state[i], state[count + i]
    k = 2 * rigid
    for link in system.links:
        row[k], k = link.force, k + 1
    for friction in system.frictions:
        row[k], k = friction.force, k + 1
    for coil in system.coils:
        row[k], k = coil.current, k + 1
    row[k] = system.drive[0].force


@jitable
def _write_deformation(system: System, row: Array, state: Array) -> None:
    k = 0
    for i in range(system.clock[0].rigid, len(system.coordinates)):
        row[k], k = state[i], k + 1
    for link in system.links:
        if link.law == CONE:
            row[k], k = link.slide, k + 1


@kernel
def observe(system: System, log: Log, time: float, state: Array) -> None:
    """Note the state at which the guards were last looked at."""
    clock, drive, count = system.clock[0], system.drive[0], len(system.coordinates)
    if time < clock.sampled:
        return
    earlier_step = clock.sampled - clock.sampled_before if clock.smooth_samples >= 2 else 0.0
    for link in system.links:
        _note_link(link, earlier_step, time - clock.sampled)
    for friction in system.frictions:
        friction.max_force = max(friction.max_force, friction.force)
        friction.min_force = min(friction.min_force, friction.force)
    for coil in system.coils:
        coil.least_current = min(coil.least_current, coil.current)
        coil.most_current = max(coil.most_current, coil.current)
    drive.least_travel, drive.most_travel = min(drive.least_travel, drive.travel), max(drive.most_travel, drive.travel)
    for i in range(count):
        clock.speed = max(clock.speed, abs(state[count + i]))
    clock.most_work = max(clock.most_work, state[2 * count + APPLIED_WORK] + state[2 * count + DRIVE_WORK])
    log.times[clock.samples] = time
    if clock.keeps_history:
        _write_history(system, log.history[clock.samples], state)
    if log.deformation.shape[1]:
        _write_deformation(system, log.deformation[clock.samples], state)
    clock.sampled_before, clock.sampled = clock.sampled, time
    clock.samples, clock.smooth_samples = clock.samples + 1, clock.smooth_samples + 1
