"""The life methods side by side."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from impactfem.analysis.results import Method, RequirementResult
from impactfem.core.formatting import format_number
from impactfem.report.text import quantity

PERCENTS = np.array([0.1, 1, 5, 10, 25, 50, 75, 90, 99])
VERDICTS = {True: "PASS", False: "FAIL", None: "NOT SHOWN"}


def verdict(judgement: RequirementResult) -> str:
    word = VERDICTS[judgement.passes]
    return f"{word}: {judgement.life:,.0f} cycles at {100 * judgement.survival:g}% survival. {judgement.reason}"


def _remark(method: Method) -> str:
    figures, said = method.figures, []
    if figures.get("specific_energy"):
        said.append(f"e {quantity(figures['specific_energy'], 'J/m^2')}, {figures['dissipated_share']:.0%} dissipated")
    if speed := figures.get("highest_strike_speed"):
        said.append(f"strike up to {quantity(speed, 'm/s')}")
    if hours := figures.get("hours"):
        said.append(f"{format_number(hours)} h")
    if method.name == "stochastic damage" and not method.needs:
        said.append("chatter alone: valves differ far more")
    return "; ".join([*said, *[f"needs {method.needs}"] * bool(method.needs)])


def method_rows(judgement: RequirementResult) -> Iterator[list[str]]:
    yield ["Life method", "median", "at survival", "margin", "needed", "verdict", ""]
    for own in judgement.methods:
        life = f"over {own.over:,.0f}" if own.over else quantity(own.life, "")
        word = {True: "pass", False: "FAIL", None: "-"}[own.passes]
        figures = (quantity(value, "") for value in (own.life_at_survival, own.margin, own.required_margin))
        label = f"{own.part}: {own.name}{f', {own.variant}' if own.variant else ''}"
        yield [label, life, *figures, word if own.decides or word == "-" else f"({word.lower()})", _remark(own)]


def write_distribution(judgement: RequirementResult, path: Path) -> None:
    """On log-normal paper."""
    from matplotlib.figure import Figure

    from impactfem.report.plots.axes import label_plainly

    spread = [own for own in judgement.methods if own.name == "life distribution" and own.life]
    if not spread:
        return
    picture = Figure(figsize=(8, 6))
    axes, z = picture.subplots(), ndtri(PERCENTS / 100)
    for own in spread:
        label = (
            f"{own.part}: median {quantity(own.life, '')}, and {quantity(own.life_at_survival, '')} at that survival"
        )
        axes.semilogx((own.life or 0) * np.exp((own.figures["log_deviation"] or 0) * z), z, label=f" {label}")
    axes.plot(judgement.life, ndtri(1 - judgement.survival), "rx", markersize=10, label="required")
    axes.set_yticks(z, [f"{percent:g}" for percent in PERCENTS])
    axes.set(xlabel="cycles", ylabel="failed, %", title="Life from the scatter of load and strength", xmargin=0.05)
    axes.grid(which="both")
    label_plainly(axes.xaxis)
    axes.legend()
    picture.savefig(path)
