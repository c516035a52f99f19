"""What can be read off a section without meshing it, whether it is an outline or a mesh."""

import cmath

import numpy as np

from impactfem.core.cache import cached_on
from impactfem.geometry.mesh import Mesh
from impactfem.geometry.outline import Edge, Outline, circumcentre, cross

Section = Outline | Mesh


def _edge_through(points: list[complex], faces: frozenset[str]) -> Edge:
    start, middle, end = points
    if abs(cross(middle - start, end - start)) <= 1e-7 * abs(end - start) ** 2:
        return Edge(start, end, faces=faces)
    centre = start + complex(circumcentre(middle - start, end - start))
    return Edge(start, end, centre, 2 * cmath.phase((end - middle) / (middle - start)), faces)


@cached_on
def edges_of(section: Section) -> tuple[Edge, ...]:
    """Return a section's boundary, with the material on its left. A mesh's curved sides become arcs."""
    if isinstance(section, Outline):
        return section.edges
    middles = {face: set(sides[:, 1].tolist()) for face, sides in section.faces.items()}
    return tuple(
        _edge_through(section.nodes[side].tolist(), frozenset(face for face in middles if side[1] in middles[face]))
        for side in section.boundary
    )


def volume_of(section: Section) -> float:
    """Return the volume of the body of revolution, as the integral of π r² dz round its section."""
    points, weights = np.polynomial.legendre.leggauss(16)
    volume = 0.0
    for edge in edges_of(section):
        at = edge.at((points + 1) / 2)
        rise = edge.sweep * (at - edge.centre).real if edge.sweep else (edge.end - edge.start).imag
        volume += np.pi * float(weights @ (at.real**2 * rise)) / 2
    return volume
