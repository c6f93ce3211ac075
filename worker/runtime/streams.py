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
    with log_context(stream_id=stream_id):
        try:
            _advance(stream_id)
        except RedisError as error:
            log.warning("Redis is away, so this batch will be applied later: %s", error)


def _advance(stream_id: str) -> None:
    now = store().streams.snapshot(stream_id)
    if now is None or now.next_batch is None or now.stream.error:
        return
    if not (starts := store().streams.start(now.stream)):
        return
    if starts > _MOST_STARTS:
        message = f"A batch was begun {_MOST_STARTS} times and never finished. Use a smaller stream."
        store().streams.fail(now.stream, Notice(code="worker_lost", message=message))
        return
    try:
        applied = apply_batch(now.stream, now.spec, now.state, now.next_batch)
    except Exception as error:
        store().streams.fail(now.stream, explain(error))
    else:
        if store().streams.commit(now.stream, applied):
            announce(store().celery, stream_id, "quick")
