"""What surrounds a chart's panels: its heading, its legend and its footnote."""

from collections.abc import Sequence

from app.views.charts.marks import AXIS_TITLE_WIDTH, AXIS_WIDTH, Spec, leaf_panels, marks
from app.views.charts.text import shortened, text_width, title_lines, wrapped
from app.views.charts.theme import FOOTNOTE_SIZE, MUTED, SUBTITLE_SIZE, TITLE_SIZE

Legend = Sequence[tuple[str, str, str]]
"""Each entry's label, colour and symbol."""

_WIDEST_LEGEND_LABEL = 400
_LEGEND_SYMBOL_WIDTH = 34
_FOOTNOTE_LINE_HEIGHT = 14


def heading(title: str, subtitle: str, width: float) -> Spec:
    """Return the spec's `title`, with both texts wrapped to `width` pixels."""
    return {
        "text": title_lines(title, width, TITLE_SIZE),
        "fontSize": TITLE_SIZE,
        "subtitle": wrapped(subtitle, width, SUBTITLE_SIZE),
        "subtitlePadding": 6,
        "subtitleLineHeight": 16,
        "offset": 14,
    }


def legend_layer(legend: Legend, width: float) -> Spec:
    """Return a layer that has a legend and no marks.

    The other layers name their colours outright, so no label is ever a key of a scale.
    """
    labels: list[str] = []
    for label, _, _ in legend:
        label = shortened(label, min(width - _LEGEND_SYMBOL_WIDTH, _WIDEST_LEGEND_LABEL))
        labels.append(f"{label} ({len(labels) + 1})" if label in labels else label)
    widths = [text_width(label) + _LEGEND_SYMBOL_WIDTH for label in labels]
    look = {
        "title": None,
        "orient": "top",
        "columns": len(labels) if sum(widths) < width else max(int(width / max(widths)), 1),
        "symbolSize": 110,
        "symbolOpacity": 1,
        "columnPadding": 14,
        "offset": 12,
    }

    def channel(values: list[str]) -> Spec:
        scale = {"domain": labels, "range": values}
        return {"field": "key", "type": "nominal", "scale": scale, "legend": look}

    encoding = {
        "fill": channel([color for _, color, _ in legend]),
        "shape": channel([symbol for _, _, symbol in legend]),
    }
    return {"data": {"values": []}, "mark": {"type": "point"}, "encoding": encoding}


def footnote(text: str, width: float, above: Sequence[Spec]) -> Spec:
    """Return a panel of small print, which starts at the left edge of the labels of the panels `above`."""
    lines = wrapped(text, width, FOOTNOTE_SIZE)
    style = {
        "text": lines,
        "x": -max(_left_margin(leaf_panels(one)[0]) for one in above),
        "y": 0,
        "align": "left",
        "baseline": "top",
        "color": MUTED,
        "fontSize": FOOTNOTE_SIZE,
        "lineHeight": _FOOTNOTE_LINE_HEIGHT,
    }
    return {"width": 1, "height": _FOOTNOTE_LINE_HEIGHT * len(lines), "layer": [marks("text", style)]}


def _left_margin(panel: Spec) -> float:
    """Estimate how many pixels a panel's y axis, or the names of its rows, take to its left."""
    margins = [0.0]
    for layer in panel["layer"]:
        if axis := layer["encoding"].get("y", {}).get("axis"):
            margins.append(axis["minExtent"] + (AXIS_TITLE_WIDTH if axis["title"] else 0))
        if layer["mark"].get("align") == "right" and isinstance(layer["mark"].get("x"), int):
            margins += [text_width(row["text"]) for row in layer["data"]["values"]]
    return round(min(max(margins), panel["width"] / 2 + AXIS_WIDTH))
