"""What the charts of discords and of motifs share: windows of a series, close up."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from app.views.charts.canvas import Canvas
from app.views.charts.groups import rescaled
from app.views.charts.marks import Spec, axis, marks, merged, panel
from app.views.charts.subject import Entry
from app.views.charts.text import as_title, shortened
from app.views.charts.theme import FAINT, SUBTITLE_SIZE, color_of
from app.views.charts.thinning import Numbers
from app.views.charts.time_axis import readable_time

MOST_CLOSE_UPS = 6
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class CloseUp:
    """One window of a series, and those that it is compared with."""

    title: str
    where: str
    values: Numbers
    others: list[Numbers]


def close_ups(title: str, subtitle: str, shapes: Sequence[CloseUp], normalize: str, canvas: Canvas) -> Spec:
    """Draw each window in a panel of its own, in colour over its others, as `normalize` left them."""
    if not shapes:
        return canvas.empty(title, "None was found.")
    if normalize != "none":
        canvas.note("Each stretch is rescaled, so that only its shape counts.")
    columns, width = canvas.grid(len(shapes))

    def line(values: Numbers, style: Spec, path: int = 0) -> Spec:
        x, y = canvas.thin(np.arange(float(len(values))), rescaled(values, normalize), width)
        return marks("line", style, x=x, y=y, path=path)

    panels = []
    for rank, shape in enumerate(shapes):
        grey = {"color": FAINT, "strokeWidth": 1}
        layers = merged([line(values, grey, path) for path, values in enumerate(shape.others)])
        layers.append(line(shape.values, {"color": color_of(rank), "strokeWidth": 2.2}))
        x = axis("Steps from its start", (0, len(shape.values) - 1), format=",d", tickMinStep=1)
        y = canvas.value_axis() if normalize == "none" else axis()
        figure = panel(layers, x, y, width, 150, shape.title)
        figure["title"]["subtitle"] = as_title(shortened(shape.where, width, SUBTITLE_SIZE))
        panels.append(figure)
    return canvas.chart(title, subtitle, panels, columns=columns)


def first_few(items: list[_Item], most: int, noun: str, canvas: Canvas) -> list[_Item]:
    """Keep the first `most` items, and say so if there were more. `noun` is their plural."""
    if len(items) > most:
        canvas.thinned(f"only the first {most} {noun} are drawn")
    return items[:most]


def start_of(window: Entry) -> str:
    """Write where a discord or an occurrence starts: its time, or else its position."""
    return readable_time(window["time"]) if window["time"] else f"Position {window['position']:,}"
