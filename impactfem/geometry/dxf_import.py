"""A half section in a DXF drawing, joined up into a checked outline."""

import cmath
import math
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

import numpy as np
from scipy.sparse.csgraph import connected_components

from impactfem.core import limits
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import ModelKeyError
from impactfem.core.types import Array
from impactfem.geometry.io.dxf import DrawnLayer, read_layer
from impactfem.geometry.outline import Edge, Outline, enclosed_area
from impactfem.geometry.outline_builder import crossing_side

_JOINED = 2e-5  # of the section's extent: ends this close are one corner, as drawings are rounded
_CLEAN_UP = "Keep one closed half section on the layer, with no centre line or hatching."


def import_dxf(path: Path, layer: str | None, unit: float, origin: complex, axis: str) -> Outline:
    """Read the half section on a layer, as an outline in metres. Raises ModelKeyError.

    The part's axis runs along the drawing's `axis`, x or y, through `origin`, where z is 0. Either half may be drawn.
    """
    drawn = read_layer(path, layer)
    loop = _Section(drawn, path, origin, axis).loop()
    edges = (replace(e, start=e.start * unit, end=e.end * unit, centre=e.centre * unit) for e in loop)
    if not drawn.unit or math.isclose(drawn.unit[1], unit):
        return Outline(tuple(edges))
    message = (
        f"{path.name} says that it is drawn in {drawn.unit[0]}, but is read in the model's `unit`, which makes it "
        f"{unit / drawn.unit[1]:.4g} times that size. Check the part's mass, and correct one of the two."
    )
    return Outline(tuple(edges), (Diagnostic("dxf-unit-differs", message),))


class _Section:
    """A layer's edges as r + iz in the drawing's unit. Its messages give places as the drawing does."""

    def __init__(self, drawn: DrawnLayer, path: Path, origin: complex, axis: str) -> None:
        self._place, self._origin, self._axis = f"{path}, layer '{drawn.name}',", origin, axis
        # The direction in the drawing of r, and of z.
        self._radial, self._axial = (1 + 0j, 1j) if axis == "y" else (1j, 1 + 0j)
        if not drawn.edges or len(drawn.edges) > 2 * limits.OUTLINE_POINTS:
            self._refuse(
                f"has {len(drawn.edges):,} lines and arcs, where {2 * limits.OUTLINE_POINTS:,} at most may be."
            )
        if not all(cmath.isfinite(e.start + e.end + e.centre + e.sweep) for e in drawn.edges):
            self._refuse("has a coordinate that is not a number.", "Export it again.")
        points = self._to_section(np.concatenate([edge.at(np.linspace(0, 1, 25)) for edge in drawn.edges]))
        self._near = _JOINED * max(np.ptp(points.real), np.ptp(points.imag))
        if points.real.min() < -self._near:
            if points.real.max() > self._near:
                remedy = 'Keep one half of the section, and check `origin` and `axis`, which is "x" or "y".'
                self._refuse(
                    f"lies on both sides of the axis, which runs along {axis} through {self._show(0j)}.", remedy
                )
            self._radial = -self._radial
        self._edges = [self._in_section(edge) for edge in drawn.edges]

    def _to_section(self, points: Array | complex) -> Array:
        offset = np.asarray(points) - self._origin
        return (offset / self._radial).real + 1j * (offset / self._axial).real

    def _in_section(self, edge: Edge) -> Edge:
        start, end, centre = self._to_section(np.array([edge.start, edge.end, edge.centre])).tolist()
        return Edge(start, end, centre, edge.sweep * (self._axial / self._radial).imag)

    def _show(self, point: complex) -> str:
        drawn = self._origin + point.real * self._radial + point.imag * self._axial
        return f"({round(drawn.real, 9) + 0.0:.6g}, {round(drawn.imag, 9) + 0.0:.6g})"

    def _refuse(self, problem: str, remedy: str = _CLEAN_UP) -> NoReturn:
        raise ModelKeyError("file", f"{self._place} {problem} {remedy}")

    def loop(self) -> list[Edge]:
        """Return the edges in order, counter-clockwise."""
        edges = self._closed(self._joined())
        touching: dict[complex, list[Edge]] = {}
        for edge in (*edges, *(edge.reversed() for edge in edges)):
            touching.setdefault(edge.start, []).append(edge)
        # Starting at the lowest corner makes the mesh the same whatever order the edges were drawn in.
        loop = touching[min(touching, key=lambda corner: (corner.imag, corner.real))][:1]
        while loop[-1].end != loop[0].start:
            loop += [edge for edge in touching[loop[-1].end] if edge != loop[-1].reversed()]
        if len(loop) < len(edges):
            other = next(iter(touching.keys() - {edge.start for edge in loop}))
            self._refuse(
                f"has more than one loop: one through {self._show(loop[0].start)}, one through {self._show(other)}."
            )
        polygon = Outline(tuple(loop)).polygon()
        if side := crossing_side(polygon, self._near / 1e4):
            between = f"between {self._show(side[0])} and {self._show(side[1])}"
            self._refuse(f"crosses or touches itself {between}.", "Trim the edges there.")
        return loop if enclosed_area(polygon) > 0 else [edge.reversed() for edge in loop[::-1]]

    def _joined(self) -> list[Edge]:
        """Return the edges with nearby ends made equal, leaving out those of no length and those drawn twice."""
        ends = np.array([[edge.start, edge.end] for edge in self._edges]).ravel()
        _, corner = connected_components(np.abs(ends[:, None] - ends) <= self._near)
        ends = ends[np.unique(corner, return_index=True)[1]][corner]
        ends = np.where(ends.real <= self._near, 1j * ends.imag, ends)
        edges: dict[tuple[frozenset[complex], float], Edge] = {}
        for edge, (start, end) in zip(self._edges, ends.reshape(-1, 2).tolist(), strict=True):
            if start != end:
                # An arc keeps its angle, and its centre follows its ends.
                centre = (start + end) / 2 + 0.5j * (end - start) / math.tan(edge.sweep / 2) if edge.sweep else 0j
                bow = edge.sweep if (start.real, start.imag) < (end.real, end.imag) else -edge.sweep
                edges[frozenset((start, end)), round(bow, 3)] = Edge(start, end, centre, edge.sweep)
        if not edges:
            self._refuse("has no line of any length.")
        return list(edges.values())

    def _closed(self, edges: list[Edge]) -> list[Edge]:
        """Check that two edges meet at every corner. A section that is open only along the axis is closed there."""
        corners, counts = np.unique([[edge.start, edge.end] for edge in edges], return_counts=True)
        if (counts > 2).any():
            self._refuse(f"branches at {self._show(corners[counts.argmax()])}, where {counts.max()} edges meet.")
        loose = corners[counts == 1]
        if len(loose) == 2 and not loose.real.any():
            if len(edges) == 1 and not edges[0].sweep:
                self._refuse("has only a line along the axis.")
            return [*edges, Edge(*loose.tolist())]
        if len(loose):
            gaps = np.abs(loose[:, None] - loose) + np.diag(np.full(len(loose), np.inf))
            first, second = np.unravel_index(gaps.argmin(), gaps.shape)
            between = f"from {self._show(loose[first])} to {self._show(loose[second])}"
            remedy = "Join the edges there, and move any centre line or hatching to another layer."
            self._refuse(f"is open: it has {len(loose)} loose ends, and a gap of {gaps.min():.3g} {between}.", remedy)
        return edges
