"""The summary and the files of `impactfem scatter`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from impactfem.core.formatting import format_number
from impactfem.report.text import Block
from impactfem.report.view import View
from impactfem.report.views.requirement import PERCENTS, VERDICTS
from impactfem.report.views.study_common import figure_axis, show_figure, write_designs
from impactfem.studies.responses import is_life, label_of
from impactfem.studies.tolerance.scatter import Effect, LifeDistribution, Scatter
from impactfem.studies.tolerance.statistics import Population

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LISTED, _DRAWN = 8, 3


def _cycles(life: float, end: float) -> str:
    return f"over {end:,.0f}" if life > end else format_number(life)


def _verdict(found: Scatter) -> Iterator[str]:
    if life := found.life:
        if life.required:
            yield f"{VERDICTS[life.passes]}: {life.required:,.0f} cycles at {100 * life.survival:g}% survival."
        error = f" ± {format_number(life.standard_error, 2)}" * (life.life_at_survival <= life.data_end)
        yield (
            f"{100 * life.survival:g}% of valves last {_cycles(life.life_at_survival, life.data_end)}{error} "
            f"cycles, and half last {_cycles(life.median, life.data_end)}, "
            f"{'with' if life.has_material_scatter else 'WITHOUT'} the material's scatter."
        )
    if found.not_working:
        counted = " They count as a life of 0, and the table is of the rest." if life else " The table is of the rest."
        yield f"{found.not_working} of the {found.samples} designs DO NOT WORK.{counted}"
    else:
        yield f"All {found.samples} designs work."


def _share(effect: Effect | None) -> str:
    if effect is None:
        return "-"
    return f"{effect.share:.0%}" + (" ↑" if effect.trend > 0 else " ↓") * bool(effect.trend and effect.share > 0.02)


def contents(found: Scatter) -> list[Block]:
    end = found.life.data_end if found.life else np.inf
    rows = [
        [
            label_of(path),
            *(
                _cycles(v, end) if is_life(path) else show_figure(path, v)
                for v in (own.least, own.p05, own.median, own.p95, own.most)
            ),
            "-" if is_life(path) and own.most > end else show_figure(path, own.deviation, 2),
        ]
        for path, own in list(found.statistics.items())[:_LISTED]
    ]
    effects = dict(list(found.effects.items())[:4])
    causes = dict.fromkeys(name for own in effects.values() for name in own)
    shares = [[name, *(_share(own.get(name)) for own in effects.values())] for name in causes]
    return [
        *(found.name, *_verdict(found)),
        [["From the inputs alone", "least", "5%", "median", "95%", "most", "deviation"], *rows],
        [["Share of the variance in", *map(label_of, effects)], *shares],
        "An arrow says which way the figure goes as the input rises." * bool(shares),
    ]


def write_files(found: Scatter, folder: Path) -> None:
    write_designs(folder / "designs.csv", found._table)


def _draw_lives(axes: "Axes", life: LifeDistribution, population: Population) -> None:
    from impactfem.report.plots.axes import label_plainly

    shares = np.clip(np.linspace(0, 1, 101), min(0.005, (1 - life.survival) / 2), 0.995)
    lives = np.array([population.life_at(share) for share in shares])
    if not lives.any():
        return
    axes.semilogx(lives[lives > 0], ndtri(shares[lives > 0]), label="all valves")
    if life.life_at_survival:
        at = life.life_at_survival, ndtri(1 - life.survival)
        error = min(2 * life.standard_error, 0.9 * at[0])
        axes.errorbar(*at, xerr=error, fmt="ko", label=f"{100 * life.survival:g}% survive, ± 2 standard errors")
    if life.required:
        axes.plot(life.required, ndtri(1 - life.survival), "rx", markersize=10, label="required")
    if lives.max() > life.data_end:
        axes.axvline(life.data_end, color="0.3", linestyle="--", label="extrapolated beyond")
    axes.set_yticks(ndtri(PERCENTS[1:] / 100), [f"{percent:g}" for percent in PERCENTS[1:]])
    axes.set(xlabel="life, cycles", ylabel="failed, %", xmargin=0.05)
    label_plainly(axes.xaxis)
    axes.legend()


def write_plots(found: Scatter, folder: Path) -> None:
    from matplotlib.figure import Figure

    if not (paths := list(found.effects or found.statistics)[:_DRAWN]):
        return
    picture = Figure(figsize=(12, 0.6 + 3.3 * len(paths)))
    for (left, right), path in zip(picture.subplots(len(paths), 2, squeeze=False), paths, strict=True):
        (scale, label), values = figure_axis(path), found._table.working(path)
        if path == "life" and found.life and found._population:
            _draw_lives(left, found.life, found._population)
        else:
            left.hist(scale * values[np.isfinite(values)], "sqrt", color="C0", edgecolor="white")
            left.set(xlabel=label, ylabel="designs", xmargin=0.05)
        effects = dict(list(found.effects.get(path, {}).items())[:10])
        right.barh(range(len(effects)), [100 * own.share for own in effects.values()], tick_label=list(effects))
        right.set(xlabel=f"share of the variance in {label_of(path)}, %", xlim=(0, 100))
        right.invert_yaxis()
    picture.suptitle(f"{found.name}: {found.samples} designs, of which {found.not_working} do not work")
    picture.savefig(folder / "scatter.png")


VIEW = View("Scatter of a population", contents, write_files, write_plots)
