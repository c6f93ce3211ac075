"""One series' anomalies: the expected band, the episodes by rank, and a closer look at the worst."""

import numpy as np

from app.calendar.panel import Series
from app.limits import MOST_BAND_POINTS
from app.store.anomalies import BANDS, Band
from app.views.charts.canvas import Canvas
from app.views.charts.marks import DASHED, Spec, axis, extent, marks
from app.views.charts.subject import Entry, Subject
from app.views.charts.theme import BLUE, BOX, DOT, INK, LINE, MUTED, ORANGE, RED, SKY, tint
from app.views.charts.thinning import Numbers, largest
from app.views.charts.time_axis import places, time_labels
from app.words import counted, number

_MOST_ANOMALIES = 1000
_MOST_SHADED = 100
_MOST_NUMBERED = 10
_CLOSE_UPS = 3
# A close-up has at least so many points on either side of its episode.
_MARGIN = 24
_PIXELS_A_NUMBER = 14
_BAND_COLOR = tint(SKY, 0.35)
_EPISODE_COLOR = tint(ORANGE, 0.3)


def draw_anomalies(subject: Subject, canvas: Canvas) -> Spec:
    """Draw the series that was asked for, or else the one with the highest alarm."""
    worst = max(subject.result["alarm"]["raised"], key=lambda raised: raised["score"], default=None)
    entry = subject.entry(canvas, default=worst and worst["series_id"])
    if worst and subject.series_id is None and subject.count > 1:
        canvas.note(f"Of {subject.count:,} series, this one raised the highest alarm.")
    series = subject.series(entry["id"], canvas)
    threshold = subject.result["threshold"]
    band = _band_of(subject, entry, canvas)
    episodes = entry.get("episodes") or []
    length = len(series.values)
    is_long = length > canvas.width / 2

    if len(episodes) > _MOST_SHADED:
        canvas.thinned(f"the {_MOST_SHADED} most severe episodes are shaded")
    layers = _layers(series, entry, band, range(length), canvas, with_expected=not is_long)
    layers.append(_ranks(series, episodes, canvas))
    panels = [canvas.over_time(layers, 280, y=axis(padding=18))]
    if entry["scores"]:
        scores = canvas.line(series.timeline, entry["scores"], "Score", color=BLUE)
        scores.append(marks("rule", DASHED | {"color": INK}, {"y": "Threshold"}, y=threshold))
        panels.append(canvas.over_time(scores, 110, "Score, and its threshold", span=extent(layers, "x")))
    for rank, episode in enumerate(episodes[:_CLOSE_UPS] if is_long else (), 1):
        margin = max(_MARGIN, episode["last"] - episode["first"])
        near = range(max(episode["first"] - margin, 0), min(episode["last"] + margin + 1, length))
        close_up = _layers(series, entry, band, near, canvas, with_expected=True)
        panels.append(
            canvas.over_time(close_up, 110, _heading(rank, episode, series, canvas), y=axis(padding=8))
        )

    legend = [("Observed", MUTED, LINE), ("Anomaly", RED, DOT)]
    if band and (episodes or not is_long):
        legend.append(("Expected", BLUE, LINE))
    if band and not np.isnan(band.upper).all():
        legend.append(("Expected band", _BAND_COLOR, BOX))
    count = len(entry["anomalies"])
    about = f"{counted(count, 'point') if count else 'No point'} with a score above {number(threshold)}"
    if episodes:
        legend.append(("Episode", _EPISODE_COLOR, BOX))
        about += f", in {counted(len(episodes), 'episode')}" + ", numbered by severity" * (len(episodes) > 1)
    return canvas.chart(f"Anomalies of “{entry['id']}”", f"{about}.", panels, legend)


def _band_of(subject: Subject, entry: Entry, canvas: Canvas) -> Band | None:
    """Find the band in the entry, or else beside the result. Results of an earlier version have none."""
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
    x = places(series.timeline, np.arange(shown.start, shown.stop))
    values = series.values[part]
    layers = [_shades(series, (entry.get("episodes") or [])[:_MOST_SHADED], shown)]
    if band:
        layers.append(_area(x, band.lower[part], band.upper[part], values, canvas))
    if band and with_expected:
        at, expected = canvas.thin(x, band.expected[part])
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
    starts = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], int(canvas.width))).clip(max=len(x) - 1))
    edges = np.array([np.fmin.reduceat(lower, starts), np.fmax.reduceat(upper, starts)])
    if not np.isnan(values).all():
        least = float(np.nanmin(values))
        most = float(np.nanmax(values))
        edges = edges.clip(least - (most - least), most + (most - least))
    return marks("area", {"color": SKY, "opacity": 0.35}, x=x[starts], y=edges[0], y2=edges[1])


def _shades(series: Series, episodes: list[Entry], shown: range) -> Spec:
    ranked = [
        (rank, episode)
        for rank, episode in enumerate(episodes, 1)
        if episode["last"] >= shown.start and episode["first"] < shown.stop
    ]
    return marks(
        "rect",
        {"color": _EPISODE_COLOR, "stroke": _EPISODE_COLOR, "strokeWidth": 4},
        {"when": "From", "rank": "Episode", "total": "Size", "score": "Score"},
        x=places(series.timeline, np.array([max(one["first"], shown.start) for _, one in ranked], np.int64)),
        x2=places(series.timeline, np.array([min(one["last"], shown[-1]) for _, one in ranked], np.int64)),
        rank=[rank for rank, _ in ranked],
        total=[one["size"] for _, one in ranked],
        score=[one["score"] for _, one in ranked],
    )


def _ranks(series: Series, episodes: list[Entry], canvas: Canvas) -> Spec:
    """Number the worst episodes, but for one whose number would cover a worse one's."""
    start, end = places(series.timeline, [0, len(series.values) - 1])
    room = (end - start) * _PIXELS_A_NUMBER / canvas.width
    numbered: dict[str, float] = {}
    for rank, episode in enumerate(episodes[:_MOST_NUMBERED], 1):
        middle = float(places(series.timeline, [episode["first"], episode["last"]]).mean())
        if all(abs(middle - other) > room for other in numbered.values()):
            numbered[str(rank)] = middle
    return marks("text", {"y": 7, "fontWeight": "bold"}, x=list(numbered.values()), text=list(numbered))


def _heading(rank: int, episode: Entry, series: Series, canvas: Canvas) -> str:
    (start,) = time_labels(canvas.calendar, places(series.timeline, [episode["first"]]))
    points = counted(episode["last"] - episode["first"] + 1, "point")
    return (
        f"{rank}. {episode['direction'].capitalize()} by {number(abs(episode['size']))} in all, "
        f"over {points} from {start}"
    )
