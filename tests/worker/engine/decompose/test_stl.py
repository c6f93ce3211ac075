import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.seasonal import STL

from tests.reference import r_series, reference
from worker.engine.decompose.loess import loess
from worker.engine.decompose.stl import StlOptions, stl
from worker.engine.notes import InputError, collect_notes

R_NAMES = {"s": "seasonal", "t": "trend", "l": "low_pass"}
T = np.arange(120)
SEASON = 20 * np.sin(2 * np.pi * T / 12)
TREND = 100 + 0.5 * T


@pytest.mark.parametrize("case", reference("decomposition")["stl"], ids=lambda case: case["series"])
def test_stl_and_its_defaults_equal_r(case):
    y, period = r_series(case["series"])
    y = np.log(y) if case["log"] else y
    call = {R_NAMES[key[0]] + "_" + key[2:] if "." in key else key: v for key, v in case["call"].items()}
    parts = stl(y, [period], StlOptions(**call))
    assert_allclose(parts.trend, case["trend"], atol=1e-8 * y.std(), rtol=0)
    assert_allclose(parts.seasonal[0], case["seasonal"], atol=1e-8 * y.std(), rtol=0)


@pytest.mark.parametrize("case", reference("decomposition")["mstl"], ids=lambda case: case["series"])
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-8, 0), (1e20, 0), (1, 1e9)])
def test_several_periods_equal_rs_mstl_in_any_unit(case, scale, shift):
    y, _ = r_series(case["series"])
    parts = stl(y * scale + shift, [int(period) for period in reversed(case["seasonal"])])
    assert_allclose((parts.trend - shift) / scale, case["trend"], atol=1e-8 * y.std(), rtol=0)
    assert_allclose(parts.seasonal / scale, list(case["seasonal"].values()), atol=1e-8 * y.std(), rtol=0)
    assert parts.trend_strength == pytest.approx(case["trend_strength"], abs=1e-8)
    assert parts.seasonal_strengths == pytest.approx(case["seasonal_strength"], abs=1e-8)


@pytest.mark.parametrize("seed", range(30))
def test_any_windows_degrees_and_jumps_equal_statsmodels(seed):
    rng = np.random.default_rng(seed)
    period = int(rng.integers(2, 13))
    y = rng.normal(size=rng.integers(2 * period, 200)).cumsum()
    s, t, low = (int(w) | 1 for w in rng.integers([3, period + 1, period + 1], 60))
    degrees = rng.integers(0, 2, 3).tolist()
    jumps = [int(rng.integers(1, w // 2 + 2)) for w in (s, t, low)]
    expected = STL(y, period, s, t, low, *degrees, False, *jumps).fit(inner_iter=3, outer_iter=0)
    parts = stl(y, [period], StlOptions(False, s, t, low, *degrees, *jumps, inner_iterations=3))
    assert_allclose(parts.trend, expected.trend, atol=1e-9)
    assert_allclose(parts.seasonal[0], expected.seasonal, atol=1e-9)


@pytest.mark.parametrize("length", range(22, 34))
def test_a_seasonal_window_near_the_number_of_cycles_equals_statsmodels(length):
    y = np.random.default_rng(length).normal(size=length)
    expected = STL(y, 4, 7, 9, 5, 0, 1, 1).fit(inner_iter=2)
    assert_allclose(stl(y, [4], StlOptions(seasonal_window=7)).seasonal[0], expected.seasonal, atol=1e-9)


@pytest.mark.parametrize("degree", [1, 2])
def test_loess_over_gaps_is_a_weighted_polynomial_through_the_nearest_values(degree):
    rng = np.random.default_rng(0)
    y = rng.normal(size=60)
    weights = rng.uniform(0.2, 1, 60)
    y[[0, 9, 10, 11, 30, 34, 59]] = np.nan
    present = np.flatnonzero(~np.isnan(y))
    expected = []
    for x in range(60):
        distances = np.abs(present - x)
        tricube = np.maximum(1 - (distances / np.sort(distances)[10]) ** 3, 0) ** 3
        expected.append(
            np.polyfit(present - x, y[present], degree, w=np.sqrt(tricube * weights[present]))[-1]
        )
    assert_allclose(loess(y, weights, 11, degree, 1), expected)


@pytest.mark.parametrize("length", [5, 40, 20_000])
def test_degree_two_leaves_a_parabola_as_it_is(length):
    y = (np.arange(length) - 3.0) ** 2
    assert_allclose(loess(y, np.ones(length), 9, 2, 1), y, rtol=1e-10, atol=1e-8)


def test_degree_two_falls_back_on_a_line_through_two_values():
    y = np.array([np.nan, 1, np.nan, 5, np.nan])
    assert_allclose(loess(y, np.ones(5), 9, 2, 1), [-1, 1, 3, 5, 7])


def test_degree_two_separates_a_curved_trend_from_the_season():
    trend = (T - 60.0) ** 2 / 10
    errors = [np.abs(stl(trend + SEASON, [12], StlOptions(trend_degree=d)).trend - trend) for d in (1, 2)]
    assert errors[1].mean() < errors[0].mean() / 2


@pytest.mark.parametrize("gap", [[50], [0, 1, 2], [118, 119], T[::2], T[::12], T[40:80]], ids=str)
@pytest.mark.parametrize("robust", [False, True])
def test_trend_and_season_carry_on_through_gaps(gap, robust):
    y = TREND + SEASON + 0.2 * np.random.default_rng(0).normal(size=120)
    y[gap] = np.nan
    parts = stl(y, [12], StlOptions(robust=robust))
    assert np.abs(parts.trend - TREND).max() < 3
    assert np.abs(parts.seasonal[0] - SEASON).max() < 4
    assert_array_equal(np.isnan(parts.remainder), np.isnan(y))
    assert_array_equal(parts.weights[gap], 0)


def test_a_phase_that_is_never_observed_is_reported():
    with collect_notes() as notes:
        stl(np.where(T % 12 == 0, np.nan, SEASON), [12])
    assert [note.code for note in notes] == ["phase_missing"]


def test_a_long_gap_is_bridged_not_extrapolated_into():
    y = np.random.default_rng(0).normal(size=3000)
    y[200:2800] = np.nan
    assert np.abs(stl(y, [12]).trend).max() < 3


@pytest.mark.parametrize("periods", [[12], []])
def test_a_robust_fit_leaves_a_wild_value_in_the_remainder(periods):
    y = TREND + len(periods) * SEASON + np.random.default_rng(0).normal(size=120)
    y[60] += 500
    parts = stl(y, periods, StlOptions(robust=True))
    assert parts.weights[60] == 0
    assert parts.remainder[60] == pytest.approx(500, abs=4)


def test_multiplicative_parts_are_those_of_the_logs():
    y, _ = r_series("AirPassengers")
    parts = stl(y, [12], multiplicative=True)
    logs = stl(np.log(y), [12])
    assert_allclose(parts.trend * parts.seasonal[0] * parts.remainder, y)
    assert_allclose(np.log(parts.seasonal), logs.seasonal, atol=1e-12)
    assert parts.seasonal_strengths == pytest.approx(logs.seasonal_strengths)


@pytest.mark.parametrize("robust", [False, True])
def test_rounding_noise_has_no_strength(robust):
    options = StlOptions(robust=robust)
    flat = stl(np.full(30, 42.5), [12], options)
    pattern = stl(np.tile([1.0, 5, 3, 9], 10), [4], options)
    assert (flat.trend_strength, *flat.seasonal_strengths) == (0, 0)
    assert (pattern.trend_strength, *pattern.seasonal_strengths) == (0, 1)
    assert_allclose(pattern.future_season(6), np.array([1, 5, 3, 9, 1, 5]) - 4.5)


def test_a_period_that_does_not_fit_twice_is_refused():
    with pytest.raises(InputError, match="23 points"):
        stl(SEASON[:23], [12])
