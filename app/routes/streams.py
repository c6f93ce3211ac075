"""Streams."""

from dataclasses import replace
from functools import partial
from typing import Annotated

import numpy as np
from fastapi import Path, Response
from starlette.concurrency import run_in_threadpool

from app.admission.streams import batch_values, window_and_filter_bytes
from app.admission.webhooks import check_webhook_url
from app.admission.weights import copy_weighting, weighting_bytes
from app.calendar.panel import Panel
from app.routes.datasets import keep_dataset
from app.routes.router import IdCursor, Limit, Owner, PositionCursor, json_object, json_response, new_router
from app.routes.submission import earlier_job
from app.routes.waiting import Wait, endings
from app.schemas.datasets import Dataset
from app.schemas.problems import ProblemError, check_limit, not_found
from app.schemas.streams import (
    KEPT,
    CurrentStream,
    MembershipChangePage,
    NewStream,
    StreamAlarm,
    StreamAlarmPage,
    StreamBatch,
    StreamEpisodePage,
    StreamPage,
)
from app.schemas.unified_alarms import UnifiedAlarmPage
from app.store.queue import announce
from app.store.store import store
from app.store.streams import Happening
from app.views.stream_episodes import episodes_of

router = new_router("streams")
StreamId = Annotated[str, Path(description="The stream's id.")]


@router.post("/v1/streams", status_code=201)
def create_stream(spec: NewStream, owner: Owner, response: Response) -> CurrentStream:
    """Open a stream, which keeps its clusters and alarms up to date as you send it values."""
    if spec.webhook_url is not None:
        check_webhook_url(spec.webhook_url)
    weighting = None
    size = window_and_filter_bytes(spec)
    if spec.weights_from is not None:
        source = earlier_job(owner, spec.weights_from, "events")
        weighting = copy_weighting(source, spec.series_ids, spec.timeline)
        size += weighting_bytes(weighting)
    cure = "Use fewer series, a shorter window or shorter periods."
    check_limit("max_stream_bytes", size, "bytes of a stream's state", cure)
    stream = store().streams.create(owner, spec, weighting)
    response.headers["Location"] = f"/v1/streams/{stream.id}"
    return stream


@router.get("/v1/streams")
def list_streams(owner: Owner, limit: Limit = 100, cursor: IdCursor = None) -> StreamPage:
    """List your streams, newest first, without their clusters."""
    return store().streams.page(owner, limit, cursor)


@router.get("/v1/streams/{stream_id}")
async def get_stream(stream_id: StreamId, owner: Owner, wait: Wait) -> CurrentStream:
    """Get a stream with its clusters. Add `wait` to wait until all the batches sent have been applied."""
    stream = await run_in_threadpool(store().streams.get, owner, stream_id)
    return await _once_applied(owner, stream, stream.received, wait)


@router.delete("/v1/streams/{stream_id}", status_code=204)
def delete_stream(stream_id: StreamId, owner: Owner) -> None:
    """Delete a stream, with its values and alarms."""
    store().streams.delete(owner, stream_id)


@router.post(
    "/v1/streams/{stream_id}/observations",
    response_description="The batch has been applied.",
    responses={202: {"model": CurrentStream, "description": "The batch is kept, and will be applied."}},
)
async def add_observations(
    stream_id: StreamId, batch: StreamBatch, owner: Owner, wait: Wait, response: Response
) -> CurrentStream:
    """Send the next batch of values. Sending the same batch again changes nothing."""
    stream = await run_in_threadpool(_append, owner, stream_id, batch)
    end = batch.position + len(batch.series[0].values)
    stream = await _once_applied(owner, stream, end, wait)
    response.status_code = 200 if stream.applied >= end else 202
    return stream


@router.get("/v1/streams/{stream_id}/alarms", response_model=StreamAlarmPage)
def list_stream_alarms(
    stream_id: StreamId, owner: Owner, limit: Limit = 1000, cursor: PositionCursor = None
) -> Response:
    """List the values that were far from what was expected, oldest first."""
    return _happenings(owner, stream_id, "alarm", cursor, limit)


@router.get("/v1/streams/{stream_id}/unified-alarms", response_model=UnifiedAlarmPage)
def list_unified_alarms(
    stream_id: StreamId, owner: Owner, limit: Limit = 1000, cursor: PositionCursor = None
) -> Response:
    """List the times at which the one alarm over all the series was raised, oldest first."""
    return _happenings(owner, stream_id, "unified_alarm", cursor, limit)


@router.get("/v1/streams/{stream_id}/episodes")
def list_stream_episodes(
    stream_id: StreamId, owner: Owner, limit: Limit = 1000, cursor: PositionCursor = None
) -> StreamEpisodePage:
    """List the alarms gathered into incidents, with the most severe first."""
    spec = NewStream.model_validate(store().streams.get(owner, stream_id).spec)
    alarms, _ = store().streams.happenings(stream_id, "alarm", 0, KEPT)
    episodes = episodes_of(map(StreamAlarm.model_validate_json, alarms), spec)
    first = int(cursor or 0)
    stop = first + limit
    return StreamEpisodePage(
        items=episodes[first:stop], next_cursor=str(stop) if stop < len(episodes) else None
    )


@router.get("/v1/streams/{stream_id}/changes", response_model=MembershipChangePage)
def list_stream_changes(
    stream_id: StreamId, owner: Owner, limit: Limit = 1000, cursor: PositionCursor = None
) -> Response:
    """List the moves of series from one cluster to another, oldest first."""
    return _happenings(owner, stream_id, "change", cursor, limit)


@router.post("/v1/streams/{stream_id}/dataset", status_code=201)
def save_stream_window(stream_id: StreamId, owner: Owner, response: Response) -> Dataset:
    """Store the stream's latest values, those in its window, as a dataset that any job can use.

    A batch that has been received but not yet applied is left out.
    """
    store().streams.get(owner, stream_id)
    if (snapshot := store().streams.snapshot(stream_id)) is None:
        raise not_found("stream", stream_id)
    if snapshot.state is None or not snapshot.stream.applied:
        raise ProblemError(
            "empty_window", "No batch has been applied yet. Send one with ?wait=60.", status=409
        )
    window = snapshot.state["window"]
    spec = snapshot.spec
    first = snapshot.stream.applied - window.shape[1]
    applied = snapshot.stream.applied
    panel = Panel.packed(spec.series_ids, np.full(len(window), window.shape[1]), window.ravel())
    if timeline := spec.timeline:
        # Cut from the whole stream's calendar, so that a month's end stays one.
        day = np.datetime64(timeline.start, "us").item().day
        starts = np.full(len(panel), timeline.at(first))
        days = np.full(len(panel), day)
        panel = replace(panel, calendar=timeline.calendar, starts=starts, days=days)
    return keep_dataset(
        owner, response, panel, f"{spec.name or stream_id}, positions {first} to {applied - 1}", []
    )


async def _once_applied(owner: str, stream: CurrentStream, end: int, wait: float) -> CurrentStream:
    """Wait up to `wait` seconds for the positions before `end` to be applied, or for the stream to fail."""
    read = partial(store().streams.get, owner, stream.id)
    return await endings.wait(
        stream.id, stream, read, lambda now: now.applied >= end or bool(now.error), wait
    )


def _happenings(owner: str, id: str, which: Happening, cursor: str | None, limit: int) -> Response:
    """Reply with a page of a stream's alarms or changes, as they are stored."""
    store().streams.get(owner, id)
    items, next_cursor = store().streams.happenings(id, which, int(cursor or 0), limit)
    return json_response(json_object(items=items, next_cursor=next_cursor))


def _append(owner: str, id: str, batch: StreamBatch) -> CurrentStream:
    """Check a batch, store it, and tell the workers if it is new."""
    stream = store().streams.get(owner, id)
    spec = NewStream.model_validate(stream.spec)
    values = batch_values(batch, spec.series_ids)
    spec.time(min(batch.position, stream.received) + values.shape[1] - 1)  # Refuses a time past the calendar.
    if store().streams.append(owner, id, batch.position, values):
        announce(store().celery, id, "quick")
    return stream.model_copy(update={"received": max(stream.received, batch.position + values.shape[1])})
