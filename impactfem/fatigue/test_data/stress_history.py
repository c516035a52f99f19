"""The cycles of a history from anywhere, and its life."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, get_args

import numpy as np

from impactfem.core import units
from impactfem.core.errors import InputError
from impactfem.core.io.tables import Column
from impactfem.core.output import NOT_IN_JSON, Output, array_field
from impactfem.core.types import Array
from impactfem.fatigue.damage import count_damage
from impactfem.fatigue.rainflow import count_cycles
from impactfem.fatigue.results import CountedCycles, Life, counted_cycles, fatigue_data_diagnostics
from impactfem.fatigue.strain_life import MeanStress, StrainLife
from impactfem.fatigue.test_data.reader import Choices, Records, Source, records_of
from impactfem.model.materials import FATIGUE_CONSTANTS, load_material

_TIME = Column(None, False, ("t", "время", "час", "zeit"), loose=True)
_SIGNAL = ("stress", "load", "force", "strain", "signal", "value", "напряжение")
_KINDS = (units.STRESS, units.FORCE, units.LENGTH, units.TIME, units.ACCELERATION, units.SPEED)
KEYS = ("range", "mean", "count", "start", "end")


@dataclass(frozen=True)
class Count(Output):
    """Arrays by falling range. `start` and `end` are times, or the samples' indices where there are none."""

    repeated: bool
    unit: str
    _origin: str = field(compare=False, metadata=NOT_IN_JSON)
    columns: dict[str, str]
    warnings: tuple[str, ...]
    range: Array = field(compare=False, metadata=NOT_IN_JSON)
    mean: Array = field(compare=False, metadata=NOT_IN_JSON)
    count: Array = field(compare=False, metadata=NOT_IN_JSON)
    start: Array = field(compare=False, metadata=NOT_IN_JSON)
    end: Array = field(compare=False, metadata=NOT_IN_JSON)

    _REPORT = "views.count"

    def _cycles(self, rows: slice) -> list[dict[str, float]]:
        return [
            dict(zip(KEYS, row, strict=True))
            for row in zip(*(getattr(self, key)[rows].tolist() for key in KEYS), strict=True)
        ]

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"cycles": self._cycles(slice(None))}

    def json_text(self) -> Iterator[str]:
        blocks = (self._cycles(slice(start, start + 50_000)) for start in range(0, len(self.range), 50_000))
        return self._json_ending_in("cycles", (json.dumps(block)[1:-1] for block in blocks))


def _in_si(records: Records, name: str) -> tuple[Array, str]:
    unit = records.units[name]
    kind = next((kind for kind in _KINDS if units.measures(unit, kind)), None)
    return (records.values[name] * units.conversion(unit, kind)[0], kind.si) if kind else (records.values[name], unit)


def _times(records: Records, length: int) -> Array:
    if "time" not in records.values:
        return np.arange(length)
    times = _in_si(records, "time")[0]
    records.refuse(np.append(False, times[1:] < times[:-1]), "time runs backward. Sort the rows.")
    return times


def _gaps(records: Records) -> tuple[str, ...]:
    """In a single column, a missing value looks like a blank line."""
    lines = records.values.get("line", np.zeros(0))
    if "time" in records.values or not len(lines) or lines[-1] - lines[0] < len(lines):
        return ()
    return (
        f"Line {lines[(np.diff(lines) > 1).argmax()] + 1} holds no value, and was passed over. "
        "Check that none is missing.",
    )


def count(table: Source, *, repeated: bool = False, columns: Choices = None) -> Count:
    """Rainflow to ASTM E1049, with half cycles; or as a block that repeats.

    The table has `load`, and may have `time`.
    """
    load = Column(aliases=_SIGNAL, loose=True, takes_rest=True, may_be_percent=True)
    records = records_of(table, {"time": _TIME, "load": load}, columns)
    values, unit = _in_si(records, "load")
    times, (start, end, weights) = _times(records, len(values)), count_cycles(values, repeated)
    order = np.argsort(-np.abs(values[end] - values[start]), kind="stable")
    start, end = start[order], end[order]
    found = (
        np.abs(values[end] - values[start]),
        (values[end] + values[start]) / 2,
        weights[order],
        times[start],
        times[end],
    )
    return Count(repeated, unit, records.origin, records.columns, (*records.warnings, *_gaps(records)), *found)


@dataclass(frozen=True)
class HistoryLife(Output):
    """`blocks` are repeats of the history. It is None if they do no damage, or if the life is beyond the data."""

    blocks: float | None
    over: float | None
    damage: float
    mean_stress: str
    _origin: str = field(compare=False, metadata=NOT_IN_JSON)
    columns: dict[str, str]
    warnings: tuple[str, ...]
    counted_cycles: CountedCycles = array_field()

    _REPORT = "views.history_life"


def life(
    table: Source, material: str | PathLike[str], *, mean_stress: MeanStress = "swt", columns: Choices = None
) -> HistoryLife:
    """Of an elastic notch-stress history that repeats.

    `material` is a library name or a file. The table has `stress`.
    """
    if mean_stress not in get_args(MeanStress):
        raise InputError(f"mean_stress: cannot be {mean_stress!r}. Choose none, morrow or swt.")
    metal = load_material(material).with_estimates()
    if missing := metal.lacks("elastic_modulus", *FATIGUE_CONSTANTS):
        raise InputError(
            f"{material}: lacks {', '.join(missing)}. Add them, or a tensile_strength to estimate them from."
        )
    records = records_of(table, {"time": _TIME, "stress": Column(units.STRESS, True, _SIGNAL, True, True)}, columns)
    if records.says("stress", r"\b(range|amplitude)\b"):
        raise InputError(
            f"{records.origin}: '{records.columns['stress']}' is a spectrum. Give stress against time, or use `duty`."
        )
    stress = records.values["stress"]
    loops = count_damage(stress, StrainLife.of(metal), mean_stress, gate=0.0)
    damage, worst = float(loops.damage.sum()), float(loops.damage.max(initial=0))
    # The data bound the life of one cycle, and a block may hold many.
    is_beyond = worst < 1 / metal.longest_life
    blocks = None if is_beyond else 1 / damage
    over = min(metal.longest_life, metal.longest_life * worst / damage) if is_beyond and damage else None
    doubts = list(
        fatigue_data_diagnostics("the history", Life(None if is_beyond else 1 / worst, None, None, None, ""), metal)
    )
    if (
        metal.tensile_strength
        and len(loops.damage)
        and (np.abs(loops.stress_mean) + loops.stress_amplitude).max() > metal.tensile_strength
    ):
        doubts.append("The notch's stress passes the tensile strength, so the life is doubtful.")
    warnings = (
        *records.warnings,
        *_gaps(records),
        *(doubt.replace("'the history'", "this material") for doubt in doubts),
    )
    return HistoryLife(
        blocks,
        over,
        damage,
        mean_stress,
        records.origin,
        records.columns,
        warnings,
        counted_cycles(loops, _times(records, len(stress))),
    )
