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
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d+$)")
_BARE_POWER = re.compile(r"^(?=10[\^⁰¹²³⁴-⁹⁻])")
_OTHER = {".": ",", ",": "."}


def decimal_mark(cells: Iterable[str], points_may_group: bool) -> Mark:
    """Return the cells' decimal mark, or "" if unclear. `points_may_group` where 6.500 may stand for 6500."""
    seen = set()
    for cell in set(cells):
        for mark, other in _OTHER.items():
            follows_other = 0 <= cell.find(other) < cell.find(mark)
            if (mark in cell and _SURELY_DECIMAL[mark].search(cell)) or cell.count(other) > 1 or follows_other:
                seen.add(mark)
    if len(seen) == 1:
        return "," if "," in seen else "."
    return "" if points_may_group or seen else "."


def cell_number(cell: str, mark: Mark, is_certain: bool) -> float:
    """Parse one cell. `is_certain` says that the column shows its decimal mark, so that the other groups thousands."""
    text = _BARE_POWER.sub("1×", _FORTRAN_EXPONENT.sub("e", cell.strip().lstrip("'")))
    if not text:
        raise ValueError("is empty. Fill it in or remove the row.")
    if mark and is_certain and (grouped := _GROUPED[_OTHER[mark]].match(text)):
        text = grouped[0].replace(_OTHER[mark], "") + text[grouped.end() :]
    elif not mark and _GROUPED["."].fullmatch(text):
        raise ValueError(f"'{text}' can be read two ways. Write {text.replace('.', '')} or {text}0.")
    return read_number(text, decimal_comma=mark == ",")
