"""Graded meshes of curved six-node triangles."""

import math
from typing import Any

import numpy as np
import pythoncdt as cdt
from scipy.spatial import cKDTree

from impactfem.core.types import Array
from impactfem.geometry.mesh import Mesh, add_midside_nodes, refine_uniformly, shape_values
from impactfem.geometry.outline import Edge, Outline, circumcentre, cross
from impactfem.geometry.size_field import SHARP_DEGREES, SizeField, reject_too_many_elements, size_field


def mesh_section(section: Outline | Mesh, refinement: float = 1.0) -> Mesh:
    """Mesh an outline, or refine a given mesh. `refinement` = 2 halves every element."""
    if isinstance(section, Outline):
        return _mesh_outline(section, refinement)
    reject_too_many_elements(len(section.elements) * refinement**2)
    for _ in range(round(math.log2(refinement))):
        section = refine_uniformly(section)
    return section


def _mesh_outline(outline: Outline, refinement: float) -> Mesh:
    size = size_field(outline, refinement)
    stops = [divide_edge(edge, size) for edge in outline.edges]
    pairs = list(zip(outline.edges, stops, strict=True))
    rim = np.concatenate([[edge.start, *edge.at(s[1:-1])] for edge, s in pairs])
    middles = np.concatenate([edge.at((s[:-1] + s[1:]) / 2) for edge, s in pairs])
    rim = np.where(rim.real < 1e-9 * rim.real.max(), 1j * rim.imag, rim)
    segments = np.column_stack([np.arange(len(rim)), np.roll(np.arange(len(rim)), -1)])
    corners, triangles = fill_with_triangles(rim, segments, middles, size)
    # The rim's points come first and in order, so a side of it runs from one to the next.
    on_rim = (triangles < len(rim)) & (np.roll(triangles, -1, axis=1) == (triangles + 1) % len(rim))
    curved_middles = np.where(on_rim, middles[triangles % len(rim)], np.nan)
    nodes, elements, sides = add_midside_nodes(corners, triangles, curved_middles)
    edge_of_side = np.repeat(np.arange(len(stops)), [len(s) - 1 for s in stops])[sides[:, 0]]
    faces = {face: sides[[face in outline.edges[i].faces for i in edge_of_side]] for face in outline.faces}
    return Mesh(nodes, elements, sides, faces, SHARP_DEGREES, outline.warnings)


def divide_edge(edge: Edge, size: SizeField) -> Array:
    """Return fractions along the edge, spaced by the size field."""
    fractions = np.linspace(0, 1, 9)
    while True:
        elements = np.diff(fractions) * edge.length / size(edge.at((fractions[:-1] + fractions[1:]) / 2))
        reject_too_many_elements(elements.sum())
        coarse = elements > 0.3
        if not coarse.any():
            break
        fractions = np.sort(np.concatenate([fractions, (fractions[:-1] + fractions[1:])[coarse] / 2]))
    running = np.concatenate([[0], np.cumsum(elements)])
    return np.interp(np.linspace(0, running[-1], max(1, math.ceil(running[-1] - 0.2)) + 1), running, fractions)


def _as_pairs(points: Array) -> Array:
    return np.column_stack([points.real, points.imag])


def fill_with_triangles(
    rim: Array, segments: Array, middles: Array, size: SizeField, nearest: int = 1
) -> tuple[Array, Array]:
    """Fill the outermost segments by rounds of Delaunay refinement, then smooth.

    The rim's points stay first, and where they are. A new point keeps clear of its `nearest` segments.
    """
    points, rim_tree = rim, cKDTree(_as_pairs(middles))
    side_lengths = np.abs(rim[segments[:, 1]] - rim[segments[:, 0]])
    for _ in range(60):
        new = _centres_of_large(points[_triangulate(points, segments)], size)
        distance, side = rim_tree.query(_as_pairs(new), k=range(1, nearest + 1))
        new = new[(distance > 0.6 * side_lengths[side]).all(axis=1)]
        if not len(new):
            break
        points = np.concatenate([points, new])
        reject_too_many_elements(2 * len(points) - len(rim))
    for _ in range(2):
        points = _smooth(points, _triangulate(points, segments), len(rim))
    triangles = _triangulate(points, segments)
    used, triangles = np.unique(triangles, return_inverse=True)
    return points[used], triangles.reshape(-1, 3)


def _centres_of_large(triangles: Array, size: SizeField) -> Array:
    """Return well-spread new points for the triangles that are too large."""
    a, b, c = triangles.T
    offset = circumcentre(b - a, c - a)
    excess = np.abs(offset) / size((a + b + c) / 3)
    order = np.argsort(-excess, kind="stable")[: (excess > 0.75).sum()]
    centres, radii = (a + offset)[order], np.abs(offset)[order]
    crowded = np.zeros(len(centres), dtype=bool)
    keep = []
    for i, neighbours in enumerate(cKDTree(_as_pairs(centres)).query_ball_point(_as_pairs(centres), 0.9 * radii)):
        if not crowded[i]:
            keep.append(i)
            crowded[neighbours] = True
    return centres[keep]


def _triangulate(points: Array, segments: Array) -> Array:
    # Untyped, since its stubs do not count an array as a buffer.
    mesher: Any = cdt.Triangulation(cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0)
    mesher.insert_vertices(_as_pairs(points))
    mesher.insert_edges(segments.astype(np.uintc))
    mesher.erase_outer_triangles()
    return mesher.triangles_array()["vertices"].astype(np.int64)


def _smooth(points: Array, triangles: Array, rim_count: int) -> Array:
    """Move each inner point toward the mean of its neighbours."""
    corners = triangles.ravel()
    count = np.bincount(corners, minlength=len(points))
    free = (count > 0) & (np.arange(len(points)) >= rim_count)
    for _ in range(3):
        total = np.zeros(len(points), dtype=complex)
        np.add.at(total, corners, np.repeat(points[triangles].mean(axis=1), 3))
        points = np.where(free, total / np.maximum(count, 1), points)
    return points


def interpolate(mesh: Mesh, values: Array, at: Array) -> Array:
    """Interpolate nodal values (along the first axis) at other points, taking each element's sides as straight."""
    corners = mesh.nodes[mesh.elements[:, :3]]
    _, near = cKDTree(_as_pairs(corners.mean(axis=1))).query(_as_pairs(at), k=min(12, len(corners)))
    a, b, c = np.moveaxis(corners[near] - at[:, None, None], 2, 0)
    areal = np.stack([cross(b, c), cross(c, a), cross(a, b)]) / cross(b - a, c - a)
    rows, best = np.arange(len(at)), areal.min(axis=0).argmax(axis=1)
    weights = shape_values(areal[:, rows, best].T)
    return np.einsum("pn,pn...->p...", weights, values[mesh.elements[near[rows, best]]])
