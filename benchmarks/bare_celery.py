"""The peer of `latency`: a Celery task that does nothing, with its result sent back through Redis."""

import os

from celery import Celery

URL = os.environ["BARE_CELERY_URL"]
app = Celery("bare", broker=URL, backend=URL)


@app.task(name="nothing")
def nothing():
    """Do nothing, so that only Celery's own time is measured."""
    return
