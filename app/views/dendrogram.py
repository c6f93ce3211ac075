"""A stored tree as flat lists, nested objects or Newick text. Nothing recurses: a tree can be n deep."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.clusters.headings import Headings
from app.schemas.dendrograms import Branch, Dendrogram, DendrogramNode

# Newick reads a bare underscore as a space, so that needs quotes too.
_BARE_LABEL = re.compile(r"[A-Za-z0-9.-]+")


@dataclass(frozen=True)
class StoredTree:
    """A clustering's tree. Its nodes are numbered as SciPy does: the n leaves, then the merges in order."""

    ids: Sequence[str]
    """Of the leaves."""
    linkage: NDArray[np.float64]
    """A row for each merge: its two nodes, its height, and how many leaves it holds."""
    order: NDArray[np.int64]
    """The leaves, from left to right."""
    joins: NDArray[np.int64]
    """For each two neighbouring leaves, the merge that joins them."""
    headings: Headings | None = None
    """Where each leaf is heading."""

    def cut(self, k: int) -> NDArray[np.int64]:
        """Undo the last k − 1 merges, and return the cluster of each leaf, numbered from the left."""
        labels = np.zeros(len(self.ids), np.int64)
        labels[self.order[1:]] = np.cumsum(self.joins >= len(self.ids) - k)
        return labels

    @cached_property
    def children(self) -> list[list[int]]:
        """The two nodes that each node joins; none for a leaf."""
        of_leaves: list[list[int]] = [[]] * len(self.ids)
        return [*of_leaves, *self.linkage[:, :2].astype(np.int64).tolist()]

    @cached_property
    def heights(self) -> list[float]:
        """The height of each node; 0 for a leaf."""
        return list(np.append(np.zeros(len(self.ids)), self.linkage[:, 2]).tolist())


def flat(tree: StoredTree, clusters: Sequence[int]) -> Dendrogram:
    """List the nodes of a tree whose series are in these `clusters`."""
    parents = {child: node for node, pair in enumerate(tree.children) for child in pair}
    return Dendrogram(
        labels=list(tree.ids),
        linkage=tree.linkage.tolist(),
        order=tree.order.tolist(),
        nodes=[DendrogramNode(**node, parent_id=parents.get(node["id"])) for node in _nodes(tree, clusters)],
    )


def nested(tree: StoredTree, clusters: Sequence[int], max_depth: int) -> Branch:
    """Nest the nodes under the root, which has depth 0. A merge at `max_depth` lists its members instead."""
    nodes = _nodes(tree, clusters)
    leaves = [tree.ids[leaf] for leaf in tree.order.tolist()]
    pending = [(nodes[-1], 0, 0)]
    while pending:
        node, depth, leftmost = pending.pop()
        node["children"] = node["members"] = None
        if node["size"] > 1 and depth == max_depth:
            node["members"] = leaves[leftmost : leftmost + node["size"]]
        elif node["size"] > 1:
            left, right = node["children"] = [nodes[child] for child in tree.children[node["id"]]]
            pending += [(left, depth + 1, leftmost), (right, depth + 1, leftmost + left["size"])]
    return Branch(**nodes[-1])


def newick(tree: StoredTree) -> str:
    """Write the tree as Newick text. A branch's length is its drop in height, negative at an inversion."""
    text = []
    pending: list[int | str] = [";\n", len(tree.children) - 1]
    while pending:
        node = pending.pop()
        if isinstance(node, str):
            text.append(node)
        elif node < len(tree.ids):
            label = tree.ids[node]
            text.append(label if _BARE_LABEL.fullmatch(label) else "'" + label.replace("'", "''") + "'")
        else:
            left, right = tree.children[node]
            lengths = [tree.heights[node] - tree.heights[child] for child in (left, right)]
            # The stack is read from its end, so these are written as (left:length,right:length).
            pending += [f":{lengths[1]!r})", right, f":{lengths[0]!r},", left, "("]
    return "".join(text)


def _nodes(tree: StoredTree, of_leaves: Sequence[int]) -> list[dict[str, Any]]:
    """Give the fields of each node, from the clusters of the leaves. A merge of two clusters has none."""
    n = len(tree.ids)
    clusters: list[int | None] = list(of_leaves)
    for left, right in tree.children[n:]:
        clusters.append(clusters[left] if clusters[left] == clusters[right] else None)
    labels = [*tree.ids, *[None] * (n - 1)]
    sizes = [1] * n + tree.linkage[:, 3].astype(np.int64).tolist()
    nodes = []
    for id, height in enumerate(tree.heights):
        node = {"id": id, "label": labels[id], "distance": height, "size": sizes[id], "cluster": clusters[id]}
        nodes.append(node | _heading(tree, id))
    return nodes


def _heading(tree: StoredTree, node: int) -> dict[str, object]:
    """Give the fields that say where a leaf is heading. They are null for a merge."""
    if tree.headings is None or node >= len(tree.ids):
        return {"forecast": None, "status": None}
    return {"forecast": tree.headings.of_series(node), "status": tree.headings.statuses[node]}
