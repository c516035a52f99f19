"""Meshing and reducing a model's parts, and choosing how many modes each needs."""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass

import numpy as np

from impactfem.core import limits
from impactfem.core.cache import Shelf, kept
from impactfem.core.errors import KeyFault
from impactfem.core.types import Array
from impactfem.dynamics.cycle import Cycle, Deformation, run_cycle
from impactfem.dynamics.link_records import contact_law, typical_stiffness
from impactfem.dynamics.simulation import Simulation
from impactfem.dynamics.system.arrays import EXTRAS
from impactfem.dynamics.system.assembly import Machine, assemble
from impactfem.dynamics.system.equilibrium import settle
from impactfem.geometry.outline import Outline
from impactfem.model.schema import Definition, owner
from impactfem.model.seats import LIP, Seat
from impactfem.solid.elasticity import von_mises
from impactfem.solid.peak_stress import Peak, find_peak, peaks_by_node
from impactfem.solid.reduction import ReducedPart, build_structure, elastic_of, first_mode_count, reduce_part, wedge_of
from impactfem.solid.singularities import beside_support_ends
from impactfem.solid.structure import Structure

MODE_TOLERANCE = 0.01
_SIGNIFICANT = 0.4  # of the way from the starting stress to the peak
MOST_MODES = 128
STRUCTURES, REDUCTIONS = Shelf(6), Shelf(14)


@dataclass(frozen=True)
class Blow:
    """A stretch of one stroke."""

    stroke: int
    start: float
    end: float


@dataclass(frozen=True)
class Prepared:
    machine: Machine
    start: Array
    pilot: Cycle | None  # a compiled, unperturbed cycle, if the choice of modes took one
    mode_errors: dict[str, float | None]


@contextmanager
def faults_of(name: str) -> Iterator[None]:
    try:
        yield
    except KeyFault as fault:
        raise KeyFault(f"parts.{name}.{fault.key}", fault.problem) from None


def _stiffness_at_faces(model: Definition, name: str, structure: Structure) -> dict[str, float]:
    """Only a contact's sudden force excites high modes."""
    stiffest: dict[str, float] = {}
    for contact in model.contacts.values():
        stiffness = typical_stiffness(*contact_law(model, contact))
        if isinstance(seat := model.parts[name], Seat) and structure.spread is not None:
            stiffness = min(stiffness, wedge_of(structure, seat).inward)
        for face in (end.partition(".")[2] for end in (contact.below, contact.above) if owner(end) == name):
            stiffest[face] = max(stiffness, stiffest.get(face, 0.0))
    return stiffest


def _structure(model: Definition, name: str) -> Structure:
    """A part that an earlier design also had is not meshed again."""
    part, section = model.parts[name], model.section_of(name)
    supports = part.held, part.clamped, bool(model.seat_at(f"{name}.{LIP}")) and LIP in model.loaded_faces(name)
    shape = section if isinstance(section, Outline) else hashlib.sha256(pickle.dumps(astuple(section))).digest()
    key = shape, elastic_of(model.material_of(name)), supports, part.mesh_refinement, part.modes
    return STRUCTURES.get(key, lambda: build_structure(model, name))


def _reduced(model: Definition, name: str, structure: Structure, count: int) -> ReducedPart:
    seat = model.seat_at(f"{name}.{LIP}")
    key = structure, count, tuple(model.loaded_faces(name)), seat and (seat.cone_half_angle, seat.friction)
    return REDUCTIONS.get(key, lambda: reduce_part(model, name, structure, count))


def first_reduction(model: Definition, name: str) -> ReducedPart:
    with faults_of(name):
        structure, stated = _structure(model, name), model.parts[name].modes
        if stated and stated > structure.most_modes:
            raise KeyFault(
                "modes", f"is more than the {structure.most_modes} that the mesh can hold. Raise mesh_refinement."
            )
        count = stated or first_mode_count(structure, _stiffness_at_faces(model, name, structure))
        return _reduced(model, name, structure, count)


@kept
def counted_stresses(part: ReducedPart) -> Array:
    """The stress per coordinate, with none beside a support's end."""
    return part.stresses * ~beside_support_ends(part.structure)[:, None, None]


@kept
def highest_stress(deformation: Deformation, part: ReducedPart) -> Peak:
    return find_peak(counted_stresses(part), deformation.coordinates)


def first_blow(deformation: Deformation, part: ReducedPart) -> Blow:
    """The first significant one. Later ones come after chatter, which no two runs repeat."""
    stresses, coordinates = counted_stresses(part), deformation.coordinates
    peak = highest_stress(deformation, part)
    level = von_mises(coordinates @ stresses[peak.node].T)
    rise = int(np.argmax(level >= min(level[0] + _SIGNIFICANT * (level.max() - level[0]), level.max())))
    return blow_around(part, deformation, level, rise)


def blow_around(part: ReducedPart, deformation: Deformation, level: Array, rise: int) -> Blow:
    """From the calm before a sample of high stress to the fall after it. `level` is that stress, without its sign."""
    samples = np.flatnonzero(deformation.stroke == deformation.stroke[rise])
    before, after = samples[samples <= rise], samples[samples >= rise]
    calm = before[level[before] <= level[before].min() + 0.1 * level.max()].max(initial=samples[0])
    over = after[level[after] < 0.5 * np.maximum.accumulate(level[after])].min(initial=samples[-1])
    period = 2 * np.pi / part.angular_frequencies[0]
    # In a slender part the peak comes with a reflected wave, after the stress has once fallen back.
    end = min(max(deformation.time[over], deformation.time[rise] + 2 * period), deformation.time[samples[-1]])
    return Blow(int(deformation.stroke[rise]), max(0.0, deformation.time[calm] - period), float(end))


def carried_over(state: Array, source: Machine, target: Machine) -> Array:
    """The same motion in another set of modes. This is exact when the target's modes include the source's."""
    old, new = state[:-EXTRAS].reshape(2, -1), np.zeros((2, len(target.system.coordinates)))
    new[:, : len(source.freedoms.rigid)] = old[:, : len(source.freedoms.rigid)]
    for name, part in target.freedoms.parts.items():
        motion = source.freedoms.parts[name].shapes @ old[:, source.freedoms.modal[name]].T
        new[:, target.freedoms.modal[name]] = (part.structure.inertia @ motion).T @ part.shapes / part.structure.mass
    return np.concatenate([new.ravel(), state[-EXTRAS:]])


def replayed(lead_in: Simulation, machine: Machine, blow: Blow) -> Simulation:
    replay = Simulation(machine, carried_over(lead_in.state, lead_in.machine, machine), "compiled")
    replay.resume(lead_in)
    replay.run_until(blow.end)
    replay.recorder.empty()
    return replay


def _replay(lead_in: Simulation, machine: Machine, name: str, blow: Blow) -> tuple[Array, Array]:
    """The stress per coordinate, and the coordinates through the blow."""
    coordinates = replayed(lead_in, machine, blow).recorder.deformations[name].take()[1]
    return counted_stresses(machine.freedoms.parts[name]), coordinates


def change_with_modes(coarse: tuple[Array, Array], fine: tuple[Array, Array]) -> float:
    """In the peak of any highly stressed node. The one highest peak alone may agree by chance."""
    spread = np.linspace(0, len(coarse[0]) - 1, 100).astype(int)
    nodes = np.union1d(spread, [find_peak(*own).node for own in (coarse, fine)])
    before, after = (peaks_by_node(stresses[nodes], coordinates) for stresses, coordinates in (coarse, fine))
    high = np.maximum(before, after) >= 0.7 * after.max()
    return float(np.abs(before - after)[high].max() / after.max()) if after.max() > 1.0 else 0.0


def _mode_errors(machine: Machine, pilot: Cycle, finer: dict[str, ReducedPart]) -> dict[str, float | None]:
    """By how much each part's first blow changes with twice the modes; None if the mesh cannot hold that many."""
    model, parts = machine.model, machine.freedoms.parts
    errors: dict[str, float | None] = dict.fromkeys(parts)
    for name in finer:
        blow = first_blow(pilot.deformations[name], parts[name])
        state, system = pilot.openings[blow.stroke]
        lead_in = Simulation(machine, state, "compiled")
        lead_in.adopt(system)
        lead_in.begin(model.strokes[blow.stroke])
        lead_in.run_until(blow.start)
        doubled = assemble(model, {**parts, name: finer[name]})
        errors[name] = change_with_modes(_replay(lead_in, machine, name, blow), _replay(lead_in, doubled, name, blow))
    return errors


def _doubled(model: Definition, parts: dict[str, ReducedPart]) -> dict[str, ReducedPart]:
    return {
        name: _reduced(model, name, part.structure, 2 * part.mode_count)
        for name, part in parts.items()
        if 2 * part.mode_count <= min(part.structure.most_modes, limits.MODES)
    }


def prepare(model: Definition, tell: Callable[[str], None]) -> Prepared:
    parts = {}
    for name in model.parts:
        tell(f"Meshing '{name}'")
        parts[name] = first_reduction(model, name)
    while True:
        machine = assemble(model, parts)
        start = settle(machine)
        if not parts:
            return Prepared(machine, start, None, {})
        tell("Checking the modes: " + ", ".join(f"{part.mode_count} for '{name}'" for name, part in parts.items()))
        pilot = run_cycle(machine, start, "compiled")
        errors = _mode_errors(machine, pilot, finer := _doubled(model, parts))
        too_few = [
            name
            for name, error in errors.items()
            if (error or 0) > 0.7 * MODE_TOLERANCE
            and not model.parts[name].modes
            and 2 * parts[name].mode_count <= MOST_MODES
        ]
        if not too_few:
            return Prepared(machine, start, pilot, errors)
        parts = parts | {name: finer[name] for name in too_few}
