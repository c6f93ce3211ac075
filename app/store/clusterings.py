"""The lists that a clustering keeps with its result, for its routes, its charts and `reuse`.

Their names and forms are part of the stored format. The distances are in `tiles`.
"""

from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from app.calendar.panel import Attributes
from app.clusters.headings import Headings
from app.schemas.clustering_results import SeriesCluster, SeriesStatus
from app.schemas.densities import SeriesDensity
from app.store.lists import Key, Lists, dataclass_key, model_key
from app.store.tiles import Tiling


class TreeArrays(TypedDict):
    """SciPy's linkage matrix, the leaves from left to right, and the merge that joins each two neighbours."""

    linkage: NDArray[np.float64]
    order: NDArray[np.int64]
    joins: NDArray[np.int64]


# An item for each series of the input.
SERIES = model_key("series", SeriesCluster)
"""The result's entries."""
DENSITIES = model_key("densities", SeriesDensity)
"""Under `forecast_density`: the density at the horizon, in the series' own unit."""
CURVES = Key[NDArray[np.float64] | None]("curves")
"""Where that is not the density that was compared: two rows, of values in the terms of `compare` and of
their density."""

# One item, which covers the series that were clustered, in input order.
IDS = Key[list[str]]("ids")
PLACES = Key[list[Attributes]]("places")
"""The attributes that say where each series is."""
OUTLOOKS = Key[NDArray[np.float64]]("outlooks")
"""Under `forecast_density`: see `Headings.outlooks`."""
STATUSES = Key[list[SeriesStatus | None]]("statuses")
"""Only if some series has one."""
TILING = dataclass_key("tiling", Tiling)

# The partitions: a tree, or else an item of `LABELS` for each of `KS`.
KS = Key[NDArray[np.int64]]("ks")
TREE = Key[TreeArrays]("tree")
LABELS = Key[NDArray[np.int64]]("labels")
CLUSTER_IDS = Key[NDArray[np.int64]]("cluster_ids")
"""Only with `previous_job_id`: the id that each label of the job's own partition goes by."""


def read_headings(lists: Lists, distance: Mapping[str, Any]) -> Headings | None:
    """Read where the series are heading, or None if they were not forecast. `distance` is the result's."""
    if not lists[OUTLOOKS]:
        return None
    outlooks = lists[OUTLOOKS].one()
    return Headings(
        outlooks,
        statuses=lists[STATUSES].one() if lists[STATUSES] else [None] * len(outlooks),
        probabilities=distance["quantiles"],
        compare=distance["compare"],
        bounded=distance.get("bounded", False),
    )
