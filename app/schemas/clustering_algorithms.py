"""The ways to form clusters."""

from typing import ClassVar, Literal

from pydantic import Field

from app.schemas.base import Request


class _Algorithm(Request):
    makes_tree: ClassVar[bool] = True
    needs_every_pair: ClassVar[bool] = True
    needs_coordinates: ClassVar[bool] = False


class AgglomerativeAlgorithm(_Algorithm):
    """Merges the two closest clusters until one is left."""

    name: Literal["agglomerative"]
    """Selects this algorithm."""
    linkage: Literal["ward", "average", "single", "complete", "centroid"] = "ward"
    """The distance between two clusters. `ward` is SciPy's, and R's `ward.D2`."""


class DivisiveAlgorithm(_Algorithm):
    """DIANA: splits the widest cluster until every series stands alone."""

    name: Literal["divisive"]
    """Selects this algorithm."""


class KMedoidsAlgorithm(_Algorithm):
    """Picks k of the series so that the total distance to the nearest is least: FasterPAM, or CLARA."""

    makes_tree = needs_every_pair = False
    name: Literal["k_medoids"]
    """Selects this algorithm."""


class KMeansAlgorithm(_Algorithm):
    """Moves k averages until the squared distances to the nearest are least.

    Under `dtw` it uses DBA, and under `sbd` it is k-Shape.
    """

    makes_tree = needs_every_pair = False
    needs_coordinates = True
    name: Literal["k_means"]
    """Selects this algorithm."""


class SpectralAlgorithm(_Algorithm):
    """Cuts the graph of nearest neighbours where it is thinnest, so clusters may have any shape."""

    makes_tree = False
    name: Literal["spectral"]
    """Selects this algorithm."""
    neighbors: int | None = Field(None, ge=2, le=1000)
    """How many series each is linked to. Left out: 10, or a quarter of the series if that is fewer."""


class GeneralizedWardAlgorithm(_Algorithm):
    """Wywiał's method, which gathers series that lie on one line (r = 2), one plane (r = 3), and so on."""

    needs_coordinates = True
    name: Literal["generalized_ward"]
    """Selects this algorithm."""
    r: int = Field(2, ge=1, le=10)
    """A group costs its size times the sum of the principal r × r minors of its scatter matrix."""


Algorithm = (
    AgglomerativeAlgorithm
    | DivisiveAlgorithm
    | KMedoidsAlgorithm
    | KMeansAlgorithm
    | SpectralAlgorithm
    | GeneralizedWardAlgorithm
)
