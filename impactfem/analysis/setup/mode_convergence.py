"""Preparing a model: each part's modes are doubled until its stress has converged."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from impactfem.analysis.setup.impact_windows import ImpactWindow, counted_stresses, first_impact_window, replay_impact
from impactfem.analysis.setup.reduced_parts import initial_reduction, reduced_part
from impactfem.core import limits
from impactfem.core.types import Array
from impactfem.dynamics.cycle import OperatingCycle, run_cycle
from impactfem.dynamics.simulation import Simulation
from impactfem.dynamics.system.assembly import AssembledModel, assemble
from impactfem.dynamics.system.equilibrium import static_equilibrium
from impactfem.model.schema import ModelSpec
from impactfem.solid.peak_stress import find_peak, peaks_by_node
from impactfem.solid.reduction import ReducedPart

MODE_TOLERANCE = 0.01
MAX_MODES = 128


@dataclass(frozen=True)
class PreparedModel:
    assembled: AssembledModel
    start: Array
    pilot: OperatingCycle | None  # a compiled, unperturbed cycle, if the choice of modes took one
    mode_errors: dict[str, float | None]


def _replay(lead_in: Simulation, assembled: AssembledModel, name: str, blow: ImpactWindow) -> tuple[Array, Array]:
    """The stress per coordinate, and the coordinates through the blow."""
    coordinates = replay_impact(lead_in, assembled, blow).recorder.deformations[name].take()[1]
    return counted_stresses(assembled.dofs.parts[name]), coordinates


def change_with_modes(coarse: tuple[Array, Array], fine: tuple[Array, Array]) -> float:
    """In the peak of any highly stressed node. The one highest peak alone may agree by chance."""
    spread = np.linspace(0, len(coarse[0]) - 1, 100).astype(int)
    nodes = np.union1d(spread, [find_peak(*own).node for own in (coarse, fine)])
    before, after = (peaks_by_node(stresses[nodes], coordinates) for stresses, coordinates in (coarse, fine))
    high = np.maximum(before, after) >= 0.7 * after.max()
    return float(np.abs(before - after)[high].max() / after.max()) if after.max() > 1.0 else 0.0


def _mode_errors(
    assembled: AssembledModel, pilot: OperatingCycle, finer: dict[str, ReducedPart]
) -> dict[str, float | None]:
    """By how much each part's first blow changes with twice the modes; None if the mesh cannot hold that many."""
    model, parts = assembled.model, assembled.dofs.parts
    errors: dict[str, float | None] = dict.fromkeys(parts)
    for name in finer:
        blow = first_impact_window(pilot.deformations[name], parts[name])
        state, system = pilot.openings[blow.stroke]
        lead_in = Simulation(assembled, state, "compiled")
        lead_in.adopt(system)
        lead_in.begin(model.strokes[blow.stroke])
        lead_in.run_until(blow.start)
        doubled = assemble(model, {**parts, name: finer[name]})
        errors[name] = change_with_modes(_replay(lead_in, assembled, name, blow), _replay(lead_in, doubled, name, blow))
    return errors


def _doubled(model: ModelSpec, parts: dict[str, ReducedPart]) -> dict[str, ReducedPart]:
    return {
        name: reduced_part(model, name, part.structure, 2 * part.mode_count)
        for name, part in parts.items()
        if 2 * part.mode_count <= min(part.structure.max_modes, limits.MODES)
    }


def prepare(model: ModelSpec, progress: Callable[[str], None]) -> PreparedModel:
    parts = {}
    for name in model.parts:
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
        too_few = [
            name
            for name, error in errors.items()
            if (error or 0) > 0.7 * MODE_TOLERANCE
            and not model.parts[name].modes
            and 2 * parts[name].mode_count <= MAX_MODES
        ]
        if not too_few:
            return PreparedModel(assembled, start, pilot, errors)
        parts = parts | {name: finer[name] for name in too_few}
