"""Layers of marks, and the panels that hold them.

A layer's columns are named after the channels that they feed. Users' text is only ever a value in a column or
a title: never the name of a field, and never part of an expression.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from app.views.charts.text import as_title, shortened
from app.views.charts.theme import FAINT, INK, SUBTITLE_SIZE

Spec = dict[str, Any]

HOVER = "Shows values under the pointer"
"""The description of a layer that pictures leave out."""
AXIS_WIDTH = 48
ROW_HEIGHT = 22
NO_AXIS: Spec = {"axis": None}
DASHED: Spec = {"strokeDash": [5, 4]}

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


def marks(
    kind: str, style: Spec | None = None, tips: Mapping[str, str] | None = None, **columns: Any
) -> Spec:
    """A mark for each row, or a line or an area for each `path`. A column may be one value for all rows.

    `tips` gives the tooltip's title for some columns. A time panel fills the column `when` from `x`.
    """
    lists = {
        name: _listed(column)
        for name, column in columns.items()
        if np.iterable(column) and not isinstance(column, str)
    }
    shared = {name: _listed([value])[0] for name, value in columns.items() if name not in lists}
    rows = [shared | dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    encoding: Spec = {
        _CHANNELS[name][0]: {"field": name, **_CHANNELS[name][1]} for name in columns if name in _CHANNELS
    }
    if "x" in encoding and kind in ("bar", "area"):
        encoding["x"]["stack"] = None
    rows = rows if lists else [shared]
    if tips:
        encoding["tooltip"] = [
            {"field": name, "title": title, **_tip(rows, name)} for name, title in tips.items()
        ]
    return {"data": {"values": rows}, "mark": {"type": kind, **(style or {})}, "encoding": encoding}


def hover(tips: Mapping[str, str], **columns: Any) -> Spec:
    """Unseen points with tooltips, since a line or an area has only one for its whole length."""
    return marks("point", {"opacity": 0, "size": 160}, tips, **columns) | {"description": HOVER}


def joined(paths: Sequence[Spec]) -> list[Spec]:
    """Layers of one style as a single layer, which draws much faster."""
    rows = [row for path in paths for row in path["data"]["values"]]
    return [paths[0] | {"data": {"values": rows}}] if paths else []


def axis(title: str | None = None, domain: Sequence[float] | None = None, **options: Any) -> Spec:
    """A channel's axis and scale. `log`, `zero` and `padding` are the scale's."""
    scale: Spec = (
        {"type": "log", "nice": False} if options.pop("log", False) else {"zero": options.pop("zero", False)}
    )
    if domain is not None:
        scale |= {"domain": [float(end) for end in domain], "nice": False}
    if "padding" in options:
        scale |= {"padding": options.pop("padding"), "nice": False}
    return {"scale": scale, "axis": {"title": title, **options}}


def whole_axis(title: str, first: int, last: int) -> Spec:
    """For counts and lags, with half a step to spare at each end."""
    return axis(
        title, (first - 0.5, last + 0.5), format=",d", tickCount=min(last - first + 1, 10), grid=False
    )


def rows_axis(count: float) -> Spec:
    """Row 0 at the top. The rows' names are marks, so that two alike stay two."""
    return axis(None, (count - 0.5, -0.5)) | NO_AXIS


def row_names(names: Sequence[str], width: float, **style: Any) -> Spec:
    """Left of a panel that has a `rows_axis`."""
    texts = [shortened(name, width) for name in names]
    style = {"x": -8, "align": "right"} | style
    return marks("text", style, {"name": "Name"}, y=range(len(names)), text=texts, name=names)


def panel(
    layers: Sequence[Spec], x: Spec, y: Spec, width: float, height: float, title: str | None = None
) -> Spec:
    """Layers on one pair of axes."""
    # The same room for every y axis keeps a chart's width known, and its titles in line.
    defaults = {"x": {"tickCount": max(int(width / 90), 3)}, "y": {"tickCount": max(int(height / 45), 3)}}
    defaults["y"]["minExtent"] = AXIS_WIDTH - 10
    layers = [layer for layer in layers if layer["data"]["values"]] or layers[:1]
    for name, channel in (("x", x), ("y", y)):
        if channel["axis"] is not None:
            numbers = {} if "labelExpr" in channel["axis"] else _numbering(channel["scale"], layers, name)
            channel = channel | {"axis": defaults[name] | numbers | channel["axis"]}
        for layer in layers:
            if name in layer["encoding"]:
                layer["encoding"][name] = layer["encoding"][name] | channel
    spec: Spec = {"width": round(width), "height": round(height), "layer": list(layers)}
    if title is not None:
        text = as_title(shortened(title, width, SUBTITLE_SIZE + 1))
        spec["title"] = {"text": text, "fontSize": SUBTITLE_SIZE, "frame": "group", "offset": 6}
    return spec


def bars(
    names: Sequence[str],
    values: Sequence[float | None],
    texts: Sequence[str],
    colors: Sequence[str] | str,
    *,
    measure: str,
    width: float,
    title: str | None = None,
    mark: float | None = None,
    most: float | None = None,
) -> Spec:
    """A named bar for each value, with its text on the right, and a dashed line at `mark`.

    The axis runs to `most`, or else to the longest bar.
    """
    lengths = np.nan_to_num(np.array(values, np.float64))
    rows = np.arange(len(names))
    tips = {"name": "Name", "x": measure}
    layers = [
        marks("rect", {}, tips, x=lengths, x2=0, y=rows - 0.34, y2=rows + 0.34, color=colors, name=names),
        marks("rule", DASHED | {"color": INK}, x=[] if mark is None else [mark]),
        marks("text", {"x": "width", "align": "left", "dx": 8}, y=rows, text=texts),
        row_names(names, width / 3),
    ]
    x = axis(measure, (lengths.min(initial=0), most or lengths.max(initial=0) or 1))
    return panel(layers, x, rows_axis(len(names)), width, ROW_HEIGHT * len(names), title)


def level(value: float) -> Spec:
    """A plain line across the panel."""
    return marks("rule", {"color": FAINT}, y=value)


def extent(layers: Sequence[Spec], channel: str) -> tuple[float, float]:
    names = (channel, f"{channel}2")
    rows = (row for layer in layers for row in layer["data"]["values"])
    values = [value for row in rows for name in names if (value := row.get(name)) is not None]
    return min(values, default=0), max(values, default=0)


def _numbering(scale: Spec, layers: Sequence[Spec], channel: str) -> Spec:
    """Short labels for an axis."""
    low, high = scale.get("domain") or extent(layers, channel)
    if scale.get("type") == "log" and high >= 100 * low > 0:
        powers = range(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
        values = [10.0**power for power in powers[:: len(powers) // 7 + 1]]
        form = "~e" if low < 1e-4 or high >= 1e15 else ",~g" if high < 1e6 else "~s" if low > 0.1 else "~e"
        return {"values": values, "tickCount": 100, "labelExpr": f"format(datum.value, '{form}')"}
    if low == high:
        # Vega takes its digits from the step between ticks, and would round a constant to a whole number.
        return {"format": ",.6~g"}
    size = max(abs(low), abs(high))
    if size >= 1e15 or 0 < size < 1e-3:
        return {"format": "~e"}
    return {"format": "~s"} if size >= 1e5 else {}


def _listed(column: Any) -> list[Any]:
    """Plain values, with null for what JSON cannot hold."""
    if len(column) and isinstance(column[0], str):
        return list(column)
    array = np.asarray(column)
    if array.dtype.kind == "f":
        return [value if math.isfinite(value) else None for value in array.tolist()]
    return list(array.tolist())


def _tip(rows: Sequence[Spec], name: str) -> Spec:
    is_number = any(isinstance(row.get(name), int | float) for row in rows)
    return {"type": "quantitative", "format": ",.6~g"} if is_number else {"type": "nominal"}
