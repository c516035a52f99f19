"""The summary and the files of `impactfem age`."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from impactfem.analysis.ageing.results import Lifetime
from impactfem.core.formatting import format_number
from impactfem.core.io.toml_writer import extension_text
from impactfem.report import csv_files
from impactfem.report.text import Block, microns, quantity
from impactfem.report.view import View

_ROWS = 12
Curves = Mapping[str, Sequence[float | None]]


def _verdict(found: Lifetime) -> Iterator[str]:
    cycles, error = f"about {format_number(found.cycles[-1])}", found.standard_error or 0
    yield {
        "fracture": f"It ends by FRACTURE of '{found.part}', after {cycles} cycles.",
        "critical lift": f"It ends at the CRITICAL LIFT, after {cycles} cycles.",
        "stall": f"It ends by STALLING: after {cycles} cycles a stroke no longer finishes.",
        "horizon": f"It still works at the HORIZON of {found.cycles[-1]:,.0f} cycles.",
    }[found.ends_by]
    if found.trusted_until is not None:
        yield f"DO NOT TRUST it past {found.trusted_until:,.0f} cycles: the drive leaves its air gap or its table."
    if error > 0.002 * found.cycles[-1]:
        shown = format_number(error, 2)
        yield f"Chatter alone gives that a standard error of {shown}. The constants' errors come on top."
    largest = max(map(abs, found.lift_lost.values()), default=0)
    causes = sorted(found.lift_lost.items(), key=lambda item: -item[1])
    shares = "; ".join(f"{cause}, {microns(-lost)}" for cause, lost in causes if abs(lost) > max(0.01 * largest, 1e-8))
    change = f"The lift goes from {quantity(found.lift[0], 'm')} to {quantity(found.lift[-1], 'm')}"
    yield f"{change}: {shares}." if shares else f"{change}."
    if found.calibration:
        yield (
            f"Calibrated on {len(found.calibration.cycles)} readings, to {microns(found.calibration.rms_residual)} rms."
        )


def _panels(found: Lifetime) -> dict[tuple[str, str], Curves]:
    """By quantity and SI unit."""
    sets = {
        name: np.ptp(np.pad(list(faces.values()), [(0, 1), (0, 0)]), axis=0).tolist()
        for name, faces in found.permanent_set.items()
    }
    return {
        ("lift", "m"): {"": found.lift},
        ("damage", ""): found.damage,
        ("time", "s"): found.operating_times,
        ("least voltage", "V"): found.voltages,
        ("sealing force", "N"): {"": found.sealing_force},
        ("first impact", "m/s"): found.strike_speeds,
        ("set", "m"): sets,
        ("wear", "m"): found.wear,
    }


def contents(found: Lifetime) -> list[Block]:
    panels = _panels(found)
    panels["damage", ""] = {
        name: found.damage[name] for name in sorted(found.damage, key=lambda n: -found.damage[n][-1])[:1]
    }
    panels["first impact", "m/s"] = dict(list(found.strike_speeds.items())[:1])
    shown = [
        (f"{name} {what}".strip().replace("least ", ""), unit, own)
        for (what, unit), curves in list(panels.items())[:6]
        for name, own in curves.items()
    ]
    rows = set(np.linspace(0, len(found.cycles) - 1, _ROWS // 2).round().astype(int).tolist())
    rows |= {i for own in found.voltages.values() for i, value in enumerate(own) if value is not None}
    course = [[f"{found.cycles[i]:,.0f}", *(quantity(own[i], unit) for _, unit, own in shown)] for i in sorted(rows)]
    errors = found.calibration.standard_errors if found.calibration else {}
    constants = [
        [key, quantity(own.value, own.unit), quantity(errors.get(f"ageing.{key}"), own.unit, 2), own.status]
        for key, own in found.constants.items()
    ]
    return [
        found.name,
        *_verdict(found),
        [["Cycles", *(heading for heading, *_ in shown)], *course],
        [["Constant", "value", "standard error", "status"], *constants],
    ]


def write_files(found: Lifetime, folder: Path) -> None:
    columns = {
        f"{name} {what} [{unit or 1}]".strip(): own
        for (what, unit), curves in _panels(found).items()
        for name, own in curves.items()
    }
    csv_files.write_rows(folder / "ageing.csv", ["cycles", *columns], zip(found.cycles, *columns.values(), strict=True))
    if fit := found.calibration:
        values = {
            path: float(f"{v:.5g}") if path.endswith("ratcheting") else f"{v * 1e9:.5g} mm^3/J"
            for path, v in fit.values.items()
        }
        source = {"ageing.calibrated_on": f"{len(fit.cycles)} readings of lift, to {max(fit.cycles):,.0f} cycles"}
        text = extension_text(found._model.document, values | source, folder.parent, "Calibrated by impactfem age.")
        (folder / "calibrated.toml").write_text(text, encoding="utf-8")


def write_plots(found: Lifetime, folder: Path) -> None:
    from matplotlib.figure import Figure

    from impactfem.report.plots.axes import widen_if_flat

    panels = {key: curves for key, curves in _panels(found).items() if curves}
    picture, cycles = Figure(figsize=(12, 1 + 2.6 * ((len(panels) + 1) // 2))), np.array(found.cycles)
    for index, ((what, unit), curves) in enumerate(panels.items()):
        axes = picture.add_subplot((len(panels) + 1) // 2, 2, index + 1)
        scale, shown = (
            (1e6, "µm") if what in ("set", "wear") else {"m": (1e3, "mm"), "s": (1e3, "ms")}.get(unit, (1, unit))
        )
        lines = {}
        for name, own in curves.items():
            values = scale * np.array(own, dtype=float)
            lines[name or "model"] = axes.plot(cycles[np.isfinite(values)], values[np.isfinite(values)], ".-")[0]
        if what == "lift":
            lines["critical"] = axes.axhline(1e3 * found.constants["critical_lift"].value, color="red", linestyle="--")
            if fit := found.calibration:
                lines["measured"] = axes.plot(fit.cycles, 1e3 * np.array(fit.measured), "ko", markersize=4)[0]
        if "" not in curves or what == "lift":
            axes.legend(lines.values(), lines, loc="upper left", bbox_to_anchor=(1.005, 1), frameon=False)
        axes.set(xlabel="cycles", ylabel=f"{what}, {shown}".strip(", "), xmargin=0.02)
        axes.ticklabel_format(axis="x", scilimits=(-9, 9))
        widen_if_flat(axes)
        axes.locator_params(axis="x", nbins=5)
    picture.suptitle(f"{found.name}. {next(_verdict(found))}")
    picture.savefig(folder / "ageing.png")


VIEW = View("Ageing", contents, write_files, write_plots, lists_ageing_inputs=True)
