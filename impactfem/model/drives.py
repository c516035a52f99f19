"""Electromagnetic drives."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from impactfem.core import units
from impactfem.model.field_types import NOT_NEGATIVE, POSITIVE, Number, SchemaModel, Size, Time, with_unit
from impactfem.model.table_layout import TableLayout

_ROOM = 293.15
_COPPER_PER_KELVIN = 0.00393
Reluctance = Annotated[float, with_unit(units.RELUCTANCE), POSITIVE]
Current = Annotated[float, with_unit(units.CURRENT)]


class Coil(SchemaModel):
    resistance: Annotated[float, with_unit(units.RESISTANCE), POSITIVE]
    temperature: Annotated[float, with_unit(units.TEMPERATURE), Field(ge=70, le=800)] = _ROOM

    @property
    def working_resistance(self) -> float:
        """`resistance` is stated at 20 °C, for copper."""
        return self.resistance * (1 + _COPPER_PER_KELVIN * (self.temperature - _ROOM))


class SideCoil(Coil):
    side: Literal["upper", "lower"]
    turns: Annotated[Number, POSITIVE]


class PolarisedDrive(SchemaModel):
    """A magnet whose flux divides between an upper and a lower air gap, with coils on either side."""

    kind: Literal["polarised"]
    on: str
    pole_area: Annotated[float, with_unit(units.AREA), POSITIVE]
    upper_gap: Size
    lower_gap: Size
    iron_reluctance: Reluctance
    magnet_mmf: Annotated[Current, NOT_NEGATIVE]
    magnet_reluctance: Reluctance
    saturation: Annotated[float, with_unit(units.FLUX_DENSITY), POSITIVE] | None = None
    iron_permeability: Annotated[Number, Field(ge=1)] = 1000.0
    eddy_lag: Time = 0.0
    coils: dict[str, SideCoil]

    @property
    def sign(self) -> int:
        """Of the direction in which a positive pull acts."""
        return 1


class _TabulatedDrive(SchemaModel):
    on: str
    gap: Size
    table: Path
    layout: TableLayout = Field(default_factory=TableLayout)
    coils: Annotated[dict[str, Coil], Field(min_length=1, max_length=1)]
    direction: Literal["up", "down"] = "up"

    @property
    def sign(self) -> int:
        return 1 if self.direction == "up" else -1


class MapDrive(_TabulatedDrive):
    """Flux linkage, and optionally force, against gap and current."""

    kind: Literal["map"]


class ForceTableDrive(_TabulatedDrive):
    """Force, and optionally inductance, against gap, at one current."""

    kind: Literal["force_table"]
    current: Annotated[Current, POSITIVE]


Drive = Annotated[PolarisedDrive | MapDrive | ForceTableDrive, Field(discriminator="kind")]
