"""The peaks in the exported tables are within 0.1% of those that the result states."""

import csv

import numpy as np
import pytest
from helpers import run_case
from pytest import approx

from impactfem.dynamics import recorder


def columns_of(path, stroke=None):
    with path.open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row.pop("stroke", None) == stroke]
    return {heading: np.array([float(row[heading]) for row in rows]) for heading in rows[0]}


@pytest.mark.parametrize(
    "case, integrator, buffered",
    [
        ("bouncing", "solve_ivp", 100_000),
        ("solenoid", "compiled", 100_000),
        ("lumped-valve", "compiled", 100_000),
        ("lumped-valve", "compiled", 1),
    ],
)
def test_the_history_holds_every_peak_of_force(tmp_path, monkeypatch, case, integrator, buffered):
    monkeypatch.setattr(recorder, "_BUFFERED_VALUES", buffered)
    result = run_case(case, integrator=integrator)
    result.write(tmp_path, plots=False)
    for name, stroke in result.strokes.items():
        columns = columns_of(tmp_path / "history.csv", name)
        time = columns["time [s]"]
        assert (np.diff(time) >= 0).all()
        for link, forces in stroke.links.items():
            force = columns[f"{link} force [N]"]
            tolerance = 1e-3 * max(abs(each.history.forces[link]).max() for each in result.strokes.values())
            assert (force.min(), force.max()) == approx((forces.min_force, forces.max_force), abs=tolerance)
            for impact in stroke.impacts.get(link, ()):
                ends = impact.time, impact.time + (impact.duration or np.inf)
                drawn = [*force[(ends[0] <= time) & (time <= ends[1])], *np.interp(ends, time, force)]
                assert max(drawn) == approx(impact.peak_force, abs=tolerance)


def test_a_parts_loads_and_stress_hold_their_peaks(tmp_path):
    result = run_case("struck-rod", {"parts.rod.material": "08Kh18N10T"}, cycles=1)
    result.write(tmp_path, plots=False)
    force = columns_of(tmp_path / "rod-loads.csv")["head force [N]"]
    assert force.max() == approx(result.strokes["strike"].links["strike"].max_force, rel=1e-3)
    stress = columns_of(tmp_path / "rod-stress.csv")["stress [Pa]"]
    assert np.ptp(stress) == approx(result.parts["rod"].counted_cycles.elastic_range.max(), rel=1e-5)
