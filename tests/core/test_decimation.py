"""Decimation keeps its tolerance and the extremes, and peaks between samples are restored."""

import numpy as np
import pytest
from pytest import approx

from impactfem.core.decimation import decimate, insert_peaks


@pytest.mark.parametrize("seed", range(5))
def test_keeping_the_extremes_does_not_loosen_the_tolerance(seed):
    random = np.random.default_rng(seed)
    times, values = random.random(2000).cumsum(), random.standard_normal((2000, 2)).cumsum(axis=0)
    keep = decimate(times, values, np.array([8.0, 8.0]), keep_extremes=True)
    assert keep.sum() < 200
    for column in values.T:
        assert np.abs(np.interp(times, times[keep], column[keep]) - column).max() <= 8
        assert (column[keep].min(), column[keep].max()) == (column.min(), column.max())


def test_a_peak_between_samples_is_inserted_and_other_columns_keep_their_parabolas():
    times = np.array([0.0, 1.0, 2.5, 3.0])
    values = np.column_stack([5 - (times - 1.4) ** 2, times**2, (times - 1.4) ** 2 - 0.1])
    at, rows = insert_peaks(times, values, np.array([0, 2]), np.zeros(3), np.array([-np.inf, 0.0]))
    assert at == approx([0, 1, 1.4, 2.5, 3])
    assert rows[2] == approx([5, 1.4**2, 0])
