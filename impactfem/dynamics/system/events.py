"""Guards, which say when a contact, a cone or a friction must change its mode, and the change itself.

A guard is in units of its own hysteresis. An integrator stops where one reaches 0, and `switch` acts on every guard
above −0.5, so simultaneous events need no order.
"""

import math

from impactfem.core.jit import jitable, kernel
from impactfem.core.types import Array, Record
from impactfem.dynamics import laws
from impactfem.dynamics.cone import switch_wedge, wedge_guard
from impactfem.dynamics.system import ports
from impactfem.dynamics.system.arrays import (
    CONE,
    HYSTERESIS,
    INWARD,
    OPEN,
    POWER,
    PRESSING,
    RELEASED,
    Log,
    System,
    Workspace,
)
from impactfem.dynamics.system.equations import rates
from impactfem.dynamics.system.friction import friction_guard, release_the_overloaded, stick_the_stopped
from impactfem.dynamics.system.sampling import begin_touch, end_touch, observe

START, END, PROBE, LEFT = range(4)  # the places at which a workspace keeps guards
VALUE, SLOPE = 0, 1
GUARDS_PER_LINK = 2
NONE = 2.0  # as a fraction of a step
_NEVER = -1e30
_PER_METRE = 1 / HYSTERESIS


@jitable
def _link_guards(link: Record) -> tuple[float, float, float]:
    """The gap's guard and its slope, and the guard on what else may change while the link overlaps."""
    if link.law < POWER:
        return _NEVER, 0.0, _NEVER
    gap, slope = link.compression * _PER_METRE, link.rate * _PER_METRE
    if link.state == OPEN:
        return gap - 2, slope, _NEVER
    other = -link.push * _PER_METRE if link.state == PRESSING else link.push * _PER_METRE - 2
    return -gap, -slope, max(other, wedge_guard(link)) if link.law == CONE else other


@kernel
def look(system: System, state: Array, rate: Array, guards: Array, place: int) -> float:
    """Store every guard, for the state at which `rates` was last called, and return the highest."""
    highest, k = _NEVER, 0
    for link in system.links:
        if link.state == OPEN:
            ports.locate(system.terms, link, state, state[len(system.coordinates) :])
        gap, slope, other = _link_guards(link)
        guards[place, VALUE, k], guards[place, SLOPE, k], guards[place, VALUE, k + 1] = gap, slope, other
        highest, k = max(highest, gap, other), k + GUARDS_PER_LINK
    for friction in system.frictions:
        guards[place, VALUE, k], guards[place, SLOPE, k] = friction_guard(system, friction, state, rate)
        highest, k = max(highest, guards[place, VALUE, k]), k + 1
    return highest


@jitable
def copy_guards(guards: Array, source: int, target: int) -> None:
    for k in range(guards.shape[2]):
        guards[target, VALUE, k], guards[target, SLOPE, k] = guards[source, VALUE, k], guards[source, SLOPE, k]


@jitable
def hidden_crest(guards: Array, step: float, after: float) -> float:
    """The first fraction of the step, past `after`, at which a guard's cubic has a crest above zero, or NONE.

    This finds the touch that opens and closes inside one step, which the step's ends do not show.
    """
    first = NONE
    for k in range(guards.shape[2]):
        start, end = guards[START, VALUE, k], guards[END, VALUE, k]
        rise, fall = step * guards[START, SLOPE, k], step * guards[END, SLOPE, k]
        if max(start, end) + 0.15 * (max(rise, 0.0) + max(-fall, 0.0)) <= 0:
            continue
        square, cube = 3 * (end - start) - 2 * rise - fall, 2 * (start - end) + rise + fall
        discriminant = square * square - 3 * cube * rise
        if discriminant > 0:
            root = math.sqrt(discriminant)
            at = rise / (root - square) if square <= 0 else -(square + root) / (3 * cube)
            if after < at < min(first, 1 - 1e-9) and start + at * (rise + at * (square + at * cube)) > 0:
                first = at
    return first


@kernel
def probe(system: System, work: Workspace, time: float, state: Array, step: float, at: float) -> float:
    """Evaluate the equations at a fraction of the step, and return the highest guard there."""
    for i in range(len(state)):
        chord = work.end[i] - state[i]
        lead = step * work.stages[0, i] - chord
        curl = chord - step * work.end_rate[i] - lead + (1 - at) * work.bulge[i]
        work.probe[i] = state[i] + at * (chord + (1 - at) * (lead + at * curl))
    rates(system, time + at * step, work.probe, work.probe_rate)
    return look(system, work.probe, work.probe_rate, work.guards, int(PROBE))


@jitable
def _switch_link(system: System, log: Log, index: int) -> None:
    link, clock = system.links[index], system.clock[0]
    if link.state == OPEN:
        if link.compression <= 1.5 * HYSTERESIS:
            return
        link.state, link.wedge = PRESSING, INWARD
        begin_touch(link, clock.time)
        clock.step = min(clock.step, 0.2 / link.pace)
    elif link.compression < 0.5 * HYSTERESIS:
        end_touch(clock, log, link, index)
        link.state, link.force, link.slide = OPEN, 0.0, 0.0
        return
    if link.law == CONE:
        switch_wedge(link)
    laws.evaluate(system.pieces, link)
    if link.push < 0.5 * HYSTERESIS:
        link.state = RELEASED
    elif link.push > 1.5 * HYSTERESIS:
        link.state = PRESSING


@kernel
def switch(system: System, work: Workspace, log: Log, state: Array) -> None:
    """Put every mode in line with the state, and leave the rate and the guards ready for the next step."""
    clock, rate = system.clock[0], work.stages[0]
    stick_the_stopped(system, state, rate)
    for index in range(len(system.links)):
        if system.links[index].law >= POWER:
            ports.locate(system.terms, system.links[index], state, state[len(system.coordinates) :])
            _switch_link(system, log, index)
    while True:
        rates(system, clock.time, state, rate)
        if not release_the_overloaded(system, state, rate):
            break
    look(system, state, rate, work.guards, int(START))
    clock.smooth_samples = 0
    observe(system, log, clock.time, state)
