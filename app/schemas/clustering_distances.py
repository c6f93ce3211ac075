"""The distances that only a clustering has: between forecast densities, and from a ready matrix."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from app.schemas.densities import DensityOptions
from app.schemas.distances import DistanceSpec, SeriesDistance
from app.schemas.matrices import Matrix, MatrixIds

Compare = Literal["level", "change", "growth"]


class ForecastDensityDistance(DistanceSpec, DensityOptions):
    """Compares series by where they are heading: the whole range of outcomes that is forecast for each."""

    name: Literal["forecast_density"]
    """Selects this distance."""
    metric: Literal["wasserstein", "l1", "l2", "hellinger"] = "wasserstein"
    """How two forecast ranges are compared. `wasserstein` is the average gap between them, and keeps growing
    as they move apart. `l1`, `l2` and `hellinger` measure how little they overlap, so they stop growing once
    there is no overlap."""
    compare: Literal["auto", Compare] = "auto"
    """What is compared. `level` is the forecast itself, `change` is its difference from a past value called
    the base, and `growth` is that difference as a share of the base.

    `auto` means `growth` if most series are not negative, and otherwise `change`. It also chooses
    `horizon`, `window`, `base_lag`, `spread_weight` and `bounded` so that a season is not mistaken for
    growth. For monthly data, it compares the next 12 months with the last 12.
    """
    window: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    """How many forecast steps are added up before comparing, ending at the horizon. If left out, it is chosen
    when `compare` is `auto`, and is otherwise 1."""
    base_lag: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    """How many steps before the window its base lies, such as 12 to set months against the same months a year
    earlier. It must be at least `horizon`.

    If left out, it is a whole number of seasonal cycles. But if `compare` is given and `window` is not, the
    base is the last value.
    """
    spread_weight: Annotated[float, Field(ge=0, le=10)] | None = None
    """How much a difference in uncertainty counts, beside a difference in direction. At 0, series are grouped
    by direction alone. It changes the distances, and not the forecasts.

    If left out, it is a third when `compare` is `auto`, and otherwise 1.
    """
    bounded: bool | None = None
    """Whether growth is compared on a scale from −2 to 2, so that a series with a tiny base cannot dominate
    the tree, and one with no base keeps a place in it.

    That scale is 2(a − b)/(a + b), where a is the window and b is the base. If left out, it is used only when
    `compare` is `auto` and that chooses `growth`.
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
    """Uses a table of distances that you bring.

    No dataset is needed. If you name one, only its places are read, for a `constraint`.
    """

    name: Literal["precomputed"]
    """Selects this distance."""
    ids: MatrixIds
    """The names of the things that the rows and columns of `matrix` stand for, in order."""
    matrix: Matrix
    """The distance between each two of them. The table must be square and symmetric, with zeros on its
    diagonal and no negative number."""


class ReusedDistance(DistanceSpec):
    """Uses the series and distances of an earlier clustering, so that they need not be computed again.

    No dataset is needed. If you name one, only its places are read, for a `constraint`.
    """

    name: Literal["reuse"]
    """Selects this distance."""
    job_id: str
    """The id of the earlier clustering. It must have succeeded, and have compared every pair of series."""


ClusteringDistance = ForecastDensityDistance | SeriesDistance | PrecomputedDistance | ReusedDistance

WITH_COORDINATES = [
    get_args(spec.model_fields["name"].annotation)[0]
    for spec in get_args(SeriesDistance)
    if spec.has_coordinates
]
"""The names of the distances under which series can be averaged."""
