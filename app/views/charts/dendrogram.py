"""The tree on its side, with a row for each leaf, or for each folded branch of a large one."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from app.clusters.headings import Headings
from app.clusters.names import STATUS_NAMES
from app.clusters.words import amounts_between
from app.views.charts.canvas import Canvas
from app.views.charts.cut import Cut
from app.views.charts.marks import DASHED, Spec, axis, joined, marks, panel, rows_axis
from app.views.charts.subject import Subject
from app.views.charts.text import pixels, shortened
from app.views.charts.theme import INK, MUTED, color_of
from app.views.charts.thinning import Positions
from app.views.dendrogram import StoredTree

_MOST_ROWS = 200
_FOLDED_ROWS = 60


@dataclass(frozen=True)
class _Node:
    height: float
    row: float
    cluster: int | None
    """None where it spans several."""
    size: int

    @property
    def color(self) -> str:
        return MUTED if self.cluster is None else color_of(self.cluster)


def dendrogram(subject: Subject, canvas: Canvas) -> Spec:
    cut = Cut(subject, canvas)
    tree = cut.clustering.tree
    n = len(cut.ids)
    count = n if n <= _MOST_ROWS else min(max(_FOLDED_ROWS, cut.k), _MOST_ROWS)
    if count < n:
        canvas.thinned(f"the {n:,} leaves are folded into the top {count} branches")
    if count < cut.k:
        canvas.note("The cut lies inside the folded branches. A grey one holds several clusters.")
    nodes, leaves = _tips(tree, cut, count)
    members = [tree.ids[under[0]] for under in leaves]
    tips = list(nodes.values())

    links: list[tuple[_Node, _Node]] = []
    for merge in range(2 * n - count, 2 * n - 1):
        left, right = (nodes[child] for child in tree.children[merge])
        cluster = left.cluster if left.cluster == right.cluster else None
        nodes[merge] = _Node(tree.heights[merge], (left.row + right.row) / 2, cluster, left.size + right.size)
        links += [(nodes[merge], left), (nodes[merge], right)]

    row_height = 18 if count <= 35 else 14 if count <= 80 else 12
    font = {"x": "width", "dx": 10, "align": "left", "fontSize": 11 if row_height > 12 else 10}
    forecasts = [_forecast(cut.headings, under) for under in leaves] if cut.headings else []
    column = max((pixels(text) + 12 for text in forecasts), default=0)
    room = max(min(canvas.width * 0.6 - column, canvas.width * 0.45, 210), 70)
    layers = [
        *joined([_wedge(tip) for tip in tips if tip.size > 1]),
        *joined([_elbow(path, parent, child) for path, (parent, child) in enumerate(links)]),
        marks(
            "text",
            font | {"dx": 10 + column},
            {"name": "Series", "cluster": "Cluster"},
            y=range(count),
            text=[_label(id, tip.size, room) for id, tip in zip(members, tips, strict=True)],
            name=[_label(id, tip.size, 2000) for id, tip in zip(members, tips, strict=True)],
            cluster=[tip.cluster for tip in tips],
        ),
    ]
    if forecasts:
        style = font | {"dx": column, "align": "right", "color": MUTED}
        layers.append(marks("text", style, y=range(count), text=forecasts))
        canvas.note("The figures are median forecasts.")
    if 1 < cut.k <= count:
        layers += _cut_marks(tree, cut.k, links, row_height, canvas)
    if not (top := max(node.height for node in nodes.values())):
        canvas.note("Every distance is 0.")
        top = 1
    x = axis("Distance", (1.02 * top, 0), grid=False, orient="top" if count > 80 else "bottom")
    # A few high merges would press all the others of a large tree against the labels.
    if count > 40 and np.median([parent.height for parent, _ in links]) < top / 15:
        x["scale"]["type"] = "sqrt"
        x["axis"]["title"] = "Distance, on a square-root scale"
    figure = panel(layers, x, rows_axis(count + 0.3), canvas.width, row_height * count)
    title = "Which are heading the same way" if subject.result["compare"] else "Which series are alike"
    return canvas.chart(title, cut.about, [figure], cut.legend())


def _tips(tree: StoredTree, cut: Cut, count: int) -> tuple[dict[int, _Node], list[Positions]]:
    """The branches that the last `count - 1` merges join, from the left, and the leaves of each."""
    n = len(tree.ids)
    nodes: dict[int, _Node] = {}
    members = []
    first = 0
    pending = [2 * n - 2]
    while pending:
        node = pending.pop()
        if node >= 2 * n - count:
            pending += reversed(tree.children[node])
            continue
        size = 1 if node < n else int(tree.linkage[node - n, 3])
        leaves = tree.order[first : first + size]
        cluster, last = (cut.numbers[label] for label in cut.labels[leaves[[0, -1]]].tolist())
        nodes[node] = _Node(tree.heights[node], len(nodes), cluster if cluster == last else None, size)
        members.append(leaves)
        first += size
    return nodes, members


def _forecast(headings: Headings, leaves: Positions) -> str:
    """Write the range of some series' medians, or their commonest status if most have one."""
    medians = headings.medians[leaves[headings.is_measured[leaves]]]
    if 2 * len(medians) >= len(leaves):
        return amounts_between(medians.min(), medians.max(), headings.compare)
    statuses = Counter(status for leaf in leaves.tolist() if (status := headings.statuses[leaf]))
    return STATUS_NAMES[statuses.most_common(1)[0][0]].lower()


def _label(id: str, size: int, room: float) -> str:
    return shortened(id, room) if size == 1 else f"{shortened(id, room - 60)} + {size - 1:,} more"


def _elbow(path: int, parent: _Node, child: _Node) -> Spec:
    return marks(
        "line",
        {"order": False, "strokeWidth": 1.5},
        x=[parent.height, parent.height, child.height],
        y=[parent.row, child.row, child.row],
        color=parent.color,
        path=path,
    )


def _wedge(tip: _Node) -> Spec:
    half = np.array([0.05, 0.42])
    x = [tip.height, 0]
    return marks("area", {}, x=x, y=tip.row - half, y2=tip.row + half, color=tip.color, path=tip.row)


def _cut_marks(
    tree: StoredTree, k: int, links: list[tuple[_Node, _Node]], row_height: int, canvas: Canvas
) -> list[Spec]:
    """The line between the merges that are kept and those that are undone, and each cluster's number."""
    heights = tree.linkage[:, 2]
    kept = len(tree.ids) - k
    below = heights[:kept].max(initial=0)
    above = heights[kept:].min()
    roots = [child for parent, child in links if parent.cluster is None and child.cluster is not None]
    at = [(below + above) / 2 if below <= above else root.height for root in roots]
    if below > above:
        canvas.note("Some merges lie lower than earlier ones, so no one distance marks this cut.")
    rows = [root.row for root in roots]
    colors = [root.color for root in roots]
    size = row_height - 2
    return [
        marks("rule", DASHED, {"x": "Cut at"}, x=at[: int(below <= above)]),
        marks(
            "line",
            {"strokeWidth": 1.5},
            x=[x for start, root in zip(at, roots, strict=True) for x in (start, root.height)],
            y=np.repeat(rows, 2),
            color=np.repeat(colors, 2).tolist(),
            path=np.repeat(range(len(roots)), 2),
        ),
        marks("point", {"size": size**2, "fill": "white", "filled": False}, x=at, y=rows, color=colors),
        marks(
            "text",
            {"fontSize": size * (0.68 if k <= 10 else 0.58), "fontWeight": "bold", "color": INK, "dy": 0.5},
            x=at,
            y=rows,
            text=[str(root.cluster) for root in roots],
        ),
    ]
