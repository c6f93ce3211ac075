"""The stretch of time that `start` and `end` leave in a chart."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from app.calendar.timeline import Calendar, Moment
from app.schemas.problems import ProblemError
from app.views.charts.marks import Spec
from app.views.charts.thinning import Numbers


@dataclass(frozen=True)
class TimeWindow:
    """A range of x, with both ends included. An end that was not given is infinite."""

    first: float = -math.inf
    last: float = math.inf

    @classmethod
    def between(cls, start: str | None, end: str | None, calendar: Calendar | None) -> Self:
        """Read two ISO times on a calendar's clock, or raise a problem that names the one at fault."""
        first = _span_of(start, "start", calendar)[0] if start else -math.inf
        last = _span_of(end, "end", calendar)[1] if end else math.inf
        if first > last:
            detail = f"The start, {start}, is later than the end, {end}. Swap them."
            raise ProblemError("invalid_request", detail, pointer="/query/start")
        return cls(first, last)

    @property
    def is_limited(self) -> bool:
        """Whether either end was given."""
        return math.isfinite(self.first) or math.isfinite(self.last)

    def holds(self, x: Numbers) -> NDArray[np.bool_]:
        """Tell which of these x lie in the window."""
        return (x >= self.first) & (x <= self.last)

    def narrowed(self, span: tuple[float, float]) -> tuple[float, float]:
        """Return the part of an axis' span that lies in the window, or its nearest end if none does."""
        low, high = np.clip(span, self.first, self.last).tolist()
        return low, high

    def crop(self, layer: Spec) -> Spec:
        """Return a layer without the marks that lie outside. Those that cross an end are clipped there."""
        rows = layer["data"]["values"]
        if not self.is_limited or "x" not in layer["encoding"] or not rows:
            return layer
        lefts = np.array([row["x"] for row in rows], np.float64)
        rights = np.array([row.get("x2", row["x"]) for row in rows], np.float64)
        kept = (rights >= self.first) & (lefts <= self.last)
        kind = layer["mark"]["type"]
        if kind in ("line", "area"):
            # Both ends of a stroke that enters the window are needed to draw it.
            paths = np.array([row.get("path", 0) for row in rows])
            enters = (paths[1:] == paths[:-1]) & (lefts[1:] > self.first) & (lefts[:-1] < self.last)
            kept[1:] |= enters
            kept[:-1] |= enters
        return layer | {
            "data": {"values": [row for row, is_kept in zip(rows, kept, strict=True) if is_kept]},
            "mark": layer["mark"] | ({"clip": True} if kind in ("line", "area", "rect") else {}),
        }


def _span_of(time: str, parameter: str, calendar: Calendar | None) -> tuple[float, float]:
    """Return the first and the last x of a time such as `2024-03`."""
    pointer = f"/query/{parameter}"
    if calendar is None:
        detail = "This chart has positions and no times, so leave start and end out."
        raise ProblemError("no_times", detail, pointer=pointer)
    try:
        first, last = calendar.span(Moment.parse(time))
    except ValueError as error:
        raise ProblemError("invalid_request", str(error), pointer=pointer) from None
    return first / 1000, last / 1000
