"""A film of liquid between two flat rings, by Reynolds's equation: F = K δ'/h³, at the film's height h = −δ.

The film cushions a landing and holds back a release. Alone it would let nothing touch, and would suck without limit.
So h is never taken below the faces' roughness, and the suction never above the liquid's pressure on the ring's area.
"""

import math
from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import model_validator

from impactfem.core import units
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import require
from impactfem.core.jit import jitable
from impactfem.core.types import Array, Record
from impactfem.model.field_types import NOT_NEGATIVE, POSITIVE, Length, Size, with_unit
from impactfem.model.forces.base import ForceLaw, LinkContext, LinkSetup, Quantity, Response, TwoEnded

COEFFICIENT, ROUGHNESS, MOST_SUCTION = range(3)
_ATMOSPHERE = 101325.0  # Pa
_PRESSED_IN = 20e-6  # m: a hard stop gives way by less than this


class Film(TwoEnded):
    """A `[films.NAME]` table.

    Parameters
    ----------
    gap
        The film's height as drawn, in m.
    outer_diameter, inner_diameter
        Of the ring over which the faces overlap, in m. The liquid leaves freely at both edges.
    viscosity
        Dynamic, in Pa·s.
    pressure
        Of the liquid around, above its vapour pressure, in Pa.
    roughness
        The least height that the liquid flows through, in m.
    """

    SYMBOL = "dashpot"
    gap: Annotated[Length, NOT_NEGATIVE]
    outer_diameter: Size
    inner_diameter: Annotated[Length, NOT_NEGATIVE] = 0.0
    viscosity: Annotated[float, with_unit(units.VISCOSITY), POSITIVE]
    pressure: Annotated[float, with_unit(units.PRESSURE), NOT_NEGATIVE] = _ATMOSPHERE
    roughness: Size = 1e-6

    @model_validator(mode="after")
    def _has_area(self) -> Self:
        require(self.inner_diameter < self.outer_diameter, "inner_diameter", "must be below outer_diameter.")
        require(self.roughness >= 1e-8, "roughness", "is below that of any polished face. Give 0.01 µm or more.")
        return self

    @property
    def coefficient(self) -> float:
        """K, in N·s·m²."""
        outer, inner = self.outer_diameter / 2, self.inner_diameter / 2
        through_bore = (outer**2 - inner**2) ** 2 / math.log(outer / inner) if inner else 0.0
        return 1.5 * math.pi * self.viscosity * max(outer**4 - inner**4 - through_bore, 0.0)

    def describe(self, quantity: Quantity) -> str:
        return f"film, {quantity(self.gap, 'm')}"


def _pack(film: Film, context: LinkContext) -> LinkSetup:
    def diagnose(link: Record) -> Iterator[Diagnostic]:
        if link["max_compression"] > _PRESSED_IN:
            yield Diagnostic(
                "film-passed-through",
                f"the faces of film '{context.name}' pass {link['max_compression'] * 1e3:.3g} mm through each other, "
                "since a film carries no steady load. Add a contact beside it, with a gap no wider than the film's.",
                "critical",
            )
        elif link["max_compression"] > -film.roughness:
            yield Diagnostic(
                "film-at-roughness",
                f"film '{context.name}' thins to its roughness of {film.roughness * 1e6:.3g} µm, which then sets how "
                "hard the faces meet and how long they cling. Check it, or make the film's gap the wider by any shim.",
                "note" if "roughness" in film.model_fields_set else "warning",
            )

    area = math.pi / 4 * (film.outer_diameter**2 - film.inner_diameter**2)
    return LinkSetup((film.coefficient, film.roughness, film.pressure * area), film.gap, diagnose=diagnose)


@jitable
def _force(link: Record, pieces: Array) -> Response:
    height = max(-link.compression, link.parameters[ROUGHNESS])
    damping = link.parameters[COEFFICIENT] / height**3
    force = damping * link.rate
    if force < -link.parameters[MOST_SUCTION]:
        return -link.parameters[MOST_SUCTION], 0.0, 0.0, 0.0
    return force, 0.0, 3 * force / height if height > link.parameters[ROUGHNESS] else 0.0, damping


LAW = ForceLaw("films", Film, _pack, _force)
