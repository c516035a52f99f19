"""What a user may state about a table, in place of what the reader would detect."""

import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypedDict

from impactfem.core.errors import InputError

NONE = "none"  # as a column's choice: the table has no such column
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", NONE: ""}
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_SPAN = re.compile(r"\s*(\d{1,12})\s*(?:(-|–|\.\.)\s*(\d{0,12})\s*)?")


class LayoutKeywords(TypedDict, total=False):
    """The keyword arguments, besides `columns`, of every public function that reads a table."""

    header_line: int | None
    skip_rows: int | str | None
    delimiter: str | None
    decimal: str | None
    sheet: str | None


@dataclass(frozen=True)
class TableOptions:
    """A table's stated layout. Lines count from 1, as in an editor, and None leaves a matter to be detected.

    `in_model` says that these come from a model file, so that a message names its key and not a flag.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    header_line: int | None = None  # 0 for a table that has none
    skip_rows: int | str | None = None  # a count of lines at the top, or spans such as "4-6,900-"
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    in_model: bool = False

    def name_of(self, option: str) -> str:
        """Return an option's name as this user writes it."""
        return f"layout.{option}" if self.in_model else f"--{option.replace('_', '-')}"

    def how_to_choose(self, name: str, choice: str = "HEADING") -> str:
        """Return what this user writes to choose a column."""
        if not self.in_model:
            return f'--column "{name}={choice}"'
        key = f'"{name}"' if " " in name else name
        return f'layout.columns.{key} = "{choice}" in the model'

    def how_to_skip(self, line: int) -> str:
        """Return the remedy for a line that may be no row of data."""
        skip, header = self.name_of("skip_rows"), self.name_of("header_line")
        span = f'= "{line}-{line}"' if self.in_model else f"{line}-{line}"
        return f"If the line is no data, pass over it with {skip} {span}, or state the {header}."

    @cached_property
    def skipped(self) -> list[range]:
        """The numbers of the lines to pass over."""
        text = "" if self.skip_rows is None else str(self.skip_rows).strip()
        spans = []
        for part in text.split(",") if text else ():
            span = _SPAN.fullmatch(part)
            if not span or (span[3] and int(span[3]) < int(span[1])):
                remedy = "Give a count of lines at the top, such as 8, or their numbers, such as 4-6,900-."
                raise InputError(f"{self.name_of('skip_rows')}: cannot be '{text}'. {remedy}")
            first = 1 if text.isdigit() else int(span[1])
            last = int(span[3] or sys.maxsize - 1) if span[2] else int(span[1])
            spans.append(range(first, last + 1))
        return spans

    def stated_header_line(self) -> int | None:
        """Return the header's line, if it is stated."""
        if self.header_line is not None and not (isinstance(self.header_line, int) and self.header_line >= 0):
            raise InputError(f"{self.name_of('header_line')}: must be a line's number, or 0 for a table without one.")
        return self.header_line

    def stated_delimiter(self) -> str | None:
        """Return the delimiter's character, if it is stated."""
        if self.delimiter is None:
            return None
        delimiter = _DELIMITERS.get(self.delimiter.lower(), self.delimiter)
        if len(delimiter) > 1 or delimiter in ('"', "\n", "\r"):
            raise InputError(f"{self.name_of('delimiter')}: must be one character, or tab, space or none.")
        return delimiter

    def stated_decimal(self) -> str | None:
        """Return the decimal mark, if it is stated."""
        if self.decimal is not None and self.decimal not in _MARKS:
            raise InputError(f"{self.name_of('decimal')}: cannot be '{self.decimal}'. Choose point or comma.")
        return self.decimal and _MARKS[self.decimal]
