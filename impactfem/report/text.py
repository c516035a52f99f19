"""Figures and tables as plain text."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence

from impactfem.core.formatting import format_number

WIDTH = 118
_SHOWN_IN = {
    "s": (1e3, "ms"),
    "m": (1e3, "mm"),
    "Pa": (1e-6, "MPa"),
    "kg": (1e3, "g"),
    "N/m": (1e-3, "N/mm"),
    "J": (1e3, "mJ"),
    "m^3/J": (1e9, "mm³/J"),
    "J/m^2": (1e-3, "mJ/mm²"),
}


class Verbatim(str):
    """Lines to be copied as they are."""


Rows = Sequence[Sequence[str]]  # the first is the headings
Block = str | Rows  # a summary is paragraphs and tables


def shown_in(si_unit: str) -> tuple[float, str]:
    return _SHOWN_IN.get(si_unit, (1.0, si_unit))


def quantity(value: float | None, si_unit: str, digits: int = 3) -> str:
    scale, unit = shown_in(si_unit)
    if value is not None and si_unit in ("m", "s") and abs(value) < 1e-15:  # rounding
        value = 0.0
    return "-" if value is None else f"{format_number(value * scale, digits)} {unit}".strip()


def printable(text: str) -> str:
    """A user's text must not steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def has_content(block: Block) -> bool:
    return bool(block) if isinstance(block, str) else len(block) > 1


def filled_columns(rows: Rows) -> list[tuple[str, ...]]:
    """A column with no figure in it is left out."""
    return [column for column in zip(*rows, strict=True) if set(column[1:]) - {"-"}]


def table(rows: Rows) -> list[str]:
    columns = [[printable(cell) for cell in column] for column in filled_columns(rows)]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]


def _lines(block: Block) -> list[str]:
    if isinstance(block, Verbatim):
        return block.splitlines()
    return textwrap.wrap(printable(block), WIDTH) if isinstance(block, str) else table(block)


def as_text(blocks: Iterable[Block]) -> str:
    """Paragraphs run on, and anything else stands apart."""
    lines: list[str] = []
    was_paragraph = True
    for block in filter(has_content, blocks):
        is_paragraph = type(block) is str
        lines += [""] * (bool(lines) and not (is_paragraph and was_paragraph)) + _lines(block)
        was_paragraph = is_paragraph
    return "\n".join(lines)


def columns_used(columns: Mapping[str, str]) -> str:
    return printable("Columns used: " + "; ".join(f"'{heading}' as {name}" for name, heading in columns.items()) + ".")


def microns(value: float | None) -> str:
    return "-" if value is None else f"{format_number(value * 1e6)} µm"
