"""Decimating a history by swinging-door compression: samples that interpolation would give anyway are dropped."""

import numpy as np

from impactfem.core.jit import kernel
from impactfem.core.types import Array


@kernel
def _mark(times: Array, values: Array, tolerances: Array, low: Array, high: Array, keep: Array) -> None:
    """Mark more samples to keep. Each narrows the corridor of slopes from the last kept sample that pass near it."""
    anchor = 0
    for i in range(1, len(times)):
        per_time, outside = 1 / max(times[i] - times[anchor], 1e-18), keep[i - 1]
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


def decimate(times: Array, values: Array, tolerances: Array, *, keep_extremes: bool = False) -> Array:
    """Return a mask of rows, between which linear interpolation misses no column by more than its tolerance.

    With `keep_extremes`, the rows that hold each column's highest and lowest value are among them.
    """
    keep = np.zeros(len(times), dtype=bool)
    keep[:1] = keep[-1:] = True
    if keep_extremes and values.size:
        keep[values.argmax(axis=0)] = keep[values.argmin(axis=0)] = True
    bound = np.full(len(tolerances), np.inf)
    _mark(times, np.ascontiguousarray(values, dtype=float), np.asarray(tolerances, dtype=float), -bound, bound, keep)
    return keep


@kernel
def _find_vertices(times: Array, values: Array, columns: Array, tolerances: Array, floors: Array, out: Array) -> int:
    """Write each vertex's time and nearest sample to a row of `out`, and return their count."""
    count = 0
    for i in range(1, len(times) - 1):
        earlier, later = times[i] - times[i - 1], times[i + 1] - times[i]
        if not 0.02 * later < earlier < 50 * later:  # an event, across which no parabola holds
            continue
        for j in range(len(columns)):
            k = columns[j]
            rise, fall = values[i, k] - values[i - 1, k], values[i + 1, k] - values[i, k]
            if rise * fall < 0:
                curvature = (fall / later - rise / earlier) / (earlier + later)
                slope = rise / earlier + curvature * earlier
                excess = -(slope**2) / (4 * curvature)
                if abs(excess) > tolerances[k] and values[i, k] + excess >= floors[j]:
                    out[count, 0], out[count, 1] = times[i] - slope / (2 * curvature), i
                    count += 1
    return count


def insert_peaks(times: Array, values: Array, columns: Array, tolerances: Array, floors: Array) -> tuple[Array, Array]:
    """Return the history with a row added wherever one of these columns peaks between its samples.

    The peak is the vertex of the parabola through the three nearest samples. It is left out if it adds less than
    the column's tolerance, or lies below its floor. The row's other columns follow their own parabolas.
    """
    vertices = np.empty((len(times) * len(columns), 2))
    vertices = vertices[: _find_vertices(times, values, columns, tolerances, floors, vertices)]
    if not len(vertices):
        return times, values
    at, middle = vertices[np.argsort(vertices[:, 0], kind="stable")].T
    nearest = middle.astype(int)[:, None] + np.arange(-1, 2)
    (t0, t1, t2), (v0, v1, v2) = times[nearest].T[..., None], values[nearest].transpose(1, 0, 2)
    slope, time = (v1 - v0) / (t1 - t0), at[:, None]
    rows = v1 + (time - t1) * (slope + (time - t0) * ((v2 - v1) / (t2 - t1) - slope) / (t2 - t0))
    rows[:, columns], after = np.maximum(rows[:, columns], floors), np.searchsorted(times, at)
    return np.insert(times, after, at), np.insert(values, after, rows, axis=0)
