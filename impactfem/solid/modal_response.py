"""A reduced part's response to piecewise linear loads, with each mode stepped exactly."""

import cmath

import numpy as np

from impactfem.core import limits
from impactfem.core.decimation import decimate
from impactfem.core.errors import require
from impactfem.core.jit import kernel
from impactfem.core.types import Array
from impactfem.solid.reduction import ReducedPart

_STATIC_RADIANS = 200  # a mode that turns through this much between two rows follows the load within 1%
_SAMPLE_RADIANS = 0.5  # of the highest moving mode, between samples
_BLOCK = 20_000


@kernel
def _ring(times: Array, static: Array, poles: Array, amplitudes: Array, slopes: Array, out: Array) -> None:
    """Step each mode. Under a ramp it lags by 2ζ/ω and rings about that, and each change of slope adds ringing."""
    for k in range(len(poles)):
        pole, amplitude, slope = poles[k], amplitudes[k], slopes[k]
        lag, step, turn = -2 * pole.real / abs(pole) ** 2, 0.0, 1 + 0j
        for i in range(1, len(times)):
            if abs(times[i] - times[i - 1] - step) > 1e-9 * step:
                step = times[i] - times[i - 1]
                turn = cmath.exp(pole * step)
            change = (static[i, k] - static[i - 1, k]) / step - slope
            amplitude = (amplitude + change * complex(lag, (1 + lag * pole.real) / pole.imag)) * turn
            slope += change
            out[i, k] = static[i, k] - lag * slope + amplitude.real
        amplitudes[k], slopes[k] = amplitude, slope


def modal_response(part: ReducedPart, damping_ratio: float, times: Array, loads: Array) -> tuple[Array, Array]:
    """Return times and coordinates, from rest under the first row of `loads`, which has a column for each load."""
    frequencies = part.angular_frequencies[: part.mode_count]
    frequencies = frequencies[frequencies * np.diff(times).min() < _STATIC_RADIANS]
    ratio = min(damping_ratio, 0.999)
    poles = frequencies * complex(-ratio, np.sqrt(1 - ratio**2))
    pieces = np.ceil(np.diff(times) * frequencies.max(initial=0) / _SAMPLE_RADIANS).clip(min=1)
    problem = "the history is too long for its quickest change to be followed. Cut it to the blows that matter."
    require(pieces.sum() <= limits.REPLAY_SAMPLES, "", problem)
    rows, blocks = np.append(0, np.cumsum(pieces)), []
    amplitudes, slopes = np.zeros(len(poles), dtype=complex), np.zeros(len(poles))
    last = part.statics @ loads[0]
    scale = float((np.abs(part.statics) @ np.abs(loads).max(axis=0) * part.unit_stresses).max())
    for start in range(0, int(rows[-1]), _BLOCK):
        samples = np.arange(start, min(start + _BLOCK, rows[-1]) + 1)
        static = np.column_stack([np.interp(samples, rows, column) for column in loads.T]) @ part.statics.T
        at, coordinates = np.interp(samples, rows, times), static.copy()
        _ring(at, static, poles, amplitudes, slopes, coordinates)
        coordinates[0], last = last, coordinates[-1].copy()
        keep = decimate(at, coordinates, 2e-4 * scale / part.unit_stresses)
        blocks.append((at[keep], coordinates[keep].astype(np.float32)))
        fits = sum(block.nbytes for _, block in blocks) <= limits.HISTORY_BYTES
        require(fits, "", "the part rings for too long to be stored. Cut the history, or raise damping_ratio.")
    return np.concatenate([at for at, _ in blocks]), np.concatenate([block for _, block in blocks])
