"""Preparing a model: each part's modes are doubled until its stresses and forces have converged."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from impactfem.analysis.setup.impact_windows import (
    ImpactWindow,
    counted_stresses,
    first_impact_window,
    highest_stress,
    replay_impact,
)
from impactfem.analysis.setup.reduced_parts import initial_parts, with_modes
from impactfem.analysis.setup.surface_contacts import is_out_of_date, load_cases
from impactfem.core import limits
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.progress import Progress
from impactfem.core.types import Array
from impactfem.dynamics.cycle import OperatingCycle, run_cycle
from impactfem.dynamics.drawn_magnet import magnet_of
from impactfem.dynamics.simulation import Simulation
from impactfem.dynamics.system.assembly import AssembledModel, assemble
from impactfem.dynamics.system.equilibrium import static_equilibrium
from impactfem.magnetics.field.map_cache import field_map_of
from impactfem.model.drives import FieldDrive
from impactfem.model.schema import ModelSpec, body_of
from impactfem.solid.contact.statics import LoadCase
from impactfem.solid.peak_stress import find_peak, peaks_by_node
from impactfem.solid.reduction import ReducedPart

MODE_TOLERANCE = 0.01
MINOR_TOLERANCE, _MINOR = 0.05, 0.5  # for a part under half as near to yield as the worst one
FORCE_TOLERANCE = 0.1  # wider, since the peak of a force holds the shortest waves, which do no damage
MAX_MODES = 128
_MAX_LEAD = 4.0  # how far one part's highest frequency may go past those of the parts that it touches
_LOAD_ITERATIONS = 4


class ModeError(NamedTuple):
    """The relative changes in a part's first impact when its modes are doubled."""

    stress: float
    force: float


@dataclass(frozen=True)
class PreparedModel:
    """An assembled model with converged modes, and its state at the start of a cycle."""

    assembled: AssembledModel
    start: Array
    pilot: OperatingCycle | None  # a compiled, unperturbed cycle, if the choice of modes took one
    mode_errors: dict[str, float | None]
    force_errors: dict[str, float]  # how much each part's contact forces change with twice the modes
    mode_tolerances: dict[str, float]


def _replay(lead_in: Simulation, assembled: AssembledModel, name: str, window: ImpactWindow) -> tuple[Array, ...]:
    """Return the stress per coordinate, the coordinates through the impact, and the peak forces on the part."""
    replay = replay_impact(lead_in, assembled, window)
    links = [assembled.links[key] for key, link in assembled.model.contacts.items() if name in map(body_of, link.port)]
    coordinates, forces = replay.recorder.deformations[name].take()[1], replay.system.links["max_force"][links]
    return counted_stresses(assembled.dofs.parts[name]), coordinates, forces


def compared_nodes(count: int) -> Array:
    """Return the nodes at which two counts of modes are compared, beside those of the peaks."""
    return np.linspace(0, count - 1, 100).astype(int)


def change_with_modes(coarse: tuple[Array, Array], fine: tuple[Array, Array]) -> float:
    """Return the largest relative change in the peak of any highly stressed node. One peak may agree by chance."""
    nodes = np.union1d(compared_nodes(len(coarse[0])), [find_peak(*response).node for response in (coarse, fine)])
    before, after = (peaks_by_node(stresses[nodes], coordinates) for stresses, coordinates in (coarse, fine))
    high = np.maximum(before, after) >= 0.7 * after.max()
    return float(np.abs(before - after)[high].max() / after.max()) if after.max() > 1.0 else 0.0


def needs_more_modes(error: float | None, count: int, limit: int = MAX_MODES) -> bool:
    """Return whether to double a count of modes. `error`, the change on doubling, must be well in tolerance."""
    return (error or 0) > 0.7 * MODE_TOLERANCE and 2 * count <= min(limit, MAX_MODES)


def _mode_errors(
    assembled: AssembledModel, pilot: OperatingCycle, finer: dict[str, ReducedPart]
) -> dict[str, ModeError | None]:
    """Return how much each part's first impact changes with twice the modes, or None if its mesh holds too few."""
    model, parts = assembled.model, assembled.dofs.parts
    errors: dict[str, ModeError | None] = dict.fromkeys(parts)
    for name in finer:
        window = first_impact_window(pilot.deformations[name], parts[name])
        state, system = pilot.openings[window.stroke]
        lead_in = Simulation(assembled, state, "compiled")
        lead_in.adopt(system)
        lead_in.begin(model.strokes[window.stroke])
        lead_in.run_until(window.start)
        doubled = assemble(model, {**parts, name: finer[name]})
        coarse, fine = (_replay(lead_in, each, name, window) for each in (assembled, doubled))
        force_error = np.abs(coarse[2] - fine[2]).max(initial=0) / fine[2].max(initial=1e-3)
        errors[name] = ModeError(change_with_modes((coarse[0], coarse[1]), (fine[0], fine[1])), float(force_error))
    return errors


def _doubled(model: ModelSpec, parts: dict[str, ReducedPart]) -> dict[str, ReducedPart]:
    return {
        name: with_modes(model, name, part.structure, part.contacts, 2 * part.mode_count)
        for name, part in parts.items()
        if 2 * part.mode_count <= min(part.structure.max_modes, limits.MODES)
    }


def _stress_tolerances(prepared: PreparedModel) -> dict[str, float]:
    """Return each part's tolerance. It is wider for a part in surface contact that is far from governing."""
    parts, model, severities = prepared.assembled.dofs.parts, prepared.assembled.model, {}
    for name, deformation in prepared.pilot.deformations.items() if prepared.pilot and model.surface_contacts else ():
        strength = model.material_of(name).yield_strength or 1e-3 * parts[name].structure.material.modulus
        severities[name] = highest_stress(deformation, parts[name]).value / strength
    is_minor = {name: severity < _MINOR * max(severities.values()) for name, severity in severities.items()}
    return {name: MINOR_TOLERANCE if parts[name].contacts and is_minor[name] else MODE_TOLERANCE for name in parts}


def _has_too_few(name: str, parts: dict[str, ReducedPart], error: ModeError | None, tolerance: float) -> bool:
    """Return whether to double a part's modes. Forces decide too where a surface contact's stiffness rests on them."""
    part = parts[name]
    if error is None or not part.contacts:
        return needs_more_modes(error.stress if error else None, part.mode_count)
    highest = [each.angular_frequencies[each.mode_count - 1] for each in (part, *parts.values()) if each.contacts]
    is_converged = error.stress <= tolerance and error.force <= FORCE_TOLERANCE
    return not is_converged and highest[0] < _MAX_LEAD * min(highest) and 2 * part.mode_count <= MAX_MODES


def _under_simulated_loads(model: ModelSpec, parts: dict[str, ReducedPart], progress: Progress) -> PreparedModel:
    """Simulate a cycle, and solve the surface contacts again under its forces until the two agree."""
    cases: dict[str, LoadCase] = {}
    for remaining in reversed(range(_LOAD_ITERATIONS)):
        prepared = _with_pilot(model, parts, progress)
        if not (prepared.pilot and remaining and model.surface_contacts):
            break
        cases |= load_cases(model, prepared.pilot, list(model.surface_contacts))
        solutions = prepared.assembled.dofs.surface_contacts
        tolerance = 1 if remaining == _LOAD_ITERATIONS - 1 else 4  # chatter moves the peaks from one try to the next
        if not any(is_out_of_date(solutions[name], case, tolerance) for name, case in cases.items()):
            break
        parts = initial_parts(model, progress, cases, parts)
    return prepared


def _with_pilot(model: ModelSpec, parts: dict[str, ReducedPart], progress: Progress) -> PreparedModel:
    assembled = assemble(model, parts)
    start = static_equilibrium(assembled)
    if parts:
        progress("Checking the modes: " + ", ".join(f"{part.mode_count} for '{name}'" for name, part in parts.items()))
    return PreparedModel(assembled, start, run_cycle(assembled, start, "compiled") if parts else None, {}, {}, {})


def prepare(model: ModelSpec, progress: Progress) -> PreparedModel:
    """Mesh, reduce and assemble a model, doubling each part's modes until its first impact converges."""
    if isinstance(model.drive, FieldDrive):
        field_map_of(magnet_of(model).request, progress)  # assembly would solve it too, but in silence
    prepared = _under_simulated_loads(model, initial_parts(model, progress), progress)
    while prepared.pilot:
        parts = dict(prepared.assembled.dofs.parts)
        errors = _mode_errors(prepared.assembled, prepared.pilot, finer := _doubled(model, parts))
        tolerances, unstated = _stress_tolerances(prepared), [name for name in parts if not model.parts[name].modes]
        if not (too_few := [name for name in unstated if _has_too_few(name, parts, errors[name], tolerances[name])]):
            stresses = {name: error.stress if error else None for name, error in errors.items()}
            forces = {name: error.force for name, error in errors.items() if error}
            return replace(prepared, mode_errors=stresses, force_errors=forces, mode_tolerances=tolerances)
        prepared = _with_pilot(model, parts | {name: finer[name] for name in too_few}, progress)
    return prepared


def force_diagnostics(prepared: PreparedModel) -> Iterator[Diagnostic]:
    """Warn of each part whose contact forces have not converged with its modes."""
    for name, error in prepared.force_errors.items():
        if error > FORCE_TOLERANCE:
            message = f"With twice the modes, a peak force on '{name}' moves by {error:.0%}. Raise parts.{name}.modes."
            yield Diagnostic("forces-not-converged", message)
