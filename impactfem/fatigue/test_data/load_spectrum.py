"""The stress-life of a part under a duty that the user lists."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Unpack

import numpy as np

from impactfem.core import units
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import InputError
from impactfem.core.io.tables import Column, LayoutKeywords
from impactfem.core.output import NOT_IN_JSON, Output
from impactfem.fatigue import stress_life
from impactfem.fatigue.test_data import column_conventions
from impactfem.fatigue.test_data.reader import Choices, Source, records_of
from impactfem.model.materials import load_material
from impactfem.model.part_base import Factors
from impactfem.model.table_validation import validated

_COLUMNS = {
    "amplitude": Column(units.STRESS, aliases=("stress",), loose=True),
    "hours": Column(loose=True, typical=(units.TIME,), not_if=r"\bper\b"),
    "rate": Column(aliases=("per minute", "operations"), loose=True, typical=(units.FREQUENCY,)),
    "blows": Column(required=False, aliases=("impacts",), loose=True, allows=(units.ANGLE,)),
}


@dataclass(frozen=True)
class DutyReport(Output):
    """The life in `hours`, and its `margin` over the duty's hours. Both are None if no level does damage."""

    hours: float | None
    margin: float | None
    duty_hours: float
    duty_cycles: float
    reduction_factor: float
    endurance_limit: float
    damage_sum: float
    equivalent_stress: float | None
    upgrade_cycles: float
    upgrade_stress_share: float
    _origin: str = field(compare=False, metadata=NOT_IN_JSON)
    columns: dict[str, str]
    warnings: tuple[Diagnostic, ...]


def duty(
    table: Source,
    material: str | PathLike[str],
    *,
    factors: Mapping[str, object] | None = None,
    longer: float = 1.0,
    faster: float = 1.0,
    columns: Choices = None,
    **layout: Unpack[LayoutKeywords],
) -> DutyReport:
    """Compute a part's median life in hours under a load spectrum, by its S-N curve and a corrected Miner sum.

    Parameters
    ----------
    table : path or mapping of arrays
        For each regime, the nominal `amplitude` (Pa), `hours`, `rate` (1/min) and optionally `blows` an operation.
    material : str or path
        A name in the library, or a material file.
    factors : mapping, optional
        Any of `notch`, `size`, `surface`, `anisotropy` and `hardening`, which reduce the endurance limit.
    longer, faster : float
        For an upgrade, how many times the life and how many times the rate.
    columns : mapping, optional
        A heading or a column number for any name, as in ``{"amplitude": "S [MPa]"}``.
    **layout
        `header_line`, `skip_rows`, `delimiter`, `decimal` and `sheet`, as the command's flags of those names.
    """
    metal = load_material(material)
    if missing := metal.lacks(*stress_life.NEEDS):
        raise InputError(f"{material}: lacks {', '.join(missing)}. Add them, as `impactfem fit sn` gives them.")
    if not (0 < longer < math.inf and 0 < faster < math.inf):
        raise InputError("longer and faster are ratios, and must be above 0. Correct them.")
    records = records_of(table, _COLUMNS, columns, **layout)
    amplitudes, rates = column_conventions.amplitudes(records, "amplitude"), column_conventions.per_minute(records)
    column_conventions.reject_multiples(records, "hours", "rate", "blows")
    hours, blows = records.values["hours"], records.values.get("blows", np.ones(1))
    if records.units["hours"].lower() not in ("", "h", "hr", "hours"):
        raise records.error(f"'{records.columns['hours']}' must be in h. Convert it.")
    records.reject_rows(
        (amplitudes < 0) | (hours <= 0) | (rates < 0) | (blows < 0), "holds a negative value, or no hours. Correct it."
    )
    factor = stress_life.reduction_factor(validated(Factors, dict(factors or {}), "--factor"), notch=1.0)
    curve, counts = stress_life.PartCurve.of(metal, factor), 60 * hours * rates * blows
    life = stress_life.duty_life(curve, amplitudes, counts)
    margin, warnings = life.repeats if life.repeats < math.inf else None, records.warnings
    if metal.yield_strength and amplitudes.max() > metal.yield_strength:
        message = "An amplitude passes the yield strength, where a stress-life curve does not hold."
        warnings += (Diagnostic("duty-above-yield", message),)
    return DutyReport(
        hours=margin and margin * float(hours.sum()),
        margin=margin,
        duty_hours=float(hours.sum()),
        duty_cycles=float(counts.sum()),
        reduction_factor=factor,
        endurance_limit=curve.limit,
        damage_sum=life.damage_sum,
        equivalent_stress=life.equivalent_stress,
        upgrade_cycles=longer * faster,
        upgrade_stress_share=stress_life.upgrade_stress(curve, longer * faster),
        _origin=records.origin,
        columns=records.columns,
        warnings=warnings,
    )
