"""Places where elastic stress has no finite value, so that a finer mesh only reads higher."""

from collections.abc import Iterable

import numpy as np

from impactfem.core.cache import cached_on
from impactfem.core.types import Array
from impactfem.geometry.mesh import Mesh, boundary_corners
from impactfem.geometry.size_field import depth_below
from impactfem.solid.elasticity import Load
from impactfem.solid.reduction import ReducedPart
from impactfem.solid.structure import Structure

_SUPPORT_ZONE = 0.15  # of a support's width, or of the wall behind it
_KINK_DEGREES = 184.0


def _re_entrant(mesh: Mesh, minimum: float, maximum: float) -> list[complex]:
    angles, points = boundary_corners(mesh)[1], mesh.nodes[mesh.boundary[:, 2]]
    return list(points[(minimum < angles) & (angles <= maximum)].tolist())


@cached_on
def sharp_corners(mesh: Mesh) -> list[complex]:
    """Return the mesh's re-entrant corners."""
    return _re_entrant(mesh, mesh.sharp_degrees, 360.0)


@cached_on
def facets(mesh: Mesh) -> list[complex]:
    """Return the slight corners of concave curves that the mesh draws with straight sides."""
    return _re_entrant(mesh, _KINK_DEGREES, mesh.sharp_degrees)


def _zone(mesh: Mesh, sides: Array) -> float:
    start, middle, end = mesh.nodes[sides].T
    inward = 1j * (end - start) / np.abs(end - start)
    wall = np.median(depth_below(mesh.nodes[mesh.boundary[:, ::2]], (start + end) / 2 + 1e-9 * inward, inward))
    return _SUPPORT_ZONE * float(min((np.abs(middle - start) + np.abs(end - middle)).sum(), wall))


@cached_on
def beside_support_ends(structure: Structure) -> Array:
    """Return a mask of the nodes near a support's end, where the singularity is the idealised support's."""
    mesh, supports = structure.mesh, structure.supports
    near = np.zeros(len(mesh.nodes), dtype=bool)
    following, angles = boundary_corners(mesh)
    points = mesh.nodes[mesh.boundary[:, 2]]
    for faces, is_held in ((supports.clamped, False), (supports.held, True)):
        fixed = np.isin(mesh.boundary[:, 1], [node for face in faces for node in mesh.faces[face][:, 1]])
        ends = (fixed != fixed[following]) & (points.real > 0) & (angles <= mesh.sharp_degrees)
        # A held face that ends at a square corner is a plane of symmetry, which is smooth.
        for side in np.flatnonzero(ends & (np.abs(angles - 90) > 1) if is_held else ends):
            node = mesh.boundary[side, 2]
            support = next(mesh.faces[face] for face in faces if node in mesh.faces[face])
            near |= np.abs(mesh.nodes - points[side]) < _zone(mesh, support)
    return near


def _concave_points(mesh: Mesh) -> Array:
    """Return the points of the fillets and the re-entrant corners."""
    start, middle, end = mesh.nodes[mesh.surface].T
    return np.array([*middle[np.angle((end - middle) / (middle - start)) < -1e-3], *sharp_corners(mesh), np.inf])


def beside_contact_edges(mesh: Mesh, contacts: Iterable[Load]) -> Array:
    """Return a mask of the nodes near the loaded edges of surface contacts. It never reaches a fillet."""
    near = np.zeros(len(mesh.nodes), dtype=bool)
    for point, reach in (zone for load in contacts for zone in load.pattern.singular_zones()):
        near |= np.abs(mesh.nodes - point) < min(reach, 0.5 * np.abs(_concave_points(mesh) - point).min())
    return near


@cached_on
def singular_nodes(part: ReducedPart) -> Array:
    """Return a mask of the nodes that are left out of a part's peak stress and its life."""
    return beside_support_ends(part.structure) | beside_contact_edges(part.structure.mesh, part.contacts.values())
