"""Evaluating the field's map and the eddy currents' ladder, in compiled code, from one flat table of numbers.

Past its travels the map keeps its edge values: parts that press into each other have no gap left to close. The two
largest functions are kernels, since inlining them into every stepper would lengthen everyone's first compilation.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from impactfem.core.jit import jitable, kernel
from impactfem.core.search import find_interval
from impactfem.core.types import Array

if TYPE_CHECKING:
    from impactfem.magnetics.field.field_map import FieldMap

SHELLS = 6
# A row of the ladder: the series reluctance, the shortest time, and each shell's conductance and share.
_SERIES, _SHORTEST, _CONDUCTANCES, _SHARES, _ROW = 0, 1, 2, 2 + SHELLS, 2 + 2 * SHELLS
# The table opens with where each of its pieces starts, and where the last ends.
_SLOPES, _TRAVELS, _FLUXES, _DIFFERENCES, _ENERGY, _DROP, _LADDERS, _END = range(8)

Terms = tuple[float, float, float, float, float, float, float, float, float]


def flat_table(field_map: "FieldMap") -> Array:
    """Return the table that the compiled functions read. Each cell's coefficients lie together, by falling power."""
    pieces = [field_map.least_slopes, field_map.travels, field_map.fluxes, field_map.differences]
    pieces += [field_map.energy.transpose(3, 4, 5, 2, 1, 0), field_map.iron_drop, field_map.ladders]
    starts = np.cumsum([_END + 1, *(piece.size for piece in pieces)])
    return np.concatenate([starts, *(piece.ravel() for piece in pieces)])


@jitable
def _cell(table: Array, axis: int, value: float) -> tuple[int, int, float, float]:
    """Return the number of an axis's cells, the one that holds the value, the way into it, and its width."""
    first, cells = int(table[axis]), int(table[axis + 1] - table[axis]) - 1
    start = find_interval(table, first, first + cells, value)
    return cells, start - first, value - table[start], table[start + 1] - table[start]


@jitable
def travel_range(table: Array) -> tuple[float, float]:
    """Return the lowest and the highest travel of the map."""
    return table[int(table[_TRAVELS])], table[int(table[_FLUXES]) - 1]


@jitable
def energy_terms(table: Array, travel: float, flux: float, difference: float) -> Terms:
    """Return W; its derivatives by Φ, Δ, ΦΦ, ΦΔ and ΔΔ; and those by x, xΦ and xΔ. The travel lies within the map."""
    _, i, x, _ = _cell(table, _TRAVELS, travel)
    rows, j, y, _ = _cell(table, _FLUXES, flux)
    columns, k, z, _ = _cell(table, _DIFFERENCES, difference)
    planes = 4 if columns > 1 else 1
    at = int(table[_ENERGY]) + 20 * planes * ((i * rows + j) * columns + k)
    w = w_y = w_z = w_yy = w_yz = w_zz = w_x = w_xy = w_xz = 0.0
    for _ in range(planes):
        p = p_y = p_yy = p_x = p_xy = 0.0
        for _ in range(4):
            line, slope = table[at], 0.0
            for power in range(1, 5):
                line, slope = line * x + table[at + power], slope * x + line
            p, p_y, p_yy, p_x, p_xy = p * y + line, p_y * y + p, p_yy * y + 2 * p_y, p_x * y + slope, p_xy * y + p_x
            at += 5
        w_zz, w_z, w_yz, w_xz = w_zz * z + 2 * w_z, w_z * z + w, w_yz * z + w_y, w_xz * z + w_x
        w, w_y, w_yy, w_x, w_xy = w * z + p, w_y * z + p_y, w_yy * z + p_yy, w_x * z + p_x, w_xy * z + p_xy
    return w, w_y, w_z, w_yy, w_yz, w_zz, w_x, w_xy, w_xz


@kernel
def operating_point(
    table: Array,
    travel: float,
    guess: tuple[float, float],
    eddy: tuple[float, float],
    by_flux: tuple[bool, bool],
    targets: tuple[float, float],
) -> tuple[float, float, float, float, float]:
    """Return Φ, Δ, Θ, the opposed flux and the pull, by Newton's method from a `guess` of Φ and Δ.

    Each coil's target is its flux per turn where `by_flux`, and otherwise its ampere-turns. Eddy currents take the
    ampere-turns R_e (Φ − S), and `eddy` holds R_e and S.
    """
    two_coils, least = table[_ENERGY] - table[_DIFFERENCES] > 2, int(table[_SLOPES])
    flux, difference = guess if two_coils or not by_flux[0] else (targets[0], 0.0)
    total = opposed = pull = 0.0
    for iteration in range(200):
        _, w_y, w_z, w_yy, w_yz, w_zz, w_x, w_xy, w_xz = energy_terms(table, travel, flux, difference)
        total, opposed, pull = w_y + eddy[0] * (flux - eddy[1]), -w_z, -w_x
        if by_flux[0] and not two_coils:
            break
        reluctance, permeance = max(w_yy, 0.5 * table[least]) + eddy[0], max(-w_zz, 0.5 * table[least + 1])
        a, b, miss = reluctance, 0.0, targets[0] - total
        c, d, other_miss = 0.0, 1.0, 0.0
        if two_coils:
            by_current, by_linkage = 2 * targets[0] - total - difference, targets[0] - flux - opposed
            a, b, miss = (1 - w_yz, permeance, by_linkage) if by_flux[0] else (reluctance, w_yz + 1, by_current)
            by_current, by_linkage = 2 * targets[1] - total + difference, targets[1] - flux + opposed
            c, d, other_miss = (1 + w_yz, -permeance, by_linkage) if by_flux[1] else (reluctance, w_yz - 1, by_current)
        step, other_step = (miss * d - b * other_miss) / (a * d - b * c), (a * other_miss - c * miss) / (a * d - b * c)
        cells = max(
            abs(step) / _cell(table, _FLUXES, flux)[3], abs(other_step) / _cell(table, _DIFFERENCES, difference)[3]
        )
        # Saturation can make whole steps swing to and fro, so they are kept to a cell, and shortened if they go on.
        length = min(1.0, 1 / (cells + 1e-300)) * (0.5 if iteration > 12 and cells > 1e-5 else 1.0)
        flux, difference = flux + length * step, difference + length * other_step
        if not cells > 1e-5:  # what is left is of second order
            total, opposed = (
                total + reluctance * step + w_yz * other_step,
                opposed - w_yz * step + permeance * other_step,
            )
            pull -= w_xy * step + w_xz * other_step
            break
    return flux, difference, total, opposed, pull


@jitable
def _ladder_place(table: Array, travel: float) -> tuple[int, float]:
    """Return where the ladder's row below this travel starts, and the weight of the row above."""
    (lowest, highest), steps = travel_range(table), int(table[_END] - table[_LADDERS]) // _ROW - 1
    position = steps * (travel - lowest) / (highest - lowest)
    row = min(max(int(position), 0), steps - 1)
    return int(table[_LADDERS]) + row * _ROW, position - row


@jitable
def _constant(table: Array, place: tuple[int, float], index: int) -> float:
    return (1 - place[1]) * table[place[0] + index] + place[1] * table[place[0] + _ROW + index]


@jitable
def eddy_terms(table: Array, travel: float, shells: Array) -> tuple[float, float]:
    """Return the ladder's series reluctance R_e, and the flux S that has entered the solid iron."""
    place, entered = _ladder_place(table, travel), 0.0
    for k in range(SHELLS):
        entered += _constant(table, place, _SHARES + k) * shells[k]
    return _constant(table, place, _SERIES), entered


@jitable
def _iron_drop(table: Array, row: int, weight: float, flux: float) -> tuple[float, float]:
    """Return the ampere-turns across the solid iron and their slope, between two rows of travel."""
    cells, j, y, width = _cell(table, _FLUXES, flux)
    at, inside, drop, slope = int(table[_DROP]) + 4 * (row * cells + j), min(max(y, 0.0), width), 0.0, 0.0
    for power in range(4):
        coefficient = (1 - weight) * table[at + power] + weight * table[at + 4 * cells + power]
        drop, slope = drop * inside + coefficient, slope * inside + drop
    return drop + slope * (y - inside), slope


@kernel
def shell_rates(
    table: Array, travel: float, eddy_ampere_turns: float, entered: float, shells: Array, rates: Array
) -> None:
    """Set the rate of each shell's flux, by the equations of eddy_ladder.py.

    A saturated shell would settle in nanoseconds. It is slowed to the ladder's shortest time, to keep the steps long.
    """
    place, (_, row, x, width) = _ladder_place(table, travel), _cell(table, _TRAVELS, travel)
    weight, shortest = x / width, _constant(table, place, _SHORTEST)
    drop, slope = _iron_drop(table, row, weight, shells[0])
    resistance = 1 / _constant(table, place, _CONDUCTANCES)
    inflow = (eddy_ampere_turns + _iron_drop(table, row, weight, entered)[0] - drop) * resistance
    slope += _constant(table, place, _SERIES) * _constant(table, place, _SHARES)
    for k in range(SHELLS):
        next_drop = next_slope = next_resistance = 0.0
        if k + 1 < SHELLS:
            next_drop, next_slope = _iron_drop(table, row, weight, shells[k + 1])
            next_resistance = 1 / _constant(table, place, _CONDUCTANCES + k + 1)
        outflow, share = (drop - next_drop) * next_resistance, _constant(table, place, _SHARES + k)
        rates[k] = (inflow - outflow) / math.sqrt(share**2 + (shortest * slope * (resistance + next_resistance)) ** 2)
        inflow, drop, slope, resistance = outflow, next_drop, next_slope, next_resistance
