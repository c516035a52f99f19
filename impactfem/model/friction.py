"""Dry friction between two bodies, or against the frame."""

from typing import Annotated, Any, Self

from pydantic import model_validator

from impactfem.core.errors import ModelKeyError
from impactfem.model.field_types import FRAME, NOT_NEGATIVE, Force, SchemaModel


class Friction(SchemaModel):
    """A `[friction.NAME]` table. Sticking is a constraint and not a force law, so dynamics holds its equations."""

    on: str
    against: str = FRAME
    sliding: Annotated[Force, NOT_NEGATIVE]
    static: Annotated[Force, NOT_NEGATIVE]

    def ends(self) -> dict[str, str]:
        return {"on": self.on, "against": self.against}

    @model_validator(mode="before")
    @classmethod
    def _one_level_serves_for_both(cls, data: Any) -> Any:
        level = data.get("sliding", data.get("static")) if isinstance(data, dict) else None
        return data if level is None else {"sliding": level, "static": level, **data}

    @model_validator(mode="after")
    def _static_is_higher(self) -> Self:
        if self.static < self.sliding:
            raise ModelKeyError("static", "is below sliding. Raise it to the sliding level or more.")
        return self
