"""The summary and the files of `impactfem fit wear`."""

from dataclasses import astuple
from pathlib import Path

import numpy as np

from impactfem.core.formatting import format_number
from impactfem.core.types import Array
from impactfem.fatigue.test_data.degradation_fits import Lives, WearFit
from impactfem.report import csv_files
from impactfem.report.plots.axes import new_figure
from impactfem.report.text import Alarm, Block, columns_used
from impactfem.report.view import View

_SIMULATED = 2000


def _cells(lives: Lives) -> list[str]:
    return ["never" if life is None else format_number(life) for life in astuple(lives)]


def contents(fit: WearFit) -> list[Block]:
    """Summarise the fitted damage process, its lives, and each valve's remaining life."""
    b10, median, _ = _cells(fit.life)
    moments = "With r above 0 the model has some valves that never fail, so life has no mean or variance."
    if fit.mean_life and fit.life_variance is not None:
        mean, deviation = format_number(fit.mean_life), format_number(fit.life_variance**0.5)
        moments = f"Mean life {mean}, with a deviation of {deviation}."
    remaining = ([name, *_cells(lives)] for name, lives in fit.remaining.items())
    return [
        Alarm("THE PATHS ARE TOO CURVED FOR THIS MODEL.") if fit.too_curved else "",
        f"Median life {median}, and B10 life {b10}.",
        f"For each unit of '{fit.columns['cycles']}': m = {fit.m:.4g}, S = {fit.s:.4g}, r = {fit.r:.3g}. "
        f"It fails at a damage of {fit.damage_limit:.4g}.",
        moments,
        columns_used(fit.columns),
        [["Remaining life", "B10", "median", "B90"], *remaining],
    ]


def _cycles(fit: WearFit) -> Array:
    median = fit.damage_limit / fit.m
    return np.linspace(0, min(max(fit._law.quantile(0.995) or np.inf, 1.2 * median), 4 * median), 601)[1:]


def write_files(fit: WearFit, folder: Path) -> None:
    """Write the life distribution, its density and its hazard rate, unless the paths have no scatter."""
    law, cycles = fit._law, _cycles(fit)
    if law.deviation:
        curves = cycles, law.failed(cycles), law.density(cycles), law.hazard(cycles)
        csv_files.write_numbers(folder / "distribution.csv", ["life", "failed", "density", "hazard"], curves)


def write_plots(fit: WearFit, folder: Path) -> None:
    """Draw the measured and simulated paths, and the life distribution."""
    law, cycles, figure = fit._law, _cycles(fit), new_figure(12, 8)
    (paths, density), (failed, hazard) = grid = figure.subplots(2, 2, sharex=True)
    simulated = law.paths(cycles, _SIMULATED)
    grey = paths.plot(cycles, simulated[:40].T, color="0.75", linewidth=0.6)
    measured = [paths.plot(*path, ".-", color="C0")[0] for path in fit._paths.values()]
    limit = paths.axhline(law.limit, color="red", linestyle="--")
    paths.legend([grey[0], measured[0], limit], ["simulated", "measured", "limit"])
    paths.set(ylabel=f"damage, from '{fit.columns['lift']}'", ylim=(0, 1.25 * law.limit), xlim=(0, cycles[-1]))
    lives = cycles[(simulated >= law.limit).argmax(axis=1)][(simulated >= law.limit).any(axis=1)]
    counts, edges = np.histogram(lives - cycles[0] / 2, np.append(0, cycles[14::15]))
    density.stairs(counts / _SIMULATED / np.diff(edges), edges, fill=True, color="0.8", label="simulated lives")
    density.legend()
    curves = {"density": law.density, "share failed": law.failed, "hazard": law.hazard}
    for axes, (name, curve) in zip((density, failed, hazard), curves.items(), strict=True):
        axes.set_ylabel(name)
        if law.deviation:
            axes.plot(cycles, curve(cycles))
    for axes in grid[1]:
        axes.set_xlabel(fit.columns["cycles"])
    figure.suptitle("Stochastic damage" + (": THE PATHS ARE TOO CURVED FOR THIS MODEL" if fit.too_curved else ""))
    figure.savefig(folder / "wear.png")


VIEW = View("Fit of wear paths", contents, write_files, write_plots)
