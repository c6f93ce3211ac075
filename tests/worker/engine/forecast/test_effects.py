import json

import numpy as np
import pytest

from worker.engine.forecast.auto import AutoOptions, fit_auto, prepare
from worker.engine.forecast.model import Covariate, History, Occasion
from worker.engine.forecast.saving import load_model, save_model
from worker.engine.notes import collect_notes

DAILY = AutoOptions(calendar_periods=(7, 365))
WEEK = np.array([1.0, 0.8, 0.9, 1.0, 1.3, 1.7, 0.6])
RANGE = np.array([0.1, 0.9])


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def dates(n, first="2020-02-03", step=1):
    return np.datetime64(first) + step * np.arange(n)


def history(true, horizon, days=None, share=0.04, **drivers):
    """The values up to `horizon` steps before the end of `true`, with noise."""
    values = (true * (1 + share * noise(len(true))))[:-horizon]
    edges = None if days is None else np.append(days, days[-1] + (days[1] - days[0])).astype("M8[us]")
    return History(values, edges=edges, **drivers)


def weekly_pattern(n):
    return 300 * np.resize(WEEK, n)


def mean_of(past, horizon, options=DAILY):
    return fit_auto(past, options).forecast(horizon).mean()


def test_paydays_and_month_ends_come_again():
    days = dates(620)
    day = (days - days.astype("M8[M]")).astype(int) + 1
    true = weekly_pattern(620) * np.where(day == 15, 1.6, 1) * np.where(np.roll(day, -1) == 1, 2.5, 1)
    true[-1] = weekly_pattern(620)[-1]
    assert mean_of(history(true, 70, days), 70) == pytest.approx(true[-70:], rel=0.1)


def test_a_fixed_date_comes_again_on_its_date_and_not_on_its_weekday():
    days = dates(1130)
    true = weekly_pattern(1130) * np.where(np.char.endswith(days.astype(str), "02-14"), 2.2, 1)
    assert true[-40:].max() != weekly_pattern(1130).max()
    assert mean_of(history(true, 40, days), 40) == pytest.approx(true[-40:], rel=0.1)


def test_a_shop_that_closes_at_christmas_does_so_again_across_a_leap_year():
    days = dates(1100, "2022-01-03")
    true = weekly_pattern(1100) * ~np.char.endswith(days.astype(str), "12-25")
    assert mean_of(history(true, 30, days), 30) == pytest.approx(true[-30:], rel=0.1)


def test_the_week_of_a_date_drifts_through_the_years():
    mondays = dates(420, "2012-01-02", 7)
    peaks = np.array([f"{year}-10-28" for year in range(2012, 2021)], "M8[D]")[:, None]
    true = 500 * (1 + ((mondays <= peaks) & (peaks < mondays + 7)).any(axis=0))
    forecast = mean_of(history(true, 26, mondays), 26, AutoOptions(calendar_periods=(52,)))
    assert forecast == pytest.approx(true[-26:], rel=0.15)


def test_a_yearly_season_shows_in_twenty_months_of_days():
    true = weekly_pattern(760) * (1 + 0.35 * np.cos(2 * np.pi * np.arange(760) / 365.25))
    assert mean_of(history(true, 160, dates(760)), 160) == pytest.approx(true[-160:], rel=0.15)


@pytest.mark.parametrize("walk", [0, 0.02])
def test_the_calendar_is_seldom_found_where_it_does_nothing(walk):
    found = []
    for seed in range(30):
        y = weekly_pattern(800) * np.exp(0.1 * noise(800, seed) + walk * noise(800, 99 + seed).cumsum())
        past = History(y, edges=dates(802).astype("M8[us]"))
        found.append(len(prepare(past, DAILY).effects.terms))
    assert np.mean(np.array(found) > 0) <= 0.25


def test_a_moving_holiday_has_its_eve_and_closes_the_shop():
    days = dates(900)
    feasts = np.array(["2020-04-10", "2021-04-02", "2022-06-17"], "M8[D]")
    true = weekly_pattern(900) * np.where(np.isin(days, feasts - 1), 1.8, 1) * ~np.isin(days, feasts)
    past = history(true, 50, days, occasions=(Occasion("Feast", feasts, is_holiday=True),))
    assert mean_of(past, 50) == pytest.approx(true[-50:], rel=0.12)


def promoted(n):
    promotion = (np.random.default_rng(5).random(n) < 0.25) * 1.0
    price = 4 + 0.4 * noise(n, 6)
    true = weekly_pattern(n) * (1 + 0.5 * promotion) * (price / 4) ** -1.5
    return true, (Covariate("promotion", promotion, True), Covariate("price", price, True))


def test_covariates_are_followed_and_each_is_given_its_share():
    true, covariates = promoted(220)
    fit = fit_auto(history(true, 20, covariates=covariates), DAILY)
    assert fit.forecast(20).mean() == pytest.approx(true[-20:], rel=0.07)
    on = covariates[0].values[-20:] == 1
    effects = fit.effects(20)
    assert effects["promotion"][~on] == pytest.approx(0, abs=5)
    assert effects["promotion"][on] == pytest.approx(true[-20:][on] / 3, rel=0.25)
    assert np.corrcoef(effects["price"], covariates[1].values[-20:])[0, 1] < -0.85


def test_a_saved_model_keeps_its_effects_for_a_history_too_short_to_show_them():
    true, covariates = promoted(220)
    model = fit_auto(history(true, 20, covariates=covariates), DAILY).model
    model = load_model(json.loads(json.dumps(save_model(model))))
    late = tuple(Covariate(each.name, each.values[182:], True) for each in covariates)
    forecast = model.apply(history(true[182:], 20, covariates=late)).forecast(20)
    assert forecast.mean() == pytest.approx(true[-20:], rel=0.12)


def test_categories_and_sums_are_followed_in_a_signed_series():
    kind = np.random.default_rng(1).integers(3, size=130)
    true = np.array([0.0, 6.0, -4.0])[kind]
    past = History(
        (true + noise(130) / 2)[:120], covariates=(Covariate("kind", kind * 1.0, True, ("a", "b", "c")),)
    )
    assert mean_of(past, 10, AutoOptions()) == pytest.approx(true[120:], abs=0.4)


def test_a_flag_that_says_closed_gives_zero_and_lets_a_sunday_open():
    is_open = (np.arange(220) % 7 != 6) * 1.0
    is_open[[50, 125, 203, 216]] = [0, 1, 0, 1]
    true = weekly_pattern(220) * is_open
    mean = mean_of(history(true, 20, covariates=(Covariate("open", is_open, True),)), 20)
    assert ((mean == 0) == (is_open[200:] == 0)).all()


def test_a_past_only_covariate_helps_as_far_as_it_leads_and_the_range_then_widens():
    leader = noise(206, 3)
    true = 3 * leader[:-3]
    past = History((true + 0.3 * noise(203))[:200], covariates=(Covariate("orders", leader[3:203], False),))
    forecast = fit_auto(past, AutoOptions()).forecast(6)
    assert forecast.mean()[:3] == pytest.approx(true[200:], abs=0.4)
    low, high = forecast.quantiles(RANGE)
    assert high - low == pytest.approx(2 * 1.28 * np.repeat([0.3, 3], 3), rel=0.3)


def test_a_covariate_without_effect_is_reported():
    past = history(weekly_pattern(120), 10, covariates=(Covariate("constant", np.ones(120), True),))
    with collect_notes() as notes:
        fit_auto(past, DAILY)
    assert [note.code for note in notes] == ["no_effect_found"]


def test_any_drivers_give_a_finite_ordered_forecast():
    rng = np.random.default_rng(0)
    for _ in range(150):
        n = rng.integers(1, 140)
        y = [rng.normal(size=n), rng.poisson(1, n) * 1.0, rng.lognormal(0, 2, n), np.arange(n) * 1.0][
            rng.integers(4)
        ]
        y[1:][rng.random(n - 1) < rng.choice([0, 0.5])] = np.nan
        x = [rng.normal(size=n + 5), rng.integers(2, size=n + 5) * 1.0, np.zeros(n + 5), np.resize(y, n + 5)]
        x = x[rng.integers(4)]
        ahead = rng.random() < 0.7
        days = dates(n + 6, step=rng.choice([1, 7, 30]))
        drivers = {
            "covariates": (Covariate("x", x if ahead else x[:n], ahead),),
            "occasions": (Occasion("fair", days[:: rng.integers(3, 40)], rng.random() < 0.5),),
        }
        fit = fit_auto(History(y, edges=days.astype("M8[us]"), **drivers), DAILY)
        limits = fit.forecast(5).quantiles(RANGE)
        assert np.isfinite(limits).all()
        assert (limits[0] <= limits[1]).all()
        assert np.isfinite(list((fit.effects(5) if fit.effects else {}).values())).all()


def test_a_feast_that_moves_between_months_goes_by_the_first_of_its_days():
    days = ["2017-06-04", "2018-05-20", "2019-06-09", "2020-05-24", "2021-05-23", "2022-06-05", "2023-05-31"]
    feasts = np.array(days, "M8[D]")
    months = np.datetime64("2017-01") + np.arange(84)
    true = 700 * (1 + 0.4 * np.isin(months, feasts.astype("M8[M]")))
    occasions = (
        Occasion("Day after", feasts + 1, is_holiday=True),
        Occasion("Feast", feasts, is_holiday=True),
    )
    idle = np.array([f"{year}-{year % 3 + 9:02}-10" for year in range(2017, 2024)], "M8[D]")
    past = history(true, 12, months, occasions=(*occasions, Occasion("Idle", idle, is_holiday=True)))
    assert mean_of(past, 12, AutoOptions(calendar_periods=(12,))) == pytest.approx(true[-12:], rel=0.1)
