"""A table from a file or from arrays, and the columns of a record of lives."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import InputError, suggest
from impactfem.core.io.table_headers import normalise_name
from impactfem.core.io.tables import Column, read_table
from impactfem.core.types import Array
from impactfem.fatigue.reliability.distributions import LifeSample

Source = str | PathLike[str] | Mapping[str, ArrayLike]
Choices = Mapping[str, str] | None
LIFE_NAMES: tuple[str, ...] = ("cycles", "kilocycles", "megacycles", "reversals", "lives", "lifetime", "hours", "time")
LIFE_NAMES += ("km", "n", "nf", "циклы", "циклов", "цикли", "наработка")
_STATUS_NAMES = ("status", "state", "result", "event", "broken", "failure", "fracture", "статус")
_SPECIMEN_NAMES = ("sample", "id", "no", "no.", "number", "valve", "unit", "test", "#", "№")
LIVES = {
    "life": Column(aliases=LIFE_NAMES, loose=True, takes_rest=True, may_be_bound=True),
    "failed": Column(None, False, _STATUS_NAMES, True, is_text=True),
    "censored": Column(None, False, ("run out", "runout", "suspended", "survived"), True, is_text=True),
    "count": Column(None, False, ("counts", "quantity", "qty", "frequency", "specimens", "количество")),
    "specimen": Column(None, False, _SPECIMEN_NAMES, is_text=True),
}
_YES = re.compile(r"1(\.0*(e\+00)?)?|true|yes|y|да|так")
_NO = re.compile(r"0(\.0*(e\+00)?)?|false|no|n|нет|ні")
_BROKEN = re.compile(r"f|fail(ed|ure)?|broken?|fractured?|cracked|отказ|разрушен\w*|відмова")
_RUN_OUT = re.compile(r"run ?out|suspen|censor|surviv|unbroken|intact|not (fail|brok)|no fail")
_UNBROKEN = re.compile(
    r"[sc]|r ?o|run ?outs?|suspen(ded|sion)|censored|surviv(ed|or)|unbroken|intact|not failed|no failure|цел\w*"
)


@dataclass(frozen=True)
class Records:
    """Test data from a file or from arrays. `columns` says which heading served for each name."""

    origin: str
    values: Mapping[str, Array]
    columns: dict[str, str]
    units: dict[str, str]
    warnings: tuple[Diagnostic, ...]
    unused: dict[str, list[str]]

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.origin}: {problem}")

    def reject_rows(self, rows: Array, problem: str) -> None:
        if rows.any():
            where = f"line {self.values['line'][rows.argmax()]}" if "line" in self.values else f"index {rows.argmax()}"
            raise self.error(f"{where}: {problem}")

    def says(self, name: str, pattern: str) -> re.Match[str] | None:
        """Whether a column's heading or unit holds these words."""
        return re.search(pattern, f"{self.columns[name]} {self.units[name]}".lower().replace("_", " "))


def records_of(source: Source, columns: Mapping[str, Column], choices: Choices, fewest_rows: int = 1) -> Records:
    """Read the wanted columns from a file, or check them in a mapping of arrays."""
    if not isinstance(source, Mapping):
        table = read_table(Path(source), columns, choices=choices, fewest_rows=fewest_rows)
        # A history is one channel among many. In any other record, a column left out may change the answer.
        if table.unused and "time" not in columns:
            message = f"Columns not used: {', '.join(map(repr, table.unused))}. --column chooses one."
            table.warnings.append(Diagnostic("unused-columns", message))
        return Records(str(source), table, table.headings, table.units, tuple(table.warnings), table.unused)
    for name in source.keys() - columns.keys():
        raise InputError(f"table: '{name}' is not a column that is read here. {suggest(name, columns)}")
    for name in (name for name, column in columns.items() if column.required and name not in source):
        raise InputError(f"table: has no '{name}'. Add that key.")
    values = {name: np.asarray(cells, dtype=str if columns[name].is_text else float) for name, cells in source.items()}
    shapes = {cells.shape for cells in values.values()}
    if len(shapes) > 1 or any(len(shape) != 1 or shape[0] < fewest_rows for shape in shapes):
        problem = f"its columns must be lists of one length, with {fewest_rows} rows or more"
        raise InputError(f"table: {problem}. Correct them.")
    records = Records("table", values, {name: name for name in values}, dict.fromkeys(values, ""), (), {})
    for name in (name for name in values if not columns[name].is_text):
        records.reject_rows(~np.isfinite(values[name]), f"the {name} is not a finite number. Remove it.")
    return records


def _has_failed(records: Records, name: str, is_bound: Array) -> Array:
    words = [normalise_name(word) for word in records.values[name]]
    yes, no, broken, unbroken = (
        np.array([bool(pattern.fullmatch(word)) for word in words]) for pattern in (_YES, _NO, _BROKEN, _UNBROKEN)
    )
    is_known = yes | no | broken | unbroken | (np.array([not word for word in words]) & is_bound)
    records.reject_rows(~is_known, "the status is not known. Write failed or run-out, or 1 or 0.")
    return broken | (yes if name == "failed" else no)


def sample_of(records: Records) -> LifeSample:
    """Return the records' lives, with their counts and which of them are run-outs."""
    lives = records.values["life"]
    if records.says("life", r"\b(log|log10|lg|ln)\b"):
        raise records.error(f"'{records.columns['life']}' holds logarithms. Give the lives themselves.")
    is_bound = records.values.get("life bound", np.zeros(len(lives), dtype=bool))
    counts = records.values.get("count", np.ones(len(lives)))
    records.reject_rows(lives <= 0, "a life must be above 0. Correct it, or remove the row.")
    records.reject_rows(
        (counts < 0) | (counts != np.round(counts)), "a count must be a whole number, 0 or more. Correct it."
    )
    status = next((name for name in ("failed", "censored") if name in records.values), None)
    for heading, cells in () if status or is_bound.any() else records.unused.items():
        if any(_RUN_OUT.search(normalise_name(cell)) for cell in cells):
            raise records.error(f"'{heading}' seems to mark run-outs. Add a column 'failed' of 1 and 0.")
    failed = _has_failed(records, status, is_bound) if status else ~is_bound
    records.reject_rows(failed & is_bound, "the life is only a bound, yet it is marked as failed. Correct one.")
    return LifeSample(lives, failed & (counts > 0), counts)
