"""A dendrogram, and its cuts.

Cuts follow the order of the merges, not their heights, so they give exactly k clusters whatever the ties
and inversions; SciPy's `cut_tree` and `fcluster` do not. Nothing recurses: a tree can be n deep.
"""

from dataclasses import dataclass

import numpy as np

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.notes import warn

_ROUNDING = 1e-10


@dataclass(frozen=True)
class Tree:
    """A dendrogram, with its leaves laid out so that every cluster is a run of neighbours."""

    linkage: FloatArray
    """SciPy's matrix: the two nodes, the height and the size of each merge."""
    order: IntArray
    """The leaves, from left to right."""
    joins: IntArray
    """For each two neighbouring leaves, the merge that first puts them together."""
    roots: int = 1
    """The fewest clusters that a cut may have. The merges above that only hold a forest together."""

    def cut(self, k: int) -> IntArray:
        """Undo the last k − 1 merges, and return the cluster of each series, numbered from the left."""
        n = len(self.order)
        labels = np.zeros(n, dtype=np.int64)
        labels[self.order[1:]] = np.cumsum(self.joins >= n - k)
        return labels


def tree_of(linkage: FloatArray, roots: int = 1) -> Tree:
    """Make a tree from SciPy's linkage matrix, by laying out its leaves from the root down."""
    n = len(linkage) + 1
    children = linkage[:, :2].astype(np.int64).tolist()
    sizes = [1] * n + linkage[:, 3].astype(np.int64).tolist()
    leftmost = [0] * (2 * n - 1)
    joins = np.empty(n - 1, dtype=np.int64)
    for merge in range(n - 2, -1, -1):
        left, right = children[merge]
        leftmost[left] = leftmost[n + merge]
        leftmost[right] = leftmost[left] + sizes[left]
        joins[leftmost[right] - 1] = merge
    return Tree(linkage, np.argsort(leftmost[:n]), joins, roots)


def forest_of(n: int, merges: FloatArray) -> Tree:
    """Make a tree of n series from merges that may stop short of one cluster.

    What they leave apart is joined at the height of the highest merge, and counted in `roots`.
    """
    sizes = [1.0] * n + merges[:, 3].tolist()
    node, *others = np.setdiff1d(np.arange(len(sizes)), merges[:, :2]).tolist()
    top = merges[:, 2].max(initial=0)
    hung = []
    for other in others:
        sizes.append(sizes[node] + sizes[other])
        hung.append((min(node, other), max(node, other), top, sizes[-1]))
        node = len(sizes) - 1
    return tree_of(np.vstack([merges, *hung]), roots=len(others) + 1)


def report_inversions(tree: Tree) -> None:
    """Warn if a merge is lower than one that it contains."""
    heights = np.concatenate([np.zeros(len(tree.order)), tree.linkage[:, 2]])
    below = heights[tree.linkage[:, :2].astype(np.int64)].max(axis=1)
    count = np.count_nonzero(tree.linkage[:, 2] < below * (1 - _ROUNDING))
    if count:
        warn(
            "inversion",
            f"At {count} of the tree's {len(below)} merges, a branch joins lower down than one inside it, so "
            "the drawing may look tangled. Such an inversion is normal with centroid linkage or contiguity. "
            "The clusters are not affected, because they follow the order of the merges.",
        )
