"""Where the series of a clustering lie on a map, and which of them are neighbours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.admission.matrices import check_matrix
from app.calendar.frequency import Integers
from app.calendar.panel import Attributes
from app.schemas.clustering_constraints import ContiguousConstraint, MapConstraint
from app.schemas.problems import ProblemError

_LARGEST_COORDINATE = {"lat": 90.0, "lon": 360.0, "x": 1e100, "y": 1e100}
PLACE_ATTRIBUTES = tuple(_LARGEST_COORDINATE)


@dataclass(frozen=True)
class Places:
    """The place of each series."""

    geographic: bool
    """Whether the coordinates are `lat` and `lon`, or `x` and `y`."""
    coordinates: NDArray[np.float64]
    """Of shape (series, 2)."""


def places_of(attributes: Mapping[str, Attributes]) -> Places:
    """Read the place of each series, by whichever pair of attributes more of them have.

    `attributes` is by id. A series without a place, or with one that is no coordinate, is refused.
    """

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
            _check_coordinate(id, name, given[name])
    coordinates = np.array([[given[name] for name in names] for given in attributes.values()], np.float64)
    return Places(names[0] == "lat", coordinates)


def check_places(constraint: MapConstraint, attributes: Mapping[str, Attributes]) -> None:
    """Refuse series that have no place, in their attributes or else in the constraint's matrix."""
    if constraint.ids is None or constraint.matrix is None:
        places_of(attributes)
    else:
        check_matrix(constraint.ids, constraint.matrix, "/constraint")
        matrix_rows(constraint, list(attributes))


def matrix_rows(constraint: MapConstraint, ids: Sequence[str]) -> Integers:
    """Find the row of each of these series in the constraint's `matrix`, and refuse one that has none."""
    row_of = {id: row for row, id in enumerate(constraint.ids or ())}
    if missing := [id for id in ids if id not in row_of]:
        raise ProblemError(
            "no_place",
            f"{len(missing):,} of {len(ids):,} series are not in the constraint's ids; the first is "
            f"{missing[0]!r}. Add them to the matrix, or leave them out with exclude_ids.",
            pointer="/constraint/ids",
        )
    return np.array([row_of[id] for id in ids], np.int64)


def listed_edges(constraint: ContiguousConstraint, ids: Sequence[str]) -> Integers:
    """Return the constraint's `neighbors` that are both among `ids`, as positions, of shape (pairs, 2)."""
    at = {id: position for position, id in enumerate(ids)}
    pairs = [(at[pair.a], at[pair.b]) for pair in constraint.neighbors or () if pair.a in at and pair.b in at]
    return np.array(pairs, np.int64).reshape(-1, 2)


def check_components(ids: Sequence[str], edges: Integers, most: int, field: str) -> None:
    """Refuse a map that falls into more separate regions than the `most` clusters that `field` allows."""
    roots, sizes = np.unique(_component_roots(len(ids), edges), return_counts=True)
    if len(roots) > most:
        raise ProblemError(
            "disconnected",
            f"The neighbours form {len(roots):,} components, regions with no link between them. Those can "
            f"never merge, but {field} is {most}. The smallest has {sizes.min():,} series, among them "
            f"{ids[roots[sizes.argmin()]]!r}. Raise {field} to {len(roots):,}, or link the regions with more "
            "neighbors or a larger nearest.",
            pointer="/constraint",
        )


def _check_coordinate(id: str, name: str, value: object) -> None:
    largest = _LARGEST_COORDINATE[name]
    if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > largest:
        detail = f"Series {id!r} has {name} = {value!r}. Give a number within ±{largest:g}."
        raise ProblemError("invalid_place", detail, pointer="/constraint")


def _component_roots(count: int, edges: Integers) -> list[int]:
    """Find for each node the one that stands for its connected component, by union-find.

    SciPy has this, but the API does not load SciPy.
    """
    parents = list(range(count))

    def root(node: int) -> int:
        while parents[node] != node:
            parents[node] = parents[parents[node]]
            node = parents[node]
        return node

    for a, b in edges.tolist():
        parents[root(a)] = root(b)
    return [root(node) for node in range(count)]
