import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from worker.engine.prepare.binning import summarize_bins
from worker.engine.prepare.smoothing import centered_average, exponential_smoothing, trailing_average

Y = np.random.default_rng(0).normal(size=41)
Y[[0, 7, 20, 21, 22, 23]] = np.nan


@pytest.mark.parametrize("window", [1, 2, 3, 10, 41])
def test_the_trailing_average_equals_pandas(window):
    expected = pd.Series(Y).rolling(window, min_periods=1).mean().to_numpy().copy()
    expected[: window - 1] = np.nan
    assert_allclose(trailing_average(Y, window), expected)


def test_an_even_centred_window_halves_its_ends():
    assert_allclose(
        centered_average(np.array([8.0, 0, 0, 0, 16, 0]), 4), [np.nan] * 2 + [3, 4] + [np.nan] * 2
    )


def test_a_huge_value_leaves_no_error_behind():
    assert_array_equal(trailing_average(np.array([1e20, 1, 2, 3, 4]), 2)[2:], [1.5, 2.5, 3.5])


def test_exponential_smoothing_equals_pandas():
    expected = pd.Series(Y).ewm(alpha=0.3, adjust=False, ignore_na=True).mean().where(~np.isnan(Y))
    assert_allclose(exponential_smoothing(Y, 0.3), expected)


@pytest.mark.parametrize("statistic", ["mean", "median", "sum"])
def test_bins_equal_pandas_and_an_empty_one_is_missing(statistic):
    bins = np.arange(41) // 4
    groups = pd.Series(Y).groupby(bins)
    assert_allclose(summarize_bins(Y, bins, 11, statistic), groups.agg(statistic).where(groups.count() > 0))
