"""The summary and the files of `impactfem seat`."""

from collections.abc import Iterator
from dataclasses import astuple
from pathlib import Path

from impactfem.analysis.seat.design import SeatReport
from impactfem.analysis.seat.rating import Theory
from impactfem.analysis.seat.thin_wall import Wall
from impactfem.report import csv_files
from impactfem.report.plots.axes import new_figure
from impactfem.report.text import Alarm, Block, alarm_if, quantity
from impactfem.report.view import View
from impactfem.report.views.run_summary import show_mesh_error, show_place
from impactfem.report.vtu import write_field

_CURVES = {"deflection": ("µm", 1e6), "rotation": ("mrad", 1e3), "moment": ("N·mm/mm", 1), "stress": ("MPa", 1e-6)}


def _verdict(seat: SeatReport) -> Iterator[str]:
    duty, limit = seat.duty, quantity(seat.duty.allowed, "Pa")
    walls = f"shell {quantity(seat.shell_thickness, 'm', 4)} thick and {quantity(seat.shell_length, 'm', 4)} long"
    walls += f", plate {quantity(seat.plate_thickness, 'm', 4)} thick" if seat.plate_thickness else ""
    walls += f", fillet {quantity(seat.fillet, 'm')}" if seat.fillet else ""
    basis = "thin-wall theory" if seat.optimised == "theory" else "the solid model"
    if seat.feasible is False:
        yield Alarm(f"NO DESIGN of '{seat.name}' stays within {limit} by {basis}. The nearest: {walls}.")
    elif seat.optimised:
        yield f"The softest '{seat.name}' within {limit} by {basis}: {walls}."
    else:
        yield f"{seat.name}: {walls}."
    highest = f"{quantity(max(seat.fe.peak_stress, seat.fe.static_stress), 'Pa')} at {show_place(seat.fe.peak_place)}"
    if seat.fe.passes is not None:
        highest += f", which {'is within' if seat.fe.passes else 'EXCEEDS'} the allowed {limit}"
    error = show_mesh_error(seat.fe.singular, seat.fe.mesh_error)
    yield alarm_if(seat.fe.passes is False, f"The solid model reads {highest}. Mesh error: {error}.")
    loads = [quantity(duty.force, "N"), "no blow" if duty.energy is None else f"a blow of {quantity(duty.energy, 'J')}"]
    if duty.pressure:
        loads.append(f"{quantity(abs(duty.pressure), 'Pa')} from {'below' if duty.pressure > 0 else 'above'}")
    yield f"Duty: {', '.join(loads)}. It seals with {quantity(seat.sealing_force_per_length, 'N/m')}."


def contents(seat: SeatReport) -> list[Block]:
    """Summarise the seat by thin-wall theory and by the solid model."""
    theory, solid, struck = seat.theory, seat.fe, seat.duty.energy is not None

    def row(label: str, unit: str, key: str, of_solid: float | None = None) -> list[str]:
        return [label, quantity(getattr(theory, key, None), unit, 4), quantity(of_solid, unit, 4)]

    rows = [
        *(row(f"c{n}, {what}", "N/m", f"c{n}") for n, what in ((1, "drive"), (2, "lip, radial"), (3, "lip, axial"))),
        row("stiffness", "N/m", "stiffness", solid.stiffness),
        row("peak force", "N", "peak_force", solid.peak_force),
        *(row(f"impact stress, {wall}", "Pa", f"{wall}_stress") for wall in ("shell", "plate") if struck),
        row("impact stress, anywhere", "Pa", "", solid.peak_stress if struck else None),
        *(row(f"static stress, {wall}", "Pa", f"static_{wall}_stress") for wall in ("shell", "plate")),
        row("static stress, anywhere", "Pa", "", solid.static_stress),
    ]
    shown = [cells for cells in rows if cells[1:] != ["-", "-"]]
    return [*_verdict(seat), [["", "thin-wall theory", "solid model"], *shown]]


def _walls(theory: Theory) -> dict[tuple[str, str], Wall]:
    checks = {name: check for name, check in (("impact", theory.impact), ("static", theory.static)) if check}
    return {(name, key): wall for name in checks for key in ("shell", "plate") if (wall := getattr(checks[name], key))}


def write_files(seat: SeatReport, folder: Path) -> None:
    """Write the stress field, and thin-wall theory's curves along the walls."""
    write_field(folder / f"{seat.name}.vtu", seat.fe.stress_field)
    if seat.theory:
        curves = ["position [m]", "deflection [m]", "rotation [rad]", "moment [N*m/m]", "stress [Pa]"]
        rows = ([*key, *row] for key, wall in _walls(seat.theory).items() for row in zip(*astuple(wall), strict=True))
        csv_files.write_rows(folder / f"{seat.name}-walls.csv", ["check", "wall", *curves], rows)


def write_plots(seat: SeatReport, folder: Path) -> None:
    """Draw the stress contours, and thin-wall theory's curves along the walls."""
    from impactfem.report.plots.stress import contour_figure

    solid, peak = seat.fe, max(seat.fe.peak_stress, seat.fe.static_stress)
    figure = contour_figure(seat.name, solid.stress_field, peak, solid.peak_place, solid.singular)
    figure.savefig(folder / f"{seat.name}-contours.png")
    if not seat.theory:
        return
    figure = new_figure(10, 9)
    grid = figure.subplots(len(_CURVES), 2 if seat.plate_thickness else 1, sharex="col", squeeze=False)
    for (check, name), wall in _walls(seat.theory).items():
        column = grid[:, int(name == "plate")]
        for axes, (curve, (unit, scale)) in zip(column, _CURVES.items(), strict=True):
            axes.plot(1e3 * wall.position, scale * getattr(wall, curve), label=check)
            axes.set_ylabel(f"{'von Mises ' if curve == 'stress' else ''}{curve}, {unit}")
        column[0].set_title("Shell (deflection outward)" if name == "shell" else "Plate (deflection upward)")
        column[-1].set_xlabel("from the root to the lip, mm" if name == "shell" else "radius, mm")
    for axes in grid[-1]:
        if seat.duty.allowed:
            axes.axhline(seat.duty.allowed / 1e6, color="red", linestyle="--", label="allowed")
        axes.set_ylim(bottom=0)
    grid[-1, -1].legend()
    figure.suptitle(f"{seat.name}, by thin-wall theory")
    figure.savefig(folder / f"{seat.name}-walls.png")


VIEW = View("Seat design", contents, write_files, write_plots)
