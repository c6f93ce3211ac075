"""Calendars found from times. pandas, which statsmodels brings, makes the expected ones."""

import numpy as np
import pandas as pd
import pytest

from app.calendar.frequency import Frequency
from app.ingest.arrange import Observations, Stamps, arrange
from app.ingest.inline import panel_from_series
from app.schemas.base import nullable
from app.schemas.datasets import NewSeries
from app.schemas.problems import ProblemError


def arranged(times, values=None, **options):
    index = pd.DatetimeIndex(times).as_unit("us")
    wall = index.tz_localize(None).asi8
    stamps = Stamps(wall, wall - index.asi8 if index.tz else None)
    values = np.array([range(len(wall)) if values is None else values], float)
    notices = []
    panel = arrange(Observations(["a"], stamps, values, lambda row: f"row {row}"), notices, **options)
    return panel.series([0])[0], {notice.code: notice.message for notice in notices}


def step(series):
    frequency = series.timeline.calendar.frequency
    return frequency and str(frequency)


def inline(*series, frequency=None):
    return panel_from_series([NewSeries(**{"id": f"s{i}"} | one) for i, one in enumerate(series)], frequency)


@pytest.mark.parametrize(
    ("times", "frequency", "future"),
    [
        ("2023-10-01 2023-11-01 2023-12-01", "P1M", "2024-01-01 2024-02-01 2024-03-01"),
        ("2023-10-15 2023-11-15 2023-12-15", "P1M", "2024-01-15 2024-02-15 2024-03-15"),
        ("2023-10-30 2023-11-30 2023-12-30", "P1M", "2024-01-30 2024-02-29 2024-03-30"),
        ("2023-02-28 2023-03-30 2023-04-30", "P1M", "2023-05-30 2023-06-30 2023-07-30"),
        ("2023-09-30 2023-10-31 2023-11-30", "P1M", "2023-12-31 2024-01-31 2024-02-29"),
        ("2023-02-01 2023-05-01 2023-08-01", "P3M", "2023-11-01 2024-02-01 2024-05-01"),
        ("2021-12-31 2022-12-31", "P1Y", "2023-12-31 2024-12-31 2025-12-31"),
        ("2024-01-01 2024-01-29 2024-02-26", "P4W", "2024-03-25 2024-04-22 2024-05-20"),
        ("2024-01-04 2024-01-05 2024-01-08 2024-01-10", "weekday", "2024-01-11 2024-01-12 2024-01-15"),
        ("2024-01-02 2024-01-03 2024-01-04", "P1D", "2024-01-05 2024-01-06 2024-01-07"),
    ],
)
def test_future_times_keep_the_anchor(times, frequency, future):
    series, notices = arranged(times.split())
    assert (step(series), series.future_times(3)) == (frequency, future.split())
    assert "times_snapped" not in notices


@pytest.mark.parametrize(("working", "plain"), [("BME", "ME"), ("BMS", "MS")])
def test_working_days_stand_for_the_months_ends(working, plain):
    series, notices = arranged(pd.date_range("2020-01-01", periods=30, freq=working))
    assert series.times() == list(pd.date_range("2020-01-01", periods=30, freq=plain).strftime("%F"))
    assert list(notices) == ["times_snapped"]


def test_holidays_are_missing_weekdays():
    series, notices = arranged(pd.bdate_range("2024-01-01", periods=60).delete([10, 11, 40]))
    assert (step(series), series.suggested_periods) == ("weekday", [5])
    assert np.flatnonzero(np.isnan(series.values)).tolist() == [10, 11, 40]
    assert "3 times" in notices["gaps_found"]


YEAR = pd.date_range("2024-03-01", "2024-11-15", freq="h", tz="Europe/Paris")


def test_offsets_across_both_clock_changes_leave_no_gap():
    series, notices = arranged(YEAR)
    assert (step(series), notices) == ("PT1H", {})
    assert series.values.tolist() == list(range(len(YEAR)))


def test_days_step_on_the_wall_clock():
    days = pd.date_range("2024-03-25 09:00", periods=10, freq="D", tz="Europe/Paris")
    series, _ = arranged(days.tz_convert("UTC"), timezone="Europe/Paris")
    assert (step(series), series.times()) == ("P1D", [day.isoformat() for day in days])
    series, notices = arranged(days)
    assert (step(series), list(notices)) == ("P1D", ["offsets_dropped"])


@pytest.mark.parametrize("order", [1, -1])
def test_clock_times_suggest_a_zone_which_then_settles_them(order):
    clock = YEAR.tz_localize(None)[::order]
    counts = np.arange(len(YEAR))[::order]
    assert "`timezone`" in arranged(clock, counts)[1]["clock_change"]
    series, notices = arranged(clock, counts, timezone="Europe/Paris")
    assert series.values.tolist() == list(range(len(YEAR)))
    assert series.times() == [time.isoformat() for time in YEAR]
    assert set(notices) <= {"rows_sorted"}


def test_rows_are_sorted():
    order = np.random.default_rng(0).permutation(50)
    series, notices = arranged(pd.date_range("2024-01-01", periods=50, freq="10min")[order], order)
    assert (series.values.tolist(), series.suggested_periods) == (list(range(50)), [144, 1008])
    assert list(notices) == ["rows_sorted"]


TWICE = ["2024-01-01", "2024-01-02", "2024-01-02", "2024-01-02", "2024-01-02", "2024-01-03"]


@pytest.mark.parametrize(
    ("how", "expected"), [("mean", 5), ("sum", 15), ("first", 4), ("last", 2), ("min", 2), ("max", 9)]
)
def test_different_values_for_one_time(how, expected):
    series, notices = arranged(TWICE, [1, np.nan, 4, 9, 2, np.nan], duplicates=how)
    assert nullable(series.values) == [1, expected, None]
    assert "2024-01-02 at row 2" in notices["duplicates_merged"]


def test_equal_rows_collapse_and_others_can_be_refused():
    series, notices = arranged(TWICE, [1, 0.1, 0.1, 0.1, 0.1, 3], duplicates="error")
    assert (series.values.tolist(), list(notices)) == ([1, 0.1, 3], ["duplicates_dropped"])
    with pytest.raises(ProblemError, match="more than one value"):
        arranged(TWICE, duplicates="error")


def test_times_near_a_grid_snap_to_it():
    grid = pd.date_range("2024-01-01", periods=200, freq="min")
    jitter = np.random.default_rng(1).integers(-4, 5, 200)
    few = np.where(np.arange(200) % 40 == 0, 25, 0)
    for seconds in (jitter, few):
        series, notices = arranged(grid + pd.to_timedelta(seconds, "s"))
        assert series.times() == [time.isoformat() for time in grid]
        assert list(notices) == ["times_snapped"]


@pytest.mark.parametrize(("unit", "span"), [("s", 100_000), ("D", 2000)])
@pytest.mark.parametrize("count", [12, 100])
def test_irregular_times_are_kept(unit, span, count):
    for seed in range(5):
        steps = np.sort(np.random.default_rng(seed).choice(span, count, replace=False))
        times = pd.Timestamp("2020-01-01") + pd.to_timedelta(steps, unit)
        series, notices = arranged(times)
        assert list(pd.to_datetime(series.times())) == list(times)
        assert list(notices) == ["irregular_times"]


@pytest.mark.parametrize("year", ["1924", "2124", "2025"])
def test_a_mistyped_date_is_named(year):
    times = list(pd.date_range("2024-01-01", periods=500, freq="min").astype(str))
    times[123] = year + times[123][4:]
    with pytest.raises(ProblemError, match=f"{year}-01-01T02:03:00 at row 123"):
        arranged(times)


def test_a_gap_past_the_limit_is_refused_before_it_is_filled():
    times = [time for year in (1900, 2100) for time in pd.date_range(f"{year}-01-01", periods=9, freq="s")]
    with pytest.raises(ProblemError, match=r"MORROW_MAX_SERIES_POINTS.*before row 9"):
        arranged(times)


def test_a_given_frequency_must_fit():
    assert (
        len(arranged(["2024-01-01", "2024-01-09", "2024-03-01"], frequency=Frequency("day"))[0].values) == 61
    )
    for frequency, words in (("P1M", "resample"), ("weekday", "row 5 falls on a weekend")):
        with pytest.raises(ProblemError, match=words):
            arranged(pd.date_range("2024-01-01", periods=20), frequency=Frequency.parse(frequency))


def test_each_series_keeps_its_own_span_and_anchor():
    panel, _ = inline(
        {"values": [1, 2, 3], "times": ["2024-01-01", "2024-01-08", "2024-01-22"]},
        {"values": [4, 5], "times": ["2024-03-08", "2024-03-01"]},
    )
    assert [nullable(series.values) for series in panel] == [[1, 2, None, 3], [5, 4]]
    assert [series.future_times(1) for series in panel] == [["2024-01-29"], ["2024-03-15"]]


def test_a_start_at_the_months_end_keeps_to_it():
    panel, _ = inline(
        {"values": [1, 2], "start": "2023-02-28"}, {"values": [3], "start": "2020"}, frequency="P1M"
    )
    assert [series.times() for series in panel] == [["2023-02-28", "2023-03-31"], ["2020-01-01"]]


@pytest.mark.parametrize(
    ("series", "frequency", "pointer"),
    [
        ([{"id": "a"}, {"id": "a"}], None, "/series/1/id"),
        ([{"start": "2020"}, {}], "P1Y", "/series/1"),
        ([{"start": "2020"}], None, "/frequency"),
        ([{"start": "9999"}], "P1Y", "/series/0/start"),
        ([{"start": "2024-01-06"}], "weekday", "/series/0/start"),
        ([{"times": ["2020", "2021"]}, {"times": ["2020", "2020-13"]}], None, "/series/1/times/1"),
        ([{"times": ["2020-01-01T00:00Z", "2020-01-01T01:00"]}], None, "/series/0/times/1"),
    ],
)
def test_a_fault_in_json_is_pointed_at(series, frequency, pointer):
    with pytest.raises(ProblemError) as caught:
        inline(*({"values": [1, 2]} | one for one in series), frequency=frequency)
    assert caught.value.errors[0].pointer == pointer
