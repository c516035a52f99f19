"""Meshing and reducing a model's parts, and choosing how many modes each needs."""

import hashlib
import pickle
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import astuple

from cachetools import LRUCache

from impactfem.core.cache import cached_in
from impactfem.core.errors import ModelKeyError
from impactfem.geometry.outline import Outline
from impactfem.model.schema import ModelSpec, body_of
from impactfem.model.seats import LIP, Seat
from impactfem.solid.elasticity import Load
from impactfem.solid.reduction import ReducedPart, elastic_of, first_mode_count, reduce_under, wedge_of
from impactfem.solid.structure import Structure, Supports

STRUCTURES, REDUCTIONS = LRUCache[Hashable, Structure](6), LRUCache[Hashable, ReducedPart](14)


@contextmanager
def errors_of_part(name: str) -> Iterator[None]:
    """Prefix the key of any ModelKeyError with the part's path in the model."""
    try:
        yield
    except ModelKeyError as fault:
        raise ModelKeyError(f"parts.{name}.{fault.key}", fault.problem) from None


def _stiffness_at_faces(model: ModelSpec, name: str, structure: Structure) -> dict[str, float]:
    """Return the stiffest contact on each face. Only a contact's sudden force excites high modes."""
    stiffest: dict[str, float] = {}
    for contact in model.contacts.values():
        stiffness = contact.typical_stiffness(model.materials)
        if isinstance(seat := model.parts[name], Seat) and structure.lip_constraint_mode is not None:
            stiffness = min(stiffness, wedge_of(structure, seat).inward)
        for face in (end.partition(".")[2] for end in (contact.below, contact.above) if body_of(end) == name):
            stiffest[face] = max(stiffness, stiffest.get(face, 0.0))
    return stiffest


def _structure_key(model: ModelSpec, name: str) -> Hashable:
    part, section = model.parts[name], model.section_of(name)
    supports = part.held, part.clamped, bool(model.seat_at(f"{name}.{LIP}")) and LIP in model.loaded_faces(name)
    shape = section if isinstance(section, Outline) else hashlib.sha256(pickle.dumps(astuple(section))).digest()
    return shape, elastic_of(model.material_of(name)), supports, part.mesh_refinement, part.modes


@cached_in(STRUCTURES, _structure_key)
def _structure(model: ModelSpec, name: str) -> Structure:
    """Mesh a part, unless an earlier design had the same one."""
    return build_structure(model, name)


def _reduction_key(model: ModelSpec, name: str, structure: Structure, count: int) -> Hashable:
    seat = model.seat_at(f"{name}.{LIP}")
    return structure, count, tuple(model.loaded_faces(name)), seat and (seat.cone_half_angle, seat.friction)


@cached_in(REDUCTIONS, _reduction_key)
def reduced_part(model: ModelSpec, name: str, structure: Structure, count: int) -> ReducedPart:
    """Reduce a part to `count` modes, unless an earlier design has done so."""
    return reduce_part(model, name, structure, count)


def initial_reduction(model: ModelSpec, name: str) -> ReducedPart:
    """Mesh a part and reduce it to its stated number of modes, or else to a first estimate of that number."""
    with errors_of_part(name):
        structure, stated = _structure(model, name), model.parts[name].modes
        if stated and stated > structure.max_modes:
            problem = f"is more than the {structure.max_modes} that the mesh can hold. Raise mesh_refinement."
            raise ModelKeyError("modes", problem)
        count = stated or first_mode_count(structure, _stiffness_at_faces(model, name, structure))
        return reduced_part(model, name, structure, count)


def build_structure(model: ModelSpec, name: str, with_cone: bool = True) -> Structure:
    """Mesh a part and apply its supports. `with_cone` adds the constraint mode of a seat's lip."""
    part = model.parts[name]
    has_cone = with_cone and isinstance(part, Seat) and LIP in model.loaded_faces(name)
    supports = Supports(part.held, part.clamped, LIP if has_cone else None)
    return Structure(model.section_of(name), elastic_of(model.material_of(name)), supports, part.mesh_refinement)


def reduce_part(model: ModelSpec, name: str, structure: Structure, mode_count: int) -> ReducedPart:
    """Reduce a part to its modes, and the static shapes of the loads that the model's links and strokes put on it."""
    part = model.parts[name]
    wedge = wedge_of(structure, part) if isinstance(part, Seat) and structure.lip_constraint_mode is not None else None
    return reduce_under(structure, [Load(face) for face in model.loaded_faces(name)], mode_count, wedge)
