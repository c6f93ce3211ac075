"""Colours, shapes and type."""

import colorsys
from typing import Any

# Okabe and Ito's colours, which colour-blind readers can tell apart. Paul Tol's indigo and olive stand in for
# black, which the text has, and for yellow, which is lost on white.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288", "#999933")
BLUE, ORANGE, GREEN, PINK, SKY, RED = PALETTE[:6]
MOST_NAMED_COLORS = len(PALETTE)
"""How many things a legend may tell apart by their colour alone."""
# For the ninth group to the twelfth: wine, brown, slate and violet.
_FURTHER_COLORS = ("#882255", "#7a4b12", "#5f7285", "#9355e0")
# Steps of this share of the colour wheel never come back to a hue, and keep neighbours far apart.
_GOLDEN_TURN = 0.381966
INK = "#24292f"
MUTED = "#59636e"
FAINT = "#aab2bb"

_SHAPES = ("circle", "square", "triangle-up", "diamond", "triangle-down")
# The symbols of a legend.
LINE = "M-1.3,-0.22H1.3V0.22H-1.3Z"
DASHES = "M-1.3,-0.15h1v0.3h-1ZM0.3,-0.15h1v0.3h-1Z"
BOX = "square"
DOT = "circle"

PADDING = 14
TITLE_SIZE = 16
SUBTITLE_SIZE = 12
LABEL_SIZE = 11
FOOTNOTE_SIZE = 10.5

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
    "legend": {
        "labelColor": INK,
        "labelFontSize": LABEL_SIZE,
        "titleColor": MUTED,
        "labelLimit": 0,
        "layout": {"top": {"direction": "vertical"}},
    },
    "line": {"strokeWidth": 1.4, "strokeJoin": "round", "strokeCap": "round", "color": INK},
    "point": {"filled": True, "opacity": 1},
    "rule": {"color": MUTED},
    "text": {"color": INK, "fontSize": LABEL_SIZE},
}


def color_of(group: int) -> str:
    """Return a group's own colour. Past eight some are hard to tell apart, so charts also number groups."""
    chosen = PALETTE + _FURTHER_COLORS
    if group < len(chosen):
        return chosen[group]
    lightness = (0.36, 0.48, 0.6)[group % 3]
    parts = colorsys.hls_to_rgb(group * _GOLDEN_TURN % 1, lightness, 0.6)
    return "#" + bytes(round(255 * part) for part in parts).hex()


def shape_of(group: int) -> str:
    """Return the symbol of a group's points. Five take turns."""
    return _SHAPES[group % len(_SHAPES)]


def tint(color: str, strength: float) -> str:
    """Mix a colour with white. A strength of 1 leaves it as it is, and 0 gives white."""
    return "#" + bytes(round(255 - strength * (255 - part)) for part in bytes.fromhex(color[1:])).hex()


def shade(color: str, strength: float) -> str:
    """Mix a colour with black. A strength of 1 leaves it as it is, and 0 gives black."""
    return "#" + bytes(round(strength * part) for part in bytes.fromhex(color[1:])).hex()
