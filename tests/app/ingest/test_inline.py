"""Series with a `start` come out as they do with each of their times listed."""

import pandas as pd
import pytest

from app.ingest.inline import panel_from_series
from app.schemas.datasets import NewSeries

STEPS = {
    "P1M": (["2019-01-30", "2019-01-29", "2020-03-01", "2019-01-30"], pd.DateOffset(months=1)),
    "P1Y": (["2001-06-15", "2000-01-01"], pd.DateOffset(years=1)),
    "weekday": (["2024-03-01", "2024-03-04"], pd.offsets.BDay()),
    "PT90M": (["2024-03-01T00:00+02:00", "2024-03-01T07:15+02:00"], pd.Timedelta(minutes=90)),
}


@pytest.mark.parametrize("frequency", STEPS)
def test_a_start_stands_for_its_times(frequency):
    starts, step = STEPS[frequency]
    started = []
    listed = []
    for start in starts:
        for length in (1, 2, 3, 61, 130):
            common = {"id": str(len(started)), "values": list(range(length))}
            times = [(pd.Timestamp(start) + i * step).isoformat() for i in range(length)]
            started.append(NewSeries(start=start, **common))
            listed.append(NewSeries(times=times, **common))

    def contents(series):
        panel, notices = panel_from_series(series, frequency)
        return notices, [(one.values.tolist(), one.times(range(len(one.values) + 3))) for one in panel]

    assert contents(started) == contents(listed)
    assert contents([*started[:-1], listed[-1]]) == contents(listed)
