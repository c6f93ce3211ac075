"""A forecast above the parts that add up to it, and the forecast's totals by period."""

import numpy as np

from app.views.charts.canvas import Canvas
from app.views.charts.fans import forecast_series
from app.views.charts.marks import (
    Spec,
    extent,
    marks,
    panel,
    reference_line,
    row_figures,
    row_names,
    rows_axis,
)
from app.views.charts.subject import Entry, Subject, View
from app.views.charts.theme import BLUE, BOX, DOT, GREEN, INK, LINE, MUTED, ORANGE, tint
from app.views.charts.time_axis import x_of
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


def _draw_explanation(subject: Subject, canvas: Canvas) -> Spec:
    """Draw a forecast and its level, above a panel for each other part that adds up to it."""
    entry = subject.entry(canvas)
    series = forecast_series(subject, entry, canvas)
    horizon = len(entry["mean"])
    x = x_of(series.timeline, len(series.values) + np.arange(horizon))

    def curve(values: list[float], name: str, color: str) -> list[Spec]:
        return canvas.curve(x, values, name, color=color)

    base, *parts = entry["explanation"]
    if len(parts) > _MOST_PARTS:
        canvas.thinned(f"these are the largest {_MOST_PARTS} of {len(parts)} parts")
        parts = sorted(parts, key=lambda part: -np.abs(part["values"]).max())[:_MOST_PARTS]
    top = curve(base["values"], "Level and trend", INK) + curve(entry["mean"], "Forecast", BLUE)
    panels = [canvas.over_time(top, 170, labeled=not parts)]
    stacks = [[reference_line(0), *curve(part["values"], "Adds", _LOOKS[part["kind"]][1])] for part in parts]
    low, high = extent([layer for stack in stacks for layer in stack], "y")
    for part, stack in zip(parts, stacks, strict=True):
        period = canvas.steps(part["period"] or 1)
        title = _LOOKS[part["kind"]][0].format(name=part["name"], period=period)
        scale = canvas.value_axis((low, high) if low < high else (-1, 1))
        panels.append(canvas.over_time(stack, 80, title, y=scale, labeled=part is parts[-1]))
    subtitle = "The forecast is all level and trend."
    if parts:
        subtitle = "Its level and trend, plus the parts below on one scale."
    legend = [("Forecast", BLUE, LINE), ("Level and trend", INK, LINE)]
    return canvas.chart(f"What makes the forecast of {canvas.quoted(entry['id'])}", subtitle, panels, legend)


def _draw_totals(subject: Subject, canvas: Canvas) -> Spec:
    """Draw the forecast's totals, in a panel for each kind of period."""
    entry = subject.entry(canvas)
    levels = subject.result["levels"][:1]
    panels = []
    for over in subject.result["totals"]:
        totals = [total for total in entry["totals"] if total["over"] == over]
        if len(totals) > _MOST_TOTALS:
            canvas.thinned(f"these are the first {_MOST_TOTALS} of {len(totals):,} {over}s")
        title = f"The next {canvas.steps(subject.result['horizon'])}" if over == "horizon" else f"By {over}"
        panels.append(_totals_panel(totals[:_MOST_TOTALS], title, canvas))
    legend = [("Forecast", BLUE, DOT), *((f"{one:g}% range", tint(BLUE, 0.3), BOX) for one in levels)]
    if any(total["with_observed"] for total in entry["totals"]):
        canvas.note("A period that is under way includes its values so far.")
    return canvas.chart(
        f"Totals of {canvas.quoted(entry['id'])}", "The forecast, added up over each period.", panels, legend
    )


def _totals_panel(totals: list[Entry], title: str, canvas: Canvas) -> Spec:
    """Draw a row for each period, with a dot at its forecast and a bar for its first interval."""
    sums = [total["with_observed"] or total for total in totals]
    rows = np.arange(len(sums))
    means = [one["mean"] for one in sums]
    layers = []
    if sums[0]["intervals"]:
        lower = [one["intervals"][0]["lower"] for one in sums]
        upper = [one["intervals"][0]["upper"] for one in sums]
        style = {"color": tint(BLUE, 0.3)}
        layers.append(
            marks("rect", style, {"x": "From", "x2": "To"}, x=lower, x2=upper, y=rows - 0.3, y2=rows + 0.3)
        )
    layers += [
        marks("point", {"color": BLUE, "size": 50}, {"x": "Forecast"}, x=means, y=rows),
        row_figures([number(mean) for mean in means]),
        row_names([_period_name(total) for total in totals], canvas.width / 3),
    ]
    height = _TOTAL_HEIGHT * len(sums)
    return panel(layers, canvas.value_axis(zero=True), rows_axis(len(sums)), canvas.width, height, title)


def _period_name(total: Entry) -> str:
    """Name a total's period, and say how much of it is covered if that is not all."""
    held = total["steps"] + total["observed_steps"]
    part = f" ({held:,} of {total['period_steps']:,} steps)" if held < total["period_steps"] else ""
    return f"{total['period'] or 'All steps'}{part}"


VIEWS = [
    View(
        "explanation",
        "What makes the forecast",
        _draw_explanation,
        per_series=True,
        exists=lambda subject: subject.result.get("part_columns"),
    ),
    View(
        "totals", "Totals", _draw_totals, per_series=True, exists=lambda subject: subject.result.get("totals")
    ),
]
