"""The summary and the files of `impactfem count`."""

from pathlib import Path

import numpy as np

from impactfem.core.formatting import format_number
from impactfem.core.types import Array
from impactfem.fatigue.test_data.stress_history import KEYS, Count
from impactfem.report import csv_files
from impactfem.report.text import Block, columns_used, quantity
from impactfem.report.view import View

_LISTED = 12


def contents(count: Count) -> list[Block]:
    how = "as a repeating block" if count.repeated else "to ASTM E1049"
    rows = [
        [
            quantity(size, count.unit, 4),
            quantity(mean, count.unit, 4),
            f"{weight:g}",
            format_number(start, 7),
            format_number(end, 7),
        ]
        for size, mean, weight, start, end in zip(*(getattr(count, key)[:_LISTED] for key in KEYS), strict=True)
    ]
    more = [f"and {len(count.range) - _LISTED:,} smaller ones"] * (len(count.range) > _LISTED)
    verdict = f"{count.count.sum():,.10g} cycles, counted {how}."
    return [verdict, columns_used(count.columns), [KEYS, *rows], *more]


def write_files(count: Count, folder: Path) -> None:
    headings = [f"{key} [{count.unit}]" if count.unit and key in ("range", "mean") else key for key in KEYS]
    csv_files.write_numbers(folder / "cycles.csv", headings, [getattr(count, key) for key in KEYS])


def range_mean_plot(path: Path, ranges: Array, means: Array, unit: str, weights: Array, label: str) -> None:
    from matplotlib.figure import Figure

    from impactfem.report.plots.axes import label_plainly

    scale, shown = (1e-6, ", MPa") if unit == "Pa" else (1, f", {unit}" * bool(unit))
    picture = Figure(figsize=(8, 6))
    axes = picture.subplots()
    if len(ranges) > 3000:
        cells, by_mean, by_range = np.histogram2d(scale * means, scale * ranges, 80, weights=weights)
        drawn = axes.pcolormesh(by_mean, by_range, np.ma.masked_equal(cells.T, 0), norm="log")
        label_plainly(picture.colorbar(drawn, label=f"{label} in each cell").ax.yaxis)
    elif len(ranges):
        order = np.argsort(weights)
        picture.colorbar(
            axes.scatter(scale * means[order], scale * ranges[order], c=weights[order], vmin=0, edgecolors="black"),
            label=label,
        )
    axes.set(xlabel=f"mean{shown}", ylabel=f"range{shown}", title="Rainflow cycles", xmargin=0.05)
    axes.set_ylim(bottom=0)
    picture.savefig(path)


def write_plots(count: Count, folder: Path) -> None:
    range_mean_plot(folder / "range-mean.png", count.range, count.mean, count.unit, count.count, "count")


VIEW = View("Rainflow count", contents, write_files, write_plots)
