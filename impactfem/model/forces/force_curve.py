"""A force against compression as a piecewise cubic, for the laws that have no closed form."""

import numpy as np
from scipy.interpolate import PPoly

from impactfem.core.jit import jitable, record_dtype
from impactfem.core.search import find_interval
from impactfem.core.types import Array, Record

PIECE = record_dtype("start force slope square cube energy")  # a cubic in the compression beyond `start`


def continued_straight(curve: PPoly) -> PPoly:
    """Return the curve with a straight last piece, so that it is safe to extrapolate."""
    end = curve.x[-1]
    straight = np.array([[0.0], [0.0], [max(curve(end, 1), curve(end) / end)], [curve(end)]])
    return PPoly(np.hstack([curve.c, straight]), np.append(curve.x, 2 * end))


def piece_rows(curve: PPoly) -> list[tuple[float, ...]]:
    """Return a row of PIECE for each interval of the curve."""
    starts = curve.x[:-1]
    return list(zip(starts, *curve.c[::-1], curve.antiderivative()(starts), strict=True))


def work_to_reach(curve: PPoly, forces: Array) -> Array:
    """Return the energy that the curve stores by the time it first reaches each force."""
    roots = (curve.solve(force) for force in np.ravel(forces))
    compressions = [min(at[at >= 0], default=0.0) for at in roots]
    return curve.antiderivative()(compressions).reshape(np.shape(forces))


@jitable
def _piece_at(link: Record, pieces: Array, compression: float) -> Record:
    return pieces[find_interval(pieces["start"], link.first_piece, link.last_piece, compression)]


@jitable
def force_and_slope(link: Record, pieces: Array, compression: float) -> tuple[float, float]:
    """Return the force of the link's curve, and its slope."""
    piece = _piece_at(link, pieces, compression)
    x = compression - piece.start
    force = piece.force + x * (piece.slope + x * (piece.square + x * piece.cube))
    return force, piece.slope + x * (2 * piece.square + 3 * x * piece.cube)


@jitable
def curve_energy(link: Record, pieces: Array) -> float:
    """Return the area under the link's curve, up to its compression."""
    piece = _piece_at(link, pieces, link.compression)
    x = link.compression - piece.start
    return piece.energy + x * (piece.force + x * (piece.slope / 2 + x * (piece.square / 3 + x * piece.cube / 4)))
