import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.reference import r_series, reference
from worker.engine.decompose.classical import classical
from worker.engine.notes import InputError


@pytest.mark.parametrize("case", reference("decomposition")["classical"], ids=lambda case: case["series"])
def test_classical_decomposition_equals_r(case):
    y, period = r_series(case["series"])
    parts = classical(y, [period], multiplicative=case["type"] == "multiplicative")
    assert_allclose(parts.trend, np.array(case["trend"], dtype=float), atol=1e-8 * y.std(), rtol=0)
    assert_allclose(parts.seasonal[0], np.resize(case["figure"], len(y)), atol=1e-8, rtol=0)


def test_two_seasons_on_a_line_are_recovered():
    t = np.arange(200)
    seasons = [np.resize([1.0, -3, 2], 200), np.sin(2 * np.pi * t / 12)]
    parts = classical(0.5 * t + sum(seasons), [12, 3])
    assert_allclose(parts.seasonal, seasons, atol=0.01)
    assert_allclose(parts.trend[6:-6], 0.5 * t[6:-6])


def test_a_phase_with_no_value_takes_its_neighbours_mean():
    y, _ = r_series("nottem")
    y[::12] = np.nan
    season = classical(y, [12]).seasonal[0]
    assert season[12] == pytest.approx((season[11] + season[13]) / 2)


def test_no_period_is_refused_with_the_cure():
    with pytest.raises(InputError, match="`stl`"):
        classical(np.arange(30.0), [])
