"""A map's polynomial patches, stored by gap cell, current cell, quantity, power of gap and power of current."""

from impactfem.core.jit import jitable
from impactfem.core.types import Array

LINKAGE, FORCE = 0, 1
POWERS_OF_CURRENT = 5  # force from co-energy is the integral of a cubic


@jitable
def evaluate_patch(coefficients: Array, patch: int, gap: float, current: float) -> tuple[float, float]:
    """Return a patch's value and its slope against current, by Horner's rule. Both count from the cell's corner."""
    value = slope = 0.0
    for power in range(POWERS_OF_CURRENT - 1, -1, -1):
        coefficient = 0.0
        for gap_power in range(3, -1, -1):
            coefficient = coefficient * gap + coefficients[(4 * patch + gap_power) * POWERS_OF_CURRENT + power]
        slope = slope * current + value
        value = value * current + coefficient
    return value, slope
