"""A history too long to hold gives what it would if it were held, and is sampled as finely as its ringing needs."""

import tracemalloc

import numpy as np
import pytest
from helpers import model_of
from pytest import approx

import impactfem
from impactfem.analysis.part import condensed_response
from impactfem.analysis.setup.structures import build_structure
from impactfem.solid.elasticity import Load
from impactfem.solid.load_history import LoadHistory
from impactfem.solid.modal_response import ModalResponse
from impactfem.solid.reduction import reduce_under

STEPPED_TUBE = """
[parts.p]
material = "08Kh18N10T"
shape = "outline"
unit = "mm"
points = [[1, 0], [3, 0], [3, 10], [2, 10, 0.6], [2, 20], [1, 20]]
faces = { base = [[1, 0], [3, 0]], top = [[1, 20], [2, 20]], side = [[3, 0], [3, 10]] }
held = ["base"]
mesh_refinement = 0.25
modes = 3
"""


def replay(folder, time, force, pressure, overrides=None):
    heading = "time [s],top force [N],side pressure [MPa]"
    np.savetxt(folder / "h.csv", np.c_[time, force, pressure], delimiter=",", header=heading, comments="")
    return impactfem.analyse_part(model_of(STEPPED_TUBE, overrides), "p", history=folder / "h.csv")


@pytest.mark.parametrize("pressure, is_at_fillet", [(20, True), (190, False)])
def test_a_condensed_history_has_the_peaks_and_life_of_the_whole(tmp_path, monkeypatch, pressure, is_at_fillet):
    """One slow pull makes the peak at the fillet. The many cycles of a high pressure do more damage in the bore."""
    time, noise = 1e-6 * np.arange(5000), np.random.default_rng(0).standard_normal(5000)
    loads = time, 3500 * np.sin(np.pi * time / 5e-3) ** 40 + 30 * noise, pressure * np.sin(2 * np.pi * 2e4 * time)
    whole = replay(tmp_path, *loads)
    monkeypatch.setattr(condensed_response, "HELD_VALUES", 10_000)
    condensed = replay(tmp_path, *loads)
    assert (whole.critical_point.r > 1.5e-3) == is_at_fillet
    for key in ("peak_von_mises", "peak_principal", "section_stress", "peak_time"):
        assert getattr(condensed, key) == approx(getattr(whole, key), rel=1e-6)
    assert condensed.mode_error == approx(whole.mode_error, abs=5e-4)
    assert (condensed.critical_point, condensed.warnings) == (whole.critical_point, whole.warnings)
    assert condensed.counted_cycles.damage == approx(whole.counted_cycles.damage, rel=1e-3)
    assert condensed.counted_cycles.peak_time[0] == whole.counted_cycles.peak_time[0]
    assert condensed.life.cycles == approx(whole.life.cycles, rel=1e-4)
    assert condensed.stress_history.stress.max() == approx(whole.stress_history.stress.max(), rel=1e-6)


def response_to(time, force, modes=3, damping=0.0):
    part = reduce_under(build_structure(model_of(STEPPED_TUBE).spec, "p", with_cone=False), [Load("top")], modes)
    return ModalResponse(part, damping, LoadHistory(part.loads, time, force[:, None]))


def test_a_smooth_history_is_not_sampled_for_ringing_that_it_does_not_cause():
    time = 1e-4 * np.arange(20_000)
    response = response_to(time, 1 - np.cos(2 * np.pi * 5 * time), damping=0.01)
    assert sum(len(times) for times, _ in response) < len(time)
    assert max(np.abs(values[:, 0]).max() for _, values in response) == approx(
        2 * abs(response.part.statics[0, 0]), 1e-4
    )


def test_a_late_step_in_a_quiet_history_still_doubles_its_mode():
    time = np.sort(np.append(1e-4 * np.arange(3000), 0.25 + 1e-9))
    response = response_to(time, 1.0 * (time > 0.25 + 5e-10), damping=1e-4)
    assert max(np.abs(values[:, 0]).max() for _, values in response) == approx(
        2 * abs(response.part.statics[0, 0]), 1e-3
    )


def test_condensing_takes_no_more_memory_for_a_longer_history(monkeypatch):
    monkeypatch.setattr(condensed_response, "HELD_VALUES", 50_000)
    peaks = []
    for rows in (8_000, 32_000):
        response = response_to(1e-6 * np.arange(rows), np.random.default_rng(0).standard_normal(rows))
        tracemalloc.start()
        condensed_response.condense(response)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
