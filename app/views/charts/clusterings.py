"""The views of a clustering."""

from app.store.clusterings import TREE
from app.views.charts.cluster_densities import draw_densities
from app.views.charts.cluster_evidence import draw_alpha, draw_distances, draw_scores
from app.views.charts.cluster_groups import draw_groups
from app.views.charts.cluster_map import draw_map, has_places
from app.views.charts.cluster_members import (
    draw_member,
    draw_member_forecast,
    draw_series,
    has_densities,
    has_series,
)
from app.views.charts.dendrogram import draw_dendrogram
from app.views.charts.subject import Subject, View


def _has_series_and_forecasts(subject: Subject) -> bool:
    return has_densities(subject) and has_series(subject)


def _has_tree(subject: Subject) -> bool:
    return bool(subject.stored.results[TREE])


def _has_every_distance(subject: Subject) -> bool:
    return not subject.result["sampled"]


def _tried_several_ks(subject: Subject) -> bool:
    return len(subject.result["scores"]) > 1


VIEWS = [
    View(
        "groups", "Where each group is heading", draw_groups, takes_k=True, exists=_has_series_and_forecasts
    ),
    View("dendrogram", "Tree", draw_dendrogram, takes_k=True, exists=_has_tree),
    View("series", "Each group's series", draw_series, takes_k=True, exists=has_series),
    View("densities", "Likely outcomes", draw_densities, takes_k=True, exists=has_densities),
    View("map", "Map", draw_map, takes_k=True, exists=has_places),
    View("distances", "How far apart?", draw_distances, takes_k=True, exists=_has_every_distance),
    View("scores", "How many groups?", draw_scores, takes_k=True, exists=_tried_several_ks),
    View("alpha", "Weight of place", draw_alpha, exists=lambda job: job.result["spatial"]),
    View("fan", "One series' forecast", draw_member_forecast, per_series=True, exists=has_densities),
    View("member", "One series in its group", draw_member, per_series=True, takes_k=True, exists=has_series),
]
