"""How far to trust a clustering: its distances, its scores by k, and the price of keeping places together."""

from typing import Any

import numpy as np

from app.store.clusterings import TILING
from app.store.tiles import Tiling
from app.views.charts.canvas import Canvas
from app.views.charts.cut import Cut
from app.views.charts.marks import (
    DASHED,
    NO_AXIS,
    Spec,
    axis,
    dotted_line,
    integer_axis,
    marks,
    panel,
    row_names,
    rows_axis,
)
from app.views.charts.subject import Subject
from app.views.charts.text import shortened, text_width
from app.views.charts.theme import BLUE, LABEL_SIZE, LINE, ORANGE
from app.views.charts.thinning import Numbers, Positions, evenly_spaced

_MOST_ROWS = 64
_SMALLEST_TYPE = 7
_WIDEST_NAME = 150
_LONGEST_SIDE = 640
_MOST_BANDS = 12
"""Series from so many bands lie in 78 tiles, whatever the size of the matrix."""


def draw_distances(subject: Subject, canvas: Canvas) -> Spec:
    """Draw the distances as a heat map, with the series cluster by cluster along both sides."""
    cut = Cut(subject, canvas)
    lists = subject.stored.results
    tiling = lists[TILING].one()
    shown = _sample(cut, tiling)
    count = len(shown)
    if count < tiling.n:
        canvas.thinned(f"{count} of the {tiling.n:,} series are drawn, from all the groups")
    names = [canvas.name(cut.ids[at]) for at in shown]

    # The square takes what is left beside the names, if they will be legible.
    side = min(canvas.inner_width - 16.0, _LONGEST_SIDE + _WIDEST_NAME)
    room = min(max(text_width(name) for name in names), _WIDEST_NAME)
    font_size = min(LABEL_SIZE, 0.95 * (side - room) / count)
    has_names = font_size >= _SMALLEST_TYPE
    side = min(side - room if has_names else side, _LONGEST_SIDE)

    labels = cut.labels[shown]
    rows = np.arange(count)
    # A strip of the clusters' colours runs down the left side, from 3 to 11 pixels away.
    near = -0.5 - 3 * count / side
    far = -0.5 - 11 * count / side
    edges = np.flatnonzero(np.diff(labels)) + 0.5
    strip = {
        "color": [cut.color(label) for label in labels],
        "cluster": [cut.numbers[label] for label in labels],
    }
    layers = [
        _cells(tiling.among(lists, shown), names),
        marks("rule", {"color": "white", "strokeWidth": 1.5}, x=edges, y=-0.5, y2=count - 0.5),
        marks("rule", {"color": "white", "strokeWidth": 1.5}, y=edges, x=-0.5, x2=count - 0.5),
        marks("rect", {}, {"cluster": "Group"}, x=far, x2=near, y=rows - 0.5, y2=rows + 0.5, **strip),
    ]
    if has_names:
        upright = {"y": "height", "angle": 270, "align": "right", "dx": -6, "fontSize": font_size}
        layers.append(row_names(names, _WIDEST_NAME, fontSize=font_size, x=-5))
        layers.append(marks("text", upright, x=rows, text=[shortened(name, _WIDEST_NAME) for name in names]))
    figure = panel(layers, axis(None, (far, count - 0.5)) | NO_AXIS, rows_axis(count), side, side)
    canvas.note("The darker a square, the more alike its two series are.")
    return canvas.chart("Distances between the series", cut.subtitle, [{"vconcat": [figure]}], cut.legend())


def _cells(matrix: Numbers, names: list[str]) -> Spec:
    """Draw a square for each distance, and the bar that explains their colours."""
    count = len(names)
    rows, columns = np.divmod(np.arange(count**2), count)
    cells = marks(
        "rect",
        {},
        {"a": "From", "b": "To", "distance": "Distance"},
        x=columns - 0.5,
        # Each cell runs under the next, so that no seam shows between them.
        x2=np.minimum(columns + 0.6, count - 0.5),
        y=rows - 0.5,
        y2=np.minimum(rows + 0.6, count - 0.5),
        a=[names[row] for row in rows],
        b=[names[column] for column in columns],
        distance=matrix.ravel(),
    )
    cells["encoding"]["color"] = {
        "field": "distance",
        "type": "quantitative",
        "scale": {"scheme": "viridis", "domain": [0, float(matrix.max()) or 1]},
        "legend": {"title": "Distance", "orient": "top", "gradientLength": 90, "gradientThickness": 10},
    }
    return cells


def _sample(cut: Cut, tiling: Tiling) -> Positions:
    """Pick series at even steps through the clusters, from few enough bands that few tiles are read."""
    wanted = evenly_spaced(tiling.n, _MOST_ROWS)
    bands = cut.order // tiling.band_size
    _, one_of_each = np.unique(cut.labels[cut.order[wanted]], return_index=True)
    preferred = [*bands[wanted[one_of_each]].tolist(), *evenly_spaced(tiling.bands, _MOST_BANDS).tolist()]
    ranks = np.flatnonzero(np.isin(bands, list(dict.fromkeys(preferred))[:_MOST_BANDS]))
    return cut.order.take(np.unique(ranks[np.abs(ranks - wanted[:, None]).argmin(axis=1)]))


def draw_scores(subject: Subject, canvas: Canvas) -> Spec:
    """Draw the mean silhouette and the Dunn index of each k that was tried."""
    cut = Cut(subject, canvas)
    result = subject.result
    ks = [score["k"] for score in result["scores"]]
    marked = [cut.k] if ks[0] <= cut.k <= ks[-1] else []
    panels = []
    for name, title in (("silhouette", "Mean silhouette"), ("dunn", "Dunn index")):
        values = np.array([score[name] for score in result["scores"]], np.float64)
        layers = [marks("rule", DASHED, x=marked), *dotted_line(ks, values, {"x": "k", "y": title})]
        x = integer_axis("Number of groups, k", ks[0], ks[-1])
        panels.append(panel(layers, x, axis(zero=True), canvas.width, 150, title))
    rule = f"chosen by {result['k_chosen_by']}" if result["k_chosen_by"] else "given"
    canvas.note(f"The job's k = {result['k']} was {rule}.")
    if _passed_over_a_higher_score(result):
        canvas.note(
            "It was chosen before place was weighed in."
            if result["spatial"]
            else "A k that scores higher leaves one large lump, crumbles the groups, or gains little."
        )
    if result["sampled"]:
        canvas.note("The scores come from a sample.")
    subtitle = f"Higher is better. The dashed line is at {cut.k}." if marked else "Higher is better."
    return canvas.chart("How well each number of groups fits", subtitle, panels)


def _passed_over_a_higher_score(result: dict[str, Any]) -> bool:
    """Tell whether another k scored higher than the one that was chosen, by the measure that chose it."""
    measure = result["k_chosen_by"]
    scores = {score["k"]: score[measure] for score in result["scores"] if score.get(measure) is not None}
    return result["k"] in scores and scores[result["k"]] < max(scores.values())


def draw_alpha(subject: Subject, canvas: Canvas) -> Spec:
    """Draw how much of the series and of their places the clusters explain, at each weight of place."""
    spatial = subject.result["spatial"]
    curves = [("The series' distances", "explained_feature", BLUE), ("The places", "explained_space", ORANGE)]
    x = [point["alpha"] for point in spatial["curve"]]
    layers = [marks("rule", DASHED, x=spatial["alpha"])]
    for name, part, color in curves:
        y = [point[part] for point in spatial["curve"]]
        layers += dotted_line(x, y, {"x": "α", "y": name}, color)
    y_axis = axis("Share of the differences explained", zero=True, format=".0%")
    return canvas.chart(
        "What it costs to keep places together",
        f"For {subject.result['k']:,} groups. The job used α = {spatial['alpha']:g}, the dashed line.",
        [panel(layers, axis("Weight of place, α", (0, 1)), y_axis, canvas.width, 280)],
        [(name, color, LINE) for name, _, color in curves],
    )
