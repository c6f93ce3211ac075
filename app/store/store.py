"""The one store of a process."""

from functools import cache

from app.settings import settings
from app.store.connection import connect
from app.store.datasets import Datasets
from app.store.jobs import Jobs
from app.store.queue import celery_app
from app.store.server import Server
from app.store.streams import Streams
from app.store.work import Work


class Store:
    """The datasets, jobs, streams and queues on one Redis server. `work` is the workers' side of jobs."""

    def __init__(self, url: str, timeout: float) -> None:
        self.server = Server(connect(url, timeout))
        self.celery = celery_app(url, timeout)
        self.datasets = Datasets(self.server)
        self.jobs = Jobs(self.server)
        self.streams = Streams(self.server)
        self.work = Work(self.server)


@cache
def store() -> Store:
    """Return this process's store. It connects on first use, and again after a fork."""
    url = settings().redis_url
    if url is None:
        raise RuntimeError("MORROW_REDIS_URL is not set.")
    return Store(url.get_secret_value(), settings().redis_timeout_seconds)
