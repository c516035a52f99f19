"""One mesh of several regions and the open air around them.

No two regions may touch: the caller first draws each one in by a hairline, so that a contact becomes a very thin gap.
Nodes face each other across any thin gap. Its elements are then right triangles, which stay accurate however flat.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from impactfem.core.errors import SimulationError
from impactfem.core.types import Array
from impactfem.geometry.mesh import Mesh, add_midside_nodes
from impactfem.geometry.mesher import divide_edge, fill_with_triangles
from impactfem.geometry.outline import Edge, cross
from impactfem.geometry.regions import Region
from impactfem.geometry.size_field import SHARP_DEGREES, SizeField

AIR = -1
_FAR = 8.0  # the air's radius over the drawing's extent; a dipole's field errs there by the inverse cube of that


@dataclass(frozen=True)
class RegionMesh:
    """A mesh whose boundary is the axis and the far edge of the air, with each element's region or AIR."""

    mesh: Mesh
    regions: Array


def mesh_in_air(regions: Sequence[Region], size: SizeField) -> RegionMesh:
    """Mesh the regions, and the air between them and far around them, with six-node triangles."""
    owned = [(edge, number) for number, region in enumerate(regions) for edge in region.edges if not edge.on_axis]
    edges = [edge for edge, _ in owned]
    stops = _facing_stops(edges, size)
    border = _border(edges)
    edges, stops = edges + border, stops + [divide_edge(edge, size) for edge in border]
    chains = [np.array([edge.start, *edge.at(s[1:-1]), edge.end]) for edge, s in zip(edges, stops, strict=True)]
    ends = np.concatenate([np.column_stack([chain[:-1], chain[1:]]) for chain in chains])
    points, segments = np.unique(ends, return_inverse=True)
    segments = segments.reshape(-1, 2)
    middles = np.concatenate([edge.at((s[:-1] + s[1:]) / 2) for edge, s in zip(edges, stops, strict=True)])
    owners = np.repeat([number for _, number in owned] + [AIR] * len(border), [len(s) - 1 for s in stops])
    corners, triangles = fill_with_triangles(points, segments, middles, size, nearest=8)
    # For each side of each triangle, the segment that it runs along, or against, counted from 1.
    numbers = sparse.csr_array((np.arange(len(segments)) + 1, tuple(segments.T)), shape=(len(corners),) * 2)
    starts, finishes = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    along, against = (numbers[pair].reshape(-1, 3) for pair in ((starts, finishes), (finishes, starts)))
    if np.count_nonzero(along) != len(segments):
        raise SimulationError("the air around the magnet could not be meshed. Remove the drawing's finest details.")
    curved = _curved_middles(corners[triangles], along + against, middles)
    nodes, elements, boundary = add_midside_nodes(corners, triangles, curved)
    return RegionMesh(Mesh(nodes, elements, boundary, {}, SHARP_DEGREES), _label(elements, along, against, owners))


def _border(edges: list[Edge]) -> list[Edge]:
    """Return the half polygon that bounds the air, and the axis, cut wherever a region meets it."""
    points = np.concatenate([edge.at(np.linspace(0, 1, 5)) for edge in edges])
    centre = 0.5j * (points.imag.min() + points.imag.max())
    radius = _FAR * max(2 * points.real.max(), np.ptp(points.imag))
    far = [
        centre - 1j * radius,
        *(centre - 1j * radius * np.exp(1j * np.pi * np.arange(1, 6) / 6)),
        centre + 1j * radius,
    ]
    on_axis = {point for edge in edges for point in (edge.start, edge.end) if point.real == 0}
    return [Edge(a, b) for a, b in pairwise([*far, *sorted(on_axis, key=lambda point: -point.imag), far[0]])]


def _facing_stops(edges: list[Edge], size: SizeField) -> list[Array]:
    """Return the fractions at which to divide each edge, so that nodes face each other across thin gaps."""
    stops = [np.array([0.0, 1.0]) for _ in edges]
    points = np.array([edge.start for edge in edges] + [edge.end for edge in edges])
    owners, sizes = np.tile(np.arange(len(edges)), 2), size(points)
    for sweep in range(4):
        count = len(points)
        for number, edge in enumerate(edges):
            others = owners != number
            fractions = _with_projections(edge, stops[number], points[others], sizes[others])
            if sweep == 0:
                fractions = _filled(fractions, divide_edge(edge, size))
            if len(new := edge.at(np.setdiff1d(fractions, stops[number]))):
                points, sizes = np.append(points, new), np.append(sizes, size(new))
                owners, stops[number] = np.append(owners, np.full(len(new), number)), fractions
        if len(points) == count:
            break
    return stops


def _with_projections(edge: Edge, stops: Array, points: Array, sizes: Array) -> Array:
    """Add a stop opposite each point that is nearer than half an element, unless one is nearly opposite already."""
    if edge.sweep:
        middle = edge.at(np.array(0.5)) - edge.centre
        fractions = 0.5 + np.angle((points - edge.centre) / middle) / edge.sweep
    else:
        fractions = ((points - edge.start) / (edge.end - edge.start)).real
    gaps = np.abs(edge.at(fractions) - points)
    near = np.flatnonzero((fractions > 0) & (fractions < 1) & (gaps < 0.5 * sizes))
    for i in near[np.argsort(gaps[near], kind="stable")]:
        if np.abs(stops - fractions[i]).min() * edge.length > 1.1 * gaps[i] + 1e-9 * edge.length:
            stops = np.append(stops, fractions[i])
    return np.sort(stops)


def _filled(required: Array, even: Array) -> Array:
    """Divide the stretches between the required stops about as finely as the `even` stops divide the edge."""
    counts = np.arange(len(even))
    running = np.interp(required, even, counts)
    between = [np.linspace(a, b, max(1, math.ceil(b - a - 0.4)) + 1)[1:-1] for a, b in pairwise(running)]
    return np.sort(np.concatenate([required, np.interp(np.concatenate(between), counts, even)]))


def _curved_middles(corners: Array, segment: Array, middles: Array) -> Array:
    """Return the middle of each side that follows an arc, and NaN for the others.

    An arc that bulges by much of a flat element's height is left straight, on both walls of the gap alike.
    """
    sides = np.roll(corners, -1, axis=1) - corners
    heights = cross(sides[:, :1], sides[:, 1:2]) / np.abs(sides)
    middles = np.append(np.nan, middles)
    bulges = np.abs(middles[segment] - (corners + sides / 2))
    middles[segment[(bulges > 0.15 * heights) | (bulges < 1e-9 * np.abs(sides))]] = np.nan
    return middles[segment]


def _label(elements: Array, along: Array, against: Array, owners: Array) -> Array:
    """Return each element's region, spread from the elements that have one of its segments on their left."""
    element, side = np.nonzero(along + against == 0)
    shape = (len(elements), elements.max() + 1)
    sharing = sparse.csr_array((np.ones(len(element)), (element, elements[element, 3 + side])), shape=shape)
    count, patches = connected_components(sharing @ sharing.T, directed=False)
    labels = np.full(count, AIR)
    element, side = np.nonzero(along)
    np.maximum.at(labels, patches[element], owners[along[element, side] - 1])  # the axis belongs to no region
    return labels[patches]
