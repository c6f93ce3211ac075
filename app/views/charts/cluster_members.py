"""What is in each cluster: its series, and one series' forecast."""

import numpy as np

from app.store.clusterings import DENSITIES, IDS
from app.views.charts.canvas import Canvas
from app.views.charts.cut import Cut
from app.views.charts.fans import density_fan, fan_chart
from app.views.charts.groups import Group, first_channels, group_panels, normalized
from app.views.charts.marks import Spec
from app.views.charts.subject import Subject
from app.views.charts.theme import color_of


def source(subject: Subject) -> Subject:
    """The job that compared the series: under `reuse` an earlier one, for as long as that is kept."""
    while subject.spec["distance"]["name"] == "reuse":
        if (earlier := subject.earlier(subject.spec["distance"]["job_id"])) is None:
            break
        subject = earlier
    return subject


def has_series(subject: Subject) -> bool:
    origin = source(subject)
    if origin.spec["distance"]["name"] in ("precomputed", "reuse") and origin.has_values:
        return origin.positions.keys() >= set(subject.stored.results[IDS].one())
    return origin.has_values


def has_densities(subject: Subject) -> bool:
    return bool(source(subject).spec["distance"]["name"] == "forecast_density")


def series_by_cluster(subject: Subject, canvas: Canvas) -> Spec:
    cut = Cut(subject, canvas)
    return _clusters("The series of each cluster", subject, cut, cut.paneled(), canvas)


def member(subject: Subject, canvas: Canvas) -> Spec:
    cut = Cut(subject, canvas)
    id = subject.entry(canvas)["id"]
    canvas.note("It is the dark line.")
    return _clusters(f"“{id}” in its cluster", subject, cut, [int(cut.labels[cut.ids.index(id)])], canvas, id)


def _clusters(
    title: str, subject: Subject, cut: Cut, clusters: list[int], canvas: Canvas, picked: str | None = None
) -> Spec:
    origin = source(subject)
    canvas.calendar, known = origin.panel.calendar, first_channels(origin, canvas)
    positions = np.array([known[id] for id in cut.ids])
    groups = [Group(cut.title(c), color_of(cut.numbers[c]), positions[cut.members(c)]) for c in clusters]
    panels, columns = group_panels(
        origin.panel, groups, origin.spec["normalize"], canvas, None if picked is None else known[picked]
    )
    return canvas.chart(title, cut.about, panels, columns=columns)


def member_forecast(subject: Subject, canvas: Canvas) -> Spec:
    origin = source(subject)
    canvas.calendar = origin.panel.calendar
    entry = origin.entry(canvas, DENSITIES.name)
    series = normalized(origin.series(entry["id"], canvas), origin.spec["normalize"], canvas)
    return fan_chart(series, density_fan(entry), canvas)
