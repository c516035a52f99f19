"""Splitting a table's lines into cells, and detecting the delimiter."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from impactfem.core.errors import InputError
from impactfem.core.io.tables.clock_times import CLOCK_TIME
from impactfem.core.io.tables.options import TableOptions

Row = list[str]
SPACES, WHOLE = " ", ""  # as delimiters: any run of blanks, and none at all
_COMMENT = re.compile(r'\s*"?(%|//|!|```|#(?!\d|N/A|Н/Д|\w[\w/]*[!?]|#+($|[,;\t])))')  # but not #4, or #N/A
_WORD = re.compile(r'"[^"]*"|\S+(?:\s*[\[(][^\])]*[\])])?')
_THOUSANDS = re.compile(r"[-+>]?\d{1,3}( \d{3})*([.,]\d+)?")
_FIGURE = re.compile(
    r"[-+−–>≥' ]*[.,]?\d(?:[-+\d\s.,eE'’]|d[-+]?\d|[×·*x] ?10|\^|[⁰¹²³⁴-⁹⁻])*%?|nan|n/a|[-+]?inf\w*|#.*[!?A]",
    re.IGNORECASE,
)


def is_comment(line: str) -> bool:
    """Return whether a line starts with a comment sign."""
    return bool(_COMMENT.match(line))


def is_figure(cell: str) -> bool:
    """Return whether a cell holds a number, a clock's time, or a sign that one is missing."""
    return bool(_FIGURE.fullmatch(cell) or CLOCK_TIME.fullmatch(cell))


def cell_at(row: Row, index: int) -> str:
    """Return a row's cell, which is empty past the row's end."""
    return row[index] if index < len(row) else ""


def filled_width(row: Row) -> int:
    """Return the number of cells up to the last that is filled."""
    return next((index + 1 for index in reversed(range(len(row))) if row[index]), 0)


def line_blocks(text: str, first: int, options: TableOptions, sizes: Iterator[int]) -> Iterator[tuple[int, list[str]]]:
    """Yield the lines from number `first` on, in blocks of about `sizes` characters, each with its first number.

    A line that the user skips comes out empty.
    """
    start, number = 0, 1
    while number < first and start < len(text):
        start, number = text.find("\n", start) + 1 or len(text), number + 1
    while start < len(text):
        end = text.find("\n", start + next(sizes)) + 1 or len(text)
        lines = text[start:end].removesuffix("\n").split("\n")
        for span in options.skipped:
            for line in range(max(span.start, number), min(span.stop, number + len(lines))):
                lines[line - number] = lines[line - number] if line == options.header_line else ""
        yield number, lines
        start, number = end, number + len(lines)


def cells_of(line: str, delimiter: str) -> Row:
    """Split a line into its cells."""
    if delimiter == WHOLE:
        return [line.strip().strip('"').strip()]
    if delimiter == SPACES:
        return [word.strip('"') for word in _WORD.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def find_delimiter(path: Path, lines: list[str], options: TableOptions) -> str:
    """Detect the delimiter from the lines at the top of a file, judging by those that hold numbers."""
    filled = [line for line in lines if line.strip(' \t;,"') and not is_comment(line)]
    figures = [line for line in filled if re.search(r'(^|[\t;|,"]|\s)[-+−>≥]?[.,]?\d', line)] or filled
    sample = figures[len(figures) // 3 :]
    for delimiter in "\t;|":
        if sum(len(cells_of(line, delimiter)) > 1 for line in sample) > len(sample) / 2:
            return delimiter
    above = [line for line in filled if re.match(r'\s*"?[^\W\d]', line) and line not in sample]
    has_gaps = all(
        len(cells_of(re.sub(r"\s*,\s+|\s+,|(?<=\d) (?=\d\d?:\d\d.*,)", ",", line), SPACES)) > 1 for line in sample
    )
    are_thousands = all(_THOUSANDS.fullmatch(line.strip().strip('"')) for line in sample)
    if has_gaps and not are_thousands and not _has_comma_header(above):
        return SPACES
    widths = Counter(len(cells_of(line, ",")) for line in sample)
    if _has_comma_header(above) and (max(widths, default=1) > 1 or len(sample) < 2):
        return ","
    if max(widths, default=1) == 1 or above:
        named = bool(above) and has_gaps and len(cells_of(above[-1], SPACES)) == len(cells_of(sample[0], SPACES))
        return SPACES if named and any(not _THOUSANDS.fullmatch(line.strip()) for line in figures[1:]) else WHOLE
    if set(widths) == {2} and all(re.fullmatch(r"\s*[-+]?\d+,\d+\s*", line) for line in sample):
        remedy = f"Add a header line, or state the {options.name_of('delimiter')} as comma or none."
        raise InputError(f"{path}: '{sample[0].strip()}' may be one number or two. {remedy}")
    return WHOLE if set(widths) == {1, 2} and not any("." in line for line in sample) else ","


def _has_comma_header(above: list[str]) -> bool:
    """In "Stress, MPa" the comma only sets off a unit."""
    headings = [cells_of(line, ",") for line in above[-2:]]
    return any(
        len(row) > 2 or (len(row) == 2 and not re.fullmatch(r"(?i)[kmgмк]?(pa|n|па|н)|[kp]si|mm|мм", row[1]))
        for row in headings
    )
