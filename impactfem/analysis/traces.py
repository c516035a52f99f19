"""A result's histories as separate curves, each with only the samples that it needs."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from impactfem.analysis.results import Result
from impactfem.core.decimation import decimate
from impactfem.core.types import Array

UNITS = {"position": "m", "velocity": "m/s", "current": "A", "force": "N", "contact force": "N", "stress": "Pa"}


@dataclass(frozen=True)
class Curve:
    """In SI, against the time from its stroke's start."""

    stroke: str
    quantity: str
    name: str
    time: Array
    values: Array


def stroke_starts(result: Result) -> dict[str, float]:
    starts = accumulate((stroke.duration for stroke in result.strokes.values()), initial=0.0)
    return dict(zip(result.strokes, starts, strict=False))


def _whole_curves(result: Result) -> Iterator[Curve]:
    for stroke, start in stroke_starts(result).items():
        own = result.strokes[stroke]
        history, pull = own.history, own.history.drive_force
        steady = {name: force for name, force in history.forces.items() if name not in own.impacts}
        groups = {
            **{"position": history.positions, "velocity": history.velocities, "current": history.currents},
            "force": ({} if pull is None else {"drive's pull": pull}) | steady,
            "contact force": {name: history.forces[name] for name in own.impacts},
        }
        for quantity, group in groups.items():
            yield from (Curve(stroke, quantity, name, history.time, values) for name, values in group.items())
        for name, part in result.parts.items():
            time, stress = part.stress_history.time - start, part.stress_history.stress
            within = np.concatenate([[0.0], time[(time > 0) & (time < own.duration)], [own.duration]])
            yield Curve(stroke, "stress", name, within, np.interp(within, time, stress))


def curves_of(result: Result, quantities: Collection[str], tolerance: float = 5e-4) -> list[Curve]:
    """Straight lines between the samples are within `tolerance` of each curve's range."""
    found = []
    for own in (curve for curve in (_whole_curves(result) if quantities else ()) if curve.quantity in quantities):
        kept = decimate(own.time, own.values[:, None], np.array([tolerance * np.ptp(own.values)]))
        found.append(Curve(own.stroke, own.quantity, own.name, own.time[kept], own.values[kept]))
    return found
