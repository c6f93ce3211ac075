"""Anomalies on their series, and the alarms of anomalies and events over time."""

from typing import Any

import numpy as np

from app.calendar.timeline import Timeline
from app.views.charts.canvas import Canvas
from app.views.charts.marks import DASHED, Spec, axis, bars, extent, marks
from app.views.charts.subject import Subject, View
from app.views.charts.text import counted, number
from app.views.charts.theme import BLUE, DOT, GREEN, INK, LINE, MUTED, ORANGE, RED, SKY
from app.views.charts.thinning import Numbers, largest
from app.views.charts.time_axis import places

_MOST_MARKS, _MOST_BARS = 1000, 30


def _anomalies(subject: Subject, canvas: Canvas) -> Spec:
    worst = max(subject.result["alarm"]["raised"], key=lambda raised: raised["level"], default=None)
    entry = subject.entry(canvas, default=worst and worst["series_id"])
    if worst and subject.series_id is None and subject.count > 1:
        canvas.note(f"Of {subject.count:,} series, this one raised the highest alarm.")
    series, threshold = subject.series(entry["id"], canvas), subject.result["threshold"]
    found = _highest(entry["anomalies"], "score", "anomalies", canvas)
    x = places(series.timeline, _column(found, "position").astype(np.int64))
    value, expected, score = (_column(found, name) for name in ("value", "expected", "score"))
    layers, legend = [], [("Observed", MUTED, LINE), ("Anomaly", RED, DOT)]
    if entry["expected"]:
        layers += canvas.line(series.timeline, entry["expected"], "Expected", color=SKY)
        legend.append(("Expected", SKY, LINE))
    tips = {"when": "At", "y": "Value", "expected": "Expected", "score": "Score"}
    layers += canvas.line(series.timeline, series.values, color=MUTED)
    layers.append(
        marks("point", {"color": RED, "size": 45}, tips, x=x, y=value, expected=expected, score=score)
    )
    panels = [canvas.over_time(layers, 280, y=axis(padding=8))]
    if entry["scores"]:
        scores = _against(canvas.line(series.timeline, entry["scores"], "Score", color=BLUE), threshold)
        panels.append(canvas.over_time(scores, 110, "Score, and its threshold", span=extent(layers, "x")))
    count = len(entry["anomalies"])
    about = f"{counted(count, 'point') if count else 'No point'} with a score above {number(threshold)}."
    return canvas.chart(f"Anomalies of “{entry['id']}”", about, panels, legend)


def _anomaly_alarm(subject: Subject, canvas: Canvas) -> Spec:
    alarm, x = subject.result["alarm"], _alarm_places(subject)
    raised = _highest(alarm["raised"], "level", "alarms", canvas)
    dots = marks(
        "point",
        {"color": RED, "size": 45},
        {"when": "At", "y": "Level", "id": "Highest score"},
        x=x[_column(raised, "position").astype(np.int64)],
        y=_column(raised, "level"),
        id=[one["series_id"] for one in raised],
    )
    layers = [*_against(canvas.curve(x, alarm["levels"], "Level", color=BLUE), alarm["threshold"]), dots]
    about = (
        f"The {subject.spec['combine'].replace('_', ' ')} of the scores of {subject.count:,} series is above "
        f"{number(alarm['threshold'])} at {counted(len(alarm['raised']), 'time')}."
    )
    legend = [("Level", BLUE, LINE), ("Threshold", INK, LINE), ("Raised", RED, DOT)]
    return canvas.chart(
        "The alarm across the series", about, [canvas.over_time(layers, y=axis(zero=True))], legend
    )


def _event_alarm(subject: Subject, canvas: Canvas) -> Spec:
    result, x = subject.result, _alarm_places(subject)
    alarm, events, detections = result["alarm"], result["events"], result["detections"]
    layers, legend = [], [("Level", BLUE, LINE), ("Threshold", INK, LINE), ("Raised", RED, DOT)]
    if len(events) > _MOST_MARKS:
        canvas.thinned(f"the first {_MOST_MARKS:,} events are marked")
    for detected, name, color, dash in (
        (True, "Event, found", GREEN, {}),
        (False, "Event, missed", ORANGE, DASHED),
    ):
        if at := [event["position"] for event in events[:_MOST_MARKS] if event["detected"] == detected]:
            layers.append(marks("rule", {"color": color, "strokeWidth": 2} | dash, {"when": name}, x=x[at]))
            legend.append((name, color, LINE))
    levels = np.array(alarm["levels"], np.float64)
    peaks = [
        one["position"] + int(np.nanargmax(levels[one["position"] : one["last"] + 1]))
        for one in _highest(detections, "level", "alarms", canvas)
    ]
    layers += _against(canvas.curve(x, levels, "Level", color=BLUE), alarm["threshold"])
    layers.append(
        marks("point", {"color": RED, "size": 45}, {"when": "At", "y": "Level"}, x=x[peaks], y=levels[peaks])
    )
    about = f"It is raised {counted(len(detections), 'time')}."
    if events:
        about += (
            f" It finds {sum(event['detected'] for event in events):,} of {counted(len(events), 'event')}, "
            f"with {counted(sum(not one['labeled'] for one in detections), 'false alarm')}."
        )
    return canvas.chart(
        "The alarm for the events", about, [canvas.over_time(layers, y=axis(zero=True))], legend
    )


def _weights(subject: Subject, canvas: Canvas) -> Spec:
    weights = sorted(subject.result["weights"], key=lambda one: -abs(one["weight"]))
    if len(weights) > _MOST_BARS:
        canvas.thinned(f"these are the {_MOST_BARS} largest of {len(weights):,} weights")
    ids, values = ([one[part] for one in weights[:_MOST_BARS]] for part in ("id", "weight"))
    figure = bars(
        ids, values, [f"{value:.2f}" for value in values], BLUE, measure="Weight", width=canvas.width
    )
    return canvas.chart("Which series signal the events", "The squares of the weights add up to 1.", [figure])


def _alarm_places(subject: Subject) -> Numbers:
    """An alarm has a level at every time that any of the series has."""
    panel = subject.panel
    if panel.calendar is None:
        return np.arange(panel.lengths.max(), dtype=np.float64)
    grids = np.unique(np.column_stack([panel.starts, panel.days, panel.lengths]), axis=0).tolist()
    each = [places(Timeline(panel.calendar, start, day), np.arange(length)) for start, day, length in grids]
    return np.unique(np.concatenate(each))


def _against(line: list[Spec], threshold: float) -> list[Spec]:
    return [*line, marks("rule", DASHED | {"color": INK}, {"y": "Threshold"}, y=threshold)]


def _highest(items: list[dict[str, Any]], by: str, noun: str, canvas: Canvas) -> list[dict[str, Any]]:
    if len(items) > _MOST_MARKS:
        canvas.thinned(f"the {_MOST_MARKS:,} highest {noun} are marked")
    return [items[at] for at in largest(_column(items, by), _MOST_MARKS)]


def _column(items: list[dict[str, Any]], name: str) -> Numbers:
    return np.array([item[name] for item in items], np.float64)


ANOMALY_VIEWS = [
    View("anomalies", "Anomalies", _anomalies, per_series=True),
    View("alarm", "Alarm", _anomaly_alarm),
]
EVENT_VIEWS = [View("alarm", "Alarm", _event_alarm), View("weights", "Weights", _weights)]
