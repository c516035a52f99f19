"""From a file to the wanted columns in SI, with a warning for each doubt."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from impactfem.core import limits, units
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import InputError, suggest
from impactfem.core.io.numbers import plain_powers
from impactfem.core.io.tables.body import Body
from impactfem.core.io.tables.cells import cell_at, is_figure
from impactfem.core.io.tables.columns import Column, Match, Place, count_named, match_columns, split_choice
from impactfem.core.io.tables.heading_units import conversion, measures
from impactfem.core.io.tables.headings import Heading
from impactfem.core.io.tables.instruments import Sampling
from impactfem.core.io.tables.layout import Layout, find_layout
from impactfem.core.io.tables.options import TableOptions
from impactfem.core.io.tables.wide_form import as_wide_form
from impactfem.core.io.tables.workbook import NO_VALUE, workbook_text
from impactfem.core.io.text import read_text
from impactfem.core.types import Array

_ROW = "row"  # as the choice for time: the row's number, from 0
_HAS_DIGIT = re.compile(r"\d").search
_COUNTER = "sample number"
_POWER_OF_TEN = re.compile(r"10\^|[×*·] ?1[0e]|\bx ?1[0e]", re.IGNORECASE)


class DataTable(dict[str, Array]):
    """A table's columns by name, in SI if of a known kind. "line" numbers the rows; "NAME bound" marks >100."""

    def __init__(self, values: Mapping[str, Array], places: Mapping[str, Place]) -> None:
        super().__init__(values)
        self.headings = {name: place.heading.text for name, place in places.items()}
        self.units = {name: place.heading.unit for name, place in places.items()}
        self.matches = {name: place.match for name, place in places.items()}
        self.parameters = {name: dict(place.heading.parameters) for name, place in places.items()}
        self.unused: dict[str, set[str]] = {}  # the distinct cells of each other column, by its heading
        self.warnings: list[Diagnostic] = []


def read_table(
    path: Path,
    columns: Mapping[str, Column],
    options: TableOptions | None = None,
    *,
    others: tuple[units.Kind, ...] = (),
    fewest_rows: int = 2,
) -> DataTable:
    """Read the wanted columns of a file. A warning names any other that could matter.

    One that holds a quantity out of `others` is refused, unless the user has chosen columns of that quantity.
    """
    options = options or TableOptions()
    text, warnings = _text(path, options)
    file_layout = find_layout(path, text, options, lambda row: count_named(row, columns))
    file_layout, options = _with_stated_sampling(file_layout, options, columns)
    wide = as_wide_form(path, file_layout) if any(column.may_be_swept for column in columns.values()) else None
    layout = wide.layout if wide else file_layout
    places, left_out = _places(path, text, layout, columns, options)
    _reject_unknown(path, layout, places, columns, others, options)
    wanted = wide.wanted(columns, places) if wide else {name: (columns[name], place) for name, place in places.items()}
    sampling = layout.sampling if "time" in columns.keys() - places.keys() - left_out else None
    if sampling and sampling.counter is not None:
        wanted[_COUNTER] = Column(), Place(sampling.counter, layout.headings[sampling.counter], Match.NAME)
    body = Body(path, file_layout, wanted, options)
    values = body.read(text)
    del text
    if len(values.get("line", ())) < fewest_rows:
        raise InputError(f"{path}: has too few rows of data. Give {fewest_rows} or more below the header.")
    if sampling:
        values["time"] = sampling.start + sampling.step * values.pop(_COUNTER, np.arange(len(values["line"])))
        places["time"] = Place(sampling.counter or 0, Heading("the sampling interval", unit="s"), Match.CELLS)
    table = DataTable(wide.stacked(path, values, columns, places) if wide else values, places)
    table.units |= {key.rstrip("0123456789 ") if wide else key: unit for key, unit in body.cell_units.items()}
    used = {place.position for name, place in places.items() if name != "time" or not sampling or _COUNTER in wanted}
    table.unused = _unused(layout, used, None if wide else body.other_cells)
    table.warnings = [*warnings, *body.warnings.values(), *_doubts(path, table, columns, options)]
    _to_si(path, table, columns, options)
    return table


def reject_backward_time(path: Path, table: DataTable) -> None:
    """Raise InputError if the table's time ever falls."""
    if (backward := np.diff(table["time"], prepend=-np.inf) < 0).any():
        raise InputError(f"{path}: line {table['line'][backward][0]}: time runs backward. Sort the rows.")


def _text(path: Path, options: TableOptions) -> tuple[str, list[Diagnostic]]:
    if path.suffix.lower() == ".xls":
        raise InputError(f"{path}: is in the old Excel format. Save it as .xlsx or as CSV.")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return workbook_text(path, options)
    if options.sheet is not None:
        raise InputError(f"{path}: is no workbook, so it has no sheets. Leave {options.name_of('sheet')} out.")
    return read_text(path, limits.TABLE_BYTES), []


def _with_stated_sampling(
    layout: Layout, options: TableOptions, columns: Mapping[str, Column]
) -> tuple[Layout, TableOptions]:
    """Turn the choice "time=row [2 us]" into the table's sampling."""
    column, unit = split_choice(str(options.columns.get("time", "")))
    if column != _ROW or "time" not in columns or any(heading.name == _ROW for heading in layout.headings):
        return layout, options
    try:
        step = conversion(unit, units.TIME)[0]
    except ValueError as error:
        raise InputError(f"{options.how_to_choose('time', f'{_ROW} [2 us]')} is the form: {error}") from None
    others = {name: choice for name, choice in options.columns.items() if name != "time"}
    return replace(layout, sampling=Sampling(0.0, step, is_stated=True)), replace(options, columns=others)


def _places(
    path: Path, text: str, layout: Layout, columns: Mapping[str, Column], options: TableOptions
) -> tuple[dict[str, Place], set[str]]:
    try:
        places, left_out = match_columns(path, layout, columns, options)
    except InputError as error:
        if NO_VALUE not in text:
            raise
        raise InputError(
            f"{error} It has formulas with no stored value: open it in a spreadsheet and save it."
        ) from None
    time = places.get("time")
    # Dates only label a history's rows, which can do without.
    if time and time.match != Match.CHOSEN and not columns["time"].required and _holds_labels(layout, time.position):
        del places["time"]
    return places, left_out


def _holds_labels(layout: Layout, index: int) -> bool:
    cells = [cell_at(row, index) for row in layout.sample]
    are_dates = all(re.fullmatch(r"\d+([-./])\d+\1\d+", cell) for cell in cells)
    return are_dates or not any(map(is_figure, cells))


def _reject_unknown(
    path: Path,
    layout: Layout,
    places: Mapping[str, Place],
    columns: Mapping[str, Column],
    kinds: tuple[units.Kind, ...],
    options: TableOptions,
) -> None:
    if any(columns[name].kind in kinds for name in options.columns):
        return
    used = {place.position for place in places.values()}
    for index, heading in enumerate(layout.headings):
        if index not in used and any(measures(heading.unit, kind) for kind in kinds):
            remedy = f"{suggest(heading.name, columns)} {options.how_to_choose('NAME')} says what it is."
            raise InputError(f"{path}: the column '{heading.text}' is not known. {remedy}")


def _unused(layout: Layout, used: set[int], seen: dict[int, set[str]] | None) -> dict[str, set[str]]:
    unused: dict[str, set[str]] = {}
    for index, heading in enumerate(layout.headings):
        cells = {cell_at(row, index) for row in layout.sample} | (seen or {}).get(index, set())
        is_setting = layout.has_settings_beside and index < min(layout.numeric, default=0)
        if index not in used and any(cells) and not is_setting:
            unused.setdefault(heading.text, set()).update(cells)
    return unused


def _doubts(path: Path, table: DataTable, columns: Mapping[str, Column], options: TableOptions) -> Iterator[Diagnostic]:
    for name in (name for name, match in table.matches.items() if match == Match.UNIT and name != "time"):
        message = f"{path.name}: '{table.headings[name]}' is taken as the {name}, by its unit alone."
        yield Diagnostic("column-by-unit", f"{message} If that is right, say so with {options.how_to_choose(name)}.")
    reads_words = any(column.is_text for column in columns.values())
    if named := [heading for heading, cells in table.unused.items() if reads_words or any(map(_HAS_DIGIT, cells))]:
        message = f"Columns not used: {', '.join(map(repr, named))}."
        message = f"{path.name}: {message} layout.columns" if options.in_model else f"{message} --column"
        # A history is one channel among many. In any other table, a column left out may change the answer.
        if "time" in columns and not columns["time"].required:
            yield Diagnostic("unused-channels", f"{message} chooses one.", "note")
        else:
            yield Diagnostic("unused-columns", f"{message} chooses one.")


def _to_si(path: Path, table: DataTable, columns: Mapping[str, Column], options: TableOptions) -> None:
    for name, unit in table.units.items():
        if not (kind := columns[name].kind):
            continue
        heading = table.headings[name]
        stated = options.how_to_choose(name, f"{heading} [{kind.usual}]")
        try:
            if not unit:
                raise ValueError(f"has no unit. Write its heading like '{name} [{kind.usual}]'.")
            has_power = _POWER_OF_TEN.search(plain_powers(heading.replace(unit, "")))
            if has_power and not split_choice(str(options.columns.get(name, "")))[1]:
                raise ValueError(f"its power of ten may multiply or divide. Write the unit like [10^3 {kind.usual}].")
            scale, offset = conversion(unit, kind)
        except ValueError as error:
            raise InputError(f"{path}: column '{heading}': {error} The unit can also be given by {stated}.") from None
        table[name] = table[name] * scale + offset
