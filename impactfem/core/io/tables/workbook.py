"""A workbook's sheet as tab-separated text."""

import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from impactfem.core import limits
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import InputError, suggest
from impactfem.core.io.tables.options import TableOptions
from impactfem.core.io.text import read_bytes

NO_VALUE = "#FORMULA!"  # stands in the text for a formula that was never calculated
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # in a cell's number format


def workbook_text(path: Path, options: TableOptions) -> tuple[str, list[Diagnostic]]:
    """Return the text of the stated sheet, or else of the first that holds numbers, and any warning."""
    data = read_bytes(path, limits.WORKBOOK_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):
            texts = _sheet_texts(data, options.sheet)
    except Exception:  # openpyxl raises whatever its zip and XML readers do
        raise InputError(f"{path}: is not a sound workbook. Save it again, as .xlsx or as CSV.") from None
    if options.sheet is not None:
        if options.sheet not in texts:
            raise InputError(f"{path}: has no sheet '{options.sheet}'. {suggest(options.sheet, texts)}")
        return texts[options.sheet], []
    filled = [title for title in texts if texts[title].strip()]
    filled.sort(key=lambda title: not re.search(rf"(^|\t)(-?\d|{NO_VALUE})", texts[title], re.MULTILINE))
    if len(filled) < 2:
        return texts[filled[0]] if filled else "", []
    message = f"{path.name} has {len(filled)} sheets. Only '{filled[0]}' is read."
    return texts[filled[0]], [Diagnostic("other-sheets-ignored", f"{message} {options.name_of('sheet')} chooses one.")]


def _sheet_texts(data: bytes, wanted: str | None) -> dict[str, str]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [name for name in archive.namelist() if name.endswith(".xml")]
        has_formulas = any(re.search(rb"<(\w+:)?f[ >/]", archive.read(name)) for name in parts if "sheet" in name)
        is_stale = any(re.search(rb'fullCalcOnLoad="(1|true)', archive.read(name)) for name in parts if "book" in name)
    values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
    return {
        sheet.title: _sheet_text(sheet, formulas and formulas[sheet.title], is_stale)
        for sheet in values.worksheets
        if sheet.sheet_state == "visible" or sheet.title == wanted
    }


def _sheet_text(sheet: Any, formulas: Any, is_stale: bool) -> str:
    sheet.reset_dimensions()
    rows = list(sheet.iter_rows())
    texts = [list(map(_cell_text, row)) for row in rows]
    for row, column in _uncalculated(rows, formulas, is_stale) if formulas else ():
        texts[row][column] = NO_VALUE
    return "\n".join("\t".join(row) + "\t" for row in texts)


def _uncalculated(rows: list[Any], formulas: Any, is_stale: bool) -> list[tuple[int, int]]:
    """Return the places of the formulas that have no stored value."""
    formulas.reset_dimensions()
    stored = {
        (i, j): rows[i][j]
        for i, row in enumerate(formulas.iter_rows())
        for j, cell in enumerate(row)
        if cell.data_type == "f"
    }
    # Some libraries store 0 for every formula, and ask the spreadsheet to calculate when it opens the file.
    if is_stale and not any(cell.value for cell in stored.values()):
        return list(stored)
    return [place for place, cell in stored.items() if cell.value is None and cell.data_type == "n"]


def _cell_text(cell: Any) -> str:
    value = cell.value
    # A cell that shows 0.5% holds 0.005. A quoted or escaped sign is a mere label.
    if type(value) in (int, float) and "%" in _LITERAL.sub("", cell.number_format):
        return f"{100 * value:.17e}%"
    # With an exponent, a true number cannot be mistaken for one with a thousands mark.
    return f"{value:.17e}" if isinstance(value, float) else " ".join(str("" if value is None else value).split())
