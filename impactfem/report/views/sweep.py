"""The summary and the files of `impactfem sweep`."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from impactfem.core.types import Array
from impactfem.report.text import Block
from impactfem.report.view import View
from impactfem.report.views.requirement import VERDICTS
from impactfem.report.views.study_common import (
    figure_axis,
    input_axis,
    scale_lives,
    show_reading,
    show_value,
    write_designs,
)
from impactfem.studies.response_table import Tabulated
from impactfem.studies.responses import is_life, label_of
from impactfem.studies.sweep import Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS, _COLUMNS, _PANELS, _MOST_CURVES = 40, 4, 6, 4
Axis = tuple[Array, str]


def _chosen(found: Sweep, most: int) -> list[str]:
    return list(found._shown) or list(found.figures)[:most]


def _extremes(table: Tabulated, path: str) -> Iterator[str]:
    values = table.working(path)
    if np.isfinite(values).sum() < 2 or np.nanmin(values) == np.nanmax(values):
        return
    for word, index in (("highest", int(np.nanargmax(values))), ("lowest", int(np.nanargmin(values)))):
        inputs = " and ".join(f"{key} = {show_value(own)}" for key, own in table.designs[index].values.items())
        yield f"The {word} {label_of(path)} is {show_reading(path, table.reading(path, index))}, with {inputs}."


def _verdict(found: Sweep, judged: dict[int, str]) -> str:
    broken = sum(map(bool, found.faults))
    text = f"{len(found.faults):,} designs" + (f", of which {broken:,} DO NOT WORK." if broken else ".")
    tally = ", ".join(f"{count:,} {word}" for word, count in sorted(Counter(judged.values()).items()))
    return text + f" On the requirement: {tally}." * bool(tally)


def contents(found: Sweep) -> list[Block]:
    table, paths, count = found._table, _chosen(found, _COLUMNS), len(found.faults)
    listed = np.unique(np.linspace(0, count - 1, _ROWS).round().astype(int)).tolist()
    judged = {index: VERDICTS[passes] for index, passes in table.passes.items()}
    rows = [
        [
            *(str(index), *map(show_value, table.designs[index].values.values())),
            *(show_reading(path, table.reading(path, index)) for path in paths),
            judged.get(index, "-"),
            "DOES NOT WORK" if found.faults[index] else "-",
        ]
        for index in listed
    ]
    more = f"These are {len(listed)} of them. designs.csv has all." if len(listed) < count else ""
    extremes = (text for path in paths[:1] for text in _extremes(table, path))
    headings = ["Design", *found.levels, *map(label_of, paths), "requirement", "fault"]
    return [found.name, _verdict(found, judged), *extremes, [headings, *rows], more]


def write_files(found: Sweep, folder: Path) -> None:
    write_designs(folder / "designs.csv", found._table)


def _curves(axes: "Axes", x: Axis, families: list[str], values: Array, errors: Array | None) -> None:
    order = np.argsort(x[0]) if x[0].dtype.kind == "f" else np.arange(len(x[0]))
    style = ("o" if len(order) < 40 else "") + "-" * (x[0].dtype.kind == "f")
    lines = [axes.plot(x[0][order], own[order], style or "o", markersize=4)[0] for own in values.T]
    for line, own, error in zip(lines, values.T, () if errors is None else errors.T, strict=False):
        axes.vlines(x[0], np.maximum(own - 2 * error, own / 3), own + 2 * error, line.get_color())
    if len(lines) > 1:
        axes.legend(lines, families, fontsize=8)
    for broken in x[0][np.isnan(values).any(axis=1)]:
        axes.axvline(broken, color="red", linestyle=":")
    axes.set(xlabel=x[1], xmargin=0.05)


def _map(axes: "Axes", x: Axis, y: Axis, values: Array, label: str, in_logs: bool) -> None:
    from impactfem.report.plots.axes import label_plainly

    in_logs = in_logs and np.nanmax(values) > np.nanmin(values)
    drawn = axes.pcolormesh(np.ma.masked_invalid(values.T), norm="log" if in_logs else None)
    for axis, (levels, name) in ((axes.xaxis, x), (axes.yaxis, y)):
        ticks = np.unique(np.linspace(0, len(levels) - 1, 7).round().astype(int))
        axis.set_ticks(ticks + 0.5, [f"{own:.3g}" if isinstance(own, float) else own for own in levels[ticks].tolist()])
        axis.set_label_text(name)
    axes.grid(False)
    bar = axes.figure.colorbar(drawn, label=label)
    if in_logs:
        label_plainly(bar.ax.yaxis)


def _plane(found: Sweep, names: list[str], values: Array) -> Array:
    """By the levels of one input and of a second, if there is one. Any others stay at their middles."""
    grid = values.reshape([len(own) for own in found.levels.values()])
    grid = grid[tuple(slice(None) if name in names else len(own) // 2 for name, own in found.levels.items())]
    grid = grid if names == [name for name in found.levels if name in names] else grid.T
    return grid.reshape(len(grid), -1)


def _draw(axes: "Axes", found: Sweep, path: str) -> None:
    """Against the input with most levels. A life has bars of two standard errors."""
    from impactfem.report.plots.axes import label_plainly, widen_if_flat

    names, (scale, label) = sorted(found.levels, key=lambda name: -len(found.levels[name]))[:2], figure_axis(path)
    values = _plane(found, names, scale * found._table.working(path))
    errors = _plane(found, names, found._table.errors[path]) if is_life(path) else None
    x, *others = (input_axis(name, found._written[name]) for name in names)
    if values.shape[1] > _MOST_CURVES and np.isfinite(values).any():
        ends = found._table.overs.get(path, np.array([]))
        past = f" (extrapolated above {np.nanmin(ends):,.0f})" if np.isfinite(ends).any() else ""
        _map(axes, x, others[0], values, label + past, is_life(path))
        return
    _curves(axes, x, [f"{names[-1]} = {show_value(own)}" for own in found._written[names[-1]]], values, errors)
    axes.set_ylabel(label)
    scale_lives(axes, path, found._table)
    widen_if_flat(axes)
    if found._is_log and x[0].dtype.kind == "f" and x[0].min() > 0:
        axes.set_xscale("log")
        label_plainly(axes.xaxis)


def write_plots(found: Sweep, folder: Path) -> None:
    from matplotlib.figure import Figure

    if not (paths := _chosen(found, _PANELS)):
        return
    rows = -(-len(paths) // 2)
    picture = Figure(figsize=(12 if len(paths) > 1 else 8, 0.6 + 3.4 * rows))
    for index, path in enumerate(paths):
        _draw(picture.add_subplot(rows, min(len(paths), 2), index + 1), found, path)
    held = sorted(found.levels, key=lambda name: -len(found.levels[name]))[2:]
    notes = [f"{name} = {show_value(found._written[name][len(found.levels[name]) // 2])}" for name in held]
    picture.suptitle(", ".join([found.name, *notes, *["blank or dotted where it does not work"] * any(found.faults)]))
    picture.savefig(folder / "sweep.png")


VIEW = View("Sweep", contents, write_files, write_plots)
