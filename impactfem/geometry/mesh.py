"""A section as six-node triangles, and the geometry that every mesh shares."""

from dataclasses import dataclass

import numpy as np

from impactfem.core.diagnostics import Diagnostic
from impactfem.core.types import Array
from impactfem.geometry.outline import cross

SIDES = np.array([[0, 3, 1], [1, 4, 2], [2, 5, 0]])  # start, middle, end
QUARTERS = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]])
_AT_NODES = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.5, 0.5, 0], [0, 0.5, 0.5], [0.5, 0, 0.5]])


@dataclass(frozen=True)
class Mesh:
    """A mesh of six-node triangles. `nodes` are r + iz, the corners first.

    An element lists its corners counter-clockwise, then the middles of sides 01, 12 and 20.
    A boundary side lists its start, middle and end, with the material on its left.
    """

    nodes: Array
    elements: Array
    boundary: Array
    faces: dict[str, Array]
    sharp_degrees: float  # the material's angle above which a corner counts as re-entrant
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def surface(self) -> Array:
        """The boundary sides that are not on the axis."""
        return self.boundary[self.nodes[self.boundary].real.any(axis=1)]


def shape_values(areal: Array) -> Array:
    """Evaluate the six shape functions, along a new last axis, at areal coordinates given along the last axis."""
    x, y, z = np.moveaxis(areal, -1, 0)
    return np.stack([x * (2 * x - 1), y * (2 * y - 1), z * (2 * z - 1), 4 * x * y, 4 * y * z, 4 * z * x], axis=-1)


def min_jacobians(nodes: Array, elements: Array) -> Array:
    """Return each element's smallest Jacobian, over its nodes and centre. An inverted element's is not positive."""
    at, steps = np.vstack([_AT_NODES, np.full(3, 1 / 3)]), np.array([[-1, 1, 0], [-1, 0, 1]])
    along, across = (nodes[elements] @ (shape_values(at + step) - shape_values(at - step)).T / 2 for step in steps)
    return cross(along, across).min(axis=1)


def add_midside_nodes(corners: Array, triangles: Array, middles: Array) -> tuple[Array, Array, Array]:
    """Return nodes, elements and boundary. `middles` has a point for each side of each triangle, or NaN if straight."""
    ends = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=-1)
    keys = ends.min(axis=-1) * len(corners) + ends.max(axis=-1)
    _, side, count = np.unique(keys.ravel(), return_inverse=True, return_counts=True)
    points, stated = np.empty(len(count), dtype=complex), ~np.isnan(middles.ravel())
    points[side] = corners[ends].mean(axis=-1).ravel()
    points[side[stated]] = middles.ravel()[stated]
    elements = np.column_stack([triangles, len(corners) + side.reshape(-1, 3)])
    return np.concatenate([corners, points]), elements, elements[:, SIDES].reshape(-1, 3)[count[side] == 1]


def refine_uniformly(mesh: Mesh) -> Mesh:
    """Split each element in four, on the same curved geometry."""
    areal = (_AT_NODES[QUARTERS] + _AT_NODES[np.roll(QUARTERS, -1, axis=1)]) / 2
    middles = np.einsum("en,qsn->eqs", mesh.nodes[mesh.elements], shape_values(areal)).reshape(-1, 3)
    middles = np.where(np.abs(middles.real) < 1e-12 * mesh.nodes.real.max(), 1j * middles.imag, middles)
    nodes, elements, boundary = add_midside_nodes(mesh.nodes, mesh.elements[:, QUARTERS].reshape(-1, 3), middles)
    faces = {name: boundary[np.isin(boundary[:, ::2], sides[:, 1]).any(axis=1)] for name, sides in mesh.faces.items()}
    return Mesh(nodes, elements, boundary, faces, mesh.sharp_degrees, mesh.warnings)


def end_tangents(mesh: Mesh, sides: Array) -> tuple[Array, Array]:
    """Return the tangents, not normalised, at the start and at the end of each side."""
    start, middle, end = mesh.nodes[sides].T
    return 4 * middle - 3 * start - end, start - 4 * middle + 3 * end


def boundary_corners(mesh: Mesh) -> tuple[Array, Array]:
    """Return, for each boundary side, the side that follows it and the material's angle between them in degrees."""
    by_start = np.zeros(len(mesh.nodes), dtype=int)
    by_start[mesh.boundary[:, 0]] = np.arange(len(mesh.boundary))
    following, (leaving, arriving) = by_start[mesh.boundary[:, 2]], end_tangents(mesh, mesh.boundary)
    turn = np.degrees(np.angle(leaving[following] / arriving))
    return following, np.where(turn > 179.5, 360.0, 180 - turn)  # a slit's tip turns right round
