"""Counting, notch rules and damage, against published examples and the rainflow package."""

import numpy as np
import pytest
import rainflow
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from impactfem.fatigue.damage import count_damage
from impactfem.fatigue.rainflow import count_repeating
from impactfem.fatigue.strain_life import StrainLife

STEEL = StrainLife(210e9, 1200e6, 0.2, 1000e6, -0.1, 1.1, -0.6)
histories = st.lists(st.integers(-20, 20), min_size=1, max_size=60).map(lambda values: np.array(values, dtype=float))
quick = settings(derandomize=True, deadline=None, max_examples=200, database=None)


def _ranges(history, gate=0.0):
    counted = count_repeating(history, gate)
    return sorted(np.abs(np.diff(history[counted.reversals][counted.loops])).ravel())


def test_astm_e1049_repeating_example():
    assert _ranges(np.array([-2.0, 1, -3, 5, -1, 3, -4, 4, -2])) == [3, 4, 7, 9]


@quick
@given(histories)
def test_counts_agree_with_the_rainflow_package(history):
    closed = np.roll(history, -np.abs(history).argmax())
    peer = rainflow.count_cycles([closed[0], *closed, closed[0]])
    assert _ranges(history) == [size for size, count in peer if size for _ in range(round(count))]


@quick
@given(histories, st.integers(0, 60), st.integers(0, 10))
def test_a_gate_drops_only_small_cycles_wherever_the_block_starts(history, shift, gate):
    assert _ranges(np.roll(history, shift), gate) == [size for size in _ranges(history) if size > gate]


def test_a_history_with_a_gap_is_refused():
    with pytest.raises(ValueError, match="finite"):
        count_repeating(np.array([0, 1, np.nan, 2]))


def test_a_flat_or_compressed_history_does_no_damage():
    assert count_damage(np.full(5, 1e8), STEEL, "swt").damage.sum() == 0
    assert count_damage(np.array([-1e8, -5e7]), STEEL, "swt").damage.sum() == 0


@pytest.mark.parametrize("rule", ["none", "morrow", "swt"])
def test_each_life_satisfies_its_curve(rule):
    loops = count_damage(np.array([9e8, -1e8]), STEEL, rule)
    reversals, mean = 2 / loops.damage, loops.stress_mean
    curve = (1000e6 - mean * (rule == "morrow")) / 210e9 * reversals**-0.1 + 1.1 * reversals**-0.6
    factor = 1000e6 * reversals**-0.1 / (mean + loops.stress_amplitude) if rule == "swt" else 1
    assert curve * factor == approx(loops.strain_amplitude)


def test_the_material_remembers_the_outer_loop():
    plain = count_damage(np.array([9e8, -6e8]), STEEL, "swt")
    interrupted = count_damage(np.array([9e8, -1e8, 4e8, -6e8, 2e8, 0]), STEEL, "swt")
    outer = interrupted.elastic_range.argmax()
    assert interrupted.stress_mean[outer] == approx(plain.stress_mean[0])
    assert interrupted.damage[outer] == approx(plain.damage[0])
