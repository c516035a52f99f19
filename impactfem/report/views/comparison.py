"""The summary and the files of `impactfem compare`."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from impactfem.analysis.traces import UNITS
from impactfem.core.formatting import format_number
from impactfem.core.io.toml_reader import leaves
from impactfem.report import csv_files
from impactfem.report.text import Block, shown_in
from impactfem.report.view import View
from impactfem.report.views.requirement import VERDICTS
from impactfem.report.views.study_common import figure_axis, show_reading, show_value
from impactfem.studies.compare import LETTERS, Compared, Comparison
from impactfem.studies.responses import is_life, label_of, unit_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS, _MOST_DIFFERENCES = 7, 16


def _change(first: Compared, own: Compared) -> str:
    if first.value is None or own.value is None:
        return "-"
    if own.value == first.value and not own.over:
        return "the same"
    if own.differs is False:
        return "within noise"
    if own.over or first.over:
        ratio = (own.over or own.value) / (first.over or first.value)
        if own.over and first.over:
            return "both past the data"
        return f"{'over' if own.over else 'under'} {format_number(ratio)} times"
    if not first.value:
        return "rises" if own.value > 0 else "falls"
    ratio = own.value / first.value
    if abs(ratio - 1) <= 5e-4:
        return "under 0.1%"
    change = f"{format_number(ratio)} times" if ratio > 2 else f"{ratio - 1:+.1%}"
    return change + ", noise unknown" * (own.differs is None)


def _headline(found: Comparison) -> str:
    working = {
        LETTERS[i]: own for i, own in enumerate(found.figures.get("life", ())) if own.value and not found.faults[i]
    }
    if len(working) < 2 or "A" not in working:
        return f"{len(found.names)} designs, of which {found.faults.count(None)} work."
    first = working.pop("A")
    changes = []
    for letter, own in working.items():
        change = _change(first, own)
        changes.append(
            f"{letter}'s life against A's: {change}."
            if change[0] in "+-" or "times" not in change
            else f"{letter} lasts {change} as long as A."
        )
    return " ".join(changes)


def _described(found: Comparison) -> Iterator[str]:
    for letter, name, fault, run in zip(LETTERS, found.names, found.faults, found.runs, strict=False):
        judged = f". {VERDICTS[run['requirement']['passes']]} on its requirement" if run.get("requirement") else ""
        yield f"{letter}: {name}" + (f". IT DOES NOT WORK: {fault}" if fault else judged)


def _differences(found: Comparison) -> list[list[str]]:
    stated = [dict(leaves(design.model.document.data)) for design in found.runs.designs]
    paths = [path for path in dict.fromkeys(path for own in stated for path in own) if path not in ("name", "note")]
    rows = [[path, *(show_value(own.get(path)) for own in stated)] for path in paths if not path.startswith("ageing.")]
    rows = [[cell if len(cell) < 45 else "(see its inputs)" for cell in row] for row in rows if len(set(row[1:])) > 1]
    return rows[:_MOST_DIFFERENCES] + [["and more", *["..."] * len(stated)]] * (len(rows) > _MOST_DIFFERENCES)


def contents(found: Comparison) -> list[Block]:
    letters = LETTERS[: len(found.names)]
    rows = [
        [label_of(path), *(show_reading(path, one) for one in own), *(_change(own[0], one) for one in own[1:])]
        for path, own in found.figures.items()
    ]
    headings = ["Mean of the cycles", *letters, *(f"{letter} against A" for letter in letters[1:])]
    return [
        _headline(found),
        *_described(found),
        [headings, *rows],
        [["Inputs that differ", *letters], *_differences(found)],
    ]


def write_files(found: Comparison, folder: Path) -> None:
    rows = (
        [path, unit_of(path), letter, name, one.value, one.standard_error, bool(one.over), one.differs]
        for path, own in found.figures.items()
        for letter, name, one in zip(LETTERS, found.names, own, strict=False)
    )
    headings = ["figure", "unit", "design", "name", "value", "standard error", "is extrapolated", "differs from A"]
    csv_files.write_rows(folder / "comparison.csv", headings, rows)


def _panels(curves: list[list[dict[str, Any]]]) -> Iterator[tuple[str, list[str]]]:
    """A quantity, with the names that one panel shows: the largest, or of contacts those that differ most."""
    for quantity, most in (("position", 2), ("current", 4), ("contact force", 2), ("stress", 2)):
        sizes: dict[str, list[float]] = {}
        for index, design in enumerate(curves):
            for own in (curve for curve in design if curve["quantity"] == quantity and np.ptp(curve["values"])):
                by_design = sizes.setdefault(own["name"], [0.0] * len(curves))
                by_design[index] = max(by_design[index], np.ptp(own["values"]))
        rank = {name: (min(own) / max(own) or 1) if "force" in quantity else -max(own) for name, own in sizes.items()}
        names = sorted(rank, key=rank.__getitem__)[:most]
        yield from [(quantity, names)] * bool(names) if quantity == "current" else ((quantity, [own]) for own in names)


def _name_designs(picture: "Figure", found: Comparison) -> None:
    from matplotlib.patches import Patch

    labels = [
        f"{letter}{' DOES NOT WORK' * bool(fault)}: {name[:80]}"
        for letter, name, fault in zip(LETTERS, found.names, found.faults, strict=False)
    ]
    picture.legend(
        [Patch(color=f"C{i}") for i in range(len(labels))], labels, loc="outside lower center", frameon=False
    )


def _overlay(found: Comparison, path: Path) -> None:
    from matplotlib.figure import Figure

    curves = [record.get("curves", []) for record in found.runs.records()]
    strokes = list(dict.fromkeys(own["stroke"] for design in curves for own in design))[:4]
    if not (panels := list(_panels(curves))[:_MOST_PANELS]):
        return
    picture = Figure(figsize=(max(9, 1 + 5.5 * len(strokes)), 1.2 + 1.9 * len(panels)))
    grid = picture.subplots(len(panels), len(strokes), sharex="col", sharey="row", squeeze=False)
    for row, (quantity, names) in zip(grid, panels, strict=True):
        scale, unit = shown_in(UNITS[quantity])
        where = ", each at its\nown critical point" * (quantity == "stress")
        row[0].set_ylabel(f"{', '.join(names)}{where}\n{quantity}, {unit}")
        for index, design in enumerate(curves):
            for own in design:
                if own["quantity"] == quantity and own["name"] in names and own["stroke"] in strokes:
                    time, values = 1e3 * np.array(own["time"]), scale * np.array(own["values"])
                    row[strokes.index(own["stroke"])].plot(time, values, f"C{index}", linewidth=1, alpha=0.85)
    for column, stroke in enumerate(strokes):
        grid[0, column].set_title(stroke)
        grid[-1, column].set_xlabel("time, ms")
    _name_designs(picture, found)
    picture.savefig(path)


def _bars(found: Comparison, path: Path) -> None:
    from matplotlib.figure import Figure

    shown = list(found.figures.items())[:12]
    columns, letters = min(len(shown), 4), list(LETTERS[: len(found.names)])
    picture = Figure(figsize=(3 * max(columns, 2), 1 + 2.4 * -(-len(shown) // 4)))
    for index, (name, own) in enumerate(shown):
        axes, (scale, label) = picture.add_subplot(-(-len(shown) // 4), columns, index + 1), figure_axis(name)
        heights = [scale * (one.over or one.value or 0) for one in own]
        errors = [0 if one.over else 2 * scale * (one.standard_error or 0) for one in own]
        bars = axes.bar(letters, heights, yerr=errors, color=[f"C{i}" for i in range(len(own))])
        texts = [
            "-" if one.value is None else "over " * bool(one.over) + format_number(h, 4 if one.over else 3)
            for one, h in zip(own, heights, strict=True)
        ]
        for bar in (bar for bar, fault in zip(bars, found.faults, strict=True) if fault):
            bar.set(hatch="xx", alpha=0.3)
        axes.bar_label(bars, texts, fontsize=9)
        axes.set(xmargin=0.1, ymargin=0.15, yticks=[])
        axes.set_title(
            textwrap.fill(label, 34, max_lines=2), fontsize=10, fontweight="bold" if is_life(name) else "normal"
        )
        axes.grid(False)
    _name_designs(picture, found)
    picture.suptitle("Means, with two standard errors of chatter")
    picture.savefig(path)


def write_plots(found: Comparison, folder: Path) -> None:
    if found.figures:
        _bars(found, folder / "figures.png")
    _overlay(found, folder / "overlay.png")


VIEW = View("Comparison of designs", contents, write_files, write_plots)
