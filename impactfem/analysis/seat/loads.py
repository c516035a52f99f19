"""What a seat must bear."""

import math
from dataclasses import dataclass

from impactfem.analysis.estimates.impact import elastic_seat_force
from impactfem.analysis.setup.mode_convergence import prepare
from impactfem.core.errors import ModelKeyError
from impactfem.dynamics.cycle import run_cycle
from impactfem.dynamics.load_paths import load_paths
from impactfem.model.schema import ModelSpec, body_of
from impactfem.model.seats import LIP, Seat


@dataclass(frozen=True)
class Duty:
    """The loads on a seat, in SI. A positive `pressure` acts from below. A flange seal has no `energy`."""

    force: float
    energy: float | None
    form_energy: float
    drive_stiffness: float
    pressure: float
    allowed: float | None

    def static_force(self, seat: Seat) -> float:
        """Return the sealing force less the medium's thrust on the poppet. On a flange, the bolts take the thrust."""
        thrust = 0.0 if self.energy is None else self.pressure * math.pi * seat.shell_radius**2
        return max(self.force - thrust, 0.0)

    def stiffness(self, wedging: float, axial: float) -> float:
        """Return the total stiffness: the drive's c₁ beside the lip's wedging, in series with the axial c₃."""
        return 1 / (1 / (self.drive_stiffness + wedging) + 1 / axial)

    def peak_force(self, stiffness: float) -> float | None:
        if self.energy is None:
            return None
        return elastic_seat_force(self.force, max(self.energy - self.form_energy, 0.0), stiffness)


def closing_duty(model: ModelSpec, name: str, without_gas: bool) -> tuple[float, float]:
    """Return the sealing force and the energy of the hardest landing, from one simulated cycle."""
    contact = next((key for key, link in model.contacts.items() if link.below == f"{name}.{LIP}"), None)
    if contact is None or not model.strokes:
        raise ModelKeyError(f"parts.{name}", "no stroke of the model lands on this seat. Give --force and --energy.")
    prepared = prepare(model, lambda text: None)
    strokes = (prepared.pilot or run_cycle(prepared.assembled, prepared.start, "compiled")).strokes.values()
    path = next(path for path in load_paths(prepared.assembled) if contact in path.links)
    landings = [(abs(path.closing_speed(s.history, i.time)), s) for s in strokes for i in s.impacts[contact]]
    if not landings:
        raise ModelKeyError(f"contacts.{contact}", "is never struck in the model's strokes. Give --force and --energy.")
    speed, stroke = max(landings, key=lambda landing: landing[0])
    gas = [key for key, link in model.gas.items() if without_gas and body_of(link.on) == body_of(path.ends[1])]
    force = stroke.links[contact].final_force - sum(stroke.links[key].final_force for key in gas)
    return max(force, 0.0), prepared.assembled.dofs.reduced_mass(*path.ends) * speed**2 / 2
