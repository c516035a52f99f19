"""Solving with a symmetric matrix many thousand times. SuperLU's solve takes four times as long at these sizes."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from impactfem.core.jit import kernel
from impactfem.core.types import Array


@kernel
def _substitute(starts: Array, rows: Array, values: Array, pivots: Array, x: Array) -> None:
    """Substitute in place through L, D and Lᵀ, with L by columns and without its diagonal."""
    for j in range(len(x)):
        known = x[j]
        for k in range(starts[j], starts[j + 1]):
            x[rows[k]] -= values[k] * known
    for j in range(len(x) - 1, -1, -1):
        total = x[j] / pivots[j]
        for k in range(starts[j], starts[j + 1]):
            total -= values[k] * x[rows[k]]
        x[j] = total


def symmetric_solver(factor: SuperLU) -> Callable[[Array], Array]:
    """Return a function that solves with the factor of a symmetric matrix."""
    lower, pivots, places = sparse.tril(factor.L, -1, format="csc"), factor.U.diagonal(), factor.perm_c
    starts, rows, order = lower.indptr.astype(np.uint32), lower.indices.astype(np.uint32), np.argsort(places)

    def solve(load: Array) -> Array:
        x = load[order]
        _substitute(starts, rows, lower.data, pivots, x)
        return x[places]

    return solve
