"""The alarms of anomalies and events over time."""

import numpy as np

from app.calendar.timeline import Timeline
from app.store.anomalies import ALARM, UNEVEN_TIMES
from app.views.charts.canvas import Canvas
from app.views.charts.episodes import draw_anomalies
from app.views.charts.frame import Legend
from app.views.charts.marks import DASHED, Spec, axis, bars, marks
from app.views.charts.subject import Entry, Subject, View
from app.views.charts.theme import BLUE, BOX, DASHES, DOT, GREEN, INK, LINE, MUTED, ORANGE, RED, tint
from app.views.charts.thinning import Numbers, largest
from app.views.charts.time_axis import x_of
from app.words import counted, number

_MOST_MARKS = 1000
_MOST_BARS = 30
_ALARM_KEYS = [("Score", BLUE, LINE), ("Threshold", INK, DASHES), ("Raised", RED, DOT)]


def _draw_anomaly_alarm(subject: Subject, canvas: Canvas) -> Spec:
    """Draw the score of all the series together, with a dot wherever it raised the alarm."""
    alarm = subject.result["alarm"]
    x, scores = _alarm_curve(subject, canvas)
    raised = _highest(alarm["raised"], "alarms", canvas)
    dots = marks(
        "point",
        {"color": RED, "size": 45},
        {"when": "At", "y": "Score", "id": "Highest score"},
        x=x[_column(raised, "position").astype(np.int64)],
        y=_column(raised, "score"),
        id=[canvas.name(one["series_id"]) for one in raised],
    )
    layers = [*_with_threshold(canvas.curve(x, scores, "Score", color=BLUE), alarm["threshold"]), dots]
    subtitle = f"It is raised {counted(len(alarm['raised']), 'time')}."
    canvas.note(
        f"The score is the {subject.spec['combine'].replace('_', ' ')} of the scores of {subject.count:,} "
        f"series, and the threshold is {number(alarm['threshold'])}."
    )
    figure = canvas.over_time(layers, y=axis("Score", zero=True))
    return canvas.chart("The alarm across the series", subtitle, [figure], _ALARM_KEYS)


def _draw_event_alarm(subject: Subject, canvas: Canvas) -> Spec:
    """Draw the alarm's score, with the events that it found and those that it missed."""
    result = subject.result
    x, scores = _alarm_curve(subject, canvas)
    events = result["events"]
    detections = result["detections"]
    layers, keys = _event_rules(events, x, canvas)
    peaks = [
        one["first"] + int(np.nanargmax(scores[one["first"] : one["last"] + 1]))
        for one in _highest(detections, "alarms", canvas)
    ]
    layers += _with_threshold(canvas.curve(x, scores, "Score", color=BLUE), result["alarm"]["threshold"])
    layers.append(
        marks("point", {"color": RED, "size": 45}, {"when": "At", "y": "Score"}, x=x[peaks], y=scores[peaks])
    )
    subtitle = f"It is raised {counted(len(detections), 'time')}."
    if events:
        subtitle += (
            f" It finds {sum(event['detected'] for event in events):,} of {counted(len(events), 'event')}, "
            f"with {counted(sum(not one['labeled'] for one in detections), 'false alarm')}."
        )
    figure = canvas.over_time(layers, y=axis("Score", zero=True))
    return canvas.chart("The alarm for the events", subtitle, [figure], [*_ALARM_KEYS, *keys])


def _draw_events_on_series(subject: Subject, canvas: Canvas) -> Spec:
    """Draw the events and the raised alarms on one series, by default the one with the most weight."""
    entry = subject.entry(canvas, default=_by_weight(subject)[0]["id"])
    x, _ = _alarm_curve(subject, canvas)
    if subject.series_id is None and subject.count > 1:
        canvas.note(f"Of {subject.count:,} series, this one has the most weight.")
    observed = []
    if subject.has_values:
        series = subject.series(entry["id"], canvas)
        observed = canvas.line(series.timeline, series.values, color=MUTED)
    else:
        canvas.note("The dataset has been deleted, so the observed values are not drawn.")
    raised = _highest(subject.result["detections"], "alarms", canvas)
    first = x[_column(raised, "first").astype(np.int64)]
    last = x[_column(raised, "last").astype(np.int64)]
    shade = tint(RED, 0.25)
    rules, keys = _event_rules(subject.result["events"], x, canvas)
    layers = [
        marks(
            "rect", {"color": shade, "stroke": shade, "strokeWidth": 5}, {"when": "Raised"}, x=first, x2=last
        ),
        *rules,
        *observed,
    ]
    return canvas.chart(
        f"The events on {canvas.quoted(entry['id'])}",
        f"Its weight in the alarm is {entry['weight']:.2f}.",
        [canvas.over_time(layers, span=(x[0], x[-1]))],
        [("Observed", MUTED, LINE), ("Alarm raised", shade, BOX), *keys],
    )


def _event_rules(events: list[Entry], x: Numbers, canvas: Canvas) -> tuple[list[Spec], Legend]:
    """Draw a line at each event, and return the legend's keys for those found and those missed."""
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


def _draw_weights(subject: Subject, canvas: Canvas) -> Spec:
    """Draw a bar for the weight that each series has in the alarm."""
    weights = _by_weight(subject)
    if len(weights) > _MOST_BARS:
        canvas.thinned(f"these are the {_MOST_BARS} largest of {len(weights):,} weights")
    names = [canvas.name(one["id"]) for one in weights[:_MOST_BARS]]
    values = [one["weight"] for one in weights[:_MOST_BARS]]
    figure = bars(
        names, values, [f"{value:.2f}" for value in values], BLUE, measure="Weight", width=canvas.width
    )
    canvas.note("The squares of the weights add up to 1.")
    return canvas.chart(
        "Which series signal the events", "A longer bar counts for more in the alarm.", [figure]
    )


def _alarm_curve(subject: Subject, canvas: Canvas) -> tuple[Numbers, Numbers]:
    """Return the alarm's x and its scores, at every time that any of the series has."""
    panel = subject.panel
    # The alarm keeps its own times, so even uneven ones outlive the dataset.
    canvas.calendar = panel.calendar
    scores = subject.stored.results[ALARM].one()["scores"]
    if panel.calendar is None:
        return np.arange(len(scores), dtype=np.float64), scores
    if panel.irregular:
        return subject.stored.results[UNEVEN_TIMES].one() / 1000, scores
    grids = np.unique(np.column_stack([panel.starts, panel.days, panel.lengths]), axis=0).tolist()
    each = [x_of(Timeline(panel.calendar, start, day), np.arange(length)) for start, day, length in grids]
    return np.unique(np.concatenate(each)), scores


def _with_threshold(line: list[Spec], threshold: float) -> list[Spec]:
    return [*line, marks("rule", DASHED | {"color": INK}, {"y": "Threshold"}, y=threshold)]


def _highest(items: list[Entry], noun: str, canvas: Canvas) -> list[Entry]:
    """Keep as many of the items with the highest scores as can be marked."""
    if len(items) > _MOST_MARKS:
        canvas.thinned(f"the {_MOST_MARKS:,} highest {noun} are marked")
    return [items[at] for at in largest(_column(items, "score"), _MOST_MARKS)]


def _column(items: list[Entry], name: str) -> Numbers:
    return np.array([item[name] for item in items], np.float64)


ANOMALY_VIEWS = [
    View("anomalies", "Anomalies", draw_anomalies, per_series=True),
    View("alarm", "Alarm", _draw_anomaly_alarm),
]
EVENT_VIEWS = [
    View("alarm", "Alarm", _draw_event_alarm),
    View("weights", "Weights", _draw_weights),
    View("events", "Events on a series", _draw_events_on_series, per_series=True),
]
