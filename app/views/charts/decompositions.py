"""A series above its trend, its seasons and its remainder."""

from app.views.charts.canvas import Canvas
from app.views.charts.marks import Spec, level
from app.views.charts.subject import Subject, View
from app.views.charts.theme import BLUE, FAINT, GREEN, INK, LINE, MUTED


def _parts(subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    timeline = subject.timeline(entry["id"])
    neutral = float(subject.result["type"] == "multiplicative")
    parts = [
        ("Observed", entry["values"], INK, False),
        (_with_strength("Trend", entry["trend_strength"]), entry["trend"], BLUE, False),
        *(
            (
                _with_strength(f"Season of {canvas.steps(one['period'])}", one["strength"]),
                one["values"],
                GREEN,
                True,
            )
            for one in entry["seasonal"]
        ),
        ("Remainder", entry["remainder"], MUTED, True),
    ]
    panels = [
        canvas.over_time(
            [level(neutral)] * centered + canvas.line(timeline, values, color=color),
            110,
            title,
            labeled=title == "Remainder",
        )
        for title, values, color, centered in parts
    ]
    method = "STL" if subject.spec["method"]["name"] == "stl" else "Classical decomposition"
    about = f"{method}, {subject.result['type']}. Each panel has its own scale."
    return canvas.chart(f"Trend and seasons of “{entry['id']}”", about, panels)


def _adjusted(subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    timeline = subject.timeline(entry["id"])
    lines = [("Observed", "values", FAINT), ("Adjusted", "adjusted", INK), ("Trend", "trend", BLUE)]
    layers = [
        layer
        for name, part, color in lines
        for layer in canvas.line(timeline, entry[part], name, color=color)
    ]
    periods = " and ".join(canvas.steps(season["period"]) for season in entry["seasonal"])
    return canvas.chart(
        f"“{entry['id']}”, seasonally adjusted",
        f"Without its seasons of {periods}." if periods else "It has no season to remove.",
        [canvas.over_time(layers)],
        [(name, color, LINE) for name, _, color in lines],
    )


def _with_strength(name: str, strength: float | None) -> str:
    return name if strength is None else f"{name} (strength {strength:.2f})"


VIEWS = [
    View("parts", "Trend, seasons and remainder", _parts, per_series=True),
    View("adjusted", "Seasonally adjusted", _adjusted, per_series=True),
]
