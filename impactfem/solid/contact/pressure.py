"""Reading a solved pressure: where the faces touch, its singular edges, and its peak."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ellipkm1

from impactfem.core.types import Array
from impactfem.solid.contact.rings import Rings

EDGE_ZONE = 0.25  # of a band's width
_WIDE = 0.3  # of the area in touch: a narrower stretch moves as that area does


class Band(NamedTuple):
    """A range of radius over which the faces touch."""

    inner: float
    outer: float
    cells: int

    @property
    def width(self) -> float:
        return self.outer - self.inner


@dataclass(frozen=True, eq=False)
class Pressure:
    """The rings' forces in a contact, from their pressure and their outward shear, and the gaps left open."""

    rings: Rings
    normal: Array
    shear: Array
    openings: Array

    @cached_property
    def bands(self) -> list[Band]:
        """The bands that carry at least a fiftieth of the load."""
        radii, cells = self.rings.radii, self.rings.cells[self.normal[self.rings.cells].any(axis=1)]
        inner, outer = radii[cells].T
        groups = np.split(cells, np.flatnonzero(inner[1:] > outer[:-1]) + 1)
        loaded = [group for group in groups if self.normal[np.unique(group)].sum() >= 0.02 * self.normal.sum()]
        return [Band(float(radii[g[0, 0]]), float(radii[g[-1, 1]]), len(g)) for g in loaded or groups]

    @property
    def area(self) -> float:
        """The area in touch, projected along the axis."""
        return float(self.rings.areas[self.normal > 0].sum())

    def reopened(self) -> list["Pressure"]:
        """Return a pattern for each stretch that the load has opened, such as the rim of a washer that dishes.

        Such a stretch closes again when the faces land flat, or ring. Each pattern has this one's force.
        """
        rings, patterns = self.rings, []
        opened = np.flatnonzero((self.normal == 0) & (self.openings > 2 * rings.gaps))
        for stretch in np.split(opened, np.flatnonzero(np.diff(opened) > 1) + 1):
            if len(stretch) >= 2 and rings.areas[stretch].sum() > _WIDE * self.area:
                forces = np.zeros(len(self.normal))
                forces[stretch] = rings.areas[stretch] * self.openings[stretch] ** 2
                patterns.append(Pressure(rings, forces * self.force / forces.sum(), 0 * forces, self.openings))
        return patterns

    @property
    def force(self) -> float:
        return float(self.normal.sum() + self.shear @ self.rings.slopes)

    def _pressed(self, radii: Array) -> list[tuple[float, Band]]:
        """Return those of these radii at which there is pressure, each with its band."""
        loaded = self.rings.radii[self.normal > 0]
        pressed = [radius for radius in radii.tolist() if np.abs(loaded - radius).min() < 1e-9]
        return [(r, band) for r in pressed for band in self.bands if band.inner - 1e-9 <= r <= band.outer + 1e-9]

    @cached_property
    def edges(self) -> list[tuple[float, Band]]:
        """The loaded edges, where elastic pressure has no finite value."""
        return self._pressed(self.rings.pair.singular_radii)

    @property
    def cut_short(self) -> list[float]:
        """The radii at which a named face ends under pressure, although both surfaces go on."""
        return [radius for radius, _ in self._pressed(self.rings.pair.open_ends)]

    @cached_property
    def smoothed(self) -> Array:
        """The pressure at each ring, averaged with its neighbours' to remove the zigzag of meshes that do not match."""
        _, areas, hats = self.rings.quadrature()
        return (areas * (hats @ (self.normal / self.rings.areas))) @ hats / self.rings.areas

    @cached_property
    def peak(self) -> tuple[float, float]:
        """The highest pressure, and its radius. Beside a singular edge, the mean over a quarter of the band counts."""
        rings, zones = self.rings, [(radius, EDGE_ZONE * band.width) for radius, band in self.edges]
        pressures, peaks, is_regular = self.normal / rings.areas, [], np.ones(len(self.normal), bool)
        for radius, reach in zones:
            radii, areas, hats = rings.quadrature([radius - reach, radius + reach])
            near = np.abs(radii - radius) < reach
            peaks.append((float(np.average((hats @ pressures)[near], weights=areas[near])), radius))
            is_regular &= np.abs(rings.radii - radius) > reach
        return max([*peaks, *zip(self.smoothed[is_regular].tolist(), rings.radii[is_regular].tolist(), strict=True)])

    def half_space_compliance(self, modulus: float) -> float:
        """Return the axial compliance that this pressure would meet on a half-space of this plane-strain modulus."""
        radii, areas, hats = self.rings.quadrature()
        forces = areas * (hats @ (self.normal / self.rings.areas)) / self.normal.sum()
        radii, widths, forces = (values[forces > 0] for values in (radii, areas / (2 * np.pi * radii), forces))
        return ring_compliance(radii, forces * np.hypot(1, self.rings.pair.slope(radii)), widths) / modulus


def ring_compliance(radii: Array, forces: Array, widths: Array) -> float:
    """Return fᵀ G f for ring forces on a half-space of unit plane-strain modulus, by Boussinesq's solution.

    Each ring's width keeps its effect on itself finite.
    """
    sums, distances = radii[:, None] + radii, np.abs(radii[:, None] - radii) + np.diag(widths / (2 * np.pi))
    return float(forces @ (ellipkm1((distances / sums) ** 2) / sums) @ forces) * 2 / np.pi**2
