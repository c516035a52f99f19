"""The summary and the files of `impactfem fit lives`."""

from pathlib import Path

import numpy as np

from impactfem.core.formatting import format_number
from impactfem.core.types import Array
from impactfem.fatigue.reliability.distributions import bounds, fit, likelihood_grid, plotting_positions
from impactfem.fatigue.test_data.life_fits import LivesFit
from impactfem.report import csv_files
from impactfem.report.text import Block, columns_used, quantity
from impactfem.report.view import View
from impactfem.report.views.requirement import PERCENTS


def contents(found: LivesFit) -> list[Block]:
    least = (
        f", and at least {format_number(found.bounds['b10'][0])} with {(1 + found.confidence) / 2:.1%} confidence"
        if found.bounds
        else ""
    )
    texts = [
        f"B10 life {format_number(found.b10)}{least}: {found.distribution}, "
        f"from {found.failures} failures and {found.run_outs} run-outs."
    ]
    texts += [
        f"Hazard {found.hazard_at_b10:.3g} at B10, and {found.hazard_at_median:.3g} at the median.",
        columns_used(found.columns),
    ]
    rows = [
        [
            name,
            format_number(getattr(found, name), 4),
            " to ".join(map(format_number, found.bounds[name])) if found.bounds else "-",
        ]
        for name in ("shape", "scale", "b10", "median")
    ]
    rivals = [[own.distribution, quantity(own.log_likelihood, "", 6), quantity(own.b10, "")] for own in found.compared]
    likelihoods = [own.log_likelihood for own in found.compared if own.log_likelihood is not None]
    alike = ["These data cannot tell the distributions apart."] * bool(len(likelihoods) > 1 and np.ptp(likelihoods) < 2)
    estimates = [["", "estimate", f"{found.confidence:.0%} bounds"], *rows]
    return [*texts, estimates, [["Compared", "log-likelihood", "B10"], *rivals], *alike]


def _curves(found: LivesFit) -> tuple[Array, Array, Array, Array]:
    law, failed = found._law, np.linspace(0.001, 0.995, 300)
    lives = law.quantile(failed)
    return lives, failed, np.exp(law.log_density(lives)), law.hazard(lives)


def write_files(found: LivesFit, folder: Path) -> None:
    csv_files.write_numbers(folder / "distribution.csv", ["life", "failed", "density", "hazard"], _curves(found))


def write_plots(found: LivesFit, folder: Path) -> None:
    from matplotlib.figure import Figure

    from impactfem.report.plots.axes import label_plainly

    law, sample, label = found._law, found._sample, found.columns["life"]
    picture = Figure(figsize=(12, 6.5))
    panels = picture.subplot_mosaic("PD;PH")
    paper, (points, positions) = panels["P"], plotting_positions(sample)
    failed = np.geomspace(min(0.01, positions[0] / 2), max(0.99, positions[-1]), 80)
    for rival in found.compared:
        if rival.b10 is not None:
            other, is_own = fit(rival.distribution, sample), rival.distribution == law.family
            paper.semilogx(
                other.quantile(failed),
                law.paper(failed),
                "-" if is_own else ":",
                linewidth=1 + is_own,
                label=rival.distribution,
            )
    if found.bounds:
        laws, weights = likelihood_grid(law, sample)
        low, high = np.array(
            [bounds(np.maximum(laws.quantile(p), 1e-300), weights, found.confidence) for p in failed]
        ).T
        limits = paper.get_xlim()
        paper.fill_betweenx(law.paper(failed), low, high, color="0.85", label=f"{found.confidence:.0%} bounds")
        paper.set_xlim(limits[0] / 2, limits[1] * 2)
    paper.plot(points, law.paper(positions), "ko", markersize=4, label="failures")
    ticks = PERCENTS[100 * failed[0] <= PERCENTS]
    paper.set_yticks(law.paper(ticks / 100), [f"{percent:g}" for percent in ticks])
    paper.set(xlabel=label, ylabel="failed, %", title="Probability plot", ymargin=0)
    label_plainly(paper.xaxis)
    paper.legend()
    lives, _, density, hazard = _curves(found)
    # Each failure weighs its step in Kaplan and Meier's estimate, so that run-outs do not shorten the histogram.
    steps = np.zeros(len(points))
    for i, middle in enumerate(positions):
        steps[i] = 2 * (middle - steps.sum())
    edges = np.linspace(0.9 * points[0], 1.1 * points[-1], 2 + int(np.sqrt(sample.failures)))
    panels["D"].stairs(np.histogram(points, edges, weights=steps)[0] / np.diff(edges), edges, fill=True, color="0.8")
    for axes, curve, name in ((panels["D"], density, "density"), (panels["H"], hazard, "hazard")):
        axes.plot(lives, curve)
        axes.set(xlabel=label, ylabel=name, xlim=(0, max(lives[-1], edges[-1])), ylim=(0, None))
    picture.savefig(folder / "lives.png")


VIEW = View("Fit of a life distribution", contents, write_files, write_plots)
