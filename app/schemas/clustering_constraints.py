"""Constraints that tie a clustering to a map, and the places that they read from attributes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from app.calendar.panel import Attributes
from app.schemas.base import Request
from app.schemas.datasets import SeriesId
from app.schemas.jobs import BULKY
from app.schemas.matrices import Matrix, MatrixIds, check_matrix
from app.schemas.problems import ProblemError

_LIMITS = {"lat": 90.0, "lon": 360.0, "x": 1e100, "y": 1e100}
PLACE_ATTRIBUTES = tuple(_LIMITS)


@dataclass(frozen=True)
class Places:
    geographic: bool
    """Whether the coordinates are `lat` and `lon`, or `x` and `y`."""
    coordinates: NDArray[np.float64]


def places_of(attributes: Mapping[str, Attributes]) -> Places:
    """The place of each series, by whichever pair of attributes more of them have."""

    def placed(names: tuple[str, str]) -> list[str]:
        return [id for id, given in attributes.items() if all(given.get(name) is not None for name in names)]

    names = max(("lat", "lon"), ("x", "y"), key=lambda names: len(placed(names)))
    if missing := attributes.keys() - placed(names):
        first = next(id for id in attributes if id in missing)
        raise ProblemError(
            "no_place",
            f"{len(missing):,} of {len(attributes):,} series have no place; the first is {first!r}. Give "
            "every series the attributes lat and lon, or x and y (PUT /v1/datasets/{id}/attributes; with "
            "ready distances, also name that dataset_id), or give the constraint ids and a matrix.",
            pointer="/constraint",
        )
    for id, given in attributes.items():
        for name in names:
            value = given[name]
            if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > _LIMITS[name]:
                raise ProblemError(
                    "invalid_place",
                    f"Series {id!r} has {name} = {value!r}. Give a number within ±{_LIMITS[name]:g}.",
                    pointer="/constraint",
                )
    coordinates = np.array([[given[name] for name in names] for given in attributes.values()], np.float64)
    return Places(names[0] == "lat", coordinates)


class _OnMap(Request):
    ids: MatrixIds | None = None
    """The series that the rows of `matrix` stand for."""
    matrix: Matrix | None = None
    """The distances between places. Left out, places are the attributes `lat` and `lon`, or `x` and `y`."""

    @model_validator(mode="after")
    def _matrix_has_ids(self) -> Self:
        if (self.ids is None) != (self.matrix is None):
            raise ValueError("Give ids and matrix together, or neither.")
        return self

    def check_places(self, attributes: Mapping[str, Attributes]) -> None:
        if self.ids is None or self.matrix is None:
            places_of(attributes)
        else:
            check_matrix(self.ids, self.matrix, "/constraint")
            self.matrix_rows(list(attributes))

    def matrix_rows(self, ids: Sequence[str]) -> NDArray[np.int64]:
        """Where these series are in `matrix`."""
        row_of = {id: row for row, id in enumerate(self.ids or ())}
        if missing := [id for id in ids if id not in row_of]:
            raise ProblemError(
                "no_place",
                f"{len(missing):,} of {len(ids):,} series are not in the constraint's ids; the first is "
                f"{missing[0]!r}. Add them to the matrix, or leave them out with series_ids.",
                pointer="/constraint/ids",
            )
        return np.array([row_of[id] for id in ids], np.int64)


class SpatialConstraint(_OnMap):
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


class ContiguousConstraint(_OnMap):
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

    def edges(self, ids: Sequence[str]) -> NDArray[np.int64]:
        """The listed neighbours that are both among these series, as pairs of positions."""
        at = {id: position for position, id in enumerate(ids)}
        pairs = [(at[pair.a], at[pair.b]) for pair in self.neighbors or () if pair.a in at and pair.b in at]
        return np.array(pairs, np.int64).reshape(-1, 2)


def check_components(ids: Sequence[str], edges: NDArray[np.int64], most: int, field: str) -> None:
    """Refuse a map that falls into more pieces than the `most` clusters that `field` allows."""
    leader = list(range(len(ids)))

    def find(node: int) -> int:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    for a, b in edges.tolist():
        leader[find(a)] = find(b)
    pieces, sizes = np.unique([find(node) for node in range(len(ids))], return_counts=True)
    if len(pieces) > most:
        raise ProblemError(
            "disconnected",
            f"The neighbours form {len(pieces):,} components, which can never merge, but {field} is {most}. "
            f"The smallest has {sizes.min():,} series, among them {ids[pieces[sizes.argmin()]]!r}. Raise "
            f"{field} to {len(pieces):,}, or link the components with more neighbors or a larger nearest.",
            pointer="/constraint",
        )
