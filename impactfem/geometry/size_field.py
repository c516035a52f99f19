"""How large elements may be at each place of an outline."""

import math
from dataclasses import dataclass

import numpy as np

from impactfem.core import limits
from impactfem.core.errors import ModelKeyError
from impactfem.core.types import Array
from impactfem.geometry.outline import Edge, Outline, cross, enclosed_area

_PER_FILLET = 20  # elements on a concave quarter circle
_PER_ROUNDING = 4  # and on a convex one, which concentrates no stress
_THROUGH_WALL = 2.5
_GROWTH = 0.3  # size gained over distance from a feature
SHARP_DEGREES = 182.0  # the material's angle above which a corner is re-entrant


@dataclass(frozen=True)
class SizeField:
    """Sizes at feature points, growing linearly away from them up to `largest`."""

    points: Array
    sizes: Array
    largest: float
    growth: float

    def __call__(self, at: Array) -> Array:
        pieces = np.array_split(at, 1 + len(at) * len(self.points) // 1_000_000)
        nearest = [(self.sizes + self.growth * np.abs(piece[:, None] - self.points)).min(axis=1) for piece in pieces]
        return np.minimum(np.concatenate(nearest), self.largest)


def reject_too_many_elements(elements: float) -> None:
    """Raise ModelKeyError if a mesh of this many elements would pass the limit."""
    if elements > limits.MESH_ELEMENTS:
        problem = f"the mesh would pass the limit of {limits.MESH_ELEMENTS:,} elements."
        remedy = "Lower mesh_refinement, or check the part for a very thin wall."
        raise ModelKeyError("mesh_refinement", f"{problem} {remedy}")


def depth_below(chords: Array, points: Array, inward: Array) -> Array:
    """Return how far a ray runs from each surface point before it leaves the section."""
    sides, offsets = chords[:, 1] - chords[:, 0], chords[:, 0] - points[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        along_ray = cross(offsets, sides) / cross(inward[:, None], sides)
        along_side = cross(offsets, inward[:, None]) / cross(inward[:, None], sides)
    leaving = (cross(inward[:, None], sides) > 0) & (np.abs(along_side - 0.5) <= 0.5 + 1e-9) & (along_ray > 0)
    return np.where(leaving, along_ray, np.inf).min(axis=1)


def size_field(outline: Outline, refinement: float) -> SizeField:
    """Build the size field of an outline: finest at fillets, thin walls, sharp corners, contacts and faces' ends."""
    polygon = outline.polygon()
    largest = math.sqrt(enclosed_area(polygon) / 200)
    reject_too_many_elements(sum(edge.length for edge in outline.edges) / largest * refinement)
    features = [_along_edge(edge, polygon, largest) for edge in outline.edges]
    features += [(np.array([point]), np.array([size])) for point, size in outline.refinements]
    for before, after, angle in outline.corners():
        shorter = min(before.length, after.length, 4 * largest)
        if angle > SHARP_DEGREES:
            features.append((np.array([after.start]), np.array([shorter / 40])))
        elif before.faces != after.faces:
            features.append((np.array([after.start]), np.array([shorter / 6])))
    points, sizes = (np.concatenate(column) for column in zip(*features, strict=True))
    needed = sizes <= max(largest, sizes.min())
    return SizeField(points[needed], sizes[needed] / refinement, largest / refinement, _GROWTH / refinement)


def _along_edge(edge: Edge, polygon: Array, largest: float) -> tuple[Array, Array]:
    size = min(edge.length, largest)
    if edge.sweep:
        per_quarter = _PER_FILLET if edge.sweep < 0 else _PER_ROUNDING
        size = min(size, edge.length / max(3, per_quarter * abs(edge.sweep) / (math.pi / 2)))
    count = math.ceil(edge.length / size)
    fractions = (np.arange(count) + 0.5) / count
    points = edge.at(fractions)
    inward = np.array([1j * edge.tangent(fraction) for fraction in fractions])
    depths = depth_below(np.column_stack([polygon, np.roll(polygon, -1)]), points, inward)
    # The floor stops a wall that tapers to a point from asking for ever smaller elements.
    return points, np.clip(depths / _THROUGH_WALL, size / 8, size)
