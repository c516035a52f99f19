"""The point of a section's surface that is nearest to a given one."""

import cmath
from dataclasses import dataclass

import numpy as np

from impactfem.core.types import Array
from impactfem.geometry.outline import Edge
from impactfem.geometry.section import Section, edges_of


@dataclass(frozen=True)
class SurfacePoint:
    """A point on a section's boundary: the index of its edge in `edges_of`, and the fraction along that edge."""

    index: int
    fraction: float
    point: complex
    tangent: complex


def nearest_fractions(edge: Edge, points: Array) -> Array:
    """Return how far along an edge its nearest point to each of these lies, from 0 to 1."""
    if not edge.sweep:
        return np.clip(((points - edge.start) / (edge.end - edge.start)).real, 0, 1)
    to_middle = (edge.start - edge.centre) * cmath.exp(0.5j * edge.sweep)
    return np.clip(0.5 + np.angle((points - edge.centre) / to_middle) / edge.sweep, 0, 1)


def nearest_on_surface(section: Section, point: complex) -> SurfacePoint:
    """Return the nearest point of the surface. The axis is no surface."""
    candidates = []
    for index, edge in enumerate(edges_of(section)):
        if not edge.on_axis:
            fraction = nearest_fractions(edge, np.array([point]))
            at = float(fraction[0])
            candidates.append(SurfacePoint(index, at, complex(edge.at(fraction)[0]), edge.tangent(at)))
    return min(candidates, key=lambda candidate: abs(candidate.point - point))


def turn_at(section: Section, point: complex, within: float) -> float:
    """Return the angle in radians by which the surface turns at a corner that is `within` this of a point, or 0."""
    edges = [edge for edge in edges_of(section) if not edge.on_axis]
    arriving = [edge for edge in edges if abs(edge.end - point) <= within]
    pairs = [(a, b) for a in arriving for b in edges if abs(b.start - a.end) <= 1e-3 * within]
    return max((abs(cmath.phase(b.tangent(0) / a.tangent(1))) for a, b in pairs), default=0.0)
