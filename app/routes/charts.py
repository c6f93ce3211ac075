"""Jobs and datasets as pictures. The code that draws is imported with the first chart, not at start-up."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from anyio import CapacityLimiter, to_thread
from fastapi import Query, Response
from pydantic_core import to_json

from app.routes.router import DatasetId, JobId, Owner, new_router
from app.schemas.base import TimeText
from app.schemas.charts import ChartPage, ChartView
from app.schemas.problems import ProblemError
from app.store.store import store
from app.views.charts.options import ChartOptions

router = new_router("charts")

_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png", "vega-lite": "application/json"}
_HEADERS = {"Content-Security-Policy": "default-src 'none'; sandbox", "X-Content-Type-Options": "nosniff"}
_FILE = {"schema": {"type": "string", "format": "binary"}}
_REPLY: dict[int | str, dict[str, Any]] = {
    200: {
        "description": "The picture, or its Vega-Lite spec with the data inline.",
        "content": {
            "image/svg+xml": _FILE,
            "image/png": _FILE,
            "application/json": {"schema": {"type": "object"}},
        },
    }
}
# Requests wait here without a thread. Specs have a queue of their own, so that none waits for the renderer.
_SPECS = CapacityLimiter(2)
_PICTURES = CapacityLimiter(2)
_MOST_WAITING = 50

Format = Annotated[
    Literal["svg", "png", "vega-lite"], Query(description="A picture, or the spec that it is drawn from.")
]
Width = Annotated[
    int, Query(ge=240, le=2400, description="The chart's width in pixels. A PNG has two dots for each.")
]
Title = Annotated[str | None, Query(max_length=200, description="A title, in place of the chart's own.")]
Unit = Annotated[
    str | None,
    Query(max_length=60, description="What the values are measured in, such as `EUR`. It labels their axis."),
]
Start = Annotated[
    TimeText | None, Query(description="The first time to show, such as `2023` or `2023-06-15`.")
]
End = Annotated[
    TimeText | None, Query(description="The last time to show. `2024-03` runs to the end of March.")
]


@router.get("/v1/jobs/{job_id}/charts")
def list_charts(job_id: JobId, owner: Owner) -> ChartPage:
    """List the views that this job can be drawn in, the default first."""
    from app.views.charts.catalog import views_of
    from app.views.charts.subject import Subject

    views = views_of(Subject(owner, store().jobs.succeeded(owner, job_id)))
    items = [
        ChartView(view=view.name, title=view.title, per_series=view.per_series, takes_k=view.takes_k)
        for view in views
    ]
    return ChartPage(items=items)


@router.get("/v1/jobs/{job_id}/chart", response_class=Response, responses=_REPLY)
async def get_chart(
    job_id: JobId,
    owner: Owner,
    format: Format = "svg",
    view: Annotated[
        str | None,
        Query(description="One of the job's `/charts`. By default the first that takes what else is given."),
    ] = None,
    series_id: Annotated[str | None, Query(description="The series, for a view that shows one.")] = None,
    k: Annotated[
        int | None, Query(ge=1, description="Draw a clustering with this many clusters, in place of its own.")
    ] = None,
    width: Width = 800,
    title: Title = None,
    unit: Unit = None,
    start: Start = None,
    end: End = None,
) -> Response:
    """Draw a job's result. What is too large to draw is thinned, and a footnote says so.

    A series is labelled by its `name` attribute, if it had one when the job was submitted.
    """
    options = _options(format, title, unit, start, end)

    def spec() -> dict[str, Any]:
        from app.views.charts.catalog import draw
        from app.views.charts.subject import Subject

        subject = Subject(owner, store().jobs.succeeded(owner, job_id), series_id, k)
        return draw(subject, view, width, options)

    return await _reply(spec, format)


@router.get("/v1/datasets/{dataset_id}/chart", response_class=Response, responses=_REPLY)
async def get_dataset_chart(
    dataset_id: DatasetId,
    owner: Owner,
    format: Format = "svg",
    series_id: Annotated[str | None, Query(description="Draw this series alone.")] = None,
    width: Width = 800,
    title: Title = None,
    unit: Unit = None,
    start: Start = None,
    end: End = None,
) -> Response:
    """Draw a dataset's series as lines. A series is labelled by its `name` attribute, if it has one."""
    options = _options(format, title, unit, start, end)

    def spec() -> dict[str, Any]:
        from app.views.charts.canvas import Canvas
        from app.views.charts.inputs import series_chart
        from app.views.charts.names import SeriesNames

        name = store().datasets.get(owner, dataset_id).name
        panel = store().datasets.panel(owner, dataset_id)
        canvas = Canvas(width, panel.calendar, options, SeriesNames(panel))
        return series_chart(panel, name or "Dataset", series_id, canvas)

    return await _reply(spec, format)


def _options(
    format: str, title: str | None, unit: str | None, start: str | None, end: str | None
) -> ChartOptions:
    """Gather the parameters of a chart's look. A title or a unit that is blank counts as left out."""
    title = (title or "").strip() or None
    unit = (unit or "").strip() or None
    return ChartOptions(title, unit, start, end, interactive=format == "vega-lite")


async def _reply(spec: Callable[[], dict[str, Any]], format: str) -> Response:
    """Build a spec and draw it in a thread, or refuse if too many charts are waiting."""

    def body() -> bytes:
        from app.views.charts.renderer import renderer

        return to_json(spec()) if format == "vega-lite" else renderer.render(spec(), format)

    queue = _SPECS if format == "vega-lite" else _PICTURES
    if queue.statistics().tasks_waiting >= _MOST_WAITING:
        detail = f"{_MOST_WAITING} charts are waiting to be drawn. Ask again shortly, for fewer at a time."
        raise ProblemError("too_many_charts", detail, status=429, retry_after=5)
    content = await to_thread.run_sync(body, limiter=queue)
    return Response(content, headers=_HEADERS, media_type=_MEDIA_TYPES[format])
