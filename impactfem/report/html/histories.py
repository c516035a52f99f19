"""The data of the histories that zoom."""

import base64
from itertools import groupby
from typing import Any

import numpy as np

from impactfem.analysis.results import Result
from impactfem.analysis.traces import UNITS, Curve, curves_of, stroke_starts
from impactfem.core.types import Array
from impactfem.report.html.diagram import MOST_ROWS
from impactfem.report.html.page import Histories
from impactfem.report.plots.worst_impact import window_of, worst_impact
from impactfem.report.text import printable, shown_in

_LABELS = {"force": "other forces", "contact force": "contact forces", "stress": "elastic stress at the critical point"}
_ORDER = ("position", "velocity", "contact force", "stress", "strain", "force", "current")
_MAX_SAMPLES = 400_000


def _packed(values: Array, dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()


def _joined(pieces: list[Curve], starts: dict[str, float], scale: float) -> dict[str, str]:
    time = np.concatenate([piece.time + starts[piece.stroke] for piece in pieces])
    values = scale * np.concatenate([piece.values for piece in pieces])
    return {"name": printable(pieces[0].name), "time": _packed(time, "<f8"), "values": _packed(values, "<f4")}


def _panel(quantity: str, curves: list[Curve], starts: dict[str, float]) -> dict[str, Any]:
    """Return the data of one quantity's panel. Of a very large model it takes only the largest curves."""
    by_name: dict[str, list[Curve]] = {}
    for curve in curves:
        by_name.setdefault(curve.name, []).append(curve)
    largest = sorted(by_name, key=lambda name: -max(np.abs(c.values).max() for c in by_name[name]))[:MOST_ROWS]
    scale, unit = shown_in(UNITS[quantity])
    shown = [_joined(pieces, starts, scale) for name, pieces in by_name.items() if name in largest]
    return {"quantity": quantity, "label": f"{_LABELS.get(quantity, quantity).capitalize()}, {unit}", "curves": shown}


def span_of(result: Result, stroke: str, contact: str, index: int) -> tuple[float, float]:
    """Return a span around one impact, in the operating cycle's time."""
    start, (first, last) = stroke_starts(result)[stroke], window_of(result, stroke, contact, index)
    return float(start + first), float(start + last)


def histories(result: Result) -> Histories:
    """Return the run's curves, decimated until the page can hold them."""
    for tolerance in (1e-3, 4e-3, 2e-2):
        curves = curves_of(result, UNITS, tolerance)
        if sum(len(curve.time) for curve in curves) <= _MAX_SAMPLES:
            break
    starts, worst = stroke_starts(result), worst_impact(result)
    ordered = groupby(sorted(curves, key=lambda curve: _ORDER.index(curve.quantity)), lambda curve: curve.quantity)
    impacts = [span_of(result, worst.stroke, worst.contact, worst.number)] if worst else []
    return Histories(
        {
            "strokes": [
                {"name": printable(name), "start": start, "end": start + result.strokes[name].duration}
                for name, start in starts.items()
            ],
            "blows": [{"name": "Worst blow", "start": start, "end": end} for start, end in impacts],
            "panels": [_panel(quantity, list(group), starts) for quantity, group in ordered],
        }
    )
