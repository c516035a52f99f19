"""Thin-walled seats. A cone enters the lip from above, and the rim is fixed.

Each also has the faces `inside`, which the medium below the seat wets, and `outside`, which that above it wets.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from impactfem.core import units
from impactfem.core.errors import ModelKeyError, require
from impactfem.geometry.outline import Outline
from impactfem.model.field_types import POSITIVE, Count, Number, Size, with_unit
from impactfem.model.part_base import Fillet, PartSpec, Points

LIP, RIM, INSIDE, OUTSIDE = "lip", "rim", "inside", "outside"


class Seat(PartSpec):
    """The keys that every seat has: its cylindrical shell, and the cone that enters it."""

    THICKNESSES: ClassVar[tuple[str, ...]] = ("shell_thickness",)

    shell_radius: Size
    shell_thickness: Size
    shell_parameter: Annotated[Number, POSITIVE] | None = None
    shell_length: Size | None = None
    cone_half_angle: Annotated[float, with_unit(units.ANGLE), POSITIVE]
    friction: Annotated[Number, Field(ge=0, le=1)]

    @model_validator(mode="after")
    def _shell_and_cone(self) -> Self:
        if (self.shell_parameter is None) == (self.shell_length is None):
            raise ModelKeyError("shell_length", "give either shell_length or shell_parameter (βl, usually 2 to 3).")
        if self.shell_thickness >= 2 * self.shell_radius:
            raise ModelKeyError("shell_thickness", "leaves no bore. Keep it below twice shell_radius.")
        if self.cone_half_angle + math.atan(self.friction) >= math.radians(89):
            raise ModelKeyError("cone_half_angle", "with the friction angle it must stay below 89 deg. Reduce it.")
        return self

    @model_validator(mode="before")
    @classmethod
    def _rim_clamped_by_default(cls, data: object) -> object:
        unsupported = isinstance(data, dict) and not data.get("held") and not data.get("clamped")
        return {**data, "clamped": [RIM]} if isinstance(data, dict) and unsupported else data

    @property
    def outward_per_axial(self) -> float:
        """The lip's radial force for each newton on the cone, as it slides in."""
        return 1 / math.tan(self.cone_half_angle + math.atan(self.friction))

    def beta(self, poisson_ratio: float) -> float:
        return float((3 * (1 - poisson_ratio**2)) ** 0.25 / math.sqrt(self.shell_radius * self.shell_thickness))

    def length(self, poisson_ratio: float) -> float:
        return self.shell_length or (self.shell_parameter or 0) / self.beta(poisson_ratio)

    def skins(self, poisson_ratio: float) -> tuple[Points, Points]:
        """Return the inside's and the outside's corners, each from the lip to the rim."""
        raise NotImplementedError

    def outline(self, poisson_ratio: float) -> Outline:
        inside, outside = self.skins(poisson_ratio)
        faces: dict[str, Sequence[complex]] = {LIP: (inside[0][0], outside[0][0]), RIM: (inside[-1][0], outside[-1][0])}
        for name, skin in ((INSIDE, inside), (OUTSIDE, outside)):
            faces[name] = skin[0][0], 0.9 * skin[0][0] + 0.1 * skin[1][0], skin[-1][0]
        fillet_key = "fillet" if isinstance(self, ShellPlateSeat) else "shell_thickness"
        return self.placed_outline([*inside, *outside[::-1]], faces, fillet_key)

    def _wall(self, middle: Sequence[complex], bend: float) -> tuple[Points, Points]:
        """Return the skins of a wall whose middle runs through these points, turning corners on the radius `bend`."""
        heading = [(b - a) / abs(b - a) for a, b in pairwise(middle)]
        arriving, leaving = [heading[0], *heading], [*heading, heading[-1]]
        turns = [(b / a).imag for a, b in zip(arriving, leaving, strict=True)]
        mitres = [a + b if turn else a for a, b, turn in zip(arriving, leaving, turns, strict=True)]
        corners = list(zip(middle, mitres, turns, strict=True))

        def offset(half: float) -> Points:
            return [(point + 1j * half * mitre, (bend - half * turn) * abs(turn)) for point, mitre, turn in corners]

        return offset(-self.shell_thickness / 2), offset(self.shell_thickness / 2)


class ShellSeat(Seat):
    """A thin cylinder, fixed at its root."""

    shape: Literal["shell_seat"]

    def skins(self, poisson_ratio: float) -> tuple[Points, Points]:
        return self._wall([self.shell_radius + 1j * self.length(poisson_ratio), self.shell_radius + 0j], 0.0)


class ShellPlateSeat(Seat):
    """A thin cylinder standing on the inner edge of an annular plate."""

    THICKNESSES: ClassVar[tuple[str, ...]] = ("shell_thickness", "plate_thickness")

    shape: Literal["shell_plate_seat"]
    plate_radius: Size
    plate_thickness: Size
    fillet: Fillet

    @model_validator(mode="after")
    def _has_a_plate(self) -> Self:
        if self.plate_radius <= self.shell_radius + self.shell_thickness / 2:
            raise ModelKeyError("plate_radius", "must exceed the shell's outer radius.")
        return self

    def skins(self, poisson_ratio: float) -> tuple[Points, Points]:
        # As in shell theory, the length counts from the plate's mid-surface, which is z = 0.
        lip, skin, rim = 1j * self.length(poisson_ratio), 0.5j * self.plate_thickness, self.plate_radius
        if lip.imag <= skin.imag:
            key = "shell_length" if self.shell_length else "shell_parameter"
            raise ModelKeyError(key, "leaves the lip inside the plate. Lengthen the shell, or thin the plate.")
        bore, outer = self.shell_radius - self.shell_thickness / 2, self.shell_radius + self.shell_thickness / 2
        inside = [(bore + lip, 0.0), (bore - skin, 0.0), (rim - skin, 0.0)]
        return inside, [(outer + lip, 0.0), (outer + skin, self.fillet), (rim + skin, 0.0)]


class ToroidalSeat(Seat):
    """A thin cylinder that runs down into half a torus, whose outer edge rises to the rim."""

    shape: Literal["toroidal_seat"]
    torus_radius: Size

    def skins(self, poisson_ratio: float) -> tuple[Points, Points]:
        problem = "is to the middle of the wall, and must be 0.6 of shell_thickness or more."
        require(self.torus_radius >= 0.6 * self.shell_thickness, "torus_radius", problem)
        inner, outer, bottom = self.shell_radius, self.shell_radius + 2 * self.torus_radius, -1j * self.torus_radius
        lip, rim = inner + 1j * self.length(poisson_ratio), outer + 1j * self.shell_thickness
        return self._wall([lip, inner + bottom, outer + bottom, rim], self.torus_radius)


class BellowsSeat(Seat):
    """A thin cylinder standing on U-shaped convolutions, which reach outward from it."""

    shape: Literal["bellows_seat"]
    convolutions: Annotated[Count, Field(ge=1, le=20)]
    convolution_depth: Size
    convolution_pitch: Size

    def skins(self, poisson_ratio: float) -> tuple[Points, Points]:
        inner, bend = self.shell_radius, self.convolution_pitch / 4
        problem = "must be 2.4 times shell_thickness or more, to leave room for the bends."
        require(bend >= 0.6 * self.shell_thickness, "convolution_pitch", problem)
        require(self.convolution_depth >= 2 * bend, "convolution_depth", "must be half of convolution_pitch or more.")
        middle = [inner + 1j * self.length(poisson_ratio)]
        for top in (-1j * bend * (1 + 4 * n) for n in range(self.convolutions)):
            crest, low = inner + self.convolution_depth, top - 2j * bend
            middle += [inner + top, crest + top, crest + low, inner + low]
        return self._wall([*middle, middle[-1] - 1j * (bend + self.shell_thickness)], bend)
