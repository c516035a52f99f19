"""A table from a file or from arrays, and the columns of a record of lives."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from impactfem.core import units
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import InputError, suggest
from impactfem.core.io.numbers import plain_powers
from impactfem.core.io.tables import Column, LayoutKeywords, Match, TableOptions, read_table
from impactfem.core.io.tables.options import NONE
from impactfem.core.types import Array
from impactfem.fatigue.reliability.distributions import LifeSample
from impactfem.fatigue.test_data import run_outs

Source = str | PathLike[str] | Mapping[str, ArrayLike]
Choices = Mapping[str, str] | None
LIFE_NAMES: tuple[str, ...] = ("cycles", "kilocycles", "megacycles", "reversals", "lives", "lifetime", "hours", "time")
LIFE_NAMES += ("km", "n", "nf", "циклы", "циклов", "цикли", "наработка")
_STATUS_NAMES = ("status", "state", "result", "event", "broken", "failure", "fracture", "статус")
_RUN_OUT_NAMES = ("run out", "runout", "suspended", "survived", "unbroken", "censor", "censoring", "cens")
_SPECIMEN_NAMES = ("sample", "id", "no", "no.", "number", "valve", "unit", "test", "#", "№")
_GROUPS = ("state", "group", "specimens", "samples", "units", "items", "parts", "pieces", "valves", "tests")
_COUNT_NAMES: tuple[str, ...] = ("counts", "quantity", "qty", "frequency", "freq", "specimens", "количество")
_COUNT_NAMES += tuple(f"{start} {group}" for group in _GROUPS for start in ("number of", "number in", "no of"))
_COUNT_NAMES += tuple(f"{group.removesuffix('s')} count" for group in _GROUPS)
_NOT_A_LIFE = r"\b(rate|frequency|ratio|date|(start|hold|dwell) time)\b"
LIVES = {
    "life": Column(
        aliases=LIFE_NAMES,
        loose=True,
        takes_rest=True,
        may_be_bound=True,
        allows=(units.TIME, units.LENGTH, units.ANGLE),  # a cycle is a turn
        not_if=_NOT_A_LIFE,
    ),
    "count": Column(None, False, _COUNT_NAMES, allows=(), not_if=r"\bfreq\w* \w"),
    "failed": Column(None, False, _STATUS_NAMES, True, is_text=True, recognise=run_outs.are_statuses),
    "censored": Column(None, False, _RUN_OUT_NAMES, True, is_text=True),
    "specimen": Column(None, False, _SPECIMEN_NAMES, is_text=True),
}


@dataclass
class Records:
    """Test data from a file or from arrays. `columns` says which heading served for each name."""

    origin: str
    values: Mapping[str, Array]
    columns: dict[str, str]
    units: dict[str, str]
    warnings: tuple[Diagnostic, ...] = ()
    unused: dict[str, set[str]] = field(default_factory=dict)
    matches: dict[str, Match] = field(default_factory=dict)
    chosen: Mapping[str, str] = field(default_factory=dict)

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.origin}: {problem}")

    def reject_rows(self, rows: Array, problem: str) -> None:
        if rows.any():
            where = f"line {self.values['line'][rows.argmax()]}" if "line" in self.values else f"index {rows.argmax()}"
            raise self.error(f"{where}: {problem}")

    def says(self, name: str, pattern: str) -> re.Match[str] | None:
        """Whether a column's heading or unit holds these words."""
        text = plain_powers(f"{self.columns[name]} {self.units[name]}")
        return re.search(pattern, re.sub(r"_|(?<=[a-z])(?=[A-Z][a-z]{2})", " ", text).lower())


def records_of(
    source: Source,
    columns: Mapping[str, Column],
    choices: Choices,
    fewest_rows: int = 1,
    **layout: Unpack[LayoutKeywords],
) -> Records:
    """Read the wanted columns from a file, or check them in a mapping of arrays."""
    options = TableOptions(choices or {}, **layout)
    if not isinstance(source, Mapping):
        table = read_table(Path(source), columns, options, fewest_rows=fewest_rows)
        described = table.headings, table.units, tuple(table.warnings), table.unused, table.matches
        return Records(str(source), table, *described, options.columns)
    for name in source.keys() - columns.keys():
        raise InputError(f"table: '{name}' is not a column that is read here. {suggest(name, columns)}")
    for name in (name for name, column in columns.items() if column.required and name not in source):
        raise InputError(f"table: has no '{name}'. Add that key.")
    values = {name: np.asarray(cells, dtype=str if columns[name].is_text else float) for name, cells in source.items()}
    shapes = {cells.shape for cells in values.values()}
    if len(shapes) > 1 or any(len(shape) != 1 or shape[0] < fewest_rows for shape in shapes):
        problem = f"its columns must be lists of one length, with {fewest_rows} rows or more"
        raise InputError(f"table: {problem}. Correct them.")
    records = Records("table", values, {name: name for name in values}, dict.fromkeys(values, ""))
    for name in (name for name in values if not columns[name].is_text):
        records.reject_rows(~np.isfinite(values[name]), f"the {name} is not a finite number. Remove it.")
    return records


def _one_means_failed(records: Records, name: str, is_coded: bool) -> bool:
    """Return whether 1, or yes, marks a failure in a column of status."""
    heading = records.columns[name]
    if records.matches.get(name, Match.CHOSEN) == Match.CHOSEN:
        return name == "failed"
    meanings = run_outs.meanings_of_yes(f"{heading} {records.units[name]}", is_coded)
    if len(meanings) > 1:
        raise records.error(f"1 under '{heading}' may mark a failure or a run-out. {_say_which(heading)}")
    if not meanings:
        message = f"1 under '{heading}' is taken as a failure, and 0 as a run-out. {_say_which(heading)}"
        records.warnings += (Diagnostic("status-assumed", message),)
    return meanings != {False}


def _say_which(heading: str) -> str:
    return f'Pass --column "failed={heading}" if it marks failures, or --column "censored={heading}" if run-outs.'


def _has_failed(records: Records, name: str, is_bound: Array) -> Array:
    words = list(map(run_outs.plain_word, records.values[name]))
    yes, no, broken, unbroken = (
        np.array([bool(pattern.fullmatch(word)) for word in words])
        for pattern in (run_outs.YES, run_outs.NO, run_outs.BROKEN, run_outs.UNBROKEN)
    )
    is_known = yes | no | broken | unbroken | (np.array([not word for word in words]) & is_bound)
    remedy = f'Write failed or run-out, or 1 or 0. If it is no status, pass --column "{name}={NONE}".'
    records.reject_rows(~is_known, f"the status is not known under '{records.columns[name]}'. {remedy}")
    if not (yes | no).any():
        return broken
    return broken | (yes if _one_means_failed(records, name, any(word[:1].isdigit() for word in words)) else no)


def _failures(records: Records, is_bound: Array) -> Array:
    statuses = [name for name in ("failed", "censored") if name in records.values]
    statuses = [name for name in statuses if records.matches.get(name) == Match.CHOSEN] or statuses
    if not statuses:
        for heading, cells in () if is_bound.any() or "failed" in records.chosen else records.unused.items():
            if run_outs.may_mark_run_outs(cells):
                remedy = f'{_say_which(heading)} If every specimen failed, pass --column "failed={NONE}".'
                raise records.error(f"'{heading}' seems to mark run-outs. {remedy}")
        return ~is_bound
    if len(statuses) > 1 and len(run_outs.meanings_of_yes(records.columns["censored"], is_coded=True)) > 1:
        statuses = ["failed"]  # which settles what the other leaves open
    failed, *others = (_has_failed(records, name, is_bound) for name in statuses)
    for other in others:
        both = " and ".join(f"'{records.columns[name]}'" for name in statuses)
        records.reject_rows(failed != other, f"{both} disagree. Give failures and run-outs in rows of their own.")
    records.reject_rows(failed & is_bound, "the life is only a bound, yet it is marked as failed. Correct one.")
    return failed


def _counts(records: Records) -> Array:
    """Return how many specimens each row stands for."""
    counts = records.values.get("count", np.ones(len(records.values["life"])))
    if records.matches.get("count", Match.CHOSEN) != Match.CHOSEN:
        heading = records.columns["count"]
        remedy = f'Pass --column "count={heading}" if it counts specimens, or else --column "count={NONE}".'
        is_frequency = records.says("count", "freq")
        if len(counts) > 3 and (counts == np.arange(1, len(counts) + 1)).all():
            raise records.error(f"'{heading}' may only number the rows. {remedy}")
        if is_frequency and records.values.keys() & {"stress", "energy"}:
            raise records.error(f"'{heading}' may be the frequency of the test. {remedy}")
        if is_frequency:
            records.warnings += (Diagnostic("count-assumed", f"'{heading}' is taken as a count. {remedy}"),)
    is_faulty = (counts < 0) | (counts != np.round(counts))
    records.reject_rows(is_faulty, "a count must be a whole number, 0 or more. Correct it.")
    return counts


def sample_of(records: Records) -> LifeSample:
    """Return the records' lives, with their counts and which of them are run-outs.

    What it had to assume is added to the records' warnings.
    """
    lives = records.values["life"]
    if records.says("life", r"\b(log|lg|ln)(10)? ?(n ?f?)?\b"):
        raise records.error(f"'{records.columns['life']}' holds logarithms. Give the lives themselves.")
    records.reject_rows(lives <= 0, "a life must be above 0. Correct it, or remove the row.")
    counts = _counts(records)
    failed = _failures(records, records.values.get("life bound", np.zeros(len(lives), dtype=bool)))
    return LifeSample(lives, failed & (counts > 0), counts)
