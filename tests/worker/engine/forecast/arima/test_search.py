import json

import numpy as np
import pytest

from tests.reference import r_series, reference
from worker.engine.forecast.arima.search import ArimaOptions, fit_arima
from worker.engine.forecast.model import History, Regressor
from worker.engine.forecast.saving import load_model, save_model
from worker.engine.notes import InputError, collect_notes

LIMITS = {"lower95": 0.025, "lower80": 0.1, "mean": 0.5, "upper80": 0.9, "upper95": 0.975}
PROBABILITIES = np.array(list(LIMITS.values()))
LOGLIK_TOLERANCE = 0.02
WIDTH_SHARE = 0.02


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def history_of(name):
    y, period = r_series(name)
    return History(y, (period,) if period > 1 else ())


def orders_of(summary):
    return [summary.p, summary.d, summary.q, summary.seasonal_p, summary.seasonal_d, summary.seasonal_q]


def options_of(case):
    constant = bool({"intercept", "drift"} & set(case["coefficients"]))
    return ArimaOptions(*case["order"], *case["seasonal_order"][:3], constant=constant)


def assert_agrees(fit, case):
    summary = fit.summary
    assert orders_of(summary) == case["order"] + case["seasonal_order"][:3]
    assert summary.loglik == pytest.approx(case["loglik"], abs=LOGLIK_TOLERANCE)
    for criterion in ("aic", "aicc", "bic"):
        assert getattr(summary, criterion) == pytest.approx(case[criterion], abs=2 * LOGLIK_TOLERANCE)
    # R's variance counts the first residuals too, which its approximate start leaves a little above zero.
    assert summary.sigma2 == pytest.approx(
        case["sigma2"], rel=0.05 if summary.d + summary.seasonal_d else 1e-3
    )
    assert [c.name for c in summary.coefficients] == list(case["coefficients"])
    for c in summary.coefficients:
        error = case["standard_errors"][c.name]
        assert c.value == pytest.approx(case["coefficients"][c.name], abs=0.02 * error)
        assert c.standard_error == pytest.approx(error, rel=0.01)
    limits = fit.forecast(12).quantiles(PROBABILITIES)
    limits = np.exp(limits) if case.get("log") else limits
    width = np.subtract(case["upper95"], case["lower95"])
    assert (np.abs(limits - [case[name] for name in LIMITS]) < WIDTH_SHARE * width).all()


@pytest.mark.parametrize("case", reference("arima")["fixed"], ids=lambda case: case["series"])
def test_fixed_orders_agree_with_r(case):
    history = history_of(case["series"])
    history = history.with_values(np.log(history.values)) if case["log"] else history
    assert_agrees(fit_arima(history, options_of(case)), case)


@pytest.mark.parametrize("case", reference("arima")["automatic"], ids=lambda case: case["series"])
def test_the_search_finds_the_model_that_r_finds(case):
    assert_agrees(fit_arima(history_of(case["series"])), case)


def test_a_regression_agrees_with_r():
    case = reference("arima")["regression"]
    lead = Regressor("lead", r_series(case["regressor"])[0])
    history = History(r_series(case["series"])[0][: case["fitted_on"]], regressors=(lead,))
    assert_agrees(fit_arima(history, options_of(case)), case)


@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic"])
def test_the_full_search_is_as_good_as_any_small_model(criterion):
    history = history_of("WWWusage")
    best = fit_arima(history, ArimaOptions(d=1, search="full", criterion=criterion)).summary
    fixed = [
        fit_arima(history, ArimaOptions(p, 1, q, constant=False)).summary for p in range(4) for q in range(2)
    ]
    assert getattr(best, criterion) == pytest.approx(min(getattr(s, criterion) for s in fixed), abs=1e-3)
    # The two models that the textbooks give for this series.
    assert (best.p, best.q) == ((1, 1) if criterion == "bic" else (3, 0))


def test_orders_that_are_given_are_kept_and_the_rest_are_searched():
    summary = fit_arima(history_of("USAccDeaths"), ArimaOptions(p=1, seasonal_p=0)).summary
    assert (summary.p, summary.d, summary.seasonal_p, summary.seasonal_d, summary.seasonal_q) == (
        1,
        1,
        0,
        1,
        1,
    )


def test_more_parameters_than_lanes_are_estimated():
    from statsmodels.tsa.ar_model import AutoReg

    y = np.convolve(noise(3000), [1, 0.8, 0.5], "valid")
    fit = fit_arima(History(y), ArimaOptions(20, 0, 0))
    assert fit.model.ar == pytest.approx(AutoReg(y, 20).fit().params[1:], abs=0.01)


@pytest.mark.parametrize(("factor", "offset"), [(1e-8, 0), (1e20, 0), (1, 1e9)])
@pytest.mark.parametrize("name", ["USAccDeaths", "presidents", "Nile"])
def test_the_unit_does_not_matter(name, factor, offset):
    history = history_of(name)
    plain = fit_arima(history)
    scaled = fit_arima(history.with_values(history.values * factor + offset))
    assert scaled.summary.description == plain.summary.description
    limits = (scaled.forecast(6).quantiles(PROBABILITIES) - offset) / factor
    assert limits == pytest.approx(plain.forecast(6).quantiles(PROBABILITIES), rel=1e-4)


@pytest.mark.parametrize("gaps", [[], [7, 30]])
@pytest.mark.parametrize("d", [0, 1])
def test_regressors_of_any_size_and_level_are_recovered(d, gaps):
    a = 1e9 + noise(206, 1)
    b = 1e-6 * noise(206, 2)
    errors = np.convolve(noise(201), [0.1, 0.05], "valid")
    y = 2 * (a[:200] - 1e9) - 3e6 * b[:200] + (errors.cumsum() if d else errors)
    y[gaps] = np.nan
    fit = fit_arima(History(y, regressors=(Regressor("a", a), Regressor("b", b))))
    assert fit.summary.d == d
    assert fit.model.beta[-2:] == pytest.approx([2, -3e6], rel=0.01)
    expected = 2 * (a[200:] - 1e9) - 3e6 * b[200:] + (errors.sum() if d else 0)
    assert fit.forecast(6).mean() == pytest.approx(expected, abs=0.3)


@pytest.mark.parametrize("second", [np.full(60, 5.0), np.zeros(60), 3 * noise(60, 1) + 1])
def test_a_regressor_that_adds_nothing_is_named(second):
    regressors = (Regressor("first", noise(60, 1)), Regressor("second", second))
    with pytest.raises(InputError, match="regressor second adds nothing"):
        fit_arima(History(noise(50), regressors=regressors))


def test_a_trend_as_regressor_takes_the_place_of_the_drift():
    history = History(noise(80).cumsum() + np.arange(80), regressors=(Regressor("t", np.arange(90.0)),))
    fit = fit_arima(history, ArimaOptions(0, 1, 0))
    assert not fit.model.constant
    assert fit.model.beta == pytest.approx([np.diff(history.values).mean()])


def test_a_regressor_must_cover_the_horizon():
    fit = fit_arima(History(noise(50), regressors=(Regressor("x", noise(53, 1)),)))
    with pytest.raises(InputError, match="x has no value at position 53"):
        fit.forecast(4)


def test_a_saved_model_gives_the_same_forecast_and_follows_newer_data():
    history = history_of("USAccDeaths")
    fit = fit_arima(history.with_values(history.values[:-1]))
    model = load_model(json.loads(json.dumps(save_model(fit.model))))
    assert model == fit.model
    # A new value that is just as forecast changes no later mean.
    ahead = fit.forecast(5).mean()
    newer = model.apply(History(np.append(history.values[:-1], ahead[0])))
    assert newer.forecast(4).mean() == pytest.approx(ahead[1:])
    assert newer.summary.coefficients == fit.summary.coefficients


@pytest.mark.parametrize(
    ("periods", "options", "name", "code"),
    [
        ((52,), ArimaOptions(), "stl_arima", "fallback"),
        ((4, 52), ArimaOptions(), "stl_arima", "fallback"),
        ((52,), ArimaOptions(seasonal_d=1), "arima", None),
        ((4, 52), ArimaOptions(seasonal_q=1), "arima", "period_dropped"),
        ((), ArimaOptions(seasonal_p=1), "arima", "period_dropped"),
        ((), ArimaOptions(d=2, constant=True), "arima", "constant_dropped"),
        ((), ArimaOptions(0, 2, 1), "arima", "near_unit_root"),
    ],
)
def test_whatever_is_not_done_as_asked_is_reported(periods, options, name, code):
    y = np.sin(np.arange(160) * 2 * np.pi / 52) + noise(160)
    with collect_notes() as notes:
        assert fit_arima(History(y, periods), options).summary.name == name
    assert code in [note.code for note in notes] if code else not notes


def test_seasonal_orders_on_a_very_long_period_are_refused():
    with pytest.raises(InputError, match="stl_arima"):
        fit_arima(History(noise(3000), (1008,)), ArimaOptions(seasonal_d=1))


def test_a_very_long_series_is_estimated_on_its_end_and_filtered_whole():
    y = np.convolve(noise(30_001), [1, 0.5], "valid")
    with collect_notes() as notes:
        fit = fit_arima(History(y), ArimaOptions(0, 0, 1))
    assert [note.code for note in notes] == ["history_shortened"]
    assert fit.model.ma == pytest.approx([0.5], abs=0.02)
    assert np.isfinite(fit.residuals).all()


def test_any_short_or_ragged_series_gets_a_finite_forecast_or_a_refusal():
    rng = np.random.default_rng(1)
    fitted = 0
    for _ in range(250):
        n = int(rng.integers(1, 40))
        y = [
            rng.normal(size=n).cumsum(),
            rng.poisson(0.3, n) * 1.0,
            np.arange(n) % 4 * 1.0,
            np.arange(n) ** 2.0,
        ]
        y = np.where(rng.random(n) < rng.choice([0, 0.1, 0.5]), np.nan, y[rng.integers(4)])
        options = ArimaOptions(*(None if rng.random() < 0.7 else int(rng.integers(3)) for _ in range(6)))
        try:
            fit = fit_arima(History(y, (4,) if n >= 8 and rng.random() < 0.6 else ()), options)
            limits = fit.forecast(9).quantiles(PROBABILITIES)
        except InputError as error:
            refusal = error.code
        else:
            refusal = "too_short"
            fitted = fitted + 1
            assert np.isfinite(limits).all()
            json.dumps(save_model(fit.model), allow_nan=False)
        assert refusal in ("too_short", "no_values")
    assert fitted > 175


def test_a_long_search_fills_gaps_in_but_the_winner_is_estimated_without_them():
    y = np.tile(noise(24), 20) * 3 + np.convolve(noise(481, 1), [1, 0.6], "valid")
    y[[50, 51, 300, 479]] = np.nan
    with collect_notes() as notes:
        searched = fit_arima(History(y, (24,))).summary
    assert [note.code for note in notes] == ["gaps_interpolated"]
    fixed = fit_arima(History(y, (24,)), ArimaOptions(*orders_of(searched), constant=searched.constant))
    assert searched.loglik == pytest.approx(fixed.summary.loglik, abs=1e-3)


def test_the_quick_search_reaches_the_likelihood_of_a_full_fit_of_the_orders_that_made_the_series():
    e = noise(404)
    y = e[4:] + 0.6 * e[:-4]
    for t in range(1, len(y)):
        y[t] += 0.5 * y[t - 1]
    history = History(y, (4,))
    quick = fit_arima(history, ArimaOptions(d=0, criterion="bic", search="quick")).summary
    assert orders_of(quick) == [1, 0, 0, 0, 0, 1]
    assert quick.loglik == pytest.approx(fit_arima(history, ArimaOptions(1, 0, 0, 0, 0, 1)).summary.loglik)
