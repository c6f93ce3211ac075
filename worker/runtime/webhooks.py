"""Telling a URL that a job has ended, signed as the Standard Webhooks specification says."""

import base64
import hmac
import json
import logging
import time
from threading import Thread

from redis import RedisError

from app.schemas.problems import ProblemError
from app.schemas.webhooks import check_webhook_url, signing_key
from app.settings import settings
from app.store.store import store
from app.store.work import Webhook

log = logging.getLogger(__name__)

MOST_ATTEMPTS = 10
_TIMEOUT = 10
_SENDERS = 4


def start_senders() -> None:
    """A few threads, so that one slow receiver does not hold up the others."""
    if settings().webhook_hosts:
        for _ in range(_SENDERS):
            Thread(target=_send_forever, name="webhooks", daemon=True).start()


def signature(key: bytes, id: str, timestamp: int, body: bytes) -> str:
    return "v1," + base64.b64encode(hmac.digest(key, f"{id}.{timestamp}.".encode() + body, "sha256")).decode()


def _send_forever() -> None:
    while True:
        try:
            while webhook := store().work.take_webhook(hold_seconds=3 * _TIMEOUT):
                store().work.settle_webhook(webhook.job_id, _send(webhook))
        except RedisError:
            pass  # The keeper reports the outage, and the webhook falls due again.
        except Exception:
            log.exception("A webhook could not be sent")
        time.sleep(0.5)


def _send(webhook: Webhook) -> float | None:
    """Try once. Returns the seconds until the next try, if there is to be one."""
    import httpx  # Most services send no webhook, and start sooner without it.

    context = {"job_id": webhook.job_id, "attempt": webhook.attempt}
    try:
        check_webhook_url(webhook.url)
        job = store().jobs.get(webhook.owner, webhook.job_id).job.model_dump(mode="json")
    except ProblemError as error:
        log.warning("A webhook was dropped: %s", error.detail, extra=context)
        return None
    body = json.dumps({"type": f"job.{job['status']}", "timestamp": job["finished_at"], "data": job}).encode()
    id, now = "msg_" + webhook.job_id.removeprefix("job_"), int(time.time())
    headers = {
        "content-type": "application/json",
        "webhook-id": id,
        "webhook-timestamp": str(now),
        "webhook-signature": signature(signing_key(), id, now, body),
    }
    try:
        # The reply's body is never read, and a redirect is a failure.
        with httpx.stream("POST", webhook.url, content=body, headers=headers, timeout=_TIMEOUT) as reply:
            if reply.is_success or reply.status_code == httpx.codes.GONE:
                return None
            failure = f"status {reply.status_code}"
    except Exception as error:  # A bad proxy or certificate setting counts as an attempt too.
        failure = type(error).__name__
    last = webhook.attempt >= MOST_ATTEMPTS
    log.warning("A webhook failed with %s%s", failure, ", and was given up" * last, extra=context)
    return None if last else settings().webhook_retry_seconds * 3.0 ** (webhook.attempt - 1)
