"""The full transient field of a magnet whose parts are held still: the reference for the eddy currents' ladder.

Every node of a mesh that resolves the skin is stepped by BDF2, with the iron's B-H curve and the coil's circuit.
"""

from dataclasses import dataclass

import numpy as np

from impactfem.core.types import Array
from impactfem.magnetics.field.drawing import MagnetDrawing
from impactfem.magnetics.field.equations import FieldEquations, factorise
from impactfem.magnetics.field.grading import mesh_magnet
from impactfem.magnetics.field.solver import FieldSolver, line_search


@dataclass(frozen=True)
class Pulse:
    """A voltage on the first coil for `width`, after which its current dies against `clamp`."""

    turns: float
    resistance: float
    voltage: float
    width: float
    clamp: float
    duration: float


def full_transient(
    drawing: MagnetDrawing, travel: float, pulse: Pulse, steps: int = 200, refinement: float = 1.0
) -> tuple[Array, Array, Array]:
    """Return the times, the first coil's current and the pull."""
    equations = FieldEquations(drawing, mesh_magnet(drawing, travel, refinement, skin=True), order=4)
    conductance, source = equations.conductance(), equations.sources[:, 0]
    times, step = np.linspace(0, pulse.duration, steps + 1, retstep=True)
    field = before = FieldSolver(equations).at_ampere_turns(0.0).nodal_flux
    currents, pulls, was_on, is_open = [0.0], [_pull(equations, field)], False, False
    for time in times[1:]:
        is_on = time < pulse.width + step / 2
        # The rate is `weight` times the new field, less `history`. A switch restarts the method with an Euler step.
        weight, history = (1.5, 2 * field - before / 2) if is_on == was_on else (1.0, field)
        weight, history, voltage = (
            weight / step,
            history / step,
            pulse.voltage if is_on else -np.sign(pulse.voltage) * pulse.clamp,
        )
        while True:
            admittance = 0.0 if is_open else pulse.turns / pulse.resistance
            supply, stiffness = (
                admittance * (voltage + pulse.turns * source @ history),
                admittance * pulse.turns * weight,
            )
            load = conductance @ history + supply * source
            new = _solve_step(equations, field, weight * conductance, stiffness, load)
            current = (supply - stiffness * source @ new) / pulse.turns
            if is_on or current * pulse.voltage >= 0:
                break
            is_open = True
        before, field, was_on = field, new, is_on
        currents.append(current)
        pulls.append(_pull(equations, field))
    return times, np.array(currents), np.array(pulls)


def _pull(equations: FieldEquations, field: Array) -> float:
    density = equations.flux_density(field)
    return equations.pull_density(density, density).sum()


def _solve_step(equations: FieldEquations, field: Array, damping: Array, coil_stiffness: float, load: Array) -> Array:
    """Minimise the energy with the eddy currents' and the coil's quadratic terms, by Newton's method."""
    source, density = equations.sources[:, 0], equations.flux_density(field)
    secant, differential = equations.reluctivities(density)
    for _ in range(60):
        applied = load - damping @ field - coil_stiffness * (source @ field) * source
        residual = applied - equations.ampere_turns(density, secant)
        factor = factorise((equations.tangent(density, secant, differential) + damping).tocsc())
        change, response = factor.solve(np.column_stack([residual, source])).T
        change = change - response * coil_stiffness * (source @ change) / (1 + coil_stiffness * source @ response)
        decrement = change @ residual
        if equations.is_linear or decrement <= 1e-6 * (secant * np.abs(density) ** 2 @ equations.volumes):
            return field + change
        inertia = change @ damping @ change + coil_stiffness * (source @ change) ** 2
        length, secant, differential = line_search(equations, density, change, change @ applied, decrement, inertia)
        field = field + length * change
        density = equations.flux_density(field)
    raise RuntimeError("the transient field does not converge")
