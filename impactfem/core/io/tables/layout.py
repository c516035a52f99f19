"""Finding a table's delimiter, its header and the start of its data, among titles, settings and comments."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, repeat
from pathlib import Path

from impactfem.core import limits
from impactfem.core.errors import InputError
from impactfem.core.io.tables import instruments
from impactfem.core.io.tables.cells import (
    SPACES,
    WHOLE,
    Row,
    cell_at,
    cells_of,
    filled_width,
    find_delimiter,
    is_comment,
    is_figure,
    line_blocks,
)
from impactfem.core.io.tables.heading_units import is_unit
from impactfem.core.io.tables.headings import Heading, parse_heading
from impactfem.core.io.tables.options import TableOptions

_SAMPLE_LINES = 400
_STARTS_AS_NUMBER = re.compile(r"[-+−]?[.,]?\d")
_ANNOTATION = re.compile(r"[-=_*+|:\s]*|[^\W\d][\w .]*(=|:\s).*")  # a rule, or a cell such as "dt = 1 ms"
Rows = dict[int, Row]


@dataclass(frozen=True)
class Layout:
    """How a table is laid out."""

    delimiter: str
    first_line: int  # of the data
    headings: list[Heading]
    sample: list[Row]  # the first rows of data
    numeric: list[int]  # the columns that mostly hold figures
    sampling: instruments.Sampling | None
    has_settings_beside: bool  # in the columns to the left of the data


def find_layout(path: Path, text: str, options: TableOptions, count_named: Callable[[Row], int]) -> Layout:
    """Detect what the options leave open. `count_named` gives the number of wanted columns that a row names."""
    lines, header_line = _top_lines(text, options), options.stated_header_line()
    delimiter = options.stated_delimiter()
    if stated := re.fullmatch(r"sep=(.)", lines.get(1, ""), re.IGNORECASE):
        lines[1], delimiter = "", stated[1] if delimiter is None else delimiter
    marked = instruments.marked_header(lines) if header_line is None else None
    header_line, last_above = marked or (header_line, header_line or 0)
    if delimiter is None:
        delimiter = find_delimiter(path, [v for n, v in lines.items() if n == header_line or n > last_above], options)
    top = _Top(path, lines, delimiter, last_above, count_named)
    if header_line is None:
        header_line, last_above = top.find_header()
    elif header_line and not lines.get(header_line, "").strip():
        raise InputError(f"{path}: line {header_line}: holds no headings. Check {options.name_of('header_line')}.")
    return top.layout(header_line, last_above)


def _top_lines(text: str, options: TableOptions) -> dict[int, str]:
    """Return the lines by number, down to a fair sample of the data."""
    lines: dict[int, str] = {}
    filled = 0
    for first, block in line_blocks(text, 1, options, repeat(20_000)):
        for number, line in enumerate(block, first):
            lines[number] = line
            filled += number > (options.header_line or 0) and bool(line) and not is_comment(line)
            if filled == _SAMPLE_LINES:
                return lines
    return lines


class _Top:
    """The rows at the top of a file. Its last rows there show which columns hold figures."""

    def __init__(
        self, path: Path, lines: dict[int, str], delimiter: str, last_above: int, count_named: Callable[[Row], int]
    ) -> None:
        self._delimiter, self._count_named = delimiter, count_named
        self._lines = {n: line.lstrip("#%/! ") if is_comment(line) else line for n, line in lines.items()}
        split = {n: row for n, line in self._lines.items() if any(row := cells_of(line, delimiter))}
        self._comments = {n: row for n, row in split.items() if is_comment(lines[n])}
        self._rows = {n: row for n, row in split.items() if n not in self._comments}
        below = [row for n, row in self._rows.items() if n > last_above]
        if not below:
            raise InputError(f"{path}: holds no table. Check that it is the right file.")
        if (width := max(map(filled_width, below))) > limits.TABLE_COLUMNS:
            problem = f"has a row of {width} cells, over the limit of {limits.TABLE_COLUMNS}"
            raise InputError(f"{path}: {problem}. Give each quantity a column, and each sample a row.")
        tail = below[len(below) // 2 :]
        self._width = max(map(filled_width, tail))
        self._numeric = [
            i for i in range(self._width) if sum(is_figure(cell_at(row, i)) for row in tail) >= len(tail) / 2
        ]

    def _figures(self, row: Row) -> int:
        return sum(is_figure(cell_at(row, i)) for i in self._numeric)

    def _heading_cells(self, line: int) -> Row:
        return _split_headings(self._lines[line], self._delimiter, self._width)

    def find_header(self) -> tuple[int, int]:
        """Return the header's line, or 0, and the last line that is surely no data.

        All else below the header is data, so that a faulty first row is refused and not lost.
        """
        start = self._first_full_row()
        above = [n for n in self._rows if n < start]
        if line := self._best_header(above):
            return line, line
        settings = [n for n in above if self._is_setting(self._rows[n])]
        first_data = min((n for n in above if n > max(settings, default=0)), default=start)
        line = self._best_header([n for n in self._comments if n < first_data])
        if line and (filled_width(cells := self._heading_cells(line)) >= self._width or self._count_named(cells)):
            return line, max([line, *settings])
        return 0, max(settings, default=0)

    def _first_full_row(self) -> int:
        """Return the first row with a figure in every column of figures, unless it is a setting above the header."""
        end = max(self._rows) + 1
        full = [n for n, row in self._rows.items() if self._numeric and self._figures(row) == len(self._numeric)]
        if not full:
            return self._end_of_worded_rows(end)
        named = {n: self._count_named(row) for n, row in self._rows.items() if not self._figures(row)}
        best = max(named, key=lambda n: (named[n], -n), default=0)
        earlier = [self._rows[n] for n in full if n < best]
        are_settings = all(not is_figure(row[0]) or filled_width(row) != self._width for row in earlier)
        if best and named[best] and are_settings and not any(named[n] for n in named if n < best):
            return next((n for n in full if n > best), full[0])
        return full[0]

    def _end_of_worded_rows(self, end: int) -> int:
        """Return the first row with a digit, in a table whose cells are no plain figures."""
        return next((n for n, row in self._rows.items() if any(map(_STARTS_AS_NUMBER.match, row))), end)

    def _is_setting(self, row: Row) -> bool:
        """Return whether a row is like "Record Length:,500". A header such as "dt,load" has no figure or unit."""
        is_labelled = row[0].endswith(":") and not all(cell.endswith(":") for cell in row[1:] or [":"])
        values = [cell for cell in row[1:] if cell and cell != row[0]]
        return is_labelled or bool(
            instruments.setting_name(row[0]) and values and all(is_figure(cell) or is_unit(cell) for cell in values)
        )

    def _best_header(self, above: list[int]) -> int:
        rows = {n: self._heading_cells(n) for n in above}
        rows = {n: row for n, row in rows.items() if not self._is_setting(row)}
        plain = {n: row for n, row in rows.items() if not self._is_annotation(row)}
        # Failing any other, a header may look like an annotation, as "Channel 1: load" does.
        rows = plain if any(self._covers(row) and self._may_be_header(row) for row in plain.values()) else rows
        candidates: list[int] = []
        for line in reversed(rows):
            if self._may_be_header(rows[line]):
                candidates.append(line)
            elif candidates and self._figures(rows[line]) and any(self._covers(rows[n]) for n in candidates):
                break  # the settings above the header
        unit_rows = [n for n, before in pairwise(candidates) if self._are_units(rows[n], rows[before])]
        # A title may mention a column's name too, but is seldom as wide as the table, and never names more of them.
        return max(
            (n for n in candidates if n not in unit_rows),
            key=lambda n: (
                self._covers(rows[n]),
                self._count_named(rows[n]),
                candidates.index(n) == 1 and bool(unit_rows),
                n,
            ),
            default=0,
        )

    def _covers(self, row: Row) -> int:
        """Return how well a row heads the table: 2 for every column, or 1 for all but the first."""
        missing = [i for i in self._numeric or range(self._width) if not cell_at(row, i)]
        if not missing and filled_width(row) >= self._width:
            return 2
        return int(not missing or (missing == [0] and self._width > 1))

    def _may_be_header(self, row: Row) -> bool:
        if all(_STARTS_AS_NUMBER.match(cell) for cell in row if cell):  # mistyped figures at most
            return False
        if not self._figures(row):
            return True
        # Channels or swept values may be headed by numbers, after a first heading in words.
        first, *others = (cell_at(row, i) for i in self._numeric)
        if not first or _STARTS_AS_NUMBER.match(first) or is_figure(first) or not all(others):
            return False
        heading = parse_heading(first)
        is_abscissa = instruments.is_abscissa(heading) or is_unit(heading.unit) or bool(self._count_named([first]))
        are_labels = len(set(others)) == len(others) and (len(others) > 1 or others[0] in list("12345678"))
        return is_abscissa and are_labels

    def _is_annotation(self, row: Row) -> bool:
        """Return whether a row only rules the table off, or gives each channel a setting."""
        return (
            all(_ANNOTATION.fullmatch(cell) for cell in row)
            and not self._count_named(row)
            and not any(parse_heading(cell).unit for cell in row)
        )

    def _may_be_data(self, row: Row) -> bool:
        is_full = bool(self._numeric) and self._figures(row) == len(self._numeric)
        return is_full or not (self._is_annotation(row) or self._is_setting(row))

    def _are_units(self, row: Row, names: Row) -> bool:
        """Return whether a row holds the units of the row above it. A few of them may be unknown."""
        cells = [cell for i in self._numeric or range(self._width) if (cell := cell_at(row, i)) not in ("", "1")]
        known = sum(is_unit(cell.strip("[]() ")) or cell[0] + cell[-1] in ("[]", "()") for cell in cells)
        if not known or any(map(is_figure, cells)) or not self._covers(names):
            return False
        has_names = self._count_named(row) > self._count_named(names)
        return not has_names and (known >= len(cells) / 2 or all(len(cell) <= 8 for cell in cells))

    def layout(self, header_line: int, last_above: int) -> Layout:
        """Return the layout of the table that has this header, and no data down to `last_above`."""
        names = self._heading_cells(header_line) if header_line else []
        unit_row: Row = []
        for line in sorted(n for n in self._rows | self._comments if n > header_line > 0):
            row = self._heading_cells(line)
            if not unit_row and self._are_units(row, names) and (line in self._rows or header_line in self._comments):
                unit_row = row
            elif line > last_above and line in self._rows and self._may_be_data(row):
                break
            last_above = max(last_above, line) if line in self._rows else last_above
        data = [row for n, row in self._rows.items() if n > last_above]
        headings = _headings(names, unit_row, max(map(filled_width, data), default=0), self._width)
        # The oldest oscilloscopes write their settings beside the first rows of data.
        beside = data if not header_line and 0 not in self._numeric else []
        above = [row for n, row in (self._rows | self._comments).items() if n <= max(last_above, header_line)]
        if self._delimiter in (WHOLE, SPACES):
            above = [re.split(r"\s*[,;\t]\s*|:\s+", self._lines[n]) for n in self._lines if n <= last_above]
        settings = instruments.read_settings(
            [*(row for row in above if row != names or "=" in "".join(row)), *(row[:2] for row in beside)]
        )
        sampling = instruments.sampling(headings, unit_row, settings)
        headings = instruments.with_units(headings, self._numeric, settings)
        return Layout(
            self._delimiter, last_above + 1, headings, data, self._numeric, sampling, bool(beside and settings)
        )


def _headings(names: Row, unit_row: Row, data_width: int, usual_width: int) -> list[Heading]:
    if not names:
        return [Heading(f"column {i + 1}") for i in range(data_width)]
    headings = [parse_heading(name, cell_at(unit_row, i) if i < usual_width else "") for i, name in enumerate(names)]
    return [heading._replace(text=heading.text or f"column {i + 1}") for i, heading in enumerate(headings)]


def _split_headings(line: str, delimiter: str, width: int) -> Row:
    """Split a header, whose headings may hold the delimiter unquoted, into as many as the data have columns."""
    cells = cells_of(line, delimiter)
    if filled_width(cells) <= width or delimiter not in (SPACES, ","):
        return cells
    outside_brackets = r"(?![^(\[]{0,99}[)\]])"
    gaps = [r"\s{2,}|\t", r"\s{2,}|\t|(?<=[)\]])\s+"] if delimiter == SPACES else [",", r",(?! )"]
    for gap in gaps:
        parts = [part.strip(' "') for part in re.split(f"(?:{gap}){outside_brackets}", line.strip())]
        if filled_width(parts) == width:
            return parts
    if len(cells) == 2 * width and all(map(is_unit, cells[1::2])):
        return [f"{name}, {unit}" for name, unit in zip(cells[::2], cells[1::2], strict=True)]
    return cells
