"""Piecewise cubics over the map's three axes: the travel, the flux, and the difference of two coils' ampere-turns."""

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline, NdPPoly, PPoly

from impactfem.core.types import Array

TRAVEL, FLUX, DIFFERENCE = range(3)
Grid = tuple[Array, Array, Array]


def hermite_basis(knots: Array) -> PPoly:
    """Return the cubics with one unit value, and then those with one unit slope. A single knot gives a constant.

    A cell is added at each end, in which they run on as parabolas. There, an energy describes a linear material.
    """
    if len(knots) == 1:
        return PPoly(np.array([[[1.0, 0.0]]]), np.array([0.0, 1.0]))
    ones, zeros = np.eye(len(knots)), np.zeros((len(knots),) * 2)
    inner = CubicHermiteSpline(knots, np.hstack([ones, zeros]), np.hstack([zeros, ones]))
    width, (first, last) = knots[-1] - knots[0], ([inner(end, order) for order in (2, 1, 0)] for end in knots[[0, -1]])
    before = [first[0] / 2, first[1] - width * first[0], first[2] - width * first[1] + width**2 * first[0] / 2]
    ends = [np.array([0 * first[0], *parabola])[:, None] for parabola in (before, [last[0] / 2, *last[1:]])]
    return PPoly(
        np.hstack([ends[0], inner.c, ends[1]]), np.concatenate([[knots[0] - width], knots, [knots[-1] + width]])
    )


def interpolate(knots: Grid, values: Array, slopes: list[Array | None]) -> NdPPoly:
    """Return the tricubic through values and their slopes along each axis. Splines supply the other derivatives."""
    data, given = values, tuple(slice(len(axis_knots)) for axis_knots in knots)
    for axis in (DIFFERENCE, FLUX, TRAVEL):  # so the mixed derivative is taken along the flux, whose knots are closer
        derivative = np.zeros_like(data)
        if len(knots[axis]) > 1:
            derivative = CubicSpline(knots[axis], data, axis=axis)(knots[axis], 1)
        if slopes[axis] is not None:
            derivative[given] = slopes[axis]
        data = np.concatenate([data, derivative], axis=axis)
    travel, flux, difference = map(hermite_basis, knots)
    coefficients = np.einsum("pai,qbj,rck,ijk->pqrabc", travel.c[:, 1:-1], flux.c, difference.c, data, optimize=True)
    return NdPPoly(np.ascontiguousarray(coefficients), (knots[TRAVEL], flux.x, difference.x))


def on_grid(function: NdPPoly, grid: Grid, derivatives: tuple[int, int, int] = (0, 0, 0)) -> Array:
    """Return a function, or one of its derivatives, at every combination of the coordinates."""
    return function(np.stack(np.meshgrid(*grid, indexing="ij"), axis=-1), nu=derivatives)
