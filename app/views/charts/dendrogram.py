"""The tree on its side, with a row for each leaf, or for each folded branch of a large one."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from app.clusters.headings import Headings
from app.clusters.names import STATUS_NAMES
from app.clusters.words import amounts_between
from app.views.charts.branches import Branches, Merge, Node
from app.views.charts.canvas import Canvas
from app.views.charts.cut import Cut
from app.views.charts.marks import DASHED, Spec, axis, marks, merged, panel, rows_axis
from app.views.charts.subject import Subject
from app.views.charts.text import shortened, text_width
from app.views.charts.theme import INK, MUTED, tint
from app.views.charts.thinning import Positions
from app.words import amount, number

_MOST_ROWS = 200
_FOLDED_ROWS = 60
# Past so many rows, the axis goes on top, where it is seen before scrolling.
_MANY_ROWS = 80
_WIDEST_LABEL = 210
_NARROWEST_LABEL = 70
_LABEL_GAP = 10
_NARROWEST_WITH_RANGES = 500
# The axis is a square root if the typical merge is under this share of the highest, in a large tree.
_LOW_MERGE_SHARE = 1 / 15
_FEWEST_LEAVES_FOR_ROOT_SCALE = 40
# Where a tree is cut short, as multiples of the height of the rest: the break, and the farthest merge.
_BREAK_AT = 1.14
_FARTHEST_AT = 1.42


@dataclass(frozen=True)
class _Heights:
    """Where merges are drawn. Those above `limit` keep their order, in a short strip beyond it."""

    limit: float
    beyond: list[float]
    """The heights above `limit`, rising."""

    def __call__(self, height: float) -> float:
        if height <= self.limit or not self.beyond:
            return height
        strip = np.linspace(_BREAK_AT, _FARTHEST_AT, len(self.beyond) + 1)[1:]
        return float(self.limit * np.interp(height, self.beyond, strip))


def draw_dendrogram(subject: Subject, canvas: Canvas) -> Spec:
    """Draw the tree with every leaf and its label, or the top of a tree that is too large for that."""
    cut = Cut(subject, canvas)
    rows = len(cut.ids)
    if rows > _MOST_ROWS:
        rows = min(max(_FOLDED_ROWS, cut.k), _MOST_ROWS)
    row_height = float(np.interp(rows, [35, 80, 120], [18, 14, 12]))
    figure = tree_panel(cut, Branches.highest(cut, rows), canvas, canvas.inner_width - 4, row_height * rows)
    if cut.headings:
        canvas.note("The figures are median forecasts.")
    title = "Which are heading the same way" if subject.result["compare"] else "Which series are alike"
    return canvas.chart(title, cut.subtitle, [figure], cut.legend())


def tree_panel(
    cut: Cut, branches: Branches, canvas: Canvas, width: float, height: float, title: str | None = None
) -> Spec:
    """Draw a tree with its root on the left, and its labels on the right within `width` pixels."""
    rows = len(branches.tips)
    row_height = height / rows
    if rows < len(cut.ids):
        canvas.thinned(f"the tree's {len(cut.ids):,} leaves are folded into {rows} branches")
    if rows < cut.k:
        canvas.note("The cut lies inside the folded branches. A grey one holds several groups.")
    labels, tree_width = _labels(cut, branches.tips, canvas, width, row_height)
    limit = branches.height_without_outliers()
    nodes = [*branches.tips, *(merge.node for merge in branches.merges)]
    x_of = _Heights(limit, sorted({node.height for node in nodes if node.height > limit}))
    layers = [
        _cluster_bands(branches.tips, tree_width, width),
        *merged([_wedge(tip, x_of) for tip in branches.tips if len(tip.leaves) > 1]),
        *merged(_elbows(branches.merges, x_of)),
        *labels,
    ]
    if 1 < cut.k <= rows:
        layers += _cut_marks(cut, branches.merges, x_of, min(row_height, 18) - 2, canvas)
    if x_of.beyond:
        layers.append(_breaks(cut, branches, limit, canvas))
    x = _distance_axis(branches, x_of, tree_width, canvas)
    return panel(layers, x, rows_axis(rows + 0.3), width, height, title)


def _labels(
    cut: Cut, tips: list[Node], canvas: Canvas, width: float, row_height: float
) -> tuple[list[Spec], float]:
    """Write each tip's name, and its forecast if it has one. Also return the width left for the tree."""
    size = 11 if row_height >= 13 else 10
    forecasts = []
    if cut.headings:
        forecasts = [_forecast_of(cut.headings, tip.leaves, width >= _NARROWEST_WITH_RANGES) for tip in tips]
    column = max((text_width(text, size) + _LABEL_GAP for text in forecasts), default=0)
    room = max(min(0.7 * width - column, 0.5 * width, _WIDEST_LABEL), _NARROWEST_LABEL)
    names = [canvas.name(cut.ids[tip.leaves[len(tip.leaves) // 2]]) for tip in tips]
    others = [f" + {len(tip.leaves) - 1:,} more" if len(tip.leaves) > 1 else "" for tip in tips]
    texts = [
        shortened(name, room - text_width(more, size), size) + more
        for name, more in zip(names, others, strict=True)
    ]
    names_at = width - max(text_width(text, size) for text in texts)
    layers = [
        marks(
            "text",
            {"x": names_at, "align": "left", "fontSize": size},
            {"name": "Series", "cluster": "Group"},
            y=range(len(tips)),
            text=texts,
            name=[name + more for name, more in zip(names, others, strict=True)],
            cluster=[tip.cluster for tip in tips],
        )
    ]
    if forecasts:
        style = {"x": names_at - _LABEL_GAP, "align": "right", "fontSize": size, "color": MUTED}
        layers.append(marks("text", style, y=range(len(tips)), text=forecasts))
    return layers, names_at - column - _LABEL_GAP / 2


def _forecast_of(headings: Headings, leaves: Positions, as_range: bool) -> str:
    """Write the range or the median of some series' medians, or their commonest status if most have one."""
    medians = headings.medians[leaves[headings.is_measured[leaves]]]
    if 2 * len(medians) >= len(leaves):
        if as_range:
            return amounts_between(medians.min(), medians.max(), headings.compare)
        return amount(float(np.median(medians)), headings.compare)
    statuses = Counter(status for leaf in leaves.tolist() if (status := headings.statuses[leaf]))
    return STATUS_NAMES[statuses.most_common(1)[0][0]].lower()


def _distance_axis(branches: Branches, x_of: _Heights, width: float, canvas: Canvas) -> Spec:
    """Return the axis of heights, which falls to 0 at `width` pixels from the panel's left edge."""
    if not branches.height:
        canvas.note("Every distance is 0.")
    rows = len(branches.tips)
    x = axis(
        "Distance",
        (1.04 * x_of(branches.height) or 1, 0),
        grid=False,
        orient="top" if rows > _MANY_ROWS else "bottom",
        tickCount=max(int(width / 70), 2),
    )
    x["scale"]["range"] = [0, width]
    if x_of.beyond:
        # The strip beyond the break is not to scale, so it has no ticks.
        x["axis"]["values"] = _round_values(x_of.limit, x["axis"].pop("tickCount"))
        x["axis"]["tickCount"] = len(x["axis"]["values"])
    # A few high merges would press all the others of a large tree against the labels.
    leaves = sum(len(tip.leaves) for tip in branches.tips)
    heights = [merge.node.height for merge in branches.merges]
    if leaves > _FEWEST_LEAVES_FOR_ROOT_SCALE and np.median(heights) < _LOW_MERGE_SHARE * x_of.limit:
        x["scale"]["type"] = "sqrt"
        x["axis"] |= {"title": "Distance (square-root scale)", "titleAnchor": "start"}
    return x


def _round_values(limit: float, most: int) -> list[float]:
    """List the multiples of a round step from 0 up to `limit`, with at most `most` above 0."""
    power = 10.0 ** np.floor(np.log10(limit / most))
    step = next(factor * power for factor in (1, 2, 5, 10) if limit // (factor * power) <= most)
    return [float(step * multiple) for multiple in range(int(limit // step) + 1)]


def _cluster_bands(tips: list[Node], left: float, right: float) -> Spec:
    """Tint the labels of each cluster's rows with its colour, from `left` to `right` in pixels."""
    firsts: dict[int | None, Node] = {}
    lasts: dict[int | None, Node] = {}
    for tip in tips:
        if tip.cluster is not None:
            firsts.setdefault(tip.cluster, tip)
            lasts[tip.cluster] = tip
    return marks(
        "rect",
        {"x": left, "x2": right},
        y=[tip.row - 0.46 for tip in firsts.values()],
        y2=[tip.row + 0.46 for tip in lasts.values()],
        color=[tint(tip.color, 0.1) for tip in firsts.values()],
    )


def _elbows(merges: list[Merge], x_of: _Heights) -> list[Spec]:
    """Draw a line from each merge along to the row of each of its two nodes, and across to that."""
    links = [(merge.node, child) for merge in merges for child in (merge.left, merge.right)]
    return [
        marks(
            "line",
            {"order": False, "strokeWidth": 1.5},
            x=[x_of(parent.height), x_of(parent.height), x_of(child.height)],
            y=[parent.row, child.row, child.row],
            color=parent.color,
            path=path,
        )
        for path, (parent, child) in enumerate(links)
    ]


def _wedge(tip: Node, x_of: _Heights) -> Spec:
    """Draw a folded branch as a triangle, from its own height down to 0."""
    half = np.array([0.05, 0.42])
    x = [x_of(tip.height), 0]
    return marks("area", {}, x=x, y=tip.row - half, y2=tip.row + half, color=tip.color, path=tip.row)


def _cut_marks(cut: Cut, merges: list[Merge], x_of: _Heights, size: float, canvas: Canvas) -> list[Spec]:
    """Draw the line between the merges that are kept and those that are undone, and each cluster's number.

    The numbers are in circles `size` pixels wide.
    """
    heights = cut.clustering.tree.linkage[:, 2]
    kept = len(cut.ids) - cut.k
    below = x_of(heights[:kept].max(initial=0))
    above = x_of(heights[kept:].min())
    undone = [merge for merge in merges if merge.node.cluster is None]
    roots = [node for merge in undone for node in (merge.left, merge.right) if node.cluster is not None]
    if below <= above:
        line_at = [(below + above) / 2]
        numbers_at = line_at * len(roots)
    else:
        canvas.note("Some merges lie lower than earlier ones, so no one distance marks this cut.")
        line_at = []
        numbers_at = [x_of(root.height) for root in roots]
    stems = [
        marks("line", {"strokeWidth": 1.5}, x=[x, x_of(root.height)], y=root.row, color=root.color, path=path)
        for path, (x, root) in enumerate(zip(numbers_at, roots, strict=True))
    ]
    where: Spec = {"x": numbers_at, "y": [root.row for root in roots]}
    circle = {"size": size**2, "fill": "white", "filled": False}
    digits = {
        "fontSize": size * (0.68 if cut.k <= 10 else 0.58),
        "fontWeight": "bold",
        "color": INK,
        "dy": 0.5,
    }
    return [
        marks("rule", DASHED, x=line_at),
        *merged(stems),
        marks("point", circle, **where, color=[root.color for root in roots]),
        marks("text", digits, **where, text=[str(root.cluster) for root in roots]),
    ]


def _breaks(cut: Cut, branches: Branches, limit: float, canvas: Canvas) -> Spec:
    """Mark each line that is drawn too short, and say which branch is farthest and how far."""
    far = [merge for merge in branches.merges if merge.node.height > limit]
    rows = [node.row for merge in far for node in (merge.left, merge.right) if node.height <= limit]
    root = branches.merges[-1]
    outlier = min(root.left, root.right, key=lambda node: len(node.leaves))
    name = canvas.quoted(cut.ids[outlier.leaves[0]])
    if len(outlier.leaves) > 1:
        name = f"the branch of {name}"
    canvas.note(
        f"The tree is cut short at //, beyond a distance of {number(limit)}: {name} joins the rest only at "
        f"{number(root.node.height)}."
    )
    style = {"fontSize": 15, "fontWeight": "bold", "dy": 1}
    return marks("text", style, x=_BREAK_AT * limit, y=rows, text="//")
