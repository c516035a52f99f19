"""Strokes: what is applied to the model, and for how long."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, field_validator, model_validator

from impactfem.core import limits, units
from impactfem.core.errors import ModelKeyError, require
from impactfem.model.field_types import (
    POSITIVE,
    Acceleration,
    Duration,
    Force,
    Frequency,
    Number,
    SchemaModel,
    Speed,
    Time,
    Voltage,
    quantity_in_si,
    with_unit,
)
from impactfem.model.table_layout import TableLayout

Current = Annotated[float, with_unit(units.CURRENT), POSITIVE]
_LEAST_RIPPLE = 0.005  # of `hold`


class Supply(SchemaModel):
    """A coil's voltage: a step, a pulse (a step with a `width`), or a table against time.

    Parameters
    ----------
    boost, peak
        The voltage that comes first (`level` by default), and the current at which it ends.
    hold, ripple
        The current that `level` is then regulated to: smoothly, or by a chopper with this ripple from trough to crest.
    duty, frequency
        Of PWM between `level` and 0 V, in place of `hold`.
    """

    level: Voltage | None = None
    table: Path | None = None
    layout: TableLayout = Field(default_factory=TableLayout)
    start: Time = 0.0
    width: Duration | None = None
    then: Literal["open", "shorted"] = "open"
    boost: Voltage | None = None
    peak: Current | None = None
    hold: Current | None = None
    ripple: Current | None = None
    duty: Annotated[Number, Field(gt=0, le=1)] | None = None
    frequency: Frequency | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.level is None) == (self.table is None):
            raise ModelKeyError("level", 'give either level, such as "27 V", or table.')
        return self

    @model_validator(mode="after")
    def _one_driver(self) -> Self:
        for key in ("boost", "peak", "hold", "ripple", "duty", "frequency"):
            problem = "needs a level other than zero, and cannot go with a table. Give level, or remove it."
            require(self.level or getattr(self, key) is None, key, problem)
        if self.boost is not None:
            require(self.peak, "boost", 'needs peak, the current at which it ends. Add one, such as peak = "2 A".')
            require(self.boost * (self.level or 0) > 0, "boost", "must have the sign of level. Correct one of them.")
        if self.peak and self.hold:
            require(self.hold <= self.peak, "hold", "is above peak. Lower it, or swap the two.")
        if self.ripple:
            problem = f"must be {_LEAST_RIPPLE:.1%} to 100% of hold. Without ripple, hold is regulated smoothly."
            require(self.hold and _LEAST_RIPPLE <= self.ripple / self.hold <= 1, "ripple", problem)
        problem = 'and frequency go together. Give both, such as duty = 0.4, frequency = "2 kHz".'
        require((self.duty is None) == (self.frequency is None), "duty", problem)
        require(not (self.duty and self.hold), "duty", "cannot stand beside hold. For a chopper, give hold a ripple.")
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
        for coil, supply in self.voltages.items():
            periods = (supply.frequency or 0) * min(supply.width or self.duration, self.duration)
            problem = f"gives over {limits.PWM_PERIODS:,} periods. Shorten the stroke, or apply the mean voltage."
            require(periods <= limits.PWM_PERIODS, f"voltages.{coil}.frequency", problem)
        return self
