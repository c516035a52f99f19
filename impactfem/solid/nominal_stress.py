"""The nominal stress against which a stress concentration is stated."""

import numpy as np

from impactfem.core.types import Array
from impactfem.solid.structure import Structure


def least_area(structure: Structure, faces: list[str]) -> float | None:
    """Return the smallest cross-section between the loaded faces and the supports, or else the centre of mass."""
    mesh = structure.mesh
    ends = [*faces, *structure.supports.held, *structure.supports.clamped]
    spans = [mesh.nodes[mesh.faces[face]].imag for face in ends]
    if len(spans) == 1:
        spans.append(np.array([structure.weight[1::2] @ mesh.nodes.imag / structure.mass]))
    low, high = min(span.max() for span in spans), max(span.min() for span in spans)
    if high - low <= 1e-6 * np.ptp(mesh.nodes.imag):
        return None
    starts, stops = mesh.nodes[mesh.boundary[:, :2].ravel()], mesh.nodes[mesh.boundary[:, 1:].ravel()]
    margin = 1e-7 * (high - low)
    levels = np.unique(np.clip([starts.imag - margin, starts.imag + margin], low + margin, high - margin))
    return min(_area_at(level, starts, stops) for level in levels)


def _area_at(level: float, starts: Array, stops: Array) -> float:
    """Return the area of the cross-section at one height. A side that runs upward bounds the material from outside."""
    crossing = (starts.imag < level) != (stops.imag < level)
    a, b = starts[crossing], stops[crossing]
    radii = a.real + (b.real - a.real) * (level - a.imag) / (b.imag - a.imag)
    return float(np.pi * (np.sign(b.imag - a.imag) * radii**2).sum())
