"""The summary and the files of `impactfem optimise`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from impactfem.model.key_paths import stated_at
from impactfem.report.text import Block
from impactfem.report.view import View
from impactfem.report.views.study_common import (
    figure_axis,
    input_axis,
    scale_lives,
    show_figure,
    show_reading,
    show_value,
    write_designs,
    write_model,
)
from impactfem.studies.optimise import Optimum
from impactfem.studies.responses import label_of

_LISTED = 10


def _verdict(found: Optimum) -> Iterator[str]:
    aim, best = label_of(found.objective), show_reading(found.objective, found.figures[found.objective])
    if not found.feasible:
        yield f"NO DESIGN MEETS EVERY REQUIREMENT on fresh cycles. Below is the nearest of the {len(found.runs)} tried."
        return
    extreme = "greatest" if found.maximise else "least"
    yield f"The {extreme} {aim} of {len(found.runs)} designs, on fresh cycles: {best}."
    if not found.improves:
        why = "" if found.improves is False else ", as the noise of this figure is not known"
        yield f"That is NOT SHOWN TO BE BETTER than the model as it stands{why}."


def contents(found: Optimum) -> list[Block]:
    model, limits = found._winner.model, {path: list[str]() for path in found.figures}
    inputs = [
        [path, show_value(stated_at(model, path)), show_value(value)] for path, value in found._winner.values.items()
    ]
    for own in found.conditions:
        word = "at most" if own.at_most else "at least"
        limits[own.figure].append(
            f"{word} {show_figure(own.figure, own.bound, 4)}: {'met' if own.is_met else 'NOT MET'}"
        )
    figures = [
        [
            label_of(path),
            show_reading(path, found.original[path]),
            show_reading(path, own),
            "; ".join(limits[path]) or "-",
        ]
        for path, own in list(found.figures.items())[: max(_LISTED, 1 + len(found.conditions))]
    ]
    return [
        *(found.name, *_verdict(found)),
        [["Input", "original", "best"], *inputs],
        [["Figure", "original", "best", "required"], *figures],
    ]


def write_files(found: Optimum, folder: Path) -> None:
    write_designs(folder / "designs.csv", found._table, {"is feasible": found._is_feasible})
    if found.feasible:
        write_model(folder / "optimised.toml", found._winner, f"Optimised for its {label_of(found.objective)}.")


def write_plots(found: Optimum, folder: Path) -> None:
    from matplotlib.figure import Figure

    table, (scale, label), good = found._table, figure_axis(found.objective), found._is_feasible
    values, best = scale * table.working(found.objective), scale * (found.figures[found.objective].value or np.nan)
    across = [(np.append(np.arange(len(values)), len(values)), "designs, in the order tried")] + [
        input_axis(path, [*(own.values[path] for own in table.designs), value])
        for path, value in found._winner.values.items()
    ]
    rows = -(-len(across) // 2)
    picture = Figure(figsize=(12, 0.8 + 3.4 * rows))
    for index, (x, name) in enumerate(across):
        axes = picture.add_subplot(rows, 2, index + 1)
        axes.plot(x[:-1][~good], values[~good], "x", color="0.6", label="misses a requirement")
        axes.plot(x[:-1][good], values[good], "o", markersize=4, label="feasible")
        axes.plot(x[-1:], [best], "r*", markersize=13, label="the winner, on fresh cycles")
        axes.set(xlabel=name, ylabel=label, xmargin=0.05)
        scale_lives(axes, found.objective, table)
    picture.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    picture.suptitle(found.name)
    picture.savefig(folder / "search.png")


VIEW = View("Optimisation", contents, write_files, write_plots)
