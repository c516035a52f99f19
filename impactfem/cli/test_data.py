"""The commands that count a history, or fit test data."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import impactfem
from impactfem.cli import console
from impactfem.cli.console import AsJson, Folder, Plots, pairs
from impactfem.cli.table_flags import TableKeywords, reads_table
from impactfem.core import units
from impactfem.core.errors import InputError
from impactfem.core.io.numbers import read_number
from impactfem.core.output import Output

Table = Annotated[
    Path, typer.Argument(metavar="TABLE", help="CSV, TSV, text or xlsx.", show_default=False, readable=False)
]
MaterialName = Annotated[str, typer.Option(metavar="FILE_OR_NAME", help="A material file, or one of the library.")]
fit = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Fit a distribution or a curve to test records.")


def table_command(analyse: Callable[..., Output]) -> Callable[..., None]:
    """Make a command of an analysis: add the options that all these commands share, and deliver the result.

    The analysis takes the table, then its options, and passes `**table_options` on to the reader.
    """

    def command(
        table: Table,
        out: Folder = None,
        plots: Plots = True,
        json: AsJson = False,
        *,
        table_keywords: TableKeywords,
        **options: Any,
    ) -> None:
        with console.progress_display() as progress:
            progress(f"Analysing {table.name}")
            result = analyse(table, **options, **table_keywords)
        folder = console.results_folder(out, json, table, analyse.__name__.replace("_", "-"))
        console.deliver(result, json, folder, plots)

    specific, shared = (list(inspect.signature(function).parameters.values()) for function in (analyse, command))
    wraps(analyse, assigned=("__name__", "__doc__"))(command)
    parameters = [*specific[:-1], *shared[1:-1]]
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return reads_table(command)


@table_command
def count(
    table: Table,
    repeated: Annotated[bool, typer.Option("--repeated", help="The history repeats, so every cycle closes.")] = False,
    **table_options: Any,
) -> Output:
    """Count a history's rainflow cycles."""
    return impactfem.count(table, repeated=repeated, **table_options)


@table_command
def life(
    table: Table,
    material: MaterialName,
    mean_stress: Annotated[Literal["none", "morrow", "swt"], typer.Option(help="The rule for mean stress.")] = "swt",
    **table_options: Any,
) -> Output:
    """Compute the life of an elastic notch-stress history that repeats."""
    return impactfem.life(table, material, mean_stress=mean_stress, **table_options)


@table_command
def duty(
    table: Table,
    material: MaterialName,
    factor: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="notch, size, surface, anisotropy or hardening.")
    ] = None,
    longer: Annotated[float, typer.Option(help="For an upgrade: how many times the life.")] = 1.0,
    faster: Annotated[float, typer.Option(help="For an upgrade: how many times the rate.")] = 1.0,
    **table_options: Any,
) -> Output:
    """Compute a part's stress-life in hours, under a duty of several levels."""
    factors = dict(pairs("--factor", factor, "NAME=VALUE", "notch=2.1"))
    return impactfem.duty(table, material, factors=factors, longer=longer, faster=faster, **table_options)


@fit.command()
@table_command
def lives(
    table: Table,
    distribution: Annotated[Literal["weibull", "lognormal", "birnbaum-saunders"], typer.Option()] = "weibull",
    confidence: Annotated[float, typer.Option(help="Of the bounds.")] = 0.9,
    shape: Annotated[float | None, typer.Option(help="For the bound that run-outs alone support.")] = None,
    **table_options: Any,
) -> Output:
    """Fit a life distribution, with run-outs and confidence bounds."""
    return impactfem.fit_lives(table, distribution=distribution, confidence=confidence, shape=shape, **table_options)


@fit.command()
@table_command
def sn(table: Table, curve: Literal["power", "semilog"] = "power", **table_options: Any) -> Output:
    """Fit life against stress amplitude, with run-outs."""
    return impactfem.fit_sn(table, curve=curve, **table_options)


@fit.command()
@table_command
def strain_life(
    table: Table,
    modulus: Annotated[str, typer.Option(help='The elastic modulus, as in "198 GPa".')],
    **table_options: Any,
) -> Output:
    """Fit the six cyclic constants to strain-controlled tests."""
    return impactfem.fit_strain_life(table, units.option("--modulus", modulus, units.STRESS), **table_options)


@fit.command()
@table_command
def energy(table: Table, **table_options: Any) -> Output:
    """Fit life against the impact's specific energy."""
    return impactfem.fit_energy(table, **table_options)


@fit.command()
@table_command
def wear(
    table: Table,
    limit: Annotated[str, typer.Option(help='The lift at which a valve has failed, as in "0.1 mm".')],
    reading: Annotated[
        str | None, typer.Option(metavar="CYCLES=LIFT", help="Another valve's latest, for its remaining life.")
    ] = None,
    **table_options: Any,
) -> Output:
    """Estimate life from several valves' lift against cycles."""
    latest = None
    for cycles, lift in pairs("--reading", [reading] if reading else None, "CYCLES=LIFT", "40000=0.5 mm"):
        try:
            latest = read_number(cycles), lift
        except ValueError as error:
            raise InputError(f"--reading: {error}") from None
    return impactfem.fit_wear(table, limit, reading=latest, **table_options)
