"""Groups of series, such as clusters or classes, each in a panel with its median."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.admission.entities import group_series
from app.calendar.panel import Panel, Series
from app.views.charts.canvas import MOST_POINTS, Canvas
from app.views.charts.inputs import affordable, line_opacity, value_axis
from app.views.charts.marks import Spec, extent, joined
from app.views.charts.subject import Subject
from app.views.charts.theme import INK
from app.views.charts.thinning import Numbers, Positions, evenly, shared_out
from app.views.charts.time_axis import places

MOST_GROUPS = 12
_MOST_LINES = 240
_MOST_IN_A_MEDIAN = 500
_MOST_READ = 4_000_000


@dataclass(frozen=True)
class Group:
    title: str
    color: str
    members: Positions
    """In the panel."""


def first_channels(subject: Subject, canvas: Canvas) -> dict[str, int]:
    """The position in the panel of each series, or of each entity's first channel."""
    if not subject.spec["by_entity"]:
        return subject.positions
    groups = group_series(subject.panel, by_entity=True)
    if (count := len(next(iter(groups.values())))) > 1:
        canvas.note(f"Each entity is drawn by the first of its {count:,} channels.")
    return {id: channels[0] for id, channels in groups.items()}


def rescaled(values: Numbers, method: str) -> Numbers:
    """As a spec's `normalize` left them."""
    present = values[~np.isnan(values)]
    if method == "none" or not len(present):
        return values
    # Divided first, so that squares cannot overflow.
    size = np.abs(present).max() or 1
    unit = present / size
    center, spread = (unit.mean(), unit.std()) if method == "z" else (unit.min(), np.ptp(unit))
    return np.asarray((values / size - center) / spread if np.ptp(unit) else 0 * values)


def normalized(series: Series, method: str, canvas: Canvas) -> Series:
    if method != "none":
        canvas.note(f"Series are drawn as they were compared, after normalize: {method}.")
    return replace(series, values=rescaled(series.values, method))


def group_panels(
    panel: Panel, groups: Sequence[Group], normalize: str, canvas: Canvas, picked: int | None = None
) -> tuple[list[Spec], int]:
    """Panels on one scale, and how many go in a row. A `picked` series is drawn in place of the median."""
    columns, width = canvas.grid(len(groups), 250 if panel.lengths.max() < 100 else 320)
    readable = int(np.clip(_MOST_READ / len(groups) / max(panel.lengths.mean(), 1), 3, _MOST_IN_A_MEDIAN))
    sizes = np.array([len(group.members) for group in groups])
    quotas = shared_out(affordable(panel, _MOST_LINES), sizes)
    if (quotas < sizes).any():
        canvas.thinned(f"{quotas.sum():,} of the {sizes.sum():,} series are drawn")
    most = min(MOST_POINTS / quotas.sum(), 2 * width)

    lines = []
    leads = []
    for group, quota in zip(groups, quotas.tolist(), strict=True):
        read = panel.series(group.members[evenly(len(group.members), max(readable, quota))])
        read = [normalized(series, normalize, canvas) for series in read]
        style = {
            "color": group.color,
            "strokeWidth": 1,
            "opacity": line_opacity(3 * quota) if quota > 2 else 1,
        }
        lines.append(joined([canvas.strand(read[at], at, most, style) for at in evenly(len(read), quota)]))
        if picked is not None:
            one = normalized(panel.series([picked])[0], normalize, canvas)
            leads.append(canvas.line(one.timeline, one.values, color=INK, strokeWidth=2))
        elif len(read) > 2 and (median := _median(read)):
            leads.append(canvas.curve(*median, "Median", most=2 * width, strokeWidth=1.6))
            canvas.note("The dark line is the median.")
            if len(read) < len(group.members):
                canvas.note(f"In a large group it is that of {readable:,} members.")
        else:
            leads.append([])

    everything = [layer for layers in lines + leads for layer in layers]
    y = value_axis([layer for layers in lines for layer in layers], canvas)
    span = extent(everything, "x")
    y["scale"]["domain"] = list(extent(everything, "y"))
    height = 300 if len(groups) == 1 else 160
    return [
        canvas.over_time(own + lead, height, group.title, y=y, width=width, span=span)
        for group, own, lead in zip(groups, lines, leads, strict=True)
    ], columns


def _median(members: list[Series]) -> tuple[Numbers, Numbers] | None:
    """At each time that half of them have. None if they have few times in common."""
    xs = [places(one.timeline, np.arange(len(one.values))) for one in members]
    x = np.unique(np.concatenate(xs))
    if len(x) * len(members) > 4 * sum(map(len, xs)):
        return None
    table = np.full((len(members), len(x)), np.nan)
    for row, own, one in zip(table, xs, members, strict=True):
        row[np.searchsorted(x, own)] = one.values
    enough = 2 * np.count_nonzero(~np.isnan(table), axis=0) >= len(members)
    median = np.full(len(x), np.nan)
    median[enough] = np.nanmedian(table[:, enough], axis=0)
    return x, median
