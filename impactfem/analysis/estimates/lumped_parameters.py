"""The masses, springs and forces that the closed forms need, lumped from a model and read from its stroke."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import trapezoid
from scipy.optimize import brentq

from impactfem.dynamics.load_paths import LoadPath
from impactfem.dynamics.results import Impact, StrokeResult
from impactfem.dynamics.system.arrays import LOGGED_SPEED
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.model.schema import body_of
from impactfem.model.strokes import Stroke

_JUST_BEFORE = 1e-10  # s: a history holds both sides of an event at one time


def stored_along(assembled: AssembledModel, path: LoadPath, force: float) -> float:
    """Return the energy that the path's links and parts store under a static force."""
    dofs, loads = assembled.dofs, np.zeros(len(assembled.system.coordinates))
    for link in (assembled.model.two_ended[name] for name in path.links if name not in dofs.surface_contacts):
        for end, sign in zip(link.port, (-1, 1), strict=True):
            factors = dofs.factors(end)
            loads[list(factors)] += sign * force * np.array(list(factors.values()))
    modal = slice(len(dofs.rigid), None)
    in_parts = float(np.sum(loads[modal] ** 2 / assembled.system.coordinates["stiffness"][modal])) / 2
    laws = (dofs.surface_contacts.get(name) or assembled.setups[name] for name in path.links)
    return in_parts + sum(float(law.work_to_reach(force)) for law in laws)


def stopping_force(assembled: AssembledModel, path: LoadPath, energy: float) -> float:
    """Return the force at which a load path stores this energy. For linear springs in series it is V √(k m)."""
    if not stored_along(assembled, path, 1e-6) < energy < stored_along(assembled, path, 1e10):
        return 0.0
    log_force = brentq(lambda x: stored_along(assembled, path, math.exp(x)) - energy, math.log(1e-6), math.log(1e10))
    return math.exp(log_force)


def linear_stiffness(assembled: AssembledModel, path: LoadPath, force: float) -> float:
    """Return the stiffness of the linear spring that would store as much as the path does at this force."""
    return force**2 / (2 * stored_along(assembled, path, force)) if force > 0 else 0.0


@dataclass(frozen=True)
class Motion:
    """A simulated stroke, from which positions, speeds and forces are read just before given times."""

    assembled: AssembledModel
    stroke: Stroke
    result: StrokeResult

    def _before(self, values: np.ndarray | None, time: float) -> float:
        if values is None:
            return 0.0
        return float(np.interp(time - _JUST_BEFORE, self.result.history.time, values))

    def position(self, body: str, time: float) -> float:
        return self._before(self.result.history.positions.get(body), time)

    def velocity(self, body: str, time: float) -> float:
        return self._before(self.result.history.velocities.get(body), time)

    def closing_speed(self, path: LoadPath, time: float) -> float:
        return abs(path.closing_speed(self.result.history, time))

    def ends_at_rest(self, body: str) -> bool:
        return abs(self.velocity(body, self.result.duration)) < LOGGED_SPEED

    def departure(self, body: str, until: float) -> float:
        """Return the time at which the body has made the first hundredth of its way."""
        history = self.result.history
        way = np.abs(history.positions[body] - history.positions[body][0])
        whole_way = abs(self.position(body, until) - history.positions[body][0])
        past = int(np.argmax(way >= 0.01 * whole_way))
        around = slice(max(past - 1, 0), past + 1)
        return float(np.interp(0.01 * whole_way, way[around], history.time[around]))

    def mean_pull(self, body: str, start: float, end: float) -> float:
        """Return the drive's work on a body between two instants, over the travel.

        The pull at the two ends would not do: a pulse may have ended long before the strike.
        """
        history, travel = self.result.history, self.position(body, end) - self.position(body, start)
        if history.drive_force is None or not travel:
            return 0.0
        between = (start < history.time) & (history.time < end - _JUST_BEFORE)
        pull, position = (
            np.concatenate([[self._before(values, start)], values[between], [self._before(values, end)]])
            for values in (history.drive_force, history.positions[body])
        )
        return float(trapezoid(pull, position) / travel)

    def impact_force(self, path: LoadPath, impact: Impact) -> float:
        """Return the peak force that passes along the whole path before its ends part. A washer's rattle does not."""
        history = self.result.history
        parting = (history.time > impact.time) & (path.closing_speeds(history) <= 0)
        end = history.time[parting].min(initial=self.result.duration)
        during = (impact.time <= history.time) & (history.time <= end)
        return min(float(np.abs(history.forces[link][during]).max(initial=0)) for link in path.links)

    def mean_force(self, body: str, start: float, end: float, frozen: str = "") -> float:
        """Return the mean upward force on a body between two instants. The spring `frozen` keeps its first force."""
        model, history = self.assembled.model, self.result.history
        direction = np.sign(self.position(body, end) - self.position(body, start))
        total = sum(force for on, force in self.stroke.forces.items() if body_of(on) == body)
        total -= self.assembled.dofs.masses[body] * model.gravity
        total -= direction * sum(f.sliding for f in model.friction.values() if body in map(body_of, (f.on, f.against)))
        for name, link in model.links.items():
            sign = 0 if name in model.one_sided else (body_of(link.port[1]) == body) - (body_of(link.port[0]) == body)
            instants = (start,) if name == frozen else (start, end)
            total += sign * np.mean([self._before(history.forces[name], time) for time in instants])
        if model.drive and body_of(model.drive.on) == body:
            total += model.drive.sign * self.mean_pull(body, start, end)
        return float(total)
