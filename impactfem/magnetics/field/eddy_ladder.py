"""Eddy currents as a Cauer ladder: the solid iron as a few shells, from its skin to its core.

Shell k carries the share w_k of the flux, and b_k is the flux that the whole would carry if all were like that shell.
S_k = Σ w_j b_j over j ≥ k is the flux within shell k, and g_k is the conductance around it. With Θ_iron(b) the static
drop across the iron,

    g_k S_k' = Θ_iron(b_(k−1)) − Θ_iron(b_k),
    g_0 S_0' = R_e (Φ − S_0) + Θ_iron(S_0) − Θ_iron(b_0),

and the coils supply Θ_static(Φ) + R_e (Φ − S_0). The constants reproduce the frequency response of the linear field.
Since Θ_iron saturates, a front of saturation moves inward shell by shell, as it does in the iron itself.
"""

import numpy as np
from scipy import linalg

from impactfem.core.types import Array
from impactfem.magnetics.field.drawing import MagnetDrawing
from impactfem.magnetics.field.equations import FieldEquations, factorise
from impactfem.magnetics.field.grading import mesh_magnet
from impactfem.magnetics.field.lookup import SHELLS

LEAST_SHARE = 1e-3  # of the reluctance that is given to the shells, where only copper or a magnet conducts
_BANDWIDTH = 1000.0  # the highest rate that is matched, over the slowest
_REFINEMENT = 0.6
_QUICKEST = 2e-6  # s: no shell settles sooner, since the integrator's steps would have to follow it


def eddy_ladder(drawing: MagnetDrawing, travel: float) -> Array:
    """Return the ladder at one travel: R_e, its shortest time constant, the conductances, and the shares."""
    equations = FieldEquations(drawing, mesh_magnet(drawing, travel, _REFINEMENT, skin=True), order=4)
    time_constants, permeances, iron_share = _modes(equations)
    # The quickest mode stands for the air and the outermost skin, and is taken as instant.
    instant, static = 1 / permeances[0], 1 / permeances.sum()
    series, iron = instant - static, iron_share * static
    inputs = np.sqrt(permeances[1:] / time_constants[1:]) * instant / series
    coupling = series**2 / instant - series + iron
    conductances, reluctances = _cauer(np.diag(1 / time_constants[1:]) + coupling * np.outer(inputs, inputs), inputs)
    shares = 1 / reluctances
    return np.concatenate(
        [[series, max(0.3 * conductances[0] / series, _QUICKEST)], conductances, shares / shares.sum()]
    )


def _modes(equations: FieldEquations) -> tuple[Array, Array, float]:
    """Return the rising time constants and the permeances of the field's response, and the iron's share of reluctance.

    They come from a Galerkin projection on the fields at a few real rates (a rational Krylov space).
    """
    reluctivity, source = equations.working_reluctivity, equations.sources.mean(axis=1)
    stiffness = equations.tangent(np.zeros(len(reluctivity), dtype=complex), reluctivity, reluctivity)
    conductance = equations.conductance()
    static = factorise(stiffness).solve(source)
    energies = reluctivity * np.abs(equations.flux_density(static)) ** 2 * equations.volumes
    share = float(energies[equations.is_solid_iron].sum() / energies.sum())
    slowest = static @ conductance @ static / (source @ static) / (share if share > LEAST_SHARE else 1.0)
    rates = np.geomspace(1, _BANDWIDTH, SHELLS) / slowest
    fields = [static, *(factorise(stiffness + rate * conductance).solve(source) for rate in rates)]
    basis = linalg.qr(np.column_stack(fields), mode="economic")[0]
    time_constants, shapes = linalg.eigh(basis.T @ (conductance @ basis), basis.T @ (stiffness @ basis))
    return np.abs(time_constants), (source @ basis @ shapes) ** 2, max(share, LEAST_SHARE)


def _cauer(matrix: Array, inputs: Array) -> tuple[Array, Array]:
    """Return the conductances and the reluctances of the ladder whose permeance is bᵀ(s + A)⁻¹b."""
    reflection = linalg.qr(inputs[:, None])[0]
    tridiagonal = linalg.hessenberg(reflection.T @ matrix @ reflection)
    conductances = [1 / (inputs @ inputs)]
    reluctances = [tridiagonal[0, 0] * conductances[0]]
    for k in range(1, len(inputs)):
        conductances.append(reluctances[-1] ** 2 / (conductances[-1] * tridiagonal[k, k - 1] ** 2))
        reluctances.append(tridiagonal[k, k] * conductances[-1] - reluctances[-1])
    return np.array(conductances), np.array(reluctances)
