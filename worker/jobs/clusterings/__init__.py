"""Clusterings: prepare each series, compare every pair, form the clusters, and judge them."""

from typing import Any

from app.schemas.clustering_results import ClusteringResult
from app.schemas.clusterings import ClusteringSpec
from worker.jobs.clusterings.comparing import compare
from worker.jobs.clusterings.following import read_previous
from worker.jobs.clusterings.grouping import group
from worker.jobs.clusterings.members import gather
from worker.jobs.clusterings.reporting import report
from worker.runtime.job import Job

_EUCLIDEAN = {"distance": {"name": "euclidean"}}
REHEARSALS: list[dict[str, Any]] = [
    {},
    {"distance": {"name": "forecast_density", "metric": "l1"}, "algorithm": {"name": "k_medoids"}},
    {"distance": {"name": "dtw"}, "algorithm": {"name": "k_means"}, "k": 2},
    _EUCLIDEAN | {"algorithm": {"name": "divisive"}},
    _EUCLIDEAN | {"constraint": {"name": "spatial"}},
    _EUCLIDEAN | {"constraint": {"name": "contiguous", "nearest": 3}},
    *(
        {"distance": {"name": name}}
        for name in (
            "manhattan",
            "correlation",
            "cort",
            "lcss",
            "edit",
            "msm",
            "sbd",
            "sax",
            "acf",
            "maharaj",
        )
    ),
    {"distance": {"name": "spectral_divergence"}},
    {"distance": {"name": "dtw", "precision": "single"}},
    {"distance": {"name": "sbd"}, "algorithm": {"name": "k_means"}, "k": 2},
]


def run(job: Job[ClusteringSpec]) -> ClusteringResult:
    """Group the series of a job.

    Stages: those of `compare`. Only the last lead gets past it, so the rest runs once.
    """
    comparison = compare(job)
    members = gather(job, comparison)
    previous = read_previous(job)
    grouping = group(job, members, previous.k if previous else None)
    return report(job, comparison, members, grouping, previous)
