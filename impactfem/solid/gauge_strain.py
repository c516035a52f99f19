"""The strain that a gauge on a part's surface reads."""

import numpy as np

from impactfem.core.cache import cached_on
from impactfem.core.types import Array
from impactfem.geometry.surface_point import nearest_on_surface
from impactfem.solid.reduction import ReducedPart


@cached_on
def meridian_strains(part: ReducedPart, point: complex) -> Array:
    """Return the strain along the meridian at a point of the surface, for a unit of each deformation coordinate.

    It comes from the nodal stresses by Hooke's law, as those are averaged and so do not jump between elements.
    """
    mesh, material = part.structure.mesh, part.structure.material
    place = nearest_on_surface(mesh, point)
    s, r, z = place.fraction, place.tangent.real, place.tangent.imag
    along_side = np.array([(1 - s) * (1 - 2 * s), 4 * s * (1 - s), s * (2 * s - 1)])
    rr, zz, hoop, rz = np.tensordot(along_side, part.stresses[mesh.boundary[place.index]], axes=1)
    meridian = rr * r * r + zz * z * z + 2 * rz * r * z
    return np.asarray(meridian - material.poisson_ratio * (rr + zz + hoop - meridian)) / material.modulus
