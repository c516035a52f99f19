"""Numbers, paragraphs and tables as plain text."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence

from impactfem.core.formatting import format_number

WIDTH = 118
_SHOWN_IN = {
    "s": (1e3, "ms"),
    "m": (1e3, "mm"),
    "m/m": (1e6, "µm/m"),
    "Pa": (1e-6, "MPa"),
    "kg": (1e3, "g"),
    "N/m": (1e-3, "N/mm"),
    "J": (1e3, "mJ"),
    "m^3/J": (1e9, "mm³/J"),
    "J/m^2": (1e-3, "mJ/mm²"),
}


class Verbatim(str):
    """Lines to be copied as they are."""


class Alarm(str):
    """A paragraph or a cell that reports a failure, which the HTML report highlights."""


Rows = Sequence[Sequence[str]]  # the first is the headings
Block = str | Rows  # a summary is paragraphs and tables


def alarm_if(is_bad: object, text: str) -> str:
    """Return the text, marked as an alarm if `is_bad` is true."""
    return Alarm(text) if is_bad else text


def is_paragraph(block: Block) -> bool:
    """Return whether a block is running text."""
    return isinstance(block, str) and not isinstance(block, Verbatim)


def shown_in(si_unit: str) -> tuple[float, str]:
    """Return the factor from an SI unit to the unit that reports show, and that unit."""
    return _SHOWN_IN.get(si_unit, (1.0, si_unit))


def quantity(value: float | None, si_unit: str, digits: int = 3) -> str:
    """Format an SI value in the unit that reports show, or give a dash for None."""
    scale, unit = shown_in(si_unit)
    if value is not None and si_unit in ("m", "s") and abs(value) < 1e-15:  # rounding
        value = 0.0
    return "-" if value is None else f"{format_number(value * scale, digits)} {unit}".strip()


def printable(text: str) -> str:
    """Replace control characters by spaces, so that a user's text cannot steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def has_content(block: Block) -> bool:
    """Return whether a paragraph has any text, or a table any row under its headings."""
    return bool(block) if isinstance(block, str) else len(block) > 1


def filled_columns(rows: Rows) -> list[tuple[str, ...]]:
    """Return a table's columns, without those that hold only dashes."""
    return [column for column in zip(*rows, strict=True) if set(column[1:]) - {"-"}]


def table(rows: Rows) -> list[str]:
    """Return the lines of a table, with its columns aligned."""
    columns = [[printable(cell) for cell in column] for column in filled_columns(rows)]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]


def _lines(block: Block) -> list[str]:
    if isinstance(block, Verbatim):
        return block.splitlines()
    return textwrap.wrap(printable(block), WIDTH) if isinstance(block, str) else table(block)


def as_text(blocks: Iterable[Block]) -> str:
    """Join the blocks. Paragraphs follow each other directly, and a blank line sets anything else apart."""
    lines: list[str] = []
    was_paragraph = True
    for block in filter(has_content, blocks):
        if lines and not (is_paragraph(block) and was_paragraph):
            lines.append("")
        lines += _lines(block)
        was_paragraph = is_paragraph(block)
    return "\n".join(lines)


def columns_used(columns: Mapping[str, str]) -> str:
    """Return the sentence that says how a table's columns were read."""
    return printable("Columns used: " + "; ".join(f"'{heading}' as {name}" for name, heading in columns.items()) + ".")


def microns(value: float | None) -> str:
    """Format a length in micrometres, or give a dash for None."""
    return "-" if value is None else f"{format_number(value * 1e6)} µm"
