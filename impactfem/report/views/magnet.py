"""The summary and the files of `impactfem magnet`."""

from collections.abc import Iterator
from pathlib import Path

from impactfem.analysis.magnet.results import FieldPoint, MagnetReport, MapSummary
from impactfem.report import csv_files
from impactfem.report.text import Block, Verbatim, quantity
from impactfem.report.view import View


def show_point(point: FieldPoint) -> str:
    """Return the travel and the currents, in words."""
    currents = " and ".join(f"{quantity(current, 'A')} in '{name}'" for name, current in point.currents.items())
    return f"a travel of {quantity(round(point.travel, 7), 'm', 4)} with {currents}"


def _point(point: FieldPoint) -> Iterator[Block]:
    linkages = " and ".join(quantity(linkage, "Wb", 4) for linkage in point.flux_linkages.values())
    yield (
        f"At {show_point(point)}, the pull is {quantity(point.force, 'N', 4)} along +z, give or take "
        f"{quantity(point.force_error, 'N', 1)}. The flux linkage is {linkages}."
    )
    if saturated := [name for name, part in point.parts.items() if part.saturated]:
        yield f"Saturated: {', '.join(saturated)}. More current gains little there."
    rows = [
        [name, quantity(part.flux_density, "T"), quantity(part.reverse_field and part.reverse_field / 1e3, "kA/m")]
        for name, part in point.parts.items()
    ]
    yield [["Part", "flux density", "reverse field"], *rows]


def _map_file(summary: MapSummary, coil: str) -> str:
    """Name a coil's table by its number, as its name may not suit a file."""
    return "map.csv" if len(summary.coils) == 1 else f"map-{list(summary.coils).index(coil) + 1}.csv"


def _map(report: MagnetReport, summary: MapSummary) -> Iterator[Block]:
    yield (
        f"{report.name}: the map rests on {summary.solutions:,} solutions of the field. Its estimated error is "
        f"{summary.error:.1%}."
    )
    shown = sorted({round(k * (len(summary.travels) - 1) / 6) for k in range(7)})
    for name, curves in summary.coils.items():
        rows = [
            [quantity(round(summary.travels[i], 7), "m"), *(quantity(force[i], "N") for force in curves.force)]
            for i in shown
        ]
        yield [[f"Pull of '{name}'", *(quantity(current, "A") for current in curves.currents)], *rows]
    files = " and ".join(f"{_map_file(summary, coil)} ('{coil}')" for coil in summary.coils)
    yield f"The whole map, without eddy currents, is written to {files}. A drive reads it with these keys:"
    table = _map_file(summary, next(iter(summary.coils)))
    yield Verbatim(
        f'kind = "map"\ntable = "{table}"\ngap = "{summary.gap * 1e3:.6g} mm"\ndirection = "{summary.direction}"'
    )


def contents(report: MagnetReport) -> list[Block]:
    coils = [
        [name, f"{coil.turns:,g}", quantity(coil.resistance, "ohm"), f"{coil.fill_factor:.0%}"]
        for name, coil in report.coils.items()
    ]
    return [
        *(_map(report, report.map) if report.map else ()),
        *(block for point in report.points for block in _point(point)),
        [["Coil", "turns", "resistance", "copper in its window"], *coils],
    ]


def write_files(report: MagnetReport, folder: Path) -> None:
    if summary := report.map:
        sign, headings = (
            1 if summary.direction == "up" else -1,
            ["gap [m]", "current [A]", "flux linkage [Wb]", "force [N]"],
        )
        for name, curves in summary.coils.items():
            travel, current, linkage, force = curves.table.T
            columns = [summary.gap - sign * travel, current, linkage.round(12) + 0, (sign * force).round(9) + 0]
            csv_files.write_numbers(folder / _map_file(summary, name), headings, columns)


def write_plots(report: MagnetReport, folder: Path) -> None:
    from impactfem.report.plots.magnet import curves_figure, field_figure

    if report.map:
        curves_figure(report.map).savefig(folder / "force-stroke.png")
    for name, point in zip(("field-lowest", "field-highest") if report.map else ("field",), report.points, strict=True):
        field_figure(report.drawing, point, f"At {show_point(point)}").savefig(folder / f"{name}.png")


VIEW = View("The magnet", contents, write_files, write_plots)
