"""Binary search for compiled code."""

from impactfem.core.jit import jitable
from impactfem.core.types import Array


@jitable
def find_interval(starts: Array, low: int, high: int, value: float) -> int:
    """Return the last index from `low` to `high` − 1 whose start is at most the value, or else `low`."""
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if starts[middle] <= value else (low, middle)
    return low
