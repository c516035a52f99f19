"""Stress at a part's surface, where cracks start, and across its sections."""

import numpy as np

from impactfem.core.cache import cached_on
from impactfem.core.types import Array
from impactfem.geometry.mesh import Mesh, end_tangents
from impactfem.geometry.mesher import interpolate
from impactfem.geometry.size_field import depth_below
from impactfem.solid.structure import Structure

DIRECTIONS = ("along the surface", "hoop")
_SECTIONS = 150
_PLASTIC_HINGE = 1.5  # a wall yields through in bending at this many times its first yield


@cached_on
def surface_nodes(mesh: Mesh) -> tuple[Array, Array]:
    """Return the nodes on the surface, and the unit tangent at each."""
    leaving, arriving = end_tangents(mesh, mesh.surface)
    tangents = np.column_stack([leaving, leaving + arriving, arriving])
    nodes, first = np.unique(mesh.surface, return_index=True)
    return nodes, tangents.ravel()[first] / np.abs(tangents.ravel()[first])


def signed_stresses(stresses: Array, tangents: Array) -> Array:
    """Return a free surface's two principal stresses by node. They have a sign, so their cycles can be counted."""
    rr, zz, hoop, rz = np.moveaxis(stresses, 1, 0)
    r, z = tangents.real[:, None], tangents.imag[:, None]
    return np.stack([rr * r * r + zz * z * z + 2 * rz * r * z, hoop], axis=1)


def section_stresses(structure: Structure, stresses: Array) -> tuple[Array, Array]:
    """Return linearised stresses, which reach yield when a whole section does, and where each section starts.

    A section runs square to the surface, through to the far side or the axis. It gives its mean stress, and a wall
    also gives the mean plus the bending stress at either skin, over 1.5.
    """
    mesh = structure.mesh
    start, points, end = mesh.nodes[mesh.surface[:: 1 + len(mesh.surface) // _SECTIONS]].T
    inward = 1j * (end - start) / np.abs(end - start)
    # Started a little inside, since the chords cut across curved sides.
    lead = 0.1 * np.abs(end - start)
    depths = depth_below(mesh.nodes[mesh.boundary[:, ::2]], points + lead * inward, inward) + lead
    points, inward, depths = (values[np.isfinite(depths)] for values in (points, inward, depths))
    across, weights = np.polynomial.legendre.leggauss(10)
    along = points[:, None] + (inward * depths)[:, None] * (across + 1) / 2
    sampled = interpolate(mesh, stresses, along.ravel()).reshape(*along.shape, *stresses.shape[1:])
    area = weights * along.real / (weights * along.real).sum(axis=1, keepdims=True)
    mean = np.einsum("sp,sp...->s...", area, sampled)
    is_wall = depths < 0.7 * points.real
    bending = np.einsum("p,sp...->s...", 1.5 * weights * across, sampled[is_wall])
    skins = [(mean[is_wall] + sign * bending) / _PLASTIC_HINGE for sign in (1, -1)]
    return np.concatenate([mean, *skins]), np.concatenate([points, points[is_wall], points[is_wall]])
