"""A stroke cut into phases, inside which its voltages and the frame's shock are smooth, so no pulse is stepped over."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from impactfem.core.types import Array
from impactfem.magnetics.circuits.waveform import waveform
from impactfem.model.strokes import Stroke, Supply


class Ramp(NamedTuple):
    level: float  # at the phase's start
    slope: float = 0.0


@dataclass(frozen=True)
class Phase:
    start: float
    end: float
    voltages: dict[str, Ramp]  # of the coils that are connected
    in_shock: bool


def _ramp(supply: Supply, times: Array, volts: Array, start: float, end: float) -> Ramp | None:
    corner = int(np.searchsorted(times, (start + end) / 2)) - 1
    if corner < 0:
        return None
    if corner == len(times) - 1:
        return Ramp(0.0) if supply.then == "shorted" else None
    slope = float((volts[corner + 1] - volts[corner]) / (times[corner + 1] - times[corner]))
    return Ramp(float(volts[corner] + slope * (start - times[corner])), slope)


def phases_of(stroke: Stroke) -> list[Phase]:
    waveforms = {coil: waveform(supply) for coil, supply in stroke.voltages.items()}
    shock = (stroke.shock.start, stroke.shock.start + stroke.shock.width) if stroke.shock else (0.0, 0.0)
    corners = np.concatenate([[0, stroke.duration], shock, *(times for times, _ in waveforms.values())])
    phases = []
    for start, end in pairwise(np.unique(np.clip(corners, 0, stroke.duration)).tolist()):
        ramps = {coil: _ramp(stroke.voltages[coil], *waveforms[coil], start, end) for coil in waveforms}
        connected = {coil: ramp for coil, ramp in ramps.items() if ramp is not None}
        phases.append(Phase(start, end, connected, shock[0] < (start + end) / 2 < shock[1]))
    return phases
