"""The Celery queues. A message calls a pool process to a lane, where the store says whose turn it is.

A message that names a stream also has that stream's next batch applied. A job's id in one has no effect.
"""

import logging
import os
from typing import Literal

from celery import Celery
from kombu import Queue

from app.store.connection import broker_config

log = logging.getLogger(__name__)

TASK = "morrow.work"
Lane = Literal["quick", "bulk"]
LANES: tuple[Lane, ...] = ("quick", "bulk")
"""Workers take from the two in turn, so a small job does not wait behind large ones."""
QUICK_SECONDS = 0.5
ANY_JOB = "any"
"""The id in a message that is sent for no job in particular."""
_OVERRIDING = ("CELERY_BROKER", "CELERY_RESULT", "CELERY_LOADER")
"""Celery lets such variables, which are meant for some other program, win over its configuration."""


def queue_name(lane: str) -> str:
    """Return the Redis key of a lane's queue."""
    return f"morrow:queue:{lane}"


def lane_of(queue: str) -> str:
    """Return the lane of the queue with this name."""
    return queue.rpartition(":")[2]


def celery_app(url: str, timeout: float) -> Celery:
    """Make the Celery app that sends to, and takes from, the queues on the server at `url`.

    It removes from the environment the variables that would override its settings.
    """
    for name in [name for name in os.environ if name.startswith(_OVERRIDING)]:
        del os.environ[name]
    app = Celery("morrow", set_as_current=False, fixups=[])
    app.conf.update(
        broker_config(url, timeout),
        task_publish_retry=True,
        task_publish_retry_policy={"max_retries": 1, "interval_start": 0},
        # Messages go straight to a list. To declare it is a write, which a full Redis would refuse a worker.
        task_queues=[Queue(queue_name(lane), no_declare=True) for lane in LANES],
        task_default_queue=queue_name("bulk"),
        task_ignore_result=True,
        accept_content=["json"],
    )
    app.conf.broker_transport_options["max_retries"] = 0
    return app


def announce(app: Celery, id: str, lane: str, times: int = 1) -> None:
    """Send a message to a lane, so many `times`.

    A failure is only logged, since the sweep sends again where work waits.
    """
    try:
        for _ in range(times):
            app.send_task(TASK, [id], queue=queue_name(lane))
    except Exception as error:
        log.warning("A message was not sent, and is left to the sweep: %s", error, extra={"for": id})
