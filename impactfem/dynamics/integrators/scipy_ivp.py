"""The reference integrator: scipy's solve_ivp, stopped at each event and restarted in the new mode.

DOP853 takes the impacts and Radau the quiet stretches. solve_ivp looks at events only at the ends of its steps, so each
stretch is reviewed afterwards, and is run again from any step that hides a touch.
"""

from typing import Any

import numpy as np
from numba import typeof
from scipy.integrate import solve_ivp

from impactfem.core.jit import jitable, kernel
from impactfem.core.types import Array
from impactfem.dynamics.integrators.dopri5 import explicit_speed_scale
from impactfem.dynamics.integrators.driver import IDLE_EVENTS, SHORTEST_STEP
from impactfem.dynamics.integrators.sdirk4 import drive_nudge
from impactfem.dynamics.integrators.steppers import FIRST_WAIT, choose_stepper
from impactfem.dynamics.system.arrays import (
    DONE,
    EXPLICIT,
    IMPLICIT,
    LOG_FULL,
    STALLED,
    Log,
    System,
    Workspace,
    first_energy,
    split_state,
)
from impactfem.dynamics.system.equations import rhs
from impactfem.dynamics.system.events import (
    END,
    SAMPLE,
    START,
    VALUE,
    copy_events,
    evaluate_at,
    evaluate_events,
    find_grazing_event,
    update_modes,
)
from impactfem.dynamics.system.sampling import is_full, record_sample
from impactfem.model.forces.base import PRESSING

_STRETCH = 100  # steps to a call of solve_ivp, about
_RADAU_COST = 3.0  # what a Radau step costs, in DOP853 steps
_SAMPLES = 4  # to a step
_STIFF = 8.0  # decay times in a step, past which a cubic would amplify the error of its ends


@jitable
def _is_stiffly_damped(system: System, step: float) -> bool:
    """Return whether a link's damping, as last evaluated, would stop a coordinate in a small part of the step."""
    for link in system.links:
        for k in range(link.first, link.last):
            term = system.terms[k]
            decay = link.tangent_damping * term.factor**2 * system.coordinates[term.index].inverse_mass
            if link.state == PRESSING and decay * step > _STIFF:
                return True
    return False


@jitable
def _prepare_dense_output(system: System, work: Workspace, time: float, start: Array, end: Array, step: float) -> None:
    count, quartic = len(system.coordinates), work.dense_output_coefficients
    rhs(system, time, start, work.stages[0])
    is_stiff = _is_stiffly_damped(system, step)
    rhs(system, time + step, end, work.end_rate)
    is_stiff |= _is_stiffly_damped(system, step)
    for i in range(len(end)):
        work.end[i], quartic[i] = end[i], 0.0
    if system.solver[0].stepper == EXPLICIT:  # across a long step a stiff mode's acceleration is only noise
        for i in range(count):
            accelerations = work.stages[0, count + i] + work.end_rate[count + i]
            quartic[i] = step * (step * accelerations / 4 - (end[count + i] - start[count + i]) / 2)
            # The slope of the quintic through the positions, where it stands clear of their rounding.
            excess = 30 * (end[i] - start[i]) - 15 * step * (start[count + i] + end[count + i])
            excess += 2.5 * step * step * (work.end_rate[count + i] - work.stages[0, count + i])
            quartic[count + i] = excess / step if abs(excess) > 1e-11 * abs(end[i]) else 0.0
    elif is_stiff:
        # A thin film would turn the accelerations' noise into great forces, so the velocities follow the positions.
        for i in range(count):
            first, last, travel = start[count + i], end[count + i], end[i] - start[i]
            excess = 6 * travel - 3 * step * (first + last)
            bulge = excess / step if abs(excess) > 1e-11 * abs(end[i]) else 0.0
            work.stages[0, count + i] = (last - first + bulge) / step
            work.end_rate[count + i] = (last - first - bulge) / step


@kernel
def _review(system: System, work: Workspace, log: Log, times: Array, states: Array, armed: Array) -> tuple[int, float]:
    """Record each step. Return how many are sound, and how far into the next one an event was missed (or 0)."""
    origin, events = system.solver[0].time, work.events
    rhs(system, origin, states[0], work.end_rate)
    evaluate_events(system, states[0], work.end_rate, events, int(START))
    for k in range(len(times) - 1):
        if is_full(system, log):
            return k, 0.0
        time, step = origin + times[k], times[k + 1] - times[k]
        _prepare_dense_output(system, work, time, states[k], states[k + 1], step)
        for sample in range(1, _SAMPLES + 1):
            at = sample / _SAMPLES
            evaluate_at(system, work, time, states[k], step, at)
            copy_events(events, SAMPLE, END)
            graze = find_grazing_event(events, step / _SAMPLES, 0.0)
            if graze < 1 and step > 1e3 * SHORTEST_STEP:
                return k, step * (sample - 1 + graze) / _SAMPLES
            is_last = k == len(times) - 2 and sample == _SAMPLES
            for g in range(len(armed)):
                if events[END, VALUE, g] > 0 and not (is_last and armed[g]) and step > 1e3 * SHORTEST_STEP:
                    return k, step * at
            if not (is_last and armed.any()):
                record_sample(system, log, time + at * step, work.sample)
            copy_events(events, END, START)
    return len(times) - 1, 0.0


@kernel
def _highest_event(system: System, rate: Array, events: Array, armed: Array, time: float, state: Array) -> float:
    """Return the highest event function. Once some are up, only they count, so that the root finder sees no kink."""
    rhs(system, time, state, rate)
    highest = evaluate_events(system, state, rate, events, int(SAMPLE)) + 0.25
    if armed.any():
        highest = -np.inf
        for g in range(len(armed)):
            if armed[g]:
                highest = max(highest, events[SAMPLE, VALUE, g] + 0.25)
    elif highest >= 0:
        for g in range(len(armed)):
            armed[g] = events[SAMPLE, VALUE, g] + 0.25 >= 0
    return highest


class _Stretch:
    """The functions that solve_ivp calls. Their time counts from the stretch's start, for the roots' sake."""

    def __init__(self, system: System, work: Workspace, state: Array) -> None:
        self.system, self.work, self.origin = system, work, 0.0
        self.armed = np.zeros(work.events.shape[2], dtype=bool)
        # Typing the arguments anew at each call would cost more than the equations do.
        self._rhs = rhs.compile(tuple(map(typeof, (system, 0.0, state, state))))  # type: ignore[attr-defined]

    def rhs(self, time: float, state: Array) -> Array:
        rate = np.empty(len(state))
        self._rhs(self.system, self.origin + time, np.ascontiguousarray(state), rate)
        return rate

    def event(self, time: float, state: Array) -> float:
        work = self.work
        return _highest_event(self.system, work.sample_rate, work.events, self.armed, self.origin + time, state.copy())

    event.terminal = True  # type: ignore[attr-defined]
    event.direction = 1  # type: ignore[attr-defined]

    def tolerances(self) -> Array:
        solver, motion = self.system.solver[0], 2 * len(self.system.coordinates)
        tolerances = solver["tolerance"] / self.work.weights
        # DOP853's steps must also be short enough to read peaks from, by an interpolation of lower order than its own.
        is_implicit = solver["stepper"] == IMPLICIT
        tolerances[:motion] *= solver["speed_scale"] if is_implicit else 0.1 * explicit_speed_scale(self.system)
        tolerances[first_energy(self.system) :] = 1e30
        return tolerances

    def jacobian(self, time: float, state: Array) -> Array:
        tolerance, shares = self.system.solver[0]["tolerance"], np.full(len(state), 1e-6)
        split_state(self.system, shares)[2][:] = drive_nudge(tolerance)
        nudges = np.minimum(shares * self.tolerances() / tolerance, 1.0) + 1e-12 * np.abs(state)
        nudged = np.array([self.rhs(time, row) for row in state + np.diag(nudges)])
        return (nudged - self.rhs(time, state)).T / nudges

    def solve(self, state: Array, span: float) -> Any:
        solver = self.system.solver[0]
        self.origin, self.armed[:] = float(solver["time"]), False
        method = {"method": "Radau", "jac": self.jacobian} if solver["stepper"] == IMPLICIT else {"method": "DOP853"}
        steps = {"first_step": min(solver["step"], span), "max_step": solver["max_step"]}
        with np.errstate(all="ignore"):  # a trial step may overflow, and is then rejected
            return solve_ivp(
                self.rhs, (0, span), state, events=self.event, rtol=3e-14, atol=self.tolerances(), **steps, **method
            )

    def step_onto_event(self, state: Array) -> None:
        """Nudge the state into the event's band. A root known to a femtosecond may miss that of a steep function."""
        self.origin = float(self.system.solver[0]["time"])
        for _ in range(30):
            value = self.event(0.0, state)
            if abs(value) < 0.25:
                return
            shift = SHORTEST_STEP * self.rhs(0.0, state)
            slope = (self.event(0.0, state + 100 * shift) - value) / 100
            if slope <= 0 or abs(value) > 100 * slope:
                break
            state -= shift * value / slope
        nudge = SHORTEST_STEP
        while self.event(0.0, state) <= -0.25 and nudge < 1e3 * SHORTEST_STEP:
            state += nudge * self.rhs(0.0, state)
            nudge *= 2


def _has_stalled(times: Array) -> bool:
    return len(times) > 20 and times[-1] - times[-20] < 20 * SHORTEST_STEP


def advance(system: System, work: Workspace, log: Log, state: Array, until: float) -> int:
    """Integrate up to a time, as the compiled `advance` does."""
    solver, stretch, suspect = system.solver[0], _Stretch(system, work, state), 0.0
    solver["implicit_cost_ratio"] = _RADAU_COST
    while solver["time"] < until:
        if is_full(system, log):
            return LOG_FULL
        remaining = until - solver["time"]
        length = _STRETCH // 4 if solver["stepper"] == IMPLICIT else _STRETCH
        span = min(remaining, suspect or length * solver["step"])
        solution = stretch.solve(state, span)
        if solution.status < 0 or solver["idle_events"] > IDLE_EVENTS or _has_stalled(solution.t):
            solver["time"] += solution.t[-1]
            return STALLED
        states, steps = np.ascontiguousarray(solution.y.T), np.diff(solution.t)
        was_repeat = bool(suspect)
        sound, suspect = _review(system, work, log, solution.t, states, stretch.armed)
        state[:] = states[sound]
        solver["time"] = until if solution.t[sound] == remaining else solver["time"] + solution.t[sound]
        solver["steps"] += len(steps)
        if sound < len(steps):
            solver["step"] = max(steps[sound], solver["step"] if was_repeat else 0)
        elif solution.status == 1:
            _cross_event(stretch, log, state, steps)
        elif not was_repeat and span < remaining:
            solver["step"], solver["wait"] = steps[-3:].max(initial=SHORTEST_STEP), solver["wait"] - len(steps)
            choose_stepper(system.solver)
    return DONE


def _cross_event(stretch: _Stretch, log: Log, state: Array, steps: Array) -> None:
    system, solver = stretch.system, stretch.system.solver[0]
    stretch.step_onto_event(state)
    record_sample(system, log, float(solver["time"]), state)
    if solver["stepper"] == IMPLICIT:
        solver["stepper"], solver["step"] = EXPLICIT, solver["explicit_step"]
    elif len(steps) > 1:
        solver["step"] = steps[-2:].max()
    solver["idle_events"] = solver["idle_events"] + 1 if steps.sum() < 100 * SHORTEST_STEP else 0
    solver["wait"] = solver["retry_interval"] = FIRST_WAIT
    update_modes(system, stretch.work, log, state)
