"""The numbers of one column. What its commas and points mean is decided from all of its cells, and never guessed."""

import re
from collections.abc import Iterable
from typing import Literal

from impactfem.core.io.numbers import read_number

Mark = Literal[".", ",", ""]
_GROUPED = {mark: re.compile(rf"[-+−]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(?![\d{mark}eE])") for mark in ".,"}
_SURELY_DECIMAL = {
    mark: re.compile(rf"\{mark}(?!\d{{3}}($|[.,]))|(^|\D)0?\{mark}|\d{{4}}\{mark}| \d{{3}}\{mark}") for mark in ".,"
}
_OTHER = {".": ",", ",": "."}


def decimal_mark(cells: Iterable[str], points_may_group: bool) -> Mark:
    """Empty where the cells do not tell. `points_may_group` in a file from a country that writes 6.500 for 6500."""
    seen = set()
    for cell in cells:
        for mark, other in _OTHER.items():
            if (
                (mark in cell and _SURELY_DECIMAL[mark].search(cell))
                or cell.count(other) > 1
                or 0 <= cell.find(other) < cell.find(mark)
            ):
                seen.add(mark)
    if len(seen) == 1:
        return "," if "," in seen else "."
    return "" if points_may_group or seen else "."


def cell_number(cell: str, mark: Mark, is_certain: bool) -> float:
    """`is_certain` that the other mark groups thousands, because the column shows which is the decimal one."""
    text = cell.strip().lstrip("'")
    if not text:
        raise ValueError("is empty. Fill it in or remove the row.")
    if mark and is_certain and (grouped := _GROUPED[_OTHER[mark]].match(text)):
        text = grouped[0].replace(_OTHER[mark], "") + text[grouped.end() :]
    elif not mark and _GROUPED["."].fullmatch(text):
        raise ValueError(f"'{text}' can be read two ways. Write {text.replace('.', '')} or {text}0.")
    return read_number(text, decimal_comma=mark == ",")


def shows_its_mark(cells: Iterable[str]) -> bool:
    return decimal_mark(cells, points_may_group=True) != ""
