import numpy as np
from numpy.testing import assert_array_equal

from worker.engine.prepare.differences import difference


def test_second_differences_of_squares_are_two():
    assert_array_equal(difference(np.arange(6.0) ** 2, times=2), [2, 2, 2, 2])
