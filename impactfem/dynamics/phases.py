"""A stroke cut into phases, inside which its voltages and the frame's shock are smooth, so no pulse is stepped over."""

import hashlib
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from cachetools import LRUCache

from impactfem.core import limits
from impactfem.core.cache import cached_in
from impactfem.core.io.text import read_bytes
from impactfem.core.types import Array
from impactfem.magnetics.circuits.long_tables import MOST_ROWS, shortened
from impactfem.magnetics.circuits.switching import CurrentControl
from impactfem.magnetics.circuits.waveform import pulse_train, waveform
from impactfem.model.strokes import Stroke, Supply

_NOISE = 0.03  # of a long table's strongest voltage: a coil with less does not count as energised


class Ramp(NamedTuple):
    """A coil's supply through one phase."""

    level: float  # at the phase's start
    slope: float = 0.0
    meant: float | None = None  # where that is another level: the supply's in a pause of PWM, or zero for mere noise
    control: CurrentControl | None = None

    @property
    def nominal(self) -> float:
        """The voltage that the coil counts as having."""
        return self.level if self.meant is None else self.meant

    @property
    def polarity(self) -> float:
        """The sign with which the coil is energised, or zero if it is not."""
        return float(np.sign((self.level or self.slope) if self.meant is None else self.meant))

    def scaled(self, voltages: float, currents: float = 1.0) -> Self:
        """Return the ramp with every voltage, and every current that its driver switches at, scaled."""
        control = self.control
        if control:
            control = CurrentControl(voltages * control.boost, *(currents * current for current in control[1:]))
        return self._replace(level=voltages * self.level, slope=voltages * self.slope, control=control)


@dataclass(frozen=True)
class Phase:
    start: float
    end: float
    voltages: dict[str, Ramp]  # of the coils that are connected to their supply
    in_shock: bool


class Corners(NamedTuple):
    """A supply's voltage within its stroke. A long table has been shortened, and has a level of `noise`."""

    times: Array
    volts: Array
    noise: float = 0.0


def _contents(supply: Supply, duration: float) -> tuple[str, float, bytes]:
    table = read_bytes(supply.table, limits.TABLE_BYTES) if supply.table else b""
    return repr(supply), duration, hashlib.sha256(table).digest()


@cached_in(LRUCache(16), _contents)
def corners_of(supply: Supply, duration: float) -> Corners:
    """Return the corners of a supply's voltage, in a stroke of this duration."""
    if supply.duty is not None:
        return Corners(*pulse_train(supply, duration))
    times, volts = waveform(supply)
    if len(times) <= MOST_ROWS:
        return Corners(times, volts)
    used = slice(max(np.searchsorted(times, 0.0) - 1, 0), np.searchsorted(times, duration) + 1)
    times, volts = times[used].copy(), volts[used].copy()
    if len(times) <= MOST_ROWS:
        return Corners(times, volts)
    return Corners(*shortened(times, volts), _NOISE * np.abs(volts).max())


def _control(supply: Supply) -> CurrentControl | None:
    settings = supply.boost or supply.level, supply.peak, supply.hold, supply.ripple
    return CurrentControl(*(value or 0.0 for value in settings)) if supply.peak or supply.hold else None


def _ramp(supply: Supply, corners: Corners, start: float, end: float) -> Ramp | None:
    times, volts, noise = corners
    corner = int(np.searchsorted(times, (start + end) / 2)) - 1
    if corner < 0:
        return None
    if corner == len(times) - 1:
        return Ramp(0.0) if supply.then == "shorted" else None
    slope = float((volts[corner + 1] - volts[corner]) / (times[corner + 1] - times[corner]))
    meant = 0.0 if max(abs(volts[corner]), abs(volts[corner + 1])) < noise else supply.level
    return Ramp(float(volts[corner] + slope * (start - times[corner])), slope, meant, _control(supply))


def phases_of(stroke: Stroke) -> list[Phase]:
    """Cut the stroke at every corner of a voltage, and where its shock starts and ends."""
    supplies = {coil: corners_of(supply, stroke.duration) for coil, supply in stroke.voltages.items()}
    shock = (stroke.shock.start, stroke.shock.start + stroke.shock.width) if stroke.shock else (0.0, 0.0)
    cuts = np.concatenate([[0, stroke.duration], shock, *(corners.times for corners in supplies.values())])
    phases = []
    for start, end in pairwise(np.unique(np.clip(cuts, 0, stroke.duration)).tolist()):
        ramps = {coil: _ramp(stroke.voltages[coil], supplies[coil], start, end) for coil in supplies}
        connected = {coil: ramp for coil, ramp in ramps.items() if ramp is not None}
        phases.append(Phase(start, end, connected, shock[0] < (start + end) / 2 < shock[1]))
    return phases
