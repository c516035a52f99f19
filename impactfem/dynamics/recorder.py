"""Empties the integrators' buffers, keeping only the samples that carry information."""

import numpy as np

from impactfem.core import limits
from impactfem.core.decimation import decimate, insert_peaks
from impactfem.core.errors import SimulationError
from impactfem.core.types import Array
from impactfem.dynamics.system.arrays import IMPACT, Log, System
from impactfem.dynamics.system.assembly import AssembledModel

_BUFFERED_VALUES = 100_000
# Of each column's largest value so far. With the 2e-4 by which a part's loads are decimated again, they make 0.1%.
HISTORY_TOLERANCE, _PEAK_TOLERANCE = 7e-4, 1e-4
_STRESS_TOLERANCE = 2e-4  # of the largest stress that any one of the part's coordinates has made so far


class _Track:
    def __init__(self, width: int, precision: type) -> None:
        self.largest, self._precision = np.zeros(width), precision
        self._times: list[Array] = [np.zeros(0)]
        self._values: list[Array] = [np.zeros((0, width), precision)]

    def add(self, times: Array, values: Array, tolerances: Array) -> int:
        """Decimate and keep the samples, and return the bytes kept."""
        keep = decimate(times, values, tolerances)
        self._times.append(times[keep])
        self._values.append(values[keep].astype(self._precision, copy=False))
        return int(self._times[-1].nbytes + self._values[-1].nbytes)

    def widen(self, values: Array) -> Array:
        self.largest = np.maximum(self.largest, np.abs(values.T, order="C").max(axis=1))
        return self.largest

    def take(self) -> tuple[Array, Array]:
        times, values = np.concatenate(self._times), np.concatenate(self._values)
        del self._times[1:], self._values[1:]
        return times, values


class Recorder:
    def __init__(self, assembled: AssembledModel, system: System, keeps_history: bool) -> None:
        rigid, links = len(assembled.dofs.rigid), system.links
        history = 2 * rigid + len(links) + len(system.frictions) + len(system.circuit.coils) + len(system.drives)
        deformation = len(system.coordinates) - rigid + int(links["deforms_parts"].sum())
        history = history if keeps_history else 0
        rows = max(_BUFFERED_VALUES // (history + deformation + 10), 200)
        buffers = np.empty(rows), np.empty((rows, history)), np.empty((rows, deformation))
        self.log = Log(*buffers, np.empty(rows + 2 * len(links), IMPACT))
        self._solver, self._bytes = system.solver, 0
        self._solver["keeps_history"] = keeps_history
        self.history = _Track(history, np.float64)
        self._forces, self._last_rows = 2 * rigid + np.arange(len(links)), (np.zeros(0), np.zeros((0, history)))
        self._least_forces = np.where(links["one_sided"], 0.0, -np.inf)
        self.impacts = [np.zeros(0, IMPACT)]
        self._columns = {name: assembled.deformation_columns(name) for name in assembled.dofs.parts}
        self._unit_stress = {name: part.unit_stresses for name, part in assembled.dofs.parts.items()}
        self.deformations = {name: _Track(len(columns), np.float32) for name, columns in self._columns.items()}

    def _add_history(self, times: Array, values: Array) -> int:
        """Keep rows of history, with each link's peaks of force, which lie between the steps. Return the bytes kept."""
        largest = self.history.widen(values)
        times, values = np.concatenate([self._last_rows[0], times]), np.concatenate([self._last_rows[1], values])
        times, values = insert_peaks(times, values, self._forces, _PEAK_TOLERANCE * largest, self._least_forces)
        self._last_rows = times[-2:], values[-2:]  # a peak may yet prove to lie between them
        return self.history.add(times[:-2], values[:-2], HISTORY_TOLERANCE * largest)

    def take_history(self) -> tuple[Array, Array]:
        """Return the times and rows of history recorded since they were last taken."""
        times, values = self._last_rows
        self.history.add(times, values, self.history.largest)
        self._last_rows = times[:0], values[:0]
        return self.history.take()

    def empty(self) -> None:
        solver, log = self._solver[0], self.log
        samples = solver["samples"]
        self.impacts.append(log.impacts[: solver["impacts"]].copy())
        self._bytes += 10 * self.impacts[-1].nbytes  # they become Python objects
        solver["samples"] = solver["impacts"] = 0
        if samples and solver["keeps_history"]:
            self._bytes += self._add_history(log.times[:samples], log.history[:samples])
        for name, track in self.deformations.items() if samples else ():
            values, unit = log.deformation[:samples, self._columns[name]], self._unit_stress[name]
            tolerances = _STRESS_TOLERANCE * (track.widen(values) * unit).max() / unit
            self._bytes += track.add(log.times[:samples], values, tolerances)
        if self._bytes > limits.HISTORY_BYTES:
            raise SimulationError(
                f"At {solver['time'] * 1e3:.6g} ms the histories pass the limit of {limits.HISTORY_BYTES / 1e9:g} GB. "
                "Shorten the stroke, or give the parts and contacts some damping."
            )
