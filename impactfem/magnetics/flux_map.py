"""A drive given by a map: flux linkage Ψ and force as bicubic patches over gap and current, with U = R i + Ψ'.

Past the map's gaps its edge values hold. Past its currents it is continued in a straight line.
"""

from typing import Any as System

from impactfem.core.jit import jitable
from impactfem.core.types import Array, Record
from impactfem.magnetics.reluctance_network import voltage

LINKAGE, FORCE = 0, 1
POWERS_OF_CURRENT = 5  # force from co-energy is the integral of a cubic


@jitable
def _cell(grid: Array, value: float) -> int:
    low, high = 0, len(grid) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if grid[middle] <= value else (low, middle)
    return low


@jitable
def _look_up(system: System, quantity: int, row: int, across: float, current: float) -> tuple[float, float]:
    """The quantity, and its slope against current, at `across` metres into the gap cell `row`."""
    inside = min(max(current, system.currents[0]), system.currents[len(system.currents) - 1])
    column = _cell(system.currents, inside)
    along, value, slope = inside - system.currents[column], 0.0, 0.0
    for power in range(POWERS_OF_CURRENT - 1, -1, -1):
        coefficient = 0.0
        for gap_power in range(3, -1, -1):
            coefficient = coefficient * across + system.patches[row, column, quantity, gap_power, power]
        slope = slope * along + value
        value = value * along + coefficient
    return value + slope * (current - inside), slope


@jitable
def _current_for(system: System, row: int, across: float, linkage: float, current: float) -> float:
    """Newton's method from the last current, falling back on bisection."""
    low, high = -1e9, 1e9
    for _ in range(200):
        value, slope = _look_up(system, LINKAGE, row, across, current)
        step = (linkage - value) / slope
        if abs(step) <= 1e-8 * abs(current) + 1e-14:
            return current + step
        low, high = (current, high) if value < linkage else (low, current)
        current = current + step if low < current + step < high else 0.5 * (low + high)
    return current


@jitable
def mapped(system: System, drive: Record, time: float, linkage: float) -> float:
    """Set the pull and the current, and return the flux linkage's rate."""
    coil, gaps = system.coils[0], system.gaps
    gap = min(max(drive.upper_gap - drive.travel, gaps[0]), gaps[len(gaps) - 1])
    row = _cell(gaps, gap)
    across, rate = gap - gaps[row], 0.0
    if coil.connected and drive.inductive:
        guess = coil.current if abs(coil.current) < 1e9 else 0.0
        coil.current, drive.upper_flux = _current_for(system, row, across, linkage, guess), linkage
        rate = voltage(coil, time) - coil.resistance * coil.current
    else:
        coil.current = voltage(coil, time) / coil.resistance if coil.connected else 0.0
        drive.upper_flux = _look_up(system, LINKAGE, row, across, coil.current)[0]
    drive.force = _look_up(system, FORCE, row, across, coil.current)[0]
    return rate
