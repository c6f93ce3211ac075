"""What the algorithms work on, whole or for some of the series."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import squareform

from app.schemas.clustering_constraints import (
    ContiguousConstraint,
    SpatialConstraint,
    check_components,
    places_of,
)
from app.schemas.clusterings import ClusteringSpec
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.condensed import condense, subset
from worker.engine.cluster.contiguous import edges_among
from worker.engine.cluster.places import great_circle_distances, nearest_neighbors, planar_distances
from worker.engine.cluster.points import Points
from worker.engine.distance.dtw import Dtw
from worker.engine.distance.prepared import Prepared
from worker.engine.notes import warn
from worker.jobs.clusterings.comparing import Comparison
from worker.runtime.job import Job


@dataclass(frozen=True)
class Whole:
    """All the series that are clustered. What the job has no use for is None."""

    ids: list[str]
    matrix: FloatArray | None
    points: Points | None
    vectors: FloatArray | None
    places: FloatArray | None
    edges: IntArray | None


@dataclass(frozen=True)
class Material:
    """Some of the series, in some order. Each view of them is made when it is first asked for."""

    whole: Whole
    members: IntArray

    def __len__(self) -> int:
        return len(self.members)

    def take(self, positions: IntArray) -> "Material":
        return replace(self, members=self.members[positions])

    @cached_property
    def by_id(self) -> IntArray:
        """Random choices are made in this order, so that the order of the input cannot change them."""
        ids = [self.whole.ids[member] for member in self.members.tolist()]
        return np.array(sorted(range(len(ids)), key=ids.__getitem__))

    @cached_property
    def matrix(self) -> FloatArray:
        return (
            self.points.condensed() if self.whole.matrix is None else subset(self.whole.matrix, self.members)
        )

    @cached_property
    def points(self) -> Points:
        assert self.whole.points is not None
        return self.whole.points.take(self.members)

    @cached_property
    def vectors(self) -> FloatArray:
        assert self.whole.vectors is not None
        return self.whole.vectors[self.members]

    @cached_property
    def places(self) -> FloatArray:
        assert self.whole.places is not None
        return subset(self.whole.places, self.members)

    @cached_property
    def edges(self) -> IntArray | None:
        edges = self.whole.edges
        return None if edges is None else edges_among(len(self.whole.ids), edges, self.members)


def gather(job: Job[ClusteringSpec], comparison: Comparison) -> Material:
    spec, tiling, measure = job.spec, comparison.tiling, comparison.measure
    ids = job.results.one("ids")
    matrix = points = vectors = places = edges = None
    if isinstance(spec.constraint, SpatialConstraint):
        places = _places(job, spec.constraint, ids)
    if isinstance(spec.constraint, ContiguousConstraint):
        edges = _edges(job, spec.constraint, ids)
    if not comparison.sampled:
        matrix = condense(tiling.n, tiling.strips(job.results))
    if measure is not None and (comparison.sampled or spec.algorithm.needs_coordinates):
        points = Points(Prepared.join([Prepared(**band) for band in job.scratch.iterate("bands")]), measure)
        if spec.algorithm.needs_coordinates and not isinstance(measure, Dtw):
            vectors = measure.coordinates(points.items)
    return Material(Whole(ids, matrix, points, vectors, places, edges), np.arange(len(ids)))


def _places(
    job: Job[ClusteringSpec], constraint: SpatialConstraint | ContiguousConstraint, ids: list[str]
) -> FloatArray:
    if constraint.matrix is not None:
        return subset(squareform(np.array(constraint.matrix), checks=False), constraint.matrix_rows(ids))
    places = places_of(dict(zip(ids, job.results.one("places"), strict=True)))
    return (great_circle_distances if places.geographic else planar_distances)(*places.coordinates.T)


def _edges(job: Job[ClusteringSpec], constraint: ContiguousConstraint, ids: list[str]) -> IntArray:
    if constraint.nearest is not None:
        edges = nearest_neighbors(_places(job, constraint, ids), constraint.nearest)
    else:
        edges = constraint.edges(ids)
        if unused := len(constraint.neighbors or ()) - len(edges):
            warn(
                "neighbors_dropped",
                f"{unused:,} pairs of neighbors name a series that is not being clustered.",
            )
    check_components(ids, edges, job.spec.k or job.spec.max_k, "k" if job.spec.k else "max_k")
    return edges
