"""Where each cluster is heading: the densities that were compared, in a panel for each cluster."""

import numpy as np
from pydantic_core import from_json

from app.clusters.headings import MEDIAN, Headings
from app.store.clusterings import CURVES, DENSITIES
from app.views.charts.canvas import Canvas
from app.views.charts.cut import Cut
from app.views.charts.fans import cumulative_mass
from app.views.charts.frame import Legend
from app.views.charts.marks import NO_AXIS, Spec, axis, marks, merged, panel, percent_axis, reference_line
from app.views.charts.subject import Entry, Subject
from app.views.charts.theme import DOT, INK, LINE
from app.views.charts.thinning import Numbers, equal_quotas, evenly_spaced
from app.words import percent

Curve = tuple[Numbers, Numbers]
"""Values in the terms of `compare`, and their density."""

_MOST_FILLED = 12
_MOST_CURVES = 240
_CURVE_POINTS = 48
_MOST_PANELS_OVER_ONE_AXIS = 6
# A panel is at most this many times as high as the upper quartile of its curves' peaks.
_TALLEST_PEAK = 1.6
# Growth from a tiny base would squeeze all the rest, so the axis stops here unless most series are beyond.
_HIGHEST_GROWTH = 1.5


def draw_densities(subject: Subject, canvas: Canvas) -> Spec:
    """Draw each cluster's densities, over a line for the means of their quantiles."""
    title = "The likely outcomes in each group"
    cut = Cut(subject, canvas)
    headings = cut.headings
    assert headings is not None
    if unmeasured := np.count_nonzero(~headings.is_measured):
        canvas.note(f"{unmeasured:,} series are new, gone or without a base, and have no growth to draw.")
    drawn = _drawn_members(cut, headings, canvas)
    if not drawn:
        return canvas.empty(title, "None of these series has a base to grow from.")
    positions = [at for members in drawn.values() for at in members]
    curves = {at: _curve(cut.source, cut.ids[at], headings, at) for at in positions}
    outlooks = headings.averages(cut.labels)
    # Far tails must not squeeze all the rest.
    ends = [np.median([_bulk(*curves[at]) for at in members], axis=0) for members in drawn.values()]
    marked = np.concatenate([*ends, *outlooks[list(drawn)], headings.medians[list(curves)]])
    domain = _domain(marked, headings, canvas)

    panels = []
    for cluster, members in drawn.items():
        x = _outcome_axis(headings.compare, domain, canvas)
        if cluster != max(drawn):
            x["axis"] |= {"title": None, "labels": len(drawn) > _MOST_PANELS_OVER_ONE_AXIS}
        peaks = [curves[at][1].max() for at in members]
        top = min(max(peaks), _TALLEST_PEAK * float(np.quantile(peaks, 0.75))) or 1
        layers = _curves({canvas.name(cut.ids[at]): curves[at] for at in members}, cut.color(cluster), top)
        layers += _outlook(outlooks[cluster], -0.13 * top)
        y = axis(None, (-0.26 * top, 1.03 * top)) | NO_AXIS
        panels.append(panel(layers, x, y, canvas.width, 200 if cut.k == 1 else 90, cut.caption(cluster)))
    canvas.note(
        "A curve is one series, and is higher where an outcome is more likely. The tallest are cut off."
    )
    return canvas.chart(title, cut.subtitle, panels, _legend(headings))


def _outcome_axis(compare: str, domain: tuple[float, float], canvas: Canvas) -> Spec:
    if compare == "growth":
        return percent_axis("Growth", domain)
    unit = f" ({canvas.options.unit})" if canvas.options.unit else ""
    return axis(f"{compare.capitalize()}{unit}", domain)


def _drawn_members(cut: Cut, headings: Headings, canvas: Canvas) -> dict[int, list[int]]:
    """Pick the series to draw, for each cluster that has any with a forecast."""
    measured = headings.measured(cut.labels)
    clusters = sorted(cluster for cluster in cut.with_a_panel() if measured[cluster])
    if not clusters:
        return {}
    quotas = equal_quotas(_MOST_CURVES, measured[clusters])
    if quotas.sum() < (total := measured[clusters].sum()):
        canvas.thinned(f"{quotas.sum():,} of the {total:,} densities are drawn")
    drawn = {}
    for cluster, quota in zip(clusters, quotas, strict=True):
        members = cut.members(cluster)
        drawn[cluster] = members[headings.is_measured[members]][
            evenly_spaced(measured[cluster], quota)
        ].tolist()
    return drawn


def _curve(source: Subject, id: str, headings: Headings, position: int) -> Curve:
    """Read a series' curve from the job that forecast it. `position` is its place in `headings`."""
    lists = source.stored.results
    place = source.positions[id]
    if lists[CURVES] and (curve := lists[CURVES].one(place)) is not None:
        return curve[0], curve[1]
    (text,) = lists.iterate_json(DENSITIES.name, place, place + 1)
    return _as_compared(from_json(text), headings.outlooks[position, 0], headings.compare)


def _domain(marked: Numbers, headings: Headings, canvas: Canvas) -> tuple[float, float]:
    """Find the ends of an axis that holds the `marked` values."""
    if headings.bounded:
        marked = np.maximum(marked, -1)
    low = marked.min()
    high = marked.max()
    limit = max(_HIGHEST_GROWTH, 2 * np.nanquantile(headings.medians, 0.9))
    if headings.bounded and high > limit:
        high = limit
        canvas.note(f"The axis stops at {percent(limit)}.")
    spare = 0.06 * (high - low) or 0.01 * abs(high) or 0.01
    return low - spare, high + spare


def _legend(headings: Headings) -> Legend:
    legend = [("Typical forecast", INK, DOT)]
    if len(set(probabilities := headings.probabilities)) > 1:
        name = f"Typical range, {100 * min(probabilities):g}% to {100 * max(probabilities):g}% quantile"
        legend.append((name, INK, LINE))
    return legend


def _as_compared(entry: Entry, compared_mean: float, compare: str) -> Curve:
    """Put the middle 99.8% of a density in the terms of `compare`. Its means in both terms tell how."""
    if not entry["sd"]:
        return np.array([compared_mean]), np.zeros(1)
    unit = entry["mean"] / (1 + compared_mean) if compare == "growth" and compared_mean != -1 else 1
    grid = compared_mean + (np.array(entry["grid"]) - entry["mean"]) / unit
    density = np.array(entry["density"]) * unit
    mass = cumulative_mass(grid, density)
    low, high = np.interp([0.001, 0.999], mass, grid)
    # Half of the points follow the mass, so that a narrow peak between long tails is not stepped over.
    half = _CURVE_POINTS // 2
    x = np.unique([*np.linspace(low, high, half), *np.interp(np.linspace(0.01, 0.99, half), mass, grid)])
    return x, np.interp(x, grid, density)


def _bulk(x: Numbers, density: Numbers) -> Numbers:
    """Find the two ends of the middle 94% of a density."""
    return np.interp([0.03, 0.97], cumulative_mass(x, density), x)


def _curves(curves: dict[str, Curve], color: str, top: float) -> list[Spec]:
    """Draw densities by their series' labels. A forecast with no spread is a spike up to `top`."""
    look = {"color": color, "clip": True}
    tips = {"id": "Series"}
    filled = look | {"opacity": min(0.6 / len(curves), 0.25)}
    outline = look | {"strokeWidth": 1, "opacity": float(np.clip(3 / np.sqrt(len(curves)), 0.35, 1))}
    spikes = {}
    areas = []
    lines = []
    for path, (id, (x, y)) in enumerate(curves.items()):
        if len(x) == 1:
            spikes[id] = x[0]
        else:
            areas.append(marks("area", filled, x=x, y=y, y2=0, path=path))
            lines.append(marks("line", outline, tips, x=x, y=y, path=path, id=id))
    return [
        reference_line(0),
        *merged(areas if len(areas) <= _MOST_FILLED else []),
        *merged(lines),
        marks(
            "rule", outline | {"strokeWidth": 2}, tips, x=list(spikes.values()), y=top, y2=0, id=list(spikes)
        ),
    ]


def _outlook(outlook: Numbers, y: float) -> list[Spec]:
    """Draw a cluster's median as a dot at height `y`, on a line between its outermost quantiles."""
    median = outlook[MEDIAN]
    quantiles = outlook[MEDIAN + 1 :]
    if len(quantiles) < 2:
        quantiles = np.array([median])
    tips = {"x": "From", "x2": "To"}
    return [
        marks(
            "rule",
            {"color": INK, "strokeWidth": 2, "clip": True},
            tips,
            x=quantiles.min(),
            x2=quantiles.max(),
            y=y,
        ),
        marks("point", {"color": INK, "size": 55, "clip": True}, {"x": "Median"}, x=median, y=y),
    ]
