"""A series with its seasons, its autocorrelations and its spectrum."""

from collections.abc import Callable
from functools import partial

import numpy as np

from app.calendar.panel import Series
from app.schemas.problems import ProblemError
from app.views.charts.canvas import Canvas
from app.views.charts.marks import DASHED, Spec, axis, hover, integer_axis, marks, panel, reference_line
from app.views.charts.seasons import find_cycle, profile_panel
from app.views.charts.subject import Entry, Subject, View
from app.views.charts.theme import BLUE, FAINT, LINE, tint
from app.views.charts.thinning import Numbers
from app.views.charts.time_axis import x_of
from app.words import counted, number

_TOO_PLAIN = "is constant or has under eight values, so it has no correlations and no spectrum."
_LEAST_SHARE_OF_PEAK = 1e-10
_MOST_POINTS_IN_A_PROFILE = 50_000


def _correlations(part: str, entry: Entry, canvas: Canvas, height: int, title: str | None) -> Spec:
    """Draw a stem at each lag of `acf` or `pacf`, in colour where it stands out from chance."""
    last = len(entry[part]) - 1
    bound = entry["correlation_bound"]
    lags, values = canvas.thin(np.arange(1.0, last + 1), entry[part][1:], canvas.width)
    colors = [BLUE if abs(value) > bound else FAINT for value in values]
    stem = {"strokeWidth": float(np.clip(0.4 * canvas.width / max(last, 1), 1, 5))}
    tips = {"x": "Lag", "y": part.upper()}
    layers = [
        marks("rect", {"color": tint(BLUE, 0.12)}, y=-bound, y2=bound),
        reference_line(0),
        marks("rule", stem, tips, x=lags, y=values, y2=0, color=colors),
    ]
    canvas.note(
        "Correlations within the shaded band may well be chance: pure noise keeps 95% of its own there."
    )
    return panel(layers, integer_axis("Lag, in steps", 1, last), axis(zero=True), canvas.width, height, title)


def _spectrum(entry: Entry, canvas: Canvas, height: int, title: str | None) -> Spec:
    """Draw the power at each frequency, with a line at each season that was found."""
    frequencies, power = canvas.thin(np.array(entry["spectrum"]["frequencies"]), entry["spectrum"]["power"])
    # Rounding leaves next to nothing between the peaks of a pure wave, which would stretch the scale.
    power = np.maximum(power, power.max() * _LEAST_SHARE_OF_PEAK)
    with np.errstate(divide="ignore"):
        periods = 1 / frequencies
    layers = [
        marks("line", {"color": BLUE}, x=frequencies, y=power),
        hover({"x": "Frequency", "period": "Period", "y": "Power"}, x=frequencies, y=power, period=periods),
    ]
    if seasons := sorted(entry["periods"], reverse=True):
        layers.append(marks("rule", DASHED, {"period": "Period"}, x=1 / np.array(seasons), period=seasons))
        canvas.note(f"A dashed line marks a season: {', '.join(map(canvas.steps, seasons))}.")
    y = axis(log=True, padding=8) if power.min() > 0 else axis()
    return panel(layers, axis("Cycles a step", (0, 0.5)), y, canvas.width, height, title)


_PanelOf = Callable[[Entry, Canvas, int, str | None], Spec]
_PARTS: dict[str, tuple[str, _PanelOf]] = {
    "acf": ("Autocorrelation", partial(_correlations, "acf")),
    "pacf": ("Partial autocorrelation", partial(_correlations, "pacf")),
    "spectrum": ("Spectrum", _spectrum),
}


def _draw_summary(subject: Subject, canvas: Canvas) -> Spec:
    """Draw a series above the profile of each of its seasons, or else above its autocorrelation."""
    entry = subject.entry(canvas)
    series = subject.series(entry["id"], canvas)
    title = f"What {canvas.quoted(entry['id'])} is like"
    if subject.has_values and (periods := sorted(entry["periods"] or ())):
        average = f"Moving average of {canvas.steps(periods[-1])}"
        layers = canvas.line(series.timeline, series.values, color=FAINT)
        layers += canvas.line(
            series.timeline, _moving_average(series.values, periods[-1]), average, color=BLUE, strokeWidth=2
        )
        panels = [canvas.over_time(layers, 220), *(_season(series, period, canvas) for period in periods)]
        return canvas.chart(
            title, _subtitle(entry), panels, [("Observed", FAINT, LINE), (average, BLUE, LINE)]
        )
    panels = []
    if subject.has_values or entry["acf"] is None:
        panels.append(canvas.over_time(canvas.line(series.timeline, series.values), 220, "Observed"))
    if entry["acf"] is None:
        canvas.note(f"It {_TOO_PLAIN}")
    else:
        panels.append(_correlations("acf", entry, canvas, 140, "How much a value resembles earlier ones"))
    return canvas.chart(title, _subtitle(entry), panels)


def _season(series: Series, period: int, canvas: Canvas) -> Spec:
    """Draw the profile of a series less its moving average over `period` steps, from its latest cycles."""
    positions = np.flatnonzero(canvas.window.holds(x_of(series.timeline, np.arange(len(series.values)))))
    positions = positions[-max(_MOST_POINTS_IN_A_PROFILE, 4 * period) :]
    effects = (series.values - _moving_average(series.values, period))[positions]
    times = series.times(range(positions[0], positions[-1] + 1)) if len(positions) else []
    cycle = find_cycle(period, canvas.frequency, times, len(positions))
    y = canvas.value_axis(zero=True)
    return profile_panel(cycle, effects, y, canvas, canvas.width, 130, f"Season, by {cycle.name}")


def _moving_average(values: Numbers, window: int) -> Numbers:
    """Return the mean of the known values in the window around each point; NaN where it runs off an end."""
    totals = np.cumsum(np.append(0, np.nan_to_num(values)))
    counts = np.cumsum(np.append(0, ~np.isnan(values)))
    known = counts[window:] - counts[:-window]
    means = np.full(len(values), np.nan)
    np.divide(
        totals[window:] - totals[:-window], known, out=means[window // 2 :][: len(known)], where=known > 0
    )
    return means


def _draw_alone(title: str, draw: _PanelOf, subject: Subject, canvas: Canvas) -> Spec:
    """Draw a series' correlations or its spectrum."""
    entry = subject.entry(canvas)
    if entry["acf"] is None:
        detail = f"Series {entry['id']!r} {_TOO_PLAIN} The view summary draws its values."
        raise ProblemError("nothing_to_draw", detail, status=409)
    return canvas.chart(
        f"{title} of {canvas.quoted(entry['id'])}", _subtitle(entry), [draw(entry, canvas, 280, None)]
    )


def _subtitle(entry: Entry) -> str:
    facts = [counted(entry["observation_count"], "value")]
    for name, field in (("mean", "mean"), ("standard deviation", "sd")):
        if entry[field] is not None:
            facts.append(f"{name} {number(entry[field])}")
    return ", ".join(facts) + "."


VIEWS = [
    View("summary", "Summary", _draw_summary, per_series=True),
    *(
        View(name, title, partial(_draw_alone, title, draw), per_series=True)
        for name, (title, draw) in _PARTS.items()
    ),
]
