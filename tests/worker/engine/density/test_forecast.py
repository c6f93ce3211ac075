import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.ar_model import AutoReg

from tests.reference import r_series
from tests.worker.engine.density.study import MODELS, Truth, errors, simulate
from worker.engine.density.forecast import DensitySettings, forecast_density
from worker.engine.notes import InputError, collect_notes

BOOTSTRAPS = ["auto", "conditional", "autoregression", "sieve"]
T = np.arange(240.0)
E = np.random.default_rng(0).normal(size=len(T))
SEASON = 100 + 20 * np.sin(2 * np.pi * np.arange(300) / 12)
LIMITS = np.array([0.025, 0.975])


def forecast(values, horizon=12, **settings):
    """The forecast and its warnings' codes, once it has passed the checks that hold for any."""
    with collect_notes() as notes:
        result = forecast_density(
            np.array(values, float), horizon, np.random.default_rng(1), DensitySettings(**settings)
        )
    grid = result.distribution.grid
    density = result.distribution.density
    assert np.isfinite(result.paths).all()
    assert (np.diff(grid) > 0).all()
    assert (density >= 0).all()
    assert np.trapezoid(density, grid) == pytest.approx(1)
    return result, [note.code for note in notes]


def without(values, positions):
    values = values.copy()
    values[positions] = np.nan
    return values


def study_error(models, noise, horizon, count, **settings):
    rng = np.random.default_rng(2)
    found = []
    for model in models:
        truth = Truth(model, noise, rng)
        for series, last_noise in zip(*simulate(model, noise, count, rng), strict=True):
            estimate = forecast(series, horizon, **settings)[0].distribution
            found.append(
                errors(truth.density(series[-1], last_noise, horizon), estimate.grid, estimate.density)
            )
    return np.mean(found, axis=0)[0]


@pytest.mark.parametrize(("noise", "most"), [("normal", 0.155), ("t", 0.225), ("exponential", 0.315)])
def test_the_default_is_near_the_truth_in_the_paper_s_study(noise, most):
    assert study_error(MODELS, noise, 1, 30) < most


@pytest.mark.parametrize("bootstrap", ["auto", "conditional", "autoregression"])
def test_kernel_regression_follows_a_curve_that_the_sieve_cannot(bootstrap):
    y = 0.3 * np.random.default_rng(2).normal(size=400)
    for t in range(1, len(y)):
        y[t] += 1 - 1.5 * np.abs(np.tanh(y[t - 1]))
    y[-1] = -0.5
    means = [forecast(y, 1, bootstrap=name, replicates=100)[0].means[0] for name in (bootstrap, "sieve")]
    truth = 1 - 1.5 * np.tanh(0.5)
    assert abs(means[0] - truth) < 0.2 < abs(means[1] - truth)


@pytest.mark.parametrize("lag", [1, 2, 3])
def test_the_default_finds_a_sharp_curve_in_any_of_the_first_three_lags(lag):
    y = 0.2 * np.random.default_rng(12).normal(size=500)
    for t in range(lag, len(y)):
        y[t] += np.cos(3 * y[t - lag])
    y[-lag] = 0.1
    assert forecast(y, 1, periods=[])[0].means[0] == pytest.approx(np.cos(0.3), abs=0.15)


@pytest.mark.parametrize("bootstrap", BOOTSTRAPS)
def test_a_long_linear_series_has_the_textbook_forecast(bootstrap):
    y = signal.lfilter([1], [1, -0.6], np.random.default_rng(3).normal(size=2000))
    y[-1] = 2
    result, _ = forecast(y, 3, bootstrap=bootstrap, replicates=500)
    law = stats.norm(2 * 0.6**3, np.sqrt(1 + 0.6**2 + 0.6**4))
    assert result.means == pytest.approx(2 * 0.6 ** np.arange(1, 4), abs=0.15)
    assert result.distribution.density == pytest.approx(law.pdf(result.distribution.grid), abs=0.04)
    assert result.exceedance(np.array([0.0, 2.0])) == pytest.approx(law.sf([0, 2]), abs=0.04)


@pytest.mark.parametrize(("differences", "horizon"), [(0, 1), (1, 3), (1, 50), (2, 8)])
def test_the_density_is_that_of_the_paths(differences, horizon):
    result, _ = forecast(np.exp(E.cumsum() / 20), horizon, differences=differences, transform="log")
    probabilities = np.linspace(0.05, 0.95, 19)
    above = (result.paths[-1] > result.distribution.quantiles(probabilities)[:, None]).mean(axis=1)
    assert above == pytest.approx(1 - probabilities, abs=0.035)
    assert result.quantiles(probabilities) == pytest.approx(
        np.quantile(result.paths, probabilities, axis=1, method="hazen").T
    )


def test_ranges_hold_their_share_of_random_walks():
    walks = np.random.default_rng(4).normal(size=(300, 66)).cumsum(axis=1)
    limits = np.array([forecast(w[:60], 6, replicates=200)[0].quantiles(np.array([0.1, 0.9])) for w in walks])
    assert 0.76 < np.mean((limits[..., 0] < walks[:, 60:]) & (walks[:, 60:] < limits[..., 1])) < 0.86


def test_refitting_adds_the_uncertainty_of_the_estimate():
    options = {"lags": [1], "bandwidth": 0.3, "differences": 0}
    plain = forecast(E[:40], 1, bootstrap="conditional", **options)[0].distribution.sd
    refitted = forecast(E[:40], 1, bootstrap="autoregression", **options)[0].distribution.sd
    rough = forecast(E[:40], 1, bootstrap="autoregression", refit_bandwidth=0.01, **options)[
        0
    ].distribution.sd
    assert plain < refitted < rough / 1.1


@pytest.mark.parametrize("bootstrap", ["conditional", "autoregression"])
def test_any_lags_may_be_given(bootstrap):
    y = 0.2 * np.random.default_rng(5).normal(size=600)
    for t in range(12, len(y)):
        y[t] += np.cos(3 * y[t - 12])
    options = {"lags": [12, 1, 12], "periods": [], "differences": 0, "replicates": 40}
    result, _ = forecast(y, bootstrap=bootstrap, **options)
    assert result.model.lags == (1, 12)
    assert result.means == pytest.approx(np.cos(3 * y[-12:]), abs=0.25)


def test_the_spread_follows_recent_errors():
    noise = np.random.default_rng(9).normal(size=(20, 240))
    scales = np.repeat([1.0, 5.0], 120)
    assert np.mean([forecast(e * scales, 1)[0].distribution.sd for e in noise]) == pytest.approx(5, rel=0.3)
    assert np.mean([forecast(e * scales[::-1], 1)[0].distribution.sd for e in noise]) < 2


@pytest.mark.parametrize(("loud", "differences"), [(1, 0), (5, 0), (5, 1)])
def test_the_spread_follows_the_season_only_if_the_noise_does(loud, differences):
    scales = np.resize([1, 1, loud, 1, 1, 1], 609)
    noise = np.random.default_rng(10).normal(size=603) * scales[:603]
    y = without(noise.cumsum() if differences else noise, [100])
    truth = np.sqrt((scales[603:] ** 2).cumsum()) if differences else scales[603:]
    assert forecast(y, 6, periods=[6])[0].paths.std(axis=1) == pytest.approx(truth, rel=0.3)


def test_a_short_series_keeps_a_clear_trend_and_not_a_doubtful_one():
    assert forecast([10, 12.1, 13.9, 16.2, 18, 20.1], 3)[0].means == pytest.approx([22, 24, 26], abs=0.3)
    assert forecast([10, 14, 9, 15, 13, 12], 3)[0].means == pytest.approx(12, abs=1)


def test_negative_paths_of_a_series_that_never_was_are_reported():
    counts = np.random.default_rng(11).poisson(0.8, 100)
    assert "below_zero" in forecast(counts)[1]
    for values, settings in ((counts, {"lower": 0.0}), (counts - 1, {}), (counts + 10, {})):
        assert "below_zero" not in forecast(values, **settings)[1]


def test_logs_seasons_and_differences_are_found_and_undone():
    y, _ = r_series("AirPassengers")
    result, _ = forecast(y[:-12])
    assert (result.model.transform, result.model.periods, result.model.differences) == ("log", (12,), 1)
    assert result.means == pytest.approx(y[-12:], rel=0.12)


def test_linearity_is_mcleod_li_on_the_linear_model_s_residuals():
    y = signal.lfilter([1], [1, -0.6], E)
    result, _ = forecast(y, bootstrap="sieve", replicates=10)
    squares = AutoReg(y, list(result.model.lags)).fit().resid ** 2
    assert result.linearity_p_value == pytest.approx(acorr_ljungbox(squares, [10])["lb_pvalue"].iloc[0])
    assert forecast(E * np.repeat([1, 6, 1, 6], 60))[0].linearity_p_value < 0.001


@pytest.mark.parametrize("bootstrap", BOOTSTRAPS)
def test_a_longer_horizon_keeps_the_earlier_steps(bootstrap):
    y = without(SEASON[:100] + E[:100].cumsum(), [40, 99])
    short, long = (forecast(y, horizon, bootstrap=bootstrap, replicates=50)[0] for horizon in (12, 13))
    assert (short.paths == long.paths[:12]).all()


@pytest.mark.parametrize("bootstrap", BOOTSTRAPS)
@pytest.mark.parametrize(("unit", "shift"), [(1e-8, 0), (1e20, 0), (1, 1e9)])
def test_the_unit_does_not_matter(bootstrap, unit, shift):
    y = 20 + 0.3 * T[:80] + E[:80]
    plain, moved = (forecast(v, bootstrap=bootstrap, replicates=50)[0] for v in (y, y * unit + shift))
    assert (moved.paths - shift) / unit == pytest.approx(plain.paths, abs=1e-3)
    assert moved.distribution.density * unit == pytest.approx(plain.distribution.density, abs=1e-3)


def test_noise_at_a_level_of_1e12():
    noise = (1e12 + E) - 1e12  # Rounded as that level rounds it, so that both series hold the same noise.
    assert forecast(1e12 + noise)[0].paths - 1e12 == pytest.approx(forecast(noise)[0].paths, abs=0.02)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.full(30, 42.5), [42.5] * 4),
        (np.zeros(120), [0] * 4),
        (3 + 0.1 * T[:40], [7, 7.1, 7.2, 7.3]),
        (3 + 0.1 * T[:40] + 1e-13 * (T[:40] == 7), [7, 7.1, 7.2, 7.3]),
        (without(3 + 0.1 * T[:40], [5, 38, 39]), [7, 7.1, 7.2, 7.3]),
        (T[:30] ** 2, T[30:34] ** 2),
        (np.tile([1, 5, 3, 9], 10), [1, 5, 3, 9]),
    ],
)
def test_a_series_without_noise_goes_on_as_a_point_mass(values, expected):
    result, codes = forecast(values, 4)
    assert result.quantiles(LIMITS) == pytest.approx(np.repeat(expected, 2).reshape(4, 2))
    assert (result.model.bootstrap, result.distribution.sd, result.linearity_p_value) == ("exact", 0, None)
    assert result.exceedance(expected[-1] + np.array([-0.01, 0.01])).tolist() == [1, 0]
    assert ("constant_series" in codes) == (len(set(expected)) == 1)


@pytest.mark.parametrize("bootstrap", BOOTSTRAPS)
def test_a_perfect_fit_continues_the_pattern(bootstrap):
    result, _ = forecast(np.tile([1, 5, 3, 9], 10), 8, bootstrap=bootstrap, periods=[], replicates=50)
    assert result.means == pytest.approx([1, 5, 3, 9] * 2, abs=0.1)


def test_an_old_level_is_forgotten():
    result, _ = forecast([8] * 24 + [5.5] * 200, 24, periods=[24])
    assert result.means == pytest.approx(5.5, abs=0.15)


@pytest.mark.parametrize("bootstrap", BOOTSTRAPS)
def test_an_intermittent_series_stays_near_zero(bootstrap):
    result, codes = forecast(13 * (T[:120] == 50), bootstrap=bootstrap, replicates=300)
    assert result.distribution.quantiles(np.array([0.1, 0.9])) == pytest.approx(0, abs=0.3)
    assert "intermittent" in codes


@pytest.mark.parametrize(("length", "used"), [(3, "random_walk"), (7, "random_walk"), (15, "sieve")])
def test_a_short_series_falls_back(length, used):
    result, codes = forecast(5 + E[:length], 2, bootstrap="conditional")
    assert (result.model.bootstrap, codes[0]) == (used, "fallback")
    assert result.distribution.sd > E[:length].std() / 2


@pytest.mark.parametrize(
    ("values", "settings", "code", "words"),
    [
        ([4], {}, "too_short", "at least 3"),
        ([4, np.nan, 6], {}, "too_short", "has 2"),
        ([np.nan] * 5, {}, "no_values", "no values"),
        ([np.nan, 3, 2, 0, 4], {"transform": "log"}, "not_positive", "position 3"),
        ([1e200, 2e200, 0], {}, "too_large", "larger unit"),
        ([1, 3, 2] + [np.nan] * 30_000, {}, "stale_series", "30,000"),
    ],
)
def test_refusals(values, settings, code, words):
    with pytest.raises(InputError, match=words) as refusal:
        forecast(values, **settings)
    assert refusal.value.code == code


@pytest.mark.parametrize("length", [11, 13, 23])
def test_a_season_needs_two_cycles(length):
    result, codes = forecast(SEASON[:length] + E[:length], periods=[12])
    assert result.model.periods == ()
    assert "period_dropped" in codes


@pytest.mark.parametrize("period", [12, 52, 168, 365])
def test_three_cycles_are_a_season(period):
    wave = np.sin(2 * np.pi * np.arange(4 * period) / period)
    y = wave[:-period] + 0.1 * np.random.default_rng(6).normal(size=3 * period)
    result, _ = forecast(y, period, replicates=100, suggested_periods=[period])
    assert np.abs(result.means - wave[-period:]).mean() < 0.12


def test_a_season_fitted_to_noise_does_not_narrow_the_ranges():
    result, _ = forecast(E[:120], 60, periods=[60])
    assert (result.paths.std(axis=1) > 1).all()


@pytest.mark.parametrize("bootstrap", BOOTSTRAPS)
@pytest.mark.parametrize(
    "gaps", [[50], [0, 1, 2], [118, 119], [118], slice(1, None, 2), slice(0, None, 12)], ids=str
)
def test_gaps_keep_the_phase(bootstrap, gaps):
    y = without((SEASON + 0.2 * np.arange(300))[:120] + E[:120], gaps)
    result, _ = forecast(y, bootstrap=bootstrap, periods=[12], replicates=50)
    assert result.means == pytest.approx(SEASON[120:132] + 0.2 * T[120:132], abs=5)


def test_missing_last_values_are_steps_of_the_forecast():
    y = E.cumsum()
    stale = forecast(np.append(y, [np.nan] * 3), 2)[0]
    fresh = forecast(y, 5)[0]
    assert (stale.paths == fresh.paths[3:]).all()
    assert stale.last_value == y[-1]


def test_a_bound_holds_paths_and_density_and_carries_their_probability():
    y = np.maximum(0, 60 - 2 * T[:28] + 3 * E[:28])
    free = forecast(y, 3)[0]
    bounded = forecast(y, 3, lower=0.0, upper=70.0)[0]
    assert (bounded.paths == free.paths.clip(0, 70)).all()
    assert bounded.distribution.grid[0] == 0
    assert bounded.exceedance(np.array([-1, 0, 70])) == pytest.approx(
        [1, (free.paths[-1] > 0).mean(), 0], abs=0.03
    )
    grid = bounded.distribution.grid
    density = bounded.distribution.density
    assert np.trapezoid(grid * density, grid) == pytest.approx(bounded.paths[-1].mean(), abs=0.1)


def test_a_forecast_wholly_past_a_bound_is_a_point_mass_inside_it():
    distribution = forecast(200 - 2 * T[:100] + E[:100] / 10, 30, lower=0.0)[0].distribution
    assert (distribution.mean, distribution.sd, distribution.grid[0]) == (0, 0, 0)


def test_a_heavy_tail_is_finite_and_its_body_is_still_resolved():
    result, codes = forecast(np.exp(4 + 2 * E[:24]), 36, transform="log")
    quartiles = np.array([0.25, 0.5, 0.75])
    assert result.distribution.quantiles(quartiles) == pytest.approx(
        result.quantiles(quartiles)[-1], rel=0.15
    )
    assert "far_outside_history" in codes


@pytest.mark.parametrize("bootstrap", BOOTSTRAPS)
def test_an_explosive_series_stays_finite_far_ahead(bootstrap):
    y = 1.08 ** T[:60] + E[:60]
    result, _ = forecast(y, 2000, bootstrap=bootstrap, differences=0, transform="none", replicates=20)
    assert np.abs(result.paths).max() < 1e6


def test_a_very_long_series_is_fitted_on_its_latest_values():
    rng = np.random.default_rng(7)
    result, codes = forecast(np.append(100 * rng.normal(size=3000), rng.normal(size=5000)))
    assert result.distribution.sd == pytest.approx(1, rel=0.1)
    assert codes == ["history_shortened"]


def test_any_short_and_gappy_series_gives_a_density_or_a_refusal():
    rng = np.random.default_rng(8)
    answered = 0
    shapes = [E, E.cumsum().cumsum(), 1.0 * (E > 1), np.tile([1.0, 5, 3, 9], 60), np.exp(2 * E), T]
    for _ in range(250):
        y = shapes[rng.integers(len(shapes))][: rng.integers(3, 45)] * rng.choice([1, 1e-8, 1e20])
        y = without(y, rng.random(len(y)) < rng.choice([0, 0.1, 0.5]))
        if np.isfinite(y).sum() >= 3:
            settings = {
                "bootstrap": rng.choice(BOOTSTRAPS),
                "differences": rng.choice([None, 0, 1, 2]),
                "periods": [None, [4]][rng.integers(2)],
                "lower": rng.choice([-np.inf, 0]),
            }
            answered += forecast(y, rng.integers(1, 30), replicates=11, **settings)[0].paths.shape[1] == 11
    assert answered > 200


def test_one_wild_path_does_not_decide_the_mean_of_a_logged_series():
    y = np.exp((0.05 * E[:60] + 2 * (T[:60] == 20)).cumsum())  # One sevenfold jump, which a path may repeat.
    capped, codes = forecast(y, 12, transform="log", differences=1)
    free, free_codes = forecast(y, 12, transform="log", differences=1, upper=1e30)
    assert "paths_capped" in set(codes) - set(free_codes)
    assert capped.paths.max() < free.paths.max() / 2
    assert capped.quantiles(np.array([0.1, 0.9])) == pytest.approx(free.quantiles(np.array([0.1, 0.9])))


def test_the_spread_settles_far_ahead():
    result, _ = forecast(E * np.repeat([1, 20] * 4, 30), 5000, periods=[], replicates=50)
    assert result.paths[-100:].std() < 100
