"""The FastAPI application."""

import warnings
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline
from pydantic.warnings import UnsupportedFieldAttributeWarning
from starlette.exceptions import HTTPException

from app.routes import appends, charts, clusterings, datasets, jobs, page, service, streams, uploads
from app.routes.errors import MEDIA_TYPE, problem_response
from app.routes.gate import Gate
from app.routes.kinds import kind_router
from app.routes.overview import OVERVIEW, tags
from app.routes.waiting import endings
from app.schemas.kinds import KINDS
from app.schemas.problems import Problem
from app.settings import settings

_ROUTERS = [
    uploads.router,
    appends.router,
    datasets.router,
    *map(kind_router, KINDS.values()),
    clusterings.router,
    jobs.router,
    charts.router,
    streams.router,
    service.router,
    page.router,
]
_PROBLEMS = {
    "4XX": "The request was refused. `detail` says why, and what to change.",
    "5XX": "The service could not answer. `detail` says why, and whether to try again.",
}


@asynccontextmanager
async def _lifespan(_: FastAPI) -> AsyncIterator[None]:
    endings.start()
    yield


def create_app() -> FastAPI:
    """Make the application: its routes, the gate before them, and its OpenAPI schema."""
    # FastAPI gives each body an alias and hides this warning of it, but not when validators are built late.
    warnings.simplefilter("ignore", UnsupportedFieldAttributeWarning)
    app = FastAPIOffline(
        title="Morrow",
        summary="Groups time series by where they are heading. It also forecasts, decomposes and mines them.",
        description=OVERVIEW,
        openapi_tags=tags(),
        version=version("morrow"),
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        lifespan=_lifespan,
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False},
        responses={status: {"model": Problem, "description": text} for status, text in _PROBLEMS.items()},
    )
    for router in _ROUTERS:
        app.include_router(router)
    # The gate answers for every other exception.
    for error in (RequestValidationError, HTTPException):
        app.add_exception_handler(error, lambda _, error: problem_response(error))
    app.add_middleware(Gate)
    if settings().cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings().cors_origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=["Location", "Retry-After", "Content-Disposition", "X-Request-Id"],
        )
    generate = app.openapi
    app.openapi = lambda: app.openapi_schema or _completed(generate())  # type: ignore[method-assign]
    return app


def _completed(schema: dict[str, Any]) -> dict[str, Any]:
    """Add what the gate does, which FastAPI cannot see: bearer keys, and the media type of problems.

    A default that is an object goes under `x-default`: openapi-python-client drops any route that has one.
    An upload's `dry_run` is only described, not listed, so that an SDK's upload method has one reply type.
    """
    upload = schema["paths"]["/v1/datasets/upload"]["post"]
    upload["parameters"] = [each for each in upload["parameters"] if each["name"] != "dry_run"]
    for model in schema["components"]["schemas"].values():
        for field in model.get("properties", {}).values():
            if isinstance(default := field.get("default"), dict):
                field["x-default"] = field.pop("default")
                if "name" in default:
                    field["description"] += f" By default it is `{default['name']}`."
    bearer = {"type": "http", "scheme": "bearer", "description": "A key, if `MORROW_API_KEYS` is set."}
    schema["components"]["securitySchemes"] = {"key": bearer}
    schema["security"] = [{"key": []}, {}]
    for path in schema["paths"].values():
        for operation in path.values():
            for status in _PROBLEMS:
                operation["responses"][status]["content"] = {
                    MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}
                }
    return schema
