"""Jobs and datasets as pictures. The code that draws is imported with the first chart, not at start-up."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from anyio import CapacityLimiter, to_thread
from fastapi import Query, Response
from pydantic_core import to_json

from app.routes.router import DatasetId, JobId, Owner, new_router
from app.schemas.charts import ChartPage, ChartView
from app.schemas.problems import ProblemError
from app.store.store import store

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
# Requests wait here without a thread. Specs have a lane of their own, so that none waits for the renderer.
_SPECS = CapacityLimiter(2)
_PICTURES = CapacityLimiter(2)
_MOST_WAITING = 50

Format = Annotated[
    Literal["svg", "png", "vega-lite"], Query(description="A picture, or the spec that it is drawn from.")
]
Width = Annotated[int, Query(ge=240, le=2400, description="In pixels. A PNG has two dots for each.")]


@router.get("/v1/jobs/{job_id}/charts")
def list_charts(job_id: JobId, owner: Owner) -> ChartPage:
    """The views that this job can be drawn in, the default first."""
    from app.views.charts.catalog import views_of
    from app.views.charts.subject import Subject

    views = views_of(Subject(owner, store().jobs.succeeded(owner, job_id)))
    return ChartPage(
        items=[
            ChartView(view=v.name, title=v.title, per_series=v.per_series, takes_k=v.takes_k) for v in views
        ]
    )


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
) -> Response:
    """A job's result as a chart. What is too large to draw is thinned, and the subtitle says so."""

    def spec() -> dict[str, Any]:
        from app.views.charts.catalog import draw
        from app.views.charts.subject import Subject

        return draw(Subject(owner, store().jobs.succeeded(owner, job_id), series_id, k), view, width)

    return await _reply(spec, format)


@router.get("/v1/datasets/{dataset_id}/chart", response_class=Response, responses=_REPLY)
async def get_dataset_chart(
    dataset_id: DatasetId,
    owner: Owner,
    format: Format = "svg",
    series_id: Annotated[str | None, Query(description="Draw this series alone.")] = None,
    width: Width = 800,
) -> Response:
    """A dataset's series as lines."""

    def spec() -> dict[str, Any]:
        from app.views.charts.canvas import Canvas
        from app.views.charts.inputs import series_chart

        name = store().datasets.get(owner, dataset_id).name
        panel = store().datasets.panel(owner, dataset_id)
        return series_chart(panel, name or "Dataset", series_id, Canvas(width, panel.calendar))

    return await _reply(spec, format)


async def _reply(spec: Callable[[], dict[str, Any]], format: str) -> Response:
    def body() -> bytes:
        from app.views.charts.renderer import renderer

        return to_json(spec()) if format == "vega-lite" else renderer.render(spec(), format)

    lane = _SPECS if format == "vega-lite" else _PICTURES
    if lane.statistics().tasks_waiting >= _MOST_WAITING:
        detail = f"{_MOST_WAITING} charts are waiting to be drawn. Ask again shortly, for fewer at a time."
        raise ProblemError("too_many_charts", detail, status=429, retry_after=5)
    content = await to_thread.run_sync(body, limiter=lane)
    return Response(content, headers=_HEADERS, media_type=_MEDIA_TYPES[format])
