"""Telling a URL of a job's end or a stream's alarm, signed as the Standard Webhooks specification says."""

import base64
import hmac
import json
import logging
import time
from threading import Thread
from typing import Any

from redis import RedisError

from app.admission.webhooks import check_webhook_url, signing_key
from app.schemas.problems import ProblemError
from app.settings import settings
from app.store.store import store
from app.store.work import Webhook

log = logging.getLogger(__name__)

MOST_ATTEMPTS = 10
_TIMEOUT_SECONDS = 10
_POLL_SECONDS = 0.5
_RETRY_GROWTH = 3.0
"""Each wait before another attempt is so many times the one before."""
_SENDERS = 4
_MOST_ALARMS_IN_A_BODY = 100


def start_senders() -> None:
    """Start the threads that send webhooks, if any host is allowed.

    There are a few, so that one slow receiver does not hold up the others.
    """
    if settings().webhook_hosts:
        for _ in range(_SENDERS):
            Thread(target=_send_forever, name="webhooks", daemon=True).start()


def signature(key: bytes, id: str, timestamp: int, body: bytes) -> str:
    """Sign a webhook's id, time in seconds and body, for its `webhook-signature` header."""
    return "v1," + base64.b64encode(hmac.digest(key, f"{id}.{timestamp}.".encode() + body, "sha256")).decode()


def _send_forever() -> None:
    """Send each webhook that falls due, and look for more twice a second."""
    while True:
        try:
            while webhook := store().work.take_webhook(hold_seconds=3 * _TIMEOUT_SECONDS):
                store().work.settle_webhook(webhook.name, _send(webhook))
        except RedisError:
            pass  # The keeper reports the outage, and the webhook falls due again.
        except Exception:
            log.exception("A webhook could not be sent")
        time.sleep(_POLL_SECONDS)


def _job_event(webhook: Webhook) -> dict[str, Any]:
    job = store().jobs.get(webhook.owner, webhook.subject_id).job.model_dump(mode="json")
    return {"type": f"job.{job['status']}", "timestamp": job["finished_at"], "data": job}


def _alarm_event(webhook: Webhook, numbers: range) -> dict[str, Any]:
    """Describe the unified alarms of one batch, and list the first of them that the stream still keeps."""
    streams = store().streams
    stream = streams.get(webhook.owner, webhook.subject_id)
    items, _ = streams.happenings(stream.id, "unified_alarm", numbers.start, _MOST_ALARMS_IN_A_BODY)
    alarms = [alarm for alarm in map(json.loads, items) if alarm["number"] in numbers]
    if not alarms:
        raise ProblemError("not_found", "The stream no longer keeps the alarms that it was to tell of.")
    timestamp = webhook.raised_at.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    data = {"stream_id": stream.id, "name": stream.name, "count": len(numbers), "alarms": alarms}
    return {"type": "stream.alarm", "timestamp": timestamp, "data": data}


def _send(webhook: Webhook) -> float | None:
    """Try to deliver a webhook once. Returns the seconds until the next try, if there is to be one."""
    import httpx  # Most services send no webhook, and start sooner without it.

    noun, _, digits = webhook.name.partition("_")
    context = {f"{noun}_id": webhook.subject_id, "attempt": webhook.attempt}
    try:
        check_webhook_url(webhook.url)
        numbers = webhook.alarm_numbers
        event = _job_event(webhook) if numbers is None else _alarm_event(webhook, numbers)
    except ProblemError as error:
        log.warning("A webhook was dropped: %s", error.detail, extra=context)
        return None
    body = json.dumps(event).encode()
    id = "msg_" + digits.replace(":", "_")
    now = int(time.time())
    headers = {
        "content-type": "application/json",
        "webhook-id": id,
        "webhook-timestamp": str(now),
        "webhook-signature": signature(signing_key(), id, now, body),
    }
    try:
        # The reply's body is never read, and a redirect is a failure.
        with httpx.stream(
            "POST", webhook.url, content=body, headers=headers, timeout=_TIMEOUT_SECONDS
        ) as reply:
            if reply.is_success or reply.status_code == httpx.codes.GONE:
                return None
            failure = f"status {reply.status_code}"
    except Exception as error:  # A bad proxy or certificate setting counts as an attempt too.
        failure = type(error).__name__
    if webhook.attempt >= MOST_ATTEMPTS:
        log.warning("A webhook failed with %s, and was given up", failure, extra=context)
        return None
    log.warning("A webhook failed with %s", failure, extra=context)
    return settings().webhook_retry_seconds * _RETRY_GROWTH ** (webhook.attempt - 1)
