"""What is in each cluster: its series, and one series' forecast."""

import numpy as np

from app.store.clusterings import DENSITIES, IDS
from app.views.charts.canvas import Canvas
from app.views.charts.cut import Cut, source_of
from app.views.charts.fans import density_fan, fan_chart
from app.views.charts.groups import Group, first_channels, group_panels, normalized
from app.views.charts.marks import Spec
from app.views.charts.names import SeriesNames
from app.views.charts.subject import Subject


def has_series(subject: Subject) -> bool:
    """Tell whether the values of all the clustered series can be read. A ready matrix may have none."""
    source = source_of(subject)
    if source.spec["distance"]["name"] in ("precomputed", "reuse") and source.has_values:
        return source.positions.keys() >= set(subject.stored.results[IDS].one())
    return source.has_values


def has_densities(subject: Subject) -> bool:
    """Tell whether the series were forecast, by a job that is still kept."""
    return bool(source_of(subject).spec["distance"]["name"] == "forecast_density")


def draw_series(subject: Subject, canvas: Canvas) -> Spec:
    """Draw a panel of each cluster's series, with their median."""
    cut = Cut(subject, canvas)
    return _clusters("The series of each group", cut, cut.with_a_panel(), canvas)


def draw_member(subject: Subject, canvas: Canvas) -> Spec:
    """Draw one series over the others of its cluster."""
    cut = Cut(subject, canvas)
    id = subject.entry(canvas)["id"]
    canvas.note("The series itself is the dark line.")
    return _clusters(
        f"{canvas.quoted(id)} in its group", cut, [int(cut.labels[cut.ids.index(id)])], canvas, id
    )


def draw_member_forecast(subject: Subject, canvas: Canvas) -> Spec:
    """Draw the forecast by which one series was clustered."""
    source = source_of(subject)
    canvas.calendar = source.calendar
    canvas.name = SeriesNames(source.panel)
    entry = source.entry(canvas, DENSITIES.name)
    series = normalized(source.series(entry["id"], canvas), source.spec["normalize"], canvas)
    return fan_chart(series, density_fan(entry), canvas)


def _clusters(title: str, cut: Cut, clusters: list[int], canvas: Canvas, picked: str | None = None) -> Spec:
    """Draw a panel for each of these clusters, with the series `picked` in place of the median."""
    source = cut.source
    by_id = first_channels(source, canvas)
    positions = np.array([by_id[id] for id in cut.ids])
    groups = [Group(cut.title(one), cut.color(one), positions[cut.members(one)]) for one in clusters]
    picked_at = None if picked is None else by_id[picked]
    one_scale = cut.headings is None or cut.headings.compare != "growth"
    panels, columns = group_panels(
        source.panel, groups, source.spec["normalize"], canvas, picked_at, one_scale
    )
    return canvas.chart(title, cut.subtitle, panels, columns=columns)
