"""Constraints that tie a clustering to a map."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import Request
from app.schemas.datasets import SeriesId
from app.schemas.jobs import BULKY
from app.schemas.matrices import Matrix, MatrixIds


class MapConstraint(Request):
    """What both constraints have: a way to give the distances between places."""

    ids: MatrixIds | None = None
    """The ids of the series that the rows and columns of `matrix` stand for, in order."""
    matrix: Matrix | None = None
    """The distances between the series' places, such as travel times, as a square table. If left out, places
    are read from the attributes `lat` and `lon`, or `x` and `y`."""

    @model_validator(mode="after")
    def _matrix_has_ids(self) -> Self:
        if (self.ids is None) != (self.matrix is None):
            raise ValueError("Give ids and matrix together, or neither.")
        return self


class SpatialConstraint(MapConstraint):
    """Favours clusters whose members lie near each other on the map.

    It is Ward's method on a mixture of the distances between the series and those between their places.
    """

    name: Literal["spatial"]
    """Selects this constraint."""
    alpha: float | None = Field(None, ge=0, le=1)
    """How much place counts, from 0 (not at all) to 1 (only place). If left out, it is the weight that makes
    the clusters most compact on the map while keeping 90% of their fit to the series."""


class NeighborPair(Request):
    """Two series whose places are next to each other."""

    a: SeriesId
    """The id of one of the two series."""
    b: SeriesId
    """The id of the other series."""


class ContiguousConstraint(MapConstraint):
    """Lets only neighbours merge, so that every cluster is one connected region on the map."""

    name: Literal["contiguous"]
    """Selects this constraint."""
    neighbors: Annotated[list[NeighborPair], Field(min_length=1, fail_fast=True), BULKY] | None = None
    """The pairs of series whose places are next to each other. Give either this or `nearest`."""
    nearest: int | None = Field(None, ge=1, le=100)
    """Takes each series to be next to this many others, those whose places are nearest. Give either this or
    `neighbors`."""

    @model_validator(mode="after")
    def _one_graph(self) -> Self:
        if (self.neighbors is None) == (self.nearest is None):
            raise ValueError("Give either neighbors, a list of pairs, or nearest, a number such as 6.")
        if self.neighbors is not None and self.matrix is not None:
            raise ValueError("ids and matrix go with nearest. A list of neighbors needs no places.")
        return self
