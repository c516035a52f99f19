"""The summary and the files of `impactfem part`."""

from collections.abc import Iterator
from pathlib import Path

from impactfem.analysis.part.results import PartReport
from impactfem.analysis.plastic.static_load import SteadyYielding
from impactfem.core.formatting import format_number
from impactfem.report import csv_files
from impactfem.report.text import Alarm, Block, quantity
from impactfem.report.view import View
from impactfem.report.views.run_summary import show_life, show_mesh_error, show_place
from impactfem.report.vtu import write_field


def _yielding(result: SteadyYielding) -> Iterator[str]:
    if result.collapse:
        yield Alarm(f"IT COLLAPSES at {result.collapse:.1%} of this load.")
    if result.first_yield >= 1:
        yield f"It stays elastic, up to {format_number(result.first_yield)} times this load."
        return
    left = "" if result.collapse else f", and unloading leaves {quantity(result.residual_stress, 'Pa')}"
    yield (
        f"It starts to yield at {result.first_yield:.0%} of the load (hardening: {result.hardening.name}). "
        f"The plastic strain reaches {result.peak_plastic_strain:.2%}{left}."
    )


def _findings(part: PartReport) -> Iterator[str]:
    yield f"{part.name}: {quantity(part.mass, 'kg', 4)} of {part.material}, in {part.elements:,} elements."
    if part.life and part.critical_point:
        life, place = show_life(part.life), show_place(part.critical_point)
        yield f"It lasts {life} repeats of the history, and cracks at {place}." if part.life.cycles else part.life.note
    if part.plastic:
        yield from _yielding(part.plastic)
    if part.peak_place:
        when = "" if part.peak_time is None else f", at {quantity(part.peak_time, 's', 5)}"
        yield f"Peak von Mises stress {quantity(part.peak_von_mises, 'Pa', 4)}, at {show_place(part.peak_place)}{when}."
        error = show_mesh_error(part.singular, part.mesh_error)
        yield f"Peak principal stress {quantity(part.peak_principal, 'Pa', 4)}. Mesh error: {error}."
    if part.stress_concentration:
        factor, nominal = format_number(part.stress_concentration), quantity(part.nominal_stress, "Pa", 4)
        yield f"Elastic stress concentration {factor}, on the least section's {nominal}."
    yield f"Natural frequencies: {'; '.join(format_number(frequency, 5) for frequency in part.frequencies)} Hz."


def contents(part: PartReport) -> list[Block]:
    """Summarise the part's mass, stresses, life and frequencies, and the motion of its faces."""
    rows = [["Face", "displacement", "permanent set", "stiffness"]]
    for face, moved in part.displacement.items():
        values = moved if part.peak_place else None, (part.permanent_set or {}).get(face), part.stiffness.get(face)
        rows.append([face, *map(quantity, values, ("m", "m", "N/m"), (4, 4, 4))])
    return [*_findings(part), rows]


def write_files(part: PartReport, folder: Path) -> None:
    """Write the stress field, and the stress history and its cycles if there are any."""
    write_field(folder / f"{part.name}.vtu", part.stress_field)
    if part.stress_history:
        csv_files.write_stress(folder / f"{part.name}-stress.csv", part.stress_history)
    if part.counted_cycles:
        csv_files.write_cycles(folder / f"{part.name}-cycles.csv", part.counted_cycles)


def write_plots(part: PartReport, folder: Path) -> None:
    """Draw the stress contours, or the bare mesh, and any loading curve or history."""
    from impactfem.report.plots.plasticity import loading_figure
    from impactfem.report.plots.stress import contour_figure, mesh_figure, replay_figure

    if part.peak_place and part.peak_von_mises:
        peak = part.peak_von_mises, part.peak_place, part.singular
        figure = contour_figure(part.name, part.stress_field, *peak, elastic=not part.plastic)
        figure.savefig(folder / f"{part.name}-contours.png")
    else:
        mesh_figure(part.name, part.stress_field).savefig(folder / f"{part.name}-mesh.png")
    if part.plastic:
        loading_figure(part.name, part.plastic).savefig(folder / f"{part.name}-loading.png")
    if part.stress_history and part.critical_point:
        title = f"{part.name}: stress at {show_place(part.critical_point)} ({part.critical_direction})"
        replay_figure(title, part.load_history, part.stress_history).savefig(folder / f"{part.name}-stress.png")


VIEW = View("One part", contents, write_files, write_plots)
