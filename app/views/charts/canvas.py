"""A chart in the making: its width, its panels over time, what it has to own up to, and the finished spec."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from app.calendar.panel import Series
from app.calendar.timeline import Calendar, Timeline
from app.views.charts.marks import AXIS_WIDTH, HOVER, NO_AXIS, Spec, axis, extent, hover, marks, panel
from app.views.charts.text import pixels, printable, shortened, wrapped
from app.views.charts.theme import CONFIG, INK, PADDING, SUBTITLE_SIZE, TITLE_SIZE
from app.views.charts.thinning import Numbers, extremes
from app.views.charts.time_axis import places, time_axis, time_labels
from app.words import duration

VEGA_LITE = "6.4"
MOST_POINTS = 16_000
"""In all the lines of a chart. Vega's time goes with this."""
Legend = Sequence[tuple[str, str, str]]
"""Each entry's label, colour and symbol."""

_MOST_IN_A_LINE = 2400
_GAP = 22


class Canvas:
    def __init__(self, width: int, calendar: Calendar | None) -> None:
        self.width = width - 2 * PADDING - AXIS_WIDTH
        """Of a panel that is alone in its row."""
        self.calendar = calendar
        self.meta: Spec = {}
        self._whole_width = width - 2 * PADDING
        self._notes: list[str] = []
        self._thinned: list[str] = []
        self._longest_thinned = (0, 0)

    def note(self, sentence: str) -> None:
        """Say under the title what was left out, or could not be drawn."""
        if sentence not in self._notes:
            self._notes.append(sentence)

    def thinned(self, what: str) -> None:
        if what not in self._thinned:
            self._thinned.append(what)

    def steps(self, count: int) -> str:
        return duration(count, self.calendar.frequency if self.calendar else None)

    def grid(self, count: int, narrowest: int = 250) -> tuple[int, float]:
        """The columns, and the width of each, for so many small panels."""
        most = max(1, min(self._whole_width // narrowest, count))
        columns = -(-count // -(-count // most))
        return columns, (self._whole_width - 6 - _GAP * (columns - 1)) // columns - AXIS_WIDTH

    def thin(self, x: Numbers, values: ArrayLike, most: float | None = None) -> tuple[Numbers, Numbers]:
        """The points of a line that are worth drawing: by default two for each pixel."""
        y = np.asarray(values, np.float64)
        kept = extremes(x, y, int(most or min(2 * self.width, _MOST_IN_A_LINE)))
        if len(kept) < len(y):
            self._longest_thinned = max(self._longest_thinned, (len(y), len(kept)))
        return x[kept], y[kept]

    def line(
        self, timeline: Timeline | None, values: ArrayLike, name: str = "Value", first: int = 0, **style: Any
    ) -> list[Spec]:
        """Values at the positions from `first` on."""
        y = np.asarray(values, np.float64)
        return self.curve(places(timeline, first + np.arange(len(y))), y, name, **style)

    def curve(self, x: Numbers, values: ArrayLike, name: str = "Value", **style: Any) -> list[Spec]:
        x, y = self.thin(x, values, style.pop("most", None))
        # A line that goes up and down many times is drawn finer, so that its strokes stay apart.
        turns = np.count_nonzero(np.diff(np.diff(y) > 0))
        style = {"color": INK, "strokeWidth": 1.4 if turns < self.width / 4 else 0.8} | style
        # A value between two gaps is no part of any line.
        present = np.pad(~np.isnan(y), 1)
        alone = present[1:-1] & ~present[:-2] & ~present[2:]
        return [
            marks("line", style, x=x, y=y),
            marks("point", {"color": style["color"], "size": 12}, x=x[alone], y=y[alone]),
            hover({"when": "At", "y": name}, x=x, y=y),
        ]

    def strand(self, series: Series, path: int, most: float, style: Spec, **columns: Any) -> Spec:
        """One line of many, to be `joined`. Its tooltip is the series' id."""
        x, y = self.thin(places(series.timeline, np.arange(len(series.values))), series.values, most)
        # A line takes its tooltip from its first row, so the others need not repeat the id.
        layer = marks("line", style, {"id": "Series"}, x=x, y=y, path=path, **columns)
        for row in layer["data"]["values"][:1]:
            row["id"] = series.id
        layer["encoding"]["tooltip"] = layer["encoding"]["tooltip"][0]
        return layer

    def over_time(
        self,
        layers: Sequence[Spec],
        height: float = 300,
        title: str | None = None,
        *,
        y: Spec | None = None,
        width: float | None = None,
        span: tuple[float, float] | None = None,
        labeled: bool = True,
    ) -> Spec:
        """A panel with time along x. Of a stack of them, only the last need be `labeled`."""
        for layer in layers:
            tips = layer["encoding"].get("tooltip")
            rows = layer["data"]["values"]
            if isinstance(tips, list) and tips[0]["field"] == "when":
                for row, label in zip(rows, time_labels(self.calendar, [r["x"] for r in rows]), strict=True):
                    row["when"] = label
        x = time_axis(self.calendar, *(span or extent(layers, "x")), width or self.width)
        if not labeled:
            x["axis"] |= {"labels": False, "title": None, "ticks": False}
        return panel(layers, x, y or axis(), width or self.width, height, title)

    def chart(
        self, title: str, about: str, panels: Sequence[Spec], legend: Legend = (), columns: int = 1
    ) -> Spec:
        """The whole spec. `about` is the subtitle, which the notes follow."""
        if self._longest_thinned[0]:
            length, kept = self._longest_thinned
            self.thinned(f"a line of {length:,} points is drawn by {kept:,}, which keep its highs and lows")
        if self._thinned:
            self.note(f"Thinned: {'; '.join(self._thinned)}.")
        if legend:
            panels[0]["layer"].append(self._legend(legend))
        room = self._whole_width - 4
        lines = [
            line for text in (about, " ".join(self._notes)) for line in wrapped(text, room, SUBTITLE_SIZE)
        ]
        heading = {
            "text": wrapped(shortened(title, 1.8 * room, TITLE_SIZE * 1.08), room, TITLE_SIZE * 1.08),
            "fontSize": TITLE_SIZE,
            "subtitle": lines,
            "subtitlePadding": 6,
            "subtitleLineHeight": 16,
            "offset": 14,
        }
        layout: Spec = {"concat": panels, "columns": columns}
        if columns == 1:
            layout = {"vconcat": panels, "autosize": {"type": "fit-x", "contains": "padding"}}
            for one in panels:
                one["width"] = self._whole_width + 2 * PADDING
        spec = {
            "$schema": f"https://vega.github.io/schema/vega-lite/v{VEGA_LITE[0]}.json",
            "description": " ".join([f"{title}.", about, *self._notes]),
            "title": heading,
            "background": "white",
            "padding": PADDING,
            "spacing": _GAP,
            **layout,
            "config": CONFIG,
            "usermeta": self.meta | {"notes": self._notes},
        }
        return dict(_printable(spec))

    def empty(self, title: str, reason: str) -> Spec:
        """For a result that rightly holds nothing."""
        words = marks("text", {"x": 0, "y": 10, "align": "left", "fontSize": SUBTITLE_SIZE}, text=reason)
        return self.chart(title, "", [panel([words], NO_AXIS, NO_AXIS, self.width, 24)])

    def _legend(self, legend: Legend) -> Spec:
        """A layer with no marks. The others name their colours outright, so no label is ever a key."""
        labels: list[str] = []
        for label, _, _ in legend:
            label = shortened(label, min(self.width - 30, 400))
            labels.append(f"{label} ({len(labels) + 1})" if label in labels else label)
        widths = [pixels(label) + 34 for label in labels]
        columns = len(labels) if sum(widths) < self.width else max(int(self.width / max(widths)), 1)
        look = {"title": None, "orient": "top", "columns": columns, "symbolSize": 110, "columnPadding": 14}
        encoding = {
            channel: {
                "field": "key",
                "type": "nominal",
                "scale": {"domain": labels, "range": [entry[part] for entry in legend]},
                "legend": look | {"offset": 12, "symbolOpacity": 1},
            }
            for channel, part in (("fill", 1), ("shape", 2))
        }
        return {"data": {"values": []}, "mark": {"type": "point"}, "encoding": encoding}


def as_picture(spec: Spec) -> Spec:
    """Without the layers that only a pointer can find."""
    name = "vconcat" if "vconcat" in spec else "concat"
    panels = [
        one | {"layer": [layer for layer in one["layer"] if layer.get("description") != HOVER]}
        for one in spec[name]
    ]
    return spec | {name: panels}


def _printable(value: Any) -> Any:
    if isinstance(value, str):
        return value if value.isprintable() else printable(value)
    if isinstance(value, Mapping):
        return {name: part if type(part) is float else _printable(part) for name, part in value.items()}
    return [_printable(part) for part in value] if isinstance(value, list | tuple) else value
