"""Running a machine through its strokes, with either integrator."""

import copy
import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from impactfem.core import limits
from impactfem.core.errors import SimulationError
from impactfem.core.types import Array
from impactfem.dynamics.integrators import driver, scipy_ivp
from impactfem.dynamics.phases import Phase
from impactfem.dynamics.recorder import Recorder
from impactfem.dynamics.system.arrays import (
    APPLIED_WORK,
    DONE,
    FLUX,
    LOGGED_SPEED,
    OPEN,
    POWER,
    STALLED,
    STANDSTILL,
    STUCK,
    System,
    Workspace,
)
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.dynamics.system.equations import mechanical_energy, rates
from impactfem.dynamics.system.events import GUARDS_PER_LINK, switch
from impactfem.dynamics.system.skyline import skyline
from impactfem.model.strokes import Stroke

Integrator = Literal["solve_ivp", "compiled"]
_FEWEST_STEPS = 200  # to a stroke, so that its history is drawn smoothly
_CARRIED_OVER = ("state", "wedge", "slide", "entry_speed")


def _workspace(assembled: AssembledModel) -> Workspace:
    size, system = len(assembled.scales), assembled.system
    guards = np.zeros((4, 2, GUARDS_PER_LINK * len(system.links) + len(system.frictions)))
    stages, (end, end_rate, bulge, probe, probe_rate) = np.zeros((6, size)), np.zeros((5, size))
    return Workspace(
        1 / assembled.scales, stages, end, end_rate, bulge, probe, probe_rate, guards, skyline(assembled.profile)
    )


def _at_ports(terms: Array, ports: Array, motion: Array) -> Array:
    running = np.append(0, np.cumsum(terms["factor"] * motion[terms["index"]]))
    return running[ports["last"]] - running[ports["first"]]


class Simulation:
    """Call `begin` and then `run_until` for each stroke in turn."""

    def __init__(
        self, assembled: AssembledModel, start: Array, integrator: Integrator, keeps_history: bool = False
    ) -> None:
        self.assembled, self.state = assembled, start.copy()
        self.system, self.work = copy.deepcopy(assembled.system), _workspace(assembled)
        self.clock, self.count = self.system.clock[0], len(self.system.coordinates)
        self.recorder = Recorder(assembled, self.system, keeps_history)
        self.on_progress: Callable[[float], None] = lambda time: None
        self._advance = driver.advance if integrator == "compiled" else scipy_ivp.advance
        self._most_steps = limits.STEPS[integrator]
        self.system.drive["upper_flux"], self.system.drive["lower_flux"] = self._fluxes

    @property
    def _fluxes(self) -> Array:
        return self.state[2 * self.count + FLUX :][:2]

    def energy(self) -> float:
        rates(self.system, float(self.clock["time"]), self.state, self.work.probe_rate)
        return mechanical_energy(self.system, self.state)

    def begin(self, stroke: Stroke, effort: float = 1.0) -> None:
        """`effort` scales all that the stroke applies."""
        before = self.state[self.count : 2 * self.count].copy()
        for name, velocity in stroke.velocities.items():
            self.state[self.count + self.assembled.dofs.rigid[name]] = effort * velocity
        self._start_clock(stroke, effort, 0.0)
        if stroke.velocities:
            self._note_jump(self.state[self.count : 2 * self.count] - before)
        self._enter(self._phases.pop())
        self.opening_links, self.opening_energy = self.system.links.copy(), self.energy()

    def adopt(self, other: System) -> None:
        """Take the contact modes and the coils of the system whose state this one was made with."""
        for field in _CARRIED_OVER:
            self.system.links[field] = other.links[field]
        self.system.frictions["state"], self.system.coils[:] = other.frictions["state"], other.coils
        self.clock["time"], self.clock["speed"] = other.clock[0]["time"], other.clock[0]["speed"]

    def resume(self, other: "Simulation") -> None:
        """Adopt another simulation, and go on with its stroke."""
        self.adopt(other.system)
        self._start_clock(other.stroke, other._effort, other.clock["time"])
        self._enter(self._phases.pop())

    def _start_clock(self, stroke: Stroke, effort: float, time: float) -> None:
        system, clock, self.stroke, self._effort = self.system, self.clock, stroke, effort
        self._phases = [phase for phase in reversed(self.assembled.phases[stroke.name]) if phase.end > time]
        clock["time"] = clock["sampled"] = time
        clock["steps"] = clock["most_work"] = clock["vibration"] = 0
        clock["longest"] = stroke.duration / _FEWEST_STEPS
        if stroke.vibration:
            clock["vibration"] = effort * stroke.vibration.amplitude
            clock["vibration_rate"] = 2 * math.pi * stroke.vibration.frequency
            clock["longest"] = min(clock["longest"], 1 / (24 * stroke.vibration.frequency))
        if stroke.shock:
            clock["shock_start"], clock["shock_rate"] = stroke.shock.start, math.pi / stroke.shock.width
        system.coordinates["load"] = 0
        for end, force in stroke.forces.items():
            for index, factor in self.assembled.dofs.factors(end).items():
                system.coordinates["load"][index] += effort * force * factor
        self.state[2 * self.count + APPLIED_WORK :] = 0
        self._forget_extremes()

    def _forget_extremes(self) -> None:
        links, frictions, coils, drive = self.system.links, self.system.frictions, self.system.coils, self.system.drive
        links["touch_time"], links["struck"], links["bounce"] = -1, 0, 0
        links["first_touch"] = links["min_force"] = frictions["min_force"] = np.inf
        links["deepest"] = links["widest"] = links["max_force"] = frictions["max_force"] = -np.inf
        coils["least_current"] = drive["least_travel"] = np.inf
        coils["most_current"] = drive["most_travel"] = -np.inf

    def _note_jump(self, jump: Array) -> None:
        """Imposed velocities make stuck frictions slide, and strike the contacts that are already closed."""
        system, velocity = self.system, self.state[self.count : 2 * self.count]
        sliding = _at_ports(system.terms, system.frictions, velocity)
        moving = (np.abs(sliding) > STANDSTILL) | (system.frictions["static"] == 0)
        system.frictions["state"] = np.where(moving, np.copysign(1, sliding), STUCK)
        struck = _at_ports(system.terms, system.links, jump) > LOGGED_SPEED
        system.links["state"][struck & (system.links["law"] == POWER)] = OPEN

    def _enter(self, phase: Phase) -> None:
        system, clock, self._phase = self.system, self.clock, phase
        names = list(self.assembled.model.drive.coils if self.assembled.model.drive else ())
        # Break before make: a flux left with no lag of its own jumps, and a coil now switched on starts from there.
        system.coils["connected"] &= np.array([name in phase.voltages for name in names], dtype=bool)
        rates(system, float(clock["time"]), self.state, self.work.stages[0])
        self._fluxes[:] = system.drive[0]["upper_flux"], system.drive[0]["lower_flux"]
        for name, coil in zip(names, system.coils, strict=True):
            coil["connected"], coil["since"] = name in phase.voltages, phase.start
            coil["level"], coil["ramp"] = self._effort * np.array(phase.voltages.get(name, (0.0, 0.0)))
        clock["shock"] = self._effort * self.stroke.shock.peak if self.stroke.shock and phase.in_shock else 0
        clock["step"] = min(clock["longest"], (phase.end - phase.start) / 8, 1e-6)
        clock["step"] = max(clock["step"], 10 * driver.SHORTEST_STEP * max(1, clock["time"]))
        clock["implicit"], clock["wait"], clock["patience"] = 0, 10, driver.FIRST_WAIT
        self.realign()

    def realign(self) -> None:
        """Put every contact's and friction's mode in line with a state that was set from outside."""
        switch(self.system, self.work, self.recorder.log, self.state)

    def run_until(self, time: float) -> None:
        while self.clock["time"] < time:
            if self.clock["time"] >= self._phase.end:
                self._enter(self._phases.pop())
            status = self._advance(self.system, self.work, self.recorder.log, self.state, min(time, self._phase.end))
            if status == STALLED:
                raise self._failure("the steps have shrunk to nothing")
            if self.clock["steps"] > self._most_steps:
                raise self._failure(f"it has taken {self._most_steps:,} steps, which is the limit")
            self.recorder.empty()
            if status != DONE:
                self.on_progress(float(self.clock["time"]))

    def _failure(self, reason: str) -> SimulationError:
        links, where = self.system.links, ""
        if len(links):
            # A link is as quick as its spring or its dashpot makes it.
            quickness = links["pace"] + np.nan_to_num(links["viscosity"], nan=np.inf) / links["reduced_mass"]
            index = np.lexsort((quickness, links["state"] != OPEN))[-1]
            where = f" The quickest link then is '{list(self.assembled.links)[index]}'."
        return SimulationError(
            f"Stroke '{self.stroke.name}' cannot go on at {self.clock['time'] * 1e3:.6g} ms: {reason}.{where} "
            "Check its stiffness and damping and the masses at its ends, or shorten the stroke."
        )
