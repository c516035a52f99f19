"""What joins the bodies: springs, contacts, dampers, friction and gas forces."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from impactfem.core import units
from impactfem.core.errors import ModelKeyError
from impactfem.model.field_types import (
    NOT_NEGATIVE,
    POSITIVE,
    Damping,
    Force,
    Frequency,
    Hardness,
    Length,
    LossFactor,
    Number,
    SchemaModel,
    Size,
    with_unit,
)


class Link(SchemaModel):
    """Its compression is z_below − z_above − gap, and a positive force pushes its ends apart."""

    below: str
    above: str


class Spring(Link):
    stiffness: Annotated[float, with_unit(units.STIFFNESS), NOT_NEGATIVE]
    preload: Force = 0.0
    damping: Damping = 0.0


class OneSided(Link):
    gap: Length = 0.0


class Contact(OneSided):
    """F = k δⁿ with its loss. `radius` and `materials` give k for a Hertz sphere instead."""

    exponent: Annotated[Number, Field(ge=1, le=5)] = 1.0
    stiffness: Annotated[float, POSITIVE] | None = None
    radius: Size | None = None
    materials: tuple[str, str] | None = None
    restitution: Annotated[Number, Field(ge=0.01, le=1)] | None = None
    damping: Damping | None = None

    @field_validator("stiffness", mode="before")
    @classmethod
    def _unit_by_exponent(cls, value: Any, info: ValidationInfo) -> float:
        exponent = info.data.get("exponent", 1.0)
        unit = f"N/m^{exponent:g}"
        kind = units.Kind(f"a stiffness for exponent = {exponent:g}", unit, unit)
        return units.to_si(value, units.STIFFNESS if exponent == 1 else kind)

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        if self.restitution is not None and self.damping is not None:
            raise ModelKeyError("restitution", "cannot stand beside damping. Keep one of the two.")
        if (self.stiffness is None) == (self.radius is None):
            raise ModelKeyError("stiffness", "give either stiffness, or radius and materials for a Hertz contact.")
        if (self.radius is None) != (self.materials is None):
            raise ModelKeyError("materials", 'goes with radius. Give both, such as materials = ["VT1-0", "AK4-1"].')
        if self.radius is not None and "exponent" in self.model_fields_set and self.exponent != 1.5:
            raise ModelKeyError("exponent", "is 1.5 for a contact given by its radius. Remove it.")
        return self


class _Elastomer(OneSided):
    material: str
    hardness: Hardness | None = None


class Pad(_Elastomer):
    kind: Literal["pad"]
    outer_diameter: Size
    inner_diameter: Annotated[Length, NOT_NEGATIVE] = 0.0
    thickness: Size
    bonded: bool = True

    @model_validator(mode="after")
    def _has_area(self) -> Self:
        if self.inner_diameter >= self.outer_diameter:
            raise ModelKeyError("inner_diameter", "must be below outer_diameter.")
        return self


class ORing(_Elastomer):
    kind: Literal["o_ring"]
    inner_diameter: Size
    cord_diameter: Size


class CoilSpring(OneSided):
    kind: Literal["coil_spring"]
    material: str
    wire_diameter: Size
    coil_diameter: Size
    active_turns: Annotated[Number, POSITIVE]
    travel: Size
    damping: Damping = 0.0

    @model_validator(mode="after")
    def _can_be_wound(self) -> Self:
        if self.coil_diameter <= self.wire_diameter:
            raise ModelKeyError("coil_diameter", "is the coil's mean diameter, and must exceed wire_diameter.")
        return self


class MeasuredDamper(OneSided):
    kind: Literal["table"]
    table: Path
    loss_factor: LossFactor = 0.0
    loss_frequency: Frequency = 1000.0


Damper = Annotated[Pad | ORing | CoilSpring | MeasuredDamper, Field(discriminator="kind")]


class Gas(SchemaModel):
    """Presses `on` down with `force`, falling linearly to nothing over the first `fades_over` of its lift."""

    on: str
    force: Force
    fades_over: Size
