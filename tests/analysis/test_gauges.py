"""Strain gauges, against statics and one-dimensional waves."""

import math

import numpy as np
import pytest
from helpers import STEEL, model_of, only_stroke, simulate

import impactfem

BAR = f"""{STEEL}
[parts.bar]
material = "steel"
shape = "outline"
unit = "mm"
z = "10 mm"
points = [[0, 0], [2, 0], [2, 100], [0, 100]]
faces.foot = [[0, 0], [2, 0]]
faces.top = [[0, 100], [2, 100]]
held = ["foot"]
modes = 24
[gauges.side]
part = "bar"
r = "2 mm"
z = "73.7 mm"
[gauges.end]
part = "bar"
r = "0.7 mm"
z = "110 mm"
[[strokes]]
name = "pull"
duration = "20 us"
forces."bar.top" = "100 N"
"""
STRAIN = 100 / (200e9 * math.pi * 2e-3**2)


def test_a_steady_pull_reads_as_hookes_law_along_each_surface():
    settled = {"parts.bar.damping_ratio": 1, "strokes.pull.duration": "300 us"}
    gauges = only_stroke(simulate(BAR, settled)).gauges
    assert gauges["side"].final_strain == pytest.approx(STRAIN, rel=1e-3)
    assert gauges["end"].final_strain == pytest.approx(-0.3 * STRAIN, rel=1e-3)  # radial, on the loaded face


def test_a_wave_reaches_the_gauge_on_time_and_is_exported(tmp_path):
    result = simulate(BAR)
    side = only_stroke(result).gauges["side"]
    assert side.time[np.argmax(side.strain > STRAIN / 2)] == pytest.approx(36.3e-3 / 5000, rel=0.04)
    assert np.interp(np.linspace(12e-6, 20e-6, 99), side.time, side.strain).mean() == pytest.approx(STRAIN, rel=0.02)
    assert set(result.to_json()["strokes"]["pull"]["gauges"]["side"]) == {"min_strain", "max_strain", "final_strain"}
    result.write(tmp_path, plots=False)
    assert (tmp_path / "gauges.csv").read_text().startswith("stroke,time [s],side strain [m/m],end strain [m/m]\n")
    assert np.loadtxt(tmp_path / "gauges.csv", delimiter=",", skiprows=1, usecols=2).max() == pytest.approx(
        side.max_strain, rel=1e-6
    )
    assert "side in pull" in result.summary() and "Strain, " in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"gauges.side.r": "1.5 mm"}, "gauges.side: .* 0.5 mm off the surface .* r 2 mm, z 73.7 mm"),
        ({"gauges.side.r": "0 mm"}, "2 mm off the surface"),
        ({"gauges.side.z": "5 mm"}, "moved by 10 mm"),
        ({"gauges.side.z": "110 mm"}, "is a corner"),
        ({"gauges.side.part": "bra"}, "gauges.side.part: there is no part 'bra'"),
        ({"bodies.lump.mass": "1 g", "gauges.side.part": "lump"}, "does not deform"),
    ],
)
def test_a_gauge_that_can_read_nothing_is_refused(overrides, message):
    with pytest.raises(impactfem.InputError, match=message):
        model_of(BAR, overrides)


@pytest.mark.slow
def test_calibrate_recovers_a_force_from_a_trace_in_microstrain_or_from_a_figure(tmp_path):
    truth = only_stroke(simulate(BAR, {'strokes.pull.forces."bar.top"': "130 N"})).gauges["side"]
    rows = "\n".join(
        f"{1e6 * t:.6f},{7 - 1e6 * strain:.4f}" for t, strain in zip(truth.time, truth.strain, strict=True)
    )
    (table := tmp_path / "rig.csv").write_text(f"time [us],strain [microstrain]\n{rows}")
    figure = {"strokes.pull.gauges.side.max_strain": f"{1e6 * truth.max_strain:.3f} µm/m ± 0.5 um/m"}
    model, fit = model_of(BAR), {"strokes.pull.forces.bar.top": "50 N..200 N"}
    for data in ({"traces": {"pull:side": table}}, {"measured": figure}):
        (fitted,) = impactfem.calibrate(model, fit, jobs=1, cycles=1, **data).inputs.values()
        assert fitted.value == pytest.approx(130, rel=0.01)
    table.write_text(f"time [us],strain\n{rows}")
    with pytest.raises(impactfem.InputError, match="far beyond yield"):
        impactfem.calibrate(model, fit, traces={"pull:side": table}, jobs=1)
