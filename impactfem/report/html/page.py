"""What a page is made of, and its rendering. Users' text passes only through the templates' escaping."""

import base64
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from impactfem.core.output import package_version
from impactfem.report.text import Block, Rows, Verbatim, filled_columns, has_content, printable

_ALARM = re.compile(r"\b(FAIL|NOT|NO DESIGN|EXCEEDS|COLLAPSES|TOO CURVED)\b")
_IS_FIGURE = re.compile(r"(over |± )?[-+]?\d[^;:]{0,32}$|-$")


@dataclass(frozen=True)
class Picture:
    path: Path

    @property
    def address(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.path.read_bytes()).decode()


@dataclass(frozen=True)
class Drawing:
    """SVG that svg.py has made, and so has escaped."""

    markup: str
    is_animated: bool = False


@dataclass(frozen=True)
class Zoomable:
    """A table whose rows each have a span of the cycle, to which the histories can zoom."""

    rows: Rows
    spans: Sequence[tuple[float, float] | None]


@dataclass(frozen=True)
class Histories:
    data: dict[str, Any]


@dataclass(frozen=True)
class Warnings:
    texts: Sequence[str]


class Hint(str):
    """A paragraph that is not printed."""


@dataclass(frozen=True)
class Heading:
    text: str


Item = Block | Picture | Drawing | Zoomable | Histories | Warnings | Heading


@dataclass(frozen=True)
class Section:
    title: str
    items: Sequence[Item]


def _kind(item: Item) -> str:
    if isinstance(item, str | Sequence):
        return type(item).__name__ if isinstance(item, Verbatim | Hint) else "Text" if isinstance(item, str) else "Rows"
    return type(item).__name__


def warning_count(warnings: Sequence[str]) -> str:
    return {0: "There are no warnings.", 1: "Read the warning below."}.get(
        len(warnings), f"Read the {len(warnings)} warnings below."
    )


def _is_shown(item: Item) -> bool:
    if isinstance(item, str | Sequence | Zoomable):
        return has_content(item.rows if isinstance(item, Zoomable) else item)
    return item.path.exists() if isinstance(item, Picture) else True


def _cells(rows: Rows) -> list[tuple[tuple[str, bool], ...]]:
    """Each with whether its column is one of figures, which must not break across lines."""
    columns = [(own, all(map(_IS_FIGURE.match, own[1:]))) for own in filled_columns(rows)]
    return list(zip(*([(cell, is_figure) for cell in own] for own, is_figure in columns), strict=True))


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    templates = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters |= {"kind": _kind, "cells": _cells, "printable": printable}
    templates.tests |= {"shown": _is_shown, "alarming": lambda item: type(item) is str and bool(_ALARM.search(item))}
    return templates


def page(title: str, subject: str, sections: Iterable[Section]) -> str:
    filled = [section for section in sections if any(map(_is_shown, section.items))]
    template = _templates().get_template("page.html")
    return template.render(title=title, subject=subject, sections=filled, version=package_version())


def fragment(items: Iterable[Item]) -> str:
    """For a notebook, which has styles of its own."""
    return _templates().get_template("fragment.html").render(items=items)
