"""The scratch lists that pass between the stages of a clustering.

`worker.jobs.shared` has three more, and `app.store.clusterings` those that stay with the result.
"""

from dataclasses import dataclass

from app.schemas.clustering_results import SeriesStatus
from app.store.lists import Key, dataclass_key
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.density.heading import Terms
from worker.engine.distance.prepared import Prepared


@dataclass(frozen=True)
class Outlook:
    """Where one series is heading: a row of `Headings.outlooks`, and why it is empty if it is."""

    figures: FloatArray
    status: SeriesStatus | None


TERMS = dataclass_key("terms", Terms)
"""Under `forecast_density`: what is compared with what."""
STALE = Key[IntArray]("stale")
"""Under `forecast_density`: the positions of the series that stopped long before the others."""
SERIES_OUTLOOKS = dataclass_key("outlooks", Outlook)
"""Under `forecast_density`: one for each series that could be forecast."""
USABLE_COUNT = Key[int]("usable")
"""How many series could be prepared."""
BANDS = dataclass_key("bands", Prepared)
"""What the distance compares, for the series of each band of the tiling."""
