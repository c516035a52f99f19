"""The summary and the files of `impactfem calibrate`."""

from pathlib import Path

from impactfem.analysis.traces import UNITS
from impactfem.core.formatting import format_number
from impactfem.model.key_paths import stated_at
from impactfem.report.text import Block, quantity, shown_in
from impactfem.report.view import View
from impactfem.report.views.study_common import show_figure, show_value, write_model
from impactfem.studies.calibration.calibrate import POOR, Calibration
from impactfem.studies.responses import label_of
from impactfem.studies.variables import as_number, in_si


def _input_row(found: Calibration, path: str) -> list[str]:
    design, own = found.runs.designs[0], found.inputs[path]
    number, unit = as_number(design.values[path])
    scale = in_si(path, f"1 {unit}") - in_si(path, f"0 {unit}")
    return [
        *(path, show_value(stated_at(design.model, path)), f"{format_number(number or 0, 4)} {unit}".strip()),
        *(f"{format_number(own.standard_error / scale, 2)} {unit}".strip(), "yes" if own.determined else "NO"),
    ]


def contents(found: Calibration) -> list[Block]:
    figures = [
        [
            *(label_of(path), show_figure(path, own.measured, 4), show_figure(path, own.error, 2)),
            *(show_figure(path, value, 4) for value in (own.before, own.after)),
            show_figure(path, None if own.after is None else own.after - own.measured, 2),
        ]
        for path, own in found.residuals.items()
    ]
    traces = [
        [
            f"{own.stroke}: {own.name} {own.quantity}",
            *(quantity(v, UNITS[own.quantity]) for v in (own.before, own.after)),
        ]
        for own in found.traces
    ]
    determined = sum(own.determined for own in found.inputs.values())
    return [
        found.name,
        "THE MODEL DOES NOT FIT THE DATA, so do not rely on these values." * (found.misfit > POOR),
        f"The fit misses by {format_number(found.misfit, 2)} times the measurements' errors, "
        f"and determines {determined} of its {len(found.inputs)} inputs.",
        [
            ["Input", "original", "fitted", "standard error", "determined"],
            *(_input_row(found, p) for p in found.inputs),
        ],
        [["Figure", "measured", "its error", "before", "after", "residual"], *figures],
        [["Trace", "rms residual before", "after"], *traces],
    ]


def write_files(found: Calibration, folder: Path) -> None:
    names = [path + " (not determined)" * (not own.determined) for path, own in found.inputs.items()]
    poorly = ", WHICH IT DOES NOT FIT" * (found.misfit > POOR)
    write_model(
        folder / "calibrated.toml", found.runs.designs[0], f"Calibrated on measurements{poorly}: {', '.join(names)}."
    )


def write_plots(found: Calibration, folder: Path) -> None:
    from matplotlib.figure import Figure

    count = len(found.traces) + bool(found.residuals)
    picture = Figure(figsize=(10, 0.6 + 3.2 * count))
    panels = picture.subplots(count, squeeze=False)[:, 0]
    for axes, own in zip(panels, found.traces, strict=False):
        scale, unit = shown_in(UNITS[own.quantity])
        for name, values in own.curves.items():
            color, width, style = {"measured": ("0.7", 3, "-"), "before": ("C1", 1, "--"), "after": ("C0", 1.2, "-")}[
                name
            ]
            axes.plot(1e3 * own.time, scale * values, style, color=color, linewidth=width, label=name)
        axes.set(xlabel=f"time in {own.stroke}, ms", ylabel=f"{own.name} {own.quantity}, {unit}")
        axes.legend()
    if found.residuals:
        axes, labels = panels[-1], list(map(label_of, found.residuals))
        axes.axvspan(-2, 2, color="0.9", label="within two errors")
        for name, style in (("before", "C1x"), ("after", "C0o")):
            misses = [
                ((getattr(own, name) or float("nan")) - own.measured) / own.error for own in found.residuals.values()
            ]
            axes.plot(misses, labels, style, label=name)
        axes.set(xlabel="model less measurement, in errors of the measurement", xmargin=0.05, ymargin=0.5)
        axes.legend()
    picture.suptitle(found.name)
    picture.savefig(folder / "calibration.png")


VIEW = View("Calibration", contents, write_files, write_plots)
