"""A drive given by a map of flux linkage Ψ and force over gap and current. Its one state is Ψ, with U = R i + Ψ'.

Past the map's gaps its edge values hold. Past its currents it is continued in a straight line.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from impactfem.core.diagnostics import Diagnostic
from impactfem.core.jit import jitable
from impactfem.core.search import find_interval
from impactfem.core.types import Array, Record
from impactfem.magnetics.drive_law import Circuit, DriveLaw, DriveSetup, outside_range, supply_voltage
from impactfem.magnetics.flux_tables import FluxMap, flux_map_of
from impactfem.magnetics.patches import FORCE, LINKAGE, evaluate_patch
from impactfem.model.drives import ForceTableDrive, MapDrive

GAP, IS_INDUCTIVE, CURRENTS_START, PATCHES_START = range(4)  # the table holds the gaps, the currents and the patches
_MARGIN = 0.01  # of a table's extent, as a stop's compression may take the armature just outside it


def _pack(drive: MapDrive | ForceTableDrive) -> DriveSetup:
    flux_map = flux_map_of(drive)
    gaps, currents, scale = flux_map.gaps, flux_map.currents, flux_map.linkage_scale
    parameters = drive.gap, scale > 0, len(gaps), len(gaps) + len(currents)
    table, diagnose = np.concatenate([gaps, currents, flux_map.patches.ravel()]), partial(_diagnose, drive, flux_map)
    return DriveSetup(parameters, table, [scale or 1.0], warnings=flux_map.warnings, diagnose=diagnose)


def _diagnose(drive: MapDrive | ForceTableDrive, table: FluxMap, record: Record, coils: Array) -> Iterator[Diagnostic]:
    file, currents = drive.table.name, (coils["min_current"][0], coils["max_current"][0])
    gaps = drive.gap - record["max_travel"], drive.gap - record["min_travel"]
    yield from _outside(file, "gap", 1e3 * np.array(gaps), 1e3 * table.gaps, "mm")
    if isinstance(drive, MapDrive):
        yield from _outside(file, "current", np.array(currents), table.currents, "A")
    elif (peak := max(map(abs, currents))) > 1.05 * drive.current:
        yield Diagnostic(
            "current-above-force-table",
            f"the current reaches {peak:.3g} A, but {file} is for {drive.current:.3g} A. Its force "
            "was scaled by the current squared, which ignores saturation. Use a map.",
        )


def _outside(file: str, what: str, reached: Array, grid: Array, unit: str) -> Iterator[Diagnostic]:
    low, high, margin = grid[0], grid[-1], _MARGIN * np.ptp(grid)
    # Force changes fastest at the smallest gap, so the margin there is a fraction of that gap.
    lowest = low - (min(margin, 0.05 * low) if low > 0 else margin)
    for value in reached[(reached < lowest) | (reached > high + margin)]:
        problem = f"the {what} reaches {value:.3g} {unit}, outside the {low:.3g} to {high:.3g} {unit} of {file}"
        yield outside_range(problem, "Extend the table.")


@jitable
def _look_up(
    drive: Record, table: Array, quantity: int, row: int, across: float, current: float
) -> tuple[float, float]:
    """Return the quantity, and its slope against current, at `across` metres into the gap cell `row`."""
    first, last = int(drive.parameters[CURRENTS_START]), int(drive.parameters[PATCHES_START]) - 1
    inside = min(max(current, table[first]), table[last])
    column = find_interval(table, first, last, inside)
    patch = 2 * (row * (last - first) + column - first) + quantity
    value, slope = evaluate_patch(table[last + 1 :], patch, across, inside - table[column])
    return value + slope * (current - inside), slope


@jitable
def _current_for(drive: Record, table: Array, row: int, across: float, linkage: float, current: float) -> float:
    """Invert the map by Newton's method from the last current, falling back on bisection."""
    low, high = -1e9, 1e9
    for _ in range(200):
        value, slope = _look_up(drive, table, LINKAGE, row, across, current)
        step = (linkage - value) / slope
        if abs(step) <= 1e-8 * abs(current) + 1e-14:
            return current + step
        low, high = (current, high) if value < linkage else (low, current)
        current = current + step if low < current + step < high else 0.5 * (low + high)
    return current


@jitable
def _rhs(drive: Record, circuit: Circuit, time: float, states: Array, rates: Array) -> None:
    coil, table, last = circuit.coils[0], circuit.table, int(drive.parameters[CURRENTS_START]) - 1
    gap = min(max(drive.parameters[GAP] - drive.travel, table[0]), table[last])
    row = find_interval(table, 0, last, gap)
    across, rates[0] = gap - table[row], 0.0
    if coil.connected and drive.parameters[IS_INDUCTIVE]:
        guess = coil.current if abs(coil.current) < 1e9 else 0.0
        coil.current = _current_for(drive, table, row, across, states[0], guess)
        rates[0] = supply_voltage(coil, time) - coil.resistance * coil.current
    else:
        coil.current = supply_voltage(coil, time) / coil.resistance if coil.connected else 0.0
        circuit.resolved[0] = _look_up(drive, table, LINKAGE, row, across, coil.current)[0]
    drive.force = _look_up(drive, table, FORCE, row, across, coil.current)[0]


LAW = DriveLaw(MapDrive | ForceTableDrive, _pack, _rhs)
