"""The summary and the files of `impactfem sweep`."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from impactfem.core.types import Array
from impactfem.report.plots.axes import label_plainly, new_figure, widen_if_flat
from impactfem.report.text import Alarm, Block, alarm_if
from impactfem.report.view import View
from impactfem.report.views.requirement import VERDICTS
from impactfem.report.views.study_common import (
    input_axis,
    response_axis,
    scale_lives,
    show_response,
    show_value,
    write_designs,
)
from impactfem.studies.response_table import ResponseTable
from impactfem.studies.responses import is_life, label_of
from impactfem.studies.sweep import Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS, _COLUMNS, _PANELS, _MAX_CURVES = 40, 4, 6, 4
Axis = tuple[Array, str]


def _chosen(sweep: Sweep, count: int) -> list[str]:
    return list(sweep._shown) or list(sweep.figures)[:count]


def _extremes(table: ResponseTable, path: str) -> Iterator[str]:
    values = table.working(path)
    if np.isfinite(values).sum() < 2 or np.nanmin(values) == np.nanmax(values):
        return
    for word, index in (("highest", int(np.nanargmax(values))), ("lowest", int(np.nanargmin(values)))):
        inputs = " and ".join(f"{key} = {show_value(value)}" for key, value in table.designs[index].values.items())
        yield f"The {word} {label_of(path)} is {show_response(path, table.response_of(path, index))}, with {inputs}."


def _verdict(sweep: Sweep, judged: dict[int, str]) -> str:
    broken = sum(map(bool, sweep.faults))
    text = f"{len(sweep.faults):,} designs" + (f", of which {broken:,} DO NOT WORK." if broken else ".")
    tally = ", ".join(f"{count:,} {word}" for word, count in sorted(Counter(judged.values()).items()))
    is_bad = broken or not all(sweep._table.passes.values())
    return alarm_if(is_bad, f"{text} On the requirement: {tally}." if tally else text)


def contents(sweep: Sweep) -> list[Block]:
    """List the designs, and name the extremes of the first response."""
    table, paths, count = sweep._table, _chosen(sweep, _COLUMNS), len(sweep.faults)
    listed = np.unique(np.linspace(0, count - 1, _ROWS).round().astype(int)).tolist()
    judged = {index: VERDICTS[passes] for index, passes in table.passes.items()}
    rows = [
        [
            *(str(index), *map(show_value, table.designs[index].values.values())),
            *(show_response(path, table.response_of(path, index)) for path in paths),
            judged.get(index, "-"),
            Alarm("DOES NOT WORK") if sweep.faults[index] else "-",
        ]
        for index in listed
    ]
    more = f"These are {len(listed)} of them. designs.csv has all." if len(listed) < count else ""
    extremes = (text for path in paths[:1] for text in _extremes(table, path))
    headings = ["Design", *sweep.levels, *map(label_of, paths), "requirement", "fault"]
    return [sweep.name, _verdict(sweep, judged), *extremes, [headings, *rows], more]


def write_files(sweep: Sweep, folder: Path) -> None:
    """Write designs.csv."""
    write_designs(folder / "designs.csv", sweep._table)


def _curves(axes: "Axes", x: Axis, families: list[str], values: Array, errors: Array | None) -> None:
    order = np.argsort(x[0]) if x[0].dtype.kind == "f" else np.arange(len(x[0]))
    style = ("o" if len(order) < 40 else "") + ("-" if x[0].dtype.kind == "f" else "")
    lines = [axes.plot(x[0][order], curve[order], style or "o", markersize=4)[0] for curve in values.T]
    for line, curve, error in zip(lines, values.T, () if errors is None else errors.T, strict=False):
        axes.vlines(x[0], np.maximum(curve - 2 * error, curve / 3), curve + 2 * error, line.get_color())
    if len(lines) > 1:
        axes.legend(lines, families, fontsize=8)
    for broken in x[0][np.isnan(values).any(axis=1)]:
        axes.axvline(broken, color="red", linestyle=":")
    axes.set(xlabel=x[1], xmargin=0.05)


def _map(axes: "Axes", x: Axis, y: Axis, values: Array, label: str, in_logs: bool) -> None:
    in_logs = in_logs and np.nanmax(values) > np.nanmin(values)
    drawn = axes.pcolormesh(np.ma.masked_invalid(values.T), norm="log" if in_logs else None)
    for axis, (levels, name) in ((axes.xaxis, x), (axes.yaxis, y)):
        ticks = np.unique(np.linspace(0, len(levels) - 1, 7).round().astype(int))
        axis.set_ticks(ticks + 0.5, [f"{v:.3g}" if isinstance(v, float) else v for v in levels[ticks].tolist()])
        axis.set_label_text(name)
    axes.grid(False)
    bar = axes.figure.colorbar(drawn, label=label)
    if in_logs:
        label_plainly(bar.ax.yaxis)


def _plane(sweep: Sweep, names: list[str], values: Array) -> Array:
    """Arrange the values by the levels of one or two inputs. Any other inputs stay at their middle levels."""
    grid = values.reshape([len(row) for row in sweep.levels.values()])
    grid = grid[tuple(slice(None) if name in names else len(row) // 2 for name, row in sweep.levels.items())]
    grid = grid if names == [name for name in sweep.levels if name in names] else grid.T
    return grid.reshape(len(grid), -1)


def _draw(axes: "Axes", sweep: Sweep, path: str) -> None:
    """Draw a response against the input with most levels. A life has bars of two standard errors."""
    names, (scale, label) = sorted(sweep.levels, key=lambda name: -len(sweep.levels[name]))[:2], response_axis(path)
    values = _plane(sweep, names, scale * sweep._table.working(path))
    errors = _plane(sweep, names, sweep._table.errors[path]) if is_life(path) else None
    x, *others = (input_axis(name, sweep._written[name]) for name in names)
    if values.shape[1] > _MAX_CURVES and np.isfinite(values).any():
        ends = sweep._table.overs.get(path, np.array([]))
        past = f" (extrapolated above {np.nanmin(ends):,.0f})" if np.isfinite(ends).any() else ""
        _map(axes, x, others[0], values, label + past, is_life(path))
        return
    _curves(axes, x, [f"{names[-1]} = {show_value(value)}" for value in sweep._written[names[-1]]], values, errors)
    axes.set_ylabel(label)
    scale_lives(axes, path, sweep._table)
    widen_if_flat(axes)
    if sweep._is_log and x[0].dtype.kind == "f" and x[0].min() > 0:
        axes.set_xscale("log")
        label_plainly(axes.xaxis)


def write_plots(sweep: Sweep, folder: Path) -> None:
    """Draw the first responses, as curves or as maps."""
    if not (paths := _chosen(sweep, _PANELS)):
        return
    rows = -(-len(paths) // 2)
    figure = new_figure(12 if len(paths) > 1 else 8, 0.6 + 3.4 * rows)
    for index, path in enumerate(paths):
        _draw(figure.add_subplot(rows, min(len(paths), 2), index + 1), sweep, path)
    held = sorted(sweep.levels, key=lambda name: -len(sweep.levels[name]))[2:]
    notes = [f"{name} = {show_value(sweep._written[name][len(sweep.levels[name]) // 2])}" for name in held]
    notes += ["blank or dotted where it does not work"] if any(sweep.faults) else []
    figure.suptitle(", ".join([sweep.name, *notes]))
    figure.savefig(folder / "sweep.png")


VIEW = View("Sweep", contents, write_files, write_plots)
