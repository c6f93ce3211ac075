"""A series with its autocorrelations and its spectrum."""

from collections.abc import Callable
from functools import partial

import numpy as np

from app.schemas.problems import ProblemError
from app.views.charts.canvas import Canvas
from app.views.charts.marks import DASHED, Spec, axis, hover, level, marks, panel, whole_axis
from app.views.charts.subject import Entry, Subject, View
from app.views.charts.theme import BLUE, FAINT, tint
from app.words import counted, number

_TOO_PLAIN = "is constant or has under eight values, so it has no correlations and no spectrum."


def _correlations(part: str, entry: Entry, canvas: Canvas, height: int, title: str | None) -> Spec:
    last = len(entry[part]) - 1
    bound = entry["correlation_bound"]
    lags, values = canvas.thin(np.arange(1.0, last + 1), entry[part][1:], canvas.width)
    colors = [BLUE if abs(value) > bound else FAINT for value in values]
    stem = {"strokeWidth": float(np.clip(0.4 * canvas.width / max(last, 1), 1, 5))}
    tips = {"x": "Lag", "y": part.upper()}
    layers = [
        marks("rect", {"color": tint(BLUE, 0.12)}, y=-bound, y2=bound),
        level(0),
        marks("rule", stem, tips, x=lags, y=values, y2=0, color=colors),
    ]
    canvas.note("White noise keeps 95% of its correlations within the band.")
    return panel(layers, whole_axis("Lag", 1, last), axis(zero=True), canvas.width, height, title)


def _spectrum(entry: Entry, canvas: Canvas, height: int, title: str | None) -> Spec:
    frequencies, power = canvas.thin(np.array(entry["spectrum"]["frequencies"]), entry["spectrum"]["power"])
    # Rounding leaves next to nothing between the peaks of a pure wave, which would stretch the scale.
    power = np.maximum(power, power.max() * 1e-10)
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


_Part = Callable[[Entry, Canvas, int, str | None], Spec]
_PARTS: dict[str, tuple[str, _Part]] = {
    "acf": ("Autocorrelation", partial(_correlations, "acf")),
    "pacf": ("Partial autocorrelation", partial(_correlations, "pacf")),
    "spectrum": ("Spectrum", _spectrum),
}


def _summary(subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    series = subject.series(entry["id"], canvas)
    panels = [canvas.over_time(canvas.line(series.timeline, series.values), 150, "Observed")]
    if entry["acf"] is None:
        canvas.note(f"It {_TOO_PLAIN}")
    else:
        panels = panels[: subject.has_values] + [
            draw(entry, canvas, 120, title) for title, draw in _PARTS.values()
        ]
    return canvas.chart(f"What “{entry['id']}” is like", _about(entry), panels)


def _alone(title: str, draw: _Part, subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    if entry["acf"] is None:
        detail = f"Series {entry['id']!r} {_TOO_PLAIN} The view summary draws its values."
        raise ProblemError("nothing_to_draw", detail, status=409)
    return canvas.chart(f"{title} of “{entry['id']}”", _about(entry), [draw(entry, canvas, 280, None)])


def _about(entry: Entry) -> str:
    facts = [counted(entry["observation_count"], "value")]
    facts += [
        f"{name} {number(entry[part])}"
        for name, part in (("mean", "mean"), ("standard deviation", "sd"))
        if entry[part] is not None
    ]
    return ", ".join(facts) + "."


VIEWS = [
    View("summary", "Summary", _summary, per_series=True),
    *(
        View(name, title, partial(_alone, title, draw), per_series=True)
        for name, (title, draw) in _PARTS.items()
    ),
]
