"""The one reader of tables, as field solvers, test rigs and spreadsheets save them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import InputError, suggest
from impactfem.core.io.decimal_marks import Mark, cell_number, decimal_mark
from impactfem.core.io.table_cells import SPACES, WHOLE, cells_of, find_delimiter, is_comment, table_text
from impactfem.core.io.table_headers import Column, Header, find_header
from impactfem.core.types import Array
from impactfem.core.units import Kind, conversion, measures

__all__ = ["Column", "DataTable", "read_table", "reject_backward_time"]
_TOP_LINES = 300
_FIRST_BLOCK, _BLOCK = 300_000, 4_000_000  # characters; the first block settles each column's decimal mark
_SUM = re.compile(
    r"(?i)(total|sum|mean|average|avg|median|min|max|std?\.? ?dev\w*|sd|standard deviation|итого|среднее)\W*"
)
_BOUND = re.compile(r"\s*(?:>=?|≥)(.*)|(.*\d)\s*\+\s*")


class DataTable(dict[str, Array]):
    """A table's columns by name, in SI if of a known kind. "line" numbers the rows; "NAME bound" marks >100."""

    def __init__(self, header: Header, warnings: list[Diagnostic]) -> None:
        super().__init__()
        self.headings = {name: header.headings[index].text for name, index in header.places.items()}
        self.units = {name: header.headings[index].unit for name, index in header.places.items()}
        self.unused, self.warnings = header.unused, warnings


def _blocks(text: str, skipped: int) -> Iterator[tuple[int, list[str]]]:
    """The lines below the header, a block at a time, each with the number of its first."""
    start, number, size = 0, skipped + 1, _FIRST_BLOCK
    for _ in range(skipped):
        start = text.find("\n", start) + 1 or len(text)
    while start < len(text):
        end = text.find("\n", start + size) + 1 or len(text)
        lines = text[start:end].removesuffix("\n").split("\n")
        yield number, lines
        start, number, size = end, number + len(lines), _BLOCK


class _Body:
    def __init__(self, path: Path, delimiter: str, header: Header, columns: Mapping[str, Column]) -> None:
        self._path, self._delimiter, self._header, self._columns = path, delimiter, header, columns
        self.warnings: dict[str, Diagnostic] = {}
        self.in_percent: dict[str, bool] = {}
        self._marks: dict[str, tuple[Mark, bool]] = {}

    def read(self, first: int, lines: list[str]) -> dict[str, Array]:
        return (self._marks and self._read_plain(first, lines)) or self._read_cells(first, lines)

    def _read_plain(self, first: int, lines: list[str]) -> dict[str, Array] | None:
        """For a block of nothing but plain, finite numbers."""
        marks, delimiter = {mark for mark, _ in self._marks.values()}, self._delimiter
        specs = [self._columns[name] for name in self._header.places]
        if "" in marks or any(spec.is_text or spec.may_be_bound for spec in specs) or any(self.in_percent.values()):
            return None
        if "," in marks:
            if delimiter == "," or any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        try:
            values = np.loadtxt(
                lines, delimiter={SPACES: None, WHOLE: "\t"}.get(delimiter, delimiter), comments=None, ndmin=2
            )
        except ValueError:
            return None
        if values.shape != (len(lines), len(self._header.headings)) or not np.isfinite(values).all():
            return None
        numbers = np.arange(first, first + len(lines), dtype=np.int32)
        return {"line": numbers} | {name: values[:, index].copy() for name, index in self._header.places.items()}

    def _read_cells(self, first: int, lines: list[str]) -> dict[str, Array]:
        rows, width = {}, len(self._header.headings)
        for number, line in enumerate(lines, first):
            cells = cells_of(line, self._delimiter)
            if line.lstrip(' "').startswith("#") and len(cells) == width > 1 and re.search(r"\d", "".join(cells[1:])):
                fate = "passed over as a comment" if is_comment(line) else "read as data, and not as a comment"
                message = f"Line {number} starts with #. It and any like it are {fate}."
                self.warnings.setdefault(fate, Diagnostic("hash-line", message))
            if is_comment(line) or not (any(cells) or line.strip() == '""'):
                continue
            if any(cells[width:]) or (self._delimiter == SPACES and len(cells) < width):
                raise InputError(
                    f"{self._path}: line {number}: has {len(cells)} cells under {width} headings. "
                    "Where numbers hold commas or spaces, part the cells by semicolons."
                )
            if _SUM.fullmatch(next(filter(None, cells), "")):
                raise InputError(f"{self._path}: line {number}: is a summary, and not a record. Remove it.")
            rows[number] = cells + [""] * width
        block = {"line": np.array(list(rows), dtype=np.int32)}
        # A file with semicolons, and no sure decimal point, may be from a country that writes 6.500 for 6500.
        cells_used = (row[index] for row in rows.values() for index in self._header.places.values())
        may_group = self._delimiter == ";" and decimal_mark(cells_used, points_may_group=True) != "."
        for name, index in self._header.places.items():
            is_whole = "cycles" in self._header.headings[index].name.split() and not self._header.headings[index].unit
            block |= self._column(name, {number: row[index] for number, row in rows.items()}, may_group or is_whole)
        return block

    def _without_percent(self, name: str, cells: dict[int, str]) -> dict[int, str]:
        """Spreadsheets put the sign in every cell. It then serves as the column's unit."""
        heading, signs = self._header.headings[self._header.places[name]], [cell[-1:] == "%" for cell in cells.values()]
        is_share = self._columns[name].may_be_percent and heading.unit in ("", "%")
        if not self.in_percent.setdefault(name, is_share and any(signs)):
            return cells
        for line in (line for line, has_sign in zip(cells, signs, strict=True) if not has_sign):
            raise InputError(
                f"{self._path}: line {line}, column '{heading.text}': has no %, but other cells do. Write all alike."
            )
        return {line: cell[:-1].rstrip() for line, cell in cells.items()}

    def _column(self, name: str, cells: dict[int, str], may_group: bool) -> dict[str, Array]:
        if self._columns[name].is_text:
            return {name: np.array(list(cells.values()), dtype=str)}
        arrays, cells = {}, self._without_percent(name, cells)
        if self._columns[name].may_be_bound:
            bounds = {line: _BOUND.fullmatch(cell) for line, cell in cells.items()}
            cells = {line: (hit[1] or hit[2] or "").strip() if hit else cells[line] for line, hit in bounds.items()}
            arrays[f"{name} bound"] = np.array(list(map(bool, bounds.values())), dtype=bool)
        self._marks.setdefault(
            name, (decimal_mark(cells.values(), may_group), decimal_mark(cells.values(), True) != "")
        )
        values = []
        for line, cell in cells.items():
            try:
                values.append(cell_number(cell, *self._marks[name]))
            except ValueError as error:
                heading = self._header.headings[self._header.places[name]].text
                raise InputError(f"{self._path}: line {line}, column '{heading}': {error}") from None
        return arrays | {name: np.array(values, dtype=float)}


def read_table(
    path: Path,
    columns: Mapping[str, Column],
    others: Iterable[Kind] = (),
    choices: Mapping[str, str] | None = None,
    fewest_rows: int = 2,
) -> DataTable:
    """Read the wanted columns of a file. Others are ignored, unless they hold a quantity out of `others`.

    `choices` gives a column's heading or number, and may add its unit, as in "Channel 2 [MPa]".
    """
    text, warnings = table_text(path)
    top = text[:_FIRST_BLOCK].split("\n")[:_TOP_LINES]
    if stated := re.fullmatch(r"sep=(.)", top[0], re.IGNORECASE):
        top[0] = ""
    delimiter = stated[1] if stated else find_delimiter(path, top)
    chosen = {
        name: re.fullmatch(r"(.*?)\s*(?:\[(.*)\])?", choice.strip(), re.DOTALL)
        for name, choice in (choices or {}).items()
    }
    if unknown := chosen.keys() - columns.keys():
        raise InputError(
            f"--column {min(unknown)}: is not a column that is read here. {suggest(min(unknown), columns)}"
        )
    header = find_header(path, top, delimiter, columns, {name: parts[1] for name, parts in chosen.items() if parts})
    for index, heading in enumerate(header.headings):
        if index not in header.places.values() and any(measures(heading.unit, kind) for kind in others):
            raise InputError(f"{path}: the column '{heading.text}' is not known. {suggest(heading.name, columns)}")
    body, table = _Body(path, delimiter, header, columns), DataTable(header, warnings)
    blocks = [body.read(*block) for block in _blocks(text, header.line)]
    table.warnings += body.warnings.values()
    del text
    table |= {name: np.concatenate([block.pop(name) for block in blocks]) for name in list(blocks[0] if blocks else ())}
    if len(table.get("line", ())) < fewest_rows:
        raise InputError(f"{path}: has too few rows of data. Give {fewest_rows} or more below the header.")
    table.units |= {name: "%" for name, is_so in body.in_percent.items() if is_so}
    table.units |= {name: parts[2] for name, parts in chosen.items() if parts and parts[2]}
    _to_si(path, table, columns)
    return table


def reject_backward_time(path: Path, table: DataTable) -> None:
    """Raise InputError if the table's time ever falls."""
    if (backward := np.diff(table["time"], prepend=-np.inf) < 0).any():
        raise InputError(f"{path}: line {table['line'][backward][0]}: time runs backward. Sort the rows.")


def _to_si(path: Path, table: DataTable, columns: Mapping[str, Column]) -> None:
    for name, unit in table.units.items():
        if kind := columns[name].kind:
            try:
                if not unit:
                    flag = f", or give --column '{name}={table.headings[name]} [{kind.usual}]'"
                    flag = flag if columns[name].loose else ""
                    raise ValueError(f"has no unit. Write its heading like '{name} [{kind.usual}]'{flag}.")
                scale, offset = conversion(unit, kind)
            except ValueError as error:
                raise InputError(f"{path}: column '{table.headings[name]}': {error}") from None
            table[name] = table[name] * scale + offset
