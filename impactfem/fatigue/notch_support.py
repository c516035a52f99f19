"""A steep stress gradient does less damage than its surface stress says."""

import numpy as np

from impactfem.analysis.life.hot_spots import HotSpots
from impactfem.core.types import Array
from impactfem.geometry.mesher import interpolate
from impactfem.model.materials import Material
from impactfem.solid.reduction import ReducedPart
from impactfem.solid.surface_stress import signed_stresses, surface_nodes


def support_factor(gradient: Array, material: Material) -> Array:
    """The FKM guideline's n_σ (recalled), for a relative gradient in 1/m.

    Its constants are those of steel, or else of wrought aluminium.
    """
    a, b = (0.5, 2700e6) if material.is_steel else (0.05, 850e6)
    per_mm = np.clip(gradient / 1e3, 0, 100)
    growth = np.where(per_mm <= 0.1, per_mm * 10**0.5, per_mm ** np.where(per_mm <= 1, 0.5, 0.25))
    return 1 + growth * 10 ** -(a + material.need("tensile_strength") / b)


def relative_gradients(part: ReducedPart, spots: HotSpots, coordinates: Array) -> Array:
    """−(dσ/dx)/σ into the material, when each spot's stress is at its largest."""
    mesh = part.structure.mesh
    nodes, tangents = surface_nodes(mesh)
    points, tangents = mesh.nodes[spots.nodes], tangents[np.searchsorted(nodes, spots.nodes)]
    depths = np.sort(np.abs(mesh.nodes[nodes] - points[:, None]), axis=1)[:, 1]  # half an element
    shapes = coordinates[[np.abs(spots.history(i, coordinates)).argmax() for i in range(len(points))]]
    levels = []
    for step in range(3):
        below = (
            interpolate(mesh, part.stresses, points + 1j * tangents * depths * step)
            if step
            else part.stresses[spots.nodes]
        )
        rows = signed_stresses(below, tangents)[np.arange(len(points)), spots.directions]
        levels.append((rows * shapes).sum(axis=1))
    return (3 * levels[0] - 4 * levels[1] + levels[2]) / (2 * depths * levels[0])
