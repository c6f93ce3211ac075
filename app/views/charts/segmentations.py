"""A series with the line fitted to each segment, and what each number of segments costs."""

import numpy as np

from app.calendar.timeline import Timeline
from app.views.charts.canvas import Canvas
from app.views.charts.marks import DASHED, Spec, axis, joined, marks, panel, whole_axis
from app.views.charts.subject import Subject, View
from app.views.charts.theme import BLUE, FAINT, color_of, shape_of
from app.views.charts.thinning import Numbers, evenly, shared_out
from app.views.charts.time_axis import places
from app.words import counted

_MOST_DOTS = 3000


def _segments(subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    method = subject.result["method"]
    timeline = subject.timeline(entry["id"])
    values = np.array(entry["values"], np.float64)
    ends = np.array([[segment["first"], segment["last"]] for segment in entry["segments"]])
    fits = [
        marks(
            "line",
            {"strokeWidth": 2.5},
            {"when": "From", "size": "Values", "slope": "Slope"},
            x=places(timeline, ends[group]),
            y=segment["intercept"] + segment["slope"] * ends[group],
            color=color_of(group),
            path=group,
            size=segment["size"],
            slope=segment["slope"],
        )
        for group, segment in enumerate(entry["segments"])
    ]
    layers = canvas.line(timeline, values, color=FAINT)
    if method.get("contiguous", True):
        breaks = (places(timeline, ends[:-1, 1]) + places(timeline, ends[1:, 0])) / 2
        layers.append(marks("rule", DASHED | {"opacity": 0.6}, x=breaks))
    else:
        groups = next(stage["groups"] for stage in entry["stages"] if stage["k"] == entry["k"])
        layers += _dots(groups, timeline, values, canvas)
    how = f"the best fit of {method['fit']}s" if method["name"] == "optimal" else "generalised Ward"
    about = f"{counted(entry['k'], 'segment')}, by {how}."
    return canvas.chart(f"Segments of “{entry['id']}”", about, [canvas.over_time(layers + joined(fits))])


def _dots(groups: list[list[int]], timeline: Timeline | None, values: Numbers, canvas: Canvas) -> list[Spec]:
    """Groups that need not be stretches of time show in their points' colours and shapes."""
    sizes = np.array([len(positions) for positions in groups])
    quotas = shared_out(_MOST_DOTS, sizes)
    dots = []
    if quotas.sum() < sizes.sum():
        canvas.thinned(f"{quotas.sum():,} points are marked with their group")
    for group, positions in enumerate(groups):
        at = np.array(positions)[evenly(len(positions), quotas[group])]
        look: Spec = {"color": color_of(group), "shape": shape_of(group)}
        dots.append(marks("point", {"size": 26}, x=places(timeline, at), y=values[at], **look))
    return joined(dots)


def _costs(subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    most = max(subject.spec["max_k"], 2 * entry["k"])
    stages = [stage for stage in entry["stages"] if stage["k"] <= most]
    if len(stages) < len(entry["stages"]):
        canvas.note(f"Stages with more than {most:,} groups are left out.")
    ks = [stage["k"] for stage in stages]
    panels = []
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
    return canvas.chart(f"How many segments “{entry['id']}” needs", about, panels)


VIEWS = [
    View("segments", "Segments", _segments, per_series=True),
    View("costs", "Cost by k", _costs, per_series=True),
]
