"""Thinning, time axes, words, and the process that draws."""

import json

import numpy as np
import psutil
import pytest

from app.calendar.frequency import Frequency
from app.calendar.timeline import Calendar
from app.views.charts.canvas import Canvas
from app.views.charts.renderer import Renderer
from app.views.charts.seasons import find_cycle
from app.views.charts.theme import color_of
from app.views.charts.thinning import extremes
from app.views.charts.time_axis import time_axis
from app.words import duration, number


def test_a_million_points_keep_their_ends_their_spikes_and_their_gap():
    y = np.random.default_rng(0).normal(size=1_000_000)
    y[[123_457, 876_543]] = 50, -50
    y[400_000:410_000] = np.nan
    kept = extremes(np.arange(1e6), y, 1000)
    assert len(kept) <= 1002
    assert {0, 123_457, 876_543, 999_999} <= set(kept.tolist())
    assert np.isnan(y[kept]).any()


def test_ticks_lie_at_local_midnight_across_a_change_of_the_clocks():
    def at(time):
        return float(np.datetime64(time, "ms").astype(np.int64))

    calendar = Calendar(Frequency.parse("PT1H"), "Europe/Paris", "s")
    axis = time_axis(calendar, at("2024-03-29T12:00"), at("2024-04-01T12:00"), 250)["axis"]
    assert axis["values"] == [at("2024-03-29T23:00"), at("2024-03-30T23:00"), at("2024-03-31T22:00")]
    assert axis["labelExpr"].startswith(json.dumps([["30 Mar", "2024"], ["31 Mar"], ["1 Apr"]]))
    assert axis["title"] == "Time in Europe/Paris"


@pytest.mark.parametrize(
    ("steps", "frequency", "words"),
    [
        (12, "P1M", "12 months"),
        (1, "P1Y", "1 year"),
        (8, "P3M", "8 quarters"),
        (3, "P2W", "6 weeks"),
        (5, "weekday", "5 weekdays"),
        (336, "PT30M", "7 days"),
        (3, "PT30M", "90 minutes"),
        (3, "PT0.1S", "3 steps"),
    ],
)
def test_steps_are_said_in_the_calendars_units(steps, frequency, words):
    assert duration(steps, Frequency.parse(frequency)) == words


@pytest.mark.parametrize(
    ("value", "words"),
    [(999_999_999, "999,999,999"), (-2.049e9, "−2.05 billion"), (9.999e11, "1 trillion"), (3e15, "3e+15")],
)
def test_a_large_number_is_written_in_words(value, words):
    assert number(value) == words


def test_no_two_clusters_share_a_colour():
    assert len({color_of(cluster) for cluster in range(200)}) == 200


@pytest.mark.parametrize(
    ("frequency", "period", "time", "name", "phase"),
    [
        ("PT30M", 48, "2024-03-31T08:30:00+02:00", "hour of the day", 8.5),
        ("PT1H", 168, "2024-01-03T12:00:00Z", "day of the week", 2.5),  # A Wednesday.
        ("P1D", 7, "2024-01-07", "day of the week", 6),
        ("P1W", 52, "2024-01-09", "time of year", 10.5),  # The middle of the second week.
        ("P3M", 4, "2024-09-30", "quarter", 2),
        ("P1M", 44, "2024-09-01", "step of a cycle of 44", 1),
    ],
)
def test_a_season_is_placed_on_the_local_clock(frequency, period, time, name, phase):
    cycle = find_cycle(period, Frequency.parse(frequency), [time], 1)
    assert (cycle.name, cycle.phases.tolist()) == (name, [phase])


def test_the_renderer_needs_no_fonts_refuses_a_blank_and_outlives_its_process(tmp_path, monkeypatch):
    (tmp_path / "fonts.conf").write_text(f"<fontconfig><dir>{tmp_path}</dir></fontconfig>")
    monkeypatch.setenv("FONTCONFIG_FILE", str(tmp_path / "fonts.conf"))
    renderer = Renderer()
    try:
        # These are as wide as each other, so the pictures differ only if their letters are drawn.
        first, second = (renderer.render(Canvas(300, None).empty(title, "."), "png") for title in "bd")
        assert first != second
        with pytest.raises(RuntimeError, match="drew nothing"):
            renderer.render({"vconcat": []}, "png")

        (child,) = [one for one in psutil.Process().children() if "render_process" in " ".join(one.cmdline())]
        child.kill()
        child.wait()
        assert b">again<" in renderer.render(Canvas(300, None).empty("again", "."), "svg")
    finally:
        renderer.close()
