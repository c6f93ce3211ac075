import numpy as np
import pytest

from app.calendar.frequency import HOUR, Frequency
from app.calendar.panel import Panel
from app.calendar.timeline import Calendar, Moment, PastCalendarError


def at(text):
    return int(np.datetime64(text, "us").astype(np.int64))


def one_series(start, frequency, length, timezone=None, precision="s"):
    calendar = Calendar(Frequency.parse(frequency), timezone, precision)
    return Panel.packed(["a"], [length], np.arange(length), calendar=calendar, starts=at(start))


def window(panel, start, end):
    (series,) = panel.window(start and Moment.parse(start), end and Moment.parse(end))
    return series


def test_an_end_includes_all_of_the_period_that_it_names():
    series = window(one_series("2014-09-06", "PT1H", 100), "2014-09-07", "2014-09-07")
    assert series.values.tolist() == list(range(24, 48))
    assert series.time(23) == "2014-09-07T23:00:00"


def test_a_window_that_opens_in_february_keeps_the_thirtieth():
    series = window(one_series("2023-01-30", "P1M", 5, precision="D"), "2023-02", "2023-03")
    assert series.times() + series.future_times(1) == ["2023-02-28", "2023-03-30", "2023-04-30"]


def test_hours_run_on_through_a_clock_change():
    (series,) = one_series("2024-10-26T23:00", "PT1H", 3, "Europe/Paris")
    assert [time[11:] for time in series.times()] == ["01:00:00+02:00", "02:00:00+02:00", "02:00:00+01:00"]


def test_days_keep_to_the_wall_clock():
    (series,) = one_series("2024-03-30T09:00", "P1D", 2, "Europe/Paris")
    assert series.times() == ["2024-03-30T09:00:00+01:00", "2024-03-31T09:00:00+02:00"]


def test_a_window_is_read_in_the_zone_of_the_data_unless_it_has_an_offset():
    panel = one_series("2024-01-01T00:00", "PT1H", 10, "Europe/Paris")
    assert window(panel, "2024-01-01T03:00", None).values[0] == 2
    assert window(panel, "2024-01-01T03:00Z", None).values[0] == 3


def test_an_offset_is_refused_where_the_data_have_no_zone():
    with pytest.raises(ValueError, match="without an offset"):
        window(one_series("2024-01-01", "PT1H", 10), "2024-01-01T03:00Z", None)


def test_irregular_times_are_windowed_by_their_own_values():
    times = at("2024-01-01") + HOUR * np.array([0, 1, 5, 30, 2, 26, 27])
    panel = Panel.packed(["a", "b"], [4, 3], np.arange(7), calendar=Calendar(None), times=times)
    a, b = panel.window(Moment.parse("2024-01-02"), None)
    assert (a.values.tolist(), b.values.tolist(), b.time(0)) == ([3], [5, 6], "2024-01-02T02:00:00")


def test_times_past_the_year_9999_are_refused():
    (series,) = one_series("2000-01-01", "P1Y", 10, precision="D")
    with pytest.raises(PastCalendarError):
        series.future_times(10_000)


def test_series_come_back_in_any_order_from_far_apart():
    rng = np.random.default_rng(0)
    rows = [rng.normal(size=n) for n in rng.integers(0, 60_000, 40)]
    panel = Panel.packed([str(i) for i in range(40)], [len(row) for row in rows], np.concatenate(rows))
    picked = rng.permutation(40)[:15]
    for index, series in zip(picked, panel.select(picked), strict=True):
        assert series.id == str(index)
        np.testing.assert_array_equal(series.values, rows[index])
