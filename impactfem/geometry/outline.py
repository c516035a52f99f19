"""A part's section in the (r, z) plane: straight edges and fillet arcs, counter-clockwise, in metres.

Points are complex numbers, r + iz.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from impactfem.core.errors import ModelKeyError, require
from impactfem.core.types import Array

ARC = math.inf  # in place of a fillet radius: the outline curves through this point, from the corner before to the next
_SAME = 1e-7  # of the outline's extent: closer points are one point


@dataclass(frozen=True)
class Edge:
    """A straight edge, or an arc about `centre` that turns by `sweep` (negative where the section is concave)."""

    start: complex
    end: complex
    centre: complex = 0j
    sweep: float = 0.0
    faces: frozenset[str] = frozenset()

    @property
    def length(self) -> float:
        return abs(self.sweep * (self.start - self.centre)) if self.sweep else abs(self.end - self.start)

    @property
    def on_axis(self) -> bool:
        return self.start.real == self.end.real == 0 and not self.sweep

    def at(self, fractions: Array) -> Array:
        if self.sweep:
            return self.centre + (self.start - self.centre) * np.exp(1j * self.sweep * fractions)
        return self.start + (self.end - self.start) * fractions

    def tangent(self, fraction: float) -> complex:
        chord = (self.end - self.start) / abs(self.end - self.start)
        return chord * cmath.exp(1j * self.sweep * (fraction - 0.5))


@dataclass(frozen=True)
class Outline:
    """A closed loop of edges, with the material on its left."""

    edges: tuple[Edge, ...]

    @property
    def faces(self) -> list[str]:
        return sorted({face for edge in self.edges for face in edge.faces})

    def polygon(self) -> Array:
        """Return the outline as points, with each arc cut finely."""
        return np.concatenate([e.at(np.arange(12) / 12) if e.sweep else [e.start] for e in self.edges])

    def corners(self) -> list[tuple[Edge, Edge, float]]:
        """Return each pair of neighbouring edges, with the material's angle between them in degrees."""
        pairs = pairwise((*self.edges, self.edges[0]))
        return [(a, b, 180 - math.degrees(cmath.phase(b.tangent(0) / a.tangent(1)))) for a, b in pairs]


def cross(a: Array | complex, b: Array | complex) -> Array:
    """Return the cross product of plane vectors that are given as complex numbers."""
    return np.imag(np.conj(a) * b)


def circumcentre(u: Array | complex, v: Array | complex) -> Array:
    """Return the centre of the circle through 0, u and v."""
    return np.asarray(1j * (u * np.abs(v) ** 2 - v * np.abs(u) ** 2) / (2 * cross(u, v)))


def enclosed_area(polygon: Array) -> float:
    """Return a polygon's area, which is positive if it runs counter-clockwise."""
    return float(cross(polygon - polygon[0], np.roll(polygon, -1) - polygon[0]).sum() / 2)


def show_point(point: complex) -> str:
    """Format a point for a message, in millimetres."""
    return f"r {point.real * 1e3:.4g} mm, z {point.imag * 1e3:.4g} mm"


def build_outline(points: Sequence[tuple[complex, float]], fillet_key: str) -> Outline:
    """Build the outline through corner points, each with its fillet radius or with ARC. Raises ModelKeyError."""
    corners = np.array([point for point, _ in points])
    innermost = corners[corners.real.argmin()]
    require(innermost.real >= 0, "points", f"{show_point(innermost)} is past the axis. Keep r at 0 or more.")
    same = _SAME * max(np.ptp(corners.real), np.ptp(corners.imag))
    corners = np.where(corners.real < same, 1j * corners.imag, corners)
    corners, radii = _without_repeats(corners, np.array([radius for _, radius in points]), same)
    _reject_crossing(corners, same, "points")
    if enclosed_area(corners) < 0:
        corners, radii = corners[::-1], radii[::-1]
    on_arc = radii == ARC
    if (crowded := on_arc & ((np.roll(radii, 1) != 0) | (np.roll(radii, -1) != 0))).any():
        place = show_point(corners[crowded][0])
        raise ModelKeyError("points", f"the arc through {place} needs a corner with no fillet at each end.")
    edges = _filleted(corners, np.where(on_arc, 0, radii), same, fillet_key)
    for via in corners[on_arc]:
        edges = _with_arc(edges, via)
    outline = Outline(tuple(edges))
    require(outline.polygon().real.min() >= -same, "points", "an arc swings past the axis. Flatten it.")
    _reject_crossing(outline.polygon(), same / 100, fillet_key)
    return outline


def _without_repeats(corners: Array, radii: Array, same: float) -> tuple[Array, Array]:
    repeats = np.abs(corners - np.roll(corners, 1)) <= same
    radii = np.maximum(radii, np.roll(np.where(repeats, radii, 0), -1))
    if (~repeats).sum() < 3:
        raise ModelKeyError("points", "an outline needs three different points or more. Add the missing corners.")
    return corners[~repeats], radii[~repeats]


def distance_to_segments(point: Array | complex, starts: Array, ends: Array) -> Array:
    """Return the distance from a point to each straight segment."""
    along = np.clip(((point - starts) / (ends - starts)).real, 0, 1)
    return np.abs(starts + along * (ends - starts) - point)


def _reject_crossing(polygon: Array, same: float, key: str) -> None:
    starts, ends = polygon, np.roll(polygon, -1)
    for i, (a, b) in enumerate(zip(starts, ends, strict=True)):
        touches = distance_to_segments(a, starts, ends) <= same
        straddles = cross(b - a, starts - a) * cross(b - a, ends - a) < -((same * abs(b - a)) ** 2)
        crosses = straddles & (cross(ends - starts, a - starts) * cross(ends - starts, b - starts) < 0)
        touches[[i - 1, i]] = False
        if touches.any() or crosses.any():
            edge = f"the edge from {show_point(a)} to {show_point(b)}"
            remedy = "List the corners in order around the section, and keep fillets inside the wall."
            raise ModelKeyError(key, f"the outline crosses or touches itself on {edge}. {remedy}")


def _filleted(corners: Array, radii: Array, same: float, key: str) -> list[Edge]:
    lengths = np.abs(np.roll(corners, -1) - corners)
    outgoing = (np.roll(corners, -1) - corners) / lengths
    incoming = np.roll(outgoing, 1)
    turns = np.angle(outgoing / incoming)
    setbacks = radii * np.tan(np.abs(turns) / 2)
    setbacks[setbacks < same] = 0
    edges = []
    for i, corner in enumerate(corners):
        j = (i + 1) % len(corners)
        spare = lengths[i] - setbacks[i] - setbacks[j]
        if spare < -same:
            k = i if setbacks[i] >= setbacks[j] else j
            largest = radii[k] * lengths[i] / (setbacks[i] + setbacks[j])
            fillet = f"the {radii[k] * 1e3:.4g} mm fillet at {show_point(corners[k])}"
            remedy = f"Lengthen the edge, or keep its fillets to {largest * 1e3:.4g} mm."
            raise ModelKeyError(key, f"{fillet} does not fit its {lengths[i] * 1e3:.4g} mm edge. {remedy}")
        start, end = corner - incoming[i] * setbacks[i], corner + outgoing[i] * setbacks[i]
        if setbacks[i]:
            require(corner.real != 0, key, f"the corner at {show_point(corner)} lies on the axis. Remove its fillet.")
            edges.append(Edge(start, end, start + 1j * incoming[i] * math.copysign(radii[i], turns[i]), turns[i]))
        if spare > same:
            edges.append(Edge(end, corners[j] - outgoing[i] * setbacks[j]))
    return edges


def _with_arc(edges: list[Edge], via: complex) -> list[Edge]:
    """Replace the two straight edges that meet at a point by one arc through it."""
    second = next(i for i, edge in enumerate(edges) if edge.start == via)
    start, end = edges[second - 1].start, edges[second].end
    u, v = start - via, end - via
    if abs(cross(u, v)) <= 1e-9 * abs(u * v):
        raise ModelKeyError("points", f"the arc through {show_point(via)} is straight. Move that point, or remove it.")
    centre = via + complex(circumcentre(u, v))
    edges[second - 1] = Edge(start, end, centre, 2 * cmath.phase(v / -u))
    return edges[:second] + edges[second + 1 :]
