"""Several sections in one drawing: their boundaries, where they overlap, and how far one can travel past the rest."""

import cmath
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from impactfem.core.types import Array
from impactfem.geometry.mesh import Mesh, boundary_corners
from impactfem.geometry.outline import Edge, Outline, circumcentre, cross

_BLOCK = 400  # points compared with a polygon at once, which bounds the memory


@dataclass(frozen=True)
class Region:
    """A section by its boundary loops, each with the material on its left. A hole is a clockwise loop."""

    loops: tuple[Outline, ...]

    @classmethod
    def of(cls, section: Outline | Mesh) -> Self:
        """Return the region that an outline encloses, or that a mesh covers."""
        if isinstance(section, Mesh):
            return cls(_boundary_loops(section))
        return cls((_merged([replace(edge, faces=frozenset()) for edge in section.edges]),))

    @classmethod
    def rectangle(cls, low: complex, high: complex) -> Self:
        """Return the rectangle between its inner lower and its outer upper corner."""
        corners = [low, complex(high.real, low.imag), high, complex(low.real, high.imag)]
        return cls((Outline(tuple(Edge(corners[i - 1], corners[i]) for i in range(4))),))

    @property
    def edges(self) -> list[Edge]:
        return [edge for loop in self.loops for edge in loop.edges]

    def lifted(self, travel: float) -> "Region":
        """Return the region moved along +z."""
        up = 1j * travel
        moved = ([Edge(e.start + up, e.end + up, e.centre + up, e.sweep) for e in loop.edges] for loop in self.loops)
        return Region(tuple(Outline(tuple(edges)) for edges in moved))

    def inset(self, depth: float) -> "Region":
        """Return the region with its surface moved inward by a depth far below its dimensions. The axis stays."""
        return Region(tuple(_inset(loop, depth) for loop in self.loops))

    def chords(self, sagitta: float) -> Array:
        """Return the boundary as rows of start and end, with arcs cut so that no chord strays beyond `sagitta`."""
        rows = []
        for edge in self.edges:
            count = max(1, math.ceil(math.sqrt(abs(edge.sweep) * edge.length / (8 * sagitta))))
            points = np.array([edge.start, *edge.at(np.arange(1, count) / count), edge.end])
            rows.append(np.column_stack([points[:-1], points[1:]]))
        return np.concatenate(rows)


def _boundary_loops(mesh: Mesh) -> tuple[Outline, ...]:
    following, _ = boundary_corners(mesh)
    unvisited, loops = set(range(len(following))), []
    while unvisited:
        side, edges = min(unvisited), []
        while side in unvisited:
            unvisited.remove(side)
            edges.append(_edge_through(*mesh.nodes[mesh.boundary[side]].tolist()))
            side = int(following[side])
        loops.append(_merged(edges))
    return tuple(loops)


def _edge_through(start: complex, middle: complex, end: complex) -> Edge:
    u, v = start - middle, end - middle
    if abs(cross(u, v)) <= 1e-4 * abs(u * v):
        return Edge(start, end)
    return Edge(start, end, middle + complex(circumcentre(u, v)), 2 * cmath.phase(v / -u))


def _merged(edges: list[Edge]) -> Outline:
    """Join straight edges that run on in one line, so that the names of faces and a file's nodes leave no trace."""

    def runs_on(before: Edge, after: Edge) -> bool:
        return not before.sweep and not after.sweep and abs(after.tangent(0) - before.tangent(1)) < 1e-7

    first = next(i for i, edge in enumerate(edges) if not runs_on(edges[i - 1], edge))
    merged: list[Edge] = []
    for edge in edges[first:] + edges[:first]:
        if merged and runs_on(merged[-1], edge):
            merged[-1] = Edge(merged[-1].start, edge.end)
        else:
            merged.append(edge)
    return Outline(tuple(merged))


def _inset(loop: Outline, depth: float) -> Outline:
    starts = [_inset_corner(loop.edges[i - 1], edge, depth) for i, edge in enumerate(loop.edges)]
    edges = []
    for edge, start, end in zip(loop.edges, starts, starts[1:] + starts[:1], strict=True):
        sweep = edge.sweep
        if sweep:
            sweep += cmath.phase((end - edge.centre) / (start - edge.centre) / cmath.exp(1j * sweep))
        edges.append(Edge(start, end, edge.centre, sweep))
    return Outline(tuple(edges))


def _inset_corner(before: Edge, after: Edge, depth: float) -> complex:
    """Return where two edges meet once each has moved to its left."""
    arriving, leaving = before.tangent(1), after.tangent(0)
    turn = float(cross(arriving, leaving))
    if abs(turn) < 1e-3:
        shift = 0.5j * (arriving + leaving) * depth
    else:
        first, second = (0.0 if edge.on_axis else depth for edge in (before, after))
        shift = (first * leaving - second * arriving) / turn
    corner = after.start + shift
    return complex(0, corner.imag) if before.on_axis or after.on_axis else corner


def _heights_above(points: Array, chords: Array) -> Array:
    """Return how far each chord lies above each point, or NaN where it does not span the point's radius."""
    start, end, radius = chords[:, 0], chords[:, 1], points.real[:, None]
    spans = (start.real <= radius) != (end.real <= radius)
    with np.errstate(divide="ignore", invalid="ignore"):
        heights = start.imag + (radius - start.real) * (end - start).imag / (end - start).real
        return np.where(spans, heights - points.imag[:, None], np.nan)


def _blocks(values: Array) -> list[Array]:
    return np.array_split(values, 1 + len(values) // _BLOCK)


def overlap(first: Array, second: Array) -> complex | None:
    """Return a point at which two regions, given by their chords, overlap, or None if they lie apart."""
    for chords, other in ((first, second), (second, first)):
        for points in _blocks(chords.mean(axis=1)):
            if (inside := (_heights_above(points, other) > 0).sum(axis=1) % 2 == 1).any():
                return complex(points[inside][0])
    c, d = second.T
    for block in _blocks(first):
        a, b = block.T[..., None]
        crossing = (cross(b - a, c - a) * cross(b - a, d - a) < 0) & (cross(d - c, a - c) * cross(d - c, b - c) < 0)
        if crossing.any():
            i, j = np.argwhere(crossing)[0]
            start, along = block[i, 0], block[i, 1] - block[i, 0]
            return complex(start + along * cross(c[j] - start, d[j] - c[j]) / cross(along, d[j] - c[j]))
    return None


def free_travel(moving: Array, fixed: Array) -> tuple[float, float]:
    """Return the lowest and highest travel before the moving chords meet the fixed ones, infinite if they never do."""
    lowest, highest = -math.inf, math.inf
    for sign, chords, other in ((1, moving, fixed), (-1, fixed, moving)):
        for points in _blocks(chords[:, 0]):
            travels = sign * _heights_above(points, other)
            lowest = max(lowest, travels[travels < 0].max(initial=-math.inf))
            highest = min(highest, travels[travels >= 0].min(initial=math.inf))
    return float(lowest), float(highest)


def points_inside(chords: Array, other: Array) -> Array:
    """Return points of one boundary, among its chords' eighths, that lie inside the region of another."""
    points = (chords[:, :1] + np.diff(chords) * np.arange(8) / 8).ravel()
    return np.concatenate([block[(_heights_above(block, other) > 0).sum(axis=1) % 2 == 1] for block in _blocks(points)])


def first_meeting(rising: Array, still: Array) -> tuple[float, complex]:
    """Return how far one region can rise before it meets another, and that point of the other. It may be infinite."""
    travel, place = math.inf, 0j
    for sign, chords, other in ((1, rising, still), (-1, still, rising)):
        facing = other[sign * (other[:, 1] - other[:, 0]).real > 0]
        for points in _blocks(chords[:, 0]):
            travels = sign * _heights_above(points, facing)
            travels = np.where(travels >= 0, travels, math.inf).min(axis=1, initial=math.inf)
            if travels.min(initial=math.inf) < travel:
                travel = float(travels.min())
                place = complex(points[travels.argmin()]) + (1j * travel if sign > 0 else 0)
    return travel, place
