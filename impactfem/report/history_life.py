"""The summary and the files of `impactfem life`."""

from pathlib import Path

from impactfem.records.histories import HistoryLife
from impactfem.report import tables
from impactfem.report.count import range_mean_plot
from impactfem.report.text import Block, columns_used, quantity
from impactfem.wording import figure


def contents(life: HistoryLife) -> list[Block]:
    cycles = life.counted_cycles
    if life.blocks:
        verdict = f"It lasts {figure(life.blocks)} repeats of the history (mean stress: {life.mean_stress})."
    else:
        verdict = (
            f"Over {figure(life.over)} repeats: every cycle is beyond the fatigue data."
            if life.over
            else "It does no damage."
        )
    stresses = cycles.elastic_range, cycles.elastic_mean, cycles.stress_amplitude, cycles.stress_mean
    rows = [
        [
            *(quantity(own[i], "Pa") for own in stresses),
            f"{cycles.strain_amplitude[i]:.3%}",
            f"{cycles.damage[i] / life.damage:.1%}",
        ]
        for i in range(min(len(cycles.damage), 8) if life.damage else 0)
    ]
    headings = ["elastic range", "elastic mean", "notch amplitude", "notch mean", "strain amplitude", "share of damage"]
    return [verdict, columns_used(life.columns), [headings, *rows]]


def write_files(life: HistoryLife, folder: Path) -> None:
    tables.write_cycles(folder / "cycles.csv", life.counted_cycles)


def write_plots(life: HistoryLife, folder: Path) -> None:
    cycles = life.counted_cycles
    shares = 100 * cycles.damage / life.damage if life.damage else cycles.damage + 1e-9
    range_mean_plot(
        folder / "range-mean.png", cycles.elastic_range, cycles.elastic_mean, "Pa", shares, "% of the damage"
    )
