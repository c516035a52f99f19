"""The command for a magnet on its own."""

from typing import Annotated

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
from impactfem.core import units


def _currents(texts: list[str] | None) -> float | dict[str, float] | None:
    if not texts:
        return None
    if len(texts) == 1 and "=" not in texts[0]:
        return units.option("--current", texts[0], units.CURRENT)
    named = pairs("--current", texts, "COIL=VALUE", "main=1 A")
    return {name: units.option("--current", value, units.CURRENT) for name, value in named}


def magnet(
    model_file: ModelFile,
    travel: Annotated[str | None, typer.Option(help="How far the moving parts stand above the drawing.")] = None,
    current: Annotated[
        list[str] | None,
        typer.Option(metavar="[COIL=]VALUE", help="A coil's current. Repeatable. Without it, the whole map."),
    ] = None,
    overrides: Overrides = None,
    out: Folder = None,
    plots: Plots = True,
    json: AsJson = False,
) -> None:
    """A drawn magnet on its own: force-stroke curves, flux lines, saturation, and its map as a table."""
    model = load_model(model_file, overrides)
    with progress_display() as progress:
        position = units.optional("--travel", travel, units.LENGTH)
        report = impactfem.analyse_magnet(model, travel=position, current=_currents(current), progress=progress)
    deliver(report, json, results_folder(out, json, model_file, "magnet-point" if current else "magnet"), plots)
