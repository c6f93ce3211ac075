import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from worker.engine.notes import InputError
from worker.engine.represent.paa import expand_paa, paa
from worker.engine.represent.sax import equal_depth_breakpoints, normal_breakpoints, sax, symbolize


@pytest.mark.parametrize("segments", [1, 3, 4, 7, 12])
def test_paa_shares_the_points_that_straddle_two_segments(segments):
    y = np.random.default_rng(0).normal(size=(2, 12))
    means = np.repeat(y, segments, axis=1).reshape(2, segments, 12).mean(axis=2)
    assert_allclose(paa(y, segments), means)
    assert_allclose(expand_paa(means[0], 12), np.repeat(means[0], 12).reshape(12, segments).mean(axis=1))


def test_more_segments_than_points_are_refused():
    with pytest.raises(InputError, match="has 3 points"):
        paa(np.zeros(3), 4)


def test_normal_breakpoints_are_those_of_lins_table():
    assert_allclose(normal_breakpoints(5), [-0.84, -0.25, 0.25, 0.84], atol=0.005)


def test_equal_depth_breakpoints_share_the_values_equally():
    values = np.random.default_rng(0).exponential(size=100)
    assert_array_equal(np.bincount(symbolize(values, equal_depth_breakpoints(values, 4))), [25] * 4)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-8, 0), (0.1, 1e7)])
def test_a_mean_on_a_breakpoint_gets_one_symbol_in_every_unit(scale, shift):
    assert_array_equal(sax(np.arange(9.0) * scale + shift, 3, normal_breakpoints(4)), [0, 2, 3])
