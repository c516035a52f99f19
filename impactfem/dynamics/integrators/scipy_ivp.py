"""The reference integrator: scipy's solve_ivp, stopped at each event and restarted in the new mode.

DOP853 takes the blows and Radau the quiet stretches. solve_ivp looks at events only at the ends of its steps, so each
stretch is reviewed afterwards, and is run again from any step that hides a touch.
"""

from typing import Any

import numpy as np
from numba import typeof
from scipy.integrate import solve_ivp

from impactfem.core.jit import jitable, kernel
from impactfem.core.types import Array
from impactfem.dynamics.integrators.driver import FIRST_WAIT, IDLE_EVENTS, SHORTEST_STEP
from impactfem.dynamics.system.arrays import APPLIED_WORK, DONE, LOG_FULL, STALLED, Log, System, Workspace
from impactfem.dynamics.system.equations import rates
from impactfem.dynamics.system.events import END, PROBE, START, VALUE, copy_guards, hidden_crest, look, probe, switch
from impactfem.dynamics.system.sampling import is_full, observe

_STRETCH = 100  # steps to a call of solve_ivp, about
_WORTH = 3.0  # what a Radau step costs, in DOP853 steps
_SAMPLES = 4  # to a step


@jitable
def _prepare_interpolation(system: System, work: Workspace, time: float, start: Array, end: Array, step: float) -> None:
    count = len(system.coordinates)
    rates(system, time, start, work.stages[0])
    rates(system, time + step, end, work.end_rate)
    for i in range(len(end)):
        work.end[i], work.bulge[i] = end[i], 0.0
    if not system.clock[0].implicit:  # across a long step a stiff mode's acceleration is only noise
        for i in range(count):
            accelerations = work.stages[0, count + i] + work.end_rate[count + i]
            work.bulge[i] = step * (step * accelerations / 4 - (end[count + i] - start[count + i]) / 2)
            # The slope of the quintic through the positions, where it stands clear of their rounding.
            excess = 30 * (end[i] - start[i]) - 15 * step * (start[count + i] + end[count + i])
            excess += 2.5 * step * step * (work.end_rate[count + i] - work.stages[0, count + i])
            work.bulge[count + i] = excess / step if abs(excess) > 1e-11 * abs(end[i]) else 0.0


@kernel
def _review(system: System, work: Workspace, log: Log, times: Array, states: Array, armed: Array) -> tuple[int, float]:
    """Note each step. Returns how many are sound, and how far into the next one a guard is up (or 0)."""
    origin, guards = system.clock[0].time, work.guards
    rates(system, origin, states[0], work.end_rate)
    look(system, states[0], work.end_rate, guards, int(START))
    for k in range(len(times) - 1):
        if is_full(system, log):
            return k, 0.0
        time, step = origin + times[k], times[k + 1] - times[k]
        _prepare_interpolation(system, work, time, states[k], states[k + 1], step)
        for sample in range(1, _SAMPLES + 1):
            at = sample / _SAMPLES
            probe(system, work, time, states[k], step, at)
            copy_guards(guards, PROBE, END)
            crest = hidden_crest(guards, step / _SAMPLES, 0.0)
            if crest < 1 and step > 1e3 * SHORTEST_STEP:
                return k, step * (sample - 1 + crest) / _SAMPLES
            is_last = k == len(times) - 2 and sample == _SAMPLES
            for g in range(len(armed)):
                if guards[END, VALUE, g] > 0 and not (is_last and armed[g]) and step > 1e3 * SHORTEST_STEP:
                    return k, step * at
            if not (is_last and armed.any()):
                observe(system, log, time + at * step, work.probe)
            copy_guards(guards, END, START)
    return len(times) - 1, 0.0


@kernel
def _highest_guard(system: System, rate: Array, guards: Array, armed: Array, time: float, state: Array) -> float:
    """Once some guards are up, only they are followed: the root finder then sees a smooth function."""
    rates(system, time, state, rate)
    highest = look(system, state, rate, guards, int(PROBE)) + 0.25
    if armed.any():
        highest = -np.inf
        for g in range(len(armed)):
            if armed[g]:
                highest = max(highest, guards[PROBE, VALUE, g] + 0.25)
    elif highest >= 0:
        for g in range(len(armed)):
            armed[g] = guards[PROBE, VALUE, g] + 0.25 >= 0
    return highest


class _Stretch:
    """The functions that solve_ivp calls. Their time counts from the stretch's start, for the roots' sake."""

    def __init__(self, system: System, work: Workspace, state: Array) -> None:
        self.system, self.work, self.origin = system, work, 0.0
        self.armed = np.zeros(work.guards.shape[2], dtype=bool)
        # Typing the arguments anew at each call would cost more than the equations do.
        self._rates = rates.compile(tuple(map(typeof, (system, 0.0, state, state))))  # type: ignore[attr-defined]

    def rates(self, time: float, state: Array) -> Array:
        rate = np.empty(len(state))
        self._rates(self.system, self.origin + time, np.ascontiguousarray(state), rate)
        return rate

    def guard(self, time: float, state: Array) -> float:
        work = self.work
        return _highest_guard(self.system, work.probe_rate, work.guards, self.armed, self.origin + time, state.copy())

    guard.terminal = True  # type: ignore[attr-defined]
    guard.direction = 1  # type: ignore[attr-defined]

    def tolerances(self) -> Array:
        clock, motion = self.system.clock[0], 2 * len(self.system.coordinates)
        tolerances = clock["tolerance"] / self.work.weights
        # DOP853's steps must also be short enough to read peaks from, by an interpolation of lower order than its own.
        tolerances[:motion] *= clock["speed"] * (1 if clock["implicit"] else 0.1)
        tolerances[motion + APPLIED_WORK :] = 1e30
        return tolerances

    def jacobian(self, time: float, state: Array) -> Array:
        nudges = np.minimum(1e-6 * self.tolerances() / self.system.clock[0]["tolerance"], 1.0) + 1e-12 * np.abs(state)
        nudged = np.array([self.rates(time, row) for row in state + np.diag(nudges)])
        return (nudged - self.rates(time, state)).T / nudges

    def solve(self, state: Array, span: float) -> Any:
        clock = self.system.clock[0]
        self.origin, self.armed[:] = float(clock["time"]), False
        method = {"method": "Radau", "jac": self.jacobian} if clock["implicit"] else {"method": "DOP853"}
        steps = {"first_step": min(clock["step"], span), "max_step": clock["longest"]}
        with np.errstate(all="ignore"):  # a trial step may overflow, and is then rejected
            return solve_ivp(
                self.rates, (0, span), state, events=self.guard, rtol=3e-14, atol=self.tolerances(), **steps, **method
            )

    def step_onto_event(self, state: Array) -> None:
        """The root is known to a femtosecond, which may leave a steep guard just short of its band, or past it."""
        self.origin = float(self.system.clock[0]["time"])
        for _ in range(30):
            value = self.guard(0.0, state)
            if abs(value) < 0.25:
                return
            shift = SHORTEST_STEP * self.rates(0.0, state)
            slope = (self.guard(0.0, state + 100 * shift) - value) / 100
            if slope <= 0 or abs(value) > 100 * slope:
                break
            state -= shift * value / slope
        nudge = SHORTEST_STEP
        while self.guard(0.0, state) <= -0.25 and nudge < 1e3 * SHORTEST_STEP:
            state += nudge * self.rates(0.0, state)
            nudge *= 2


def _has_stalled(times: Array) -> bool:
    return len(times) > 20 and times[-1] - times[-20] < 20 * SHORTEST_STEP


def _choose_method(clock: Any, steps: Array) -> None:
    """After a stretch with no event: take Radau while its steps are long enough to pay."""
    clock["step"] = steps[-3:].max(initial=SHORTEST_STEP)
    clock["wait"] -= len(steps)
    if clock["implicit"] and clock["step"] < _WORTH * clock["explicit_step"]:
        clock["implicit"], clock["step"], clock["wait"] = 0, clock["explicit_step"], clock["patience"]
        clock["patience"] = min(2 * clock["patience"], 16 * FIRST_WAIT)
    elif not clock["implicit"] and clock["wait"] <= 0 and 2 * _WORTH * clock["step"] < clock["longest"]:
        clock["implicit"], clock["explicit_step"] = 1, clock["step"]


def advance(system: System, work: Workspace, log: Log, state: Array, until: float) -> int:
    """As the compiled `advance`."""
    clock, stretch, suspect = system.clock[0], _Stretch(system, work, state), 0.0
    while clock["time"] < until:
        if is_full(system, log):
            return LOG_FULL
        remaining = until - clock["time"]
        length = _STRETCH // 4 if clock["implicit"] else _STRETCH
        span = min(remaining, suspect or length * clock["step"])
        solution = stretch.solve(state, span)
        if solution.status < 0 or clock["idle_events"] > IDLE_EVENTS or _has_stalled(solution.t):
            clock["time"] += solution.t[-1]
            return STALLED
        states, steps = np.ascontiguousarray(solution.y.T), np.diff(solution.t)
        was_repeat = bool(suspect)
        sound, suspect = _review(system, work, log, solution.t, states, stretch.armed)
        state[:] = states[sound]
        clock["time"] = until if solution.t[sound] == remaining else clock["time"] + solution.t[sound]
        clock["steps"] += len(steps)
        if sound < len(steps):
            clock["step"] = max(steps[sound], clock["step"] if was_repeat else 0)
        elif solution.status == 1:
            _cross_event(stretch, log, state, steps)
        elif not was_repeat and span < remaining:
            _choose_method(clock, steps)
    return DONE


def _cross_event(stretch: _Stretch, log: Log, state: Array, steps: Array) -> None:
    system, clock = stretch.system, stretch.system.clock[0]
    stretch.step_onto_event(state)
    observe(system, log, float(clock["time"]), state)
    if clock["implicit"]:
        clock["implicit"], clock["step"] = 0, clock["explicit_step"]
    elif len(steps) > 1:
        clock["step"] = steps[-2:].max()
    clock["idle_events"] = clock["idle_events"] + 1 if steps.sum() < 100 * SHORTEST_STEP else 0
    clock["wait"] = clock["patience"] = FIRST_WAIT
    switch(system, stretch.work, log, state)
