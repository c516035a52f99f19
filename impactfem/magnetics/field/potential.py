"""One energy from which the pull and the ampere-turns both follow, so that no cycle of the map gains or loses any.

The energy W(x, Φ, Δ) is the stored one less Δ times the opposed flux. The pull is −∂W/∂x, the ampere-turns are ∂W/∂Φ,
and the opposed flux is −∂W/∂Δ. Differences of W between two meshes would be too noisy to give the pull. So the pull is
integrated along the travel, and the constant of that integration, a function of Φ and Δ, is fitted to the rest.
"""

import numpy as np
from scipy import sparse
from scipy.interpolate import NdPPoly
from scipy.sparse.linalg import spsolve

from impactfem.core.types import Array
from impactfem.magnetics.field.solver import AMPERE_TURNS, FORCE, OPPOSED_FLUX
from impactfem.magnetics.field.splines import Grid, hermite_basis, on_grid

_DERIVATIVES = {AMPERE_TURNS: (1, (0, 1, 0)), OPPOSED_FLUX: (-1, (0, 0, 1)), FORCE: (-1, (1, 0, 0))}


def derived(energy: NdPPoly, grid: Grid) -> Array:
    """Return the ampere-turns, the opposed flux and the pull that an energy gives on a grid."""
    return np.stack([sign * on_grid(energy, grid, orders) for sign, orders in _DERIVATIVES.values()], axis=-1)


def fit_energy(knots: Grid, interpolants: list[NdPPoly], weights: Array) -> NdPPoly:
    """Return the energy whose pull is the interpolated one, and whose other slopes come nearest to theirs.

    `weights` multiply the misses in ampere-turns and in opposed flux, at each knot.
    """
    work = interpolants[FORCE].antiderivative((1, 0, 0))
    energy, samples = NdPPoly(-work.c, work.x), (knots[0], _with_middles(knots[1]), _with_middles(knots[2]))
    misses = np.stack([on_grid(function, samples) for function in interpolants], axis=-1) - derived(energy, samples)
    for axis in (1, 2):
        doubled = np.repeat(weights, 2, axis=axis)
        weights = np.minimum(np.delete(doubled, 0, axis=axis), np.delete(doubled, -1, axis=axis))
    flux, difference = hermite_basis(knots[1]), hermite_basis(knots[2])
    rows, targets = [], []
    for quantity in (AMPERE_TURNS, OPPOSED_FLUX):
        sign, (_, by_flux, by_difference) = _DERIVATIVES[quantity]
        factors = flux(samples[1], by_flux), difference(samples[2], by_difference)
        squares = weights[..., quantity] ** 2
        root = np.sqrt(squares.sum(axis=0)).ravel()  # the constant serves every travel, so it meets their mean miss
        rows.append(sparse.diags_array(sign * root) @ sparse.kron(*map(sparse.csr_array, factors)))
        targets.append((squares * misses[..., quantity]).sum(axis=0).ravel() / root)
    constant = _least_squares(sparse.vstack(rows), np.concatenate(targets)).reshape(2 * len(knots[1]), -1)
    energy.c[-1] += np.einsum("qbj,rck,jk->qrbc", flux.c, difference.c, constant, optimize=True)[:, :, None]
    return energy


def _with_middles(knots: Array) -> Array:
    return np.interp(np.arange(2 * len(knots) - 1) / 2, np.arange(len(knots)), knots)


def _least_squares(matrix: sparse.sparray, target: Array) -> Array:
    """Solve the scaled normal equations. A trace of damping settles the energy's arbitrary zero."""
    norms = np.sqrt(matrix.power(2).sum(axis=0))
    scales = 1 / np.where(norms > 0, norms, 1)
    scaled = matrix @ sparse.diags_array(scales)
    normal = scaled.T @ scaled + 1e-14 * sparse.eye_array(len(scales))
    return scales * spsolve(normal.tocsc(), scaled.T @ target)
