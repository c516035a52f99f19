"""Reading the rows below a table's header, a block at a time, so that a long table takes little memory."""

import re
from collections.abc import Mapping
from itertools import chain, repeat
from pathlib import Path
from typing import cast

import numpy as np

from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import InputError
from impactfem.core.io.numbers import split_number
from impactfem.core.io.tables.cells import SPACES, WHOLE, Row, cells_of, is_comment, line_blocks
from impactfem.core.io.tables.clock_times import CLOCK_TIME, Clock
from impactfem.core.io.tables.columns import Column, Place
from impactfem.core.io.tables.decimal_marks import Mark, cell_number, decimal_mark
from impactfem.core.io.tables.heading_units import conversion, measures, standard_unit
from impactfem.core.io.tables.layout import Layout
from impactfem.core.io.tables.options import TableOptions
from impactfem.core.io.tables.workbook import NO_VALUE
from impactfem.core.types import Array

_FIRST_BLOCK, _BLOCK = 100_000, 1_000_000  # characters; the first block settles each column's decimal mark
_OUT_OF_RANGE = 9.9e37  # what an instrument writes, by the SCPI standard, for a reading that it could not take
_SUM = re.compile(
    r"(?i)(total|sum|mean|average|avg|median|min|max|std?\.? ?dev\w*|sd|standard deviation|итого|среднее)\W*"
)
_BOUND = re.compile(r"\s*(?:>=?|≥)(.*)|(.*\d)\s*\+\s*")
_NOT_A_NUMBER_FIRST = re.compile(r'\n[ \t,;|"]*[^-+.\d \t,;|"\n]')


class _ColumnReader:
    """Turns one column's cells into an array. Its first block settles how the cells are written."""

    def __init__(self, path: Path, name: str, column: Column, place: Place, options: TableOptions) -> None:
        self._path, self._name, self._column, self._options = path, name, column, options
        self.index, self._heading = place.position, place.heading
        self.mark: Mark | None = None
        self.cell_unit = ""  # where the cells, and not the heading, show the unit
        self._mark_is_certain = False
        self._clock: Clock | None = None

    @property
    def is_plain(self) -> bool:
        """Whether its cells are known to be bare numbers."""
        return self.mark is not None and not (self._column.is_text or self._column.may_be_bound or self.cell_unit)

    def _error(self, line: int, problem: object) -> InputError:
        return InputError(f"{self._path}: line {line}, column '{self._heading.text}': {problem}")

    def read(self, lines: list[int], cells: Row, may_group: bool) -> dict[str, Array]:
        """Return the column's values, and for a column of lives which of them are only bounds."""
        if NO_VALUE in cells:
            remedy = "Open the workbook in a spreadsheet, let it calculate, and save it."
            raise self._error(lines[cells.index(NO_VALUE)], f"is a formula with no stored value. {remedy}")
        if self._column.is_text:
            return {self._name: np.array(cells, dtype=str)}
        arrays = {}
        if self._column.may_be_bound:
            bounds = [_BOUND.fullmatch(cell) for cell in cells]
            cells = [(hit[1] or hit[2] or "").strip() if hit else c for hit, c in zip(bounds, cells, strict=True)]
            arrays[f"{self._name} bound"] = np.array(list(map(bool, bounds)), dtype=bool)
        if self.mark is None and cells:
            self._settle(cells, may_group)
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = self._number(cell)
            except ValueError as error:
                raise self._error(lines[row], f"{error} {self._remedy(lines[row], cell)}") from None
        return arrays | {self._name: values}

    def _remedy(self, line: int, cell: str) -> str:
        if re.fullmatch(r"[-+−]?\d[\d.,]*", cell):
            return f"{self._options.name_of('decimal')} states the decimal mark."
        return self._options.how_to_skip(line)

    def _settle(self, cells: Row, may_group: bool) -> None:
        kind = self._column.kind
        if self._name == "time" and CLOCK_TIME.fullmatch(cells[0]):
            self._clock, self.cell_unit = Clock(), "s"
        elif self._column.may_be_percent and self._heading.unit in ("", "%") and any(c[-1:] == "%" for c in cells):
            self.cell_unit = "%"
        elif kind and measures(standard_unit(re.sub(r"^.*\d", "", cells[0])), kind):
            self.cell_unit = kind.si
        numbers = [re.sub(r"\D+$", "", cell) for cell in cells] if self.cell_unit else cells
        certain = self._options.stated_decimal() or decimal_mark(numbers, points_may_group=True)
        is_whole = "cycles" in self._heading.name.split() and not self._heading.unit
        self.mark = cast(Mark, certain or decimal_mark(numbers, may_group or is_whole))
        self._mark_is_certain = bool(certain)

    def _number(self, cell: str) -> float:
        if self._clock:
            return self._clock.seconds(cell)
        if self.cell_unit == "%":
            if cell[-1:] != "%":
                raise ValueError("has no %, but other cells do. Write all alike.")
            cell = cell[:-1].rstrip()
        elif self.cell_unit and self._column.kind:
            number, unit = split_number(cell, decimal_comma=self.mark == ",")
            scale, offset = conversion(standard_unit(unit), self._column.kind)
            return number * scale + offset
        value = _bare_number(cell, self.mark)
        value = cell_number(cell, self.mark or "", self._mark_is_certain) if value is None else value
        if abs(value) >= _OUT_OF_RANGE:
            raise ValueError(f"{cell} is an instrument's sign for a reading out of range.")
        return value


def _bare_number(cell: str, mark: Mark | None) -> float | None:
    """Return the value of a cell that Python reads as we would, which is far quicker."""
    if "_" in cell or (mark != "." and "." in cell):
        return None
    try:
        value = float(cell.replace(",", ".") if mark == "," else cell)
    except ValueError:
        return None
    return value if abs(value) < _OUT_OF_RANGE else None


class Body:
    """Reads the wanted columns of a table's rows."""

    def __init__(
        self, path: Path, layout: Layout, wanted: Mapping[str, tuple[Column, Place]], options: TableOptions
    ) -> None:
        self._path, self._layout, self._options = path, layout, options
        self._readers = {name: _ColumnReader(path, name, *spec, options) for name, spec in wanted.items()}
        used = {reader.index for reader in self._readers.values()}
        self._keeps_others = any(column.is_text or column.may_be_bound for column, _ in wanted.values())
        self._has_header = options.header_line != 0
        self.warnings: dict[str, Diagnostic] = {}
        # A remark far down a record of lives may mark a run-out.
        self.other_cells: dict[int, set[str]] = {i: set() for i in range(len(layout.headings)) if i not in used}

    @property
    def cell_units(self) -> dict[str, str]:
        """The units of the columns whose cells show one."""
        return {name: reader.cell_unit for name, reader in self._readers.items() if reader.cell_unit}

    def read(self, text: str) -> dict[str, Array]:
        """Return the columns by name, with each row's number under "line"."""
        sizes = chain([_FIRST_BLOCK], repeat(_BLOCK))
        blocks = [
            self._read_plain(first, lines) or self._read_cells(first, lines)
            for first, lines in line_blocks(text, self._layout.first_line, self._options, sizes)
        ]
        return {
            name: np.concatenate([block.pop(name) for block in blocks]) for name in list(blocks[0] if blocks else ())
        }

    def _read_plain(self, first: int, lines: list[str]) -> dict[str, Array] | None:
        """Read a block at once, if its wanted cells are all bare, finite numbers."""
        readers, delimiter = self._readers.values(), self._layout.delimiter
        if self._keeps_others or not all(reader.is_plain for reader in readers):
            return None
        numbers = np.array([n for n, line in enumerate(lines, first) if line], dtype=np.int32)
        text = "\n" + "\n".join(filter(None, lines))
        if not len(numbers) or _NOT_A_NUMBER_FIRST.search(text) or not self._are_even(lines):
            return None
        if {reader.mark for reader in readers} != {"."}:
            if "." in text or delimiter == "," or ("," in text and any(r.mark != "," for r in readers)):
                return None
            text = text.replace(",", ".")
        try:
            values = np.loadtxt(
                text[1:].replace("D", "E").split("\n"),
                delimiter={SPACES: None, WHOLE: "\t"}.get(delimiter, delimiter),
                usecols=None if delimiter in (SPACES, WHOLE) else [reader.index for reader in readers],
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        if delimiter in (SPACES, WHOLE):
            if values.shape[1] != len(self._layout.headings):
                return None
            values = values[:, [reader.index for reader in readers]]
        if len(values) != len(numbers) or not (np.abs(values) < _OUT_OF_RANGE).all():
            return None
        return {"line": numbers} | {name: values[:, i].copy() for i, name in enumerate(self._readers)}

    def _are_even(self, lines: list[str]) -> bool:
        delimiter, width = self._layout.delimiter, len(self._layout.headings)
        return delimiter in (SPACES, WHOLE) or all(
            line.rstrip(delimiter + " ").count(delimiter) < width for line in lines
        )

    def _read_cells(self, first: int, lines: list[str]) -> dict[str, Array]:
        padding = [""] * len(self._layout.headings)
        rows = {n: cells + padding for n, line in enumerate(lines, first) if (cells := self._row(n, line)) is not None}
        for index, seen in self.other_cells.items() if self._keeps_others or first == self._layout.first_line else ():
            seen.update(row[index] for row in rows.values())
        cells_by_name = {name: [row[reader.index] for row in rows.values()] for name, reader in self._readers.items()}
        # A file with semicolons, and no sure decimal point, may be from a country that writes 6.500 for 6500.
        may_group = self._layout.delimiter == ";" and any(reader.mark is None for reader in self._readers.values())
        may_group = may_group and decimal_mark(chain(*cells_by_name.values()), points_may_group=True) != "."
        block = {"line": np.array(list(rows), dtype=np.int32)}
        for name, reader in self._readers.items():
            block |= reader.read(list(rows), cells_by_name[name], may_group)
        return block

    def _row(self, number: int, line: str) -> Row | None:
        """Return a line's cells, or None if it holds no data."""
        cells, width = cells_of(line, self._layout.delimiter), len(self._layout.headings)
        if not line[:1].isdigit():
            if line.lstrip(' "').startswith("#") and len(cells) == width > 1 and re.search(r"\d", "".join(cells[1:])):
                fate = "passed over as a comment" if is_comment(line) else "read as data, and not as a comment"
                message = f"Line {number} starts with #. It and any like it are {fate}."
                self.warnings.setdefault(fate, Diagnostic("hash-line", message))
            if is_comment(line) or not (any(cells) or line.strip() == '""'):
                return None
            if _SUM.fullmatch(next(filter(None, cells), "")):
                remedy = f"Remove it. {self._options.how_to_skip(number)}"
                raise InputError(f"{self._path}: line {number}: is a summary, and not a record. {remedy}")
        if self._has_header and (any(cells[width:]) or (self._layout.delimiter == SPACES and len(cells) < width)):
            header, skip = self._options.name_of("header_line"), self._options.name_of("skip_rows")
            raise InputError(
                f"{self._path}: line {number}: has {len(cells)} cells under {width} headings. "
                "Where numbers hold commas or spaces, part the cells by semicolons. If the headings are at fault, "
                f"set {header} to 0 and {skip} to {self._layout.first_line - 1}, and choose the columns by number."
            )
        return cells
