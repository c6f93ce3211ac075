"""One series' anomalies: the expected band, the episodes by rank, and a closer look at the worst."""

import numpy as np

from app.calendar.frequency import HOUR
from app.calendar.panel import Series
from app.limits import MOST_BAND_POINTS
from app.store.anomalies import BANDS, Band
from app.views.charts.canvas import Canvas
from app.views.charts.marks import DASHED, Spec, axis, marks
from app.views.charts.subject import Entry, Subject
from app.views.charts.theme import BLUE, BOX, DOT, INK, LINE, MUTED, ORANGE, RED, SKY, tint
from app.views.charts.thinning import Numbers, largest
from app.views.charts.time_axis import readable_time, time_labels, x_of
from app.words import counted, number

_MOST_ANOMALIES = 1000
_MOST_SHADED = 100
_MOST_NUMBERED = 10
_CLOSE_UPS = 3
# A close-up has at least so many points on either side of its episode.
_MARGIN = 24
_BAND_COLOR = tint(SKY, 0.35)
_EPISODE_COLOR = tint(ORANGE, 0.3)


def draw_anomalies(subject: Subject, canvas: Canvas) -> Spec:
    """Draw the series that was asked for, or else the one with the highest alarm."""
    worst = max(subject.result["alarm"]["raised"], key=lambda raised: raised["score"], default=None)
    entry = subject.entry(canvas, default=worst and worst["series_id"])
    if worst and subject.series_id is None and subject.count > 1:
        canvas.note(f"Of {subject.count:,} series, this one raised the highest alarm.")
    series = subject.series(entry["id"], canvas)
    band = _band_of(subject, entry, canvas)
    # Results of release 0.1.0 have no episodes.
    episodes = entry.get("episodes") or []
    x = x_of(series.timeline, np.arange(len(series.values)))
    is_long = np.count_nonzero(canvas.window.holds(x)) > canvas.width / 2

    if len(episodes) > _MOST_SHADED:
        canvas.thinned(f"the {_MOST_SHADED} most severe episodes are shaded")
    layers = _layers(series, entry, band, range(len(x)), canvas, with_expected=not is_long)
    span = canvas.window.narrowed((x[0], x[-1]))
    middles = [(x[one["first"]] + x[one["last"]]) / 2 for one in episodes[:_MOST_NUMBERED]]
    layers.append(canvas.rank_numbers(middles, span))
    panels = [canvas.over_time(layers, 280, y=canvas.value_axis(padding=18), span=span)]
    if entry["scores"]:
        scores = canvas.line(series.timeline, entry["scores"], "Score", color=BLUE)
        scores.append(
            marks("rule", DASHED | {"color": INK}, {"y": "Threshold"}, y=subject.result["threshold"])
        )
        title = "How unusual each point is, and the threshold"
        panels.append(canvas.over_time(scores, 110, title, y=axis(), span=span))
    close_ups = _close_ups(series, entry, band, canvas) if is_long else []

    legend = [("Observed", MUTED, LINE)]
    if band and (close_ups or not is_long):
        legend.append(("Expected", BLUE, LINE))
    if band and not np.isnan(band.upper).all():
        legend.append(("Expected band", _BAND_COLOR, BOX))
    legend.append(("Anomaly", RED, DOT))
    if episodes:
        legend.append(("Episode", _EPISODE_COLOR, BOX))
    subtitle = _subtitle(len(entry["anomalies"]), len(episodes))
    canvas.details.append(f"A point is unusual if its score is above {number(subject.result['threshold'])}.")
    return canvas.chart(f"Anomalies of {canvas.quoted(entry['id'])}", subtitle, panels + close_ups, legend)


def _subtitle(anomalies: int, episodes: int) -> str:
    if not anomalies:
        return "No point is unusual."
    words = counted(anomalies, "unusual point")
    if episodes:
        words += f", in {counted(episodes, 'episode')}"
    return f"{words}, numbered from the most severe." if episodes > 1 else f"{words}."


def _close_ups(series: Series, entry: Entry, band: Band | None, canvas: Canvas) -> list[Spec]:
    """Draw the most severe episodes between `start` and `end`, each in a panel with the points around it."""
    panels: list[Spec] = []
    for rank, episode in enumerate(entry.get("episodes") or [], 1):
        if len(panels) == _CLOSE_UPS:
            break
        if canvas.window.holds(x_of(series.timeline, [episode["first"], episode["last"]])).any():
            margin = max(_MARGIN, episode["last"] - episode["first"])
            near = range(
                max(episode["first"] - margin, 0), min(episode["last"] + margin + 1, len(series.values))
            )
            layers = _layers(series, entry, band, near, canvas, with_expected=True)
            title = _heading(rank, episode, series, canvas)
            panels.append(canvas.over_time(layers, 110, title, y=canvas.value_axis(padding=8)))
    return panels


def _band_of(subject: Subject, entry: Entry, canvas: Canvas) -> Band | None:
    """Find the band in the entry, or else beside the result. Results of release 0.1.0 have none."""
    if entry["expected"]:
        blank = [None] * len(entry["expected"])
        parts = (np.array(entry.get(name) or blank, np.float64) for name in ("expected", "lower", "upper"))
        return Band(entry["id"], *parts)
    if subject.panel.lengths.sum() > MOST_BAND_POINTS:
        canvas.note("For the expected band of so large a panel, run the job with include_scores.")
    return next((band for band in subject.stored.results[BANDS] if band.id == entry["id"]), None)


def _layers(
    series: Series, entry: Entry, band: Band | None, shown: range, canvas: Canvas, with_expected: bool
) -> list[Spec]:
    """Draw some positions of the series, from the episodes at the back to the anomalies in front."""
    part = slice(shown.start, shown.stop)
    x = x_of(series.timeline, np.arange(shown.start, shown.stop))
    values = series.values[part]
    layers = [_shades(series, (entry.get("episodes") or [])[:_MOST_SHADED], shown)]
    if band:
        layers.append(_area(x, band.lower[part], band.upper[part], values, canvas))
    if band and with_expected:
        at, expected = canvas.thin_over_time(x, band.expected[part])
        layers.append(marks("line", {"color": BLUE, "strokeWidth": 1}, x=at, y=expected))
    layers += canvas.curve(x, values, color=MUTED)

    found = [anomaly for anomaly in entry["anomalies"] if anomaly["position"] in shown]
    if len(found) > _MOST_ANOMALIES:
        canvas.thinned(f"the {_MOST_ANOMALIES:,} highest anomalies are marked")
    found = [found[at] for at in largest(np.array([one["score"] for one in found]), _MOST_ANOMALIES)]
    dots = marks(
        "point",
        {"color": RED, "size": 45 if with_expected else 22},
        {"when": "At", "y": "Value", "expected": "Expected", "score": "Score"},
        x=x[[one["position"] - shown.start for one in found]],
        y=[one["value"] for one in found],
        expected=[one["expected"] for one in found],
        score=[one["score"] for one in found],
    )
    return [*layers, dots]


def _area(x: Numbers, lower: Numbers, upper: Numbers, values: Numbers, canvas: Canvas) -> Spec:
    """Draw the band's outer edges in each pixel, cut off where it would dwarf the values."""
    shown = canvas.window.holds(x)
    if not shown.any():
        return marks("area", x=[])
    x, lower, upper, values = (column[shown] for column in (x, lower, upper, values))
    starts = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], int(canvas.width))).clip(max=len(x) - 1))
    edges = np.array([np.fmin.reduceat(lower, starts), np.fmax.reduceat(upper, starts)])
    if not np.isnan(values).all():
        least = float(np.nanmin(values))
        most = float(np.nanmax(values))
        edges = edges.clip(least - (most - least), most + (most - least))
    return marks("area", {"color": SKY, "opacity": 0.35}, x=x[starts], y=edges[0], y2=edges[1])


def _shades(series: Series, episodes: list[Entry], shown: range) -> Spec:
    """Shade the episodes that reach into the positions `shown`."""
    ranked = [
        (rank, episode)
        for rank, episode in enumerate(episodes, 1)
        if episode["last"] >= shown.start and episode["first"] < shown.stop
    ]
    return marks(
        "rect",
        {"color": _EPISODE_COLOR, "stroke": _EPISODE_COLOR, "strokeWidth": 4},
        {"when": "From", "rank": "Episode", "total": "Size", "score": "Score"},
        x=x_of(series.timeline, np.array([max(one["first"], shown.start) for _, one in ranked], np.int64)),
        x2=x_of(series.timeline, np.array([min(one["last"], shown[-1]) for _, one in ranked], np.int64)),
        rank=[rank for rank, _ in ranked],
        total=[one["size"] for _, one in ranked],
        score=[one["score"] for _, one in ranked],
    )


def _length_of(steps: int, canvas: Canvas) -> str:
    """Write how long an episode lasts. Many minutes are written as hours, such as `28.5 hours`."""
    frequency = canvas.frequency
    if frequency and frequency.unit == "microsecond":
        hours = steps * frequency.count / HOUR
        if hours > 1 and not hours.is_integer():
            return f"{hours:,.1f} hours"
    return canvas.steps(steps)


def _heading(rank: int, episode: Entry, series: Series, canvas: Canvas) -> str:
    """Say when an episode began, how long it lasted, and how far its values were off in all."""
    (start,) = time_labels(canvas.calendar, x_of(series.timeline, [episode["first"]]))
    length = _length_of(episode["last"] - episode["first"] + 1, canvas)
    side = "more" if episode["direction"] == "up" else "less"
    return (
        f"{rank}. {readable_time(start)}, for {length}: {number(abs(episode['size']))} {side} than expected"
    )
