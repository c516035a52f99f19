"""A result's histories as separate curves, each with only the samples that it needs."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from impactfem.analysis.results import Result
from impactfem.core.decimation import decimate
from impactfem.core.types import Array

UNITS = {"position": "m", "velocity": "m/s", "current": "A", "force": "N", "contact force": "N", "stress": "Pa"}
UNITS |= {"strain": "m/m"}


@dataclass(frozen=True)
class Curve:
    """One quantity in SI units, against the time from its stroke's start."""

    stroke: str
    quantity: str
    name: str
    time: Array
    values: Array


def stroke_starts(result: Result) -> dict[str, float]:
    """Return the time at which each stroke starts, counted from the start of the operating cycle."""
    starts = accumulate((stroke.duration for stroke in result.strokes.values()), initial=0.0)
    return dict(zip(result.strokes, starts, strict=False))


def _whole_curves(result: Result) -> Iterator[Curve]:
    for stroke_name, start in stroke_starts(result).items():
        stroke = result.strokes[stroke_name]
        for quantity, group in stroke.history.channels([*stroke.impacts, *result._model.spec.films]).items():
            yield from (Curve(stroke_name, quantity, name, stroke.history.time, group[name]) for name in group)
        for name, gauge in stroke.gauges.items():
            yield Curve(stroke_name, "strain", name, gauge.time, gauge.strain)
        for name, part in result.parts.items():
            time, stress = part.stress_history.time - start, part.stress_history.stress
            within = np.concatenate([[0.0], time[(time > 0) & (time < stroke.duration)], [stroke.duration]])
            yield Curve(stroke_name, "stress", name, within, np.interp(within, time, stress))


def _decimated(curve: Curve, tolerance: float) -> Curve:
    tolerances = np.array([tolerance * np.ptp(curve.values)])
    keep = decimate(curve.time, curve.values[:, None], tolerances, keep_extremes=True)
    return replace(curve, time=curve.time[keep], values=curve.values[keep])


def curves_of(result: Result, quantities: Collection[str], tolerance: float = 5e-4) -> list[Curve]:
    """Return the curves of these quantities, each decimated to within `tolerance` of its range."""
    curves = _whole_curves(result) if quantities else ()
    return [_decimated(curve, tolerance) for curve in curves if curve.quantity in quantities]
