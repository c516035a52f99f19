"""The commands that read a table of records."""

from pathlib import Path
from typing import Annotated, Literal

import typer

import impactfem
from impactfem.cli.console import (
    AsJson,
    Columns,
    Folder,
    Plots,
    chosen_columns,
    deliver,
    pairs,
    progress_display,
    results_folder,
)
from impactfem.core import units
from impactfem.core.errors import InputError
from impactfem.core.io.numbers import read_number

Table = Annotated[
    Path, typer.Argument(metavar="TABLE", help="CSV, TSV, text or xlsx.", show_default=False, readable=False)
]
MaterialName = Annotated[str, typer.Option(metavar="FILE_OR_NAME", help="A material file, or one of the library.")]
fit = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Fit a distribution or a curve to test records.")


def count(
    table: Table,
    repeated: Annotated[bool, typer.Option("--repeated", help="The history repeats, so every cycle closes.")] = False,
    columns: Columns = None,
    out: Folder = None,
    plots: Plots = True,
    json: AsJson = False,
) -> None:
    """Count a history's rainflow cycles."""
    with progress_display() as progress:
        progress("Counting")
        found = impactfem.count(table, repeated=repeated, columns=chosen_columns(columns))
    deliver(found, json, results_folder(out, json, table, "count"), plots)


def life(
    table: Table,
    material: MaterialName,
    mean_stress: Annotated[Literal["none", "morrow", "swt"], typer.Option(help="The rule for mean stress.")] = "swt",
    columns: Columns = None,
    out: Folder = None,
    plots: Plots = True,
    json: AsJson = False,
) -> None:
    """The life of an elastic notch-stress history that repeats."""
    found = impactfem.life(table, material, mean_stress=mean_stress, columns=chosen_columns(columns))
    deliver(found, json, results_folder(out, json, table, "life"), plots)


def duty(
    table: Table,
    material: MaterialName,
    factor: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="notch, size, surface, anisotropy or hardening.")
    ] = None,
    longer: Annotated[float, typer.Option(help="For an upgrade: how many times the life.")] = 1.0,
    faster: Annotated[float, typer.Option(help="For an upgrade: how many times the rate.")] = 1.0,
    columns: Columns = None,
    out: Folder = None,
    json: AsJson = False,
) -> None:
    """A part's stress-life in hours, under a duty of several levels."""
    factors = dict(pairs("--factor", factor, "NAME=VALUE", "notch=2.1"))
    found = impactfem.duty(
        table, material, factors=factors, longer=longer, faster=faster, columns=chosen_columns(columns)
    )
    deliver(found, json, results_folder(out, json, table, "duty"), plots=False)


@fit.command()
def lives(
    table: Table,
    distribution: Annotated[Literal["weibull", "lognormal", "birnbaum-saunders"], typer.Option()] = "weibull",
    confidence: Annotated[float, typer.Option(help="Of the bounds.")] = 0.9,
    shape: Annotated[float | None, typer.Option(help="For the bound that run-outs alone support.")] = None,
    columns: Columns = None,
    out: Folder = None,
    plots: Plots = True,
    json: AsJson = False,
) -> None:
    """A life distribution, with run-outs and confidence bounds."""
    found = impactfem.fit_lives(
        table, distribution=distribution, confidence=confidence, shape=shape, columns=chosen_columns(columns)
    )
    deliver(found, json, results_folder(out, json, table, "lives"), plots)


@fit.command()
def sn(
    table: Table,
    curve: Annotated[Literal["power", "semilog"], typer.Option()] = "power",
    columns: Columns = None,
    out: Folder = None,
    plots: Plots = True,
    json: AsJson = False,
) -> None:
    """Life against stress amplitude, with run-outs."""
    deliver(
        impactfem.fit_sn(table, curve=curve, columns=chosen_columns(columns)),
        json,
        results_folder(out, json, table, "sn"),
        plots,
    )


@fit.command()
def strain_life(
    table: Table,
    modulus: Annotated[str, typer.Option(help="The elastic modulus, as in '198 GPa'.")],
    columns: Columns = None,
    out: Folder = None,
    plots: Plots = True,
    json: AsJson = False,
) -> None:
    """The six cyclic constants, from strain-controlled tests."""
    found = impactfem.fit_strain_life(
        table, units.option("--modulus", modulus, units.STRESS), columns=chosen_columns(columns)
    )
    deliver(found, json, results_folder(out, json, table, "strain-life"), plots)


@fit.command()
def energy(
    table: Table, columns: Columns = None, out: Folder = None, plots: Plots = True, json: AsJson = False
) -> None:
    """Life against the strike's specific energy."""
    deliver(
        impactfem.fit_energy(table, columns=chosen_columns(columns)),
        json,
        results_folder(out, json, table, "energy"),
        plots,
    )


@fit.command()
def wear(
    table: Table,
    limit: Annotated[str, typer.Option(help="The lift at which a valve has failed, as in '0.1 mm'.")],
    reading: Annotated[
        str | None, typer.Option(metavar="CYCLES=LIFT", help="Another valve's latest, for its remaining life.")
    ] = None,
    columns: Columns = None,
    out: Folder = None,
    plots: Plots = True,
    json: AsJson = False,
) -> None:
    """Life from several valves' lift against cycles."""
    latest = None
    for cycles, lift in pairs("--reading", [reading] if reading else None, "CYCLES=LIFT", "40000=0.5 mm"):
        try:
            latest = read_number(cycles), lift
        except ValueError as error:
            raise InputError(f"--reading: {error}") from None
    found = impactfem.fit_wear(table, limit, reading=latest, columns=chosen_columns(columns))
    deliver(found, json, results_folder(out, json, table, "wear"), plots)
