"""A forecast above the parts that add up to it, and the forecast's totals by period."""

import numpy as np

from app.views.charts.canvas import Canvas
from app.views.charts.fans import forecast_series
from app.views.charts.marks import Spec, axis, extent, level, marks, panel, row_names, rows_axis
from app.views.charts.subject import Entry, Subject, View
from app.views.charts.theme import BLUE, BOX, DOT, GREEN, INK, LINE, MUTED, ORANGE, tint
from app.views.charts.time_axis import places
from app.words import number

_MOST_PARTS = 10
_MOST_TOTALS = 36
_TOTAL_HEIGHT = 24
# For each kind of part but the level: its title, with a place for its name or its period, and its colour.
_LOOKS = {
    "season": ("Season of {period}", GREEN),
    "calendar": ("Calendar", GREEN),
    "holidays": ("Holidays", ORANGE),
    "events": ("Events", ORANGE),
    "covariate": ("Covariate “{name}”", ORANGE),
    "regressor": ("Regressor “{name}”", ORANGE),
    "bounds": ("Cut off by the bounds", MUTED),
    "reconciliation": ("Moved to add up in the hierarchy", MUTED),
}


def _explanation(subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    series = forecast_series(subject, entry, canvas)
    horizon = len(entry["mean"])
    x = places(series.timeline, len(series.values) + np.arange(horizon))

    def curve(values: list[float], name: str, color: str) -> list[Spec]:
        return canvas.curve(x, values, name, color=color)

    base, *parts = entry["explanation"]
    if len(parts) > _MOST_PARTS:
        canvas.thinned(f"these are the largest {_MOST_PARTS} of {len(parts)} parts")
        parts = sorted(parts, key=lambda part: -np.abs(part["values"]).max())[:_MOST_PARTS]
    top = curve(base["values"], "Level and trend", INK) + curve(entry["mean"], "Forecast", BLUE)
    panels = [canvas.over_time(top, 170, labeled=not parts)]
    stacks = [[level(0), *curve(part["values"], "Adds", _LOOKS[part["kind"]][1])] for part in parts]
    low, high = extent([layer for stack in stacks for layer in stack], "y")
    for part, stack in zip(parts, stacks, strict=True):
        period = canvas.steps(part["period"] or 1)
        title = _LOOKS[part["kind"]][0].format(name=part["name"], period=period)
        scale = axis(None, (low, high) if low < high else (-1, 1))
        panels.append(canvas.over_time(stack, 80, title, y=scale, labeled=part is parts[-1]))
    about = "The forecast is all level and trend."
    if parts:
        about = "The forecast is its level and trend plus the parts below, which share one scale."
    legend = [("Forecast", BLUE, LINE), ("Level and trend", INK, LINE)]
    return canvas.chart(f"What makes the forecast of “{entry['id']}”", about, panels, legend)


def _totals(subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    levels = subject.result["levels"][:1]
    panels = []
    for over in subject.result["totals"]:
        totals = [total for total in entry["totals"] if total["over"] == over]
        if len(totals) > _MOST_TOTALS:
            canvas.thinned(f"these are the first {_MOST_TOTALS} of {len(totals):,} {over}s")
        title = f"The next {canvas.steps(subject.result['horizon'])}" if over == "horizon" else f"By {over}"
        panels.append(_totals_panel(totals[:_MOST_TOTALS], title, canvas))
    legend = [("Forecast", BLUE, DOT), *((f"{one:g}% interval", tint(BLUE, 0.3), BOX) for one in levels)]
    about = "The sum of the steps in each period."
    if any(total["with_observed"] for total in entry["totals"]):
        about += " One that is under way includes its values so far."
    return canvas.chart(f"Totals of “{entry['id']}”", about, panels, legend)


def _totals_panel(totals: list[Entry], title: str, canvas: Canvas) -> Spec:
    sums = [total["with_observed"] or total for total in totals]
    rows = np.arange(len(sums))
    means = [one["mean"] for one in sums]
    layers = []
    if sums[0]["intervals"]:
        lower, upper = ([one["intervals"][0][side] for one in sums] for side in ("lower", "upper"))
        style = {"color": tint(BLUE, 0.3)}
        layers.append(
            marks("rect", style, {"x": "From", "x2": "To"}, x=lower, x2=upper, y=rows - 0.3, y2=rows + 0.3)
        )
    layers += [
        marks("point", {"color": BLUE, "size": 50}, {"x": "Forecast"}, x=means, y=rows),
        marks(
            "text", {"x": "width", "align": "left", "dx": 8}, y=rows, text=[number(mean) for mean in means]
        ),
        row_names([_name(total) for total in totals], canvas.width / 3),
    ]
    height = _TOTAL_HEIGHT * len(sums)
    return panel(layers, axis(None, zero=True), rows_axis(len(sums)), canvas.width, height, title)


def _name(total: Entry) -> str:
    held = total["steps"] + total["observed_steps"]
    part = f" ({held:,} of {total['period_steps']:,} steps)" if held < total["period_steps"] else ""
    return f"{total['period'] or 'All steps'}{part}"


VIEWS = [
    View(
        "explanation",
        "What makes the forecast",
        _explanation,
        per_series=True,
        exists=lambda subject: subject.result.get("part_columns"),
    ),
    View("totals", "Totals", _totals, per_series=True, exists=lambda subject: subject.result.get("totals")),
]
