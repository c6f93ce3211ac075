"""A hierarchy of series: the option that names it, and what a result says of it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import Reply
from app.schemas.forecast_models import ForecastOptions


class HierarchyOptions(ForecastOptions):
    """The options of a job whose forecasts can be made to add up."""

    hierarchy: Annotated[list[str], Field(max_length=10)] | None = None
    """The attributes that group the series, from the top down, such as `["State", "Region"]`. The total and
    each group are then forecast too, and all the forecasts are adjusted so that they add up. `[]` adds only
    the total."""

    @model_validator(mode="after")
    def _distinct_levels(self) -> Self:
        if self.hierarchy and len(set(self.hierarchy)) < len(self.hierarchy):
            raise ValueError("hierarchy names an attribute twice. Name each once.")
        return self


class HierarchyNode(Reply):
    """Where a series, a subtotal or the total lies in the hierarchy."""

    level: str
    """The entry's level: `total`, the attribute that makes its group, or `series`."""
    depth: int
    """How far down the entry lies: 0 for the total, 1 for the groups under it, and so on."""
    parent: str | None
    """The id of the total or subtotal just above the entry. It is null for the total."""
    attributes: dict[str, str | None]
    """The entry's value for each of the hierarchy's attributes, down to its own level. An attribute that it
    lacks is null."""
    series_count: int
    """How many series of the input the entry adds up."""


class Reconciliation(Reply):
    """How the forecasts were adjusted to add up."""

    levels: list[str]
    """The name of each level of the hierarchy, from `total` down to `series`."""
    aggregate_count: int
    """How many entries are totals or subtotals. They come first in `series`, from the top down."""
    method: Literal["mint_shrink", "mint_diagonal"]
    """The method of adjustment. `mint_shrink` allows for series whose errors move together. `mint_diagonal`
    does not, and is used when too few past errors can be kept to learn that."""
    shrinkage: float
    """How far the correlations between the series' errors were discounted, from 0 (trusted fully) to 1
    (ignored)."""
