"""One step of Hairer and Wanner's L-stable SDIRK 4(3), for quiet stretches where a stiff mode limits explicit steps.

Newton's method uses the matrix M + γh C + (γh)² K of the bodies and closed links, and a 2 by 2 block for the fluxes.
"""

import numpy as np

from impactfem.core.jit import inlined_source, jitable
from impactfem.core.types import Array, Record
from impactfem.dynamics.integrators.dopri5 import error_size
from impactfem.dynamics.system import skyline
from impactfem.dynamics.system.arrays import APPLIED_WORK, FLUX, NO_DRIVE, PRESSING, STUCK, Skyline, System, Workspace
from impactfem.dynamics.system.equations import inlined_rates, rates

_GAMMA = 0.25
_NODES = np.array([1 / 4, 3 / 4, 11 / 20, 1 / 2, 1])
_WEIGHTS = np.array(
    [
        [0, 0, 0, 0],
        [1 / 2, 0, 0, 0],
        [17 / 50, -1 / 25, 0, 0],
        [371 / 1360, -137 / 2720, 15 / 544, 0],
        [25 / 24, -49 / 48, 125 / 16, -85 / 12],
    ]
)
_ERROR = np.array([-3 / 16, -27 / 32, 25 / 32, 0, 1 / 4])
_RIGID = 1e10  # how much stiffer than its body a stuck friction is made
Block = tuple[float, float, float, float]


@jitable
def _add_port(system: System, matrix: Skyline, port: Record, weight: float) -> None:
    for i in range(port.first, port.last):
        row, scaled = system.coordinates[system.terms[i].index].row, weight * system.terms[i].factor
        for j in range(port.first, port.last):
            column = system.coordinates[system.terms[j].index].row
            if column <= row:
                matrix.values[matrix.base[row] + column] += scaled * system.terms[j].factor


@jitable
def _factorise(system: System, matrix: Skyline, lead: float) -> None:
    skyline.clear(matrix)
    for own in system.coordinates:
        matrix.values[matrix.base[own.row] + own.row] = own.mass + lead * (own.damping + lead * own.stiffness)
    for link in system.links:
        if link.state == PRESSING:
            _add_port(system, matrix, link, lead * (max(link.viscosity, 0.0) + lead * max(link.slope, 0.0)))
    for friction in system.frictions:
        if friction.state == STUCK:
            _add_port(system, matrix, friction, _RIGID * system.coordinates[system.terms[friction.first].index].mass)
    skyline.factorise(matrix)


@jitable
def _flux_column(system: System, work: Workspace, state: Array, which: int) -> tuple[float, float]:
    flux = 2 * len(system.coordinates) + FLUX
    nudge, kept = 1e-6 / work.weights[flux], state[flux + which]
    state[flux + which] += nudge
    rates(system, system.clock[0].time, state, work.probe_rate)
    state[flux + which] = kept
    upper, lower = work.probe_rate[flux] - work.stages[0, flux], work.probe_rate[flux + 1] - work.stages[0, flux + 1]
    return upper / nudge, lower / nudge


@jitable
def _flux_inverse(system: System, work: Workspace, state: Array, lead: float) -> Block:
    a, c = _flux_column(system, work, state, 0)
    b, d = _flux_column(system, work, state, 1) if system.drive[0].kind != NO_DRIVE else (0.0, 0.0)
    a, b, c, d = 1 - lead * a, -lead * b, -lead * c, 1 - lead * d
    determinant = a * d - b * c
    return d / determinant, -b / determinant, -c / determinant, a / determinant


@jitable
def _correct(system: System, work: Workspace, lead: float, inverse: Block) -> float:
    """One Newton correction of `end` toward end = base + lead · rate. Returns its size over the tolerance."""
    base, end, rate, change = work.bulge, work.end, work.end_rate, work.probe
    count, vector = len(system.coordinates), work.matrix.vector
    for i in range(count, len(end)):
        change[i] = base[i] + lead * rate[i] - end[i]
    for i in range(count):
        vector[system.coordinates[i].row] = system.coordinates[i].mass * change[count + i]
    skyline.solve(work.matrix)
    for i in range(count):
        change[count + i] = vector[system.coordinates[i].row]
        change[i] = lead * change[count + i]
    upper, lower = change[2 * count + FLUX], change[2 * count + FLUX + 1]
    change[2 * count + FLUX] = inverse[0] * upper + inverse[1] * lower
    change[2 * count + FLUX + 1] = inverse[2] * upper + inverse[3] * lower
    for i in range(len(end)):
        end[i] += change[i]
    return error_size(system, work, change)


@jitable
def _predict(system: System, work: Workspace, state: Array, step: float, stage: int) -> None:
    """The stage's known part goes in `bulge`, and a first guess, whose positions suit its velocities, in `end`."""
    count, k = len(system.coordinates), work.stages
    for i in range(len(state)):
        known = 0.0
        for earlier in range(stage):
            known += _WEIGHTS[stage, earlier] * k[earlier + 1, i]
        work.bulge[i] = state[i] + step * known
        work.end[i] = work.bulge[i] + (_GAMMA * step * k[stage, i] if i < 2 * count + APPLIED_WORK else 0.0)
    for i in range(count):
        work.end[i] = work.bulge[i] + _GAMMA * step * work.end[count + i]


@inlined_source
def implicit_step(system: System, work: Workspace, state: Array, step: float) -> float:
    """As `explicit_step`. The error is infinite where Newton's method does not converge."""
    time, lead, k = system.clock[0].time, _GAMMA * step, work.stages
    inverse = _flux_inverse(system, work, state, lead)
    _factorise(system, work.matrix, lead)
    for stage in range(5):
        _predict(system, work, state, step, stage)
        size = np.inf
        for _ in range(8):
            inlined_rates(system, time + _NODES[stage] * step, work.end, work.end_rate)
            size = _correct(system, work, lead, inverse)
            if size < 0.03:
                break
        if size >= 0.03:
            return np.inf
        for i in range(len(state)):
            k[stage + 1, i] = (work.end[i] - work.bulge[i]) / lead
    rates(system, time + step, work.end, work.end_rate)
    for i in range(len(state)):
        work.probe[i] = work.bulge[i] = 0.0
        for stage in range(5):
            work.probe[i] += step * _ERROR[stage] * k[stage + 1, i]
    return error_size(system, work, work.probe)
