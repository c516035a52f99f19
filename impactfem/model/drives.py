"""Electromagnetic drives."""

import math
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from impactfem.core import units
from impactfem.core.errors import require
from impactfem.model.field_types import NOT_NEGATIVE, POSITIVE, Length, Number, SchemaModel, Size, Time, with_unit
from impactfem.model.table_layout import TableLayout

_ROOM = 293.15
_COPPER_PER_KELVIN = 0.00393
_COPPER_RESISTIVITY = 1.724e-8  # ohm·m, annealed, at 20 °C
_DENSEST_FILL = 0.8  # of copper: round wire packs to 0.907, and its enamel takes a tenth or more of that
Reluctance = Annotated[float, with_unit(units.RELUCTANCE), POSITIVE]
Current = Annotated[float, with_unit(units.CURRENT)]


class Coil(SchemaModel):
    resistance: Annotated[float, with_unit(units.RESISTANCE), POSITIVE]
    temperature: Annotated[float, with_unit(units.TEMPERATURE), Field(ge=70, le=800)] = _ROOM
    clamp: Annotated[float, with_unit(units.VOLTAGE), NOT_NEGATIVE] | None = None

    @property
    def cold_resistance(self) -> float:
        """The resistance at 20 °C."""
        return self.resistance

    @property
    def working_resistance(self) -> float:
        """The resistance of copper at the coil's temperature."""
        return self.cold_resistance * (1 + _COPPER_PER_KELVIN * (self.temperature - _ROOM))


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


class DrawnCoil(Coil):
    """A coil that fills a rectangle of the drawing. Its resistance is stated, or follows from its copper wire."""

    turns: Annotated[Number, POSITIVE]
    inner_diameter: Annotated[Length, NOT_NEGATIVE]
    outer_diameter: Size
    bottom: Length
    top: Length
    resistance: Annotated[float, with_unit(units.RESISTANCE), POSITIVE] | None = None  # type: ignore[assignment]
    wire_diameter: Size | None = None
    wire_gauge: Annotated[Number, Field(ge=0, le=60)] | None = None  # AWG

    @model_validator(mode="after")
    def _can_be_wound(self) -> Self:
        require(self.outer_diameter > self.inner_diameter, "outer_diameter", "must exceed inner_diameter.")
        require(self.top > self.bottom, "top", "must lie above bottom. Both are heights in the drawing.")
        stated = [key for key in ("resistance", "wire_diameter", "wire_gauge") if getattr(self, key) is not None]
        require(
            len(stated) == 1, (stated or ["resistance"])[-1], "give one of resistance, wire_diameter and wire_gauge."
        )
        if self.resistance is None:
            most = int(self.turns * _DENSEST_FILL / self.fill_factor)
            problem = f"do not fit: the window holds at most {most:,} of this wire. Use fewer, or a thinner wire."
            require(self.fill_factor <= _DENSEST_FILL, "turns", problem)
        return self

    @property
    def window_area(self) -> float:
        return (self.outer_diameter - self.inner_diameter) / 2 * (self.top - self.bottom)

    @property
    def _wire_length(self) -> float:
        return self.turns * math.pi * (self.inner_diameter + self.outer_diameter) / 2

    @property
    def cold_resistance(self) -> float:
        if self.resistance is not None:
            return self.resistance
        diameter = self.wire_diameter or 0.127e-3 * 92 ** ((36 - (self.wire_gauge or 0)) / 39)
        return _COPPER_RESISTIVITY * self._wire_length / (math.pi / 4 * diameter**2)

    @property
    def fill_factor(self) -> float:
        """The share of the window that is copper."""
        return self.turns * _COPPER_RESISTIVITY * self._wire_length / self.cold_resistance / self.window_area


class FieldDrive(SchemaModel):
    """A magnet that is solved from the drawing: its coils, and every part whose material has magnetic constants."""

    kind: Literal["field"]
    on: str
    carries: tuple[str, ...] = ()  # further parts that move with `on`
    coils: Annotated[dict[str, DrawnCoil], Field(min_length=1, max_length=2)]
    lowest_travel: Length | None = None  # of the map; by default a little past the stops
    highest_travel: Length | None = None
    current_density: Annotated[float, with_unit(units.CURRENT_DENSITY), Field(ge=1e5, le=2e9)] | None = None
    tolerance: Annotated[Number, Field(ge=0.001, le=0.1)] | None = None

    @property
    def sign(self) -> int:
        return 1


Drive = Annotated[PolarisedDrive | MapDrive | ForceTableDrive | FieldDrive, Field(discriminator="kind")]
