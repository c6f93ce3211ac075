"""A hierarchy of series: the option that names it, and what a result says of it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import Reply
from app.schemas.forecast_models import ForecastOptions


class HierarchyOptions(ForecastOptions):
    """The options of a job whose forecasts can be made to add up."""

    hierarchy: Annotated[list[str], Field(max_length=10)] | None = None
    """Attributes that group the series, from the top down, such as `["State", "Region"]`. The total and each
    group are forecast too, and all means are adjusted to add up. `[]` adds the total alone."""

    @model_validator(mode="after")
    def _distinct_levels(self) -> Self:
        if self.hierarchy and len(set(self.hierarchy)) < len(self.hierarchy):
            raise ValueError("hierarchy names an attribute twice.")
        return self


class HierarchyNode(Reply):
    """Where a series or an aggregate lies in the hierarchy."""

    level: str
    """`total`, the attribute that makes the group, or `series`."""
    depth: int
    """0 for the total, 1 for the groups under it, and so on."""
    parent: str | None
    """The id of the aggregate above it; null for the total."""
    attributes: dict[str, str | None]
    """Its values of the hierarchy's attributes, as far down as it lies. Null is one that it lacks."""
    series_count: int
    """How many series of the input it holds."""


class Reconciliation(Reply):
    """How the forecasts were made to add up."""

    levels: list[str]
    """The name of each depth, from `total` to `series`."""
    aggregate_count: int
    """How many entries are aggregates. They come first in `series`, from the top down."""
    method: Literal["mint_shrink", "mint_diagonal"]
    """`mint_diagonal` takes the errors as uncorrelated, where too few can be kept to learn more."""
    shrinkage: float
    """How far the errors' correlations were drawn to zero, from 0 to 1."""
