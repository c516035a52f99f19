"""Time windows around impacts, and replaying one with another set of coordinates."""

from dataclasses import dataclass

import numpy as np

from impactfem.core.cache import cached_on
from impactfem.core.types import Array
from impactfem.dynamics.cycle import Deformation
from impactfem.dynamics.simulation import Simulation
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.solid.elasticity import von_mises
from impactfem.solid.peak_stress import Peak, find_peak
from impactfem.solid.reduction import ReducedPart
from impactfem.solid.singularities import singular_nodes

_SIGNIFICANT = 0.4  # of the way from the starting stress to the peak


@dataclass(frozen=True)
class ImpactWindow:
    """The span of time around an impact, in seconds from the start of the stroke with this index."""

    stroke: int
    start: float
    end: float

    def covers(self, deformation: Deformation) -> Array:
        """Return a mask of the samples that lie in the window."""
        return (deformation.stroke == self.stroke) & (self.start <= deformation.time) & (deformation.time <= self.end)


@cached_on
def counted_stresses(part: ReducedPart) -> Array:
    """Return the stress per coordinate, set to zero beside a support's end and a contact's edge."""
    return part.stresses * ~singular_nodes(part)[:, None, None]


@cached_on
def highest_stress(deformation: Deformation, part: ReducedPart) -> Peak:
    """Return the peak von Mises stress over a history of deformation."""
    return find_peak(counted_stresses(part), deformation.coordinates)


def first_impact_window(deformation: Deformation, part: ReducedPart) -> ImpactWindow:
    """Return the window of the first significant impact. Later ones follow chatter, which no two runs repeat."""
    stresses, coordinates = counted_stresses(part), deformation.coordinates
    peak = highest_stress(deformation, part)
    level = von_mises(coordinates @ stresses[peak.node].T)
    rise = int(np.argmax(level >= min(level[0] + _SIGNIFICANT * (level.max() - level[0]), level.max())))
    return impact_window_around(part, deformation, level, rise)


def impact_window_around(part: ReducedPart, deformation: Deformation, level: Array, rise: int) -> ImpactWindow:
    """Return the window from the calm before sample `rise` to the fall after it. `level` is the unsigned stress."""
    samples = np.flatnonzero(deformation.stroke == deformation.stroke[rise])
    before, after = samples[samples <= rise], samples[samples >= rise]
    calm = before[level[before] <= level[before].min() + 0.1 * level.max()].max(initial=samples[0])
    over = after[level[after] < 0.5 * np.maximum.accumulate(level[after])].min(initial=samples[-1])
    period = 2 * np.pi / part.angular_frequencies[0]
    # In a slender part the peak comes with a reflected wave, after the stress has once fallen back.
    end = min(max(deformation.time[over], deformation.time[rise] + 2 * period), deformation.time[samples[-1]])
    return ImpactWindow(int(deformation.stroke[rise]), max(0.0, deformation.time[calm] - period), float(end))


def elastic_motion(simulation: Simulation, name: str) -> Array:
    """Return a part's nodal displacements and velocities as two columns, without its rigid motion or a cone's slide."""
    assembled = simulation.assembled
    part, modal = assembled.dofs.parts[name], assembled.dofs.modal[name]
    motion = part.shapes @ np.array([simulation.positions[modal], simulation.velocities[modal]]).T
    for contact in part.contacts:
        motion[:, 0] += part.residual_shape(contact) * simulation.system.links["force"][assembled.links[contact]]
    return motion


def project_state(simulation: Simulation, target: AssembledModel) -> Array:
    """Express a simulation's state in another set of modes. This is exact when those include the present ones."""
    state, source = simulation.state, simulation.assembled
    motion_size = 2 * len(source.system.coordinates)
    old, new = state[:motion_size].reshape(2, -1), np.zeros((2, len(target.system.coordinates)))
    new[:, : len(source.dofs.rigid)] = old[:, : len(source.dofs.rigid)]
    for name, part in target.dofs.parts.items():
        motion = elastic_motion(simulation, name)
        new[:, target.dofs.modal[name]] = (part.structure.mass_matrix @ motion).T @ part.shapes / part.structure.mass
    return np.concatenate([new.ravel(), state[motion_size:]])


def replay_impact(lead_in: Simulation, assembled: AssembledModel, window: ImpactWindow) -> Simulation:
    """Continue a simulation to the window's end, in the coordinates of another assembly of the same model."""
    replay = Simulation(assembled, project_state(lead_in, assembled), "compiled")
    replay.resume(lead_in)
    replay.run_until(window.end)
    replay.recorder.empty()
    return replay
