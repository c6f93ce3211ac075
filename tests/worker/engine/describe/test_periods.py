import numpy as np
import pytest
from scipy import signal

from tests.reference import r_series
from worker.engine.describe.periods import settle_periods
from worker.engine.notes import collect_notes


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def sine(period, n):
    return np.sin(2 * np.pi * np.arange(n) / period)


def settled(y, given, suggested=()):
    with collect_notes() as notes:
        return settle_periods(y, given, suggested), [note.code for note in notes]


@pytest.mark.parametrize(
    ("given", "periods", "codes"),
    [
        ([168, 24], (24, 168), []),
        ([24, 24], (24,), ["period_dropped"]),
        ([1], (), ["period_dropped"]),
        ([24, 201], (24,), ["period_dropped"]),
        ([], (), []),
    ],
)
def test_given_periods_are_sorted_and_what_is_dropped_is_reported(given, periods, codes):
    assert settled(sine(24, 400), given, [24]) == (periods, codes)


@pytest.mark.parametrize("length", [11, 13, 23])
@pytest.mark.parametrize("given", [[12], None])
def test_a_season_needs_two_cycles(length, given):
    assert settled(sine(12, length), given, [12]) == ((), ["period_dropped"])


@pytest.mark.parametrize(
    ("name", "periods"),
    [
        *((name, (12,)) for name in ("AirPassengers", "USAccDeaths", "nottem", "wineind")),
        *((name, ()) for name in ("lh", "LakeHuron", "WWWusage", "Nile", "BJsales", "lynx")),
        ("UKgas", (4,)),
        ("taylor_3weeks", (48, 336)),
    ],
)
@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1, 1e9)])
def test_the_periods_of_rs_data_sets_are_found_without_a_calendar(name, periods, scale, shift):
    assert settle_periods(r_series(name)[0] * scale + shift, None) == periods


@pytest.mark.parametrize("period", [12, 52, 168, 365])
def test_three_cycles_of_a_sine_are_enough(period):
    y = sine(period, 3 * period) + 0.2 * noise(3 * period)
    assert settle_periods(y, None, [7, period]) == (period,)
    assert settle_periods(y, None) == pytest.approx((period,), rel=0.01)


@pytest.mark.parametrize("shape", [[1, 5, 3, 9], [5] + [0] * 16, list(range(30))])
def test_any_shape_is_found_at_its_own_period(shape):
    y = np.tile(shape, 10) + 0.1 * noise(10 * len(shape))
    assert settle_periods(y, None) == (len(shape),)


@pytest.mark.parametrize("periods", [(24, 168), (7, 30)])
def test_two_seasons_are_both_found(periods):
    assert settle_periods(sum(sine(m, 1500) for m in periods) + 0.3 * noise(1500), None) == periods


@pytest.mark.parametrize("length", [400, 1000, 1500])
@pytest.mark.parametrize("sd", [0, 0.3])
def test_a_suggested_week_needs_more_than_the_day_in_it(length, sd):
    assert settle_periods(sine(24, length) + sd * noise(length), None, [24, 168]) == (24,)


def test_a_week_shows_in_weekends_that_flatten_the_day():
    y = sine(144, 2016) * (np.arange(2016) % 1008 < 720) + 0.1 * noise(2016)
    assert settle_periods(y, None, [144, 1008]) == (144, 1008)


def test_gaps_and_a_wild_value_do_not_hide_a_season():
    y, _ = r_series("USAccDeaths")
    y[[0, 5, 17, 71]] = np.nan
    y[30] = 1e5
    assert settle_periods(y, None, [12]) == (12,)


@pytest.mark.parametrize("sums", [0, 1, 2])
@pytest.mark.parametrize(("length", "suggested"), [(60, [12]), (200, []), (800, [7, 365])])
def test_noise_and_random_walks_seldom_have_a_period(sums, length, suggested):
    series = noise((200, length))
    for _ in range(sums):
        series = series.cumsum(axis=1)
    assert sum(bool(settle_periods(y, None, suggested)) for y in series) <= 3


@pytest.mark.parametrize(
    "y", [np.full(60, 42.5), 1e9 + 0.1 * np.arange(60), np.eye(60)[17], np.arange(60.0) ** 2]
)
def test_a_series_with_no_noise_and_no_season_has_no_period(y):
    assert settle_periods(y, None, [12]) == ()


# The periods that each suggests, and its steps in a year.
CALENDARS = {
    "years": ([], 1),
    "quarters": ([4], 4),
    "months": ([12], 12),
    "weeks": ([52], 52.18),
    "three days": ([], 121.75),
    "weekdays": ([5], 260.9),
    "hours": ([24, 168], 8766),
}


def booms_and_slumps(seed):
    """An AR(2) whose swings take about 21 steps, and keep no time."""
    return signal.lfilter([1], [1, -1.9 * np.cos(2 * np.pi / 21), 0.95**2], noise(200, seed))[50:]


@pytest.mark.parametrize("calendar", CALENDARS)
def test_a_business_cycle_is_no_season_of_a_dated_series(calendar):
    suggested, steps_per_year = CALENDARS[calendar]
    deceptive = [y for y in map(booms_and_slumps, range(200)) if settle_periods(y, None)]
    assert len(deceptive) >= 10
    found = {period for y in deceptive for period in settle_periods(y, None, suggested, steps_per_year)}
    assert found <= set(suggested)


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize(("cycles", "sd"), [(4, 0.1), (20, 0.7)])
def test_a_dated_series_keeps_a_cycle_that_is_nearly_exact_or_often_seen(calendar, cycles, sd):
    y = sine(19, 19 * cycles) + sd * noise(19 * cycles)
    assert settle_periods(y, None, *CALENDARS[calendar]) == (19,)


def test_a_year_needs_no_more_evidence_where_the_calendar_does_not_suggest_it():
    y = sine(261, 1044) + 0.5 * noise(1044)
    assert settle_periods(y, None, *CALENDARS["weekdays"]) == pytest.approx((261,), rel=0.02)
    assert settle_periods(y, None, *CALENDARS["hours"]) == ()
