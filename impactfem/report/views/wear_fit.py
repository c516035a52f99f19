"""The summary and the files of `impactfem fit wear`."""

from dataclasses import astuple
from pathlib import Path

import numpy as np

from impactfem.core.formatting import format_number
from impactfem.core.types import Array
from impactfem.fatigue.test_data.degradation_fits import Lives, WearFit
from impactfem.report import csv_files
from impactfem.report.text import Block, columns_used
from impactfem.report.view import View

_SIMULATED = 2000


def _cells(lives: Lives) -> list[str]:
    return ["never" if life is None else format_number(life) for life in astuple(lives)]


def contents(found: WearFit) -> list[Block]:
    b10, median, _ = _cells(found.life)
    texts = ["THE PATHS ARE TOO CURVED FOR THIS MODEL."] * found.too_curved + [
        f"Median life {median}, and B10 life {b10}."
    ]
    texts += [
        f"For each unit of '{found.columns['cycles']}': m = {found.m:.4g}, S = {found.s:.4g}, r = {found.r:.3g}. "
        f"It fails at a damage of {found.damage_limit:.4g}."
    ]
    if found.mean_life and found.life_variance is not None:
        texts += [
            f"Mean life {format_number(found.mean_life)}, "
            f"with a deviation of {format_number(found.life_variance**0.5)}."
        ]
    else:
        texts += ["With r above 0 the model has some valves that never fail, so life has no mean or variance."]
    rows = [
        ["Remaining life", "B10", "median", "B90"],
        *([name, *_cells(own)] for name, own in found.remaining.items()),
    ]
    return [*texts, columns_used(found.columns), rows]


def _cycles(found: WearFit) -> Array:
    median = found.damage_limit / found.m
    return np.linspace(0, min(max(found._law.quantile(0.995) or np.inf, 1.2 * median), 4 * median), 601)[1:]


def write_files(found: WearFit, folder: Path) -> None:
    law, cycles = found._law, _cycles(found)
    if law.deviation:
        curves = cycles, law.failed(cycles), law.density(cycles), law.hazard(cycles)
        csv_files.write_numbers(folder / "distribution.csv", ["life", "failed", "density", "hazard"], curves)


def write_plots(found: WearFit, folder: Path) -> None:
    from matplotlib.figure import Figure

    law, cycles, picture = found._law, _cycles(found), Figure(figsize=(12, 8))
    (paths, density), (failed, hazard) = grid = picture.subplots(2, 2, sharex=True)
    simulated = law.paths(cycles, _SIMULATED)
    grey = paths.plot(cycles, simulated[:40].T, color="0.75", linewidth=0.6)
    measured = [paths.plot(*path, ".-", color="C0")[0] for path in found._paths.values()]
    limit = paths.axhline(law.limit, color="red", linestyle="--")
    paths.legend([grey[0], measured[0], limit], ["simulated", "measured", "limit"])
    paths.set(ylabel=f"damage, from '{found.columns['lift']}'", ylim=(0, 1.25 * law.limit), xlim=(0, cycles[-1]))
    lives = cycles[(simulated >= law.limit).argmax(axis=1)][(simulated >= law.limit).any(axis=1)]
    counts, edges = np.histogram(lives - cycles[0] / 2, np.append(0, cycles[14::15]))
    density.stairs(counts / _SIMULATED / np.diff(edges), edges, fill=True, color="0.8", label="simulated lives")
    density.legend()
    for axes, curve, name in (
        (density, law.density, "density"),
        (failed, law.failed, "share failed"),
        (hazard, law.hazard, "hazard"),
    ):
        axes.set_ylabel(name)
        if law.deviation:
            axes.plot(cycles, curve(cycles))
    for axes in grid[1]:
        axes.set_xlabel(found.columns["cycles"])
    picture.suptitle("Stochastic damage" + ": THE PATHS ARE TOO CURVED FOR THIS MODEL" * found.too_curved)
    picture.savefig(folder / "wear.png")


VIEW = View("Fit of wear paths", contents, write_files, write_plots)
