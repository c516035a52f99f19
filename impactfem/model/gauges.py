"""Strain gauges on the surface of a part."""

import math
from typing import Annotated

from impactfem.core.errors import ModelKeyError
from impactfem.geometry.outline import show_point
from impactfem.geometry.section import Section
from impactfem.geometry.surface_point import nearest_on_surface, turn_at
from impactfem.model.field_types import NOT_NEGATIVE, Length, SchemaModel

_ROUNDING = 1e-5  # m; a point on a fillet or a cone is typed to a hundredth of a millimetre
_AT_CORNER = 1e-7  # m
_CORNER = math.radians(20)  # the facets of a meshed curve turn by less


class Gauge(SchemaModel):
    """A `[gauges.NAME]` table: a point on a part's surface, in the assembly's coordinates."""

    part: str
    r: Annotated[Length, NOT_NEGATIVE]
    z: Length

    @property
    def point(self) -> complex:
        return complex(self.r, self.z)

    def check_place(self, key: str, section: Section, part_z: float) -> None:
        """Raise ModelKeyError unless the point is on the surface, at a place where the meridian has one direction."""
        nearest = nearest_on_surface(section, self.point).point
        if (distance := abs(nearest - self.point)) > _ROUNDING:
            problem = f"{show_point(self.point)} is {distance * 1e3:.3g} mm off the surface of '{self.part}'."
            frame = f" Its z counts in the assembly, where the part is moved by {part_z * 1e3:g} mm." if part_z else ""
            raise ModelKeyError(key, f"{problem} The nearest point on it is {show_point(nearest)}.{frame}")
        if turn_at(section, nearest, _AT_CORNER) > _CORNER:
            problem = f"{show_point(self.point)} is a corner of '{self.part}', where the surface has two directions."
            raise ModelKeyError(key, f"{problem} Move the gauge onto one side of it.")
