"""The forms in which a clustering's tree is served."""

from typing import Any

from app.schemas.base import Reply
from app.schemas.clustering_results import SeriesHeading, SeriesStatus


class DendrogramNode(Reply):
    """A node of the tree: either one series, or the merging of two branches."""

    id: int
    """The node's number. The n series are 0 to n − 1, in the order of `labels`, and merge i is n + i."""
    parent_id: int | None
    """The number of the merge that takes this node in. It is null for the root of the tree."""
    label: str | None
    """The id of the series. It is null for a merge."""
    distance: float
    """The height of the merge, which says how different its two branches are. It is 0 for a series."""
    size: int
    """How many series lie under the node."""
    cluster: int | None
    """The id of the cluster that all the series under the node are in. It is null if they are in several."""
    forecast: SeriesHeading | None
    """Where the series is heading. It is given only when the distance is `forecast_density`. It is null for a
    merge, and for a series that has a `status`."""
    status: SeriesStatus | None
    """Why the series has no meaningful growth rate, as in its entry in the job's result."""


class Dendrogram(Reply):
    """A clustering's tree, as flat lists."""

    labels: list[str]
    """The ids of the series that were clustered, in the order of the input."""
    linkage: list[list[float]]
    """The tree as SciPy's linkage matrix. Each row is a merge: its two nodes, its height and its number of
    series."""
    order: list[int]
    """The series from left to right in the tree, as positions in `labels`."""
    nodes: list[DendrogramNode]
    """Every node of the tree, ready for `d3.stratify().parentId(d => d.parent_id)`."""


class Branch(Reply):
    """A clustering's tree, or a branch of it, as nested objects that are ready for `d3.hierarchy`."""

    id: int
    """The node's number, as in the flat form of the tree."""
    label: str | None
    """The id of the series. It is null for a merge."""
    distance: float
    """The height of the merge, which says how different its two branches are. It is 0 for a series."""
    size: int
    """How many series lie under the node."""
    cluster: int | None
    """The id of the cluster that all the series under the node are in. It is null if they are in several."""
    forecast: SeriesHeading | None
    """Where the series is heading. It is given only when the distance is `forecast_density`. It is null for a
    merge, and for a series that has a `status`."""
    status: SeriesStatus | None
    """Why the series has no meaningful growth rate, as in its entry in the job's result."""
    # Not `list[Branch]`: SDK generators stumble on a recursive schema.
    children: list[dict[str, Any]] | None
    """The left and the right branch, each in this same form. It is null for a series, and for a branch that
    was folded at `max_depth`."""
    members: list[str] | None
    """The ids of the branch's series from left to right, if it was folded at `max_depth`. Otherwise it is
    null."""
