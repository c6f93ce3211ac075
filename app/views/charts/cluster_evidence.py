"""How far to trust a clustering: its distances, its scores by k, and the price of keeping places together."""

import numpy as np

from app.store.clusterings import TILING
from app.store.tiles import Tiling
from app.views.charts.canvas import Canvas
from app.views.charts.cut import Cut
from app.views.charts.marks import DASHED, NO_AXIS, Spec, axis, marks, panel, row_names, rows_axis, whole_axis
from app.views.charts.subject import Subject
from app.views.charts.text import pixels, shortened
from app.views.charts.theme import BLUE, LINE, ORANGE, color_of
from app.views.charts.thinning import Positions, evenly

_MOST_ROWS = 64
_SMALLEST_TYPE = 7
_MOST_BANDS = 12
"""Series from so many bands lie in 78 tiles, whatever the size of the matrix."""


def distances(subject: Subject, canvas: Canvas) -> Spec:
    cut = Cut(subject, canvas)
    lists = subject.stored.results
    tiling = lists[TILING].one()
    shown = _sample(cut, tiling)
    count = len(shown)
    ids = [cut.ids[at] for at in shown]
    labels = cut.labels[shown]
    if count < tiling.n:
        canvas.thinned(f"{count} of the {tiling.n:,} series are drawn, spread over the clusters")
    matrix = tiling.among(lists, shown)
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
        a=[ids[row] for row in rows],
        b=[ids[column] for column in columns],
        distance=matrix.ravel(),
    )
    # What is left for the square, beside the names if they will be legible, and the colour bar.
    side = canvas.width - 30.0
    places = np.arange(count)
    room = min(max(pixels(id) for id in ids), 150)
    size = min(11, 0.95 * (side - room) / count)
    side -= room * (size >= _SMALLEST_TYPE)
    cells["encoding"]["color"] = {
        "field": "distance",
        "type": "quantitative",
        "scale": {"scheme": "viridis", "domain": [0, float(matrix.max()) or 1]},
        "legend": {"title": "Distance", "gradientLength": min(160, side - 30), "gradientThickness": 10},
    }
    numbers = [cut.numbers[label] for label in labels]
    colors = [color_of(number) for number in numbers]
    near = -0.5 - 3 * count / side
    far = -0.5 - 11 * count / side
    edges = np.flatnonzero(np.diff(labels)) + 0.5
    tips = {"cluster": "Cluster"}
    layers = [
        cells,
        marks("rule", {"color": "white", "strokeWidth": 1.5}, x=edges, y=-0.5, y2=count - 0.5),
        marks("rule", {"color": "white", "strokeWidth": 1.5}, y=edges, x=-0.5, x2=count - 0.5),
        marks(
            "rect", {}, tips, x=far, x2=near, y=places - 0.5, y2=places + 0.5, color=colors, cluster=numbers
        ),
    ]
    if size >= _SMALLEST_TYPE:
        upright = {"y": "height", "angle": 270, "align": "right", "dx": -6, "fontSize": size}
        layers.append(row_names(ids, 150, fontSize=size, x=-5))
        layers.append(marks("text", upright, x=places, text=[shortened(id, 150) for id in ids]))
    figure = panel(layers, axis(None, (far, count - 0.5)) | NO_AXIS, rows_axis(count), side, side)
    return canvas.chart("Distances between the series", f"{cut.about} Dark is near.", [figure], cut.legend())


def _sample(cut: Cut, tiling: Tiling) -> Positions:
    """Series at even steps through the clusters, from few enough bands that few tiles are read."""
    wanted = evenly(tiling.n, _MOST_ROWS)
    bands = cut.order // tiling.band_size
    _, one_of_each = np.unique(cut.labels[cut.order[wanted]], return_index=True)
    preferred = [*bands[wanted[one_of_each]].tolist(), *evenly(tiling.bands, _MOST_BANDS).tolist()]
    ranks = np.flatnonzero(np.isin(bands, list(dict.fromkeys(preferred))[:_MOST_BANDS]))
    return cut.order.take(np.unique(ranks[np.abs(ranks - wanted[:, None]).argmin(axis=1)]))


def scores(subject: Subject, canvas: Canvas) -> Spec:
    cut = Cut(subject, canvas)
    result = subject.result
    ks = [score["k"] for score in result["scores"]]
    panels = []
    for name, title in (("silhouette", "Mean silhouette"), ("dunn", "Dunn index")):
        values = [np.nan if score[name] is None else score[name] for score in result["scores"]]
        layers = [
            marks("rule", DASHED, x=[cut.k][: ks[0] <= cut.k <= ks[-1]]),
            marks("line", {"color": BLUE}, x=ks, y=values),
            marks("point", {"color": BLUE, "size": 50}, {"x": "k", "y": title}, x=ks, y=values),
        ]
        x = whole_axis("Number of clusters, k", ks[0], ks[-1])
        panels.append(panel(layers, x, axis(zero=True), canvas.width, 150, title))
    rule = f"chosen by {result['k_chosen_by']}" if result["k_chosen_by"] else "given"
    about = f"Higher is better. The job's k = {result['k']} was {rule}."
    if ks[0] <= cut.k <= ks[-1]:
        about += f" The dashed line is at k = {cut.k}."
    by = result["k_chosen_by"]
    own = {score["k"]: score[by] for score in result["scores"] if by and score[by] is not None}
    if result["k"] in own and own[result["k"]] < max(own.values()):
        canvas.note(
            "It was chosen before place was weighed in."
            if result["spatial"]
            else "A k that scores higher leaves one large lump, crumbles the clusters, or gains little."
        )
    if result["sampled"]:
        canvas.note("The scores come from a sample.")
    return canvas.chart("How well each number of clusters fits", about, panels)


def alpha(subject: Subject, canvas: Canvas) -> Spec:
    spatial = subject.result["spatial"]
    curves = [("The series' distances", "explained_feature", BLUE), ("The places", "explained_space", ORANGE)]
    x = [point["alpha"] for point in spatial["curve"]]
    layers = [marks("rule", DASHED, x=spatial["alpha"])]
    for name, part, color in curves:
        y = [point[part] for point in spatial["curve"]]
        layers.append(marks("line", {"color": color, "strokeWidth": 2}, x=x, y=y))
        layers.append(marks("point", {"color": color, "size": 50}, {"x": "α", "y": name}, x=x, y=y))
    y_axis = axis("Inertia explained", zero=True, format=".0%")
    return canvas.chart(
        "What it costs to keep places together",
        f"For {subject.result['k']:,} clusters. The job used α = {spatial['alpha']:g}, the dashed line.",
        [panel(layers, axis("Weight of place, α", (0, 1)), y_axis, canvas.width, 280)],
        [(name, color, LINE) for name, _, color in curves],
    )
