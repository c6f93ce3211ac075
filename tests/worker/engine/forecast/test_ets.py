import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from tests.reference import r_series
from worker.engine.forecast.ets.model import fit_ets
from worker.engine.forecast.model import History
from worker.engine.forecast.saving import load_model, save_model
from worker.engine.notes import InputError, collect_notes

SHORT = {"additive": "add", "multiplicative": "mul", "damped": "add", "none": None}


def airline():
    return History(r_series("AirPassengers")[0], (12,))


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def coefficients(fit):
    return {each.name: each.value for each in fit.summary.coefficients}


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("error", "trend", "season"),
    [
        ("additive", "none", "none"),
        ("multiplicative", "additive", "none"),
        ("additive", "damped", "additive"),
        ("multiplicative", "none", "additive"),
    ],
)
def test_the_likelihood_is_as_high_as_statsmodels_finds(error, trend, season):
    y = 100 + np.cumsum(0.5 + noise(60)) + np.tile([4.0, 0, -5, 1], 15) * (season != "none") + noise(60, 1)
    peer = ETSModel(y, SHORT[error], SHORT[trend], trend == "damped", SHORT[season], 4).fit(disp=False)
    fit = fit_ets(History(y, (4,)), error=error, trend=trend, season=season)
    assert fit.summary.loglik > peer.llf - 0.02
    size = y - fit.residuals if error == "multiplicative" else 1.0
    sigma = np.sqrt(np.mean((fit.residuals / size) ** 2))
    assert fit.summary.loglik == pytest.approx(stats.norm.logpdf(fit.residuals, scale=sigma * size).sum())


def test_simple_smoothing_has_the_textbook_intervals_and_criteria():
    fit = fit_ets(History(np.cumsum(noise(200)) + noise(200, 1)), error="additive", trend="none")
    alpha = coefficients(fit)["alpha"]
    summary = fit.summary
    assert summary.sigma2 == pytest.approx((fit.residuals**2).sum() / 198)
    assert fit.forecast(5).spread() ** 2 == pytest.approx(summary.sigma2 * (1 + alpha**2 * np.arange(5)))
    assert summary.aicc == pytest.approx(-2 * summary.loglik + 6 + 24 / 196)


def test_a_season_that_grows_with_the_level_is_multiplicative():
    model = fit_ets(airline()).model
    assert (model.error, model.season, model.period) == ("multiplicative", "multiplicative", 12)


def test_a_slope_that_clearly_wanders_is_followed():
    y = np.cumsum(np.cumsum(noise(100)))
    assert coefficients(fit_ets(History(y), trend="additive"))["beta"] > 0.7


def test_noise_gets_neither_trend_nor_season():
    assert fit_ets(History(noise(120), (12,))).summary.description == "ETS(A,N,N)"


@pytest.mark.parametrize("unit", [1e-8, 1e20])
def test_the_unit_does_not_matter(unit):
    usual = fit_ets(airline())
    scaled = fit_ets(airline().with_values(airline().values * unit))
    assert scaled.summary.description == usual.summary.description
    assert scaled.forecast(12).mean() == pytest.approx(usual.forecast(12).mean() * unit, rel=1e-6, abs=0)
    assert scaled.forecast(12).spread() == pytest.approx(usual.forecast(12).spread() * unit, rel=1e-6, abs=0)


def test_a_line_with_a_pattern_continues_exactly():
    y = 3 + 0.1 * np.arange(48) + np.tile([1.0, 5, 3, 9], 12)
    fit = fit_ets(History(y[:40], (4,)))
    assert fit.forecast(8).mean() == pytest.approx(y[40:])
    assert (fit.summary.sigma2, fit.summary.loglik) == (0, None)


def test_missing_last_values_move_the_forecast_on():
    y = airline().values
    gap = fit_ets(History(np.concatenate([[np.nan] * 3, y, [np.nan] * 2]), (12,))).forecast(4)
    whole = fit_ets(airline()).forecast(6)
    assert gap.mean() == pytest.approx(whole.mean()[2:])
    assert gap.spread() == pytest.approx(whole.spread()[2:])


def test_a_saved_model_finds_the_phase_of_data_that_starts_elsewhere():
    fit = fit_ets(airline())
    applied = load_model(save_model(fit.model)).apply(History(airline().values[41:]))
    assert coefficients(applied) == coefficients(fit)
    assert applied.forecast(12).mean() == pytest.approx(fit.forecast(12).mean(), rel=0.04)


def test_a_long_period_goes_through_stl_and_says_so():
    y = np.sin(2 * np.pi * np.arange(208) / 52)
    with collect_notes() as notes:
        fit = fit_ets(History(y[:156] + 0.1 * noise(156), (52,)))
    assert [note.code for note in notes] == ["fallback"]
    assert np.abs(fit.forecast(52).mean() - y[156:]).mean() < 0.1


def test_a_multiplicative_error_survives_a_start_that_forecasts_below_zero():
    y = np.exp(8 - np.arange(30.0) + 0.1 * noise(30)) + 1
    fit = fit_ets(History(y), error="multiplicative", trend="additive")
    assert np.isfinite(fit.forecast(3).quantiles(np.array([0.1, 0.9]))).all()


@pytest.mark.parametrize(
    ("values", "options", "code", "words"),
    [
        ([4, 6, 5, 7, 6] + [np.nan] * 30_000, {}, "gap_too_long", "30,000 values"),
        ([4, 6, 5], {}, "too_short", "at least 5"),
        ([4, 6, 5, 7, 6, 8], {"trend": "damped"}, "too_short", "at least 8"),
        ([4, 6, 0, 7, 6, 8], {"error": "multiplicative"}, "not_positive", "position 2"),
    ],
)
def test_refusals_name_their_cause(values, options, code, words):
    with pytest.raises(InputError, match=words) as refusal:
        fit_ets(History(np.array(values, float)), **options)
    assert refusal.value.code == code
