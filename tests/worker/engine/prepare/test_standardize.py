import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from worker.engine.notes import InputError, collect_notes
from worker.engine.prepare.normalize import normalize
from worker.engine.prepare.standardize import is_constant, standardize

Y = np.array([3.0, 1, np.nan, 4, 1, 5, 9, 2, 6])


@pytest.mark.parametrize(
    ("scale", "shift"), [(1, 0), (1e-8, 0), (1e20, 0), (1e-200, 0), (1e200, 0), (1, 1e12)]
)
def test_z_scores_do_not_depend_on_the_unit(scale, shift):
    series = standardize(Y * scale + shift)
    assert_allclose(series.values, (Y - np.nanmean(Y)) / np.nanstd(Y), atol=1e-12)
    assert_allclose(series.restore(series.values), Y * scale + shift, rtol=1e-12)
    assert series.count == 8


def test_values_that_differ_by_rounding_are_constant():
    assert is_constant(np.array([0.3, 0.1 + 0.2, np.nan]))
    assert is_constant(np.zeros(3))
    assert not is_constant(np.array([1e12, 1e12 + 0.01]))
    assert not is_constant(np.array([0, 1e-100]))


def test_a_constant_series_becomes_zeros_and_comes_back():
    series = standardize(np.array([42.5, np.nan, 42.5]))
    assert_array_equal(series.values, [0, np.nan, 0])
    assert_array_equal(series.restore(series.values), [42.5, np.nan, 42.5])


@pytest.mark.parametrize("y", [[], [np.nan, np.nan]])
def test_a_series_without_values_is_refused(y):
    with pytest.raises(InputError, match="no values"):
        standardize(np.array(y))


def test_range_normalizing_spans_zero_to_one():
    assert_allclose(normalize(Y, "range"), (Y - 1) / 8)


@pytest.mark.parametrize("method", ["z", "range"])
def test_normalizing_a_flat_series_gives_zeros_and_a_warning(method):
    with collect_notes() as notes:
        assert_array_equal(normalize(np.full(3, 7.0), method), 0)
    assert [note.code for note in notes] == ["constant_series"]
