"""Groups of series, such as clusters or classes, each in a panel with its median."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from app.admission.entities import group_series
from app.calendar.panel import Panel, Series
from app.views.charts.canvas import MOST_POINTS, Canvas
from app.views.charts.inputs import axis_of_many, line_budget, line_opacity
from app.views.charts.marks import Spec, extent, merged
from app.views.charts.subject import Subject
from app.views.charts.theme import INK
from app.views.charts.thinning import Numbers, Positions, equal_quotas, evenly_spaced
from app.views.charts.time_axis import x_of

MOST_GROUPS = 12
_MOST_LINES = 240
_MOST_IN_A_MEDIAN = 500
_FEWEST_IN_A_MEDIAN = 3
_MOST_VALUES_READ = 4_000_000
# Members have too few times in common for a median if they fill less than this share of all their times.
_LEAST_FILLED_SHARE = 0.25


@dataclass(frozen=True)
class Group:
    """Some series that are drawn in one panel."""

    title: str
    color: str
    members: Positions
    """Their positions in the job's input."""


def first_channels(subject: Subject, canvas: Canvas) -> dict[str, int]:
    """Return the position in the panel of each series, or of each entity's first channel, by id."""
    if not subject.spec["by_entity"]:
        return subject.positions
    groups = group_series(subject.panel, by_entity=True)
    if (count := len(next(iter(groups.values())))) > 1:
        canvas.note(f"Each entity is drawn by the first of its {count:,} channels.")
    return {id: channels[0] for id, channels in groups.items()}


def rescaled(values: Numbers, method: str) -> Numbers:
    """Rescale values as a spec's `normalize` does: `none`, `z` or `range`."""
    present = values[~np.isnan(values)]
    if method == "none" or not len(present):
        return values
    # Divided first, so that squares cannot overflow.
    size = np.abs(present).max() or 1
    unit = present / size
    if not np.ptp(unit):
        return 0 * values
    center, scale = (unit.mean(), unit.std()) if method == "z" else (unit.min(), np.ptp(unit))
    return np.asarray((values / size - center) / scale)


def normalized(series: Series, method: str, canvas: Canvas) -> Series:
    """Return a series `rescaled`, and have the chart say so."""
    if method != "none":
        canvas.note(f"Each series is rescaled as it was for the comparison (normalize: {method}).")
    return replace(series, values=rescaled(series.values, method))


def group_panels(
    panel: Panel,
    groups: Sequence[Group],
    normalize: str,
    canvas: Canvas,
    picked: int | None = None,
    one_scale: bool = True,
) -> tuple[list[Spec], int]:
    """Draw a panel for each group, and return them with how many go in a row.

    A dark line shows each group's median, or else the series at the position `picked`. Groups that were not
    formed by the size of their values need not have `one_scale`.
    """
    columns, width = canvas.grid(len(groups), 250 if panel.lengths.max() < 100 else 320)
    readable = _MOST_VALUES_READ / len(groups) / max(panel.lengths.mean(), 1)
    in_a_median = int(np.clip(readable, _FEWEST_IN_A_MEDIAN, _MOST_IN_A_MEDIAN))
    sizes = np.array([len(group.members) for group in groups])
    quotas = equal_quotas(line_budget(panel, _MOST_LINES), sizes)
    if (quotas < sizes).any():
        canvas.thinned(f"{quotas.sum():,} of the {sizes.sum():,} series are drawn")
    most = min(MOST_POINTS / quotas.sum(), 2 * width)

    member_lines = []
    dark_lines = []
    for group, quota in zip(groups, quotas.tolist(), strict=True):
        read = panel.series(group.members[evenly_spaced(len(group.members), max(in_a_median, quota))])
        read = [normalized(series, normalize, canvas) for series in read]
        style = {
            "color": group.color,
            "strokeWidth": 1,
            "opacity": line_opacity(3 * quota) if quota > 2 else 1,
        }
        drawn = evenly_spaced(len(read), quota)
        member_lines.append(merged([canvas.series_line(read[at], at, most, style) for at in drawn]))
        if picked is None:
            dark_lines.append(_median_line(read, len(group.members), width, canvas))
        else:
            one = normalized(panel.series([picked])[0], normalize, canvas)
            dark_lines.append(canvas.line(one.timeline, one.values, color=INK, strokeWidth=2))

    all_members = list(chain.from_iterable(member_lines))
    all_dark = list(chain.from_iterable(dark_lines))
    shared = _y_axis(all_members, all_dark, normalize, canvas) if one_scale else None
    if not one_scale and len(groups) > 1:
        canvas.note("Each panel has its own scale.")
    span = extent(all_members + all_dark, "x")
    height = 300 if len(groups) == 1 else 160
    panels = []
    for group, members, dark in zip(groups, member_lines, dark_lines, strict=True):
        y = shared or _y_axis(members, dark, normalize, canvas)
        panels.append(canvas.over_time(members + dark, height, group.title, y=y, width=width, span=span))
    return panels, columns


def _y_axis(members: list[Spec], dark: list[Spec], normalize: str, canvas: Canvas) -> Spec:
    """Return an axis that holds these lines. Series that were rescaled have no unit."""
    y = axis_of_many(members, canvas)
    y["scale"]["domain"] = list(extent(members + dark, "y"))
    if normalize != "none":
        y["axis"]["title"] = None
    return y


def _median_line(read: list[Series], size: int, width: float, canvas: Canvas) -> list[Spec]:
    """Draw the median of the members that were `read` from a group of `size`, if they have one."""
    if len(read) < _FEWEST_IN_A_MEDIAN or (median := _median(read)) is None:
        return []
    canvas.note("The dark line is the median.")
    if len(read) < size:
        canvas.note("In a large group it is that of a sample.")
    return canvas.curve(*median, "Median", most=2 * width, strokeWidth=1.6)


def _median(members: list[Series]) -> tuple[Numbers, Numbers] | None:
    """Return x, and the median wherever half the members have a value. None if they share few times."""
    xs = [x_of(one.timeline, np.arange(len(one.values))) for one in members]
    x = np.unique(np.concatenate(xs))
    if sum(map(len, xs)) < _LEAST_FILLED_SHARE * len(x) * len(members):
        return None
    table = np.full((len(members), len(x)), np.nan)
    for row, own, one in zip(table, xs, members, strict=True):
        row[np.searchsorted(x, own)] = one.values
    enough = 2 * np.count_nonzero(~np.isnan(table), axis=0) >= len(members)
    median = np.full(len(x), np.nan)
    median[enough] = np.nanmedian(table[:, enough], axis=0)
    return x, median
