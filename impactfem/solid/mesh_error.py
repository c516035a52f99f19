"""The discretisation error of a peak stress, by Richardson extrapolation."""

import numpy as np

from impactfem.core.cache import cached_on
from impactfem.core.errors import ModelKeyError
from impactfem.core.types import Array
from impactfem.geometry.mesher import interpolate
from impactfem.geometry.outline import Outline
from impactfem.solid.elasticity import largest_principal, load_vector, von_mises
from impactfem.solid.reduction import ReducedPart
from impactfem.solid.singularities import beside_support_ends, singular_nodes
from impactfem.solid.structure import Structure


def _loads(part: ReducedPart, coordinates: Array) -> tuple[Array, Array]:
    """Return the face forces and the field of accelerations that hold the part in these shapes (given as columns)."""
    count = part.mode_count
    modal, forces = coordinates[:count], np.zeros((0, coordinates.shape[1]))
    if part.loads:
        scale = np.abs(part.statics).max(axis=0)  # newtons and pascals differ by orders
        residual = coordinates[count : len(part.statics)]
        forces = np.linalg.lstsq(part.statics[count:] / scale, residual, rcond=1e-9)[0] / scale[:, None]
        modal = modal - part.statics[:count] @ forces
    return forces, part.shapes[:, :count] @ (part.angular_frequencies[:count, None] ** 2 * modal)


def _less_contacts(part: ReducedPart, coordinates: Array) -> Array:
    """Return the modal coordinates, less their static share of the surface contacts' forces."""
    modal, stiffnesses = coordinates[: part.shapes.shape[1]], part.structure.mass * part.angular_frequencies**2
    for contact, force in zip(part.contacts, coordinates[len(modal) :], strict=False):
        modal = modal - np.outer(part.pushed_by(contact) / stiffnesses, force)
    return modal


def _stress_on(other: Structure, part: ReducedPart, coordinates: Array) -> Array:
    forces, accelerations = _loads(part, _less_contacts(part, coordinates))
    by_node = accelerations.reshape(-1, 2, coordinates.shape[1])
    interpolated = interpolate(part.structure.mesh, by_node, other.mesh.nodes)
    load = other.mass_matrix @ interpolated.reshape(-1, coordinates.shape[1])
    for unit_load, force in zip(part.loads, forces, strict=True):
        load += np.outer(load_vector(other.mesh, unit_load), force)
    for contact, force in zip(part.contacts, coordinates[part.shapes.shape[1] :], strict=False):
        load += np.outer(part.contacts[contact].pattern.sign * load_vector(other.mesh, part.contacts[contact]), force)
    displacement = other.solve_static(load)
    if part.wedge and other.lip_constraint_mode is not None:
        displacement += np.outer(other.lip_constraint_mode, part.wedge.widening * coordinates[-1])
    return other.stress(displacement)


@cached_on
def _on_another_mesh(part: ReducedPart) -> tuple[Array, float] | None:
    """Return the stresses per coordinate on a second mesh, and the factor from a change of stress to the error."""
    first = part.structure
    try:
        other, factor = Structure(first.section, first.material, first.supports, 2 * first.refinement), 4 / 3
    except ModelKeyError:  # too large: a doubled mesh tells the same, less surely
        if not isinstance(first.section, Outline) and first.refinement == 1:
            return None
        other, factor = Structure(first.section, first.material, first.supports, first.refinement / 2), 1 / 3
    stresses = _stress_on(other, part, np.eye(part.displacements.shape[1]))
    if part.contacts:  # the peak may lie on the rim of an edge's zone, so only the same points can be compared
        return interpolate(other.mesh, stresses, first.mesh.nodes[~singular_nodes(part)]), factor
    return stresses[~beside_support_ends(other)], factor


def _peaks(stress: Array) -> Array:
    return np.array([von_mises(stress[..., 0]).max(), largest_principal(stress[..., 1]).max()])


def mesh_error(part: ReducedPart, at_von_mises: Array, at_principal: Array) -> float | None:
    """Estimate the relative error of the peak stresses, or return None for a mesh file that is too large to halve.

    It solves the loads of the two peak instants on a halved mesh, and extrapolates with an error of order h².
    """
    coordinates = np.column_stack([at_von_mises, at_principal]).astype(float)
    if not coordinates.any():
        return 0.0
    if not (other := _on_another_mesh(part)):
        return None
    peaks = _peaks(np.tensordot(part.stresses, coordinates, 1)[~singular_nodes(part)])
    change = np.abs(_peaks(np.tensordot(other[0], coordinates, 1)) - peaks)
    return float(other[1] * change.max() / np.abs(peaks).max()) if peaks.any() else 0.0
