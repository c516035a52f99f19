"""A map in wide form, which has a column for each value of a swept quantity."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from impactfem.core.errors import InputError
from impactfem.core.io.numbers import split_number
from impactfem.core.io.tables.cells import is_figure
from impactfem.core.io.tables.columns import Column, Place
from impactfem.core.io.tables.heading_units import conversion, standard_unit
from impactfem.core.io.tables.headings import Heading, parse_heading
from impactfem.core.io.tables.layout import Layout
from impactfem.core.types import Array

_CELLS, _HEADINGS = "cells", "headings"  # what a user calls the two quantities that a bare matrix leaves unnamed


class WideForm(NamedTuple):
    """A wide table seen as a long one, whose last column is the swept quantity."""

    layout: Layout  # of the long table
    sources: list[dict[str, int]]  # for each of its other columns, the file's column at each swept value

    def wanted(self, columns: Mapping[str, Column], places: Mapping[str, Place]) -> dict[str, tuple[Column, Place]]:
        """Return the file's columns that are to be read."""
        return {
            f"{name} {index}": (columns[name], place._replace(position=index))
            for name, place in places.items()
            if place.position < len(self.sources)
            for index in self.sources[place.position].values()
        }

    def stacked(
        self, path: Path, read: dict[str, Array], columns: Mapping[str, Column], places: Mapping[str, Place]
    ) -> dict[str, Array]:
        """Return the long table's columns. The swept one is in the unit of its place's heading."""
        named = {name: self.sources[p.position] for name, p in places.items() if p.position < len(self.sources)}
        swept = list(dict.fromkeys(value for source in named.values() for value in source))
        for name, source in named.items():
            if missing := [value for value in swept if value not in source]:
                raise InputError(f"{path}: has no column of {name} at {missing[0]}. Give it at every swept value.")
        table = {name: np.concatenate([read[f"{name} {source[v]}"] for v in swept]) for name, source in named.items()}
        for name in places.keys() - named.keys():
            values = [_in_unit(path, text, places[name].heading.unit, columns[name]) for text in swept]
            table[name] = np.repeat(values, len(read["line"]))
        return table | {"line": np.tile(read["line"], len(swept))}


def _in_unit(path: Path, text: str, unit: str, column: Column) -> float:
    try:
        number, own_unit = split_number(text)
        if not (own_unit and column.kind):
            return number
        return number * conversion(standard_unit(own_unit), column.kind)[0] / conversion(unit, column.kind)[0]
    except ValueError as error:
        raise InputError(f"{path}: the swept value '{text}' in a heading: {error}") from None


def as_wide_form(path: Path, layout: Layout) -> WideForm | None:
    """Return the table as a long one, or None if its headings hold no swept values."""
    if not layout.headings:
        return None
    corner, _, across = layout.headings[0].text.partition("\\")
    headings = [parse_heading(corner.strip()) if across else layout.headings[0], *layout.headings[1:]]
    values = [{"": h.text} if is_figure(h.text) else dict(h.parameters) for h in headings]
    names = dict.fromkeys(name for stated in values for name in stated)
    varying = [name for name in names if len({stated[name] for stated in values if name in stated}) > 1]
    if not varying:
        return None
    if len(varying) > 1:
        raise InputError(f"{path}: its headings sweep {' and '.join(varying)}. Export it with one of them swept.")
    swept = [stated[varying[0]] for stated in values if varying[0] in stated]
    quantities: dict[tuple[str, str], tuple[Heading, dict[str, int]]] = {}
    for index, (heading, stated) in enumerate(zip(headings, values, strict=True)):
        if varying[0] not in stated:
            quantities[str(index), ""] = heading, dict.fromkeys(swept, index)
            continue
        name = "" if is_figure(heading.text) else heading.name
        text = f"{name or _CELLS} [{heading.unit}]" if heading.unit else name or _CELLS
        long = heading._replace(text=text, name=name or _CELLS, parameters=())
        source = quantities.setdefault((name, heading.unit), (long, {}))[1]
        if source.setdefault(stated[varying[0]], index) != index:
            raise InputError(f"{path}: has two columns headed '{heading.text}'. Remove one.")
    unit = standard_unit(swept[-1].lstrip("-+.,0123456789eE "))
    last = parse_heading(varying[0] or across.strip() or _HEADINGS, unit)
    sources = [source for _, source in quantities.values()]
    sample = [[*(row[min(min(s.values()), len(row) - 1)] for s in sources), swept[0]] for row in layout.sample]
    long_headings = [*(heading for heading, _ in quantities.values()), last]
    return WideForm(
        replace(layout, headings=long_headings, sample=sample, numeric=list(range(len(long_headings)))), sources
    )
