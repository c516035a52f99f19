"""Where a contact's band is too narrow for the mesh, and how fine the mesh must be there."""

import math
from collections.abc import Iterator

import numpy as np

from impactfem.geometry.face_pair import Profile
from impactfem.solid.contact.pressure import Band, Pressure

MIN_CELLS = 11  # across a band
_DEPTH = 6  # elements below the face, about where the shear stress of a narrow contact peaks
_SMALLEST = 2e-7  # m
# An edge that cuts into a slope touches over ever less as the mesh is refined, while a real one yields or is rounded.
_SMALLEST_AT_EDGE = 2e-3  # of the edge's radius


def _element_size(pressure: Pressure, band: Band) -> tuple[float, float]:
    """Return the size that resolves a band, along the surface and in radius.

    It is a power of two, so that the similar designs of a study share their meshes.
    """
    stretch = math.hypot(1, pressure.rings.pair.slope(np.array([band.inner + band.width / 2]))[0])
    smallest = max([_SMALLEST, *(_SMALLEST_AT_EDGE * radius for radius, at in pressure.edges if at == band)])
    size = 2.0 ** math.floor(math.log2(max(stretch * band.width / (MIN_CELLS + 3), 2 * smallest)))
    return size, size / stretch


def finer_sizes(pressure: Pressure, profile: Profile) -> Iterator[tuple[complex, float]]:
    """Yield points of a face, each with the size that its elements need, where a band has too few of them."""
    for band in (band for band in pressure.bands if band.cells < MIN_CELLS):
        size, step = _element_size(pressure, band)
        if step < 0.8 * band.width / band.cells:
            radii = np.clip(np.arange(band.inner // step, band.outer // step + 2) * step, band.inner, band.outer)
            heights, slopes = profile.at(radii)
            inward = (1j - slopes) / np.hypot(1, slopes) * (-1 if profile.looks_up else 1)
            for depth in (0, _DEPTH * size):
                points = radii + 1j * heights + depth * inward
                yield from ((point, size) for point in points[np.isfinite(points)].tolist())
