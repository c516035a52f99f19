"""The summary and the files of `impactfem fit lives`."""

from pathlib import Path

import numpy as np

from impactfem.core.formatting import format_number
from impactfem.core.types import Array
from impactfem.fatigue.reliability.distributions import bounds, fit, likelihood_grid, plotting_positions
from impactfem.fatigue.test_data.life_fits import LivesFit
from impactfem.report import csv_files
from impactfem.report.plots.axes import label_plainly, new_figure
from impactfem.report.text import Block, columns_used, quantity
from impactfem.report.view import View
from impactfem.report.views.requirement import PERCENTS


def contents(result: LivesFit) -> list[Block]:
    """Summarise the fitted distribution, its confidence bounds and its rivals."""
    limits = {name: list(map(format_number, pair)) for name, pair in (result.bounds or {}).items()}
    lowest = f", and at least {limits['b10'][0]} with {(1 + result.confidence) / 2:.1%} confidence" if limits else ""
    rows = [
        [name, format_number(getattr(result, name), 4), " to ".join(limits.get(name, "-"))]
        for name in ("shape", "scale", "b10", "median")
    ]
    rivals = [[r.distribution, quantity(r.log_likelihood, "", 6), quantity(r.b10, "")] for r in result.compared]
    likelihoods = [rival.log_likelihood for rival in result.compared if rival.log_likelihood is not None]
    return [
        f"B10 life {format_number(result.b10)}{lowest}: {result.distribution}, "
        f"from {result.failures} failures and {result.run_outs} run-outs.",
        f"Hazard {result.hazard_at_b10:.3g} at B10, and {result.hazard_at_median:.3g} at the median.",
        columns_used(result.columns),
        [["", "estimate", f"{result.confidence:.0%} bounds"], *rows],
        [["Compared", "log-likelihood", "B10"], *rivals],
        "These data cannot tell the distributions apart." if len(likelihoods) > 1 and np.ptp(likelihoods) < 2 else "",
    ]


def _curves(result: LivesFit) -> tuple[Array, Array, Array, Array]:
    law, failed = result._law, np.linspace(0.001, 0.995, 300)
    lives = law.quantile(failed)
    return lives, failed, np.exp(law.log_density(lives)), law.hazard(lives)


def write_files(result: LivesFit, folder: Path) -> None:
    """Write the fitted distribution, its density and its hazard rate."""
    csv_files.write_numbers(folder / "distribution.csv", ["life", "failed", "density", "hazard"], _curves(result))


def write_plots(result: LivesFit, folder: Path) -> None:
    """Draw the probability plot, the density and the hazard rate."""
    law, sample, label = result._law, result._sample, result.columns["life"]
    figure = new_figure(12, 6.5)
    panels = figure.subplot_mosaic("PD;PH")
    paper, (points, positions) = panels["P"], plotting_positions(sample)
    failed = np.geomspace(min(0.01, positions[0] / 2), max(0.99, positions[-1]), 80)
    for family in (rival.distribution for rival in result.compared if rival.b10 is not None):
        style, width = ("-", 2) if family == law.family else (":", 1)
        paper.semilogx(fit(family, sample).quantile(failed), law.paper(failed), style, linewidth=width, label=family)
    if result.bounds:
        laws, weights = likelihood_grid(law, sample)
        quantiles = (np.maximum(laws.quantile(fraction), 1e-300) for fraction in failed)
        low, high = np.array([bounds(values, weights, result.confidence) for values in quantiles]).T
        limits = paper.get_xlim()
        paper.fill_betweenx(law.paper(failed), low, high, color="0.85", label=f"{result.confidence:.0%} bounds")
        paper.set_xlim(limits[0] / 2, limits[1] * 2)
    paper.plot(points, law.paper(positions), "ko", markersize=4, label="failures")
    ticks = PERCENTS[100 * failed[0] <= PERCENTS]
    paper.set_yticks(law.paper(ticks / 100), [f"{percent:g}" for percent in ticks])
    paper.set(xlabel=label, ylabel="failed, %", title="Probability plot", ymargin=0)
    label_plainly(paper.xaxis)
    paper.legend()
    lives, _, density, hazard = _curves(result)
    # Each failure weighs its step in Kaplan and Meier's estimate, so that run-outs do not shorten the histogram.
    steps = np.zeros(len(points))
    for i, middle in enumerate(positions):
        steps[i] = 2 * (middle - steps.sum())
    edges = np.linspace(0.9 * points[0], 1.1 * points[-1], 2 + int(np.sqrt(sample.failures)))
    panels["D"].stairs(np.histogram(points, edges, weights=steps)[0] / np.diff(edges), edges, fill=True, color="0.8")
    for axes, curve, name in ((panels["D"], density, "density"), (panels["H"], hazard, "hazard")):
        axes.plot(lives, curve)
        axes.set(xlabel=label, ylabel=name, xlim=(0, max(lives[-1], edges[-1])), ylim=(0, None))
    figure.savefig(folder / "lives.png")


VIEW = View("Fit of a life distribution", contents, write_files, write_plots)
