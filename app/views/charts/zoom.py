"""Zooming and panning along time, which a Vega-Lite spec does by itself in a browser.

The wheel zooms only with Ctrl or Cmd held, as in a pinch on a trackpad, so that the page still scrolls.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from app.calendar.timeline import Calendar
from app.views.charts.marks import Spec
from app.views.charts.time_axis import zoomed_ticks

_SELECTION = {"type": "interval", "encodings": ["x"], "zoom": "wheel![event.ctrlKey || event.metaKey]"}
# The pixels under a panel that its labels need once they are zoomed, which the first layout must leave.
_TWO_LINES = 31


@dataclass(frozen=True)
class TimeScale:
    """The x scale of a panel over time. Panels that have the same one zoom together."""

    calendar: Calendar | None
    first: float
    last: float
    width: float


def add_zoom(panels: Sequence[tuple[TimeScale, Spec]]) -> list[Spec]:
    """Make these panels zoom, in place, and return the `params` that the top of the spec then needs."""
    names: dict[TimeScale, str] = {}
    for scale, panel in panels:
        if scale.first < scale.last and any("x" in layer["encoding"] for layer in panel["layer"]):
            _bind(panel, names.setdefault(scale, f"zoom{len(names)}"), scale)
    return [parameter for scale, name in names.items() for parameter in _tick_parameters(name, scale)]


def _bind(panel: Spec, name: str, scale: TimeScale) -> None:
    """Tie a panel's x scale to the selection `name`, and its ticks to how far that is zoomed."""
    along_time = []
    for layer in panel["layer"]:
        if "x" in layer["encoding"]:
            along_time.append(layer)
        else:
            # Vega-Lite clips every mark of a panel that zooms, which would hide the labels beside it.
            layer["mark"] = {"clip": False} | layer["mark"]
    along_time[0]["params"] = [{"name": name, "select": _SELECTION, "bind": "scales"}]
    if scale.calendar is None:
        return
    ticks = f"{name}_ticks[{name}_depth]"
    following = {
        "values": {"expr": ticks},
        "tickCount": 1000,
        "labelExpr": f"{name}_labels[{name}_depth][indexof({ticks}, datum.value)]",
        "labelOverlap": "greedy",
    }
    for layer in along_time:
        x = layer["encoding"]["x"]
        room = {"minExtent": _TWO_LINES} if x["axis"].get("labels", True) else {}
        layer["encoding"]["x"] = x | {"axis": x["axis"] | following | room}


def _tick_parameters(name: str, scale: TimeScale) -> list[Spec]:
    """Give the ticks and their labels for each doubling of the zoom, and the depth that picks one set."""
    if scale.calendar is None:
        return []
    depths = zoomed_ticks(scale.calendar, scale.first, scale.last, scale.width)
    doublings = f"floor(log({scale.last - scale.first} / span({name}.x)) / LN2)"
    return [
        {"name": f"{name}_ticks", "value": [list(ticks) for ticks in depths]},
        {"name": f"{name}_labels", "value": [list(ticks.values()) for ticks in depths]},
        {"name": f"{name}_depth", "expr": f"{name}.x ? clamp({doublings}, 0, {len(depths) - 1}) : 0"},
    ]
