"""How large the field's elements may be: small at the corners beside an air gap, and ever larger out in the air."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from impactfem.core.types import Array
from impactfem.geometry.air_mesher import RegionMesh, mesh_in_air
from impactfem.geometry.outline import Edge, distance_to_segments
from impactfem.geometry.regions import Region
from impactfem.geometry.size_field import SizeField, depth_below
from impactfem.magnetics.field.drawing import MagnetDrawing

_GROWTH = 0.7  # size gained over distance from a feature
_PER_GAP = 5.0  # a corner's elements are this many times smaller than the gap or the wall beside it
_LARGEST, _SMALLEST = 1 / 10, 1 / 4000  # on a surface, of the drawing's extent
_BLUNT_DEGREES = 15.0  # a smaller turn is no corner
_SKIN_ELEMENTS = 12  # a conductor's surface elements are this many times smaller than its wall


class _AirSizes(SizeField):
    """A size field without a largest size, which is quick with the thousands of features that a skin takes."""

    def __call__(self, at: Array) -> Array:
        features = self.growth * np.column_stack([self.points.real, self.points.imag])
        places = self.growth * np.column_stack([at.real, at.imag])
        pieces = np.array_split(places, 1 + len(at) * len(features) // 50_000)
        return np.concatenate([(cdist(piece, features) + self.sizes).min(axis=1) for piece in pieces])


def mesh_magnet(drawing: MagnetDrawing, travel: float, refinement: float = 1.0, skin: bool = False) -> RegionMesh:
    """Mesh the magnet at one travel. With `skin`, the surfaces of conductors are graded for eddy currents."""
    regions = drawing.regions_at(travel)
    chords = [_surface_chords(region, 1e-5 * drawing.extent) for region in regions]
    largest, features = _LARGEST * drawing.extent, []
    for number, part in enumerate(drawing.parts):
        pairs = zip(drawing.parts, chords, strict=False)
        opposite = np.concatenate([np.empty((0, 2)), *(rows for other, rows in pairs if other.moves != part.moves)])
        solids = np.concatenate(chords[: len(drawing.parts)])
        features.append(_at_corners(regions[number], solids, opposite, drawing))
        through_wall = _SKIN_ELEMENTS if skin and part.conductivity else 1.0
        for edge in regions[number].edges:
            if not edge.on_axis:
                features.append(_along_wall(edge, regions[number], largest, through_wall))
            if edge.sweep:
                features.append(_along_arc(edge, opposite))
    for region in regions[len(drawing.parts) :]:
        features += [_along_wall(edge, region, largest, 0.7) for edge in region.edges]
    points, sizes = (np.concatenate(column) for column in zip(*features, strict=True))
    sizes = np.clip(sizes, _SMALLEST * drawing.extent, largest)
    return mesh_in_air(regions, _AirSizes(points, sizes / refinement, math.inf, _GROWTH / refinement))


def _surface_chords(region: Region, sagitta: float) -> Array:
    chords = region.chords(sagitta)
    return chords[chords.real.any(axis=1)]


def _distances(points: Array, chords: Array) -> Array:
    return distance_to_segments(points[:, None], *chords.T)


def _at_corners(region: Region, solids: Array, opposite: Array, drawing: MagnetDrawing) -> tuple[Array, Array]:
    """Size each corner by the nearest surface that it does not touch, and by the gap to parts that move past it."""
    corners = [corner for loop in region.loops for corner in loop.corners()]
    points = np.array([corner[1].start for corner in corners if abs(_turn(*corner)) > _BLUNT_DEGREES], dtype=complex)
    distances = _distances(points, solids)
    clear = np.where(distances > 10 * drawing.hairline, distances, np.inf).min(axis=1)
    gaps = _distances(points, opposite).min(axis=1, initial=np.inf)
    return points, np.minimum(clear * 1.5, gaps) / _PER_GAP


def _turn(before: Edge, after: Edge, angle: float) -> float:
    """Return a corner's turn in degrees. A face that meets the axis squarely has none."""
    return angle - 90 if before.on_axis or after.on_axis else angle - 180


def _along_wall(edge: Edge, region: Region, largest: float, through_wall: float) -> tuple[Array, Array]:
    """Size a surface by the thickness of the wall behind it. A thin wall may have long elements."""
    count = math.ceil(edge.length / largest * max(2.0, 3 * through_wall))
    fractions = (np.arange(count) + 0.5) / count
    points, inward = edge.at(fractions), np.array([1j * edge.tangent(fraction) for fraction in fractions])
    depths = depth_below(region.chords(1e-3 * largest), points + 1e-2 * largest * inward, inward)
    return points, np.clip(depths, largest / 3, largest) / through_wall


def _along_arc(edge: Edge, opposite: Array) -> tuple[Array, Array]:
    """Size an arc by its radius, and by the length over which a gap beside it doubles."""
    points, radius = edge.at(np.linspace(0, 1, 3 + int(20 * abs(edge.sweep)))), abs(edge.start - edge.centre)
    gaps = _distances(points, opposite).min(axis=1, initial=np.inf)
    return points, np.clip(0.6 * np.sqrt(gaps * radius), radius / 60, radius / 2.5)
