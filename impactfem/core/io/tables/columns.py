"""Deciding which column holds what. A heading's unit rules it in or out, and its name then chooses."""

import re
from collections.abc import Callable, Iterable, Mapping
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from impactfem.core import units
from impactfem.core.errors import InputError, suggest
from impactfem.core.io.tables.cells import Row, cell_at, is_figure
from impactfem.core.io.tables.heading_units import is_physical, measures, standard_unit
from impactfem.core.io.tables.headings import Heading, normalise_name, parse_heading, words_of
from impactfem.core.io.tables.layout import Layout
from impactfem.core.io.tables.options import NONE, TableOptions

_CHOICE = re.compile(r"(?P<column>.*?)\s*(?:\[(?P<unit>[^\[\]]*)\])?", re.DOTALL)
_SYMBOL_LETTERS = 2  # a name this short, as N or t, says little


class Column(NamedTuple):
    """A column that a reader looks for. With no `kind`, its values keep the table's own unit."""

    kind: units.Kind | None = None
    required: bool = True
    aliases: tuple[str, ...] = ()
    loose: bool = False  # a heading need only contain one of its names, even with no unit to bear that out
    takes_rest: bool = False  # failing that, it is the one column of numbers left over
    is_text: bool = False
    may_be_bound: bool = False  # as in >100000
    may_be_percent: bool = False  # as in 0.5%
    allows: tuple[units.Kind, ...] | None = None  # with no `kind`, what its unit may measure; None for anything
    typical: tuple[units.Kind, ...] = ()  # with no `kind`, units that point to this column
    not_if: str = ""  # a pattern for the headings of other quantities with a like name or unit
    recognise: Callable[[Row], bool] | None = None  # tells it from its cells
    may_be_swept: bool = False  # its values may stand in the headings of a table in wide form


class Match(IntEnum):
    """How a column was found, the surest first."""

    CHOSEN = 0
    NAME = 1
    CELLS = 2
    WORD = 3
    UNIT = 4
    NAME_DESPITE_UNIT = 5
    LEFT_OVER = 6


class Place(NamedTuple):
    """Where a wanted column is, and its heading with any unit that the user gave it."""

    position: int
    heading: Heading
    match: Match


def split_choice(choice: str) -> tuple[str, str]:
    """Return the column and the unit in a choice such as "Channel 2 [MPa]"."""
    parts = _CHOICE.fullmatch(choice.strip())
    return (parts["column"], standard_unit(parts["unit"] or "")) if parts else (choice, "")


def _alias_rank(name: str, column: Column, heading: Heading, whole: bool) -> int | None:
    """Return the place among the column's names of the first that is, or is in, the heading's name."""
    for rank, alias in enumerate((name, *column.aliases)):
        if whole and alias.replace(" ", "") in (heading.name.replace(" ", ""), heading.words.replace(" ", "")):
            return rank
        if not whole and any(f" {alias} " in f" {text} " for text in (heading.name, heading.words)):
            return rank
    return None


def count_named(row: Row, columns: Mapping[str, Column]) -> int:
    """Return how many of the wanted columns of numbers a row names outright."""
    headings = [parse_heading(cell) for cell in row if cell]
    return sum(
        any(_alias_rank(name, column, heading, whole=True) is not None for heading in headings)
        for name, column in columns.items()
        if not column.is_text
    )


def _has_unit_of(heading: Heading, kinds: Iterable[units.Kind | None]) -> bool:
    return any(measures(heading.unit, kind) for kind in kinds if kind)


def _unit_forbids(column: Column, heading: Heading) -> bool:
    allowed = (column.kind,) if column.kind else column.allows
    if allowed is None or not heading.unit_is_sure or not is_physical(heading.unit):
        return False
    return not _has_unit_of(heading, allowed)


def _rises(cells: Row, strictly: bool) -> bool:
    try:
        values = [float(re.sub("[dD]", "e", cell.replace(",", "."))) for cell in cells]
    except ValueError:
        return False
    return values == sorted(set(values) if strictly else values)


class _Matcher:
    """Gives each wanted column its place, by the surest evidence first."""

    def __init__(self, path: Path, layout: Layout, columns: Mapping[str, Column], options: TableOptions) -> None:
        self._path, self._layout, self._columns, self._options = path, layout, columns, options
        self._headings = layout.headings
        self.places: dict[str, Place] = {}
        self.settled: set[str] = set()  # columns that need no place

    def _cells(self, index: int) -> Row:
        return [cell_at(row, index) for row in self._layout.sample]

    def _free(self) -> list[int]:
        taken = {place.position for place in self.places.values()}
        counter = self._layout.sampling.counter if self._layout.sampling else None
        return [i for i in range(len(self._headings)) if i not in taken and i != counter]

    def _open(self) -> list[str]:
        return [name for name in self._columns if name not in self.places and name not in self.settled]

    def _place(self, name: str, index: int, match: Match) -> None:
        self.places[name] = Place(index, self._headings[index], match)

    def choose(self, name: str, choice: str) -> None:
        """Place a column where the user says."""
        if name not in self._columns:
            problem = f"'{name}' is not a column that is read here. {suggest(name, self._columns)}"
            raise InputError(f"{self._options.how_to_choose(name, choice)}: {problem}")
        written, unit = split_choice(choice)
        indices = self._headed(choice)
        if indices and not self._headings[indices[0]].parameters:
            written, unit = choice.strip(), unit if not is_physical(self._headings[indices[0]].unit) else ""
        indices = indices or self._headed(written)
        if not indices and written.casefold() in ("", NONE) and not self._columns[name].required:
            self.settled.add(name)
            return
        index = self._one_chosen(name, written, indices)
        heading = self._headings[index]
        self.places[name] = Place(index, heading._replace(unit=unit or heading.unit), Match.CHOSEN)

    def _headed(self, choice: str) -> list[int]:
        wanted = normalise_name(choice)
        by_text = [i for i, heading in enumerate(self._headings) if normalise_name(heading.text) == wanted]
        return by_text or [i for i, heading in enumerate(self._headings) if wanted and heading.name == wanted]

    def _one_chosen(self, name: str, written: str, indices: list[int]) -> int:
        if (number := re.fullmatch(r"#?([0-9]{1,6})", written)) and 0 < int(number[1]) <= len(self._headings):
            by_place = int(number[1]) - 1
            indices = [by_place] if written.startswith("#") else sorted({by_place, *indices})
        if len(indices) > 1:
            indices = [i for i in indices if not self._is_time(i) or name == "time"] or indices
        if not indices:
            known = [heading.text for heading in self._headings]
            raise InputError(f"{self._path}: has no column '{written}'. {suggest(written, known)}")
        if len(indices) > 1:
            listed = " or ".join(f"#{i + 1} (headed '{self._headings[i].text}')" for i in indices)
            remedy = f"Choose by place, as in {self._options.how_to_choose(name, f'#{indices[-1] + 1}')}."
            raise InputError(f"{self._path}: '{written}' may be column {listed}. {remedy}")
        return indices[0]

    def _is_time(self, index: int) -> bool:
        return self._headings[index].unit_is_sure and measures(self._headings[index].unit, units.TIME)

    def _is_ruled_out(self, name: str, index: int) -> bool:
        column, heading = self._columns[name], self._headings[index]
        if column.takes_rest and self._unit_points_to(name, heading):
            return False
        return bool(column.not_if and re.search(column.not_if, words_of(f"{heading.text} {heading.unit}")))

    def _rank(self, name: str, index: int, match: Match) -> int | None:
        """Return how well a heading fits by this kind of evidence, 0 being best, or None if it does not."""
        column, heading = self._columns[name], self._headings[index]
        if self._is_ruled_out(name, index):
            return None
        if match == Match.NAME_DESPITE_UNIT:
            return _alias_rank(name, column, heading, whole=True) if column.required or column.kind else None
        is_symbol = heading.unit.casefold() in column.aliases  # as in "Cycles (N)"
        if _unit_forbids(column, heading) and not is_symbol:
            return None
        if match == Match.NAME:
            return _alias_rank(name, column, heading, whole=True)
        if match == Match.CELLS:
            return 0 if column.recognise and column.recognise(self._cells(index)) else None
        points_here = self._unit_points_to(name, heading)
        if match == Match.WORD:
            return _alias_rank(name, column, heading, whole=False) if column.loose or points_here else None
        is_sound = _rises(self._cells(index), strictly=False) if name == "time" else True
        return (
            0 if points_here and is_sound and heading.unit_is_sure and (column.kind or not column.takes_rest) else None
        )

    def _unit_points_to(self, name: str, heading: Heading) -> bool:
        column = self._columns[name]
        is_shared = column.kind and sum(other.kind == column.kind for other in self._columns.values()) > 1
        return not is_shared and _has_unit_of(heading, (column.kind, *column.typical))

    def match(self, match: Match) -> None:
        """Place every open column that this kind of evidence finds."""
        for name in self._open():
            ranks = {i: rank for i in self._free() if (rank := self._rank(name, i, match)) is not None}
            best = [i for i, rank in ranks.items() if rank == min(ranks.values())]
            if match == Match.WORD and len(best) > 1:
                best = [i for i in best if self._unit_points_to(name, self._headings[i])] or best
            if len(best) > 1 and not self._only_labels(name):
                raise self._ambiguity(name, best)
            if best:
                self._place(name, best[0], match)

    def _only_labels(self, name: str) -> bool:
        """Return whether a column only labels the rows, so that any of several will do."""
        return name in ("time", "specimen") and not self._columns[name].required

    def _ambiguity(self, name: str, indices: list[int]) -> InputError:
        listed = " and ".join(f"'{self._headings[i].text}'" for i in indices[:6])
        remedy = f"Choose with {self._options.how_to_choose(name)}."
        return InputError(
            f"{self._path}: {'both' if len(indices) == 2 else 'each of'} {listed} could be the {name}. {remedy}"
        )

    def reject_weak_matches(self) -> None:
        """Refuse a column that a symbol or a word found, where another heading has as good a claim."""
        for name, (index, heading, match) in self.places.items():
            is_symbol = match == Match.NAME and len(heading.name) <= _SYMBOL_LETTERS
            if not self._columns[name].required or self._unit_points_to(name, heading):
                continue
            for other in self._free() if is_symbol or match == Match.WORD else ():
                by_word = is_symbol and self._rank(name, other, Match.WORD) is not None
                by_unit = not heading.unit and self._unit_points_to(name, self._headings[other])
                if (by_word or by_unit) and other in self._layout.numeric and not self._is_ruled_out(name, other):
                    raise self._ambiguity(name, sorted([index, other]))

    def take_the_rest(self) -> None:
        """Give a required column the one column of numbers that is left, or refuse the table."""
        for name in (name for name in self._open() if self._columns[name].required):
            column = self._columns[name]
            left = [i for i in self._free() if self._holds_figures(i)]
            needs_time = "time" in self._open() and not self._layout.sampling
            is_history = column.takes_rest and "time" in self._columns and "time" not in self.places
            if is_history and [_rises(self._cells(i), strictly=True) for i in left] == [True, False]:
                abscissa = left.pop(0)
                if needs_time:
                    self._place("time", abscissa, Match.LEFT_OVER)
            if column.allows and len(left) > 1:  # among other measured quantities, a length or a time is just one more
                left = [i for i in left if not is_physical(self._headings[i].unit)]
            left = [i for i in left if not _unit_forbids(column, self._headings[i])]
            if len(left) > 1 or "time" not in self._columns:  # a history's only channel is its load
                left = [i for i in left if not self._is_ruled_out(name, i)]
            if not column.takes_rest or len(left) != 1:
                raise self._missing(name)
            self._place(name, left[0], Match.LEFT_OVER)

    def _holds_figures(self, index: int) -> bool:
        cells = self._cells(index)
        return index in self._layout.numeric or (
            len(cells) < 30 and 0 in self._layout.numeric and any(map(is_figure, cells))
        )

    def _missing(self, name: str) -> InputError:
        listed = ", ".join(f"'{heading.text}'" for heading in self._headings[:30])
        unit = f" [{kind.usual}]" if (kind := self._columns[name].kind) else ""
        remedy = f"Head it like '{name}{unit}', or choose it with {self._options.how_to_choose(name)}."
        return InputError(f"{self._path}: no column is known to be the {name}; there are {listed}. {remedy}")


def match_columns(
    path: Path, layout: Layout, columns: Mapping[str, Column], options: TableOptions
) -> tuple[dict[str, Place], set[str]]:
    """Return the place of each wanted column that the table has, and the columns that the user left out.

    Raises InputError where a required one is missing, or where two readings are possible.
    """
    matcher = _Matcher(path, layout, columns, options)
    for name, choice in options.columns.items():
        matcher.choose(name, str(choice))
    left_out = set(matcher.settled)
    if layout.sampling and layout.sampling.is_stated:
        matcher.settled.add("time")
    for match in (Match.NAME, Match.CELLS, Match.WORD, Match.UNIT, Match.NAME_DESPITE_UNIT):
        matcher.match(match)
        matcher.reject_weak_matches()
    if layout.sampling:
        matcher.settled.add("time")
    matcher.take_the_rest()
    return matcher.places, left_out
