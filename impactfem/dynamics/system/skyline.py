"""LDLᵀ of a skyline matrix, in place. Compiled loops cannot call scipy's banded solvers without allocating."""

import numpy as np

from impactfem.core.jit import jitable
from impactfem.core.types import Array
from impactfem.dynamics.system.arrays import Skyline


def skyline(first: Array) -> Skyline:
    ends = np.cumsum(np.arange(len(first)) - first + 1, dtype=np.int64)
    base = ends - 1 - np.arange(len(first))
    return Skyline(first.astype(np.uint32), base.astype(np.uint32), np.zeros(ends.max(initial=0)), np.zeros(len(first)))


@jitable
def clear(matrix: Skyline) -> None:
    for k in range(len(matrix.values)):
        matrix.values[k] = 0.0


@jitable
def factorise(matrix: Skyline) -> None:
    """Factorise in place, leaving L below the diagonal, and 1/D on it."""
    first, base, values, _ = matrix
    for i in range(len(first)):
        for j in range(first[i], i):
            total = values[base[i] + j]
            for k in range(max(first[i], first[j]), j):
                total -= values[base[i] + k] * values[base[j] + k]
            values[base[i] + j] = total
        pivot = values[base[i] + i]
        for j in range(first[i], i):
            scaled = values[base[i] + j] * values[base[j] + j]
            pivot -= scaled * values[base[i] + j]
            values[base[i] + j] = scaled
        values[base[i] + i] = 1 / pivot


@jitable
def solve(matrix: Skyline) -> None:
    first, base, values, vector = matrix
    for i in range(len(first)):
        total = vector[i]
        for j in range(first[i], i):
            total -= values[base[i] + j] * vector[j]
        vector[i] = total
    for i in range(len(first)):
        vector[i] *= values[base[i] + i]
    for i in range(len(first) - 1, 0, -1):
        known = vector[i]
        for j in range(first[i], i):
            vector[j] -= values[base[i] + j] * known
