"""The summary and the files of `impactfem count`."""

from pathlib import Path

import numpy as np

from impactfem.core.formatting import format_number
from impactfem.core.types import Array
from impactfem.fatigue.test_data.stress_history import KEYS, Count
from impactfem.report import csv_files
from impactfem.report.plots.axes import label_plainly, new_figure
from impactfem.report.text import Block, columns_used, quantity, shown_in
from impactfem.report.view import View

_LISTED = 12


def contents(count: Count) -> list[Block]:
    """List the largest cycles."""
    how = "as a repeating block" if count.repeated else "to ASTM E1049"
    rows = [
        [quantity(size, count.unit, 4), quantity(mean, count.unit, 4), f"{n:g}", *(format_number(t, 7) for t in span)]
        for size, mean, n, *span in zip(*(getattr(count, key)[:_LISTED] for key in KEYS), strict=True)
    ]
    more = f"and {len(count.range) - _LISTED:,} smaller ones" if len(count.range) > _LISTED else ""
    verdict = f"{count.count.sum():,.10g} cycles, counted {how}."
    return [verdict, columns_used(count.columns), [KEYS, *rows], more]


def write_files(count: Count, folder: Path) -> None:
    """Write every cycle to cycles.csv."""
    headings = [f"{key} [{count.unit}]" if count.unit and key in ("range", "mean") else key for key in KEYS]
    csv_files.write_numbers(folder / "cycles.csv", headings, [getattr(count, key) for key in KEYS])


def range_mean_plot(path: Path, ranges: Array, means: Array, unit: str, weights: Array, label: str) -> None:
    """Draw the cycles by range and mean, coloured by their weights. Very many are drawn as a rainflow matrix."""
    scale, shown = shown_in(unit)
    figure = new_figure(8, 6)
    axes = figure.subplots()
    if len(ranges) > 3000:
        cells, by_mean, by_range = np.histogram2d(scale * means, scale * ranges, 80, weights=weights)
        drawn = axes.pcolormesh(by_mean, by_range, np.ma.masked_equal(cells.T, 0), norm="log")
        label_plainly(figure.colorbar(drawn, label=f"{label} in each cell").ax.yaxis)
    elif len(ranges):
        order = np.argsort(weights)
        dots = axes.scatter(scale * means[order], scale * ranges[order], c=weights[order], vmin=0, edgecolors="black")
        figure.colorbar(dots, label=label)
    axes.set(xlabel=f"mean, {shown}".rstrip(", "), ylabel=f"range, {shown}".rstrip(", "))
    axes.set(title="Rainflow cycles", xmargin=0.05, ylim=(0, None))
    figure.savefig(path)


def write_plots(count: Count, folder: Path) -> None:
    """Draw the cycles by range and mean."""
    range_mean_plot(folder / "range-mean.png", count.range, count.mean, count.unit, count.count, "count")


VIEW = View("Rainflow count", contents, write_files, write_plots)
