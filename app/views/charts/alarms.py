"""The alarms of anomalies and events over time."""

import numpy as np

from app.calendar.timeline import Timeline
from app.store.anomalies import UNEVEN_TIMES
from app.views.charts.canvas import Canvas, Legend
from app.views.charts.episodes import draw_anomalies
from app.views.charts.marks import DASHED, Spec, axis, bars, marks
from app.views.charts.subject import Entry, Subject, View
from app.views.charts.theme import BLUE, BOX, DASHES, DOT, GREEN, INK, LINE, ORANGE, RED, tint
from app.views.charts.thinning import Numbers, largest
from app.views.charts.time_axis import places
from app.words import counted, number

_MOST_MARKS = 1000
_MOST_BARS = 30
_ALARM_KEYS = [("Score", BLUE, LINE), ("Threshold", INK, DASHES), ("Raised", RED, DOT)]


def _anomaly_alarm(subject: Subject, canvas: Canvas) -> Spec:
    alarm, (x, scores) = subject.result["alarm"], _alarm_curve(subject)
    raised = _highest(alarm["raised"], "alarms", canvas)
    dots = marks(
        "point",
        {"color": RED, "size": 45},
        {"when": "At", "y": "Score", "id": "Highest score"},
        x=x[_column(raised, "position").astype(np.int64)],
        y=_column(raised, "score"),
        id=[one["series_id"] for one in raised],
    )
    layers = [*_against(canvas.curve(x, scores, "Score", color=BLUE), alarm["threshold"]), dots]
    about = (
        f"The {subject.spec['combine'].replace('_', ' ')} of the scores of {subject.count:,} series is above "
        f"{number(alarm['threshold'])} at {counted(len(alarm['raised']), 'time')}."
    )
    figure = canvas.over_time(layers, y=axis("Score", zero=True))
    return canvas.chart("The alarm across the series", about, [figure], _ALARM_KEYS)


def _event_alarm(subject: Subject, canvas: Canvas) -> Spec:
    result, (x, scores) = subject.result, _alarm_curve(subject)
    events = result["events"]
    detections = result["detections"]
    layers, keys = _event_rules(events, x, canvas)
    peaks = [
        one["first"] + int(np.nanargmax(scores[one["first"] : one["last"] + 1]))
        for one in _highest(detections, "alarms", canvas)
    ]
    layers += _against(canvas.curve(x, scores, "Score", color=BLUE), result["alarm"]["threshold"])
    layers.append(
        marks("point", {"color": RED, "size": 45}, {"when": "At", "y": "Score"}, x=x[peaks], y=scores[peaks])
    )
    about = f"It is raised {counted(len(detections), 'time')}."
    if events:
        about += (
            f" It finds {sum(event['detected'] for event in events):,} of {counted(len(events), 'event')}, "
            f"with {counted(sum(not one['labeled'] for one in detections), 'false alarm')}."
        )
    figure = canvas.over_time(layers, y=axis("Score", zero=True))
    return canvas.chart("The alarm for the events", about, [figure], [*_ALARM_KEYS, *keys])


def _events_on_series(subject: Subject, canvas: Canvas) -> Spec:
    entry, (x, _) = subject.entry(canvas, default=_by_weight(subject)[0]["id"]), _alarm_curve(subject)
    if subject.series_id is None and subject.count > 1:
        canvas.note(f"Of {subject.count:,} series, this one has the most weight.")
    series = subject.series(entry["id"], canvas)
    raised = _highest(subject.result["detections"], "alarms", canvas)
    first, last = (x[_column(raised, end).astype(np.int64)] for end in ("first", "last"))
    shade = tint(RED, 0.25)
    rules, keys = _event_rules(subject.result["events"], x, canvas)
    layers = [
        marks(
            "rect", {"color": shade, "stroke": shade, "strokeWidth": 5}, {"when": "Raised"}, x=first, x2=last
        ),
        *rules,
        *canvas.line(series.timeline, series.values),
    ]
    return canvas.chart(
        f"The events on “{entry['id']}”",
        f"Its weight in the alarm is {entry['weight']:.2f}.",
        [canvas.over_time(layers)],
        [("Observed", INK, LINE), ("Alarm raised", shade, BOX), *keys],
    )


def _event_rules(events: list[Entry], x: Numbers, canvas: Canvas) -> tuple[list[Spec], Legend]:
    if len(events) > _MOST_MARKS:
        canvas.thinned(f"the first {_MOST_MARKS:,} events are marked")
    layers = []
    legend = []
    for detected, name, color, dash in (
        (True, "Event, found", GREEN, {}),
        (False, "Event, missed", ORANGE, DASHED),
    ):
        if at := [event["position"] for event in events[:_MOST_MARKS] if event["detected"] == detected]:
            layers.append(marks("rule", {"color": color, "strokeWidth": 2} | dash, {"when": name}, x=x[at]))
            legend.append((name, color, DASHES if dash else LINE))
    return layers, legend


def _by_weight(subject: Subject) -> list[Entry]:
    return sorted(subject.entries(), key=lambda entry: -abs(entry["weight"]))


def _weights(subject: Subject, canvas: Canvas) -> Spec:
    weights = _by_weight(subject)
    if len(weights) > _MOST_BARS:
        canvas.thinned(f"these are the {_MOST_BARS} largest of {len(weights):,} weights")
    ids, values = ([one[part] for one in weights[:_MOST_BARS]] for part in ("id", "weight"))
    figure = bars(
        ids, values, [f"{value:.2f}" for value in values], BLUE, measure="Weight", width=canvas.width
    )
    return canvas.chart("Which series signal the events", "The squares of the weights add up to 1.", [figure])


def _alarm_curve(subject: Subject) -> tuple[Numbers, Numbers]:
    """An alarm has a score at every time that any of the series has."""
    panel = subject.panel
    scores = subject.stored.results.one("alarm")["scores"]
    if panel.calendar is None:
        return np.arange(len(scores), dtype=np.float64), scores
    if panel.irregular:
        return subject.stored.results[UNEVEN_TIMES].one() / 1000, scores
    grids = np.unique(np.column_stack([panel.starts, panel.days, panel.lengths]), axis=0).tolist()
    each = [places(Timeline(panel.calendar, start, day), np.arange(length)) for start, day, length in grids]
    return np.unique(np.concatenate(each)), scores


def _against(line: list[Spec], threshold: float) -> list[Spec]:
    return [*line, marks("rule", DASHED | {"color": INK}, {"y": "Threshold"}, y=threshold)]


def _highest(items: list[Entry], noun: str, canvas: Canvas) -> list[Entry]:
    if len(items) > _MOST_MARKS:
        canvas.thinned(f"the {_MOST_MARKS:,} highest {noun} are marked")
    return [items[at] for at in largest(_column(items, "score"), _MOST_MARKS)]


def _column(items: list[Entry], name: str) -> Numbers:
    return np.array([item[name] for item in items], np.float64)


ANOMALY_VIEWS = [
    View("anomalies", "Anomalies", draw_anomalies, per_series=True),
    View("alarm", "Alarm", _anomaly_alarm),
]
EVENT_VIEWS = [
    View("alarm", "Alarm", _event_alarm),
    View("weights", "Weights", _weights),
    View("events", "Events on a series", _events_on_series, per_series=True),
]
