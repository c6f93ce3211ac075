"""Forecasts and forecast densities as fans that open from the series' last values."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

import numpy as np

from app.calendar.panel import Series
from app.calendar.timeline import Moment
from app.views.charts.canvas import Canvas, Legend
from app.views.charts.marks import DASHED, Spec, axis, hover, joined, marks, panel
from app.views.charts.subject import Entry, Subject, View
from app.views.charts.theme import BLUE, BOX, INK, LINE, ORANGE, RED, tint
from app.views.charts.thinning import Numbers, evenly, extremes
from app.views.charts.time_axis import places
from app.words import number

_MOST_BANDS = 5
_MOST_PATHS = 20
_MOST_PANELS = 12
_MOST_THRESHOLDS = 6


@dataclass(frozen=True)
class Fan:
    model: str
    center: list[float]
    bands: list[tuple[str, list[float], list[float]]]
    """The name and the limits of each, the widest first."""
    paths: list[list[float]] = field(default_factory=list)


def forecast_fan(entry: Entry) -> Fan:
    widest_first = sorted(entry["intervals"], key=lambda interval: -interval["level"])
    bands = [(f"{one['level']:g}% interval", one["lower"], one["upper"]) for one in widest_first]
    return Fan(entry["model"]["description"], entry["mean"], bands)


def density_fan(entry: Entry) -> Fan:
    """Quantiles are paired from the outside in."""
    curves: dict[float, list[float]] = {}
    for step in entry["steps"]:
        for probability, value in {q["probability"]: q["value"] for q in step["quantiles"]}.items():
            curves.setdefault(probability, []).append(value)
    rising = sorted(curves)
    bands = [
        (f"{100 * low:g}% to {100 * high:g}%", curves[low], curves[high])
        for low, high in zip(rising[: len(rising) // 2], reversed(rising), strict=False)
    ]
    model = f"{entry['model']['bootstrap'].replace('_', ' ').capitalize()} bootstrap"
    return Fan(model, [step["mean"] for step in entry["steps"]], bands, entry["paths"] or [])


def forecast_series(subject: Subject, entry: Entry, canvas: Canvas) -> Series:
    """Give an entry's series up to its step 1, which regressors or a hierarchy may have moved."""
    series = subject.series(entry["id"], canvas)
    timeline = series.timeline
    if not entry.get("times") or timeline is None or timeline.calendar.frequency is None:
        return series
    time = timeline.calendar.span(Moment.parse(entry["times"][0]))[1]
    origin = int(timeline.calendar.frequency.steps_to(timeline.start, time, timeline.day))
    missing = np.full(max(origin - len(series.values), 0), np.nan)
    return replace(series, values=np.append(series.values[:origin], missing))


def fan_chart(series: Series, fan: Fan, canvas: Canvas) -> Spec:
    layers, legend = _layers(series, fan, canvas, canvas.width)
    about = f"{fan.model}, {canvas.steps(len(fan.center))} ahead."
    return canvas.chart(f"Forecast of “{series.id}”", about, [canvas.over_time(layers, 320)], legend)


def _layers(series: Series, fan: Fan, canvas: Canvas, width: float) -> tuple[list[Spec], Legend]:
    length = len(series.values)
    horizon = len(fan.center)
    present = np.flatnonzero(~np.isnan(series.values))
    layers = []
    legend = []
    if len(present):
        # Enough of the past to judge the forecast by, and not so much that the fan is a sliver.
        past = max(6 * horizon, min(24 + 12 * horizon, int(width / 6)))
        first = max(int(present[-1]) + 1 - past, int(present[0]))
        if first > present[0]:
            canvas.note("Earlier values are left out.")
        layers += canvas.line(series.timeline, series.values[first:], "Observed", first, most=2 * width)
        legend.append(("Observed", INK, LINE))
    legend.append(("Forecast", BLUE, LINE))

    x = places(series.timeline, length + np.arange(horizon))
    center = np.array(fan.center)
    steps = extremes(x, center, int(width))
    if len(steps) < horizon:
        canvas.thinned(
            f"{len(steps):,} of the {horizon:,} steps are drawn, with the forecast's highs and lows"
        )
    # The fan opens from the last value, if that is the step before.
    root = [length - 1] if length - 1 in present[-1:] else []
    rooted_x = np.append(places(series.timeline, np.array(root, np.int64)), x[steps])

    def rooted(values: list[float]) -> Numbers:
        return np.append(series.values[root], np.array(values)[steps])

    bands = [fan.bands[i] for i in evenly(len(fan.bands), _MOST_BANDS)]
    if len(bands) < len(fan.bands):
        canvas.thinned(f"{len(bands)} of the {len(fan.bands)} bands are drawn")
    behind = []
    limits = {}
    tips = {"when": "At", "y": "Forecast"}
    for depth, (name, lower, upper) in enumerate(bands):
        color = tint(BLUE, 0.16 + 0.36 * depth / max(len(bands), 2))
        kind, style = ("area", {}) if len(rooted_x) > 1 else ("rule", {"strokeWidth": 24})
        behind.append(marks(kind, style | {"color": color}, x=rooted_x, y=rooted(lower), y2=rooted(upper)))
        legend.append((name, color, BOX))
        limits[f"band{depth}"] = [f"{lower[step]:,.6g} to {upper[step]:,.6g}" for step in steps]
        tips[f"band{depth}"] = name

    if paths := fan.paths[: _MOST_PATHS if width == canvas.width else 0]:
        thin = {"color": ORANGE, "strokeWidth": 0.7, "opacity": 0.7}
        behind += joined([marks("line", thin, x=rooted_x, y=rooted(p), path=i) for i, p in enumerate(paths)])
        legend.append(("Simulated paths", ORANGE, LINE))
        if len(paths) < len(fan.paths):
            canvas.thinned(f"{len(paths)} of the {len(fan.paths):,} paths are drawn")
    layers += [
        marks("line", {"color": BLUE, "strokeWidth": 2}, x=rooted_x, y=rooted(fan.center)),
        marks("point", {"color": BLUE, "size": 30}, x=x[: horizon == 1], y=center[: horizon == 1]),
        hover(tips, x=x[steps], y=center[steps], **limits),
    ]
    return behind + layers, legend


def _one(fan_of: Callable[[Entry], Fan], subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    return fan_chart(forecast_series(subject, entry, canvas), fan_of(entry), canvas)


def _overview(fan_of: Callable[[Entry], Fan], subject: Subject, canvas: Canvas) -> Spec:
    entries = list(islice(subject.entries(), _MOST_PANELS))
    if len(entries) < subject.count:
        canvas.thinned(f"these are the first {len(entries)} forecasts, of {subject.count:,} series")
    columns, width = canvas.grid(len(entries), 320)
    panels = []
    legend: Legend = []
    for entry in entries:
        layers, legend = _layers(forecast_series(subject, entry, canvas), fan_of(entry), canvas, width)
        panels.append(canvas.over_time(layers, 120, entry["id"], width=width))
    about = f"{canvas.steps(subject.result['horizon'])} ahead. Each panel has its own scale."
    return canvas.chart("Forecasts", about, panels, legend, columns)


def _density(subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    grid, density = canvas.thin(np.array(entry["grid"]), entry["density"])
    layers = [
        marks("area", {"color": tint(BLUE, 0.22)}, x=grid, y=density, y2=0),
        marks("line", {"color": BLUE, "strokeWidth": 1.8}, x=grid, y=density),
        marks("rule", {"color": INK}, x=entry["mean"], y=np.interp(entry["mean"], grid, density), y2=0),
        hover({"x": "Value", "y": "Density"}, x=grid, y=density),
    ]
    legend = [("Density", tint(BLUE, 0.22), BOX), ("Mean", INK, LINE)]
    chances = [entry["exceedance"][i] for i in evenly(len(entry["exceedance"]), _MOST_THRESHOLDS)]
    if len(chances) < len(entry["exceedance"]):
        canvas.thinned(f"{len(chances)} of the {len(entry['exceedance']):,} thresholds are marked")
    # Each threshold has a row of its own above the curve, so that close ones do not collide.
    leftward = sum(chance["threshold"] - (grid[0] + grid[-1]) / 2 for chance in chances) > 0
    side = {"align": "right", "dx": -5} if leftward else {"align": "left", "dx": 5}
    for row, chance in enumerate(
        sorted(chances, key=lambda chance: chance["threshold"], reverse=bool(leftward))
    ):
        at = chance["threshold"]
        top = density.max() * (1.02 + 0.08 * (len(chances) - row))
        text = f"{chance['probability']:.1%} above {at:,.10g}"
        layers.append(marks("rule", DASHED | {"color": RED}, x=at, y=top, y2=0))
        layers.append(marks("text", side | {"baseline": "top", "color": RED}, x=at, y=top, text=text))
    ahead = f"{canvas.steps(subject.result['horizon'])} ahead"
    about = f"{entry['time']}, {ahead}" if entry["time"] else ahead
    spread = f"standard deviation {number(entry['sd'])}" if entry["sd"] else "with no spread at all"
    figure = panel(layers, axis("Value", padding=4), axis("Density", zero=True), canvas.width, 300)
    title = f"Forecast density of “{entry['id']}”"
    return canvas.chart(title, f"{about}. Mean {number(entry['mean'])}, {spread}.", [figure], legend)


def _views(fan_of: Callable[[Entry], Fan]) -> list[View]:
    return [
        View("fan", "Forecast", partial(_one, fan_of), per_series=True),
        View(
            "overview", "Side by side", partial(_overview, fan_of), exists=lambda subject: subject.count > 1
        ),
    ]


FORECAST_VIEWS = _views(forecast_fan)
DENSITY_VIEWS = [*_views(density_fan), View("density", "Density at the horizon", _density, per_series=True)]
