"""The pressure between two faces as a sum of rings, each a hat function of the radius (a mortar discretisation)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from impactfem.core.types import Array
from impactfem.geometry.face_pair import STEEPEST, FacePair, Profile
from impactfem.geometry.mesh import Mesh

_REACH = 0.02  # of the faces' outer radius: no elastic deformation closes a gap that is wider by more
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)


def sides_on(mesh: Mesh, profile: Profile) -> Array:
    """Return the mesh's boundary sides that lie on a profile. They, and their nodes, are in order of radius."""
    sides = mesh.boundary[:, ::-1] if profile.looks_up else mesh.boundary
    start, middle, end = mesh.nodes[sides].T
    is_on = np.abs(profile.at(middle.real)[0] - middle.imag) < 1e-3 * np.abs(end - start)
    sides = sides[is_on & (end.real > start.real)]
    return sides[np.argsort(mesh.nodes[sides[:, 0]].real)]


@dataclass(frozen=True, eq=False)
class Rings:
    """Hat functions at `radii`, each scaled to carry one newton along the axis. A cell joins two neighbours."""

    pair: FacePair
    radii: Array
    cells: Array

    def quadrature(self, cuts: Array | Sequence[float] = ()) -> tuple[Array, Array, sparse.csr_array]:
        """Return Gauss points in the cells, which are also split at `cuts`: their radii, areas and hat functions."""
        cuts, (inner, outer) = np.union1d(self.radii, cuts), self.radii[self.cells].T
        middles, halves = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts) / 2
        cell = np.searchsorted(inner, middles) - 1
        inside = (cell >= 0) & (middles < outer[cell])
        radii = (middles[inside, None] + halves[inside, None] * _POINTS).ravel()
        areas, cell = 2 * np.pi * radii * (halves[inside, None] * _WEIGHTS).ravel(), np.repeat(cell[inside], 3)
        along = (radii - inner[cell]) / (outer - inner)[cell]
        entries = np.column_stack([1 - along, along]).ravel(), self.cells[cell].ravel(), 2 * np.arange(len(radii) + 1)
        return radii, areas, sparse.csr_array(entries, (len(radii), len(self.radii)))

    @cached_property
    def areas(self) -> Array:
        """Each hat's area, projected along the axis."""
        _, areas, hats = self.quadrature()
        return areas @ hats

    @cached_property
    def gaps(self) -> Array:
        """Each ring's mean gap, less the smallest gap between the faces."""
        radii, areas, hats = self.quadrature()
        return (areas * (self.pair.gap(radii) - self.pair.first_touch[0])) @ hats / self.areas

    @cached_property
    def slopes(self) -> Array:
        """Each ring's mean slope, which is also the axial force of its unit shear."""
        radii, areas, hats = self.quadrature()
        return (areas * self.pair.slope(radii)) @ hats / self.areas

    def nodal_forces(self, mesh: Mesh, profile: Profile) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Return the nodal forces of each ring's upward pressure, and those of an outward shear of the same size."""
        sides = sides_on(mesh, profile)
        side_radii = mesh.nodes[sides].real
        radii, areas, hats = self.quadrature(side_radii[:, 0])
        side = np.clip(np.searchsorted(side_radii[:, 0], radii) - 1, 0, None)
        entries = _shape_values(side_radii[side], radii).ravel(), sides[side].ravel(), 3 * np.arange(len(radii) + 1)
        shapes = sparse.csr_array(entries, (len(radii), len(mesh.nodes)))
        plain, sloped = (shapes.T @ (hats * (w[:, None] / self.areas)) for w in (areas, areas * self.pair.slope(radii)))
        return _interleaved(-sloped, plain), _interleaved(plain, sloped)


def _interleaved(radial: sparse.csr_array, axial: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array(sparse.kron(radial, [[1.0], [0.0]]) + sparse.kron(axial, [[0.0], [1.0]]))


def _shape_values(side_radii: Array, radii: Array) -> Array:
    """Return a quadratic side's three shape functions where it passes each radius."""
    start, middle, end = side_radii.T
    linear, square, offset = (end - start) / 2, (start + end) / 2 - middle, radii - middle
    s = np.clip(2 * offset / (linear + np.sqrt(np.maximum(linear**2 + 4 * square * offset, 0))), -1, 1)
    return np.column_stack([s * (s - 1) / 2, 1 - s**2, s * (s + 1) / 2])


def _grid(inner: float, outer: float, corners: Array) -> Array:
    """Return a range's ends and the element corners between them, less any that would leave a sliver."""
    spacing = np.gradient(corners) if len(corners) > 1 else np.zeros(len(corners))
    return np.array([inner, *corners[np.minimum(corners - inner, outer - corners) > 0.4 * spacing], outer])


def rings_between(pair: FacePair, meshes: Sequence[tuple[Mesh, Profile]]) -> Rings:
    """Lay rings on the element corners of the finer face, wherever the two faces are close enough to meet."""
    corners = [np.unique(mesh.nodes[sides_on(mesh, profile)[:, ::2]].real) for mesh, profile in meshes]
    (smallest, touching), reach = pair.first_touch, _REACH * pair.overlaps[-1][1]
    radii, cells = np.zeros(0), np.zeros((0, 2), int)
    for inner, outer in pair.overlaps:
        grid = max((_grid(inner, outer, each) for each in corners), key=len)
        samples = grid[:-1, None] + np.diff(grid)[:, None] * np.array([1e-6, 0.5, 1 - 1e-6])
        is_close = pair.gap(samples.ravel()).reshape(-1, 3).min(axis=1) < smallest + reach
        holds_touch = (grid[:-1] <= touching) & (touching <= grid[1:])
        kept = np.flatnonzero((is_close & (np.abs(pair.slope(samples[:, 1])) < STEEPEST)) | holds_touch)
        radii, cells = np.append(radii, grid), np.vstack([cells, len(radii) + np.column_stack([kept, kept + 1])])
    used, cells = np.unique(cells, return_inverse=True)
    return Rings(pair, radii[used], cells.reshape(-1, 2))
