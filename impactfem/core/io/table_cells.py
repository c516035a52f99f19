"""Reading a text file or a workbook as lines of cells, and detecting the delimiter."""

import csv
import io
import re
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

from impactfem.core import limits
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import InputError
from impactfem.core.io.text import read_bytes, read_text

SPACES, WHOLE = " ", ""  # as delimiters: any run of blanks, and none at all
_COMMENT = re.compile(r'\s*"?(%|//|!|```|#(?!\d|N/A|Н/Д|\w[\w/]*[!?]|#+($|[,;\t])))')  # but not #4, or #N/A
_WORD = re.compile(r'"[^"]*"|\S+(?:\s*[\[(][^\])]*[\])])?')
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # in a cell's number format
_THOUSANDS = re.compile(r"[-+>]?\d{1,3}( \d{3})*([.,]\d+)?")


def is_comment(line: str) -> bool:
    """Return whether a line starts with a comment sign."""
    return bool(_COMMENT.match(line))


def table_text(path: Path) -> tuple[str, list[Diagnostic]]:
    """Return a file's text, and any warning. A workbook's first filled sheet becomes tab-separated lines."""
    if path.suffix.lower() == ".xls":
        raise InputError(f"{path}: is in the old Excel format. Save it as .xlsx or as CSV.")
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        return read_text(path, limits.TABLE_BYTES), []
    import openpyxl

    data = io.BytesIO(read_bytes(path, limits.WORKBOOK_BYTES))
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(data, read_only=True, data_only=True)
            texts = {sheet.title: _sheet_text(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"}
    except Exception:  # openpyxl raises whatever its zip and XML readers do
        raise InputError(f"{path}: is not a sound workbook. Save it again, as .xlsx or as CSV.") from None
    filled = sorted(
        (title for title in texts if texts[title].strip()), key=lambda t: not re.search(r"(^|\t)-?\d", texts[t], re.M)
    )
    if len(filled) < 2:
        return texts[filled[0]] if filled else "", []
    message = f"{path.name} has {len(filled)} sheets. Only '{filled[0]}' is read."
    return texts[filled[0]], [Diagnostic("other-sheets-ignored", message)]


def _cell_text(cell: Any) -> str:
    value = cell.value
    # A cell that shows 0.5% holds 0.005. A quoted or escaped sign is a mere label.
    if type(value) in (int, float) and "%" in _LITERAL.sub("", cell.number_format):
        return f"{100 * value:.17e}%"
    # With an exponent, a true number cannot be mistaken for one with a thousands mark.
    return f"{value:.17e}" if isinstance(value, float) else " ".join(str("" if value is None else value).split())


def _sheet_text(sheet: Any) -> str:
    sheet.reset_dimensions()
    return "\n".join("\t".join(map(_cell_text, row)) + "\t" for row in sheet.iter_rows())


def cells_of(line: str, delimiter: str) -> list[str]:
    """Split a line into its cells."""
    if delimiter == WHOLE:
        return [line.strip().strip('"').strip()]
    if delimiter == SPACES:
        return [word.strip('"') for word in _WORD.findall(line)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def find_delimiter(path: Path, lines: list[str]) -> str:
    """Detect the delimiter from the lines at the top of a file, judging by those that hold numbers."""
    filled = [line for line in lines if line.strip(' \t;,"') and not is_comment(line)]
    figures = [line for line in filled if re.search(r'(^|[\t;|,"]|\s)[-+−>≥]?[.,]?\d', line)] or filled
    sample = figures[len(figures) // 3 :]
    for delimiter in "\t;|":
        if sum(len(cells_of(line, delimiter)) > 1 for line in sample) > len(sample) / 2:
            return delimiter
    above = [line for line in filled if re.match(r'\s*"?[^\W\d]', line) and line not in sample]
    has_gaps = all(len(cells_of(re.sub(r",\s+", ",", line), SPACES)) > 1 for line in sample)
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
        raise InputError(
            f"{path}: '{sample[0].strip()}' may be one number or two. Add a header line that names the columns."
        )
    return WHOLE if set(widths) == {1, 2} and not any("." in line for line in sample) else ","


def _has_comma_header(above: list[str]) -> bool:
    """In "Stress, MPa" the comma only sets off a unit."""
    headings = [cells_of(line, ",") for line in above[-2:]]
    return any(
        len(row) > 2 or (len(row) == 2 and not re.fullmatch(r"(?i)[kmgмк]?(pa|n|па|н)|[kp]si|mm|мм", row[1]))
        for row in headings
    )
