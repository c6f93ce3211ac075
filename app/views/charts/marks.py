"""Layers of marks, and the panels that hold them.

A layer's columns are named after the channels that they feed. Users' text is only ever a value in a column or
a title: never the name of a field, and never part of an expression.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from app.views.charts.text import as_title, shortened, title_lines
from app.views.charts.theme import BLUE, FAINT, INK, LABEL_SIZE, SUBTITLE_SIZE

Spec = dict[str, Any]
"""A Vega-Lite spec, or any part of one."""

AXIS_WIDTH = 48
"""The pixels that a y axis takes, without a title."""
AXIS_TITLE_WIDTH = 18
ROW_HEIGHT = 22
NO_AXIS: Spec = {"axis": None}
DASHED: Spec = {"strokeDash": [5, 4]}

# The description of a layer that pictures leave out.
_HOVER = "Shows values under the pointer"
_COMPOSITIONS = ("vconcat", "hconcat", "concat")
# For each name of a column that is drawn: its channel, and how that reads it.
_CHANNELS: dict[str, tuple[str, Spec]] = {
    "x": ("x", {"type": "quantitative"}),
    "y": ("y", {"type": "quantitative", "stack": None}),
    "x2": ("x2", {}),
    "y2": ("y2", {}),
    "text": ("text", {"type": "nominal"}),
    "path": ("detail", {"type": "nominal"}),
    "color": ("color", {"type": "nominal", "scale": None}),
    "shape": ("shape", {"type": "nominal", "scale": None}),
}
_PIXELS_A_TICK = {"x": 90, "y": 45}
# Axes write numbers from the first of these on as 250k, 1.5M, 2B and 3T, and outside the others as 1e+15.
_ABBREVIATED_FROM = 1e5
_LARGEST_PLAIN = 1e15
_SMALLEST_PLAIN = 1e-3
_MOST_POWERS_OF_TEN = 7


def marks(
    kind: str, style: Spec | None = None, tips: Mapping[str, str] | None = None, **columns: Any
) -> Spec:
    """Return a layer with a mark for each row of the columns, or a line or an area for each `path`.

    A column may be one value for all rows. `tips` names the columns that the tooltip shows, each with its
    title there. A panel over time fills the column `when` from `x`.
    """
    lists = {name: _plain_values(column) for name, column in columns.items() if _is_list(column)}
    shared = {name: _plain_values([value])[0] for name, value in columns.items() if name not in lists}
    rows = [shared]
    if lists:
        rows = [shared | dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    encoding: Spec = {}
    for name in columns:
        if name in _CHANNELS:
            channel, reading = _CHANNELS[name]
            encoding[channel] = {"field": name, **reading}
    if "x" in encoding and kind in ("bar", "area"):
        encoding["x"]["stack"] = None
    if tips:
        encoding["tooltip"] = [
            {"field": name, "title": title, **_tooltip_format(rows, name)} for name, title in tips.items()
        ]
    return {"data": {"values": rows}, "mark": {"type": kind, **(style or {})}, "encoding": encoding}


def hover(tips: Mapping[str, str], **columns: Any) -> Spec:
    """Return unseen points with tooltips, since a line or an area has only one for its whole length."""
    return marks("point", {"opacity": 0, "size": 160}, tips, **columns) | {"description": _HOVER}


def without_hover(spec: Spec) -> Spec:
    """Copy a spec without the layers that only a pointer can find."""
    if "layer" in spec:
        return spec | {"layer": [layer for layer in spec["layer"] if layer.get("description") != _HOVER]}
    return spec | {
        name: [without_hover(part) for part in spec[name]] for name in _COMPOSITIONS if name in spec
    }


def merged(layers: Sequence[Spec]) -> list[Spec]:
    """Join layers of one style into one, which draws much faster. The list is empty if they are."""
    rows = [row for layer in layers for row in layer["data"]["values"]]
    return [layers[0] | {"data": {"values": rows}}] if layers else []


def reference_line(value: float) -> Spec:
    """Return a plain line across the panel, at this y."""
    return marks("rule", {"color": FAINT}, y=value)


def dotted_line(x: Any, y: Any, tips: Mapping[str, str], color: str = BLUE) -> list[Spec]:
    """Return a line through a few points, with a dot and a tooltip at each."""
    return [
        marks("line", {"color": color}, x=x, y=y),
        marks("point", {"color": color, "size": 50}, tips, x=x, y=y),
    ]


def axis(title: str | None = None, domain: Sequence[float] | None = None, **options: Any) -> Spec:
    """Return a channel's axis and scale. Of the options, `log`, `zero` and `padding` are the scale's."""
    scale: Spec = {"zero": options.pop("zero", False)}
    if options.pop("log", False):
        scale = {"type": "log", "nice": False}
    if domain is not None:
        scale |= {"domain": [float(end) for end in domain], "nice": False}
    if "padding" in options:
        scale |= {"padding": options.pop("padding"), "nice": False}
    return {"scale": scale, "axis": {"title": title, **options}}


def percent_axis(title: str | None = None, domain: Sequence[float] | None = None, **options: Any) -> Spec:
    """Return an axis that writes a change of 0.1 as +10%."""
    return axis(title, domain, format="+~%", labelExpr="datum.value ? datum.label : '0%'", **options)


def integer_axis(title: str, first: int, last: int) -> Spec:
    """Return an axis for counts or lags, with half a step to spare at each end."""
    ticks = min(last - first + 1, 10)
    return axis(title, (first - 0.5, last + 0.5), format=",d", tickCount=ticks, grid=False)


def rows_axis(count: float) -> Spec:
    """Return an unseen axis with row 0 at the top. The rows' names are marks, so that two alike stay two."""
    return axis(None, (count - 0.5, -0.5)) | NO_AXIS


def row_names(names: Sequence[str], width: float, **style: Any) -> Spec:
    """Write a name of at most `width` pixels left of each row, in a panel that has a `rows_axis`."""
    texts = [shortened(name, width) for name in names]
    style = {"x": -8, "align": "right"} | style
    return marks("text", style, {"name": "Name"}, y=range(len(names)), text=texts, name=names)


def row_figures(texts: Sequence[str]) -> Spec:
    """Write a text right of each row, in a panel that has a `rows_axis`."""
    return marks("text", {"x": "width", "align": "left", "dx": 8}, y=range(len(texts)), text=texts)


def panel(
    layers: Sequence[Spec], x: Spec, y: Spec, width: float, height: float, title: str | None = None
) -> Spec:
    """Put layers on one pair of axes. Their encodings are changed in place, and empty ones are left out."""
    layers = [layer for layer in layers if layer["data"]["values"]] or layers[:1]
    for name, channel, length in (("x", x, width), ("y", y, height)):
        if channel["axis"] is not None:
            channel = channel | {"axis": _finished_axis(name, channel, length, layers)}
        for layer in layers:
            if name in layer["encoding"]:
                layer["encoding"][name] = layer["encoding"][name] | channel
    spec: Spec = {"width": round(width), "height": round(height), "layer": list(layers)}
    if title is not None:
        lines = title_lines(title, width, SUBTITLE_SIZE)
        text = lines[0] if len(lines) == 1 else lines
        spec["title"] = {"text": text, "fontSize": SUBTITLE_SIZE, "frame": "group", "offset": 6}
    return spec


def leaf_panels(spec: Spec) -> list[Spec]:
    """List the panels of a spec, or of a part of one, however they are nested."""
    if "layer" in spec:
        return [spec]
    return [leaf for name in _COMPOSITIONS for part in spec.get(name, ()) for leaf in leaf_panels(part)]


def bars(
    names: Sequence[str],
    values: Sequence[float | None],
    texts: Sequence[str],
    colors: Sequence[str] | str,
    *,
    measure: str,
    width: float,
    title: str | None = None,
    target: float | None = None,
    most: float | None = None,
) -> Spec:
    """Return a panel with a named bar for each value, its text on the right, and a dashed line at `target`.

    The axis is titled `measure`, and runs to `most` or else to the longest bar.
    """
    lengths = np.nan_to_num(np.array(values, np.float64))
    rows = np.arange(len(names))
    tips = {"name": "Name", "x": measure}
    layers = [
        marks("rect", {}, tips, x=lengths, x2=0, y=rows - 0.34, y2=rows + 0.34, color=colors, name=names),
        marks("rule", DASHED | {"color": INK}, x=[] if target is None else [target]),
        row_figures(texts),
        row_names(names, width / 3),
    ]
    x = axis(measure, (lengths.min(initial=0), most or lengths.max(initial=0) or 1))
    return panel(layers, x, rows_axis(len(names)), width, ROW_HEIGHT * len(names), title)


def extent(layers: Sequence[Spec], channel: str) -> tuple[float, float]:
    """Return the least and the greatest value that the layers have along `x` or `y`; zeros if none."""
    names = (channel, f"{channel}2")
    rows = (row for layer in layers for row in layer["data"]["values"])
    values = [value for row in rows for name in names if (value := row.get(name)) is not None]
    return min(values, default=0), max(values, default=0)


def _finished_axis(name: str, channel: Spec, length: float, layers: Sequence[Spec]) -> Spec:
    """Add the ticks and the number format that a view left open, and fit the title to `length` pixels."""
    given = channel["axis"]
    finished: Spec = {"tickCount": max(int(length / _PIXELS_A_TICK[name]), 3)}
    if name == "y":
        # The same room for every y axis keeps a chart's width known, and its titles in line.
        finished["minExtent"] = AXIS_WIDTH - 10
    if "labelExpr" not in given and "format" not in given:
        low, high = channel["scale"].get("domain") or extent(layers, name)
        is_log = channel["scale"].get("type") == "log"
        finished |= (
            _powers_of_ten(low, high) if is_log and high >= 100 * low > 0 else _number_format(low, high)
        )
    finished |= given
    if given["title"]:
        finished["title"] = as_title(shortened(given["title"], length + 2 * LABEL_SIZE))
    return finished


def _number_format(low: float, high: float) -> Spec:
    """Choose short labels for an axis between these values."""
    size = max(abs(low), abs(high))
    if size >= _LARGEST_PLAIN or 0 < size < _SMALLEST_PLAIN:
        return {"format": ",.6~g" if low == high else "~e"}
    if size >= _ABBREVIATED_FROM:
        return {"format": ".6~s" if low == high else "~s", "labelExpr": _in_billions("datum.label")}
    # Vega takes its digits from the step between ticks, and would round a constant to a whole number.
    return {"format": ",.6~g"} if low == high else {}


def _powers_of_ten(low: float, high: float) -> Spec:
    """Choose the ticks and the labels of a logarithmic axis that spans several powers of ten."""
    powers = range(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
    values = [10.0**power for power in powers[:: len(powers) // _MOST_POWERS_OF_TEN + 1]]
    if values[0] < _SMALLEST_PLAIN or high >= _LARGEST_PLAIN:
        label = "format(datum.value, '~e')"
    else:
        label = _in_billions(f"format(datum.value, datum.value < {_ABBREVIATED_FROM:.0f} ? ',~g' : '~s')")
    return {"values": values, "tickCount": 100, "labelExpr": label}


def _in_billions(label: str) -> str:
    """Wrap the expression of a label, so that a billion is B and not the G of physics, and zero is bare."""
    return f"datum.value ? replace({label}, 'G', 'B') : '0'"


def _is_list(column: Any) -> bool:
    return np.iterable(column) and not isinstance(column, str)


def _plain_values(column: Any) -> list[Any]:
    """Turn a column into Python's own values, with None for what JSON cannot hold."""
    if len(column) and isinstance(column[0], str):
        return list(column)
    array = np.asarray(column)
    if array.dtype.kind == "f":
        return [value if math.isfinite(value) else None for value in array.tolist()]
    return list(array.tolist())


def _tooltip_format(rows: Sequence[Spec], name: str) -> Spec:
    """Choose how a tooltip writes a column: six digits, or all of those before the point."""
    sizes = [abs(value) for row in rows if isinstance(value := row.get(name), int | float)]
    if not sizes:
        return {"type": "nominal"}
    is_large = _ABBREVIATED_FROM <= max(sizes) < _LARGEST_PLAIN
    return {"type": "quantitative", "format": ",.2~f" if is_large else ",.6~g"}
