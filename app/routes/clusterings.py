"""What a finished clustering serves besides its result."""

from typing import Annotated

from fastapi import Depends, Path, Query, Response
from fastapi.responses import PlainTextResponse

from app.routes.router import JobId, Limit, Owner, PositionCursor, json_object, json_response, new_router
from app.schemas.clustering_results import DensityPage, DistancePage, Partition
from app.schemas.dendrograms import Branch, Dendrogram
from app.store.clusterings import DENSITIES
from app.store.store import store
from app.views import dendrogram
from app.views.clusterings import StoredClustering

router = new_router("clusterings")
_JOB = "/v1/clusterings/{job_id}"


def _clustering(job_id: JobId, owner: Owner) -> StoredClustering:
    return StoredClustering(store().jobs.succeeded(owner, job_id, "clusterings"))


Clustering = Annotated[StoredClustering, Depends(_clustering)]
MaxDepth = Annotated[
    int,
    Query(
        ge=0,
        le=100,
        description="How many levels to give. A deeper branch is folded into a list of its series.",
    ),
]


@router.get(f"{_JOB}/dendrogram", response_model=Dendrogram)
def get_dendrogram(clustering: Clustering) -> Response:
    """Get a clustering's tree as flat lists: SciPy's linkage matrix, and nodes for `d3.stratify`."""
    tree = dendrogram.flat(clustering.tree, clustering.assignments(clustering.summary["k"]))
    return json_response(tree.model_dump_json().encode())


@router.get(f"{_JOB}/dendrogram/tree", response_model=Branch)
def get_dendrogram_tree(clustering: Clustering, max_depth: MaxDepth = 40) -> Response:
    """Get a clustering's tree as nested objects, ready for `d3.hierarchy`."""
    root = dendrogram.nested(clustering.tree, clustering.assignments(clustering.summary["k"]), max_depth)
    return json_response(root.model_dump_json().encode())


@router.get(f"{_JOB}/dendrogram/newick", response_class=PlainTextResponse)
def get_dendrogram_newick(clustering: Clustering) -> str:
    """Get a clustering's tree as Newick text, which most tree viewers read."""
    return dendrogram.newick(clustering.tree)


@router.get(f"{_JOB}/partitions/{{k}}", response_model=Partition)
def get_partition(
    clustering: Clustering,
    k: Annotated[int, Path(ge=1, description="How many clusters to divide the series into.")],
) -> Response:
    """Get the same series in another number of clusters, without running the job again.

    A tree can be cut into any number. An algorithm that makes no tree has only the numbers that it tried.
    """
    return json_response(clustering.partition(k).model_dump_json().encode())


@router.get(f"{_JOB}/distances", response_model=DistancePage)
def get_clustering_distances(
    clustering: Clustering, limit: Limit = 1000, cursor: PositionCursor = None
) -> Response:
    """Get the distance between every two series, some rows at a time. A page has at most a million cells."""
    return json_response(clustering.distances(int(cursor or 0), limit).model_dump_json().encode())


@router.get(f"{_JOB}/densities", response_model=DensityPage)
def list_clustering_densities(
    clustering: Clustering, limit: Limit = 1000, cursor: PositionCursor = None
) -> Response:
    """List the forecasts that the series were compared by, if the distance was `forecast_density`."""
    items, next_cursor = clustering.densities().page(DENSITIES.name, int(cursor or 0), limit)
    return json_response(json_object(items=items, next_cursor=next_cursor))
