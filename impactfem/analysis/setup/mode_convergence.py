"""Preparing a model: each part's modes are doubled until its stress has converged."""

from dataclasses import dataclass

import numpy as np

from impactfem.analysis.setup.impact_windows import ImpactWindow, counted_stresses, first_impact_window, replay_impact
from impactfem.analysis.setup.reduced_parts import initial_reduction, reduced_part
from impactfem.core import limits
from impactfem.core.progress import Progress
from impactfem.core.types import Array
from impactfem.dynamics.cycle import OperatingCycle, run_cycle
from impactfem.dynamics.drawn_magnet import magnet_of
from impactfem.dynamics.simulation import Simulation
from impactfem.dynamics.system.assembly import AssembledModel, assemble
from impactfem.dynamics.system.equilibrium import static_equilibrium
from impactfem.magnetics.field.map_cache import field_map_of
from impactfem.model.drives import FieldDrive
from impactfem.model.schema import ModelSpec
from impactfem.solid.peak_stress import find_peak, peaks_by_node
from impactfem.solid.reduction import ReducedPart

MODE_TOLERANCE = 0.01
MAX_MODES = 128


@dataclass(frozen=True)
class PreparedModel:
    """An assembled model with converged modes, and its state at the start of a cycle."""

    assembled: AssembledModel
    start: Array
    pilot: OperatingCycle | None  # a compiled, unperturbed cycle, if the choice of modes took one
    mode_errors: dict[str, float | None]


def _replay(lead_in: Simulation, assembled: AssembledModel, name: str, window: ImpactWindow) -> tuple[Array, Array]:
    """Return the stress per coordinate, and the coordinates through the impact."""
    coordinates = replay_impact(lead_in, assembled, window).recorder.deformations[name].take()[1]
    return counted_stresses(assembled.dofs.parts[name]), coordinates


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
) -> dict[str, float | None]:
    """Return how much each part's first impact changes with twice the modes, or None if its mesh holds too few."""
    model, parts = assembled.model, assembled.dofs.parts
    errors: dict[str, float | None] = dict.fromkeys(parts)
    for name in finer:
        window = first_impact_window(pilot.deformations[name], parts[name])
        state, system = pilot.openings[window.stroke]
        lead_in = Simulation(assembled, state, "compiled")
        lead_in.adopt(system)
        lead_in.begin(model.strokes[window.stroke])
        lead_in.run_until(window.start)
        doubled = assemble(model, {**parts, name: finer[name]})
        errors[name] = change_with_modes(*(_replay(lead_in, each, name, window) for each in (assembled, doubled)))
    return errors


def _doubled(model: ModelSpec, parts: dict[str, ReducedPart]) -> dict[str, ReducedPart]:
    return {
        name: reduced_part(model, name, part.structure, 2 * part.mode_count)
        for name, part in parts.items()
        if 2 * part.mode_count <= min(part.structure.max_modes, limits.MODES)
    }


def prepare(model: ModelSpec, progress: Progress) -> PreparedModel:
    """Mesh, reduce and assemble a model, doubling each part's modes until its first impact's stress converges."""
    if isinstance(model.drive, FieldDrive):
        field_map_of(magnet_of(model).request, progress)  # assembly would solve it too, but in silence
    parts = {}
    for name in model.elastic_parts:
        progress(f"Meshing '{name}'")
        parts[name] = initial_reduction(model, name)
    while True:
        assembled = assemble(model, parts)
        start = static_equilibrium(assembled)
        if not parts:
            return PreparedModel(assembled, start, None, {})
        progress("Checking the modes: " + ", ".join(f"{part.mode_count} for '{name}'" for name, part in parts.items()))
        pilot = run_cycle(assembled, start, "compiled")
        errors = _mode_errors(assembled, pilot, finer := _doubled(model, parts))
        unstated = [name for name in parts if not model.parts[name].modes]
        too_few = [name for name in unstated if needs_more_modes(errors[name], parts[name].mode_count)]
        if not too_few:
            return PreparedModel(assembled, start, pilot, errors)
        parts = parts | {name: finer[name] for name in too_few}
