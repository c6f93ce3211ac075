"""The views of each kind, and the choice of one for a request."""

from app.schemas.problems import ProblemError
from app.views.charts import (
    alarms,
    backtests,
    classifications,
    clusterings,
    decompositions,
    descriptions,
    fans,
    inputs,
    planning,
    representations,
    segmentations,
    transforms,
    windows,
)
from app.views.charts.canvas import Canvas
from app.views.charts.marks import Spec
from app.views.charts.subject import Subject, View

# The first view that a job has is its default. A kind that is not here shows its input.
_VIEWS: dict[str, list[View]] = {
    "anomalies": alarms.ANOMALY_VIEWS,
    "backtests": backtests.VIEWS,
    "classifications": classifications.VIEWS,
    "clusterings": clusterings.VIEWS,
    "decompositions": decompositions.VIEWS,
    "densities": fans.DENSITY_VIEWS,
    "descriptions": descriptions.VIEWS,
    "discords": windows.DISCORD_VIEWS,
    "events": alarms.EVENT_VIEWS,
    "forecasts": [*fans.FORECAST_VIEWS, *planning.VIEWS],
    "motifs": windows.MOTIF_VIEWS,
    "representations": representations.VIEWS,
    "segmentations": segmentations.VIEWS,
    "transforms": transforms.VIEWS,
}


def views_of(subject: Subject) -> list[View]:
    return [view for view in _VIEWS.get(subject.stored.job.kind, inputs.VIEWS) if view.exists(subject)]


def draw(subject: Subject, name: str | None, width: int) -> Spec:
    return _choose(subject, name).draw(subject, Canvas(width, subject.panel.calendar))


def _choose(subject: Subject, name: str | None) -> View:
    """The view of that name, or else the first that takes what was given."""
    views = views_of(subject)
    job = f"Job {subject.stored.job.id}"
    fitting = [view for view in views if name in (None, view.name)]
    if not fitting:
        lacks = "no chart" if name is None else f"no view {name[:100]!r}"
        gone = "" if subject.has_dataset(subject.spec["dataset_id"]) else " Its dataset has been deleted."
        detail = f"{job} has {lacks}.{gone} Its views are: {_names(views)}."
        raise ProblemError("view_not_found", detail, status=404, pointer="/query/view")
    for parameter, given, taking in (
        ("series_id", subject.series_id, [view for view in views if view.per_series]),
        ("k", subject.k, [view for view in views if view.takes_k]),
    ):
        if given is not None:
            refused = fitting[0]
            fitting = [view for view in fitting if view in taking]
            if not fitting:
                cure = f", or ask for one that does: {_names(taking)}" if taking else ""
                detail = f"The view {refused.name} takes no {parameter}. Leave it out{cure}."
                raise ProblemError("invalid_request", detail, pointer=f"/query/{parameter}")
    return fitting[0]


def _names(views: list[View]) -> str:
    return ", ".join(view.name for view in views) or "none"
