"""A series with the line fitted to each segment, and what each number of segments costs."""

import numpy as np

from app.views.charts.canvas import Canvas
from app.views.charts.marks import DASHED, Spec, axis, joined, marks, panel, whole_axis
from app.views.charts.subject import Subject, View
from app.views.charts.text import counted
from app.views.charts.theme import BLUE, FAINT, color_of, shape_of
from app.views.charts.thinning import evenly
from app.views.charts.time_axis import places

_MOST_DOTS = 3000


def _segments(subject: Subject, canvas: Canvas) -> Spec:
    entry, method = subject.entry(canvas), subject.result["method"]
    timeline, values, segments = (
        subject.timeline(entry["id"]),
        np.array(entry["values"], np.float64),
        entry["segments"],
    )
    fits = []
    for group, segment in enumerate(segments):
        ends = np.array([segment["first"], segment["last"]])
        fits.append(
            marks(
                "line",
                {"strokeWidth": 2.5},
                {"when": "From", "size": "Values", "slope": "Slope"},
                x=places(timeline, ends),
                y=segment["intercept"] + segment["slope"] * ends,
                color=color_of(group),
                path=group,
                size=segment["size"],
                slope=segment["slope"],
            )
        )
    layers = canvas.line(timeline, values, color=FAINT)
    if method.get("contiguous", True):
        before, after = (
            [one[end] for one in part] for end, part in (("last", segments[:-1]), ("first", segments[1:]))
        )
        layers.append(
            marks(
                "rule",
                DASHED | {"opacity": 0.6},
                x=(places(timeline, np.array(before, np.int64)) + places(timeline, np.array(after, np.int64)))
                / 2,
            )
        )
    else:
        groups = next(stage["groups"] for stage in entry["stages"] if stage["k"] == entry["k"])
        if sum(map(len, groups)) > _MOST_DOTS:
            canvas.thinned(f"about {_MOST_DOTS:,} points are marked with their group")
        for group, positions in enumerate(groups):
            at = np.array(positions)[
                evenly(len(positions), -(-len(positions) * _MOST_DOTS // sum(map(len, groups))))
            ]
            look = {"color": color_of(group), "shape": shape_of(group)}
            fits_dots = marks("point", {"size": 26}, x=places(timeline, at), y=values[at], **look)
            layers[3:] = joined([*layers[3:], fits_dots])
    how = f"the best fit of {method['fit']}s" if method["name"] == "optimal" else "generalised Ward"
    about = f"{counted(entry['k'], 'segment')}, by {how}."
    return canvas.chart(f"Segments of {entry['id']}", about, [canvas.over_time(layers + joined(fits))])


def _costs(subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    most = max(subject.spec["max_k"], 2 * entry["k"])
    stages = [stage for stage in entry["stages"] if stage["k"] <= most]
    if len(stages) < len(entry["stages"]):
        canvas.note(f"Stages with more than {most:,} groups are left out.")
    ks, panels = [stage["k"] for stage in stages], []
    for part, title in (("cost", "Cost"), ("bic", "BIC: lower is better")):
        values = np.array([stage[part] for stage in stages], np.float64)
        layers = [
            marks("rule", DASHED, x=entry["k"]),
            marks("line", {"color": BLUE}, x=ks, y=values),
            marks("point", {"color": BLUE, "size": 50}, {"x": "k", "y": title}, x=ks, y=values),
        ]
        if not np.isnan(values).all():
            x = whole_axis("Number of segments, k", min(ks), max(ks))
            panels.append(panel(layers, x, axis(zero=part == "cost"), canvas.width, 160, title))
    about = f"The dashed line is at the k that was used, {entry['k']:,}."
    return canvas.chart(f"How many segments {entry['id']} needs", about, panels)


VIEWS = [
    View("segments", "Segments", _segments, per_series=True),
    View("costs", "Cost by k", _costs, per_series=True),
]
