"""Decimating a history by swinging-door compression: samples that interpolation would give anyway are dropped."""

import numpy as np

from impactfem.core.jit import kernel
from impactfem.core.types import Array


@kernel
def _mark(times: Array, values: Array, tolerances: Array, low: Array, high: Array, keep: Array) -> None:
    """Mark the samples to keep. Each one narrows the corridor of slopes from the last kept sample that pass near it."""
    anchor = 0
    for i in range(1, len(times)):
        per_time, outside = 1 / max(times[i] - times[anchor], 1e-18), False
        for k in range(len(tolerances)):
            slope = (values[i, k] - values[anchor, k]) * per_time
            outside |= (slope < low[k]) | (slope > high[k])
        if outside:
            anchor, keep[i - 1] = i - 1, True
            per_time = 1 / max(times[i] - times[anchor], 1e-18)
            for k in range(len(tolerances)):
                low[k], high[k] = -np.inf, np.inf
        for k in range(len(tolerances)):
            change = values[i, k] - values[anchor, k]
            low[k] = max(low[k], (change - tolerances[k]) * per_time)
            high[k] = min(high[k], (change + tolerances[k]) * per_time)


def decimate(times: Array, values: Array, tolerances: Array) -> Array:
    """Return a mask of rows, between which linear interpolation misses no column by more than its tolerance."""
    keep = np.zeros(len(times), dtype=bool)
    keep[:1] = keep[-1:] = True
    bound = np.full(len(tolerances), np.inf)
    _mark(times, np.ascontiguousarray(values, dtype=float), np.asarray(tolerances, dtype=float), -bound, bound, keep)
    return keep
