"""The summary and the files of `impactfem fit sn`, `fit strain-life` and `fit energy`."""

import json
from pathlib import Path

import numpy as np

from impactfem.core.formatting import format_number
from impactfem.fatigue.test_data.curve_fits import CurveFit
from impactfem.report.text import Block, Verbatim, columns_used
from impactfem.report.view import View


def _pasted(found: CurveFit) -> list[str]:
    source = f"a {found.curve} fit to {found._picture.sample.counts.sum():.0f} tests"
    origins = dict.fromkeys(("endurance_limit", "knee_cycles"), ("estimate", f"the lowest level of {source}"))
    return [
        '{} = {{ value = {}, status = "{}", source = "{}" }}'.format(
            key, json.dumps(value), *origins.get(key, ("measured", source))
        )
        for key, value in found.material.items()
    ]


def contents(found: CurveFit) -> list[Block]:
    if found.intercept is None or found.slope is None:
        line = "Strain-life curve"
    elif found.curve == "semilog":
        line = f"lg N = {found.intercept / np.log(10):.5g} − {found.slope / np.log(10):.5g} S"
    else:
        line = f"ln N = {found.intercept:.6g} − {found.slope:.5g} ln {'e' if found.curve == 'energy' else 'S'}"
    pasted = ["To paste under [materials.NAME], or to use as a material file:", Verbatim("\n".join(_pasted(found)))]
    verdict = f"{line}, with a deviation of {format_number(found.scatter)} in ln N."
    unit = f"S is in the units of '{found.columns['stress']}'." if found.curve in ("power", "semilog") else ""
    return [verdict, unit, columns_used(found.columns), *pasted * bool(found.material)]


def write_files(found: CurveFit, folder: Path) -> None:
    if found.material:
        (folder / "material.toml").write_text("\n".join(["format = 1", *_pasted(found), ""]), encoding="utf-8")


def write_plots(found: CurveFit, folder: Path) -> None:
    from matplotlib.figure import Figure

    from impactfem.report.plots.axes import label_plainly

    label, levels, sample, life, is_logarithmic = found._picture
    picture, span = Figure(figsize=(8, 6)), np.geomspace(0.9 * levels.min(), 1.1 * levels.max(), 60)
    axes = picture.subplots()
    axes.fill_betweenx(
        span,
        *(life(span) * np.exp(z * found.scatter) for z in (-1.2816, 1.2816)),
        color="0.85",
        label="10% to 90% failed",
    )
    axes.plot(life(span), span, label="median")
    for rows, marker, name in ((sample.failed, "ko", "failures"), (~sample.failed, "r>", "run-outs")):
        if rows.any():
            axes.plot(sample.lives[rows], levels[rows], marker, markersize=4, label=name)
    lives = found.columns["life"] if found.curve in ("power", "semilog") else "cycles"
    axes.set(xscale="log", yscale="log" if is_logarithmic else "linear", xlabel=lives, ylabel=label, ymargin=0)
    for axis in (axes.xaxis, axes.yaxis) if is_logarithmic else (axes.xaxis,):
        label_plainly(axis)
    axes.grid(which="both")
    axes.legend()
    picture.savefig(folder / "curve.png")


VIEW = View("Fit of a fatigue curve", contents, write_files, write_plots)
