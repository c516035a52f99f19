"""A material's elastic limit and kinematic hardening: bilinear, or Chaboche's fitted to the cyclic curve."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from impactfem.core.types import Array
from impactfem.model.materials import Material

_RECOVERIES = np.array([1600.0, 400.0, 100.0, 25.0, 0.0])  # each term saturates at a plastic strain of about 1/γ
_PROOF_STRAIN = 2e-4  # the cyclic curve has no elastic limit of its own
_FITTED = np.geomspace(2e-4, 2e-2, 60)  # plastic strain amplitudes
_JUDGED_FROM = 2e-3


@dataclass(frozen=True)
class Hardening:
    """Kinematic hardening, with α' = ⅔ C εp' − γ α p'. `misfit` is the largest relative miss of the cyclic curve."""

    name: str
    elastic_limit: float
    moduli: tuple[float, ...]
    recoveries: tuple[float, ...]
    misfit: float | None = None

    def first_loading(self, plastic_strain: Array) -> Array:
        """Return the stress in a new tensile specimen at these plastic strains."""
        rates = np.maximum(self.recoveries, 1e-9)
        return self.elastic_limit - np.expm1(-np.multiply.outer(plastic_strain, rates)) @ (self.moduli / rates)


def _saturation(plastic_strain: Array, recoveries: Array) -> Array:
    """Return each term's stress amplitude per unit of C, in a stabilised symmetric loop."""
    rates = np.maximum(recoveries, 1e-9)
    return np.tanh(np.multiply.outer(plastic_strain, rates)) / rates


def _fitted(strength: float, exponent: float, limit: float | None) -> Hardening:
    limit, curve = limit or strength * _PROOF_STRAIN**exponent, strength * _FITTED**exponent
    terms, above = _saturation(_FITTED, _RECOVERIES), curve > limit
    moduli = np.zeros(len(_RECOVERIES))
    if above.sum() > 1:
        moduli = nnls((terms / curve[:, None])[above] * limit, (1 - limit / curve)[above])[0] * limit
    misfit = np.abs((limit + terms @ moduli) / curve - 1)[_FITTED >= _JUDGED_FROM].max()
    used = moduli > 0
    return Hardening("Chaboche", limit, tuple(moduli[used].tolist()), tuple(_RECOVERIES[used].tolist()), float(misfit))


def hardening_of(material: Material) -> Hardening | None:
    """Return a material's hardening law, or None if it states no yield at all."""
    limit, modulus = material.elastic_limit or material.yield_strength, material.hardening_modulus
    is_bilinear = limit and modulus is not None and material.hardening != "chaboche"
    if material.cyclic_strength and material.cyclic_exponent and not is_bilinear:
        return _fitted(material.cyclic_strength, material.cyclic_exponent, limit)
    if limit is None:
        return None
    return Hardening("bilinear", limit, (modulus,), (0.0,)) if modulus else Hardening("none", limit, (), ())
