"""Series as they were given: a dataset's preview, and the chart of a kind that has none of its own."""

from collections import defaultdict

import numpy as np

from app.calendar.panel import Panel, Series
from app.views.charts.canvas import MOST_POINTS, Canvas
from app.views.charts.marks import Spec, merged
from app.views.charts.subject import Subject, View, no_such_series
from app.views.charts.theme import BLUE, LINE, MOST_NAMED_COLORS, color_of
from app.views.charts.thinning import evenly_spaced
from app.words import counted

_MOST_LINES = 200
_MOST_VALUES_READ = 5_000_000
_FEWEST_POINTS_IN_A_LINE = 200
# The scale is logarithmic if the highest series peaks this many times higher than the typical one.
_LOG_SCALE_RATIO = 30


def series_chart(panel: Panel, title: str, series_id: str | None, canvas: Canvas) -> Spec:
    """Draw one series of a panel, or as many of them as a picture can hold."""
    if series_id is not None:
        if series_id not in panel.ids:
            raise no_such_series(series_id, "The input", list(panel.ids), len(panel))
        panel = panel.select([panel.ids.index(series_id)])
    if len(panel) == 1:
        return _one_series(panel.series([0])[0], title, canvas)

    shown = panel.series(evenly_spaced(len(panel), line_budget(panel, _MOST_LINES)))
    if len(shown) < len(panel):
        canvas.thinned(f"{len(shown):,} of the {len(panel):,} series are drawn, from all through the list")
    if len(shown) <= MOST_NAMED_COLORS:
        style: Spec = {"strokeWidth": 1.3}
        colors = [color_of(number) for number in range(len(shown))]
        legend = [(canvas.name(one.id), color, LINE) for one, color in zip(shown, colors, strict=True)]
    else:
        style = {"strokeWidth": 1, "opacity": line_opacity(len(shown))}
        colors = [BLUE] * len(shown)
        legend = []
    most = min(MOST_POINTS / len(shown), 2 * canvas.width)
    lines = merged(
        [canvas.series_line(one, path, most, style, color=colors[path]) for path, one in enumerate(shown)]
    )
    figure = canvas.over_time(lines, y=axis_of_many(lines, canvas))
    return canvas.chart(title, f"{len(panel):,} series.", [figure], legend)


def line_budget(panel: Panel, most: int, points_a_line: int = _FEWEST_POINTS_IN_A_LINE) -> int:
    """Count how many of a panel's series, up to `most`, one chart may read and give `points_a_line` each."""
    length = max(float(panel.lengths.mean()), 1)
    readable = int(_MOST_VALUES_READ / length)
    drawable = int(MOST_POINTS / min(length, points_a_line))
    return max(min(most, readable, drawable), 2)


def line_opacity(count: int) -> float:
    """Return an opacity at which so many lines show where they crowd together."""
    return float(np.clip(2.2 / np.sqrt(count), 0.2, 0.8))


def axis_of_many(lines: list[Spec], canvas: Canvas) -> Spec:
    """Return the y axis for many lines: logarithmic, if the largest would press the others flat."""
    peaks: dict[tuple[int, int], float] = defaultdict(float)
    for index, layer in enumerate(lines):
        for row in layer["data"]["values"]:
            if row["y"] is None:
                continue
            if row["y"] <= 0:
                return canvas.value_axis()
            peaks[index, row["path"]] = max(row["y"], peaks[index, row["path"]])
    heights = list(peaks.values())
    if not heights or max(heights) < _LOG_SCALE_RATIO * np.quantile(heights, 0.5, method="lower"):
        return canvas.value_axis()
    canvas.note("A scale that steps by factors is logarithmic.")
    return canvas.value_axis(log=True)


def _one_series(series: Series, source: str, canvas: Canvas) -> Spec:
    subtitle = f"{source}: {counted(len(series.values), 'point')}, {np.isnan(series.values).sum():,} missing."
    figure = canvas.over_time(canvas.line(series.timeline, series.values, color=BLUE))
    return canvas.chart(canvas.name(series.id), subtitle, [figure])


def _draw_input(subject: Subject, canvas: Canvas) -> Spec:
    return series_chart(subject.panel, "The job's input", subject.series_id, canvas)


VIEWS = [View("input", "The series", _draw_input, per_series=True, exists=lambda subject: subject.has_values)]
