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
    """The series that the rows of `matrix` stand for."""
    matrix: Matrix | None = None
    """The distances between places. Left out, places are the attributes `lat` and `lon`, or `x` and `y`."""

    @model_validator(mode="after")
    def _matrix_has_ids(self) -> Self:
        if (self.ids is None) != (self.matrix is None):
            raise ValueError("Give ids and matrix together, or neither.")
        return self


class SpatialConstraint(MapConstraint):
    """Ward's method on a mixture of the series' distances and those between their places."""

    name: Literal["spatial"]
    """Selects this constraint."""
    alpha: float | None = Field(None, ge=0, le=1)
    """The weight of place. Left out, it gains most in space while keeping 90% of the fit to the series."""


class NeighborPair(Request):
    """Two series that are next to each other."""

    a: SeriesId
    """One of them."""
    b: SeriesId
    """The other."""


class ContiguousConstraint(MapConstraint):
    """Only neighbours merge, so that every cluster is one connected region."""

    name: Literal["contiguous"]
    """Selects this constraint."""
    neighbors: Annotated[list[NeighborPair], Field(min_length=1, fail_fast=True), BULKY] | None = None
    """The pairs of neighbours."""
    nearest: int | None = Field(None, ge=1, le=100)
    """In place of `neighbors`: each series is next to those at this many nearest places."""

    @model_validator(mode="after")
    def _one_graph(self) -> Self:
        if (self.neighbors is None) == (self.nearest is None):
            raise ValueError("Give either neighbors, a list of pairs, or nearest, a number such as 6.")
        if self.neighbors is not None and self.matrix is not None:
            raise ValueError("ids and matrix go with nearest. A list of neighbors needs no places.")
        return self
