"""Handing a mesh to scikit-fem."""

import numpy as np
from skfem import MeshTri1, MeshTri2

from impactfem.geometry.mesh import Mesh


def for_skfem(mesh: Mesh) -> MeshTri2:
    """Convert a mesh for scikit-fem, which renumbers the mid-side nodes but keeps elements and corners in order."""
    corners = mesh.nodes[: mesh.elements[:, :3].max() + 1]
    triangles = np.ascontiguousarray(mesh.elements[:, :3].T)
    straight = MeshTri1(np.array([corners.real, corners.imag]), triangles, sort_t=False)
    nodes = np.concatenate([corners, np.empty(straight.facets.shape[1], dtype=complex)])
    nodes[len(corners) + straight.t2f.T] = mesh.nodes[mesh.elements[:, 3:]]
    return MeshTri2(np.array([nodes.real, nodes.imag]), straight.t)
