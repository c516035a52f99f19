"""The summary and the files of `impactfem part`."""

from collections.abc import Iterator
from pathlib import Path

from impactfem.analysis.part.results import PartReport
from impactfem.analysis.plastic.static_load import SteadyYielding
from impactfem.core.formatting import format_number
from impactfem.report import csv_files
from impactfem.report.text import Block, quantity
from impactfem.report.view import View
from impactfem.report.views.run_summary import show_life, show_mesh_error, show_place
from impactfem.report.vtu import write_field


def _yielding(found: SteadyYielding) -> Iterator[str]:
    if found.collapse:
        yield f"IT COLLAPSES at {found.collapse:.1%} of this load."
    if found.first_yield >= 1:
        yield f"It stays elastic, up to {format_number(found.first_yield)} times this load."
        return
    left = f", and unloading leaves {quantity(found.residual_stress, 'Pa')}" * (not found.collapse)
    yield (
        f"It starts to yield at {found.first_yield:.0%} of the load (hardening: {found.hardening.name}). "
        f"The plastic strain reaches {found.peak_plastic_strain:.2%}{left}."
    )


def _findings(part: PartReport) -> Iterator[str]:
    yield f"{part.name}: {quantity(part.mass, 'kg', 4)} of {part.material}, in {part.elements:,} elements."
    if part.life and part.critical_point:
        lasts = (
            f"It lasts {show_life(part.life)} repeats of the history, and cracks at {show_place(part.critical_point)}."
        )
        yield lasts if part.life.cycles else part.life.note
    if part.plastic:
        yield from _yielding(part.plastic)
    if part.peak_place:
        when = "" if part.peak_time is None else f", at {quantity(part.peak_time, 's', 5)}"
        yield f"Peak von Mises stress {quantity(part.peak_von_mises, 'Pa', 4)}, at {show_place(part.peak_place)}{when}."
        yield (
            f"Peak principal stress {quantity(part.peak_principal, 'Pa', 4)}. Mesh error: "
            f"{show_mesh_error(part.singular, part.mesh_error)}."
        )
    if part.stress_concentration:
        yield (
            f"Elastic stress concentration {format_number(part.stress_concentration)}, "
            f"on the least section's {quantity(part.nominal_stress, 'Pa', 4)}."
        )
    yield f"Natural frequencies: {'; '.join(format_number(frequency, 5) for frequency in part.frequencies)} Hz."


def contents(part: PartReport) -> list[Block]:
    rows = [
        [
            face,
            quantity(moved if part.peak_place else None, "m", 4),
            quantity((part.permanent_set or {}).get(face), "m", 4),
            quantity(part.stiffness.get(face), "N/m", 4),
        ]
        for face, moved in part.displacement.items()
    ]
    return [*_findings(part), [["Face", "displacement", "permanent set", "stiffness"], *rows]]


def write_files(part: PartReport, folder: Path) -> None:
    write_field(folder / f"{part.name}.vtu", part.stress_field)
    if part.stress_history:
        csv_files.write_stress(folder / f"{part.name}-stress.csv", part.stress_history)
    if part.counted_cycles:
        csv_files.write_cycles(folder / f"{part.name}-cycles.csv", part.counted_cycles)


def write_plots(part: PartReport, folder: Path) -> None:
    from impactfem.report.plots.stress import contour_figure, mesh_figure, replay_figure

    if part.peak_place and part.peak_von_mises:
        picture = contour_figure(
            part.name, part.stress_field, part.peak_von_mises, part.peak_place, part.singular, not part.plastic
        )
        picture.savefig(folder / f"{part.name}-contours.png")
    else:
        mesh_figure(part.name, part.stress_field).savefig(folder / f"{part.name}-mesh.png")
    if part.plastic:
        from impactfem.report.plots.plasticity import loading_figure

        loading_figure(part.name, part.plastic).savefig(folder / f"{part.name}-loading.png")
    if part.stress_history and part.critical_point:
        title = f"{part.name}: stress at {show_place(part.critical_point)} ({part.critical_direction})"
        replay_figure(title, part.load_history, part.stress_history).savefig(folder / f"{part.name}-stress.png")


VIEW = View("One part", contents, write_files, write_plots)
