import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from worker.engine.prepare.differences import difference, undifference


def test_second_differences_of_squares_are_two():
    assert_array_equal(difference(np.arange(6.0) ** 2, times=2), [2, 2, 2, 2])


@pytest.mark.parametrize("lag", [1, 4, 12])
def test_undoing_differences_continues_the_history_on_every_path(lag):
    y = np.random.default_rng(0).normal(size=30)
    steps = np.tile(difference(y, lag)[-10:], (3, 1))
    assert_allclose(undifference(steps, y[:20], lag), np.tile(y[20:], (3, 1)))
