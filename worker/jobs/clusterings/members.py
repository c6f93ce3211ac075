"""What the algorithms work on: the distances, coordinates and places of all the series, or of some."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import squareform

from app.admission.places import check_components, listed_edges, matrix_rows, places_of
from app.clusters.headings import Headings
from app.schemas.clustering_constraints import ContiguousConstraint, SpatialConstraint
from app.schemas.clusterings import ClusteringSpec
from app.store.clusterings import IDS, PLACES, read_headings
from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.condensed import condense, subset
from worker.engine.cluster.contiguous import edges_among
from worker.engine.cluster.places import great_circle_distances, nearest_neighbors, planar_distances
from worker.engine.cluster.points import Points
from worker.engine.distance.dtw import Dtw
from worker.engine.distance.prepared import Prepared
from worker.engine.distance.sbd import Sbd
from worker.engine.notes import warn
from worker.jobs.clusterings.comparing import Comparison
from worker.jobs.clusterings.keys import BANDS
from worker.runtime.job import Job


@dataclass(frozen=True)
class Inputs:
    """What is known of all the series that are clustered. What the job has no use for is None."""

    ids: list[str]
    matrix: FloatArray | None
    """The distance of every pair, condensed."""
    points: Points | None
    """The prepared series, to be compared on demand."""
    vectors: FloatArray | None
    """A row of coordinates for each series."""
    places: FloatArray | None
    """The distance between every pair of places, condensed."""
    edges: IntArray | None
    """The pairs of series that are neighbours."""
    headings: Headings | None
    """Where each series is heading."""


@dataclass(frozen=True)
class Members:
    """Some of the series, in some order. Their part of each of the `inputs` is made on first use."""

    inputs: Inputs
    positions: IntArray
    """In `inputs`."""

    def __len__(self) -> int:
        return len(self.positions)

    def take(self, chosen: IntArray) -> "Members":
        """Pick some of these series, by their positions here."""
        return replace(self, positions=self.positions[chosen])

    @cached_property
    def by_id(self) -> IntArray:
        """Order them by id. Random choices go by this order, so that of the input cannot change them."""
        ids = [self.inputs.ids[member] for member in self.positions.tolist()]
        return np.array(sorted(range(len(ids)), key=ids.__getitem__))

    @cached_property
    def matrix(self) -> FloatArray:
        """Return their distances, condensed. They are computed now if the job has stored none."""
        if self.inputs.matrix is None:
            return self.points.condensed()
        return subset(self.inputs.matrix, self.positions)

    @cached_property
    def points(self) -> Points:
        """The members as prepared series, to be compared on demand. A ready matrix has none."""
        assert self.inputs.points is not None
        return self.inputs.points.take(self.positions)

    @cached_property
    def vectors(self) -> FloatArray:
        """A row of coordinates for each member. Only a distance with coordinates has them."""
        assert self.inputs.vectors is not None
        return self.inputs.vectors[self.positions]

    @cached_property
    def places(self) -> FloatArray:
        """Return the distances between their places, condensed."""
        assert self.inputs.places is not None
        return subset(self.inputs.places, self.positions)

    @cached_property
    def edges(self) -> IntArray | None:
        """Return the pairs of them that are neighbours, or None if any two may merge."""
        edges = self.inputs.edges
        return None if edges is None else edges_among(len(self.inputs.ids), edges, self.positions)


def gather(job: Job[ClusteringSpec], comparison: Comparison) -> Members:
    """Read from the store what this job's algorithm and constraint need."""
    spec = job.spec
    tiling = comparison.tiling
    measure = comparison.measure
    ids = job.results[IDS].one()
    matrix = None
    points = None
    vectors = None
    places = None
    edges = None
    if isinstance(spec.constraint, SpatialConstraint):
        places = _places(job, spec.constraint, ids)
    if isinstance(spec.constraint, ContiguousConstraint):
        edges = _edges(job, spec.constraint, ids)
    if not comparison.sampled:
        matrix = condense(tiling.n, tiling.strips(job.results))
    if measure is not None and (comparison.sampled or spec.algorithm.needs_coordinates):
        points = Points(Prepared.join(list(job.scratch[BANDS])), measure)
        if spec.algorithm.needs_coordinates and not isinstance(measure, Dtw | Sbd):
            vectors = measure.coordinates(points.items)
    headings = read_headings(job.results, comparison.distance)
    return Members(Inputs(ids, matrix, points, vectors, places, edges, headings), np.arange(len(ids)))


def _places(
    job: Job[ClusteringSpec], constraint: SpatialConstraint | ContiguousConstraint, ids: list[str]
) -> FloatArray:
    """Compute the condensed distances between the series' places, or take them from the spec."""
    if constraint.matrix is not None:
        return subset(squareform(np.array(constraint.matrix), checks=False), matrix_rows(constraint, ids))
    places = places_of(dict(zip(ids, job.results[PLACES].one(), strict=True)))
    return (great_circle_distances if places.geographic else planar_distances)(*places.coordinates.T)


def _edges(job: Job[ClusteringSpec], constraint: ContiguousConstraint, ids: list[str]) -> IntArray:
    """Find the pairs of series that may merge, as rows of two positions."""
    if constraint.nearest is not None:
        edges = nearest_neighbors(_places(job, constraint, ids), constraint.nearest)
    else:
        edges = listed_edges(constraint, ids)
        if unused := len(constraint.neighbors or ()) - len(edges):
            warn(
                "neighbors_dropped",
                f"{unused:,} pairs in `neighbors` name a series that is not being clustered, and were "
                "ignored.",
            )
    check_components(ids, edges, job.spec.k or job.spec.max_k, "k" if job.spec.k else "max_k")
    return edges
