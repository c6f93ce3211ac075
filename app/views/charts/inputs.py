"""Series as they were given: a dataset's preview, and the chart of a kind that has none of its own."""

import numpy as np

from app.calendar.panel import Panel
from app.views.charts.canvas import MOST_POINTS, Canvas
from app.views.charts.marks import Spec, axis, joined
from app.views.charts.subject import Subject, View, no_such_series
from app.views.charts.theme import BLUE, LINE, PALETTE, color_of
from app.views.charts.thinning import evenly
from app.words import counted

_MOST_LINES = 200
_MOST_READ = 5_000_000


def series_chart(panel: Panel, title: str, series_id: str | None, canvas: Canvas) -> Spec:
    if series_id is not None:
        if series_id not in panel.ids:
            raise no_such_series(series_id, "The input", list(panel.ids[:10]), len(panel))
        panel = panel.select([panel.ids.index(series_id)])
    if len(panel) == 1:
        (one,) = panel
        about = f"{title}: {counted(len(one.values), 'point')}, {np.isnan(one.values).sum():,} missing."
        return canvas.chart(
            one.id, about, [canvas.over_time(canvas.line(one.timeline, one.values, color=BLUE))]
        )

    shown = panel.series(evenly(len(panel), affordable(panel, _MOST_LINES)))
    if len(shown) < len(panel):
        canvas.thinned(
            f"{len(shown):,} of the {len(panel):,} series are drawn, evenly spaced through the list"
        )
    named = len(shown) <= len(PALETTE)
    style = {"strokeWidth": 1.3} if named else {"strokeWidth": 1, "opacity": line_opacity(len(shown))}
    most = min(MOST_POINTS / len(shown), 2 * canvas.width)
    lines = joined(
        [canvas.strand(one, i, most, style, color=color_of(i * named)) for i, one in enumerate(shown)]
    )
    legend = [(one.id, color_of(i), LINE) for i, one in enumerate(shown) if named]
    figure = canvas.over_time(lines, y=value_axis(lines, canvas))
    return canvas.chart(title, f"{len(panel):,} series.", [figure], legend)


def affordable(panel: Panel, most: int) -> int:
    """How many of the panel's series one chart may read, and still give each line enough points."""
    length = max(float(panel.lengths.mean()), 1)
    return max(min(most, int(_MOST_READ / length), int(MOST_POINTS / min(length, 200))), 2)


def line_opacity(count: int) -> float:
    return float(np.clip(2.2 / np.sqrt(count), 0.2, 0.8))


def value_axis(lines: list[Spec], canvas: Canvas) -> Spec:
    """For many lines. It is logarithmic where the largest series would press the others flat."""
    tops: dict[tuple[int, int], float] = {}
    for index, layer in enumerate(lines):
        for row in layer["data"]["values"]:
            if row["y"] is not None:
                if row["y"] <= 0:
                    return axis()
                tops[index, row["path"]] = max(row["y"], tops.get((index, row["path"]), 0))
    if not tops or max(tops.values()) < 30 * np.quantile(list(tops.values()), 0.5, method="lower"):
        return axis()
    canvas.note("The scale is logarithmic.")
    return axis(log=True)


def _input(subject: Subject, canvas: Canvas) -> Spec:
    return series_chart(subject.panel, "The job's input", subject.series_id, canvas)


VIEWS = [View("input", "The series", _input, per_series=True, exists=lambda subject: subject.has_values)]
