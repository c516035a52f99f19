"""The latching valve that is shipped as a drawing alone."""

import math
from functools import cache

import numpy as np
import pytest
from helpers import MODELS, model_of, run_case
from pytest import approx

import impactfem
from impactfem.report.plots.motion import worst_impact_figure

PATH = MODELS / "latching-valve-drawn.toml"


@cache
def valve():
    return run_case("latching-valve-drawn", cycles=1)


def test_nothing_is_typed_and_the_dimensions_move_the_gaps():
    model = impactfem.load(PATH, {"dimensions.free_travel": "0.6 mm", "dimensions.washer": "1.2 mm"}).spec
    assert model.drive.kind == "field"
    gaps = {"strike": 0.6e-3, "under_head": 0, "upper_stop": 1.4e-3, "lower_stop": 0, "seat": 0}
    assert {name: contact.gap for name, contact in model.surface_contacts.items()} == approx(gaps, abs=1e-9)
    assert model.surface_contacts.keys() == model.contacts.keys()


@pytest.mark.slow
def test_the_drawing_passes_its_check_and_has_the_masses_of_the_typed_valve():
    """The drive is left out, since its map takes half a minute. The slow tests have it."""
    checked = impactfem.check(model_of(f"extends = '{PATH}'\nremove = ['drive', 'strokes']", start="settled"))
    assert checked.is_assembly
    assert [warning.code for warning in checked.warnings if warning.severity != "note"] == []
    masses = {name: checked.parts[name].mass for name in ("armature", "washer", "rod")}
    assert masses == approx({"armature": 80e-3, "washer": 0.5e-3, "rod": 14.8e-3}, rel=0.01)


@pytest.mark.slow
def test_it_keeps_its_calibration_and_breaks_at_its_neck():
    opening, closing = valve().strokes.values()
    assert valve().fault is None
    assert (opening.operating_time, closing.operating_time) == approx((32.5e-3, 44.5e-3), rel=0.02)
    assert opening.lift == approx(0.8e-3, rel=0.01)
    assert closing.sealing_force / (2 * math.pi * 1.55) > 5
    assert max(opening.energy_error, closing.energy_error) < 1e-3
    assert valve().life.part == "rod"
    assert valve().parts["rod"].critical_point.r < 0.8e-3


@pytest.mark.slow
def test_the_magnet_alone_holds_the_armature_against_the_spring_at_both_stops():
    closed, opened = (impactfem.analyse_magnet(impactfem.load(PATH), travel=x, current=0).force for x in (0, 1.5e-3))
    assert closed < -2 * 27
    assert opened == approx(-closed, rel=0.05)  # the two poles are alike


@pytest.mark.slow
def test_the_close_up_of_the_worst_impact_reaches_the_peak_of_stress():
    shown = worst_impact_figure(valve()).axes[-1].lines[0].get_ydata()
    assert shown.max() == approx(np.max(valve().parts["rod"].stress_history.stress) / 1e6, rel=0.02)
