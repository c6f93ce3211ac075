"""Colours, shapes and type."""

from typing import Any

# Okabe and Ito's colours, which colour-blind readers can tell apart. Paul Tol's indigo and olive stand in for
# black, which the text has, and for yellow, which is lost on white.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288", "#999933")
BLUE, ORANGE, GREEN, PINK, SKY, RED = PALETTE[:6]
INK, MUTED, FAINT = "#24292f", "#59636e", "#aab2bb"
# Five shapes and eight colours make forty pairs.
_SHAPES = ("circle", "square", "triangle-up", "diamond", "triangle-down")
LINE = "M-1.3,-0.22H1.3V0.22H-1.3Z"
DASHES = "M-1.3,-0.15h1v0.3h-1ZM0.3,-0.15h1v0.3h-1Z"
BOX = "square"
DOT = "circle"
"""The symbols of a legend."""

PADDING = 14
TITLE_SIZE = 16
SUBTITLE_SIZE = 12
LABEL_SIZE = 11

CONFIG: dict[str, Any] = {
    # The renderer carries Liberation Sans, and a browser that lacks it has one of the others, as wide.
    "font": "Liberation Sans, Arial, Helvetica, sans-serif",
    "aria": False,
    "view": {"stroke": None},
    "title": {"anchor": "start", "color": INK, "subtitleColor": MUTED, "subtitleFontSize": SUBTITLE_SIZE},
    "axis": {
        "labelColor": MUTED,
        "labelFontSize": LABEL_SIZE,
        "labelOverlap": "greedy",
        "labelSeparation": 6,
        "titleColor": MUTED,
        "titleFontSize": LABEL_SIZE,
        "titleFontWeight": "normal",
        "titlePadding": 8,
        "gridColor": "#eceff2",
        "domainColor": FAINT,
        "tickColor": FAINT,
    },
    "axisY": {"domain": False, "ticks": False, "labelPadding": 6},
    "legend": {"labelColor": INK, "labelFontSize": LABEL_SIZE, "titleColor": MUTED, "labelLimit": 0},
    "line": {"strokeWidth": 1.4, "strokeJoin": "round", "strokeCap": "round", "color": INK},
    "point": {"filled": True, "opacity": 1},
    "rule": {"color": MUTED},
    "text": {"color": INK, "fontSize": LABEL_SIZE},
}


def color_of(group: int) -> str:
    """Neighbours always differ. Past eight groups colours repeat, so charts also number or shape them."""
    return PALETTE[group % len(PALETTE)]


def shape_of(group: int) -> str:
    return _SHAPES[group % len(_SHAPES)]


def tint(color: str, strength: float) -> str:
    """The colour mixed with white: 1 leaves it as it is."""
    return "#" + bytes(round(255 - strength * (255 - part)) for part in bytes.fromhex(color[1:])).hex()
