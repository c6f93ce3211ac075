"""What is in each cluster: its series, and their forecast densities."""

import numpy as np
from pydantic_core import from_json

from app.views.charts.canvas import Canvas
from app.views.charts.cut import Cut
from app.views.charts.fans import density_fan, fan_chart
from app.views.charts.groups import Group, first_channels, group_panels, normalized
from app.views.charts.marks import NO_AXIS, Spec, axis, joined, level, marks, panel
from app.views.charts.subject import Entry, Subject
from app.views.charts.theme import DOT, INK, LINE, color_of
from app.views.charts.thinning import Numbers, evenly, shared_out

_MOST_FILLED = 12
_MOST_CURVES, _CURVE_POINTS = 240, 48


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
        return origin.positions.keys() >= set(subject.stored.results.one("ids"))
    return origin.has_values


def has_densities(subject: Subject) -> bool:
    return bool(source(subject).spec["distance"]["name"] == "forecast_density")


def series_by_cluster(subject: Subject, canvas: Canvas) -> Spec:
    cut = Cut(subject, canvas)
    return _clusters("The series of each cluster", subject, cut, cut.paneled(), canvas)


def member(subject: Subject, canvas: Canvas) -> Spec:
    cut, id = Cut(subject, canvas), subject.entry(canvas)["id"]
    canvas.note("It is the dark line.")
    return _clusters(f"“{id}” in its cluster", subject, cut, [int(cut.labels[cut.ids.index(id)])], canvas, id)


def _clusters(
    title: str, subject: Subject, cut: Cut, clusters: list[int], canvas: Canvas, picked: str | None = None
) -> Spec:
    origin = source(subject)
    canvas.calendar, known = origin.panel.calendar, first_channels(origin, canvas)
    positions = np.array([known[id] for id in cut.ids])
    groups = [Group(cut.name(c), color_of(c), positions[cut.members(c)]) for c in clusters]
    panels, columns = group_panels(
        origin.panel, groups, origin.spec["normalize"], canvas, None if picked is None else known[picked]
    )
    return canvas.chart(title, cut.about, panels, columns=columns)


def member_forecast(subject: Subject, canvas: Canvas) -> Spec:
    origin = source(subject)
    canvas.calendar, entry = origin.panel.calendar, origin.entry(canvas, "densities")
    series = normalized(origin.series(entry["id"], canvas), origin.spec["normalize"], canvas)
    return fan_chart(series, density_fan(entry), canvas)


def densities_by_cluster(subject: Subject, canvas: Canvas) -> Spec:
    cut, origin, compare = Cut(subject, canvas), source(subject), subject.result["compare"]
    assert cut.outlooks is not None
    clusters = cut.paneled()
    quotas = shared_out(_MOST_CURVES, cut.sizes[clusters])
    drawn = {
        c: cut.members(c)[evenly(cut.sizes[c], quota)] for c, quota in zip(clusters, quotas, strict=True)
    }
    if quotas.sum() < (total := cut.sizes[clusters].sum()):
        canvas.thinned(f"{quotas.sum():,} of the {total:,} densities are drawn")
    curves = {}
    for at in np.concatenate(list(drawn.values())).tolist():
        place = origin.positions[cut.ids[at]]
        (text,) = origin.stored.results.iterate_json("densities", place, place + 1)
        curves[at] = _as_compared(from_json(text), cut.outlooks[at, 0], compare)
    outlooks = {c: cut.outlooks[cut.labels == c].mean(axis=0) for c in clusters}
    # Far tails must not squeeze all the rest.
    ends = [np.median([_bulk(*curves[at]) for at in members], axis=0) for members in drawn.values()]
    marked = np.concatenate([*ends, *outlooks.values(), cut.outlooks[list(curves), 1]])
    low, high = marked.min(), marked.max()
    spare = 0.06 * (high - low) or 0.01 * abs(high) or 0.01

    terms = {"level": "Value", "change": "Change from the last value", "growth": "Growth from the last value"}
    panels = []
    for cluster, members in drawn.items():
        x = axis(
            terms[compare], (low - spare, high + spare), **({"format": "~%"} if compare == "growth" else {})
        )
        if cluster != clusters[-1]:
            x["axis"] |= {"title": None, "labels": len(clusters) > 6}
        peaks = [curves[at][1].max() for at in members]
        top = min(max(peaks), 1.6 * float(np.quantile(peaks, 0.75))) or 1
        layers = _curves({cut.ids[at]: curves[at] for at in members}, color_of(cluster), top)
        layers += _outlook(outlooks[cluster], -0.13 * top)
        y = axis(None, (-0.26 * top, 1.03 * top)) | NO_AXIS
        panels.append(panel(layers, x, y, canvas.width, 200 if cut.k == 1 else 90, cut.name(cluster)))
    legend = [("Mean of the medians", INK, DOT)]
    if len(set(probabilities := subject.result["distance"]["quantiles"])) > 1:
        name = f"Means of the {100 * min(probabilities):g}% and {100 * max(probabilities):g}% quantiles"
        legend.append((name, INK, LINE))
    about = f"{cut.about} A curve is one series' density; the tallest are cut off."
    return canvas.chart("Where each cluster is heading", about, panels, legend)


def _as_compared(entry: Entry, compared_mean: float, compare: str) -> tuple[Numbers, Numbers]:
    """The middle 99.8% of a density in the terms of `compare`, which its two means are enough to tell."""
    if not entry["sd"]:
        return np.array([compared_mean]), np.zeros(1)
    unit = entry["mean"] / (1 + compared_mean) if compare == "growth" and compared_mean != -1 else 1
    grid = compared_mean + (np.array(entry["grid"]) - entry["mean"]) / unit
    density = np.array(entry["density"]) * unit
    mass = _mass(grid, density)
    low, high = np.interp([0.001, 0.999], mass, grid)
    # Half of the points follow the mass, so that a narrow peak between long tails is not stepped over.
    half = _CURVE_POINTS // 2
    x = np.unique([*np.linspace(low, high, half), *np.interp(np.linspace(0.01, 0.99, half), mass, grid)])
    return x, np.interp(x, grid, density)


def _mass(x: Numbers, density: Numbers) -> Numbers:
    return np.append(0, np.cumsum(np.diff(x) * (density[1:] + density[:-1]) / 2))


def _bulk(x: Numbers, density: Numbers) -> Numbers:
    return np.interp([0.03, 0.97], _mass(x, density), x)


def _curves(curves: dict[str, tuple[Numbers, Numbers]], color: str, top: float) -> list[Spec]:
    """A forecast with no spread is a spike."""
    look, tips = {"color": color, "clip": True}, {"id": "Series"}
    filled = look | {"opacity": min(0.6 / len(curves), 0.25)}
    outline = look | {"strokeWidth": 1, "opacity": float(np.clip(3 / np.sqrt(len(curves)), 0.35, 1))}
    spikes = {id: x[0] for id, (x, _) in curves.items() if len(x) == 1}
    rest = list(enumerate((id, x, y) for id, (x, y) in curves.items() if id not in spikes))
    return [
        level(0),
        *joined(
            [
                marks("area", filled, x=x, y=y, y2=0, path=path)
                for path, (_, x, y) in rest
                if len(rest) <= _MOST_FILLED
            ]
        ),
        *joined([marks("line", outline, tips, x=x, y=y, path=path, id=id) for path, (id, x, y) in rest]),
        marks(
            "rule", outline | {"strokeWidth": 2}, tips, x=list(spikes.values()), y=top, y2=0, id=list(spikes)
        ),
    ]


def _outlook(outlook: Numbers, y: float) -> list[Spec]:
    median, quantiles = outlook[1], outlook[2:] if len(outlook) > 3 else outlook[1:2]
    tips = {"x": "From", "x2": "To"}
    return [
        marks("rule", {"color": INK, "strokeWidth": 2}, tips, x=quantiles.min(), x2=quantiles.max(), y=y),
        marks("point", {"color": INK, "size": 55}, {"x": "Median"}, x=median, y=y),
    ]
