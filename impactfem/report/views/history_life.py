"""The summary and the files of `impactfem life`."""

from pathlib import Path

from impactfem.core.formatting import format_number
from impactfem.fatigue.test_data.stress_history import HistoryLife
from impactfem.report import csv_files
from impactfem.report.text import Block, columns_used
from impactfem.report.view import View
from impactfem.report.views.count import range_mean_plot
from impactfem.report.views.run_summary import cycle_table


def contents(life: HistoryLife) -> list[Block]:
    """State the life, and list the most damaging cycles."""
    if life.blocks:
        verdict = f"It lasts {format_number(life.blocks)} repeats of the history (mean stress: {life.mean_stress})."
    elif life.over:
        verdict = f"Over {format_number(life.over)} repeats: every cycle is beyond the fatigue data."
    else:
        verdict = "It does no damage."
    return [verdict, columns_used(life.columns), cycle_table(life.counted_cycles, 8)]


def write_files(life: HistoryLife, folder: Path) -> None:
    """Write every cycle to cycles.csv."""
    csv_files.write_cycles(folder / "cycles.csv", life.counted_cycles)


def write_plots(life: HistoryLife, folder: Path) -> None:
    """Draw the cycles by range and mean, coloured by their damage."""
    cycles = life.counted_cycles
    weights = 100 * cycles.damage / life.damage if life.damage else cycles.damage + 1e-9
    path = folder / "range-mean.png"
    range_mean_plot(path, cycles.elastic_range, cycles.elastic_mean, "Pa", weights, "% of the damage")


VIEW = View("Life under a stress history", contents, write_files, write_plots)
