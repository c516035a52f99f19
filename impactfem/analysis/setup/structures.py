"""Meshing a model's parts, and sharing the meshes between the designs of a study."""

import hashlib
import pickle
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import astuple, replace

from cachetools import LRUCache

from impactfem.core.cache import cached_in
from impactfem.core.errors import ModelKeyError
from impactfem.geometry.outline import Outline
from impactfem.model.schema import ModelSpec
from impactfem.model.seats import LIP
from impactfem.solid.reduction import elastic_of
from impactfem.solid.structure import Structure, Supports

Refinements = tuple[tuple[complex, float], ...]  # points of an outline, each with the size of its elements
STRUCTURES = LRUCache[Hashable, Structure](250_000, getsizeof=lambda structure: min(structure.unknowns, 80_000))


@contextmanager
def errors_of_part(name: str) -> Iterator[None]:
    """Prefix the key of any ModelKeyError with the part's path in the model."""
    try:
        yield
    except ModelKeyError as fault:
        raise ModelKeyError(f"parts.{name}.{fault.key}", fault.problem) from None


def _has_cone(model: ModelSpec, name: str) -> bool:
    return bool(model.seat_at(f"{name}.{LIP}")) and LIP in model.loaded_faces(name)


def build_structure(model: ModelSpec, name: str, with_cone: bool = True, refinements: Refinements = ()) -> Structure:
    """Mesh a part and apply its supports. `with_cone` adds the constraint mode of a seat's lip."""
    part, section = model.parts[name], model.section_of(name)
    if refinements and isinstance(section, Outline):
        section = replace(section, refinements=refinements)
    supports = Supports(part.held, part.clamped, LIP if with_cone and _has_cone(model, name) else None)
    return Structure(section, elastic_of(model.material_of(name)), supports, part.mesh_refinement)


def _structure_key(model: ModelSpec, name: str, refinements: Refinements = ()) -> Hashable:
    part, section = model.parts[name], model.section_of(name)
    shape = section if isinstance(section, Outline) else hashlib.sha256(pickle.dumps(astuple(section))).digest()
    supports = part.held, part.clamped, _has_cone(model, name)
    return shape, elastic_of(model.material_of(name)), supports, part.mesh_refinement, part.modes, refinements


@cached_in(STRUCTURES, _structure_key)
def structure_of(model: ModelSpec, name: str, refinements: Refinements = ()) -> Structure:
    """Mesh a part, unless an earlier design had the same one."""
    with errors_of_part(name):
        return build_structure(model, name, refinements=refinements)
