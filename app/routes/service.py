"""The service's own state."""

from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from app.routes.metrics import registry
from app.routes.router import new_router
from app.schemas.base import Reply
from app.schemas.problems import ProblemError
from app.settings import settings
from app.store.store import store

router = new_router("service")


class Health(Reply):
    """A sign of life."""

    status: str = "ok"
    """This is always `ok`. If anything is wrong, the reply is a problem instead."""


class Readiness(Health):
    """A sign that jobs will be run."""

    worker_processes: int
    """How many worker processes are running, and so how many parts of jobs can run at once."""


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def check_health() -> Health:
    """Check that the API is running. It answers even if Redis or the workers are down."""
    return Health()


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz")
def check_readiness() -> Readiness:
    """Check that jobs can be run. It answers 200 if Redis, a worker and any object store do, else 503."""
    store().server.check_format()
    store().server.objects.check(settings().redis_timeout_seconds)
    if not (slots := store().work.slots()):
        raise ProblemError(
            "no_worker", "No worker is running. Start one with `morrow worker`.", status=503, retry_after=2
        )
    return Readiness(worker_processes=slots)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics() -> PlainTextResponse:
    """Get the service's metrics, in the format that Prometheus reads."""
    return PlainTextResponse(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
