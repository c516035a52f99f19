"""The commands for one part, and for one seat."""

import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import impactfem
from impactfem.cli.console import (
    AsJson,
    Folder,
    ModelFile,
    Overrides,
    Plots,
    deliver,
    load_model,
    pairs,
    progress_display,
    results_folder,
)
from impactfem.cli.table_flags import TableKeywords, reads_table
from impactfem.core import units
from impactfem.core.errors import InputError

PartName = Annotated[str, typer.Argument(metavar="PART", help="Its name in the model.", show_default=False)]


def _by_face(flag: str, texts: list[str] | None, kind: units.Kind) -> dict[str, float]:
    values: dict[str, float] = {}
    for face, value in pairs(flag, texts, "FACE=VALUE", f"top=1 {kind.usual}"):
        values[face] = values.get(face, 0.0) + units.option(flag, value, kind)
    return values


def _span(text: str) -> tuple[float, float]:
    start, dots, end = text.partition("..")
    if not dots:
        raise InputError(f'--window {text}: needs the form FROM..TO, such as "32.9 ms..33.1 ms".')
    return units.option("--window", start, units.TIME), units.option("--window", end, units.TIME)


@reads_table
def part(
    model_file: ModelFile,
    name: PartName,
    force: Annotated[list[str] | None, typer.Option(metavar="FACE=VALUE", help="An upward force. Repeatable.")] = None,
    pressure: Annotated[list[str] | None, typer.Option(metavar="FACE=VALUE", help="A pressure. Repeatable.")] = None,
    history: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Loads against time, such as a run's PART-loads.csv.")
    ] = None,
    window: Annotated[str | None, typer.Option(metavar="FROM..TO", help="The stretch of the history to use.")] = None,
    plastic: Annotated[
        bool, typer.Option("--plastic", help="Let it yield, then unload it for its permanent set.")
    ] = False,
    deck: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a CalculiX or Abaqus deck.")] = None,
    mesh: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the mesh, for Gmsh.")] = None,
    overrides: Overrides = None,
    out: Folder = None,
    plots: Plots = True,
    json: AsJson = False,
    *,
    table_keywords: TableKeywords,
) -> None:
    """One part on its own: mass, frequencies, stiffness, and stress under loads or their history."""
    model = load_model(model_file, overrides)
    forces, pressures = _by_face("--force", force, units.FORCE), _by_face("--pressure", pressure, units.STRESS)
    options: dict[str, Any] = {"history": history, "window": _span(window) if window else None, "plastic": plastic}
    with progress_display() as progress:
        report = impactfem.analyse_part(
            model, name, forces=forces, pressures=pressures, progress=progress, **options, **table_keywords
        )
    for path, write in ((deck, report.write_deck), (mesh, report.write_mesh)):
        if path:
            write(path)
            print(f"Wrote {path}", file=sys.stderr)
    deliver(report, json, results_folder(out, json, model_file, f"part-{name}"), plots)
    if report.plastic and report.plastic.collapse:
        raise typer.Exit(3)


def seat(
    model_file: ModelFile,
    name: PartName,
    force: Annotated[
        str | None, typer.Option(help="The static force on the cone. Default: from the model's strokes.")
    ] = None,
    energy: Annotated[str | None, typer.Option(help="The kinetic energy of the blow. Default: likewise.")] = None,
    form_energy: Annotated[str, typer.Option(help="The energy spent closing form errors.")] = "0 J",
    drive_stiffness: Annotated[str, typer.Option(help="The drive's stiffness c1.")] = "0 N/mm",
    pressure: Annotated[str, typer.Option(help="The medium's, for the static check.")] = "0 MPa",
    pressure_from: Annotated[Literal["above", "below"], typer.Option(help="Over the poppet, or under it.")] = "above",
    flange: Annotated[bool, typer.Option("--flange", help="A flange seal: the static check alone.")] = False,
    allowed: Annotated[str | None, typer.Option(help="The allowed stress. Default: the yield strength.")] = None,
    optimise: Annotated[bool, typer.Option("--optimise", help="Find the softest walls by thin-wall theory.")] = False,
    optimise_solid: Annotated[bool, typer.Option("--optimise-solid", help="Find them on the solid model.")] = False,
    overrides: Overrides = None,
    out: Folder = None,
    plots: Plots = True,
    json: AsJson = False,
) -> None:
    """Check a thin-walled seat, or find the softest one that is strong enough."""
    model = load_model(model_file, overrides)
    with progress_display() as progress:
        report = impactfem.design_seat(
            model,
            name,
            force=units.optional("--force", force, units.FORCE),
            energy=units.optional("--energy", energy, units.ENERGY),
            form_energy=units.option("--form-energy", form_energy, units.ENERGY),
            drive_stiffness=units.option("--drive-stiffness", drive_stiffness, units.STIFFNESS),
            pressure=units.option("--pressure", pressure, units.STRESS),
            pressure_from=pressure_from,
            flange=flange,
            allowed=units.optional("--allowed", allowed, units.STRESS),
            optimise="solid" if optimise_solid else "theory" if optimise else None,
            progress=progress,
        )
    deliver(report, json, results_folder(out, json, model_file, f"seat-{name}"), plots)
    if report.feasible is False:
        raise typer.Exit(3)
