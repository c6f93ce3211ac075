"""The ways to form clusters."""

from typing import ClassVar, Literal

from pydantic import Field

from app.schemas.base import Request


class _Algorithm(Request):
    makes_tree: ClassVar[bool] = True
    """Whether it gives a dendrogram, which can be cut at any k."""
    needs_every_pair: ClassVar[bool] = True
    """False where it can work from samples, above the limit on pairs."""
    needs_coordinates: ClassVar[bool] = False
    """Whether it averages series, which only some distances allow."""


class AgglomerativeAlgorithm(_Algorithm):
    """Builds a tree by merging the two most similar clusters, again and again, until one is left."""

    name: Literal["agglomerative"]
    """Selects this algorithm."""
    linkage: Literal["ward", "average", "single", "complete", "centroid"] = "ward"
    """How the distance between two clusters is measured. `ward` favours compact clusters, and is SciPy's
    `ward` and R's `ward.D2`. `average` takes the mean over their pairs of members, `single` the closest pair,
    `complete` the furthest pair, and `centroid` the distance between their centres."""


class DivisiveAlgorithm(_Algorithm):
    """DIANA: builds a tree by splitting the widest cluster until every series stands alone."""

    name: Literal["divisive"]
    """Selects this algorithm."""


class KMedoidsAlgorithm(_Algorithm):
    """Picks k typical series, and puts every other series with the one that it is most like.

    It uses FasterPAM, or CLARA for very many series. It makes no tree.
    """

    makes_tree = needs_every_pair = False
    name: Literal["k_medoids"]
    """Selects this algorithm."""


class KMeansAlgorithm(_Algorithm):
    """Finds k averages, and puts every series with the one that it is most like. It makes no tree.

    With the distance `dtw` the averages come from DBA, and with `sbd` the method is k-Shape.
    """

    makes_tree = needs_every_pair = False
    needs_coordinates = True
    name: Literal["k_means"]
    """Selects this algorithm."""


class SpectralAlgorithm(_Algorithm):
    """Links each series to those most like it, and cuts that network where the links are fewest.

    The clusters may have any shape. It makes no tree.
    """

    makes_tree = False
    name: Literal["spectral"]
    """Selects this algorithm."""
    neighbors: int | None = Field(None, ge=2, le=1000)
    """How many similar series each series is linked to. If left out, it is 10, or a quarter of the series if
    that is fewer."""


class GeneralizedWardAlgorithm(_Algorithm):
    """Wywiał's method, which gathers series that lie along one line or in one plane, even if far apart."""

    needs_coordinates = True
    name: Literal["generalized_ward"]
    """Selects this algorithm."""
    r: int = Field(2, ge=1, le=10)
    """The shape that a cluster should have: 1 for a point, 2 for a line, 3 for a plane, and so on. A cluster
    costs its size times the sum of the principal r × r minors of its scatter matrix."""


Algorithm = (
    AgglomerativeAlgorithm
    | DivisiveAlgorithm
    | KMedoidsAlgorithm
    | KMeansAlgorithm
    | SpectralAlgorithm
    | GeneralizedWardAlgorithm
)
