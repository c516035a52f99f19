"""How a valve ages. No constants are published for these steels, so every default is an assumption."""

from typing import Annotated

from pydantic import Field

from impactfem.core import units
from impactfem.model.field_types import NOT_NEGATIVE, POSITIVE, Number, SchemaModel, Size, with_unit
from impactfem.model.parts import OutlinePart

WearCoefficient = Annotated[float, with_unit(units.WEAR), NOT_NEGATIVE]


class Wear(SchemaModel):
    """The worn area and the wear coefficient of one contact."""

    area: Annotated[float, with_unit(units.AREA), POSITIVE] | None = None
    coefficient: WearCoefficient | None = None


class Ageing(SchemaModel):
    """The [ageing] table: the constants of ratcheting, wear and friction growth, and the end of life."""

    critical_lift: Size | None = None
    horizon: Annotated[Number, Field(ge=1, le=1e10)] | None = None
    ratcheting: Annotated[Number, Field(ge=0, le=1e4)] = 1.0
    ratcheting_exponent: Annotated[Number, Field(gt=0, le=1)] = 0.25
    wear_coefficient: WearCoefficient = 2.5e-12  # Archard's 5e-3 for like metals run dry (recalled), over 2 GPa
    friction_growth: Annotated[Number, Field(ge=0, le=1)] = 1e-5
    calibrated_on: str | None = None
    jump: Annotated[Number, Field(ge=0.1, le=4)] = 1.0
    wear: dict[str, Wear] = Field(default_factory=dict)
    sections: dict[str, OutlinePart] = Field(default_factory=dict)

    def coefficient_at(self, contact: str) -> float:
        stated = self.wear.get(contact, Wear()).coefficient
        return self.wear_coefficient if stated is None else stated
