"""The compiled integrator: explicit steps with events located inside them, and implicit steps while all is quiet."""

import numpy as np

from impactfem.core.jit import as_jitable, inlined_source, jitable, kernel
from impactfem.core.types import Array, Record
from impactfem.dynamics.integrators.dopri5 import explicit_step, prepare_interpolation
from impactfem.dynamics.integrators.sdirk4 import implicit_step
from impactfem.dynamics.system.arrays import DONE, LOG_FULL, STALLED, Log, System, Workspace
from impactfem.dynamics.system.equations import rates
from impactfem.dynamics.system.events import (
    END,
    LEFT,
    NONE,
    PROBE,
    START,
    VALUE,
    copy_guards,
    hidden_crest,
    look,
    probe,
    switch,
)
from impactfem.dynamics.system.sampling import is_full, nears_a_peak, observe

FIRST_WAIT = 60  # explicit steps without an event before an implicit one is tried
IDLE_EVENTS = 10_000  # in a row, with no time passing, mean that the run is stuck
SHORTEST_STEP = 1e-15  # s
# At their stability limit, explicit steps keep the top mode ringing at some times the tolerance. The first implicit
# steps damp that out, and are not blamed for it as long as it dies this quickly.
_NOISE, _NOISE_DECAY = 50.0, 0.6
_look, _observe = as_jitable(look), as_jitable(observe)


@inlined_source
def _first_crossing(system: System, work: Workspace, state: Array, step: float, highest: float) -> float:
    """A fraction of the step at which a guard is above zero, with the guards there put in END; or NONE."""
    time, at = system.clock[0].time, hidden_crest(work.guards, step, 0.0)
    probed = at < 1
    if (probed or highest > 0) and not system.clock[0].implicit:
        prepare_interpolation(work, step)
    while at < 1:
        if probe(system, work, time, state, step, at) > 0:
            copy_guards(work.guards, PROBE, END)
            return at
        at = hidden_crest(work.guards, step, at)
    if probed:  # the links must again describe the step's end
        probe(system, work, time, state, step, 1.0)
    return 1.0 if highest > 0 else NONE


@inlined_source
def _locate(system: System, work: Workspace, state: Array, step: float, right: float) -> float:
    """The first root of any guard, by the Illinois method. It leaves the state there in `probe`."""
    guards, time = work.guards, system.clock[0].time
    copy_guards(guards, START, LEFT)
    left, left_weight, right_weight, last_side = 0.0, 1.0, 1.0, 0
    for iteration in range(200):
        share = 1.0
        for k in range(guards.shape[2]):
            # Aiming at −0.25 keeps a closed contact from ever pulling.
            below, above = -0.25 - guards[LEFT, VALUE, k], guards[END, VALUE, k] + 0.25
            if above > 0:
                share = min(share, left_weight * below / (left_weight * below + right_weight * above))
        at = left + (right - left) * (share if 0 < share < 1 and iteration % 8 < 7 else 0.5)
        if not left < at < right:
            break
        highest = probe(system, work, time, state, step, at)
        if -0.5 < highest <= 0:
            return at
        if highest > 0:
            left_weight, right_weight = left_weight * (0.5 if last_side > 0 else 1.0), 1.0
            right, last_side = at, 1
        else:
            left_weight, right_weight = 1.0, right_weight * (0.5 if last_side < 0 else 1.0)
            left, last_side = at, -1
        copy_guards(guards, PROBE, END if highest > 0 else LEFT)
    probe(system, work, time, state, step, right)
    return right


@jitable
def _choose_method(clock: Record) -> None:
    """An implicit step is worth taking only while it is `worth` times as long as an explicit one."""
    if clock.implicit:
        clock.step = min(clock.step, 0.5 * (clock.barrier - clock.time))
        if clock.step < clock.worth * clock.explicit_step:
            clock.implicit, clock.step, clock.wait = 0, clock.explicit_step, clock.patience
            clock.patience = min(2 * clock.patience, 8 * FIRST_WAIT)
    elif clock.wait <= 0 and 2 * clock.worth * clock.step < clock.longest:
        clock.implicit, clock.explicit_step, clock.barrier = 1, clock.step, np.inf
        clock.step, clock.allowance = 2 * clock.worth * clock.step, _NOISE / _NOISE_DECAY


@inlined_source
def _stop_at_event(system: System, work: Workspace, log: Log, state: Array, step: float, right: float) -> None:
    clock = system.clock[0]
    elapsed = step * _locate(system, work, state, step, right)
    clock.time += elapsed
    clock.idle_events = clock.idle_events + 1 if elapsed < 100 * SHORTEST_STEP else 0
    clock.wait = clock.patience = FIRST_WAIT
    for i in range(len(state)):
        state[i] = work.probe[i]
    observe(system, log, clock.time, state)
    switch(system, work, log, state)


@inlined_source
def _sample_inside(system: System, work: Workspace, log: Log, state: Array, step: float) -> None:
    """Steps that are short enough for the motion are still too long to read a force's peak from."""
    time = system.clock[0].time
    prepare_interpolation(work, step)
    for sample in range(1, 4):
        if probe(system, work, time, state, step, sample / 3) <= 0 and sample < 3:
            observe(system, log, time + step * sample / 3, work.probe)


@inlined_source
def _try_step(system: System, work: Workspace, log: Log, state: Array, until: float) -> None:
    clock = system.clock[0]
    remaining = until - clock.time
    step = min(clock.step, remaining)
    error = implicit_step(system, work, state, step) if clock.implicit else explicit_step(system, work, state, step)
    if clock.implicit and clock.allowance > 1:
        clock.allowance = _NOISE_DECAY * clock.allowance if error > 1 else 1.0
        error = min(error, 0.5) if error < clock.allowance else error
    growth = min(max(0.85 * error ** (-0.25 if clock.implicit else -0.2), 0.2), 5.0)
    if error > 1 or step == clock.step:
        clock.step = min(step * growth, clock.longest)
    if error > 1:
        return
    highest = _look(system, work.end, work.end_rate, work.guards, int(END))
    crossing = _first_crossing(system, work, state, step, highest)
    if crossing == NONE:
        if not clock.implicit and nears_a_peak(system, step):
            _sample_inside(system, work, log, state, step)
        clock.time = until if step == remaining else clock.time + step
        for i in range(len(state)):
            state[i], work.stages[0, i] = work.end[i], work.end_rate[i]
        copy_guards(work.guards, END, START)
        _observe(system, log, clock.time, state)
        clock.wait -= 1
    elif clock.implicit:
        clock.barrier = clock.time + crossing * step  # closed in on by halves, until explicit steps take over
    else:
        _stop_at_event(system, work, log, state, step, crossing)


@kernel
def advance(system: System, work: Workspace, log: Log, state: Array, until: float) -> int:
    clock = system.clock[0]
    rates(system, clock.time, state, work.stages[0])
    look(system, state, work.stages[0], work.guards, int(START))
    while clock.time < until:
        if is_full(system, log):
            return LOG_FULL
        if clock.step < max(SHORTEST_STEP, 1e-15 * clock.time) or clock.idle_events > IDLE_EVENTS:
            return STALLED
        _choose_method(clock)
        _try_step(system, work, log, state, until)
        clock.steps += 1
    return DONE
