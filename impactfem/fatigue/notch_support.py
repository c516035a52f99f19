"""Notch support: a steep stress gradient does less damage than its surface stress says."""

import numpy as np

from impactfem.core.types import Array
from impactfem.model.materials import Material


def support_factor(gradient: Array, material: Material) -> Array:
    """Return the FKM guideline's support factor n_σ (recalled), for a relative gradient in 1/m.

    Its constants are those of steel, or else of wrought aluminium.
    """
    a, b = (0.5, 2700e6) if material.is_steel else (0.05, 850e6)
    per_mm = np.clip(gradient / 1e3, 0, 100)
    growth = np.where(per_mm <= 0.1, per_mm * 10**0.5, per_mm ** np.where(per_mm <= 1, 0.5, 0.25))
    return 1 + growth * 10 ** -(a + material.need("tensile_strength") / b)
