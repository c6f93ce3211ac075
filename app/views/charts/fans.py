"""Forecasts and forecast densities as fans that open from the series' last values."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from app.calendar.panel import Series
from app.calendar.timeline import Moment
from app.views.charts.canvas import Canvas
from app.views.charts.frame import Legend
from app.views.charts.marks import DASHED, NO_AXIS, Spec, hover, marks, merged, panel
from app.views.charts.subject import Entry, Subject, View
from app.views.charts.theme import BLUE, BOX, INK, LINE, ORANGE, RED, tint
from app.views.charts.thinning import Numbers, evenly_spaced, extremes
from app.views.charts.time_axis import x_of
from app.words import number

_MOST_BANDS = 5
_MOST_PATHS = 20
_MOST_PANELS = 12
_MOST_THRESHOLDS = 6
_TAIL_MASS = 0.0005
# A density is drawn up to this many times its height at a typical outcome.
_TALLEST_SPIKE = 2.5


class Band(NamedTuple):
    """A range around a forecast, with its limits at each step."""

    name: str
    lower: list[float]
    upper: list[float]


@dataclass(frozen=True)
class Fan:
    """What is drawn of one series' forecast."""

    model: str
    """The model in its usual notation. It is in the chart's description, and is not drawn."""
    center: list[float]
    bands: list[Band]
    """The widest first."""
    paths: list[list[float]] = field(default_factory=list)


def forecast_fan(entry: Entry) -> Fan:
    """Read the fan of an entry of a `forecasts` job."""
    widest_first = sorted(entry["intervals"], key=lambda interval: -interval["level"])
    bands = [Band(f"{one['level']:g}% range", one["lower"], one["upper"]) for one in widest_first]
    return Fan(entry["model"]["description"], entry["mean"], bands)


def density_fan(entry: Entry) -> Fan:
    """Read the fan of a forecast density, whose quantiles are paired from the outside in."""
    curves: dict[float, list[float]] = {}
    for step in entry["steps"]:
        for probability, value in {q["probability"]: q["value"] for q in step["quantiles"]}.items():
            curves.setdefault(probability, []).append(value)
    bands = [Band(name, curves[low], curves[high]) for name, low, high in quantile_pairs(list(curves))]
    model = f"{entry['model']['bootstrap'].replace('_', ' ').capitalize()} bootstrap"
    return Fan(model, [step["mean"] for step in entry["steps"]], bands, entry["paths"] or [])


def quantile_pairs(probabilities: list[float]) -> list[tuple[str, float, float]]:
    """Pair probabilities from the outside in, and name the band between each two."""
    rising = sorted(set(probabilities))
    pairs = []
    for low, high in zip(rising[: len(rising) // 2], reversed(rising), strict=False):
        is_central = np.isclose(low + high, 1)
        name = f"{100 * (high - low):g}% range" if is_central else f"{100 * low:g}% to {100 * high:g}%"
        pairs.append((name, low, high))
    return pairs


def band_color(color: str, depth: int, count: int) -> str:
    """Return the tint of one of `count` nested bands. The widest has depth 0, and is the palest."""
    return tint(color, 0.16 + 0.36 * depth / max(count, 2))


def forecast_series(subject: Subject, entry: Entry, canvas: Canvas) -> Series:
    """Return an entry's series up to its step 1, which regressors or a hierarchy may have moved."""
    series = subject.series(entry["id"], canvas)
    timeline = series.timeline
    if not entry.get("times") or timeline is None or timeline.calendar.frequency is None:
        return series
    time = timeline.calendar.span(Moment.parse(entry["times"][0]))[1]
    origin = int(timeline.calendar.frequency.steps_to(timeline.start, time, timeline.day))
    missing = np.full(max(origin - len(series.values), 0), np.nan)
    return replace(series, values=np.append(series.values[:origin], missing))


def fan_chart(series: Series, fan: Fan, canvas: Canvas) -> Spec:
    """Draw one series and its forecast."""
    layers, legend = _fan_layers(series, fan, canvas, canvas.width)
    subtitle = f"Up to {canvas.steps(len(fan.center))} ahead"
    subtitle += ", with the range that each value is likely to fall in." if fan.bands else "."
    canvas.details.append(f"Model: {fan.model}.")
    figure = canvas.over_time(layers, 320)
    return canvas.chart(f"Forecast of {canvas.quoted(series.id)}", subtitle, [figure], legend)


def _fan_layers(series: Series, fan: Fan, canvas: Canvas, width: float) -> tuple[list[Spec], Legend]:
    """Draw a series' recent past and its fan, for a panel `width` pixels wide."""
    horizon = len(fan.center)
    observed = _recent_past(series, horizon, canvas, width)
    legend = [("Observed", INK, LINE)] if observed else []
    legend.append(("Forecast", BLUE, LINE))

    x = x_of(series.timeline, len(series.values) + np.arange(horizon))
    center = np.array(fan.center)
    steps = extremes(x, center, int(width))
    if len(steps) < horizon:
        canvas.thinned(f"{len(steps):,} of the {horizon:,} steps are drawn, with their highs and lows")
    # The fan opens from the last value, unless that is missing.
    root = np.arange(len(series.values))[-1:][~np.isnan(series.values[-1:])]
    fan_x = np.append(x_of(series.timeline, root), x[steps])

    def from_root(values: list[float]) -> Numbers:
        return np.append(series.values[root], np.array(values)[steps])

    bands = [fan.bands[at] for at in evenly_spaced(len(fan.bands), _MOST_BANDS)]
    if len(bands) < len(fan.bands):
        canvas.thinned(f"{len(bands)} of the {len(fan.bands)} bands are drawn")
    behind = []
    limits = {}
    tips = {"when": "At", "y": "Forecast"}
    kind, style = ("area", {}) if len(fan_x) > 1 else ("rule", {"strokeWidth": 24})
    for depth, (name, lower, upper) in enumerate(bands):
        color = band_color(BLUE, depth, len(bands))
        behind.append(marks(kind, style | {"color": color}, x=fan_x, y=from_root(lower), y2=from_root(upper)))
        legend.append((name, color, BOX))
        limits[f"band{depth}"] = [f"{number(lower[step])} to {number(upper[step])}" for step in steps]
        tips[f"band{depth}"] = name

    if fan.paths:
        paths = fan.paths[:_MOST_PATHS]
        thin = {"color": ORANGE, "strokeWidth": 0.7, "opacity": 0.7}
        behind += merged(
            [marks("line", thin, x=fan_x, y=from_root(p), path=at) for at, p in enumerate(paths)]
        )
        legend.append(("Simulated futures", ORANGE, LINE))
        if len(paths) < len(fan.paths):
            canvas.thinned(f"{len(paths)} of the {len(fan.paths):,} simulated futures are drawn")
    in_front = [marks("line", {"color": BLUE, "strokeWidth": 2}, x=fan_x, y=from_root(fan.center))]
    if horizon == 1:
        in_front.append(marks("point", {"color": BLUE, "size": 30}, x=x, y=center))
    in_front.append(hover(tips, x=x[steps], y=center[steps], **limits))
    return behind + observed + in_front, legend


def _recent_past(series: Series, horizon: int, canvas: Canvas, width: float) -> list[Spec]:
    """Draw enough of the past to judge the forecast by, and not so much that the fan is a sliver.

    If `start` or `end` was given, they alone decide.
    """
    present = np.flatnonzero(~np.isnan(series.values))
    if not len(present):
        return []
    first = int(present[0])
    wanted = max(6 * horizon, min(24 + 12 * horizon, int(width / 6)))
    if not canvas.window.is_limited and present[-1] + 1 - wanted > first:
        first = int(present[-1]) + 1 - wanted
        canvas.note("Earlier values are left out.")
    return canvas.line(series.timeline, series.values[first:], "Observed", first, most=2 * width)


def _draw_fan(fan_of: Callable[[Entry], Fan], subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    return fan_chart(forecast_series(subject, entry, canvas), fan_of(entry), canvas)


def _draw_overview(fan_of: Callable[[Entry], Fan], subject: Subject, canvas: Canvas) -> Spec:
    """Draw the first forecasts in a small panel each, without their simulated futures."""
    entries = list(islice(subject.entries(), _MOST_PANELS))
    if len(entries) < subject.count:
        canvas.thinned(f"these are the first {len(entries)} forecasts, of {subject.count:,} series")
    columns, width = canvas.grid(len(entries), 320)
    panels = []
    legend: Legend = []
    for entry in entries:
        series = forecast_series(subject, entry, canvas)
        layers, legend = _fan_layers(series, replace(fan_of(entry), paths=[]), canvas, width)
        panels.append(canvas.over_time(layers, 120, canvas.name(entry["id"]), width=width))
    subtitle = f"Up to {canvas.steps(subject.result['horizon'])} ahead. Each panel has its own scale."
    return canvas.chart("Forecasts", subtitle, panels, legend, columns)


def _draw_density(subject: Subject, canvas: Canvas) -> Spec:
    """Draw one series' density at the horizon, with the chance of passing each threshold."""
    entry = subject.entry(canvas)
    grid, density = canvas.thin(*_bulk_of(np.array(entry["grid"]), np.array(entry["density"]), canvas))
    layers = [
        marks("area", {"color": tint(BLUE, 0.22)}, x=grid, y=density, y2=0),
        marks("line", {"color": BLUE, "strokeWidth": 1.8}, x=grid, y=density),
        marks("rule", {"color": INK}, x=entry["mean"], y=np.interp(entry["mean"], grid, density), y2=0),
        hover({"x": "Value", "y": "Density"}, x=grid, y=density),
        *_thresholds(entry["exceedance"], (grid[0] + grid[-1]) / 2, density.max(), canvas),
    ]
    when = f"{canvas.steps(subject.result['horizon'])} ahead"
    if entry["time"]:
        when = f"{entry['time']}, {when}"
    spread = f"standard deviation {number(entry['sd'])}" if entry["sd"] else "with no spread at all"
    x = canvas.value_axis(padding=4)
    figure = panel(layers, x, {"scale": {"zero": True}} | NO_AXIS, canvas.width, 300)
    return canvas.chart(
        f"Likely outcomes of {canvas.quoted(entry['id'])}",
        f"{when}. Mean {number(entry['mean'])}, {spread}.",
        [figure],
        [("Higher is more likely", tint(BLUE, 0.22), BOX), ("Mean", INK, LINE)],
    )


def cumulative_mass(x: Numbers, density: Numbers) -> Numbers:
    """Integrate a density up to each x, by the trapezoid rule."""
    return np.append(0, np.cumsum(np.diff(x) * (density[1:] + density[:-1]) / 2))


def _bulk_of(grid: Numbers, density: Numbers, canvas: Canvas) -> tuple[Numbers, Numbers]:
    """Trim a density's far tails, and cut off a narrow spike that would press the rest of it flat."""
    mass = cumulative_mass(grid, density)
    first, last = np.searchsorted(mass, [_TAIL_MASS, 1 - _TAIL_MASS])
    shown = slice(max(first - 1, 0), last + 1)
    typical = np.median(np.interp(np.linspace(0.01, 0.99, 99), mass, density))
    if density.max() > _TALLEST_SPIKE * typical > 0:
        canvas.note(f"The spike at {number(grid[density.argmax()])} is cut off.")
        density = np.minimum(density, _TALLEST_SPIKE * typical)
    return grid[shown], density[shown]


def _thresholds(exceedance: list[Entry], middle: float, peak: float, canvas: Canvas) -> list[Spec]:
    """Mark each threshold, with its chance in a row of its own above the curve so that none collide."""
    chances = [exceedance[at] for at in evenly_spaced(len(exceedance), _MOST_THRESHOLDS)]
    if len(chances) < len(exceedance):
        canvas.thinned(f"{len(chances)} of the {len(exceedance):,} thresholds are marked")
    # The texts point to the side that has more room.
    leftward = bool(sum(chance["threshold"] - middle for chance in chances) > 0)
    side = {"align": "right", "dx": -5} if leftward else {"align": "left", "dx": 5}
    chances.sort(key=lambda chance: chance["threshold"], reverse=leftward)
    layers = []
    for row, chance in enumerate(chances):
        x = chance["threshold"]
        top = peak * (1.02 + 0.08 * (len(chances) - row))
        text = f"{chance['probability']:.1%} above {x:,.10g}"
        layers.append(marks("rule", DASHED | {"color": RED}, x=x, y=top, y2=0))
        layers.append(marks("text", side | {"baseline": "top", "color": RED}, x=x, y=top, text=text))
    return layers


def _views(fan_of: Callable[[Entry], Fan]) -> list[View]:
    return [
        View("fan", "Forecast", partial(_draw_fan, fan_of), per_series=True),
        View("overview", "Side by side", partial(_draw_overview, fan_of), exists=lambda job: job.count > 1),
    ]


FORECAST_VIEWS = _views(forecast_fan)
DENSITY_VIEWS = [
    *_views(density_fan),
    View("density", "Likely outcomes", _draw_density, per_series=True),
]
