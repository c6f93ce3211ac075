"""The distances that only a clustering has: between forecast densities, and from a ready matrix."""

from typing import Literal, get_args

from app.schemas.densities import DensityOptions
from app.schemas.distances import DistanceSpec, SeriesDistance
from app.schemas.matrices import Matrix, MatrixIds

Compare = Literal["level", "change", "growth"]


class ForecastDensityDistance(DistanceSpec, DensityOptions):
    """The distance between the distributions that two series are forecast to have at the horizon."""

    name: Literal["forecast_density"]
    """Selects this distance."""
    metric: Literal["wasserstein", "l1", "l2", "hellinger"] = "wasserstein"
    """`wasserstein` is the mean gap between quantiles. The others stop growing once densities part."""
    compare: Literal["auto", Compare] = "auto"
    """The `level`, its `change` from the last value, or its `growth` in proportion to that value.

    `auto` is `growth` if every value is positive, else `change`.
    """

    @property
    def signature_length(self) -> int:
        """About how many numbers stand for each density."""
        return 64 if self.metric == "wasserstein" else 512

    def _nanoseconds(self, length: float) -> float:
        return 20 if self.metric == "wasserstein" else 400


class PrecomputedDistance(DistanceSpec):
    """Distances that you bring. No dataset is needed; if one is named, it lends its places."""

    name: Literal["precomputed"]
    """Selects this distance."""
    ids: MatrixIds
    """What the rows and columns stand for."""
    matrix: Matrix
    """Square, symmetric, not negative, and zero on the diagonal."""


class ReusedDistance(DistanceSpec):
    """The series and distances of an earlier clustering. If a dataset is named, it lends its places."""

    name: Literal["reuse"]
    """Selects this distance."""
    job_id: str
    """A clustering that succeeded, and computed every pair."""


ClusteringDistance = ForecastDensityDistance | SeriesDistance | PrecomputedDistance | ReusedDistance

WITH_COORDINATES = [
    get_args(spec.model_fields["name"].annotation)[0]
    for spec in get_args(SeriesDistance)
    if spec.has_coordinates
]
