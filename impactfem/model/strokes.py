"""Strokes: what is applied to the model, and for how long."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, field_validator, model_validator

from impactfem.core import limits, units
from impactfem.core.errors import ModelKeyError
from impactfem.model.field_types import (
    Acceleration,
    Duration,
    Force,
    Frequency,
    SchemaModel,
    Speed,
    Time,
    Voltage,
    quantity_in_si,
)
from impactfem.model.table_layout import TableLayout


class Supply(SchemaModel):
    """A coil's voltage: a step, a pulse (a step with a `width`), or a table against time."""

    level: Voltage | None = None
    table: Path | None = None
    layout: TableLayout = Field(default_factory=TableLayout)
    start: Time = 0.0
    width: Duration | None = None
    then: Literal["open", "shorted"] = "open"

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.level is None) == (self.table is None):
            raise ModelKeyError("level", 'give either level, such as "27 V", or table.')
        return self


def _step_in_short(value: Any, validate: ValidatorFunctionWrapHandler) -> Supply:
    return (
        validate(value)
        if isinstance(value, dict)
        else Supply.model_construct(level=quantity_in_si(value, units.VOLTAGE))
    )


class Shock(SchemaModel):
    """A half-sine pulse in the frame's acceleration, positive upward."""

    peak: Acceleration
    width: Duration
    start: Time = 0.0


class Vibration(SchemaModel):
    """A sine in the frame's acceleration, throughout the stroke."""

    amplitude: Acceleration
    frequency: Frequency


class Stroke(SchemaModel):
    name: Annotated[str, Field(min_length=1)]
    duration: Duration
    ends_at: str | None = None
    forces: dict[str, Force] = Field(default_factory=dict)
    velocities: dict[str, Speed] = Field(default_factory=dict)
    voltages: dict[str, Annotated[Supply, WrapValidator(_step_in_short)]] = Field(default_factory=dict)
    shock: Shock | None = None
    vibration: Vibration | None = None

    @field_validator("forces", mode="before")
    @classmethod
    def _faces_unquoted(cls, forces: Any) -> Any:
        """TOML reads rod.head = "5 N" as a table inside a table."""
        if not isinstance(forces, dict):
            return forces
        flat: dict[str, Any] = {}
        for name, value in forces.items():
            flat |= {f"{name}.{face}": v for face, v in value.items()} if isinstance(value, dict) else {name: value}
        return flat

    @model_validator(mode="after")
    def _events_fall_inside(self) -> Self:
        starts = {f"voltages.{coil}.start": supply.start for coil, supply in self.voltages.items()}
        for key, start in (starts | ({"shock.start": self.shock.start} if self.shock else {})).items():
            if start >= self.duration:
                raise ModelKeyError(
                    key, "comes after the stroke's end. Times count from the start of their own stroke."
                )
        if self.shock and self.shock.start + self.shock.width > 1.000001 * self.duration:
            raise ModelKeyError(
                "shock.width", "takes the shock past the stroke's end. Lengthen the stroke, or check the unit."
            )
        if self.vibration and self.vibration.frequency * self.duration < 0.999999:
            raise ModelKeyError("vibration.frequency", "gives less than one period in the stroke. Lengthen the stroke.")
        if self.vibration and self.vibration.frequency * self.duration > limits.VIBRATION_PERIODS:
            problem = f"gives over the limit of {limits.VIBRATION_PERIODS:,} periods in the stroke. Check its unit."
            raise ModelKeyError("vibration.frequency", problem)
        return self
