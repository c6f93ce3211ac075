"""A series with its trend, the profile of each season, and its remainder."""

import numpy as np

from app.views.charts.canvas import Canvas
from app.views.charts.marks import Spec, extent, percent_axis, reference_line
from app.views.charts.seasons import find_cycle, profile_panel
from app.views.charts.subject import Entry, Subject, View
from app.views.charts.theme import BLUE, FAINT, GREEN, LINE, MUTED
from app.views.charts.thinning import Numbers
from app.views.charts.time_axis import x_of


def _draw_parts(subject: Subject, canvas: Canvas) -> Spec:
    """Draw the series and its trend, each season's profile, and the remainder."""
    entry = subject.entry(canvas)
    timeline = subject.timeline(entry["id"], canvas)
    observed = canvas.line(timeline, entry["values"], "Observed", color=FAINT)
    observed += canvas.line(timeline, entry["trend"], "Trend", color=BLUE, strokeWidth=2.2)
    span = extent(observed, "x")
    panels = [canvas.over_time(observed, 170, _with_strength("Trend", entry["trend_strength"]))]

    length = len(entry["values"])
    is_shown = canvas.window.holds(x_of(timeline, np.arange(length)))
    for season in entry["seasonal"]:
        cycle = find_cycle(season["period"], canvas.frequency, entry["times"], length)
        effects = np.where(is_shown, _effects(season["values"], subject), np.nan)
        title = _with_strength(f"Season, by {cycle.name}", season["strength"])
        y = _effect_axis(subject, canvas)
        panels.append(profile_panel(cycle, effects, y, canvas, canvas.width, 120, title))

    remainder = canvas.line(timeline, _effects(entry["remainder"], subject), "Remainder", color=MUTED)
    layers = [reference_line(0), *remainder]
    panels.append(canvas.over_time(layers, 90, "What is left", y=_effect_axis(subject, canvas), span=span))

    canvas.note("Strength runs from 0 to 1. Each panel has its own scale.")
    method = "STL" if subject.spec["method"]["name"] == "stl" else "Classical decomposition"
    canvas.details.append(f"{method}, {subject.result['type']}.")
    legend = [("Observed", FAINT, LINE), ("Trend", BLUE, LINE)]
    return canvas.chart(
        f"Trend and seasons of {canvas.quoted(entry['id'])}", _subtitle(entry, subject), panels, legend
    )


def _draw_adjusted(subject: Subject, canvas: Canvas) -> Spec:
    """Draw the series with its seasons and without them."""
    entry = subject.entry(canvas)
    x = x_of(subject.timeline(entry["id"], canvas), np.arange(len(entry["values"])))
    lines = [("Observed", "values", FAINT), ("Adjusted", "adjusted", MUTED), ("Trend", "trend", BLUE)]
    layers = []
    for name, part, color in lines:
        bold = {"strokeWidth": 2.2} if part == "trend" else {}
        layers += canvas.curve(x, entry[part], name, None, color=color, **bold)
    periods = " and ".join(canvas.steps(season["period"]) for season in entry["seasonal"])
    return canvas.chart(
        f"{canvas.quoted(entry['id'])}, seasonally adjusted",
        f"Without what repeats every {periods}." if periods else "It has no season to remove.",
        [canvas.over_time(layers)],
        [(name, color, LINE) for name, _, color in lines],
    )


def _draw_seasons(subject: Subject, canvas: Canvas) -> Spec:
    """Draw each season over time, which shows how it changes from cycle to cycle."""
    entry = subject.entry(canvas)
    title = f"The seasons of {canvas.quoted(entry['id'])} over time"
    if not entry["seasonal"]:
        return canvas.empty(title, "It has no season.")
    timeline = subject.timeline(entry["id"], canvas)
    panels = []
    for season in entry["seasonal"]:
        line = canvas.line(timeline, _effects(season["values"], subject), "Effect", color=GREEN)
        name = _with_strength(f"Season of {canvas.steps(season['period'])}", season["strength"])
        panels.append(
            canvas.over_time([reference_line(0), *line], 140, name, y=_effect_axis(subject, canvas))
        )
    return canvas.chart(title, "How far each season lifts or lowers the series.", panels)


def _is_multiplicative(subject: Subject) -> bool:
    return bool(subject.result["type"] == "multiplicative")


def _effects(values: list[float | None], subject: Subject) -> Numbers:
    """Turn a season or the remainder into what it adds: an amount, or a share if the parts multiply."""
    parts = np.array(values, np.float64)
    return parts - 1 if _is_multiplicative(subject) else parts


def _effect_axis(subject: Subject, canvas: Canvas) -> Spec:
    return percent_axis(zero=True) if _is_multiplicative(subject) else canvas.value_axis(zero=True)


def _subtitle(entry: Entry, subject: Subject) -> str:
    if not entry["seasonal"]:
        return "It has no season, so it is its trend and what is left."
    if _is_multiplicative(subject):
        return "Each season lifts or lowers the trend by a percentage."
    return "The trend, the seasons and what is left add up to the series."


def _with_strength(name: str, strength: float | None) -> str:
    return name if strength is None else f"{name} (strength {strength:.2f})"


VIEWS = [
    View("parts", "Trend and seasons", _draw_parts, per_series=True),
    View("adjusted", "Seasonally adjusted", _draw_adjusted, per_series=True),
    View(
        "seasons",
        "Seasons over time",
        _draw_seasons,
        per_series=True,
        exists=lambda job: job.result["periods"],
    ),
]
