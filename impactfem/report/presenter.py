"""Writing any command's output to its folder."""

import warnings
from itertools import chain
from pathlib import Path
from types import ModuleType
from typing import Any

from impactfem.core.io.output_folder import REPORT, RESULT, SUMMARY, staged_folder
from impactfem.core.output import Output, warnings_of
from impactfem.report.html.document import report_text

_STYLE: dict[Any, Any] = {
    **{"text.parse_math": False, "text.usetex": False},  # users' names stay text
    **{"axes.grid": True, "grid.alpha": 0.3, "lines.linewidth": 1.1, "font.size": 10, "legend.fontsize": 9},
    **{"figure.constrained_layout.use": True, "savefig.dpi": 110, "axes.xmargin": 0, "axes.formatter.useoffset": False},
}


def write_output(output: Output, report: ModuleType, folder: Path, plots: bool) -> None:
    with staged_folder(folder) as scratch:
        with (scratch / RESULT).open("w", encoding="utf-8") as file:
            file.writelines(chain(output.json_text(), "\n"))
        notes = "".join(f"\nWarning: {warning}" for warning in warnings_of(output))
        (scratch / SUMMARY).write_text(f"{output.summary()}\n{notes}\n", encoding="utf-8")
        if hasattr(report, "write_files"):
            report.write_files(output, scratch)
        if plots and hasattr(report, "write_plots"):
            import matplotlib

            with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph .* missing")
                report.write_plots(output, scratch)
        (scratch / REPORT).write_text(report_text(output, report, scratch), encoding="utf-8")
