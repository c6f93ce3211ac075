import json

import numpy as np
import pytest
from scipy import signal

from worker.engine.forecast.auto import AutoOptions, fit_auto
from worker.engine.forecast.combination import _pool
from worker.engine.forecast.distributions import Normal
from worker.engine.forecast.model import History
from worker.engine.forecast.saving import load_model, save_model
from worker.engine.notes import collect_notes

LIMITS = np.array([0.025, 0.1, 0.9, 0.975])


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def monthly(n):
    t = np.arange(n)
    return 100 + 0.5 * t + 20 * np.sin(2 * np.pi * t / 12)


def hourly(n):
    t = np.arange(n)
    return (30 + 25 * np.sin(2 * np.pi * t / 24)) * np.where(t % 168 < 120, 1, 0.4)


def fitted(y, *periods, **options):
    with collect_notes() as notes:
        fit = fit_auto(History(np.array(y, float)), AutoOptions(periods, **options))
    return fit, [note.code for note in notes]


def test_the_variance_is_that_within_and_between_the_members():
    pooled = _pool([Normal(np.array([9.0]), np.array([3.0])), Normal(np.array([11.0]), np.array([4.0]))], 10)
    variance = pooled.scale**2 * pooled.freedom / (pooled.freedom - 2)
    assert (pooled.mean()[0], variance[0]) == pytest.approx((10, 12.5 * 1.1 + 1))


@pytest.mark.parametrize("exploded", [1e200, np.inf, np.nan])
def test_a_member_that_explodes_is_reined_in(exploded):
    sound = Normal(np.array([10.0]), np.array([1.0]))
    pooled = _pool([sound, sound, sound, Normal(np.array([exploded]), np.array([exploded]))], 100)
    assert pooled.mean()[0] == pytest.approx(10.75)
    assert pooled.spread()[0] < 3


@pytest.mark.parametrize("walk", [False, True])
def test_intervals_hold_about_their_share_on_twenty_points(walk):
    inside = []
    for seed in range(120):
        y = 50 + (np.cumsum(0.5 + noise(26, seed)) if walk else noise(26, seed))
        low, inner_low, inner_high, high = fitted(y[:20])[0].forecast(6).quantiles(LIMITS)
        inside.append([(inner_low < y[20:]) & (y[20:] < inner_high), (low < y[20:]) & (y[20:] < high)])
    assert np.mean(inside, axis=(0, 2)) == pytest.approx([0.8, 0.95], abs=0.06)


def test_hourly_counts_keep_both_their_periods_and_a_spread_that_follows_them():
    rate = hourly(168 * 9)
    fit = fitted(np.random.default_rng(0).poisson(rate[:-168]) + 1, 24, 168)[0]
    forecast = fit.forecast(168)
    assert np.nanvar(fit.residuals) == pytest.approx(rate.mean(), rel=0.35)
    assert np.abs(forecast.mean() - 1 - rate[-168:]).mean() < 2
    assert np.corrcoef(forecast.spread(), np.sqrt(rate[-168:]))[0, 1] > 0.9


@pytest.mark.parametrize("position", [0, 30, 58, 59])
def test_one_wild_value_changes_next_to_nothing(position):
    y = monthly(60) + 2 * noise(60)
    usual = fitted(y, 12)[0].forecast(12)
    y[position] *= 1000
    fit, codes = fitted(y, 12)
    assert codes[0] == ("wild_last_value" if position == 59 else "outliers_dropped")
    assert fit.forecast(12).quantiles(LIMITS) == pytest.approx(usual.quantiles(LIMITS), rel=0.04)


def test_counts_that_rest_on_zero_are_not_forecast_below_it():
    counts = np.random.default_rng(0).poisson(0.3, 200)
    fit, codes = fitted(counts)
    assert fit.forecast(10).quantiles(LIMITS).min() == 0
    assert fit.forecast(10).mean() == pytest.approx(counts.mean(), rel=0.15)
    assert "intermittent" in codes


def test_a_falling_line_stops_at_zero_and_says_so_unless_repair_is_off():
    fit = fitted(np.arange(10, 0, -1))[0]
    with collect_notes() as notes:
        assert fit.forecast(3).mean() == pytest.approx([0, 0, 0], abs=1e-9)
    assert [note.code for note in notes] == ["bounded_at_zero"]
    assert fitted(np.arange(10, 0, -1), repair=False)[0].forecast(3).mean() == pytest.approx([0, -1, -2])


def test_a_member_that_needs_more_values_is_left_out_with_a_warning():
    fit, codes = fitted([4, 6, 5, 8, 7])
    assert "ETS" not in fit.summary.description
    assert codes == ["fallback"]


def test_the_longest_horizon_stays_finite_and_moderate_under_fast_growth():
    limits = fitted(np.exp(0.2 * np.arange(30) + 0.1 * noise(30)))[0].forecast(10_000).quantiles(LIMITS)
    assert np.abs(limits).max() < 1e12


@pytest.mark.parametrize(("y", "periods"), [(monthly(72), (12,)), (hourly(700), (24, 168))])
def test_a_saved_model_gives_the_same_forecast_and_takes_new_values(y, periods):
    y = y + noise(len(y)) / 2
    fit = fitted(y[:-7], *periods)[0]
    model = load_model(json.loads(json.dumps(save_model(fit.model))))
    again = model.apply(History(y[:-7])).forecast(7)
    assert again.quantiles(LIMITS) == pytest.approx(fit.forecast(7).quantiles(LIMITS), rel=1e-3)
    assert model.apply(History(y[:-2])).forecast(2).mean() == pytest.approx(y[-2:], abs=3)


def test_any_short_gappy_series_gets_a_finite_ordered_forecast():
    rng = np.random.default_rng(0)
    for _ in range(150):
        n = rng.integers(1, 60)
        period = rng.choice([2, 4, 12, 24])
        y = [rng.normal(size=n), rng.poisson(0.3, n) * 1.0, rng.lognormal(0, 3, n)][rng.integers(3)]
        y[1:][rng.random(n - 1) < rng.choice([0, 0.2, 0.7])] = np.nan
        limits = fitted(y, int(period))[0].forecast(30).quantiles(LIMITS)
        assert np.isfinite(limits).all()
        assert (np.diff(limits, axis=0) >= 0).all()


def test_ones_under_a_log_are_no_floor():
    y = np.tile([1.0, 3, 1, 5, 2, 1, 4, 1, 2, 6, 1], 3)
    with collect_notes() as notes:
        lowest = fitted(y, transform="log")[0].forecast(3).quantiles(LIMITS)[0]
    assert "bounded_at_zero" not in [note.code for note in notes]
    assert ((lowest > 0) & (lowest < 1)).all()


def test_a_series_that_has_dwindled_is_forecast_at_its_present_size():
    months = np.arange(156)
    size = 20 + 3000 / (1 + np.exp((months - 60) / 8))
    true = size * (months % 12 + 0.2)
    y = np.random.default_rng(0).poisson(true * np.exp(0.1 * noise(156))) * (months % 48 != 0)
    median, high = fitted(y[:144], 12)[0].forecast(12).quantiles(np.array([0.5, 0.9]))
    assert median.sum() == pytest.approx(true[144:].sum(), rel=0.2)
    assert high.max() < 2 * true[144:].max()


def test_a_smooth_series_is_followed_round_its_bend():
    errors = []
    for seed in range(30):
        slopes = signal.lfilter([1], [1, -0.95], noise(65, seed))
        y = 500 + slopes.cumsum()
        best = y[59] + slopes[59] * (0.95 ** np.arange(1, 6)).cumsum()
        errors.append(np.abs([fitted(y[:60])[0].forecast(5).mean() - y[60:], best - y[60:]]).mean(axis=1))
    ours, least = np.mean(errors, axis=0)
    assert ours < 1.6 * least


def test_rare_hourly_counts_keep_their_weekend():
    hours = np.arange(168 * 13)
    rate = 2.0 * (hours % 24 > 6) * (hours % 24 < 20) * np.where(hours % 168 < 120, 1, 0.1) + 0.02
    mean = fitted(np.random.default_rng(0).poisson(rate[:-168]), 24, 168)[0].forecast(168).mean()
    assert mean[:120].sum() == pytest.approx(rate[-168:-48].sum(), rel=0.1)
    assert mean[120:].sum() < 2 * rate[-48:].sum()
