"""Two faces that may touch, seen along the axis: each one's height against radius, and the gap between them."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from impactfem.core.types import Array
from impactfem.geometry.outline import Edge, Outline
from impactfem.geometry.section import Section, edges_of

STEEPEST = 12.0  # dz/dr, past which a surface counts as a wall, which takes no axial load
_KINK = math.radians(2)  # a sharper turn is a corner
_SAME_POINT = 1e-10  # m


@dataclass(frozen=True)
class Profile:
    """The stretches of a face that look up, or those that look down. Along each of its edges the radius rises."""

    edges: tuple[Edge, ...]
    looks_up: bool
    open_ends: tuple[float, ...] = ()  # the radii at which it ends, although the surface goes on smoothly

    def at(self, radii: Array) -> tuple[Array, Array]:
        """Return the height and the slope dz/dr of the outermost stretch at each radius, or NaN where there is none."""
        heights, slopes = np.full((2, len(radii)), np.nan)
        outward = 1 if self.looks_up else -1
        for edge in self.edges:
            over = np.flatnonzero((radii >= edge.start.real - 1e-15) & (radii <= edge.end.real + 1e-15))
            height, slope = _height_of(edge, radii[over])
            wins = ~(outward * heights[over] >= outward * height)
            heights[over[wins]], slopes[over[wins]] = height[wins], slope[wins]
        return heights, slopes

    @cached_property
    def corners(self) -> Array:
        """The radii at which it ends or has a kink. The axis counts only as the tip of a cone."""
        ends = [(edge.end, edge.tangent(1)) for edge in self.edges]
        starts = [(edge.start, edge.tangent(0)) for edge in self.edges]
        lone = [
            *_unmatched(ends, starts),
            *_unmatched(starts, [*ends, *((p, 1 + 0j) for p, _ in starts if not p.real)]),
        ]
        return np.unique(np.real(lone))


def _unmatched(ends: list[tuple[complex, complex]], others: list[tuple[complex, complex]]) -> Iterator[complex]:
    points, tangents = np.array(others).T
    for point, tangent in ends:
        if not ((np.abs(points - point) < _SAME_POINT) & (np.abs(np.angle(tangents / tangent)) < _KINK)).any():
            yield point


def _height_of(edge: Edge, radii: Array) -> tuple[Array, Array]:
    if not edge.sweep:
        slope = (edge.end - edge.start).imag / (edge.end - edge.start).real
        return edge.start.imag + slope * (radii - edge.start.real), np.full(len(radii), slope)
    across, radius = radii - edge.centre.real, abs(edge.start - edge.centre)
    above_centre = -math.copysign(1, edge.sweep) * np.sqrt(np.maximum(radius**2 - across**2, 1e-12 * radius**2))
    return edge.centre.imag + above_centre, -across / above_centre


def _monotone_pieces(edge: Edge) -> Iterator[Edge]:
    """Cut an arc where it is parallel to the axis."""
    angle = cmath.phase(edge.start - edge.centre)
    cuts = sorted((k * math.pi - angle) / edge.sweep for k in range(-3, 4)) if edge.sweep else []
    for first, last in pairwise([0.0, *(cut for cut in cuts if 1e-9 < cut < 1 - 1e-9), 1.0]):
        start, end = edge.at(np.array([first, last])).tolist()
        start, end = (complex(0, p.imag) if p.real < _SAME_POINT else p for p in (start, end))
        yield replace(edge, start=start, end=end, sweep=edge.sweep * (last - first))


def _with_roundings(outline: Outline, face: str) -> list[Edge]:
    """Return a face's edges, and the convex fillets that continue it, since contact spreads onto those."""
    edges = [edge for edge in outline.edges if face in edge.faces]
    for before, after, angle in outline.corners():
        for named, rounding in ((before, after), (after, before)):
            if face in named.faces - rounding.faces and rounding.sweep > 0 and abs(angle - 180) < math.degrees(_KINK):
                edges.append(rounding)
    return list(dict.fromkeys(edges))


def profile_of(section: Section, face: str, looks_up: bool) -> Profile:
    """Return the part of a face that looks up, or down."""
    named = [edge for edge in edges_of(section) if face in edge.faces]
    edges = _with_roundings(section, face) if isinstance(section, Outline) else named
    pieces = [piece.reversed() if looks_up else piece for edge in edges for piece in _monotone_pieces(edge)]
    rising = [p for p in pieces if (p.end - p.start).real * (1e9 if p.sweep else STEEPEST) > abs(p.end - p.start)]
    return Profile(tuple(rising), looks_up, _open_ends(section, rising))


def _open_ends(section: Section, pieces: list[Edge]) -> tuple[float, ...]:
    every = edges_of(section)
    kinks = _unmatched([(e.end, e.tangent(1)) for e in every], [(e.start, e.tangent(0)) for e in every])
    sharp, ends = np.array([np.inf, *kinks]), np.array([(piece.start, piece.end) for piece in pieces]).ravel()
    is_lone = (np.abs(ends[:, None] - ends) < _SAME_POINT).sum(axis=1) == 1
    return tuple(ends[is_lone & (np.abs(ends[:, None] - sharp).min(axis=1, initial=1) > _SAME_POINT)].real.tolist())


def _without(radii: Array, others: Array) -> Array:
    return radii[np.abs(radii[:, None] - others).min(axis=1, initial=1) > 10 * _SAME_POINT]


@dataclass(frozen=True)
class FacePair:
    """A face that looks up, and one that looks down at it."""

    below: Profile
    above: Profile

    @cached_property
    def overlaps(self) -> list[tuple[float, float]]:
        """The ranges of radius in which both faces lie, cut at every corner of either."""
        if not (self.below.edges and self.above.edges):
            return []
        cuts = np.unique([0.0, *self.below.corners, *self.above.corners])
        is_shared = np.isfinite(self.gap((cuts[1:] + cuts[:-1]) / 2)) & (np.diff(cuts) > _SAME_POINT)
        return [span for span, shared in zip(pairwise(cuts.tolist()), is_shared, strict=True) if shared]

    def _corners_of_parts(self) -> tuple[Array, Array]:
        lower, upper = (_without(side.corners, np.array(side.open_ends)) for side in (self.below, self.above))
        return lower, upper

    @cached_property
    def singular_radii(self) -> Array:
        """Where pressure would be singular: at any corner, unless both parts end there flush with each other."""
        lower, upper = self._corners_of_parts()
        return np.concatenate([_without(lower, upper), _without(upper, lower), self.open_ends])

    @cached_property
    def open_ends(self) -> Array:
        """The radii at which a face ends while both surfaces go on."""
        ends = np.unique([*self.below.open_ends, *self.above.open_ends])
        return _without(ends, np.concatenate(self._corners_of_parts()))

    def gap(self, radii: Array) -> Array:
        """Return the distance between the faces along the axis, as drawn."""
        return self.above.at(radii)[0] - self.below.at(radii)[0]

    def slope(self, radii: Array) -> Array:
        """Return the slope of the surface of contact. Where an edge presses on a face, it is that face's."""
        lower, upper = (np.abs(radii[:, None] - side.corners).min(axis=1) for side in (self.below, self.above))
        return np.where(lower >= upper, self.below.at(radii)[1], self.above.at(radii)[1])

    @cached_property
    def first_touch(self) -> tuple[float, float]:
        """The smallest gap, and the radius at which it is."""
        return min(self._smallest_gap(inner + 1e-13, outer - 1e-13) for inner, outer in self.overlaps)

    def _smallest_gap(self, inner: float, outer: float) -> tuple[float, float]:
        for _ in range(4):
            radii = np.linspace(inner, outer, 201)
            gaps = self.gap(radii)
            best = int(np.nanargmin(gaps))
            inner, outer = radii[max(best - 1, 0)], radii[min(best + 1, 200)]
        return float(gaps[best]), float(radii[best])
