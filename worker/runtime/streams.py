"""Applying the next batch of a stream. If two workers do so at once, the second's work is discarded."""

import logging

from redis import RedisError

from app.logs import log_context
from app.schemas.base import Notice
from app.store.queue import announce
from app.store.store import store
from worker.jobs.streams import apply_batch
from worker.runtime.failures import explain

log = logging.getLogger(__name__)

_MOST_STARTS = 8
"""More than a job's chunk gets, since a start that met an outage or a twin is counted here too."""


def advance(stream_id: str) -> None:
    """Apply the next batch of a stream, if one waits. While Redis is away, it is left to the sweep."""
    with log_context(stream_id=stream_id):
        try:
            _advance(stream_id)
        except RedisError as error:
            log.warning("Redis is away, so this batch will be applied later: %s", error)


def _advance(stream_id: str) -> None:
    """Apply the batch and commit it, or stop the stream if the batch fails or keeps ending its worker."""
    snapshot = store().streams.snapshot(stream_id)
    if snapshot is None or snapshot.next_batch is None or snapshot.stream.error:
        return
    if not (starts := store().streams.start(snapshot.stream)):
        return
    if starts > _MOST_STARTS:
        message = (
            f"A batch was begun {_MOST_STARTS} times and never finished, most likely for lack of memory. "
            "Open a stream with fewer series or a shorter `window`."
        )
        store().streams.fail(snapshot.stream, Notice(code="worker_lost", message=message))
        return
    try:
        applied = apply_batch(snapshot.stream, snapshot.spec, snapshot.state, snapshot.next_batch)
    except Exception as error:
        store().streams.fail(snapshot.stream, explain(error))
    else:
        if store().streams.commit(snapshot.stream, applied):
            announce(store().celery, stream_id, "quick")
