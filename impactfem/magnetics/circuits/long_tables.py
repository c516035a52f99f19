"""Shortening a long table of voltage, such as an oscilloscope's, to a few straight pieces with the same volt-seconds.

A coil's flux is the integral of its voltage, so noise on the voltage matters only by its running integral. Each piece
is a least-squares line, which keeps its stretch's integral exactly: no error carries over from one piece to the next.
"""

import heapq
from typing import NamedTuple

import numpy as np

from impactfem.core.types import Array

MOST_ROWS = 500  # a table with no more is followed row by row
# The running integral's error, over the table's ∫|U| dt. The first is sought while pieces are few, the second always.
_SOUGHT, _GUARANTEED = 1e-6, 1e-4
_FEW_PIECES = 64


class _Piece(NamedTuple):
    negative_error: float  # so that a heap gives the worst first
    first: int
    last: int
    worst: int  # the row at which to split it
    volts: tuple[float, float]


def _fit(times: Array, volts: Array, first: int, last: int) -> _Piece:
    time, voltage = times[first : last + 1] - times[first], volts[first : last + 1]
    span, steps = time[-1], np.diff(time)
    if last - first < 2 or span == 0:
        return _Piece(0.0, first, last, first, (voltage[0], voltage[-1]))
    areas = steps * (voltage[:-1] + voltage[1:]) / 2
    moment = areas @ ((time[:-1] + time[1:] - span) / 2) + steps**2 @ np.diff(voltage) / 12
    mean, slope = areas.sum() / span, 12 * moment / span**3
    errors = np.abs(np.cumsum(areas) - time[1:] * (mean + slope * (time[1:] - span) / 2))[:-1]
    margin = len(errors) // 20  # splits at the very ends would make the work grow with the square of the length
    worst = first + 1 + margin + int(errors[margin : len(errors) - margin].argmax())
    return _Piece(-errors.max(), first, last, worst, (mean - slope * span / 2, mean + slope * span / 2))


def shortened(times: Array, volts: Array) -> tuple[Array, Array]:
    """Return the corners of the pieces. Where two pieces meet, the time is given twice."""
    scale = np.trapezoid(np.abs(volts), times)
    pieces = [_fit(times, volts, 0, len(times) - 1)]
    while -pieces[0].negative_error > scale * (_SOUGHT if len(pieces) < _FEW_PIECES else _GUARANTEED):
        piece = heapq.heappop(pieces)
        heapq.heappush(pieces, _fit(times, volts, piece.first, piece.worst))
        heapq.heappush(pieces, _fit(times, volts, piece.worst, piece.last))
    pieces.sort(key=lambda piece: piece.first)
    return times[[[piece.first, piece.last] for piece in pieces]].ravel(), np.ravel([piece.volts for piece in pieces])
