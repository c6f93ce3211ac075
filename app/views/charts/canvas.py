"""A chart in the making: its width, its panels over time, its footnotes, and the finished spec."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from app.calendar.frequency import Frequency
from app.calendar.panel import Series
from app.calendar.timeline import Calendar, Timeline
from app.schemas.problems import ProblemError
from app.views.charts.frame import Legend, footnote, heading, legend_layer
from app.views.charts.marks import (
    AXIS_TITLE_WIDTH,
    AXIS_WIDTH,
    NO_AXIS,
    Spec,
    axis,
    extent,
    hover,
    leaf_panels,
    marks,
    panel,
)
from app.views.charts.names import SeriesNames
from app.views.charts.options import ChartOptions
from app.views.charts.text import printable
from app.views.charts.theme import CONFIG, INK, PADDING, SUBTITLE_SIZE
from app.views.charts.thinning import Numbers, extremes
from app.views.charts.time_axis import time_axis, time_labels, x_of
from app.views.charts.time_window import TimeWindow
from app.views.charts.zoom import TimeScale, add_zoom
from app.words import duration

VEGA_LITE = "6.4"
MOST_POINTS = 16_000
"""In all the lines of a chart. The time that Vega takes goes with this."""

_MOST_POINTS_IN_A_LINE = 2400
_GAP = 22
# A line that turns more often than once in so many pixels is drawn finer, so that its strokes stay apart.
_PIXELS_A_TURN = 4
_PIXELS_A_NUMBER = 14


class Canvas:
    """What a view draws on. It builds lines and panels, gathers footnotes, and assembles the spec."""

    def __init__(
        self,
        width: int,
        calendar: Calendar | None,
        options: ChartOptions | None = None,
        names: SeriesNames | None = None,
    ) -> None:
        self.options = options or ChartOptions()
        self.calendar = calendar
        """That of the next panel over time. A view that draws other series than the job's input sets it."""
        self.name = names or SeriesNames()
        """Gives the label of a series, from its id."""
        self.inner_width = width - 2 * PADDING
        """The whole chart, less its padding."""
        self._axis_width = AXIS_WIDTH + (AXIS_TITLE_WIDTH if self.options.unit else 0)
        self.width = self.inner_width - self._axis_width
        """That of a panel that is alone in its row."""
        self.meta: Spec = {}
        """What goes into the spec's `usermeta`."""
        self.details: list[str] = []
        """Sentences that are not drawn, but are part of the description that a screen reader reads."""
        self._notes: list[str] = []
        self._thinned: list[str] = []
        self._longest_thinned = (0, 0)
        self._time_panels: list[tuple[TimeScale, Spec]] = []
        self._has_marks_in_window = False

    @property
    def window(self) -> TimeWindow:
        """The times that `start` and `end` leave, on the present calendar."""
        return TimeWindow.between(self.options.start, self.options.end, self.calendar)

    @property
    def frequency(self) -> Frequency | None:
        """The step of the present calendar; None if there is none, or if its times are uneven."""
        return self.calendar.frequency if self.calendar else None

    def note(self, sentence: str) -> None:
        """Add a sentence to the footnote: how to read the chart, or what could not be drawn."""
        if sentence not in self._notes:
            self._notes.append(sentence)

    def thinned(self, what: str) -> None:
        """Add a clause to the footnote's sentence on what was left out for lack of room."""
        if what not in self._thinned:
            self._thinned.append(what)

    def steps(self, count: int) -> str:
        """Write a number of steps in the calendar's units, such as `12 months`."""
        return duration(count, self.frequency)

    def quoted(self, id: str) -> str:
        """Return the label of a series in quotation marks, for a title."""
        return f"“{self.name(id)}”"

    def value_axis(self, domain: Sequence[float] | None = None, **options: Any) -> Spec:
        """Return an axis in the data's own unit, which is titled with `unit` if that was given."""
        return axis(self.options.unit, domain, **options)

    def grid(self, count: int, narrowest: int = 250) -> tuple[int, float]:
        """Lay out `count` small panels, and return how many go in a row and the width of each.

        A panel with its axis gets at least `narrowest` pixels, so on a phone they are stacked.
        """
        most = max(1, min(self.inner_width // narrowest, count))
        rows = -(-count // most)
        columns = -(-count // rows)
        # The last label of a time axis may stand out by a few pixels.
        room = self.inner_width - 6 - _GAP * (columns - 1)
        return columns, room // columns - self._axis_width

    def thin(self, x: Numbers, values: ArrayLike, most: float | None = None) -> tuple[Numbers, Numbers]:
        """Return the points of a line that are worth drawing: about `most`, by default two a pixel."""
        y = np.asarray(values, np.float64)
        kept = extremes(x, y, int(most or min(2 * self.width, _MOST_POINTS_IN_A_LINE)))
        if len(kept) < len(y):
            self._longest_thinned = max(self._longest_thinned, (len(y), len(kept)))
        return x[kept], y[kept]

    def thin_over_time(
        self, x: Numbers, values: ArrayLike, most: float | None = None
    ) -> tuple[Numbers, Numbers]:
        """Thin the part of a line that lies between `start` and `end`, which so keeps more of its detail."""
        shown = self.window.holds(x)
        return self.thin(x[shown], np.asarray(values, np.float64)[shown], most)

    def line(
        self, timeline: Timeline | None, values: ArrayLike, name: str = "Value", first: int = 0, **style: Any
    ) -> list[Spec]:
        """Draw values that lie at the positions of a timeline from `first` on. See `curve`."""
        y = np.asarray(values, np.float64)
        return self.curve(x_of(timeline, first + np.arange(len(y))), y, name, **style)

    def curve(
        self, x: Numbers, values: ArrayLike, name: str = "Value", most: float | None = None, **style: Any
    ) -> list[Spec]:
        """Draw values over time, as three layers: the line, its lone points, and its tooltips.

        `name` is what the tooltip calls a value, and `most` is as in `thin`.
        """
        x, y = self.thin_over_time(x, values, most)
        turns = np.count_nonzero(np.diff(np.diff(y) > 0))
        style = {"color": INK, "strokeWidth": 1.4 if turns < self.width / _PIXELS_A_TURN else 0.8} | style
        # A value between two gaps is no part of any line.
        present = np.pad(~np.isnan(y), 1)
        alone = present[1:-1] & ~present[:-2] & ~present[2:]
        return [
            marks("line", style, x=x, y=y),
            marks("point", {"color": style["color"], "size": 12}, x=x[alone], y=y[alone]),
            hover({"when": "At", "y": name}, x=x, y=y),
        ]

    def series_line(self, series: Series, path: int, most: float, style: Spec, **columns: Any) -> Spec:
        """Draw a series as one line of many, to be `merged`. `path` tells it from the others."""
        x = x_of(series.timeline, np.arange(len(series.values)))
        return self.named_line(series.id, x, series.values, most, style, path=path, **columns)

    def named_line(
        self, id: str, x: Numbers, values: Numbers, most: float, style: Spec, **columns: Any
    ) -> Spec:
        """Draw a line over time of at most `most` points, whose tooltip is the label of a series."""
        x, y = self.thin_over_time(x, values, most)
        layer = marks("line", style, {"id": "Series"}, x=x, y=y, **columns)
        # A line takes its tooltip from its first row, so the others need not repeat the label.
        for row in layer["data"]["values"][:1]:
            row["id"] = self.name(id)
        layer["encoding"]["tooltip"] = layer["encoding"]["tooltip"][0]
        return layer

    def rank_numbers(self, x: Sequence[float], span: tuple[float, float]) -> Spec:
        """Write 1, 2, 3… along the top of a panel at these x, less any that would cover an earlier one."""
        room = (span[1] - span[0]) * _PIXELS_A_NUMBER / self.width
        placed: dict[str, float] = {}
        for rank, at in enumerate(x, 1):
            if all(abs(at - other) > room for other in placed.values()):
                placed[str(rank)] = at
        return marks("text", {"y": 7, "fontWeight": "bold"}, x=list(placed.values()), text=list(placed))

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
        """Return a panel with time along x, from `start` to `end`.

        `y` is by default an axis in the data's unit, and `span`, the range of x, that of the layers. In a
        stack of panels with one span, only the last need be `labeled` with times.
        """
        window = self.window
        width = width or self.width
        layers = [window.crop(layer) for layer in layers]
        for layer in layers:
            self._write_times(layer)
            self._has_marks_in_window |= "x" in layer["encoding"] and bool(layer["data"]["values"])
        first, last = window.narrowed(span or extent(layers, "x"))
        x = time_axis(self.calendar, first, last, width)
        if not labeled:
            x["axis"] |= {"labels": False, "title": None, "ticks": False}
        figure = panel(layers, x, y or self.value_axis(), width, height, title)
        self._time_panels.append((TimeScale(self.calendar, first, last, width), figure))
        return figure

    def chart(
        self, title: str, subtitle: str, panels: Sequence[Spec], legend: Legend = (), columns: int = 1
    ) -> Spec:
        """Return the whole spec, with the panels in rows of `columns`. The subtitle is one short line.

        Plain panels in one column are stretched to the chart's width. Any others keep their own.
        """
        title = self.options.title or title
        notes = self._finished_notes()
        parameters = add_zoom(self._time_panels) if self.options.interactive else []
        if legend:
            leaf_panels(panels[0])[0]["layer"].append(legend_layer(legend, self.width))
        rows = list(panels) if columns == 1 else [{"concat": panels, "columns": columns, "spacing": _GAP}]
        text_room = self.inner_width - 4
        if notes:
            rows.append(footnote(" ".join(notes), text_room, rows))
        meta = self.meta | {"notes": notes, "over_time": bool(self._time_panels)}
        spec = {
            "$schema": f"https://vega.github.io/schema/vega-lite/v{VEGA_LITE[0]}.json",
            "description": " ".join([f"{title}.", subtitle, *self.details, *notes]),
            "title": heading(title, subtitle, text_room),
            "background": "white",
            "padding": PADDING,
            "spacing": _GAP,
            "vconcat": rows,
            "config": CONFIG,
            "usermeta": meta,
        }
        if parameters:
            spec["params"] = parameters
        if all("layer" in row for row in rows):
            spec["autosize"] = {"type": "fit-x", "contains": "padding"}
            for row in rows:
                row["width"] = self.inner_width + 2 * PADDING
        return dict(_with_printable_texts(spec))

    def empty(self, title: str, reason: str) -> Spec:
        """Return the chart of a result that rightly holds nothing to draw."""
        words = marks("text", {"x": 0, "y": 10, "align": "left", "fontSize": SUBTITLE_SIZE}, text=reason)
        return self.chart(title, "", [panel([words], NO_AXIS, NO_AXIS, self.width, 24)])

    def _write_times(self, layer: Spec) -> None:
        """Fill in the column `when` from `x`, if the layer's tooltip starts with it."""
        tips = layer["encoding"].get("tooltip")
        if isinstance(tips, list) and tips[0]["field"] == "when":
            rows = layer["data"]["values"]
            for row, label in zip(rows, time_labels(self.calendar, [row["x"] for row in rows]), strict=True):
                row["when"] = label

    def _finished_notes(self) -> list[str]:
        """Return the footnote's sentences, or raise a problem if `start` and `end` left nothing to draw."""
        if self.options.start or self.options.end:
            if not self._time_panels:
                self.note("This chart has no time axis, so its start and end were not used.")
            elif not self._has_marks_in_window:
                detail = "Nothing in this chart lies between start and end. Widen them, or leave them out."
                pointer = "/query/start" if self.options.start else "/query/end"
                raise ProblemError("empty_window", detail, pointer=pointer)
        length, kept = self._longest_thinned
        if length:
            self.thinned(f"a line of {length:,} points is drawn by {kept:,}, which keep its highs and lows")
        if self._thinned:
            self.note(f"Thinned: {'; '.join(self._thinned)}.")
        return self._notes


def _with_printable_texts(value: Any) -> Any:
    """Copy a part of a spec, with every text in it made `printable`."""
    if isinstance(value, str):
        return value if value.isprintable() else printable(value)
    if isinstance(value, Mapping):
        # Most values are floats, and need no call.
        return {
            name: part if type(part) is float else _with_printable_texts(part) for name, part in value.items()
        }
    if isinstance(value, list | tuple):
        return [_with_printable_texts(part) for part in value]
    return value
