"""What the studies' summaries, files and plots share."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from impactfem.core.formatting import format_number
from impactfem.core.io.toml_writer import extension_text
from impactfem.core.types import Array
from impactfem.report import csv_files
from impactfem.report.text import quantity, shown_in
from impactfem.studies.designs import Design
from impactfem.studies.response_table import Tabulated
from impactfem.studies.responses import ResponseValue, is_life, label_of, unit_of
from impactfem.studies.variables import as_number, si_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def show_reading(path: str, own: ResponseValue) -> str:
    if own.value is None:
        return "-"
    if own.over:
        return (
            f"over {own.over:,.0f} [{format_number(own.value, 2)}]"
            if is_life(path)
            else f"over {format_number(own.over)}"
        )
    scale, unit = shown_in(unit_of(path))
    is_visible = own.standard_error and own.standard_error > 2e-3 * abs(own.value)
    error = f" ± {format_number((own.standard_error or 0) * scale, 2)}" if is_visible else ""
    return f"{format_number(own.value * scale)}{error} {unit}".strip()


def show_value(value: object) -> str:
    """An input, in the user's own unit."""
    number, unit = as_number(value)
    return "-" if value is None else str(value) if number is None else f"{number:.6g} {unit}".strip()


def show_figure(path: str, value: float | None, digits: int = 3) -> str:
    return quantity(value, unit_of(path), digits)


def figure_axis(path: str) -> tuple[float, str]:
    """The scale from SI, and the label."""
    scale, unit = shown_in(unit_of(path))
    return scale, f"{label_of(path)}, {'cycles' if is_life(path) else unit}".rstrip(", ")


def input_axis(path: str, values: list[object]) -> tuple[Array, str]:
    """In the user's own unit; or as text, where the values are not numbers in one."""
    numbers, units = zip(*map(as_number, values), strict=True)
    if None in numbers or len(set(units)) > 1:
        return np.array(list(map(str, values))), path
    return np.array(numbers, dtype=float), f"{path}, {units[0]}".rstrip(", ")


def scale_lives(axes: "Axes", path: str, table: Tabulated) -> None:
    """A life goes on a logarithmic axis, with the end of its data marked."""
    from impactfem.report.plots.axes import label_plainly

    if is_life(path) and np.isfinite(table.working(path)).any():
        axes.set_yscale("log")
        if np.isfinite(table.overs[path]).any():
            end = float(np.nanmin(table.overs[path]))
            axes.axhline(end, color="0.3", linestyle="--")
            axes.annotate("extrapolated above", (0.01, end), xycoords=("axes fraction", "data"), va="bottom", size=9)
        label_plainly(axes.yaxis)


def write_designs(path: Path, table: Tabulated, others: Mapping[str, Array] | None = None) -> None:
    first = table.designs[0].values
    columns = {
        f"{name} [{si_unit(name, first[name])}]".removesuffix(" []"): own for name, own in table.inputs().items()
    }
    for name, values in table.values.items():
        columns[f"{name} [{unit_of(name) or 1}]"] = values
        if name in table.errors:
            columns[f"{name} standard error [1]"] = table.errors[name]
            columns[f"{name} is past the data"] = np.isfinite(table.overs[name])
    columns |= others or {}
    rows = (
        [
            index,
            *(None if value != value else value for value in (own[index].item() for own in columns.values())),
            fault,
        ]
        for index, fault in enumerate(table.faults)
    )
    csv_files.write_rows(path, ["design", *columns, "fault"], rows)


def write_model(path: Path, design: Design, remark: str) -> None:
    """The folder is a scratch one inside the results folder, from which the file's paths must count."""
    note = {"note": f"{design.model.spec.note} {remark}".strip()}
    text = extension_text(design.model.document, {**design.values, **note}, path.parent.parent, remark)
    path.write_text(text, encoding="utf-8")
