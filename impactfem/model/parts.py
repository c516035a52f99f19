"""Elastic parts: the shapes that a model can state, each of which draws its own outline."""

import re
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from cachetools import LRUCache
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from impactfem.core import limits, units
from impactfem.core.cache import cached_in
from impactfem.core.errors import ModelKeyError, require
from impactfem.geometry.dxf_import import import_dxf
from impactfem.geometry.faces import with_faces
from impactfem.geometry.mesh import Mesh
from impactfem.geometry.mesh_import import import_mesh
from impactfem.geometry.outline import Outline
from impactfem.geometry.outline_builder import ARC
from impactfem.model.dimensions import is_formula
from impactfem.model.field_types import Size, plain_number, quantity_in_si
from impactfem.model.part_base import Fillet, PartSpec
from impactfem.model.seats import BellowsSeat, Seat, ShellPlateSeat, ShellSeat, ToroidalSeat

_NO_FLAT = "does not fit: it leaves no flat"
Unit = Annotated[float, BeforeValidator(lambda unit: units.conversion(str(unit), units.LENGTH)[0])]


def _in_part_unit(value: object, info: ValidationInfo) -> float:
    """Read a coordinate: a number in the part's `unit`, or a length or a formula, which is converted to that unit."""
    if is_formula(value) or (isinstance(value, str) and re.search(r"\d.*[^\W\d]\s*$", value)):
        return quantity_in_si(value, units.LENGTH) / float(info.data.get("unit", 1.0))
    return plain_number(value)


Coordinate = Annotated[float, BeforeValidator(_in_part_unit)]
Point = Annotated[list[Coordinate], Field(min_length=2, max_length=2)]
Face = Annotated[list[Point], Field(min_length=2, max_length=3)]


def _arc_as_row(point: Any) -> Any:
    """Turn [r, z, "arc"] into a row of four numbers, which nothing else can be."""
    if isinstance(point, list) and len(point) > 3:
        raise ValueError('a point is [r, z], [r, z, fillet] or [r, z, "arc"].')
    return [*point[:2], 0, 0] if isinstance(point, list) and point[2:] == ["arc"] else point


class OutlinePart(PartSpec):
    """A part of any section, given by its corners."""

    shape: Literal["outline"]
    unit: Unit
    points: Annotated[
        list[Annotated[list[Coordinate], Field(min_length=2), BeforeValidator(_arc_as_row)]],
        Field(min_length=3, max_length=limits.OUTLINE_POINTS),
    ]
    faces: dict[str, Face] = Field(default_factory=dict)

    def outline(self, poisson_ratio: float) -> Outline:
        unit = self.unit
        points = [(complex(r, z) * unit, ARC if rest[1:] else sum(rest) * unit) for r, z, *rest in self.points]
        smallest = min(fillet for _, fillet in points)
        require(smallest >= 0, "points", "a fillet radius is negative. Give it as positive, for either kind of corner.")
        faces = {name: [complex(*point) * unit for point in face] for name, face in self.faces.items()}
        return self.placed_outline(points, faces)


class MeshPart(PartSpec):
    """A section from a mesh file, which is read once, when the model is loaded."""

    shape: Literal["mesh"]
    unit: Unit
    file: Path
    axis: Literal["x", "y"] = "y"
    faces: dict[str, tuple[Point, Point]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _can_be_halved(self) -> Self:
        problem = "of a mesh file must be 1, 2, 4 or 8, as its elements can only be halved."
        require(self.mesh_refinement in (1, 2, 4, 8), "mesh_refinement", problem)
        return self

    @cached_property
    def mesh(self) -> Mesh:
        lines = {name: (complex(*a) * self.unit, complex(*b) * self.unit) for name, (a, b) in self.faces.items()}
        mesh = import_mesh(self.file, self.unit, lines, self.axis)
        return replace(mesh, nodes=mesh.nodes + 1j * self.z)


class DxfPart(PartSpec):
    """A section from a layer of a DXF drawing, which is read once, when the model is loaded."""

    shape: Literal["dxf"]
    unit: Unit
    file: Path
    layer: str | None = None
    axis: Literal["x", "y"] = "y"
    origin: Point = Field(default_factory=lambda: [0.0, 0.0])
    faces: dict[str, Face] = Field(default_factory=dict)

    @cached_property
    def section(self) -> Outline:
        drawn = import_dxf(self.file, self.layer, self.unit, complex(*self.origin), self.axis)
        faces = {name: [complex(*point) * self.unit for point in face] for name, face in self.faces.items()}
        return with_faces(drawn, np.array([edge.start for edge in drawn.edges]), faces).moved(1j * self.z)


class Rod(PartSpec):
    """A valve rod. From the foot up, it has a poppet, a stem, a neck and a head."""

    shape: Literal["rod"]
    head_diameter: Size
    head_length: Size
    neck_diameter: Size
    neck_length: Size
    fillet: Fillet
    stem_diameter: Size
    stem_length: Size
    poppet_diameter: Size
    poppet_length: Size
    poppet_fillet: Fillet | None = None
    washer_bore: Size | None = None

    @model_validator(mode="after")
    def _proportions(self) -> Self:
        head, neck, stem, poppet = self.head_diameter, self.neck_diameter, self.stem_diameter, self.poppet_diameter
        if neck >= head or neck > stem:
            raise ModelKeyError("neck_diameter", "must be below head_diameter, and no more than stem_diameter.")
        if poppet <= stem:
            remedy = 'For other sections use shape = "outline".'
            raise ModelKeyError("poppet_diameter", f"must exceed stem_diameter. {remedy}")
        if not neck <= (self.washer_bore or neck) < head:
            raise ModelKeyError("washer_bore", "must lie between neck_diameter and head_diameter.")
        if 2 * self.fillet > 0.999 * (head - neck):
            raise ModelKeyError("fillet", f"{_NO_FLAT} under the head. Reduce it, or widen the head.")
        if 2 * self._root_fillet > 0.999 * (poppet - stem):
            raise ModelKeyError("poppet_fillet", f"{_NO_FLAT} on the poppet. Reduce it.")
        return self

    @property
    def _root_fillet(self) -> float:
        return self.fillet if self.poppet_fillet is None else self.poppet_fillet

    def outline(self, poisson_ratio: float) -> Outline:
        head, neck = self.head_diameter / 2, self.neck_diameter / 2
        stem, poppet = self.stem_diameter / 2, self.poppet_diameter / 2
        shoulder = 1j * self.poppet_length
        neck_foot = shoulder + 1j * self.stem_length
        underside = neck_foot + 1j * self.neck_length
        top = underside + 1j * self.head_length
        points = [
            *((0j, 0.0), (poppet + 0j, 0.0), (poppet + shoulder, 0.0), (stem + shoulder, self._root_fillet)),
            *((stem + neck_foot, 0.0), (neck + neck_foot, self.fillet), (neck + underside, self.fillet)),
            *((head + underside, 0.0), (head + top, 0.0), (top, 0.0)),
        ]
        faces = {
            "head": ((self.washer_bore or self.neck_diameter) / 2 + underside, head + underside),
            "top": (top, head + top),
            "shoulder": (stem + shoulder, poppet + shoulder),
            "foot": (0j, poppet + 0j),
        }
        return self.placed_outline(points, faces, "fillet")


Part = Annotated[
    OutlinePart | MeshPart | DxfPart | Rod | ShellSeat | ShellPlateSeat | ToroidalSeat | BellowsSeat,
    Field(discriminator="shape"),
]


@cached_in(LRUCache(16), key=lambda part, poisson_ratio: (repr(part), poisson_ratio))
def outline_of(part: OutlinePart | Rod | Seat, poisson_ratio: float) -> Outline:
    """Return a part's outline, which the designs of a study share."""
    return part.outline(poisson_ratio)
