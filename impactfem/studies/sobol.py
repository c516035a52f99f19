"""Points spread evenly through the unit cube."""

import math

import numpy as np

from impactfem.core.types import Array


def sobol_points(dimensions: int, count: int, *seed: int) -> Array:
    """More of them begin with the same ones, so that a larger study reuses a smaller one's designs."""
    from scipy.stats import qmc  # slow to import, and a sweep has no need of it

    sequence = qmc.Sobol(dimensions, seed=np.random.default_rng(seed))
    return np.asarray(sequence.random_base2(math.ceil(math.log2(count)))[:count])
