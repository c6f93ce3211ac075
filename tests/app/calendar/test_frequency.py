"""Steps on a calendar, against pandas."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.calendar.frequency import DAY, Frequency


def microseconds(times):
    return pd.DatetimeIndex(times).as_unit("us").asi8


@pytest.mark.parametrize(
    ("frequency", "start", "day", "alias"),
    [
        ("PT10M", "2024-03-30 23:50", 0, "10min"),
        ("P1D", "1969-12-25 09:30", 0, "D"),
        ("P1W", "2024-01-03", 0, "W-WED"),
        ("weekday", "1969-12-19", 0, "B"),
        ("P1M", "2023-11-01", 0, "MS"),
        ("P1M", "2023-02-28", 31, "ME"),
        ("P3M", "2023-02-01", 0, "QS-FEB"),
        ("P1Y", "1960-12-31", 0, "YE"),
    ],
)
def test_steps_equal_pandas(frequency, start, day, alias):
    expected = microseconds(pd.date_range(start, periods=40, freq=alias))
    assert Frequency.parse(frequency).advance(expected[0], np.arange(40), day).tolist() == expected.tolist()


def test_the_thirtieth_comes_back_after_february():
    expected = microseconds(["2024-01-30", "2024-02-29", "2024-03-30"])
    assert Frequency.parse("P1M").advance(expected[0], [0, 1, 2]).tolist() == expected.tolist()


@given(
    st.sampled_from(["PT7H", "P1D", "weekday", "P1M", "P3M"]),
    st.integers(-20_000, 20_000),
    st.integers(-400 * DAY, 400 * DAY),
)
def test_steps_to_finds_the_last_grid_time_not_after(text, start_day, offset):
    frequency = Frequency.parse(text)
    start = frequency.advance(start_day * DAY + 5, 0)
    steps = np.arange(-1500, 1500)
    expected = steps[frequency.advance(start, steps) <= start + offset].max()
    assert frequency.steps_to(start, start + offset) == expected


@pytest.mark.parametrize(
    ("text", "canonical", "periods"),
    [
        ("PT600S", "PT10M", [144, 1008]),
        ("pt60m", "PT1H", [24, 168]),
        ("PT0.5S", "PT0.5S", [120, 7200, 172_800]),
        ("PT10S", "PT10S", [6, 360, 8640]),
        ("P1D", "P1D", [7, 365]),
        ("P7D", "P1W", [52]),
        ("weekday", "weekday", [5]),
        ("P3M", "P3M", [4]),
        ("P12M", "P1Y", []),
    ],
)
def test_names_and_periods(text, canonical, periods):
    frequency = Frequency.parse(text)
    assert (str(frequency), frequency.periods) == (canonical, periods)


@pytest.mark.parametrize("text", ["", "P", "PT", "P0D", "monthly", "P1M1D", "P-1D", "1H", "P١D"])
def test_other_text_is_refused(text):
    with pytest.raises(ValueError, match="ISO 8601 duration"):
        Frequency.parse(text)
