"""Finding a table's header, and which of its columns holds what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from impactfem.core.errors import InputError, suggest
from impactfem.core.io.table_cells import cells_of, is_comment
from impactfem.core.units import Kind, is_unit

_HEADING = re.compile(r"(?P<name>[^\[(,]*)(?:[\[(,](?P<unit>.*?)[\])]?)?", re.DOTALL)
_FIGURE = re.compile(r"[-+−–>≥' ]*[.,]?\d[-+\d\s.,eE'’]*%?|nan|n/a|[-+]?inf\w*|#.*[!?A]", re.IGNORECASE)
# Headings come in any letter case. These spellings are taken before any other reading, such as megamperes.
_UNITS = "m mm um s ms us N kN Pa kPa MPa GPa ksi psi A mA V Wb mWb H mH J mJ J/mm^2 J/mm2"
_USUAL = {unit.casefold(): unit for unit in _UNITS.split()}


class Column(NamedTuple):
    """A column that a reader looks for. With no `kind`, its values keep the table's own unit."""

    kind: Kind | None = None
    required: bool = True
    aliases: tuple[str, ...] = ()
    loose: bool = False  # a heading need only contain one of its names
    takes_rest: bool = False  # failing that, it is the one column of numbers left over
    is_text: bool = False
    may_be_bound: bool = False  # as in >100000
    may_be_percent: bool = False  # as in 0.5%


class Heading(NamedTuple):
    """A column's heading as written, and the name and the unit in it."""

    text: str
    name: str
    unit: str


@dataclass(frozen=True)
class Header:
    """A table's headings, and the index of each column that was asked for."""

    line: int  # the last one above the data, or 0
    headings: list[Heading]
    places: dict[str, int]
    unused: dict[str, list[str]]  # the first cells of each other column, by its heading


def normalise_name(name: str) -> str:
    """Return a name in lower case, with single spaces between its words."""
    return " ".join(re.sub(r"[_-]", " ", name).casefold().split())


def _heading(text: str, unit_cell: str = "") -> Heading:
    parts = _HEADING.fullmatch(text)
    name, unit = (parts["name"], parts["unit"] or "") if parts else (text, "")
    unit = (unit or unit_cell).strip(" []()")
    if (
        not unit
        and (suffix := re.fullmatch(r"(.+)(?:_|\s*/\s*|\s+in\s+|\s)(\w+)", name.strip()))
        and suffix[2].casefold() in _USUAL
    ):
        name, unit = suffix.groups()
    return Heading(text, normalise_name(name), _USUAL.get(unit.casefold(), unit))


def _named(headings: list[Heading], columns: Mapping[str, Column]) -> dict[str, list[int]]:
    """Whole names are matched first, so that "cycles to failure" is not taken for a status."""
    matched: dict[str, list[int]] = {}
    for is_loose in (False, True):
        for name, column in columns.items():
            taken = {index for indices in matched.values() for index in indices}
            for alias in (name, *column.aliases) if name not in matched and (column.loose or not is_loose) else ():
                pattern = re.compile(rf"(.* )?{re.escape(alias)}( .*)?" if is_loose else re.escape(alias))
                if matches := [i for i, h in enumerate(headings) if i not in taken and pattern.fullmatch(h.name)]:
                    matched[name] = matches
                    break
    return matched


def _first_figures(rows: dict[int, list[str]]) -> int:
    """The first line with a figure in a column that is mostly figures."""
    tail = list(rows.values())[len(rows) // 2 :]
    numeric = [i for i in range(max(map(len, tail))) if sum(_is_figure(row, i) for row in tail) >= len(tail) / 2]
    return next((n for n, row in rows.items() if any(_is_figure(row, i) for i in numeric)), max(rows) + 1)


def _is_figure(row: list[str], index: int) -> bool:
    return bool(_FIGURE.fullmatch("".join(row[index : index + 1])))


def _are_units(row: list[str]) -> bool:
    cells = [cell.strip(" []()") for cell in row]
    return all(
        cell.casefold() in ("", "-", "%", "h", "cycles", "1/min") or is_unit(_USUAL.get(cell.casefold(), cell))
        for cell in cells
    )


def _top(
    rows: dict[int, list[str]], comments: dict[int, list[str]], columns: Mapping[str, Column]
) -> tuple[int, list[Heading]]:
    """Return the header's last line, and its headings. All below it is data, so a faulty first row is not lost."""
    start = _first_figures(rows)
    width = max((len(row) for n, row in rows.items() if n >= start), default=0)
    above = {n: row for n, row in rows.items() if n < start} or dict(
        [item for item in comments.items() if item[0] < start][-1:]
    )
    if all(re.match(r"[-+−]?[.,]?\d", cell) for row in above.values() for cell in row):  # mistyped figures at most
        return 0, [Heading(f"column {i + 1}", "", "") for i in range(width)]
    numbers = list(above)
    is_unit_row = (
        len(above) > 1 and _are_units(above[numbers[-1]]) and len(above[numbers[-2]]) >= len(above[numbers[-1]])
    )
    # A title may mention a column's name too, but is seldom as wide as the table, and never names more of them.
    filled = {n: sum(map(bool, above[n])) for n in numbers[: -1 if is_unit_row else None]}
    line = max(
        filled,
        key=lambda n: (filled[n] >= max(filled.values()), len(_named([*map(_heading, above[n])], _strict(columns))), n),
    )
    if is_unit_row and line == numbers[-2]:
        return numbers[-1], list(map(_heading, above[line], above[numbers[-1]] + [""] * len(above[line])))
    return line, [_heading(cell) for cell in above[line]]


def _strict(columns: Mapping[str, Column]) -> dict[str, Column]:
    return {name: column._replace(loose=False) for name, column in columns.items() if not column.is_text}


def _chosen(path: Path, headings: list[Heading], choice: str) -> int:
    for index, heading in enumerate(headings):
        if normalise_name(choice) in (normalise_name(heading.text), heading.name) or choice == str(index + 1):
            return index
    raise InputError(f"{path}: has no column '{choice}'. {suggest(choice, [heading.text for heading in headings])}")


def find_header(
    path: Path, lines: list[str], delimiter: str, columns: Mapping[str, Column], choices: Mapping[str, str]
) -> Header:
    """Find the header among the lines at the top of a file, and match the wanted columns to its headings."""
    split = {
        n: cells_of(line.lstrip("#%/! ") if is_comment(line) else line, delimiter) for n, line in enumerate(lines, 1)
    }
    rows, comments = (
        {n: row for n, row in split.items() if any(row) and is_comment(lines[n - 1]) == flag} for flag in (False, True)
    )
    if not rows:
        raise InputError(f"{path}: holds no table. Check that it is the right file.")
    line, headings = _top(rows, comments, columns)
    data = [row for n, row in rows.items() if n > line]
    places = {name: _chosen(path, headings, choice) for name, choice in choices.items()}
    rest = [heading._replace(name="") if i in places.values() else heading for i, heading in enumerate(headings)]
    for name, indices in _named(rest, {name: spec for name, spec in columns.items() if name not in places}).items():
        if len(indices) > 1 and (columns[name].required or not columns[name].loose):
            listed = " and ".join(f"'{headings[i].text}'" for i in indices)
            raise InputError(f"{path}: both {listed} could be the {name}. {_remedy(name, columns, 'Remove one.')}")
        places[name] = indices[0]
    _take_the_rest(path, headings, data, columns, places)
    others = {heading.text: i for i, heading in enumerate(headings) if i not in places.values()}
    unused = {text: cells for text, i in others.items() if (cells := [row[i] for row in data if any(row[i : i + 1])])}
    return Header(line, headings, places, unused)


def _remedy(name: str, columns: Mapping[str, Column], otherwise: str) -> str:
    return f"Choose with --column '{name}=HEADING'." if columns[name].loose else otherwise


def _rises(data: list[list[str]], index: int) -> bool:
    try:
        values = [float(row[index].replace(",", ".")) for row in data]
    except (ValueError, IndexError):
        return False
    return values == sorted(set(values))


def _take_the_rest(
    path: Path, headings: list[Heading], data: list[list[str]], columns: Mapping[str, Column], places: dict[str, int]
) -> None:
    for name in (name for name, column in columns.items() if column.required and name not in places):
        left = [i for i in range(len(headings)) if i not in places.values() and any(_is_figure(row, i) for row in data)]
        may_be_history = columns[name].takes_rest and "time" in columns.keys() - places
        if may_be_history and [_rises(data, i) for i in left] == [True, False]:
            places["time"] = left.pop(0)
        if not columns[name].takes_rest or len(left) != 1:
            listed = ", ".join(f"'{heading.text}'" for heading in headings if heading.text)
            example = f"Head it like '{name} [{kind.usual}]'." if (kind := columns[name].kind) else f"Head it '{name}'."
            raise InputError(
                f"{path}: no column is known to be the {name}; there are {listed}. {_remedy(name, columns, example)}"
            )
        places[name] = left[0]
