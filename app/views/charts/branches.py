"""Which branches of a tree are drawn, where they lie, and which far ones are cut short."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from app.views.charts.cut import Cut
from app.views.charts.theme import MUTED, color_of
from app.views.charts.thinning import Positions, equal_quotas
from app.views.dendrogram import StoredTree

# Branches are outliers if they hold one leaf, or no more than this share of the leaves between them,
_OUTLIERS_SHARE = 0.1
# and join the rest at over this many times the rest's own height.
_OUTLIERS_HEIGHT = 2.5


@dataclass(frozen=True)
class Node:
    """A leaf, a folded branch or a merge, where it is drawn."""

    height: float
    row: float
    cluster: int | None
    """The id of its cluster; None where it spans several."""
    leaves: Positions
    """The series under it, from the left, by their position in the tree's ids."""

    @property
    def color(self) -> str:
        """That of its cluster, or grey."""
        return MUTED if self.cluster is None else color_of(self.cluster)


@dataclass(frozen=True)
class Merge:
    """A node with the two that it joins."""

    node: Node
    left: Node
    right: Node


@dataclass(frozen=True)
class Branches:
    """The top of a tree, down to the tips that have a row each."""

    tips: list[Node]
    """From the first row to the last. A tip is a leaf, or a branch that is drawn folded."""
    merges: list[Merge]
    """In the order in which they were made, so the root is last."""

    @classmethod
    def highest(cls, cut: Cut, rows: int) -> Self:
        """Unfold the last merges of the tree, until there are `rows` tips."""
        count = len(cut.ids)
        return cls._unfolded(cut, set(range(count - rows, count - 1)))

    @classmethod
    def shared_by_clusters(cls, cut: Cut, rows: int) -> Self:
        """Unfold each cluster's own last merges, with up to `rows` tips shared equally among the clusters."""
        if cut.k >= rows:
            return cls.highest(cut, rows)
        tree = cut.clustering.tree
        labels = cut.labels[tree.order]
        is_between = labels[1:] != labels[:-1]
        merges = set(tree.joins[is_between].tolist())
        for cluster, quota in enumerate(equal_quotas(rows, cut.sizes).tolist()):
            own = tree.joins[~is_between & (labels[1:] == cluster)]
            merges.update(np.sort(own)[::-1][: quota - 1].tolist())
        return cls._unfolded(cut, merges)

    @property
    def height(self) -> float:
        """That of the highest node. At an inversion, this is not the root."""
        return max(node.height for node in [*self.tips, *(merge.node for merge in self.merges)])

    def height_without_outliers(self) -> float:
        """Return the tree's height without the few far branches that would flatten it, if it has any."""
        if not self.merges:
            return self.height
        by_node = {id(merge.node): merge for merge in self.merges}
        rest = self.merges[-1].node
        count = len(rest.leaves)
        heights = [rest.height]
        # Shed the smaller branch from the root down, for as long as little is lost.
        while merge := by_node.get(id(rest)):
            rest = max(merge.left, merge.right, key=lambda node: len(node.leaves))
            if count - len(rest.leaves) > max(1, _OUTLIERS_SHARE * count):
                break
            heights.append(rest.height)
        kept = self.height
        for higher, lower in pairwise(heights):
            if higher > _OUTLIERS_HEIGHT * lower > 0:
                kept = lower
        return kept

    @classmethod
    def _unfolded(cls, cut: Cut, merges: set[int]) -> Self:
        """Lay out the tree with these rows of its linkage drawn, among which are the parents of each."""
        tree = cut.clustering.tree
        count = len(tree.ids)
        drawn = {count + merge for merge in merges}
        nodes = _tips(tree, cut, drawn)
        tips = list(nodes.values())
        first_leaf = dict(zip(nodes, np.cumsum([0, *(len(tip.leaves) for tip in tips)]), strict=False))
        joined = []
        for number in sorted(drawn):
            left, right = (nodes[child] for child in tree.children[number])
            first = first_leaf[number] = first_leaf[tree.children[number][0]]
            leaves = tree.order[first : first + len(left.leaves) + len(right.leaves)]
            cluster = left.cluster if left.cluster == right.cluster else None
            nodes[number] = Node(tree.heights[number], (left.row + right.row) / 2, cluster, leaves)
            joined.append(Merge(nodes[number], left, right))
        return cls(tips, joined)


def _tips(tree: StoredTree, cut: Cut, drawn: set[int]) -> dict[int, Node]:
    """Find the nodes that hang from the `drawn` ones, from the left, by their number in the tree."""
    count = len(tree.ids)
    tips: dict[int, Node] = {}
    first = 0
    pending = [2 * count - 2]
    while pending:
        number = pending.pop()
        if number in drawn:
            pending += reversed(tree.children[number])
            continue
        size = 1 if number < count else int(tree.linkage[number - count, 3])
        leaves = tree.order[first : first + size]
        leftmost, rightmost = cut.labels[leaves[[0, -1]]].tolist()
        cluster = cut.numbers[leftmost] if leftmost == rightmost else None
        tips[number] = Node(tree.heights[number], len(tips), cluster, leaves)
        first += size
    return tips
