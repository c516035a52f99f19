"""What instruments state around their data: where the header is, each channel's unit, and the sampling."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from impactfem.core import units
from impactfem.core.io.numbers import split_number
from impactfem.core.io.tables.cells import Row, cell_at
from impactfem.core.io.tables.heading_units import conversion, is_unit, measures, standard_unit
from impactfem.core.io.tables.headings import Heading

_SETTINGS = {
    "x unit": re.compile(r"(horizontal|x)units?(label)?"),
    "x dimension": re.compile(r"xdimension"),
    "y unit": re.compile(r"(vertical|y)units?(label)?"),
    "step": re.compile(r"sampl(e|ing)(interval|period)|deltax|x?inc(rement)?|tinc|dt"),
    "start": re.compile(r"x0|t0|xorg|xorigin|start"),
}
_ABSCISSA = re.compile(r"x( value| axis)?|time|second|sequence")
_END_OF_HEADER = "***End_of_Header***"


class Sampling(NamedTuple):
    """Evenly spaced times in s. `counter` is the column that numbers the samples, if there is one."""

    start: float
    step: float
    counter: int | None = None
    is_stated: bool = False  # by the user, so that it overrides any column of times


def marked_header(lines: dict[int, str]) -> tuple[int, int] | None:
    """Return the header's line and the last line above the data, for the formats that mark them."""
    first = next(iter(lines.values()), "")
    if first.startswith("HBM_CATMAN"):
        # Blank lines part the file's settings, the channels' names and settings, and the data.
        blanks = [n for n, line in lines.items() if not line.strip() and lines.get(n + 1, "").strip()]
        settings_end = max((n for n, line in lines.items() if line.startswith(("CHANNELS", "MAXLINES"))), default=0)
        later = [n for n in blanks if n > settings_end]
        return (later[0] + 1, later[1]) if len(later) > 1 else None
    ends = [n for n, line in lines.items() if line.startswith(_END_OF_HEADER)][:2]
    if ends and lines.get(ends[-1] + 1, "").startswith("X_Value"):
        return ends[-1] + 1, ends[-1] + 1
    return None


def is_abscissa(heading: Heading) -> bool:
    """Return whether a heading is one that instruments give to the column of times or of sample numbers."""
    return bool(_ABSCISSA.fullmatch(heading.words))


def setting_name(cell: str) -> str | None:
    """Return which setting a cell names, if it is one that bears on the data."""
    key = re.sub(r"[\W_]", "", cell.casefold())
    return next((name for name, pattern in _SETTINGS.items() if pattern.fullmatch(key)), None)


def read_settings(rows: Iterable[Row]) -> dict[str, Row]:
    """Return the values of each setting, from rows such as "Vertical Units,V,A" and cells such as "dt = 1 ms"."""
    settings: dict[str, Row] = {}
    for row in rows:
        if row and (name := setting_name(row[0])):
            settings.setdefault(name, [cell.rpartition(":")[2] for cell in row[1:] if cell and cell != row[0]])
        pairs = [(setting_name(key), value.strip()) for key, equals, value in (c.partition("=") for c in row) if equals]
        for name in {name for name, _ in pairs if name}:
            settings.setdefault(name, [value for key, value in pairs if key == name])
    return settings


def with_units(headings: list[Heading], numeric: list[int], settings: dict[str, Row]) -> list[Heading]:
    """Return the headings with the units that the settings give to those that have none."""
    if "y unit" not in settings and "x unit" not in settings:
        return headings
    is_time = cell_at(settings.get("x dimension", []), 0).casefold() == "time"
    x_unit = cell_at(settings.get("x unit", []), 0) or "s" * is_time
    y_units = settings.get("y unit", [])
    abscissae = [i for i, heading in enumerate(headings) if is_abscissa(heading)]
    if not abscissae and len(numeric) > max(len(y_units), 1):
        abscissae = numeric[:1]
    channels = [i for i in numeric if i not in abscissae]
    stated = dict.fromkeys(abscissae, x_unit)
    if len(y_units) == len(channels):
        stated |= zip(channels, y_units, strict=True)
    return [
        heading._replace(unit=standard_unit(stated[i]), unit_is_sure=True)
        if stated.get(i) and not (heading.unit_is_sure and heading.unit and is_unit(heading.unit))
        else heading
        for i, heading in enumerate(headings)
    ]


def sampling(headings: list[Heading], unit_row: Row, settings: dict[str, Row]) -> Sampling | None:
    """Return the sampling that a file states for want of a column of times."""
    names = [heading.name for heading in headings]
    try:
        if "increment" in names and "start" in names and unit_row:  # Rigol puts both in the row of units
            start, step = (_seconds([cell_at(unit_row, names.index(name))]) for name in ("start", "increment"))
            return Sampling(start, step, 0) if step > 0 else None
        x_unit = standard_unit(cell_at(settings.get("x unit", []), 0) or "s")
        if "step" not in settings or not measures(x_unit, units.TIME):
            return None
        step = _seconds(settings["step"], x_unit)
    except ValueError:
        return None
    try:
        start = _seconds(settings.get("start", ["0"]), x_unit)
    except ValueError:  # a date
        start = 0.0
    return Sampling(start, step) if step > 0 else None


def _seconds(cells: Row, unit: str = "s") -> float:
    """Return the one time that all channels share, or raise ValueError."""
    ((number, own_unit),) = {split_number(cell) for cell in cells if cell[:1] in "+-.0123456789"}
    return number * conversion(standard_unit(own_unit or unit), units.TIME)[0]
