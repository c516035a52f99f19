"""Least squares on a rough response, in the unit cube of the inputs' ranges."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from impactfem.core.types import Array
from impactfem.studies.sobol import sobol_points

EVEN_DEVIATION = 1 / math.sqrt(12)  # of a value known only to lie in its range
MOST_STEPS = 12
_STEP, _NOISY_STEP = 0.02, 0.12  # wide, to see the trend through the roughness
_PULL = 0.3  # toward the start, just enough to hold what the data leave free
_FAR = 1e4


@dataclass(frozen=True)
class Residuals:
    """By row, in errors of the measurements: the residual, and the noise of chatter in it."""

    rows: Array
    noise: Array


Evaluate = Callable[[Sequence[Array]], list[Residuals | None]]  # None for a design that lacks a measured figure


@dataclass(frozen=True)
class Fit:
    point: Array
    covariance: Array
    rms: float  # of the residuals, in errors


def first_points(start: Array) -> list[Array]:
    return [start, *sobol_points(len(start), 4 * len(start) + 2, 0)]


def _slopes(evaluate: Evaluate, point: Array) -> Array:
    """A change that chatter could have made counts as none, lest noise seem to determine an input."""
    (middle,) = evaluate([point])
    assert middle is not None
    step = _NOISY_STEP if middle.noise.max() > 0.05 else _STEP
    ends = [np.clip(point + sign * step * axis, 0, 1) for axis in np.eye(len(point)) for sign in (-1, 1)]
    found = [(end, own) if own else (point, middle) for end, own in zip(ends, evaluate(ends), strict=True)]
    columns = []
    for (low, below), (high, above) in zip(found[::2], found[1::2], strict=True):
        change = above.rows - below.rows
        columns.append(change * (np.abs(change) > 2 * np.hypot(above.noise, below.noise)) / ((high - low).sum() or 1))
    return np.column_stack(columns)


def fit_point(evaluate: Evaluate, start: Array, measurements: int) -> Fit | None:
    """From the best of a first, spread batch. `measurements` counts the independent rows."""
    points = first_points(start)
    tried = [(own, point) for point, own in zip(points, evaluate(points), strict=True) if own]
    if not tried:
        return None
    rows, count = len(tried[0][0].rows), len(start)

    def residuals(point: Array) -> Array:
        (found,) = evaluate([point])
        return np.append(found.rows if found else np.full(rows, _FAR), _PULL * (point - start))

    def jacobian(point: Array) -> Array:
        return np.vstack([_slopes(evaluate, point), _PULL * np.eye(count)])

    def solved(first: Array) -> tuple[float, Array]:
        found = least_squares(residuals, first, jacobian, (0, 1), "dogbox", 1e-3, 1e-4, max_nfev=MOST_STEPS)
        return found.cost, found.x

    best = min(tried, key=lambda own: float(own[0].rows @ own[0].rows))[1]
    cost, point = solved(tried[0][1])
    if cost > measurements / 2 and best is not tried[0][1]:  # the start may lie in another valley
        point = min((cost, point), solved(best), key=lambda own: own[0])[1]
    (last,) = evaluate([point])
    assert last is not None
    weights = 1 / np.hypot(1, last.noise)
    squares, slopes = float(np.sum((last.rows * weights) ** 2)), _slopes(evaluate, point) * weights[:, None]
    # Residuals larger than the stated errors widen the inputs' errors in step.
    information = slopes.T @ slopes / max(squares / max(measurements - count, 1), 1)
    return Fit(point, np.linalg.inv(information + np.eye(count) / EVEN_DEVIATION**2), math.sqrt(squares / measurements))
