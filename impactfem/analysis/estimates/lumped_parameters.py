"""The masses, springs and forces that the closed forms need, lumped from a model and read from its stroke."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from impactfem.dynamics.load_paths import LoadPath
from impactfem.dynamics.results import Impact, StrokeResult
from impactfem.dynamics.system.arrays import CONE, LOGGED_SPEED, POWER
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.model.schema import body_of
from impactfem.model.strokes import Stroke

_JUST_BEFORE = 1e-10  # s: a history holds both sides of an event at one time


def _stored_at(assembled: AssembledModel, name: str, force: float) -> float:
    link = assembled.system.links[assembled.links[name]]
    if name in assembled.dampers:
        curve = assembled.dampers[name].curve
        compressions = curve.solve(force)
        return float(curve.integrate(0, compressions[compressions >= 0][0]))
    stiffness = link["inward_stiffness"] if link["law"] == CONE else max(link["stiffness"], 1e-30)
    exponent = link["exponent"] if link["law"] == POWER else 1.0
    return float(force * (force / stiffness) ** (1 / exponent) / (exponent + 1))


def stored_along(assembled: AssembledModel, path: LoadPath, force: float) -> float:
    """The energy that the path's links and end faces take to carry a static force."""
    faces = [end.partition(".") for end in path.ends if "." in end]
    flexibility = sum(assembled.dofs.parts[part].flexibility(face) for part, _, face in faces)
    return sum(_stored_at(assembled, name, force) for name in path.links) + flexibility * force**2 / 2


def stopping_force(assembled: AssembledModel, path: LoadPath, energy: float) -> float:
    """V √(k m) for linear springs in series, and its like for curved laws."""
    if not stored_along(assembled, path, 1e-6) < energy < stored_along(assembled, path, 1e10):
        return 0.0
    return math.exp(
        brentq(lambda x: stored_along(assembled, path, math.exp(x)) - energy, math.log(1e-6), math.log(1e10))
    )


def linear_stiffness(assembled: AssembledModel, path: LoadPath, force: float) -> float:
    """Of the one spring that would store as much at this force."""
    return force**2 / (2 * stored_along(assembled, path, force)) if force > 0 else 0.0


@dataclass(frozen=True)
class Motion:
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
        """When the body has made the first hundredth of its way."""
        history = self.result.history
        way = np.abs(history.positions[body] - history.positions[body][0])
        return float(
            history.time[np.argmax(way >= 0.01 * abs(self.position(body, until) - history.positions[body][0]))]
        )

    def blow_force(self, path: LoadPath, blow: Impact) -> float:
        """The peak that passes along the whole path before its ends stop closing. A washer's own rattle does not."""
        history = self.result.history
        parting = (history.time > blow.time) & (path.closing_speeds(history) <= 0)
        end = history.time[parting].min(initial=self.result.duration)
        during = (blow.time <= history.time) & (history.time <= end)
        return min(float(np.abs(history.forces[link][during]).max(initial=0)) for link in path.links)

    def mean_force(self, body: str, start: float, end: float, frozen: str = "") -> float:
        """The mean of the steady upward forces at two instants. The spring `frozen` keeps its first force."""
        model, history = self.assembled.model, self.result.history
        direction = np.sign(self.position(body, end) - self.position(body, start))
        total = sum(force for on, force in self.stroke.forces.items() if body_of(on) == body)
        total -= self.assembled.dofs.masses[body] * model.gravity
        total -= direction * sum(
            own.sliding for own in model.friction.values() if body in map(body_of, (own.on, own.against))
        )
        signs = {name: (body_of(s.above) == body) - (body_of(s.below) == body) for name, s in model.springs.items()}
        for name, sign in (signs | {name: -(body_of(gas.on) == body) for name, gas in model.gas.items()}).items():
            instants = (start,) if name == frozen else (start, end)
            total += sign * np.mean([self._before(history.forces[name], time) for time in instants])
        if model.drive and body_of(model.drive.on) == body:
            total += model.drive.sign * sum(self._before(history.drive_force, time) for time in (start, end)) / 2
        return float(total)
