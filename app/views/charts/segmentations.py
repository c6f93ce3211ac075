"""A series with the line fitted to each segment, and what each number of segments costs."""

import numpy as np

from app.calendar.timeline import Timeline
from app.views.charts.canvas import Canvas
from app.views.charts.marks import DASHED, Spec, axis, dotted_line, integer_axis, marks, merged, panel
from app.views.charts.subject import Subject, View
from app.views.charts.theme import FAINT, color_of, shape_of
from app.views.charts.thinning import Numbers, equal_quotas, evenly_spaced
from app.views.charts.time_axis import x_of
from app.words import counted

_MOST_DOTS = 3000


def _draw_segments(subject: Subject, canvas: Canvas) -> Spec:
    """Draw a series with the line that was fitted to each of its segments."""
    entry = subject.entry(canvas)
    method = subject.result["method"]
    timeline = subject.timeline(entry["id"], canvas)
    values = np.array(entry["values"], np.float64)
    ends = np.array([[segment["first"], segment["last"]] for segment in entry["segments"]])
    fits = [
        marks(
            "line",
            {"strokeWidth": 2.5},
            {"when": "From", "size": "Values", "slope": "Slope"},
            x=x_of(timeline, ends[group]),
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
        breaks = (x_of(timeline, ends[:-1, 1]) + x_of(timeline, ends[1:, 0])) / 2
        layers.append(marks("rule", DASHED | {"opacity": 0.6}, x=breaks))
    else:
        groups = next(stage["groups"] for stage in entry["stages"] if stage["k"] == entry["k"])
        layers += _dots(groups, timeline, values, canvas)
    how = f"the best fit of {method['fit']}s" if method["name"] == "optimal" else "generalised Ward"
    canvas.details.append(f"They were found by {how}.")
    subtitle = f"{counted(entry['k'], 'segment')}, each with the line that fits it best."
    return canvas.chart(
        f"Segments of {canvas.quoted(entry['id'])}", subtitle, [canvas.over_time(layers + merged(fits))]
    )


def _dots(groups: list[list[int]], timeline: Timeline | None, values: Numbers, canvas: Canvas) -> list[Spec]:
    """Mark each point with its group's colour and shape, for groups that need not be stretches of time."""
    sizes = np.array([len(positions) for positions in groups])
    quotas = equal_quotas(_MOST_DOTS, sizes)
    dots = []
    if quotas.sum() < sizes.sum():
        canvas.thinned(f"{quotas.sum():,} points are marked with their group")
    for group, positions in enumerate(groups):
        at = np.array(positions)[evenly_spaced(len(positions), quotas[group])]
        look: Spec = {"color": color_of(group), "shape": shape_of(group)}
        dots.append(marks("point", {"size": 26}, x=x_of(timeline, at), y=values[at], **look))
    return merged(dots)


def _draw_costs(subject: Subject, canvas: Canvas) -> Spec:
    """Draw how badly each number of segments fits, alone and with the penalty for their number."""
    entry = subject.entry(canvas)
    most = max(subject.spec["max_k"], 2 * entry["k"])
    stages = [stage for stage in entry["stages"] if stage["k"] <= most]
    if len(stages) < len(entry["stages"]):
        canvas.note(f"Stages with more than {most:,} groups are left out.")
    ks = [stage["k"] for stage in stages]
    panels = []
    for part, title in (("cost", "Cost: what the lines miss"), ("bic", "BIC: lower is better")):
        values = np.array([stage[part] for stage in stages], np.float64)
        layers = [marks("rule", DASHED, x=entry["k"]), *dotted_line(ks, values, {"x": "k", "y": title})]
        if not np.isnan(values).all():
            x = integer_axis("Number of segments, k", min(ks), max(ks))
            panels.append(panel(layers, x, axis(zero=part == "cost"), canvas.width, 160, title))
    subtitle = f"The dashed line is at the number that was used, {entry['k']:,}."
    return canvas.chart(f"How many segments {canvas.quoted(entry['id'])} needs", subtitle, panels)


VIEWS = [
    View("segments", "Segments", _draw_segments, per_series=True),
    View("costs", "How many segments?", _draw_costs, per_series=True),
]
