"""Axisymmetric magnetostatics at one travel, on second-order triangles.

The unknown is the flux φ = 2π r A through the circle at each node, so B_r + i B_z = i ∇φ / (2π r), and its contours
are the flux lines. It is zero on the axis and far out in the air. The equations make the stored energy, less the coils'
ampere-turns times their mean flux, a minimum.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.constants import mu_0
from scipy.sparse.linalg import SuperLU, splu
from scipy.spatial import cKDTree
from skfem import Basis, ElementTriP2

from impactfem.core.types import Array
from impactfem.geometry.air_mesher import AIR, RegionMesh
from impactfem.geometry.skfem_mesh import for_skfem
from impactfem.magnetics.field.bh_curve import BHCurve
from impactfem.magnetics.field.drawing import MagnetDrawing

_WORKING_PERMEABILITY = 300.0
_SYMMETRIC = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}


@dataclass(frozen=True)
class _Iron:
    """The integration points that follow one B-H curve."""

    curve: BHCurve
    points: Array


class FieldEquations:
    """The operators of one mesh. All that does not depend on the field is assembled once.

    Arrays over integration points are flat, element after element, and vectors in the plane are complex.
    """

    def __init__(self, drawing: MagnetDrawing, meshed: RegionMesh, order: int = 2) -> None:
        self.drawing, self.mesh, self.regions = drawing, meshed.mesh, meshed.regions
        basis = Basis(for_skfem(self.mesh), ElementTriP2(), intorder=order)
        d_dr, d_dz = np.stack([function[0].grad for function in basis.basis], axis=-1).reshape(2, -1, 6)
        self._values = np.stack([np.asarray(function[0]) for function in basis.basis], axis=-1).reshape(-1, 6)
        self._gradients, self._areas = d_dr + 1j * d_dz, basis.dx.ravel()
        self._circumferences = 2 * np.pi * np.asarray(basis.global_coordinates())[0].ravel()
        self._curls = 1j * self._gradients / self._circumferences[:, None]
        self.volumes = self._areas * self._circumferences
        self._nodes = np.repeat(self.mesh.elements, basis.dx.shape[1], axis=0)
        self.point_regions = np.repeat(self.regions, basis.dx.shape[1])
        self._assign_materials()
        self._number_unknowns()
        self._curl = self._operator(self._curls)
        self._curl_transposed = self._curl.conj().T.tocsr()
        self._mean = self._operator(self._values)
        windows = [self._areas * (self.point_regions == len(drawing.parts) + i) for i in range(len(drawing.windings))]
        self.sources = np.column_stack([window @ self._mean / window.sum() for window in windows])
        self._prepare_tangent()

    def by_point(self, of_parts: Sequence[complex], elsewhere: float) -> Array:
        """Spread a value for each part over the integration points."""
        return np.array([*of_parts, *[elsewhere] * (len(self.drawing.windings) + 1)])[self.point_regions]

    def _assign_materials(self) -> None:
        parts = self.drawing.parts
        permeabilities = [p.curve.highest_permeability if p.curve else mu_0 * p.relative_permeability for p in parts]
        self.unsaturated_reluctivity = 1 / self.by_point(permeabilities, mu_0)
        self._remanence = self.by_point([part.remanence for part in parts], 0.0)
        self.conductivity = self.by_point([part.conductivity for part in parts], 0.0)
        self.is_solid_iron = (self.conductivity > 0) & (self.unsaturated_reluctivity < 0.2 / mu_0)
        self._irons = [
            _Iron(curve, np.flatnonzero(self.by_point([part.curve == curve for part in parts], False)))
            for curve in dict.fromkeys(part.curve for part in parts if part.curve)
        ]
        self._nonlinear = np.concatenate([np.empty(0, dtype=int), *(iron.points for iron in self._irons)])

    @property
    def working_reluctivity(self) -> Array:
        """The reluctivity for a linear stand-in of the magnet: iron with a curve is taken as partly saturated."""
        reluctivity = self.unsaturated_reluctivity.copy()
        reluctivity[self._nonlinear] = np.maximum(reluctivity[self._nonlinear], 1 / (_WORKING_PERMEABILITY * mu_0))
        return reluctivity

    @property
    def is_linear(self) -> bool:
        return not self._irons

    def _number_unknowns(self) -> None:
        """Number the free nodes in the order that keeps the factor sparse, so that it is worked out only once."""
        self.free = np.setdiff1d(np.arange(len(self.mesh.nodes)), self.mesh.boundary)
        pattern = self._operator(np.ones(self._nodes.shape))
        matrix = (pattern.T @ pattern + sparse.eye_array(len(self.free))).tocsc()
        self.free = self.free[np.argsort(splu(matrix, permc_spec="MMD_AT_PLUS_A", **_SYMMETRIC).perm_c)]

    def _unknowns(self) -> Array:
        """Return the unknown at each node of each point's element, or −1 on the boundary."""
        numbers = np.full(len(self.mesh.nodes), -1)
        numbers[self.free] = np.arange(len(self.free))
        return numbers[self._nodes]

    def _operator(self, weights: Array) -> sparse.csr_array:
        """Return the matrix from the unknowns to the integration points, from six weights a point."""
        unknowns = self._unknowns()
        rows, columns = np.nonzero(unknowns >= 0)
        entries = (weights[rows, columns], (rows, unknowns[rows, columns]))
        return sparse.csr_array(entries, shape=(len(weights), len(self.free)))

    def _prepare_tangent(self) -> None:
        """Tabulate the tangent's entries as a linear function of the iron's three reluctivities at each point."""
        unknowns, count = self._unknowns(), len(self.free)
        valid = (unknowns[:, :, None] >= 0) & (unknowns[:, None, :] >= 0)
        keys, inverse = np.unique((unknowns[:, :, None] * count + unknowns[:, None, :])[valid], return_inverse=True)
        places = np.zeros(valid.shape, dtype=int)
        places[valid] = inverse
        self._indices = (keys % count).astype(np.int32)
        self._pointers = np.searchsorted(keys, count * np.arange(count + 1)).astype(np.int32)
        r, z = self._curls.real, self._curls.imag
        weights = valid * self.volumes[:, None, None]
        rr, zz, rz = (a[:, :, None] * b[:, None, :] * weights for a, b in ((r, r), (z, z), (r, z)))
        linear = self.unsaturated_reluctivity.copy()
        linear[self._nonlinear] = 0
        self._linear_entries = np.bincount(places.ravel(), ((rr + zz) * linear[:, None, None]).ravel(), len(keys))
        iron = self._nonlinear
        blocks = np.concatenate([rr[iron], zz[iron], rz[iron] + rz[iron].transpose(0, 2, 1)])
        layout = (blocks.ravel(), np.tile(places[iron].ravel(), 3), 36 * np.arange(len(blocks) + 1))
        self._iron_entries = sparse.csc_array(layout, shape=(len(keys), len(blocks)))

    def flux_density(self, flux: Array) -> Array:
        """Return B at the integration points."""
        return self._curl @ flux

    def reluctivities(self, density: Array) -> tuple[Array, Array]:
        """Return H/B and dH/dB at the integration points."""
        secant, differential = self.unsaturated_reluctivity.copy(), self.unsaturated_reluctivity.copy()
        for iron in self._irons:
            magnitude = np.maximum(np.abs(density[iron.points]), 1e-12)
            secant[iron.points], differential[iron.points] = iron.curve.reluctivities(magnitude)
        return secant, differential

    def ampere_turns(self, density: Array, secant: Array) -> Array:
        """Return the current that each node must carry to hold this field: the energy's gradient."""
        return (self._curl_transposed @ (self.volumes * secant * (density - self._remanence))).real

    def energy_slope(self, density: Array, secant: Array, change: Array) -> float:
        """Return the energy's derivative along a change of B."""
        return float((secant * ((density - self._remanence) * change.conj()).real) @ self.volumes)

    def tangent(self, density: Array, secant: Array, differential: Array) -> sparse.csc_array:
        """Return the energy's Hessian. Iron has the reluctivity dH/dB along its field, and H/B across it."""
        density, secant = density[self._nonlinear], secant[self._nonlinear]
        excess = (differential[self._nonlinear] - secant) / np.maximum(np.abs(density) ** 2, 1e-24)
        r, z = density.real, density.imag
        tensor = np.concatenate([secant + excess * r * r, secant + excess * z * z, excess * r * z])
        entries = self._linear_entries + self._iron_entries @ tensor
        return sparse.csc_array((entries, self._indices, self._pointers), shape=(len(self.free),) * 2)

    def conductance(self) -> sparse.csc_array:
        """Return the matrix that gives the eddy currents at the nodes from the rate at which the flux falls."""
        weights = sparse.diags_array(self.conductivity * self._areas / self._circumferences)
        return (self._mean.T @ weights @ self._mean).tocsc()

    def loadings(self, density: Array) -> Array:
        """Return the flux density that a thirtieth of each part exceeds; for a permanent magnet, the reverse field.

        The highest value would not do, as the field is singular at every sharp corner.
        """
        loadings = []
        for number, part in enumerate(self.drawing.parts):
            points = self.point_regions == number
            values = np.abs(density[points])
            if part.remanence:
                along = (density[points] / part.remanence).real
                values = (1 - along) * abs(part.remanence) / (mu_0 * part.relative_permeability)
            order = np.argsort(-values)
            volumes = self.volumes[points][order].cumsum()
            loadings.append(values[order[np.searchsorted(volumes, volumes[-1] / 30)]])
        return np.array(loadings)

    @cached_property
    def _stretch(self) -> Array:
        """The gradient of a virtual displacement that lifts the moving parts by one, times volume, over μ0.

        It stretches the middle of each gap, away from the corners, where the field is singular.
        """
        mesh, points = self.mesh, np.column_stack([self.mesh.nodes.real, self.mesh.nodes.imag])
        moves = np.append(self.drawing.moves, False)[self.regions]
        if not moves.any():
            return np.zeros(len(self.volumes), dtype=complex)
        bodies = (np.unique(mesh.elements[chosen]) for chosen in (moves, ~moves & (self.regions != AIR)))
        to_moving, to_fixed = (cKDTree(points[nodes]).query(points)[0] for nodes in bodies)
        to_fixed = np.minimum(to_fixed, self.drawing.extent)
        lift = np.clip(1.6 * to_fixed / (to_fixed + to_moving) - 0.3, 0, 1)
        lift[mesh.elements[:, 3:]] = (lift[mesh.elements[:, :3]] + lift[mesh.elements[:, [1, 2, 0]]]) / 2
        gradient = (self._gradients * lift[self._nodes]).sum(axis=1)
        return gradient * self.volumes * (self.point_regions == AIR) / mu_0

    def pull_density(self, first: Array, second: Array) -> Array:
        """Return each point's share of the pull along +z, by virtual work, as a symmetric form of two fields B.

        With the same field twice this is Maxwell's stress, integrated through a shell of air around the moving parts.
        """
        return -0.5 * (first * second * self._stretch.conj()).imag


def factorise(matrix: sparse.csc_array) -> SuperLU:
    """Factorise a positive definite matrix whose unknowns are already in a good order."""
    return splu(matrix, permc_spec="NATURAL", relax=1, panel_size=1, **_SYMMETRIC)
