"""The distances that only a clustering has: between forecast densities, and from a ready matrix."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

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
    """The `level` of the window, its `change` from the base, or its `growth` in proportion to the base.

    `auto` is `growth` if most series are not negative, else `change`. It also chooses `horizon` and the
    four options below so that no season passes for growth: for months, the next 12 against the last 12.
    """
    window: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    """How many steps, up to the horizon, are added up. Left out it is 1, unless `compare` is `auto`."""
    base_lag: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    """How many steps before the window its base lies; at least `horizon`.

    Left out, it is a whole number of cycles. If `compare` is given and `window` is not, the base is the last
    value.
    """
    spread_weight: Annotated[float, Field(ge=0, le=10)] | None = None
    """How much a difference in uncertainty counts beside one in direction. It changes only the distances.

    Left out it is 1, or a third if `compare` is `auto`.
    """
    bounded: bool | None = None
    """Whether growth is compared as 2(a − b)/(a + b), where a is the window and b the base.

    That lies between −2 and 2, so a tiny base cannot dominate the tree, and a series with no base keeps a
    place in it. Left out, it is true only where `auto` chooses `growth`.
    """

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if self.bounded and self.compare in ("level", "change"):
            raise ValueError(f"bounded is a scale for growth, and compare is {self.compare}. Leave one out.")
        if self.base_lag is not None and self.horizon is not None and self.base_lag < self.horizon:
            raise ValueError(
                f"A base_lag of {self.base_lag} puts the base in the future, as the horizon is "
                f"{self.horizon}. Give a base_lag of {self.horizon} or more, or leave it out."
            )
        return self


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
