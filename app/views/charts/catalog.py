"""The views of each kind, and the choice of one for a request."""

from app.schemas.problems import ProblemError
from app.views.charts import (
    alarms,
    backtests,
    classifications,
    clusterings,
    decompositions,
    descriptions,
    discords,
    fans,
    inputs,
    motifs,
    planning,
    representations,
    segmentations,
    transforms,
)
from app.views.charts.canvas import Canvas
from app.views.charts.marks import Spec
from app.views.charts.names import SeriesNames
from app.views.charts.options import ChartOptions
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
    "discords": discords.VIEWS,
    "events": alarms.EVENT_VIEWS,
    "forecasts": [*fans.FORECAST_VIEWS, *planning.VIEWS],
    "motifs": motifs.VIEWS,
    "representations": representations.VIEWS,
    "segmentations": segmentations.VIEWS,
    "transforms": transforms.VIEWS,
}


def views_of(subject: Subject) -> list[View]:
    """List the views that a job has, the default first."""
    return [view for view in _VIEWS.get(subject.stored.job.kind, inputs.VIEWS) if view.exists(subject)]


def draw(subject: Subject, name: str | None, width: int, options: ChartOptions) -> Spec:
    """Return the spec of a job's view of this name, or of its default, `width` pixels wide."""
    canvas = Canvas(width, subject.calendar, options, SeriesNames(subject.panel))
    return _choose(subject, name).draw(subject, canvas)


def _choose(subject: Subject, name: str | None) -> View:
    """Find the view of that name, or else the first that takes the `series_id` and `k` that were given."""
    views = views_of(subject)
    job = f"Job {subject.stored.job.id}"
    fitting = [view for view in views if name in (None, view.name)]
    if not fitting:
        lacks = "no chart" if name is None else f"no view {name[:100]!r}"
        gone = "" if subject.has_dataset(subject.spec["dataset_id"]) else " Its dataset has been deleted."
        detail = f"{job} has {lacks}.{gone} Its views are: {_names(views)}."
        raise ProblemError("view_not_found", detail, status=404, pointer="/query/view")
    if subject.series_id is not None:
        fitting = _those_taking("series_id", fitting, [view for view in views if view.per_series])
    if subject.k is not None:
        fitting = _those_taking("k", fitting, [view for view in views if view.takes_k])
    return fitting[0]


def _those_taking(parameter: str, candidates: list[View], takers: list[View]) -> list[View]:
    """Keep the candidates that are among the `takers` of a parameter, or raise a problem if none is."""
    if kept := [view for view in candidates if view in takers]:
        return kept
    cure = f", or ask for one that does: {_names(takers)}" if takers else ""
    detail = f"The view {candidates[0].name} takes no {parameter}. Leave it out{cure}."
    raise ProblemError("invalid_request", detail, pointer=f"/query/{parameter}")


def _names(views: list[View]) -> str:
    return ", ".join(view.name for view in views) or "none"
