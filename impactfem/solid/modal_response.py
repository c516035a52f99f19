"""A reduced part's response to piecewise linear loads, with each mode stepped exactly."""

import cmath
from collections.abc import Iterator

import numpy as np

from impactfem.core import limits
from impactfem.core.decimation import decimate
from impactfem.core.errors import require
from impactfem.core.jit import kernel
from impactfem.core.types import Array
from impactfem.solid.load_history import LoadHistory
from impactfem.solid.reduction import ReducedPart

_STATIC_RADIANS = 200  # a mode that turns through this much between two rows follows the load within 1%
_SAMPLE_RADIANS = 0.5  # between samples, at most, of a mode whose ringing matters
_TOLERANCE = 2e-4  # of the largest static stress: for what sampling misses, and again for what decimation drops
_BLOCK = 8_000  # samples that are held at once
_STRETCH = 1_000  # rows that share one spacing of samples


@kernel
def _ring(times: Array, static: Array, poles: Array, amplitudes: Array, slopes: Array, out: Array, most: Array) -> None:
    """Step each mode. Under a ramp it lags by 2ζ/ω and rings about that, and each change of slope adds ringing.

    `most` gets each mode's largest amplitude of ringing.
    """
    for k in range(len(poles)):
        pole, amplitude, slope = poles[k], amplitudes[k], slopes[k]
        lag, step, per_step, turn, square = -2 * pole.real / abs(pole) ** 2, 0.0, 0.0, 1 + 0j, 0.0
        kick = complex(lag, (1 + lag * pole.real) / pole.imag)
        for i in range(1, len(times)):
            if abs(times[i] - times[i - 1] - step) > 1e-7 * step:
                step = times[i] - times[i - 1]
                per_step, turn = 1 / step, cmath.exp(pole * step)
            change = (static[i, k] - static[i - 1, k]) * per_step - slope
            amplitude += change * kick
            square = max(square, amplitude.real**2 + amplitude.imag**2)
            amplitude *= turn
            slope += change
            out[i, k] = static[i, k] - lag * slope + amplitude.real
        amplitudes[k], slopes[k], most[k] = amplitude, slope, square**0.5


class _Oscillators:
    """The modes that the loads can excite, with their state. They start from rest."""

    def __init__(self, poles: Array) -> None:
        self._poles, self.ringing = poles, np.zeros(len(poles))
        self._state = np.zeros(len(poles), dtype=complex), np.zeros(len(poles))

    def advance(self, times: Array, static: Array) -> Array:
        """Return the coordinates at these times, given their static values. The first row is left static."""
        coordinates = static.copy()
        _ring(times, static, self._poles, *self._state, coordinates, self.ringing)
        return coordinates


class ModalResponse:
    """The coordinates under a history of loads, from rest under its first row.

    Iterating yields times and coordinates block by block, and stores none, so a history may be of any length.
    """

    def __init__(self, part: ReducedPart, damping_ratio: float, history: LoadHistory) -> None:
        self.part, self._history = part, history
        frequencies = part.angular_frequencies[: part.mode_count]
        frequencies = frequencies[frequencies * np.diff(history.time).min() < _STATIC_RADIANS]
        ratio = min(damping_ratio, 0.999)
        self._poles = frequencies * complex(-ratio, np.sqrt(1 - ratio**2))
        scale = float((np.abs(part.statics) @ np.abs(history.values).max(axis=0) * part.unit_stresses).max())
        self._tolerances = _TOLERANCE * max(scale, 1e-30) / part.unit_stresses
        self._sample_of_row = np.append(0, np.cumsum(np.concatenate(list(self._samples_per_row()))))
        problem = "the history is too long for the part's ringing to be followed. Cut it to the blows that matter."
        require(self._sample_of_row[-1] <= limits.REPLAY_SAMPLES, "", problem)

    def _samples_per_row(self) -> Iterator[Array]:
        """Step from row to row to learn how hard each mode rings, and yield how finely each row must be sampled."""
        oscillators, frequencies = _Oscillators(self._poles), np.abs(self._poles)
        for start in range(0, len(self._history.time) - 1, _STRETCH):
            rows = slice(start, start + _STRETCH + 1)
            times = np.ascontiguousarray(self._history.time[rows])
            oscillators.advance(times, self._history.values[rows] @ self.part.statics.T)
            step = _sampling_step(frequencies, oscillators.ringing / self._tolerances[: len(frequencies)])
            yield np.ceil(np.diff(times) / step).clip(min=1)

    def __iter__(self) -> Iterator[tuple[Array, Array]]:
        oscillators, numbers, statics = _Oscillators(self._poles), self._sample_of_row, self.part.statics
        last = statics @ self._history.values[0]
        for start in range(0, int(numbers[-1]), _BLOCK):
            samples = np.arange(start, min(start + _BLOCK, numbers[-1]) + 1)
            rows = slice(np.searchsorted(numbers, start, "right") - 1, np.searchsorted(numbers, samples[-1]) + 1)
            columns = self._history.time[rows], *self._history.values[rows].T
            times, *loads = (np.interp(samples, numbers[rows], column) for column in columns)
            coordinates = oscillators.advance(times, np.column_stack(loads) @ statics.T)
            coordinates[0], last = last, coordinates[-1].copy()
            keep = decimate(times, coordinates, self._tolerances)
            keep[0] = start == 0  # the block before ended on it
            yield times[keep], coordinates[keep].astype(np.float32)


def _sampling_step(frequencies: Array, amplitudes: Array) -> float:
    """Return the longest step at which the samples miss the modes' crests by no more than 1, in the amplitudes' unit.

    A mode of amplitude A is missed by A (ω h)²/8, and never by more than 2 A. No step is made finer than the
    highest mode needs.
    """
    if 2 * amplitudes.sum() <= 1:
        return np.inf
    steps = _SAMPLE_RADIANS / frequencies.max() * 1.2 ** np.arange(60)
    misses = np.minimum((steps[:, None] * frequencies) ** 2 / 8, 2) @ amplitudes
    return float(steps[misses <= 1].max(initial=steps[0]))
