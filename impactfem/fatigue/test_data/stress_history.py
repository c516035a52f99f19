"""The rainflow count of a measured history, and its fatigue life."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, Unpack, get_args

import numpy as np

from impactfem.core import units
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import InputError
from impactfem.core.io.tables import Column, LayoutKeywords, Match
from impactfem.core.io.tables.cells import is_figure
from impactfem.core.io.tables.heading_units import conversion, measures
from impactfem.core.output import NOT_IN_JSON, Output, array_field
from impactfem.core.types import Array
from impactfem.fatigue.damage import count_damage
from impactfem.fatigue.rainflow import count_cycles
from impactfem.fatigue.results import CountedCycles, Life, counted_cycles, fatigue_data_diagnostics
from impactfem.fatigue.strain_life import MeanStress, StrainLife
from impactfem.fatigue.test_data.reader import Choices, Records, Source, records_of
from impactfem.model.materials import FATIGUE_CONSTANTS, load_material

_TIME = Column(None, False, ("t", "время", "час", "zeit"), loose=True, allows=(units.TIME,), typical=(units.TIME,))
_SIGNAL = ("stress", "load", "force", "strain", "signal", "value", "напряжение")
# An abscissa or a counter, such as LabVIEW's X_Value or a solver's load step.
_NOT_A_SIGNAL = r"^x( value| axis)?$|^x (value|axis) |\b(index|number|step|substep|increment|case|rate)\b"
_LOAD = Column(
    aliases=_SIGNAL,
    loose=True,
    takes_rest=True,
    may_be_percent=True,
    typical=(units.STRESS, units.FORCE),
    not_if=_NOT_A_SIGNAL,
)
_STRESS = Column(units.STRESS, aliases=_SIGNAL, loose=True, takes_rest=True, not_if=_NOT_A_SIGNAL)
_KINDS = (units.STRESS, units.FORCE, units.LENGTH, units.TIME, units.ACCELERATION, units.SPEED)
KEYS = ("range", "mean", "count", "start", "end")


@dataclass(frozen=True)
class Count(Output):
    """Rainflow cycles by falling range. `start` and `end` are times, or else the samples' indices."""

    repeated: bool
    unit: str
    _origin: str = field(compare=False, metadata=NOT_IN_JSON)
    columns: dict[str, str]
    warnings: tuple[Diagnostic, ...]
    range: Array = array_field()
    mean: Array = array_field()
    count: Array = array_field()
    start: Array = array_field()
    end: Array = array_field()

    def _cycles(self, rows: slice) -> list[dict[str, float]]:
        columns = (getattr(self, key)[rows].tolist() for key in KEYS)
        return [dict(zip(KEYS, row, strict=True)) for row in zip(*columns, strict=True)]

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"cycles": self._cycles(slice(None))}

    def json_text(self) -> Iterator[str]:
        blocks = (self._cycles(slice(start, start + 50_000)) for start in range(0, len(self.range), 50_000))
        return self._json_ending_in("cycles", (json.dumps(block)[1:-1] for block in blocks))


def _in_si(records: Records, name: str) -> tuple[Array, str]:
    unit = records.units[name]
    kind = next((kind for kind in _KINDS if measures(unit, kind)), None)
    try:
        return (records.values[name] * conversion(unit, kind)[0], kind.si) if kind else (records.values[name], unit)
    except ValueError as error:
        raise records.error(f"column '{records.columns[name]}': {error}") from None


def _reject_abscissa(records: Records, name: str) -> None:
    """Refuse a column that only ever rises, unless it was named outright, while another of numbers is left unused."""
    values, heading = records.values[name], records.columns[name]
    is_guess = records.matches.get(name, Match.CHOSEN) > Match.NAME
    others = [other for other, cells in records.unused.items() if any(map(is_figure, cells))]
    if is_guess and others and len(values) > 4 and (np.diff(values) > 0).all():
        remedy = f'Choose the column to count, as in --column "{name}={others[0]}".'
        raise records.error(f"'{heading}' only ever rises, so it may be the abscissa. {remedy}")


def _times(records: Records, length: int) -> Array:
    if "time" not in records.values:
        return np.arange(length)
    times = _in_si(records, "time")[0]
    records.reject_rows(np.append(False, times[1:] < times[:-1]), "time runs backward. Sort the rows.")
    return times


def _gaps(records: Records) -> tuple[Diagnostic, ...]:
    """In a single column, a missing value looks like a blank line."""
    lines = records.values.get("line", np.zeros(0))
    if "time" in records.values or not len(lines) or lines[-1] - lines[0] < len(lines):
        return ()
    message = f"Line {lines[(np.diff(lines) > 1).argmax()] + 1} holds no value, and was passed over."
    return (Diagnostic("blank-line-in-history", f"{message} Check that none is missing."),)


def count(table: Source, *, repeated: bool = False, columns: Choices = None, **layout: Unpack[LayoutKeywords]) -> Count:
    """Count a history's rainflow cycles to ASTM E1049, with half cycles and no binning.

    Parameters
    ----------
    table : path or mapping of arrays
        The column `load`, and optionally `time`. Known units are converted to SI.
    repeated : bool
        Whether the history is a block that repeats, so that every cycle closes.
    columns : mapping, optional
        A heading or a column number for any name, as in ``{"load": "Channel 2 [MPa]"}``.
    **layout
        `header_line`, `skip_rows`, `delimiter`, `decimal` and `sheet`, as the command's flags of those names.
    """
    records = records_of(table, {"time": _TIME, "load": _LOAD}, columns, **layout)
    _reject_abscissa(records, "load")
    values, unit = _in_si(records, "load")
    times, (start, end, weights) = _times(records, len(values)), count_cycles(values, repeated)
    order = np.argsort(-np.abs(values[end] - values[start]), kind="stable")
    start, end = start[order], end[order]
    ranges, means = np.abs(values[end] - values[start]), (values[end] + values[start]) / 2
    cycles = ranges, means, weights[order], times[start], times[end]
    return Count(repeated, unit, records.origin, records.columns, (*records.warnings, *_gaps(records)), *cycles)


@dataclass(frozen=True)
class HistoryLife(Output):
    """The life in `blocks`, repeats of the history. It is None for no damage, or for a life beyond the data."""

    blocks: float | None
    over: float | None
    damage: float
    mean_stress: str
    _origin: str = field(compare=False, metadata=NOT_IN_JSON)
    columns: dict[str, str]
    warnings: tuple[Diagnostic, ...]
    counted_cycles: CountedCycles = array_field()


def life(
    table: Source,
    material: str | PathLike[str],
    *,
    mean_stress: MeanStress = "swt",
    columns: Choices = None,
    **layout: Unpack[LayoutKeywords],
) -> HistoryLife:
    """Compute the fatigue life of a repeating elastic notch-stress history, in repeats of that history.

    The method is rainflow counting, Neuber's rule, the strain-life curve and Miner's sum.

    Parameters
    ----------
    table : path or mapping of arrays
        The column `stress`, in Pa for arrays, and optionally `time`.
    material : str or path
        A name in the library, or a material file.
    mean_stress : {"swt", "morrow", "none"}
        The mean-stress correction. The default is Smith, Watson and Topper's.
    columns : mapping, optional
        A heading or a column number for any name, as in ``{"stress": "Channel 2 [MPa]"}``.
    **layout
        `header_line`, `skip_rows`, `delimiter`, `decimal` and `sheet`, as the command's flags of those names.
    """
    if mean_stress not in get_args(MeanStress):
        raise InputError(f"mean_stress: cannot be {mean_stress!r}. Choose none, morrow or swt.")
    metal = load_material(material).with_estimates()
    if missing := metal.lacks("elastic_modulus", *FATIGUE_CONSTANTS):
        raise InputError(
            f"{material}: lacks {', '.join(missing)}. Add them, or a tensile_strength to estimate them from."
        )
    records = records_of(table, {"time": _TIME, "stress": _STRESS}, columns, **layout)
    if records.says("stress", r"\b(range|amplitude|delta)\b|[δ∆]"):
        raise records.error(f"'{records.columns['stress']}' is a spectrum. Give stress against time, or use `duty`.")
    _reject_abscissa(records, "stress")
    stress = records.values["stress"]
    loops = count_damage(stress, StrainLife.of(metal), mean_stress, gate=0.0)
    damage, worst = float(loops.damage.sum()), float(loops.damage.max(initial=0))
    # The data bound the life of one cycle, and a block may hold many.
    is_beyond = worst < 1 / metal.longest_life
    blocks = None if is_beyond else 1 / damage
    over = min(metal.longest_life, metal.longest_life * worst / damage) if is_beyond and damage else None
    warnings = [*records.warnings, *_gaps(records)]
    worst_life = Life(None if is_beyond else 1 / worst, None, None, None, "")
    warnings += fatigue_data_diagnostics(None, worst_life, metal)
    if (np.abs(loops.stress_mean) + loops.stress_amplitude).max(initial=0) > (metal.tensile_strength or np.inf):
        message = "The notch's stress passes the tensile strength, so the life is doubtful."
        warnings.append(Diagnostic("history-above-tensile-strength", message))
    cycles = counted_cycles(loops, _times(records, len(stress)))
    return HistoryLife(blocks, over, damage, mean_stress, records.origin, records.columns, tuple(warnings), cycles)
